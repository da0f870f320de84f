//! `/fleet`

use airfleet_store::Window;
use airfleet_store::fleet::FleetSummary;
use airfleet_store::usage::FleetUsage;
use airfleet_telemetry::Key;
use serde::Deserialize;
use utoipa::IntoParams;

use super::prelude::*;

pub(super) fn routes() -> OpenApiRouter<App> {
    OpenApiRouter::new().routes(routes!(get_fleet_summary)).routes(routes!(get_fleet_usage))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub(super) struct AtSite {
    /// Only this site.
    pub site: Option<Key>,
}

/// Count assets by state, connection and service status
#[utoipa::path(
    get, path = "/fleet/summary", tag = "Fleet", params(AtSite),
    responses((status = OK, description = "The counts", body = FleetSummary)),
)]
async fn get_fleet_summary(
    State(app): State<App>,
    Caller(actor): Caller,
    Query(at): Query<AtSite>,
) -> Answer<FleetSummary> {
    Ok(Json(app.store.fleet_summary(&actor, at.site.as_ref()).await?))
}

/// Get every asset's hours
///
/// Over the last 30 days, unless the window says otherwise. A date is midnight at each asset's own site. With `site`,
/// only the time that each asset spent there counts.
#[utoipa::path(
    get, path = "/fleet/usage", tag = "Fleet", params(AtSite, Window, Paging),
    responses((status = OK, description = "By key, retired assets included", body = FleetUsage)),
)]
async fn get_fleet_usage(
    State(app): State<App>,
    Caller(actor): Caller,
    Query(at): Query<AtSite>,
    Query(window): Query<Window>,
    Query(paging): Query<Paging>,
) -> Answer<FleetUsage> {
    Ok(Json(app.store.fleet_usage(&actor, at.site.as_ref(), &window, &paging).await?))
}
