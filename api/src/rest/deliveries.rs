//! `/deliveries`

use airfleet_store::outbox::{Delivery, DeliveryFilter};
use uuid::Uuid;

use super::prelude::*;

pub(super) fn routes() -> OpenApiRouter<App> {
    OpenApiRouter::new().routes(routes!(list_deliveries)).routes(routes!(retry_delivery))
}

/// Read the delivery log of mail and webhooks (admin)
#[utoipa::path(
    get, path = "/deliveries", tag = "Mail", params(DeliveryFilter, Paging),
    responses((status = OK, description = "The last 90 days, newest first", body = Page<Delivery>)),
)]
async fn list_deliveries(
    State(app): State<App>,
    Caller(actor): Caller,
    Query(filter): Query<DeliveryFilter>,
    Query(paging): Query<Paging>,
) -> Answer<Page<Delivery>> {
    Ok(Json(app.store.deliveries(&actor, &filter, &paging).await?))
}

/// Try a failed delivery again (admin)
#[utoipa::path(
    post, path = "/deliveries/{id}/retry", tag = "Mail", params(("id" = Uuid, Path)),
    responses((status = OK, description = "It is pending again", body = Delivery)),
)]
async fn retry_delivery(State(app): State<App>, Caller(actor): Caller, Path(id): Path<Uuid>) -> Answer<Delivery> {
    Ok(Json(app.store.retry_delivery(&actor, id).await?))
}
