//! An asset's charts. The address holds their time range, and a `signal` for each.

use airfleet_analytics::calendar::{self, Bucket};
use airfleet_store::assets::AssetRef;
use airfleet_store::events::EventFilter;
use airfleet_store::series::{SeriesQuery, Step};
use airfleet_store::{Window, now};
use airfleet_telemetry::{DAY, signals};
use futures_util::future::try_join_all;

use super::super::prelude::*;
use crate::dashboard::chart::{Chart, TimeRange};

const ID: &str = "history";
/// The first two of these that an asset has are charted, unless the address names others.
const USUAL: [&str; 5] = [
    signals::OUTLET_PRESSURE,
    signals::DISCHARGE_TEMPERATURE,
    signals::AMBIENT_TEMPERATURE,
    signals::AMBIENT_HUMIDITY,
    signals::RUN_HOURS,
];
const MOST_CHARTS: usize = 5;
const MOST_MARKS: u32 = 60;

/// The states and the signals, over the same time.
pub async fn panel(session: &Session, asset: &AssetRef, range: &TimeRange) -> Result<Panel, Failure> {
    let (store, url, window) = (&session.store, &session.url, Window::from(range.span.clone()));
    let shown = chosen(url, asset);
    let (newest, few) = (EventFilter { descending: Some(true), ..EventFilter::default() }, Paging::first(MOST_MARKS));
    let (span, step) = range.in_state_steps();
    let (events, states, series) = tokio::try_join!(
        store.events(&session.actor, Some(asset), &newest, &window, &few),
        store.state_shares(asset, span, step),
        try_join_all(shown.iter().map(|signal| points(session, asset, signal, range))),
    )?;

    let mut panel = Panel::new("History").id(ID).note(range.describe()).add(range.picker(url, ID));
    let has_states = states.iter().any(|step| step.loaded + step.unloaded + step.stopped + step.estimated > 0.0);
    if has_states || !events.items.is_empty() {
        panel = panel.add(Chart::states(range, &states).marking(&events.items));
    }
    for (signal, points) in shown.iter().zip(series) {
        let others = url.with_all("signal", shown.iter().filter(|other| *other != signal));
        let remove = (shown.len() > 1).then(|| Link::new("Remove", format!("{others}#{ID}")));
        let chart = Chart::signal(range, &Measure::of(signal, session.user.units), &points, asset.max_gap());
        panel = panel.add(chart.shading(&events.items).link(remove));
    }
    let unmarked = events.next.map(|_| Prose::new(format!("Only the last {MOST_MARKS} events are marked.")));
    Ok(panel.add_all(unmarked).add_all(signal_picker(session, asset, &shown)))
}

async fn points(
    session: &Session,
    asset: &AssetRef,
    signal: &str,
    range: &TimeRange,
) -> airfleet_store::Result<Vec<airfleet_store::series::Point>> {
    let query = SeriesQuery { signal: signal.to_owned(), step: Some(Step(range.step)) };
    Ok(session.store.series(asset, &query, &range.span.clone().into(), &Paging::default()).await?.items)
}

fn chosen(url: &Url, asset: &AssetRef) -> Vec<String> {
    let is_known = |signal: &&str| asset.signals.iter().any(|known| known == signal);
    let mut shown: Vec<&str> = url.query.all("signal").filter(is_known).take(MOST_CHARTS).collect();
    if shown.is_empty() {
        shown = USUAL.into_iter().filter(is_known).take(2).collect();
    }
    shown.into_iter().map(str::to_owned).collect()
}

fn signal_picker(session: &Session, asset: &AssetRef, shown: &[String]) -> Option<Filters> {
    let mut others: Vec<_> = asset.signals.iter().filter(|signal| !shown.contains(signal)).collect();
    if others.is_empty() || shown.len() == MOST_CHARTS {
        return None;
    }
    others.sort();
    let options = others.into_iter().map(|signal| (signal, Measure::of(signal, session.user.units).title()));
    let field = Field::select("signal", "Another signal").options(options);
    Some(Filters::adding(&session.url.with_all("signal", shown), "Add its chart", [field]).at(ID))
}

/// Whole days, and at least 30 of them, up to the end of the range. `None` if the asset has no hours in them.
pub(super) async fn hours_panel(
    session: &Session,
    asset: &AssetRef,
    range: &TimeRange,
) -> Result<Option<Panel>, Failure> {
    let (zone, last) = (&asset.zone, range.span.end.min(now()).max(range.span.start + 1) - 1);
    let first = range.span.start.min(last - 29 * DAY);
    let (bucket, title) = match (last - first) / DAY {
        ..=100 => (Bucket::Day, "Hours a day"),
        101..=750 => (Bucket::Week, "Hours a week"),
        _ => (Bucket::Month, "Hours a month"),
    };
    let span = calendar::midnight(calendar::date(first, zone), zone)..Bucket::Day.next(last, zone);
    let (store, window) = (&session.store, Window::from(span));
    let (report, reliability) =
        tokio::try_join!(store.usage(asset, &window, Some(bucket)), store.reliability(asset, &window))?;
    let total = report.total;
    if total.observed_hours + total.run_hours == 0.0 {
        return Ok(None);
    }
    let mut run = Tile::new("Run", format::hours(total.run_hours));
    if total.estimated_hours >= 0.05 {
        run = run.note(format!("{} estimated from the meter", format::hours(total.estimated_hours)));
    }
    let availability = reliability.total.availability.map(|share| format::quantity(share * 100.0, 1, "%"));
    let tiles = vec![
        run,
        Tile::new("Loaded", format::hours(total.loaded_hours)),
        Tile::new("Weighted", format::hours(total.weighted_hours)),
        Tile::new("Load ratio", total.load_ratio.map_or(format::NOTHING.into(), format::percent)),
        Tile::new("Starts", format::number(total.starts as f64, 0)),
        Tile::new("Availability", availability.unwrap_or(format::NOTHING.into()))
            .note(format::count(reliability.total.shutdowns, "shutdown")),
    ];
    let dates = [first, last].map(|time| format::strftime(time, zone, "%-d %b %Y")).join(" to ");
    Ok(Some(Panel::new("Usage").note(dates).add(Tiles(tiles)).add(Chart::hours(title, &report, zone))))
}
