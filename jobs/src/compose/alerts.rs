//! Alerts, as a mail or as a webhook's JSON.

use airfleet_store::alerts::{Alert, AlertKind, Gathered, Recipient};
use airfleet_store::now;
use airfleet_store::outbox::Message;
use airfleet_store::subscriptions::SubscriptionKind;
use serde_json::json;

use super::letter::{Letter, Section};
use super::{Composer, wording};

/// Of each kind. The assets of the rest are only named.
const IN_FULL: usize = 40;
const SUBJECT_CHARACTERS: usize = 150;

impl Composer<'_> {
    pub(crate) fn alerts(self, gathered: &Gathered) -> Message {
        let Gathered { recipient, kind, alerts } = gathered;
        let subject = subject(alerts);
        let Recipient::Person { unsubscribe_secret } = recipient else {
            let text = json!({ "type": kind, "timestamp": now(), "data": { "alerts": alerts } }).to_string();
            return Message { subject, text, ..Message::default() };
        };
        let (page, reason) = match kind {
            SubscriptionKind::FaultAlerts => ("/events", "You get this mail because you subscribe to fault alerts."),
            _ => ("/maintenance", "You get this mail because you subscribe to service alerts."),
        };
        let sections = by_kind(alerts).flat_map(|alike| self.sections(alike, page)).collect();
        let (title, unsubscribe_url) = (summary(alerts), self.unsubscribe_link(unsubscribe_secret));
        Letter { subject, title, introduction: None, sections, reason, unsubscribe_url }.into()
    }

    fn sections(self, alike: &[Alert], page: &str) -> impl Iterator<Item = Section> {
        let heading = match alike[0].kind {
            AlertKind::Fault => "Shutdowns",
            AlertKind::Rule => "Past a limit",
            AlertKind::Silence => "Silent",
            AlertKind::Overdue => "Overdue",
            AlertKind::DueSoon => "Due soon",
        };
        let (first, rest) = alike.split_at(alike.len().min(IN_FULL));
        let items = first.iter().map(|alert| self.item(alert)).collect();
        let mut keys: Vec<&str> = rest.iter().map(|alert| alert.asset.as_str()).collect();
        keys.dedup();
        let others = (!rest.is_empty()).then(|| Section {
            heading: format!("{heading}: {} more", rest.len()),
            summary: Some(keys.join(", ")),
            items: Vec::new(),
            more: Some(("See them all".into(), self.link(page))),
        });
        [Section { heading: heading.into(), summary: None, items, more: None }].into_iter().chain(others)
    }
}

fn by_kind(alerts: &[Alert]) -> impl Iterator<Item = &[Alert]> {
    alerts.chunk_by(|one, next| one.kind == next.kind)
}

/// Enough to act on from a locked phone: the asset, or else the site, and what is the matter.
fn subject(alerts: &[Alert]) -> String {
    let line = match alerts {
        [alert] => {
            let cleared = if alert.ended_at.is_some() { " (cleared)" } else { "" };
            format!("{}: {}{cleared}", wording::asset(&alert.asset, &alert.asset_name), wording::headline(alert))
        }
        [first, rest @ ..] if rest.iter().all(|alert| alert.asset == first.asset) => {
            format!("{}: {}", wording::asset(&first.asset, &first.asset_name), summary(alerts))
        }
        [Alert { site, site_name: Some(name), .. }, rest @ ..] if rest.iter().all(|alert| alert.site == *site) => {
            format!("{name}: {}", summary(alerts))
        }
        _ => summary(alerts),
    };
    line.chars().take(SUBJECT_CHARACTERS).collect()
}

fn summary(alerts: &[Alert]) -> String {
    let count = |alike: &[Alert]| match alike[0].kind {
        AlertKind::Fault => wording::counted(alike.len(), "shutdown"),
        AlertKind::Rule => format!("{} passed", wording::counted(alike.len(), "limit")),
        AlertKind::Silence => {
            let assets = alike.chunk_by(|one, next| one.asset == next.asset).count();
            format!("{} silent", wording::counted(assets, "asset"))
        }
        AlertKind::Overdue => format!("{} overdue", wording::counted(alike.len(), "service")),
        AlertKind::DueSoon => format!("{} due soon", wording::counted(alike.len(), "service")),
    };
    let counts: Vec<String> = by_kind(alerts).map(count).collect();
    if counts.is_empty() { "Nothing calls for an alert at present".into() } else { counts.join(", ") }
}
