//! Findings: of the fleet, an asset and a site.

use airfleet_store::findings::{FindingFilter, Findings, FleetFinding};

use super::prelude::*;

pub(super) fn routes() -> OpenApiRouter<App> {
    OpenApiRouter::new()
        .routes(routes!(list_findings))
        .routes(routes!(get_asset_findings))
        .routes(routes!(get_site_findings))
}

/// List what was found across the fleet
///
/// Machines are reviewed in turn, about one a second, so a large fleet's list trails its newest samples.
#[utoipa::path(
    get, path = "/findings", tag = "Findings", params(FindingFilter, Paging),
    responses((status = OK, description = "The highest score first, and those of long silent machines last", body = Page<FleetFinding>)),
)]
async fn list_findings(
    State(app): State<App>,
    Caller(actor): Caller,
    Query(filter): Query<FindingFilter>,
    Query(paging): Query<Paging>,
) -> Answer<Page<FleetFinding>> {
    Ok(Json(app.store.fleet_findings(&actor, &filter, &paging).await?))
}

/// Get an asset's findings
#[utoipa::path(
    get, path = "/assets/{asset}/findings", tag = "Findings", params(AssetPath),
    responses((status = OK, description = "Every question, with its verdict", body = Findings)),
)]
async fn get_asset_findings(State(app): State<App>, OnAsset(_, asset): OnAsset) -> Answer<Findings> {
    Ok(Json(app.store.asset_findings(&asset).await?))
}

/// Get a site's leak estimate and uneven wear
///
/// The leak estimate covers the same air as those of the site's machines, so do not add their costs.
#[utoipa::path(
    get, path = "/sites/{site}/findings", tag = "Findings", params(("site" = String, Path, description = "Its key")),
    responses((status = OK, description = "Both questions, with their verdicts", body = Findings)),
)]
async fn get_site_findings(State(app): State<App>, Caller(actor): Caller, Path(key): Path<String>) -> Answer<Findings> {
    Ok(Json(app.store.site_findings(&actor, &key).await?))
}
