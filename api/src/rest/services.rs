//! What is due, and when.

use airfleet_store::services::{Service, ServiceFilter};
use airfleet_store::visits::{Visit, VisitFilter};

use super::prelude::*;

pub(super) fn routes() -> OpenApiRouter<App> {
    OpenApiRouter::new()
        .routes(routes!(list_services))
        .routes(routes!(list_asset_services))
        .routes(routes!(list_visits))
}

/// Get the fleet's due list
#[utoipa::path(
    get, path = "/services", tag = "Maintenance", params(ServiceFilter, Paging),
    responses((status = OK, description = "Every service of every asset that is not retired", body = Page<Service>)),
)]
async fn list_services(
    State(app): State<App>,
    Caller(actor): Caller,
    Query(filter): Query<ServiceFilter>,
    Query(paging): Query<Paging>,
) -> Answer<Page<Service>> {
    Ok(Json(app.store.due_list(&actor, &filter, &paging).await?))
}

/// List an asset's services, with their due dates
#[utoipa::path(
    get, path = "/assets/{asset}/services", tag = "Maintenance", params(AssetPath, Paging),
    responses((status = OK, description = "The most pressing first", body = Page<Service>)),
)]
async fn list_asset_services(
    State(app): State<App>,
    OnAsset(actor, asset): OnAsset,
    Query(paging): Query<Paging>,
) -> Answer<Page<Service>> {
    Ok(Json(app.store.services(&actor, &asset, &paging).await?))
}

/// List the visits that would cover what is due, one to a site
#[utoipa::path(
    get, path = "/service-visits", tag = "Maintenance", params(VisitFilter, Paging),
    responses((status = OK, description = "Soonest first", body = Page<Visit>)),
)]
async fn list_visits(
    State(app): State<App>,
    Caller(actor): Caller,
    Query(filter): Query<VisitFilter>,
    Query(paging): Query<Paging>,
) -> Answer<Page<Visit>> {
    Ok(Json(app.store.visits(&actor, &filter, &paging).await?))
}
