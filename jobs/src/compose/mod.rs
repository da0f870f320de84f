//! What messages say.

mod alerts;
mod calendar;
mod digest;
mod letter;
mod wording;

use airfleet_analytics::ServiceStatus;
use airfleet_store::alerts::{AlertKind, Gathered, Recipient};
use airfleet_store::outbox::{Delivery, Message};
use airfleet_store::subscriptions::{Subscription, SubscriptionKind};
use airfleet_store::{Actor, Result, Store, now};
use airfleet_telemetry::{Key, Severity};
use uuid::Uuid;

/// Writes mail, webhooks and calendar feeds, with links to one server.
#[derive(Clone, Copy)]
pub struct Composer<'a> {
    public_url: &'a str,
}

impl<'a> Composer<'a> {
    /// `public_url` has no slash at the end.
    pub fn new(public_url: &'a str) -> Self {
        Self { public_url }
    }

    /// The mail that a subscription would bring now: its digest, or an alert on what is due or active.
    pub async fn preview(self, store: &Store, subscription: &Subscription) -> Result<Message> {
        let kind = subscription.settings.kind;
        let alerts = match kind {
            SubscriptionKind::ServiceDigest => return self.digest_up_to_now(store, subscription).await,
            SubscriptionKind::ServiceAlerts => {
                let mut due = store.services_that_are(subscription, ServiceStatus::Overdue).await?.first;
                due.extend(store.services_that_are(subscription, ServiceStatus::DueSoon).await?.first);
                due
            }
            SubscriptionKind::FaultAlerts => {
                let mut active = store.active_faults(subscription).await?.first;
                active.retain(|alert| alert.kind != AlertKind::Fault || alert.severity == Some(Severity::Shutdown));
                active.sort_by_key(|alert| alert.kind);
                active
            }
        };
        let recipient = Recipient::Person { unsubscribe_secret: subscription.unsubscribe_secret.clone() };
        Ok(self.alerts(&Gathered { recipient, kind, alerts }))
    }

    /// Builds a digest and queues it at once.
    pub async fn send_digest(self, store: &Store, actor: &Actor, id: Uuid) -> Result<Delivery> {
        let subscription = store.subscription(actor, id).await?;
        store.queue_digest(actor, &subscription, &self.digest_up_to_now(store, &subscription).await?).await
    }

    async fn digest_up_to_now(self, store: &Store, subscription: &Subscription) -> Result<Message> {
        let (usual, now) = (subscription.last_period()?, now());
        Ok(self.digest(subscription, &store.digest(subscription, now - (usual.end - usual.start)..now).await?))
    }

    fn link(self, path: &str) -> String {
        format!("{}{path}", self.public_url)
    }

    fn asset_link(self, key: &Key) -> String {
        self.link(&format!("/assets/{key}"))
    }

    fn unsubscribe_link(self, secret: &str) -> String {
        self.link(&format!("/unsubscribe/{secret}"))
    }
}
