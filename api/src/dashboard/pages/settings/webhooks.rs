//! Webhooks.

use airfleet_store::subscriptions::SubscriptionKind;
use airfleet_store::webhooks::WebhookSecret;

use super::super::prelude::*;
use super::{deliveries, id_in_path, page_under};

const LIST: &str = "/settings/webhooks";

pub(super) fn routes() -> Routes {
    Routes::default()
        .page(LIST, list)
        .form("/settings/webhooks/_new", add)
        .form("/settings/webhooks/{id}", edit)
        .form("/settings/webhooks/{id}/ping", ping)
        .form("/settings/webhooks/{id}/rotate", rotate)
        .form("/settings/webhooks/{id}/delete", delete)
}

async fn list(session: Session) -> Reply {
    let webhooks = session.store.webhooks(&session.actor, &session.url.paging(ROWS)).await?;
    let sites = SiteList::of(&session).await?;
    let table = Table::of(["Address", "Gets", "Sites", ""], &webhooks.items, |webhook| {
        let settings = &webhook.settings;
        let link = |text, end| Some(Link::new(text, format!("{LIST}/{}{end}", webhook.id)));
        let kinds = settings.kinds.iter().flatten().map(|kind| Some(format::words(kind.as_str())));
        [
            Cell::new(format::shortened(&settings.url, 60)),
            Cell::new(format::joined(kinds))
                .badge((settings.enabled == Some(false)).then(|| Badge::new(Tone::Stopped, "Stopped"))),
            Cell::new(sites.limit(settings.sites.as_deref())),
            Cell::actions([
                link("Try it", "/ping"),
                link("Edit", ""),
                link("New secret", "/rotate"),
                link("Delete", "/delete"),
            ]),
        ]
    });
    let table =
        table.paged(&session.url, webhooks.next).or(Prose::new("A webhook posts each alert to another program."));
    let page = super::page(&session).action(Link::new("Add a webhook", format!("{LIST}/_new")));
    session.show(page.add(Panel::new("Webhooks").add(table)))
}

async fn fields(session: &Session) -> Result<[Field; 4], Failure> {
    let kinds = [SubscriptionKind::ServiceAlerts, SubscriptionKind::FaultAlerts].map(SubscriptionKind::as_str);
    Ok([
        Field::text("url", "Address").required().help("An http or https URL."),
        Field::checks("kinds", "Gets").required().words(&kinds).value(&kinds[..]),
        SiteList::of(session).await?.several(),
        Field::check("enabled", "Send to it").value(true),
    ])
}

fn show_secret(session: &Session, secret: WebhookSecret) -> Reply {
    let advice = Prose::new("The receiver checks each request's signature with this. It is not shown again.");
    let panel = Panel::new("Its secret").add(advice).add(Secret { text: secret.secret, file_name: None });
    session.show(page_under(LIST, "The webhook is ready").add(panel))
}

async fn add(session: Session) -> Reply {
    session.actor.require(Role::Admin)?;
    Form::new("Add the webhook", fields(&session).await?)
        .run(&session, page_under(LIST, "Add a webhook"), async |fields| {
            show_secret(&session, session.store.create_webhook(&session.actor, &from_json(fields.into())?).await?)
        })
        .await
}

async fn edit(session: Session) -> Reply {
    let webhook = session.store.webhook(&session.actor, id_in_path(&session, "webhook")?).await?;
    Form::new("Save", fields(&session).await?)
        .editing(&webhook.settings)
        .run(&session, page_under(LIST, "Edit the webhook"), async |patch| {
            session.store.update_webhook(&session.actor, webhook.id, &patch).await?;
            Ok(session.done(LIST, "The webhook is saved."))
        })
        .await
}

async fn ping(session: Session) -> Reply {
    let id = id_in_path(&session, "webhook")?;
    Form::new("Send a trial request", [])
        .intro("It is signed like any other, and has no alerts in it.")
        .run(&session, page_under(LIST, "Try the webhook"), async |_| {
            session.store.ping_webhook(&session.actor, id).await?;
            Ok(session.done(deliveries::LIST, "The trial request is in the outbox."))
        })
        .await
}

async fn rotate(session: Session) -> Reply {
    let id = id_in_path(&session, "webhook")?;
    Form::confirm("Make a new secret", "It signs every request from now on.")
        .run(&session, page_under(LIST, "Give the webhook a new secret"), async |_| {
            show_secret(&session, session.store.rotate_webhook(&session.actor, id).await?)
        })
        .await
}

async fn delete(session: Session) -> Reply {
    let id = id_in_path(&session, "webhook")?;
    Form::confirm("Delete the webhook", "What is pending for it is cancelled.")
        .run(&session, page_under(LIST, "Delete a webhook"), async |_| {
            session.store.delete_webhook(&session.actor, id).await?;
            Ok(session.done(LIST, "The webhook is deleted."))
        })
        .await
}
