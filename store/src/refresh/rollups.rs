//! Writes what a replay works out.

use airfleet_analytics::{Event, Fill, Output, Replay, UsageHour};
use airfleet_telemetry::{Row, Time};
use sqlx::PgConnection;

use super::Subject;
use crate::{Result, codec};

/// Rows that wait to be written.
#[derive(Default)]
pub(super) struct Rollups {
    pub output: Output,
    signal_hours: Vec<(Time, Vec<u8>)>,
    checkpoints: Vec<(Time, Vec<u8>)>,
}

impl Rollups {
    pub fn signals(&mut self, hour: Time, rows: &[Row]) {
        self.signal_hours.extend(codec::encode_stats(rows).map(|stats| (hour, stats)));
    }

    pub fn checkpoint(&mut self, at: Time, replay: &Replay) {
        let json = serde_json::to_vec(replay).expect("a replay is plain data");
        self.checkpoints.extend(zstd::bulk::compress(&json, 3).ok().map(|state| (at, state)));
    }

    pub fn is_large(&self) -> bool {
        let Output { hours, fills, events } = &self.output;
        hours.len() + fills.len() + events.len() + self.signal_hours.len() + self.checkpoints.len() > 2000
    }

    pub async fn write(self, tx: &mut PgConnection, asset: &Subject) -> Result<()> {
        write_hours(tx, asset.id, &self.output.hours).await?;
        write_fills(tx, asset.id, &self.output.fills).await?;
        write_events(tx, asset, &self.output.events).await?;
        write_signals(tx, asset.id, self.signal_hours).await?;
        write_checkpoints(tx, asset.id, self.checkpoints).await
    }
}

async fn write_hours(tx: &mut PgConnection, asset_id: i64, hours: &[UsageHour]) -> Result<()> {
    if hours.is_empty() {
        return Ok(());
    }
    sqlx::query(
        "INSERT INTO usage_hours
         SELECT $1, hour, ($3::bigint[])[6 * n - 5 : 6 * n], ($4::int[])[24 * n - 23 : 24 * n]
         FROM unnest($2::timestamptz[]) WITH ORDINALITY h (hour, n)",
    )
    .bind(asset_id)
    .bind(hours.iter().map(|row| row.hour).collect::<Vec<_>>())
    .bind(hours.iter().flat_map(|row| <[i64; 6]>::from(row.before)).collect::<Vec<_>>())
    .bind(
        hours
            .iter()
            .flat_map(|row| row.quarters)
            .flat_map(<[i64; 6]>::from)
            .map(|amount| amount as i32)
            .collect::<Vec<_>>(),
    )
    .execute(tx)
    .await?;
    Ok(())
}

async fn write_fills(tx: &mut PgConnection, asset_id: i64, fills: &[Fill]) -> Result<()> {
    if fills.is_empty() {
        return Ok(());
    }
    let hours = |field: fn(&Fill) -> f64| fills.iter().map(field).collect::<Vec<_>>();
    sqlx::query(
        "INSERT INTO usage_fills
         SELECT $1, * FROM unnest($2::timestamptz[], $3::timestamptz[], $4::float8[], $5::float8[], $6::float8[], $7::float8[])",
    )
    .bind(asset_id)
    .bind(fills.iter().map(|fill| fill.start).collect::<Vec<_>>())
    .bind(fills.iter().map(|fill| fill.end).collect::<Vec<_>>())
    .bind(hours(|fill| fill.run_hours))
    .bind(hours(|fill| fill.loaded_hours))
    .bind(hours(|fill| fill.unloaded_hours))
    .bind(hours(|fill| fill.weighted_hours))
    .execute(tx)
    .await?;
    Ok(())
}

async fn write_events(tx: &mut PgConnection, asset: &Subject, events: &[Event]) -> Result<()> {
    if events.is_empty() {
        return Ok(());
    }
    let times = |field: fn(&Event) -> Option<Time>| events.iter().map(field).collect::<Vec<_>>();
    sqlx::query(
        "INSERT INTO events (asset_id, organization_id, kind, code, severity, text, started_at, ended_at, settled_at, meter_at, meter_hours)
         SELECT $1, $2, * FROM unnest($3::text[], $4::text[], $5::text[], $6::text[], $7::timestamptz[], $8::timestamptz[],
                                      $9::timestamptz[], $10::timestamptz[], $11::float8[])
         ON CONFLICT DO NOTHING",
    )
    .bind(asset.id)
    .bind(asset.organization_id)
    .bind(events.iter().map(|event| event.kind).collect::<Vec<_>>())
    .bind(events.iter().map(|event| &*event.code).collect::<Vec<_>>())
    .bind(events.iter().map(|event| event.severity).collect::<Vec<_>>())
    .bind(events.iter().map(|event| &*event.text).collect::<Vec<_>>())
    .bind(times(|event| Some(event.started_at)))
    .bind(times(|event| event.ended_at))
    .bind(times(|event| Some(event.settled_at)))
    .bind(times(|event| event.meter.map(|reading| reading.time)))
    .bind(events.iter().map(|event| event.meter.map(|reading| reading.hours())).collect::<Vec<_>>())
    .execute(tx)
    .await?;
    Ok(())
}

async fn write_signals(tx: &mut PgConnection, asset_id: i64, hours: Vec<(Time, Vec<u8>)>) -> Result<()> {
    if hours.is_empty() {
        return Ok(());
    }
    let (hours, stats): (Vec<Time>, Vec<Vec<u8>>) = hours.into_iter().unzip();
    let sql = "INSERT INTO signal_hours SELECT $1, * FROM unnest($2::timestamptz[], $3::bytea[])
               ON CONFLICT (asset_id, hour) DO UPDATE SET stats = excluded.stats";
    sqlx::query(sql).bind(asset_id).bind(hours).bind(stats).execute(tx).await?;
    Ok(())
}

/// A day keeps only its first checkpoint once there is a newer one in it.
async fn write_checkpoints(tx: &mut PgConnection, asset_id: i64, checkpoints: Vec<(Time, Vec<u8>)>) -> Result<()> {
    let (times, states): (Vec<Time>, Vec<Vec<u8>>) = checkpoints.into_iter().unzip();
    let Some(&first) = times.first() else { return Ok(()) };
    sqlx::query(
        "WITH passed AS (DELETE FROM checkpoints WHERE asset_id = $1 AND at > $4 AND at < $5)
         INSERT INTO checkpoints SELECT $1, * FROM unnest($2::timestamptz[], $3::bytea[])",
    )
    .bind(asset_id)
    .bind(&times)
    .bind(states)
    .bind((first - 1).floor(airfleet_telemetry::DAY))
    .bind(first)
    .execute(tx)
    .await?;
    Ok(())
}
