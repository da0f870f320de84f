//! `/webhooks`

use airfleet_store::outbox::Delivery;
use airfleet_store::webhooks::{Webhook, WebhookSecret, WebhookSettings};
use uuid::Uuid;

use super::prelude::*;

pub(super) fn routes() -> OpenApiRouter<App> {
    OpenApiRouter::new()
        .routes(routes!(list_webhooks, create_webhook))
        .routes(routes!(update_webhook, delete_webhook))
        .routes(routes!(rotate_webhook))
        .routes(routes!(ping_webhook))
}

body_schema!(WebhookPatch, optional_fields::<WebhookSettings>());

/// List webhooks (admin)
#[utoipa::path(
    get, path = "/webhooks", tag = "Webhooks", params(Paging),
    responses((status = OK, description = "Oldest first", body = Page<Webhook>)),
)]
async fn list_webhooks(
    State(app): State<App>,
    Caller(actor): Caller,
    Query(paging): Query<Paging>,
) -> Answer<Page<Webhook>> {
    Ok(Json(app.store.webhooks(&actor, &paging).await?))
}

/// Create a webhook (admin)
#[utoipa::path(
    post, path = "/webhooks", tag = "Webhooks", request_body = WebhookSettings,
    responses((status = CREATED, description = "Its signing secret, which is never shown again", body = WebhookSecret)),
)]
async fn create_webhook(
    State(app): State<App>,
    Caller(actor): Caller,
    Body(settings): Body<WebhookSettings>,
) -> Created<WebhookSecret> {
    created(app.store.create_webhook(&actor, &settings).await?)
}

/// Change a webhook (admin)
#[utoipa::path(
    patch, path = "/webhooks/{id}", tag = "Webhooks", params(("id" = Uuid, Path)), request_body = WebhookPatch,
    responses((status = OK, description = "The webhook", body = Webhook)),
)]
async fn update_webhook(
    State(app): State<App>,
    Caller(actor): Caller,
    Path(id): Path<Uuid>,
    Body(patch): Body<Patch>,
) -> Answer<Webhook> {
    Ok(Json(app.store.update_webhook(&actor, id, &patch).await?))
}

/// Delete a webhook (admin)
#[utoipa::path(
    delete, path = "/webhooks/{id}", tag = "Webhooks", params(("id" = Uuid, Path)),
    responses((status = NO_CONTENT, description = "Deleted, and what was pending is cancelled")),
)]
async fn delete_webhook(State(app): State<App>, Caller(actor): Caller, Path(id): Path<Uuid>) -> Done {
    app.store.delete_webhook(&actor, id).await?;
    Ok(StatusCode::NO_CONTENT)
}

/// Give a webhook a new signing secret (admin)
#[utoipa::path(
    post, path = "/webhooks/{id}/rotate", tag = "Webhooks", params(("id" = Uuid, Path)),
    responses((status = OK, description = "The secret that signs every request from now on", body = WebhookSecret)),
)]
async fn rotate_webhook(State(app): State<App>, Caller(actor): Caller, Path(id): Path<Uuid>) -> Answer<WebhookSecret> {
    Ok(Json(app.store.rotate_webhook(&actor, id).await?))
}

/// Send a trial request (admin)
#[utoipa::path(
    post, path = "/webhooks/{id}/ping", tag = "Webhooks", params(("id" = Uuid, Path)),
    responses((status = ACCEPTED, description = "Its entry in the delivery log", body = Delivery)),
)]
async fn ping_webhook(State(app): State<App>, Caller(actor): Caller, Path(id): Path<Uuid>) -> Accepted<Delivery> {
    accepted(app.store.ping_webhook(&actor, id).await?)
}
