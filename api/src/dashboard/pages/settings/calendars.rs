//! Calendar feeds of due dates.

use super::super::prelude::*;
use super::{id_in_path, page_under, when};
use crate::links::calendar_url;

const LIST: &str = "/settings/calendars";

pub(super) fn routes() -> Routes {
    Routes::default()
        .page(LIST, list)
        .form("/settings/calendars/_new", add)
        .form("/settings/calendars/{id}/revoke", revoke)
}

async fn list(session: Session) -> Reply {
    let calendars = session.store.calendars(&session.actor, &session.url.paging(ROWS)).await?;
    let sites = SiteList::of(&session).await?;
    let table = Table::of(["Calendar", "Sites", "Made", ""], &calendars.items, |calendar| {
        [
            Cell::new(&calendar.name),
            Cell::new(sites.limit(calendar.sites.as_deref())),
            when(calendar.created_at),
            Cell::actions([Some(Link::new("Revoke", format!("{LIST}/{}/revoke", calendar.id)))]),
        ]
    });
    let empty = Prose::new("A calendar feed shows the due dates in any calendar program.");
    let page = super::page(&session).action(Link::new("Add a calendar feed", format!("{LIST}/_new")));
    session.show(page.add(Panel::new("Calendar feeds").add(table.paged(&session.url, calendars.next).or(empty))))
}

async fn add(session: Session) -> Reply {
    session.actor.require(Role::Admin)?;
    Form::new("Add the feed", [Field::text("name", "Name").required(), SiteList::of(&session).await?.several()])
        .run(&session, page_under(LIST, "Add a calendar feed"), async |fields| {
            let (_, secret) = session.store.create_calendar(&session.actor, &from_json(fields.into())?).await?;
            let advice =
                "Subscribe to it in a calendar program. Anyone who has it can read it, and it is not shown again.";
            let address = Secret { text: calendar_url(&session.app, &secret), file_name: None };
            let panel = Panel::new("Its address").add(Prose::new(advice)).add(address);
            session.show(page_under(LIST, "The feed is ready").add(panel))
        })
        .await
}

async fn revoke(session: Session) -> Reply {
    let id = id_in_path(&session, "calendar")?;
    Form::confirm("Revoke the feed", "Its address stops working at once.")
        .run(&session, page_under(LIST, "Revoke a calendar feed"), async |_| {
            session.store.revoke_calendar(&session.actor, id).await?;
            Ok(session.done(LIST, "The feed is revoked."))
        })
        .await
}
