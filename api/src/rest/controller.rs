//! A controller's settings and its own records.

use airfleet_store::Window;
use airfleet_store::controller::{Comparison, ControllerRecord, ControllerSettings, LeadUp, RecordFilter};

use super::prelude::*;

pub(super) fn routes() -> OpenApiRouter<App> {
    OpenApiRouter::new()
        .routes(routes!(get_settings))
        .routes(routes!(compare_settings))
        .routes(routes!(list_controller_records))
        .routes(routes!(get_lead_up))
}

/// Get a controller's settings, and the commands that its gateway allows
///
/// Each change is also an event of kind `setting_change`.
#[utoipa::path(
    get, path = "/assets/{asset}/controller-settings", tag = "Controllers", params(AssetPath),
    responses((status = OK, description = "As last reported", body = ControllerSettings)),
)]
async fn get_settings(State(app): State<App>, OnAsset(_, asset): OnAsset) -> Answer<ControllerSettings> {
    Ok(Json(app.store.controller_settings(&asset).await?))
}

/// Compare the settings of two machines of one model
#[utoipa::path(
    get, path = "/assets/{asset}/controller-settings/compare/{other}", tag = "Controllers",
    params(AssetPath, ("other" = String, Path, description = "The other asset's key or UUID")),
    responses((status = OK, description = "Side by side", body = Comparison)),
)]
async fn compare_settings(
    State(app): State<App>,
    OnAsset(actor, asset): OnAsset,
    Path((_, other)): Path<(String, String)>,
) -> Answer<Comparison> {
    Ok(Json(app.store.compare_settings(&asset, &app.store.asset(&actor, &other).await?).await?))
}

/// List the entries of a controller's own logs
#[utoipa::path(
    get, path = "/assets/{asset}/controller-records", tag = "Controllers", params(AssetPath, RecordFilter, Window, Paging),
    responses((status = OK, description = "Newest first", body = Page<ControllerRecord>)),
)]
async fn list_controller_records(
    State(app): State<App>,
    OnAsset(_, asset): OnAsset,
    Query(filter): Query<RecordFilter>,
    Query(window): Query<Window>,
    Query(paging): Query<Paging>,
) -> Answer<Page<ControllerRecord>> {
    Ok(Json(app.store.controller_records(&asset, &filter, &window, &paging).await?))
}

/// Get the ten minutes before an event
#[utoipa::path(
    get, path = "/events/{id}/lead-up", tag = "Events", params(("id" = String, Path)),
    responses((status = OK, description = "From the gateway's samples and the controller's own log", body = LeadUp)),
)]
async fn get_lead_up(State(app): State<App>, Caller(actor): Caller, Path(id): Path<String>) -> Answer<LeadUp> {
    Ok(Json(app.store.lead_up(&actor, &id).await?))
}
