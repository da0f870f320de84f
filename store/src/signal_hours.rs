//! Loads the hourly statistics of an asset's signals.

use std::ops::Range;

use airfleet_analytics::findings::{SignalHour, Signals};
use airfleet_telemetry::Time;
use sqlx::PgConnection;

use crate::Result;
use crate::codec::decode_stats;

/// The first `most` hours that start in `span`, in their stored form.
pub(crate) async fn fetch(
    tx: &mut PgConnection,
    asset_id: i64,
    span: Range<Time>,
    most: Option<i64>,
) -> Result<Vec<(Time, Vec<u8>)>> {
    let sql =
        "SELECT hour, stats FROM signal_hours WHERE asset_id = $1 AND hour >= $2 AND hour < $3 ORDER BY hour LIMIT $4";
    Ok(sqlx::query_as(sql).bind(asset_id).bind(span.start).bind(span.end).bind(most).fetch_all(tx).await?)
}

/// The hours that start in `span`, of those of the asset's signals that are `wanted`.
pub(crate) async fn load(
    tx: &mut PgConnection,
    asset_id: i64,
    names: &[String],
    span: Range<Time>,
    wanted: impl Fn(&str) -> bool,
) -> Result<Signals> {
    let mut signals: Vec<Option<Vec<SignalHour>>> = names.iter().map(|name| wanted(name).then(Vec::new)).collect();
    for (start, data) in fetch(tx, asset_id, span, None).await? {
        for (hours, stats) in signals.iter_mut().zip(decode_stats(&data)) {
            let (Some(hours), stats) = (hours, stats?) else { continue };
            let [min, mean, max] = stats.min_mean_max();
            hours.extend((stats.count > 0).then_some(SignalHour { start, min, mean, max, count: stats.count }));
        }
    }
    let named = names.iter().zip(signals).filter_map(|(name, hours)| Some((name.clone(), hours?)));
    Ok(named.filter(|(_, hours)| !hours.is_empty()).collect())
}
