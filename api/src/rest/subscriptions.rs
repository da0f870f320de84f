//! `/subscriptions`

use airfleet_store::outbox::{Delivery, Message};
use airfleet_store::subscriptions::{Subscription, SubscriptionSettings};
use uuid::Uuid;

use super::prelude::*;

pub(super) fn routes() -> OpenApiRouter<App> {
    OpenApiRouter::new()
        .routes(routes!(list_subscriptions, create_subscription))
        .routes(routes!(get_subscription, update_subscription, delete_subscription))
        .routes(routes!(preview_subscription))
        .routes(routes!(send_digest))
}

body_schema!(SubscriptionPatch, optional_fields::<SubscriptionSettings>());

/// List subscriptions (admin)
#[utoipa::path(
    get, path = "/subscriptions", tag = "Mail", params(Paging),
    responses((status = OK, description = "Oldest first", body = Page<Subscription>)),
)]
async fn list_subscriptions(
    State(app): State<App>,
    Caller(actor): Caller,
    Query(paging): Query<Paging>,
) -> Answer<Page<Subscription>> {
    Ok(Json(app.store.subscriptions(&actor, &paging).await?))
}

/// Subscribe an address (admin)
///
/// A new subscriber to alerts is first told of what is due or active already.
#[utoipa::path(
    post, path = "/subscriptions", tag = "Mail", request_body = SubscriptionSettings,
    responses((status = CREATED, description = "The subscription", body = Subscription)),
)]
async fn create_subscription(
    State(app): State<App>,
    Caller(actor): Caller,
    Body(settings): Body<SubscriptionSettings>,
) -> Created<Subscription> {
    created(app.store.create_subscription(&actor, &settings).await?)
}

/// Get a subscription (admin)
#[utoipa::path(
    get, path = "/subscriptions/{id}", tag = "Mail", params(("id" = Uuid, Path)),
    responses((status = OK, description = "The subscription", body = Subscription)),
)]
async fn get_subscription(State(app): State<App>, Caller(actor): Caller, Path(id): Path<Uuid>) -> Answer<Subscription> {
    Ok(Json(app.store.subscription(&actor, id).await?))
}

/// Change a subscription (admin)
#[utoipa::path(
    patch, path = "/subscriptions/{id}", tag = "Mail", params(("id" = Uuid, Path)), request_body = SubscriptionPatch,
    responses((status = OK, description = "The subscription", body = Subscription)),
)]
async fn update_subscription(
    State(app): State<App>,
    Caller(actor): Caller,
    Path(id): Path<Uuid>,
    Body(patch): Body<Patch>,
) -> Answer<Subscription> {
    Ok(Json(app.store.update_subscription(&actor, id, &patch).await?))
}

/// Delete a subscription (admin)
#[utoipa::path(
    delete, path = "/subscriptions/{id}", tag = "Mail", params(("id" = Uuid, Path)),
    responses((status = NO_CONTENT, description = "Deleted")),
)]
async fn delete_subscription(State(app): State<App>, Caller(actor): Caller, Path(id): Path<Uuid>) -> Done {
    app.store.delete_subscription(&actor, id).await?;
    Ok(StatusCode::NO_CONTENT)
}

/// Preview a subscription's mail (admin)
#[utoipa::path(
    get, path = "/subscriptions/{id}/preview", tag = "Mail", params(("id" = Uuid, Path)),
    responses((status = OK, description = "The digest, or an alert on what is due or active. Nothing is sent.", body = Message)),
)]
async fn preview_subscription(State(app): State<App>, Caller(actor): Caller, Path(id): Path<Uuid>) -> Answer<Message> {
    let subscription = app.store.subscription(&actor, id).await?;
    Ok(Json(app.composer().preview(&app.store, &subscription).await?))
}

/// Send a digest now (admin)
#[utoipa::path(
    post, path = "/subscriptions/{id}/send", tag = "Mail", params(("id" = Uuid, Path)),
    responses((status = ACCEPTED, description = "Its entry in the delivery log", body = Delivery)),
)]
async fn send_digest(State(app): State<App>, Caller(actor): Caller, Path(id): Path<Uuid>) -> Accepted<Delivery> {
    accepted(app.composer().send_digest(&app.store, &actor, id).await?)
}
