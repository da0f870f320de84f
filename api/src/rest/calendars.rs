//! `/calendars`

use airfleet_store::calendars::{Calendar, NewCalendar};
use serde::Serialize;
use utoipa::ToSchema;
use uuid::Uuid;

use super::prelude::*;
use crate::links;

pub(super) fn routes() -> OpenApiRouter<App> {
    OpenApiRouter::new().routes(routes!(list_calendars, create_calendar)).routes(routes!(revoke_calendar))
}

#[derive(Serialize, ToSchema)]
struct CalendarLink {
    id: Uuid,
    /// An iCalendar feed, which anyone who has this URL can read.
    url: String,
}

/// List calendar feeds (admin)
#[utoipa::path(
    get, path = "/calendars", tag = "Mail", params(Paging),
    responses((status = OK, description = "Oldest first", body = Page<Calendar>)),
)]
async fn list_calendars(
    State(app): State<App>,
    Caller(actor): Caller,
    Query(paging): Query<Paging>,
) -> Answer<Page<Calendar>> {
    Ok(Json(app.store.calendars(&actor, &paging).await?))
}

/// Create a calendar feed of due dates (admin)
#[utoipa::path(
    post, path = "/calendars", tag = "Mail", request_body = NewCalendar,
    responses((status = CREATED, description = "Its secret URL, which is never shown again", body = CalendarLink)),
)]
async fn create_calendar(
    State(app): State<App>,
    Caller(actor): Caller,
    Body(new): Body<NewCalendar>,
) -> Created<CalendarLink> {
    let (id, secret) = app.store.create_calendar(&actor, &new).await?;
    created(CalendarLink { id, url: links::calendar_url(&app, &secret) })
}

/// Revoke a calendar feed (admin)
#[utoipa::path(
    delete, path = "/calendars/{id}", tag = "Mail", params(("id" = Uuid, Path)),
    responses((status = NO_CONTENT, description = "Its URL no longer works")),
)]
async fn revoke_calendar(State(app): State<App>, Caller(actor): Caller, Path(id): Path<Uuid>) -> Done {
    app.store.revoke_calendar(&actor, id).await?;
    Ok(StatusCode::NO_CONTENT)
}
