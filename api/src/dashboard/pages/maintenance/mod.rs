//! Maintenance across the fleet, and how a due date is put in words.

mod due;
mod templates;
mod visits;

use airfleet_analytics::ServiceStatus;
use airfleet_store::services::Service;

use super::asset::record_table;
use super::prelude::*;

const TABS: [(&str, &str); 4] = [
    ("Due list", "/maintenance"),
    ("Visits", "/maintenance/visits"),
    ("Templates", "/maintenance/templates"),
    ("History", "/maintenance/history"),
];

pub(super) fn routes() -> Routes {
    Routes::default()
        .page("/maintenance", due::due_list)
        .page("/maintenance/history", history)
        .merge(visits::routes())
        .merge(templates::routes())
}

fn page(session: &Session) -> Page {
    Page::new(Section::Maintenance, "Maintenance")
        .tabs(&session.url.path, TABS.map(|(text, href)| Link::new(text, href)))
}

async fn history(session: Session) -> Reply {
    let records = session.store.records(&session.actor, None, &session.url.paging(ROWS)).await?;
    let table = record_table(&session, &records.items, &TimeZone::UTC).paged(&session.url, records.next);
    session.show(page(&session).add(Panel::new("Services done").note("Newest first").add(table)))
}

/// "290 h left", or "90 h over".
pub(super) fn hours_left(hours: f64) -> String {
    format!("{} {}", format::quantity(hours.abs(), 0, "h"), if hours > 0.0 { "left" } else { "over" })
}

/// When a service is due, or why that is not known, and its hours.
pub(super) fn due_text(service: &Service) -> String {
    let date = match (service.due_date, service.status, service.hours_per_day) {
        (Some(date), ServiceStatus::Overdue, _) => Some(format!("Was due {}", format::date(date))),
        (Some(date), ..) => Some(format!("Due {}", format::date(date))),
        (None, ServiceStatus::Overdue, _) => None,
        (None, _, None) => Some("Too little history for a date".into()),
        (None, _, Some(_)) => Some("No date while it is idle".into()),
    };
    format::joined([date, service.remaining_hours.map(hours_left)])
}

/// The dates that should hold the true one 8 times in 10, if they differ.
pub(super) fn date_range(service: &Service) -> Option<String> {
    let (earliest, latest) = (service.earliest_date?, service.latest_date);
    let short = |date: airfleet_store::Date| date.0.strftime("%-d\u{a0}%b").to_string();
    match latest {
        Some(latest) if latest == earliest => None,
        Some(latest) if latest.0.year() == earliest.0.year() => {
            Some(format!("{} to {}", short(earliest), short(latest)))
        }
        Some(latest) => Some(format!("{} to {}", short(earliest), format::date(latest))),
        None => Some(format!("from {}", short(earliest))),
    }
}
