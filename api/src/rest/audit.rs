//! `/audit-log`

use airfleet_store::audit::AuditEntry;

use super::prelude::*;

pub(super) fn routes() -> OpenApiRouter<App> {
    OpenApiRouter::new().routes(routes!(list_audit_log))
}

/// See who changed what (admin)
#[utoipa::path(
    get, path = "/audit-log", tag = "Access", params(Paging),
    responses((status = OK, description = "Newest first", body = Page<AuditEntry>)),
)]
async fn list_audit_log(
    State(app): State<App>,
    Caller(actor): Caller,
    Query(paging): Query<Paging>,
) -> Answer<Page<AuditEntry>> {
    Ok(Json(app.store.audit_log(&actor, &paging).await?))
}
