//! Who gets which mail, with a preview of it.

use airfleet_store::outbox::Message;
use airfleet_store::sites::zone;
use airfleet_store::subscriptions::{Subscription, SubscriptionKind};
use askama::Template;
use axum::http::header;
use axum::response::IntoResponse;

use super::super::prelude::*;
use super::super::sites::zone_field;
use super::{id_in_path, page_under};

const LIST: &str = "/settings/subscriptions";
/// A mail's styles are inline, so it is shown in a frame of its own, in which nothing can run or load.
const MAIL_POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'; frame-ancestors 'self'; sandbox";

pub(super) fn routes() -> Routes {
    Routes::default()
        .page(LIST, list)
        .form("/settings/subscriptions/_new", add)
        .form("/settings/subscriptions/{id}", edit)
        .page("/settings/subscriptions/{id}/preview", preview)
        .page("/settings/subscriptions/{id}/mail", mail)
        .form("/settings/subscriptions/{id}/send", send)
        .form("/settings/subscriptions/{id}/delete", delete)
}

async fn list(session: Session) -> Reply {
    let subscriptions = session.store.subscriptions(&session.actor, &session.url.paging(ROWS)).await?;
    let sites = SiteList::of(&session).await?;
    let table = Table::of(["Address", "Gets", "Sites", "Next", ""], &subscriptions.items, |subscription| {
        let settings = &subscription.settings;
        let link = |text, end| Some(Link::new(text, format!("{LIST}/{}{end}", subscription.id)));
        let next = match (settings.enabled, subscription.next_run_at) {
            (Some(false), _) => Badge::new(Tone::Stopped, "Stopped").into(),
            (_, Some(time)) => Cell::new(format::time(time, &zone(settings.time_zone.as_deref()))),
            (_, None) => Cell::new("As it happens"),
        };
        [
            Cell::new(&settings.email),
            Cell::new(format::words(settings.kind.as_str())).note(settings.schedule.clone()),
            Cell::new(sites.limit(settings.sites.as_deref())),
            next,
            Cell::actions([
                send_link(subscription),
                link("Preview", "/preview"),
                link("Edit", ""),
                link("Delete", "/delete"),
            ]),
        ]
    });
    let empty = Prose::new("Subscribe an address to a weekly digest, or to alerts on services and shutdowns.");
    let page = super::page(&session).action(Link::new("Add a subscription", format!("{LIST}/_new")));
    session.show(page.add(Panel::new("Subscriptions").add(table.paged(&session.url, subscriptions.next).or(empty))))
}

fn send_link(subscription: &Subscription) -> Option<Link> {
    let is_digest = subscription.settings.kind == SubscriptionKind::ServiceDigest;
    is_digest.then(|| Link::new("Send now", format!("{LIST}/{}/send", subscription.id)))
}

async fn fields(session: &Session) -> Result<Vec<Field>, Failure> {
    Ok(vec![
        Field::email("email", "Email").required(),
        Field::select("kind", "Gets").required().words(SubscriptionKind::WORDS),
        SiteList::of(session).await?.several(),
        Field::check("enabled", "Send it").value(true),
        Field::heading("For a digest"),
        Field::text("schedule", "Schedule").help("A cron line. Left blank it is 0 7 * * 1, which is Mondays at 07:00."),
        zone_field().help("Of the schedule. UTC unless given."),
    ])
}

async fn in_path(session: &Session) -> Result<Subscription, Failure> {
    Ok(session.store.subscription(&session.actor, id_in_path(session, "subscription")?).await?)
}

async fn add(session: Session) -> Reply {
    session.actor.require(Role::Admin)?;
    Form::new("Subscribe", fields(&session).await?)
        .run(&session, page_under(LIST, "Add a subscription"), async |fields| {
            session.store.create_subscription(&session.actor, &from_json(fields.into())?).await?;
            Ok(session.done(LIST, "The subscription is added."))
        })
        .await
}

async fn edit(session: Session) -> Reply {
    let subscription = in_path(&session).await?;
    Form::new("Save", fields(&session).await?)
        .editing(&subscription.settings)
        .run(&session, page_under(LIST, "Edit the subscription"), async |patch| {
            session.store.update_subscription(&session.actor, subscription.id, &patch).await?;
            Ok(session.done(LIST, "The subscription is saved."))
        })
        .await
}

#[derive(Template)]
#[template(path = "pages/mail_preview.html")]
struct Preview {
    frame_url: String,
    text: String,
}

markup!(Preview);

async fn compose(session: &Session, subscription: &Subscription) -> Result<Message, Failure> {
    Ok(session.app.composer().preview(&session.store, subscription).await?)
}

async fn preview(session: Session) -> Reply {
    let subscription = in_path(&session).await?;
    let Message { subject, text, .. } = compose(&session, &subscription).await?;
    let preview = Preview { frame_url: format!("{LIST}/{}/mail", subscription.id), text };
    let page = page_under(LIST, "Preview").subtitle(format!("What {} would get now", subscription.settings.email));
    session.show(page.action(send_link(&subscription)).add(Panel::new(subject).add(preview)))
}

async fn mail(session: Session) -> Reply {
    let html = compose(&session, &in_path(&session).await?).await?.html.unwrap_or_default();
    Ok(([(header::CONTENT_SECURITY_POLICY, MAIL_POLICY)], axum::response::Html(html)).into_response())
}

async fn send(session: Session) -> Reply {
    let subscription = in_path(&session).await?;
    Form::new("Send now", [])
        .intro(format!("{} gets the digest at once. Its schedule stays as it is.", subscription.settings.email))
        .run(&session, page_under(LIST, "Send the digest"), async |_| {
            let composer = session.app.composer();
            composer.send_digest(&session.store, &session.actor, subscription.id).await?;
            Ok(session.done("/settings/deliveries", "The digest is in the outbox."))
        })
        .await
}

async fn delete(session: Session) -> Reply {
    let subscription = in_path(&session).await?;
    Form::confirm("Delete the subscription", format!("{} will no longer get this mail.", subscription.settings.email))
        .run(&session, page_under(LIST, "Delete a subscription"), async |_| {
            session.store.delete_subscription(&session.actor, subscription.id).await?;
            Ok(session.done(LIST, "The subscription is deleted."))
        })
        .await
}
