//! An asset's hours and availability.

use airfleet_analytics::calendar::{self, Bucket};
use airfleet_store::assets::AssetRef;
use airfleet_store::{Window, now};
use airfleet_telemetry::DAY;

use super::super::prelude::*;
use crate::dashboard::chart::{Chart, TimeRange};

/// Whole days, and at least 30 of them, up to the end of the range. `None` if the asset has no hours in them.
pub(super) async fn panel(session: &Session, asset: &AssetRef, range: &TimeRange) -> Result<Option<Panel>, Failure> {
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
