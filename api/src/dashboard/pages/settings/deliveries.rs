//! The log of mail and webhooks.

use airfleet_store::now;
use airfleet_store::outbox::{Channel, Delivery, DeliveryStatus};
use airfleet_telemetry::MINUTE;

use super::super::prelude::*;
use super::{id_in_path, page_under, when};

pub(super) const LIST: &str = "/settings/deliveries";

pub(super) fn routes() -> Routes {
    Routes::default().page(LIST, list).form("/settings/deliveries/{id}/retry", retry)
}

async fn list(session: Session) -> Reply {
    let url = &session.url;
    let deliveries = session.store.deliveries(&session.actor, &url.filter()?, &url.paging(ROWS)).await?;
    let table = Table::of(["Subject", "To", "Status", "Queued", ""], &deliveries.items, |delivery| {
        let failed = delivery.status == DeliveryStatus::Failed;
        [
            Cell::new(&delivery.subject).note(format::words(delivery.kind.as_str())),
            Cell::new(&delivery.recipient),
            status(delivery),
            when(delivery.created_at),
            Cell::actions([failed.then(|| Link::new("Try again", format!("{LIST}/{}/retry", delivery.id)))]),
        ]
    });
    let fields = [
        Field::select("channel", "Channel").blank("Any").words(Channel::WORDS),
        Field::select("status", "Status").blank("Any").words(DeliveryStatus::WORDS),
        Field::text("recipient", "To"),
    ];
    let table = table
        .paged(url, deliveries.next)
        .or(Prose::new("Nothing is here. Each mail and webhook is listed as it is queued."));
    let panel = Panel::new("Deliveries").note("Newest first");
    session.show(super::page(&session).live().add(panel.add(Filters::new(url, fields)).add(table)))
}

fn status(delivery: &Delivery) -> Cell {
    let trouble = delivery.last_error.as_ref().filter(|_| delivery.status != DeliveryStatus::Sent);
    let tone = match delivery.status {
        DeliveryStatus::Sent => Tone::Fine,
        DeliveryStatus::Pending if trouble.is_some() => Tone::Warning,
        DeliveryStatus::Pending => Tone::Unknown,
        DeliveryStatus::Failed => Tone::Alarm,
        DeliveryStatus::Cancelled => Tone::Stopped,
    };
    let is_stuck =
        delivery.status == DeliveryStatus::Pending && delivery.attempts == 0 && now() - delivery.created_at > MINUTE;
    let note = match trouble {
        Some(error) => Some(format!("After {}: {error}", format::count(delivery.attempts, "attempt"))),
        None => is_stuck.then(|| "Not tried yet. Jobs must be running, and mail needs AIRFLEET_SMTP_URL.".into()),
    };
    Cell::from(Badge::new(tone, format::words(delivery.status.as_str()))).note(note)
}

async fn retry(session: Session) -> Reply {
    let id = id_in_path(&session, "delivery")?;
    Form::new("Try again", [])
        .intro("The message is queued once more, as it was.")
        .run(&session, page_under(LIST, "Try a delivery again"), async |_| {
            session.store.retry_delivery(&session.actor, id).await?;
            Ok(session.done(LIST, "The message is in the outbox again."))
        })
        .await
}
