//! The digest, as a mail.

use airfleet_store::digests::{Digest, Listed};
use airfleet_store::findings::FleetFinding;
use airfleet_store::now;
use airfleet_store::outbox::Message;
use airfleet_store::subscriptions::Subscription;
use airfleet_store::usage::Usage;
use airfleet_telemetry::Key;

use super::Composer;
use super::letter::{Item, Letter, Section, Tone};
use super::wording::{self, counted, moment, number};

impl Composer<'_> {
    pub(crate) fn digest(self, subscription: &Subscription, digest: &Digest) -> Message {
        let [overdue, due_soon] = [&digest.overdue, &digest.due_soon].map(|listed| number(listed.total as f64));
        let counts =
            format!("{overdue} overdue, {due_soon} due soon, {}", counted(digest.faults.total, "active fault"));
        let scope = match subscription.settings.sites.as_deref() {
            None => "all sites".to_owned(),
            Some([site]) => site.to_string(),
            Some(sites) => counted(sites.len(), "site"),
        };
        let as_of = moment(now(), &digest.zone);
        let sections = [
            self.list("Overdue", &digest.overdue, "/maintenance"),
            self.list("Due soon", &digest.due_soon, "/maintenance"),
            self.list("Active faults", &digest.faults, "/events"),
            Some(self.hours(digest)),
            self.findings(&digest.findings),
        ];
        let letter = Letter {
            subject: format!("Service digest: {counts}"),
            title: "Service digest".into(),
            introduction: Some(format!("{counts}. {} at {scope}, as of {as_of}.", counted(digest.assets, "asset"))),
            sections: sections.into_iter().flatten().collect(),
            reason: "You get this mail because you subscribe to the service digest.",
            unsubscribe_url: self.unsubscribe_link(&subscription.unsubscribe_secret),
        };
        letter.into()
    }

    fn list(self, heading: &str, listed: &Listed, page: &str) -> Option<Section> {
        let left_out = listed.total - listed.first.len();
        (listed.total > 0).then(|| Section {
            heading: format!("{heading} ({})", number(listed.total as f64)),
            summary: None,
            items: listed.first.iter().map(|alert| self.item(alert)).collect(),
            more: (left_out > 0).then(|| (format!("And {} more", number(left_out as f64)), self.link(page))),
        })
    }

    fn hours(self, Digest { hours, zone, .. }: &Digest) -> Section {
        let period = format!("From {} to {}", moment(hours.period.start, zone), moment(hours.period.end, zone));
        let summary = match hours.ran {
            0 => format!("{period}, no running was recorded."),
            ran => format!("{period}, {} ran: {}.", counted(ran, "asset"), usage(hours.run_hours, hours.load_ratio)),
        };
        let item = |(key, name, used): &(Key, String, Usage)| Item {
            title: wording::asset(key, name),
            url: self.asset_link(key),
            place: None,
            lines: vec![usage(used.run_hours, used.load_ratio)],
            tone: Tone::Plain,
        };
        let left_out = hours.ran - hours.busiest.len();
        Section {
            heading: "Hours".into(),
            summary: Some(summary),
            items: hours.busiest.iter().map(item).collect(),
            more: (left_out > 0).then(|| (format!("And {} that ran less", number(left_out as f64)), self.link("/"))),
        }
    }

    fn findings(self, findings: &[FleetFinding]) -> Option<Section> {
        let item = |found: &FleetFinding| {
            let (finding, asset) = (&found.finding, found.asset.as_ref().zip(found.asset_name.as_ref()));
            let (subject, url, place) = match asset {
                Some((key, name)) => (wording::asset(key, name), self.asset_link(key), found.site_name.clone()),
                None => (found.site_name.clone().unwrap_or_default(), self.link("/"), None),
            };
            let currency = finding.currency.as_ref().map_or(String::new(), |code| format!(" {code}"));
            let cost = finding.yearly_cost.map(|cost| format!("Costs about {}{currency} a year.", number(cost)));
            let lines = [finding.evidence.clone()].into_iter().chain(cost).chain(finding.action.clone()).collect();
            Item { title: format!("{subject}: {}", finding.kind.title()), url, place, lines, tone: Tone::Plain }
        };
        let items = findings.iter().map(item).collect();
        (!findings.is_empty()).then(|| Section { heading: "Top findings".into(), summary: None, items, more: None })
    }
}

fn usage(run_hours: f64, load_ratio: Option<f64>) -> String {
    let loaded = load_ratio.map_or(String::new(), |ratio| format!(", load ratio {:.0}%", ratio * 100.0));
    wording::hours(run_hours) + &loaded
}
