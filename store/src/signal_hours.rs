//! Loads many signals' hourly statistics, as findings and energy take them.

use std::ops::Range;

use airfleet_analytics::findings::{SignalHour, Signals};
use airfleet_telemetry::Time;
use sqlx::{FromRow, PgConnection};

use crate::Result;

#[derive(FromRow)]
struct HourRow {
    hour: Time,
    count: Vec<i32>,
    min: Vec<f64>,
    mean: Vec<f64>,
    max: Vec<f64>,
}

/// The hours that start in `span`, of those of the asset's signals that are `wanted`.
pub(crate) async fn load(
    tx: &mut PgConnection,
    asset_id: i64,
    names: &[String],
    span: Range<Time>,
    wanted: impl Fn(&str) -> bool,
) -> Result<Signals> {
    let sql = "SELECT * FROM signal_hours WHERE asset_id = $1 AND hour >= $2 AND hour < $3 ORDER BY hour";
    let rows: Vec<HourRow> = sqlx::query_as(sql).bind(asset_id).bind(span.start).bind(span.end).fetch_all(tx).await?;
    let hours = |at: usize| -> Vec<SignalHour> {
        let hour = |row: &HourRow| {
            let count = row.count.get(at).filter(|count| **count > 0)?.unsigned_abs();
            Some(SignalHour { start: row.hour, min: row.min[at], mean: row.mean[at], max: row.max[at], count })
        };
        rows.iter().filter_map(hour).collect()
    };
    let signals = names.iter().enumerate().filter(|(_, name)| wanted(name)).map(|(at, name)| (name.clone(), hours(at)));
    Ok(signals.filter(|(_, hours)| !hours.is_empty()).collect())
}
