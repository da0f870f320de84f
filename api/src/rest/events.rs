//! `/events`

use airfleet_store::Window;
use airfleet_store::events::{Acknowledgement, Event, EventFilter};

use super::prelude::*;

pub(super) fn routes() -> OpenApiRouter<App> {
    OpenApiRouter::new()
        .routes(routes!(list_events))
        .routes(routes!(list_asset_events))
        .routes(routes!(get_event))
        .routes(routes!(acknowledge_event))
}

/// List the fleet's events
#[utoipa::path(
    get, path = "/events", tag = "Events", params(EventFilter, Window, Paging),
    responses((status = OK, description = "Those active at some time in the window, by their start", body = Page<Event>)),
)]
async fn list_events(
    State(app): State<App>,
    Caller(actor): Caller,
    Query(filter): Query<EventFilter>,
    Query(window): Query<Window>,
    Query(paging): Query<Paging>,
) -> Answer<Page<Event>> {
    Ok(Json(app.store.events(&actor, None, &filter, &window, &paging).await?))
}

/// List an asset's events
#[utoipa::path(
    get, path = "/assets/{asset}/events", tag = "Events", params(AssetPath, EventFilter, Window, Paging),
    responses((status = OK, description = "Those active at some time in the window, by their start", body = Page<Event>)),
)]
async fn list_asset_events(
    State(app): State<App>,
    OnAsset(actor, asset): OnAsset,
    Query(filter): Query<EventFilter>,
    Query(window): Query<Window>,
    Query(paging): Query<Paging>,
) -> Answer<Page<Event>> {
    Ok(Json(app.store.events(&actor, Some(&asset), &filter, &window, &paging).await?))
}

/// Get an event
#[utoipa::path(
    get, path = "/events/{id}", tag = "Events", params(("id" = String, Path)),
    responses((status = OK, description = "The event", body = Event)),
)]
async fn get_event(State(app): State<App>, Caller(actor): Caller, Path(id): Path<String>) -> Answer<Event> {
    Ok(Json(app.store.event(&actor, &id).await?))
}

/// Acknowledge an event, with a note (technician)
#[utoipa::path(
    post, path = "/events/{id}/acknowledge", tag = "Events", params(("id" = String, Path)), request_body = Acknowledgement,
    responses((status = OK, description = "The event", body = Event)),
)]
async fn acknowledge_event(
    State(app): State<App>,
    Caller(actor): Caller,
    Path(id): Path<String>,
    Body(body): Body<Acknowledgement>,
) -> Answer<Event> {
    Ok(Json(app.store.acknowledge(&actor, &id, &body).await?))
}
