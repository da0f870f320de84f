//! `/rejected`

use airfleet_store::rejected::{Rejected, RejectedFilter};

use super::prelude::*;

pub(super) fn routes() -> OpenApiRouter<App> {
    OpenApiRouter::new().routes(routes!(list_rejected)).routes(routes!(get_rejected_payload))
}

/// List what was kept aside, and why
#[utoipa::path(
    get, path = "/rejected", tag = "Gateways", params(RejectedFilter, Paging),
    responses((status = OK, description = "Newest first. Empty for a token that is limited to sites.", body = Page<Rejected>)),
)]
async fn list_rejected(
    State(app): State<App>,
    Caller(actor): Caller,
    Query(filter): Query<RejectedFilter>,
    Query(paging): Query<Paging>,
) -> Answer<Page<Rejected>> {
    Ok(Json(app.store.rejected(&actor, &filter, &paging).await?))
}

/// Download what was kept aside (admin)
#[utoipa::path(
    get, path = "/rejected/{id}/payload", tag = "Gateways", params(("id" = i64, Path)),
    responses((status = OK, description = "The message, or its samples as JSON", content_type = "application/octet-stream")),
)]
async fn get_rejected_payload(
    State(app): State<App>,
    Caller(actor): Caller,
    Path(id): Path<i64>,
) -> Result<Vec<u8>, Problem> {
    Ok(app.store.rejected_payload(&actor, id).await?)
}
