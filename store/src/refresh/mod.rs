//! Brings an asset's derived data up to date with its samples and settings, in one transaction.
//!
//! Locks are taken in one order everywhere: `asset_figures`, then `asset_latest` by id, then `assets`. A refresh
//! holds the first throughout and takes the second only to commit, so it never holds up ingest.

mod expire;
mod replay;
mod rollups;
mod schedule;
mod seal;
mod services;

use airfleet_telemetry::{Info, SECOND, Time};
use jiff::tz::TimeZone;
use sqlx::types::Json;
use sqlx::{FromRow, PgConnection};

pub(crate) use self::schedule::{Urgency, seal_before};
use crate::audit::Tx;
use crate::{Result, Store, alerts, now, rules, sites};

/// The asset that is being refreshed.
#[derive(FromRow)]
struct Subject {
    id: i64,
    organization_id: i64,
    signals: Vec<String>,
    max_gap_seconds: i32,
    info: Json<Info>,
    time_zone: Option<String>,
    revision: i64,
    last_seen: Option<Time>,
    expired_before: Time,
    replay_from: Option<Time>,
    /// The newest sample of the refresh before.
    as_of: Option<Time>,
    stale: bool,
}

impl Subject {
    fn max_gap(&self) -> i64 {
        i64::from(self.max_gap_seconds) * SECOND
    }

    fn zone(&self) -> TimeZone {
        sites::zone(self.time_zone.as_deref())
    }
}

impl Store {
    /// Waits for a refresh that is under way, and then does one if it is still needed.
    pub(crate) async fn refresh(&self, asset_id: i64) -> Result<()> {
        let mut tx = self.begin_refresh().await?;
        lock(&mut tx, asset_id).await?;
        self.refresh_locked(tx, asset_id).await
    }

    /// A refresh that a crash loses is simply done again, so its commit need not wait for the disk.
    async fn begin_refresh(&self) -> Result<Tx> {
        Ok(self.pool.begin_with("BEGIN; SET LOCAL synchronous_commit = off").await?)
    }

    async fn refresh_locked(&self, mut tx: Tx, asset_id: i64) -> Result<()> {
        let now = now();
        let asset: Subject = sqlx::query_as(
            "SELECT a.id, a.organization_id, signals, max_gap_seconds, info, time_zone, l.revision, last_seen, expired_before, replay_from, as_of,
                    l.revision <> f.revision OR l.refresh_at <= $2 AS stale
             FROM assets a JOIN asset_latest l ON l.asset_id = a.id JOIN asset_figures f ON f.asset_id = a.id
             LEFT JOIN sites s ON s.id = a.site_id WHERE a.id = $1",
        )
        .bind(asset_id)
        .bind(now)
        .fetch_one(&mut *tx)
        .await?;
        if !asset.stale {
            return Ok(());
        }
        let sealed = seal::seal(&mut tx, &asset, seal_before(now)).await?;
        let open_from = sealed.open.first().map(|row| row.time);
        let rules = rules::for_replay(&mut tx, asset.organization_id, asset.id).await?;
        let standing = replay::replay(&mut tx, &asset, &rules, sealed).await?;
        crate::controller::recover_faults(&mut tx, asset.id, asset.max_gap()).await?;
        let summary = services::update(&mut tx, &asset, &standing, now).await?;
        alerts::request_checks(&mut tx, &[asset.id]).await?;

        let watched = rules.iter().any(|rule| rule.in_force.end == Time::MAX);
        let watch_from = if watched { Time::MIN } else { summary.steady_until };
        sqlx::query(
            "WITH figures AS (
                 UPDATE asset_figures SET revision = $2, replay_from = NULL, as_of = $3, run_hours = $4, loaded_hours = $5,
                                          next_service = $6, service_status = $7, urgency = $8 WHERE asset_id = $1)
             UPDATE asset_latest SET watch_from = $9, refresh_at = CASE WHEN revision = $2 THEN $10 ELSE $11 END WHERE asset_id = $1",
        )
        .bind(asset.id)
        .bind(asset.revision)
        .bind(asset.last_seen)
        .bind(standing.run_meter.map(|reading| reading.hours()))
        .bind(standing.loaded_meter.map(|reading| reading.hours()))
        .bind(summary.next.as_ref().map(|next| &next.key))
        .bind(summary.next.as_ref().map(|next| next.due.status))
        .bind(summary.next.as_ref().map(|next| next.urgency))
        .bind(watch_from)
        .bind(self.next_refresh(&asset, open_from, summary.next.is_some(), now))
        .bind(self.refresh_time(Urgency::Soon, now))
        .execute(&mut *tx)
        .await?;
        tx.commit().await?;
        metrics::counter!("airfleet_refreshes_total").increment(1);
        Ok(())
    }
}

/// Keeps refreshes of the asset out until the transaction ends.
pub(crate) async fn lock(tx: &mut PgConnection, asset_id: i64) -> Result<()> {
    sqlx::query("SELECT FROM asset_figures WHERE asset_id = $1 FOR UPDATE").bind(asset_id).execute(tx).await?;
    Ok(())
}

/// Says that something these assets' figures depend on changes in this transaction. It also locks them against ingest.
pub(crate) async fn request(tx: &mut PgConnection, asset_ids: &[i64]) -> Result<()> {
    let sql = "UPDATE asset_latest SET revision = revision + 1, refresh_at = least(refresh_at, $2)
               WHERE asset_id IN (SELECT asset_id FROM asset_latest WHERE asset_id = ANY($1) ORDER BY asset_id FOR UPDATE)";
    sqlx::query(sql).bind(asset_ids).bind(now()).execute(tx).await?;
    Ok(())
}

/// As [`request`], for a change that alters what the samples from some time on mean.
pub(crate) async fn request_replay(tx: &mut PgConnection, asset_id: i64, from: Time) -> Result<()> {
    let sql = "UPDATE asset_figures SET replay_from = least(replay_from, $2) WHERE asset_id = $1";
    sqlx::query(sql).bind(asset_id).bind(from).execute(&mut *tx).await?;
    request(tx, &[asset_id]).await
}
