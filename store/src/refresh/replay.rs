//! Replays an asset's samples from the last checkpoint before the earliest change.

use std::ops::Range;

use airfleet_analytics::{Output, Replay, Setup, SignalRule, Standing};
use airfleet_telemetry::{DAY, HOUR, Time};
use sqlx::PgConnection;

use super::Subject;
use super::rollups::Rollups;
use super::seal::Sealed;
use crate::assets::AssetRef;
use crate::codec::Damaged;
use crate::scan::Scan;
use crate::{Result, Store};

pub(super) async fn replay(
    tx: &mut PgConnection,
    asset: &Subject,
    rules: &[SignalRule],
    sealed: Sealed,
) -> Result<Standing> {
    let Sealed { before: sealed_before, mut changed, open } = sealed;
    changed.extend(open.iter().map(|row| row.time.floor(HOUR)));
    let redo_from = asset.replay_from.map_or(Time::MAX, |from| from.floor(HOUR).max(asset.expired_before));
    let (resumed_at, mut replay) =
        resume(tx, asset.id, changed.first().map_or(redo_from, |first| redo_from.min(*first))).await?;
    if resumed_at < asset.expired_before {
        return Err(Damaged::Checkpoint.into());
    }
    forget(tx, asset.id, resumed_at, &replay, redo_from).await?;

    let setup = Setup::new(&asset.signals, asset.max_gap(), rules);
    let (mut scan, mut rollups) = (Scan::with_loose(asset.id, resumed_at..Time::MAX, open), Rollups::default());
    // The end of the last sealed hour that has been replayed since the last checkpoint.
    let mut unsaved: Option<Time> = None;
    while let Some((hour, rows)) = scan.next(tx).await? {
        if let Some(end) = unsaved.take_if(|end| *end <= hour.floor(DAY) || hour >= sealed_before) {
            rollups.checkpoint(if end <= hour.floor(DAY) { end.ceil(DAY) } else { end }, &replay);
        }
        rows.iter().for_each(|row| replay.push(row, &setup, &mut rollups.output));
        if hour >= redo_from || changed.contains(&hour) {
            rollups.signals(hour, &rows);
        }
        unsaved = (hour < sealed_before).then_some(hour + HOUR);
        if rollups.is_large() {
            std::mem::take(&mut rollups).write(tx, asset).await?;
        }
        tokio::task::consume_budget().await;
    }
    if let Some(end) = unsaved {
        rollups.checkpoint(end, &replay);
    }
    let standing = replay.finish(&setup, &mut rollups.output);
    rollups.write(tx, asset).await?;
    Ok(standing)
}

/// The newest checkpoint at or before a time. One that this release cannot read means starting from the beginning.
async fn resume(tx: &mut PgConnection, asset_id: i64, by: Time) -> Result<(Time, Replay)> {
    let sql = "SELECT at, state FROM checkpoints WHERE asset_id = $1 AND at <= $2 ORDER BY at DESC LIMIT 1";
    let saved: Option<(Time, Vec<u8>)> = sqlx::query_as(sql).bind(asset_id).bind(by).fetch_optional(tx).await?;
    let read =
        |(at, state): (Time, Vec<u8>)| Some((at, serde_json::from_slice(&zstd::decode_all(&*state).ok()?).ok()?));
    Ok(saved.and_then(read).unwrap_or((Time::MIN, Replay::default())))
}

/// Deletes all that the replay is about to write again.
async fn forget(
    tx: &mut PgConnection,
    asset_id: i64,
    resumed_at: Time,
    replay: &Replay,
    signals_from: Time,
) -> Result<()> {
    sqlx::query(
        "WITH c AS (DELETE FROM checkpoints WHERE asset_id = $1 AND at > $2),
              h AS (DELETE FROM usage_hours WHERE asset_id = $1 AND hour >= $3),
              f AS (DELETE FROM usage_fills WHERE asset_id = $1 AND ended_at > $4)
         DELETE FROM signal_hours WHERE asset_id = $1 AND hour >= $5",
    )
    .bind(asset_id)
    .bind(resumed_at)
    .bind(replay.open_hour())
    .bind(replay.open_fills())
    .bind(signals_from)
    .execute(&mut *tx)
    .await?;
    // Apart from the others, because on Citus this table is not distributed.
    sqlx::query("DELETE FROM events WHERE asset_id = $1 AND settled_at >= $2")
        .bind(asset_id)
        .bind(resumed_at)
        .execute(tx)
        .await?;
    Ok(())
}

impl Store {
    /// Where the machine stood just after a time, by its samples up to then.
    pub(crate) async fn standing_at(&self, asset: &AssetRef, time: Time) -> Result<Standing> {
        let mut tx = self.snapshot().await?;
        let (resumed_at, mut replay) = resume(&mut tx, asset.id, time).await?;
        let (setup, mut output) = (Setup::new(&asset.signals, asset.max_gap, &[]), Output::default());
        let mut scan = Scan::open(&mut tx, asset.id, resumed_at..time + 1).await?;
        while let Some((_, rows)) = scan.next(&mut tx).await? {
            rows.iter().for_each(|row| replay.push(row, &setup, &mut output));
        }
        Ok(replay.finish(&setup, &mut output))
    }

    /// Where the machine stood at the end of each hour of `span` in which its run meter was read.
    pub(crate) async fn standing_each_hour(&self, asset: &AssetRef, span: Range<Time>) -> Result<Vec<Standing>> {
        let mut tx = self.snapshot().await?;
        let (resumed_at, mut replay) = resume(&mut tx, asset.id, span.start.max(asset.expired_before)).await?;
        let (setup, mut standings) = (Setup::new(&asset.signals, asset.max_gap, &[]), Vec::new());
        let mut scan = Scan::open(&mut tx, asset.id, resumed_at..span.end).await?;
        while let Some((hour, rows)) = scan.next(&mut tx).await? {
            let mut output = Output::default();
            rows.iter().for_each(|row| replay.push(row, &setup, &mut output));
            let standing = replay.clone().finish(&setup, &mut output);
            if standing.run_meter.is_some_and(|reading| reading.time >= hour.max(span.start)) {
                standings.push(standing);
            }
        }
        Ok(standings)
    }
}
