//! Availability and the most frequent faults.

use airfleet_store::Window;
use airfleet_store::reliability::Reliability;

use super::fleet::AtSite;
use super::prelude::*;

pub(super) fn routes() -> OpenApiRouter<App> {
    OpenApiRouter::new().routes(routes!(get_reliability)).routes(routes!(get_fleet_reliability))
}

/// Get an asset's availability and most frequent faults
///
/// Over the last 30 days at its site, unless the window says otherwise.
#[utoipa::path(
    get, path = "/assets/{asset}/reliability", tag = "Findings", params(AssetPath, Window),
    responses((status = OK, description = "Its figures", body = Reliability)),
)]
async fn get_reliability(
    State(app): State<App>,
    OnAsset(_, asset): OnAsset,
    Query(window): Query<Window>,
) -> Answer<Reliability> {
    Ok(Json(app.store.reliability(&asset, &window).await?))
}

/// Get the availability and most frequent faults of the fleet or a site
///
/// Over the last 30 days, unless the window says otherwise. A date is midnight at each asset's own site.
#[utoipa::path(
    get, path = "/fleet/reliability", tag = "Findings", params(AtSite, Window),
    responses((status = OK, description = "The figures of all assets together", body = Reliability)),
)]
async fn get_fleet_reliability(
    State(app): State<App>,
    Caller(actor): Caller,
    Query(at): Query<AtSite>,
    Query(window): Query<Window>,
) -> Answer<Reliability> {
    Ok(Json(app.store.fleet_reliability(&actor, at.site.as_ref(), &window).await?))
}
