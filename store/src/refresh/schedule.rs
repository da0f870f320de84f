//! When each asset is refreshed in the background.

use std::sync::atomic::Ordering;
use std::time::Duration;

use airfleet_analytics::calendar::Bucket;
use airfleet_telemetry::{HOUR, MINUTE, SECOND, Time};
use tokio::time::sleep;
use tokio_util::sync::CancellationToken;

use super::Subject;
use crate::{Result, Store, now};

/// An hour is sealed this long after its end, by when its last batches have usually come.
const GRACE: i64 = 2 * MINUTE;
/// Ordinary samples wait this long for each asset in the database, which keeps the work per second level.
const WAIT_PER_ASSET: i64 = 100;
const RETRY_AFTER: i64 = 5 * MINUTE;
const IDLE: Duration = Duration::from_millis(250);
const TIDY_EVERY: Duration = Duration::from_secs(60);
const ROUNDS_PER_EXPIRY: u64 = 6 * 60;

/// Samples from before this are sealed into blocks.
pub(crate) fn seal_before(now: Time) -> Time {
    (now - GRACE).floor(HOUR)
}

/// How soon new samples call for a refresh.
pub(crate) enum Urgency {
    /// Ahead of all others: a fault has come or gone.
    Now,
    /// They are an asset's first, or may change a service's status.
    Soon,
    /// They are for an hour that has ended. The wait gathers the batches of a backlog.
    Late,
    InTurn,
}

impl Store {
    pub(crate) fn refresh_time(&self, urgency: Urgency, now: Time) -> Time {
        match urgency {
            Urgency::Now => Time::MIN,
            Urgency::Soon => now + SECOND,
            Urgency::Late => now + (self.turn() / 10).clamp(SECOND, 15 * MINUTE),
            Urgency::InTurn => now + self.turn().clamp(SECOND, HOUR),
        }
    }

    /// With no new samples: when the open hour can be sealed, or the site's date changes.
    pub(super) fn next_refresh(&self, asset: &Subject, open_from: Option<Time>, dated: bool, now: Time) -> Time {
        let seal = open_from.map(|from| from.floor(HOUR) + HOUR + GRACE);
        let midnight = dated.then(|| Bucket::Day.next(now, &asset.zone()));
        // A whole fleet's hour ends at once, so each asset takes its own place in the time after.
        let place = asset.id.wrapping_mul(7_919_993).rem_euclid(self.turn().clamp(1, 50 * MINUTE));
        seal.into_iter().chain(midnight).min().map_or(Time::MAX, |at| at + place)
    }

    fn turn(&self) -> i64 {
        self.fleet_size.load(Ordering::Relaxed) * WAIT_PER_ASSET
    }

    /// Refreshes assets as they fall due, until stopped. Any number of these may run, in any processes.
    pub async fn keep_fresh(self, stop: CancellationToken) {
        while !stop.is_cancelled() {
            if report(self.refresh_next().await) != Some(true) {
                stop.run_until_cancelled(sleep(IDLE)).await;
            }
        }
    }

    /// Deletes what is past its limits, until stopped: what was kept aside, and samples past the retention period.
    pub async fn keep_tidy(self, stop: CancellationToken) {
        let tidy = async {
            for round in 0u64.. {
                if round % ROUNDS_PER_EXPIRY == 0 {
                    report(self.expire_samples().await);
                }
                report(self.trim_rejected().await);
                sleep(TIDY_EVERY).await;
            }
        };
        stop.run_until_cancelled(tidy).await;
    }

    /// Refreshes the asset that has waited longest. Gives `false` if none is due.
    pub async fn refresh_next(&self) -> Result<bool> {
        let mut tx = self.begin_refresh().await?;
        let due: Option<(i64, Time)> = sqlx::query_as(
            "SELECT asset_id, refresh_at FROM asset_latest l JOIN asset_figures f USING (asset_id)
             WHERE refresh_at <= $1 ORDER BY refresh_at LIMIT 1 FOR UPDATE OF f SKIP LOCKED",
        )
        .bind(now())
        .fetch_optional(&mut *tx)
        .await?;
        if due.is_none_or(|(_, due_at)| due_at > Time::MIN) {
            metrics::gauge!("airfleet_refresh_lag_seconds")
                .set(due.map_or(0.0, |(_, due_at)| (now() - due_at) as f64 / 1e3));
        }
        let Some((asset_id, _)) = due else { return Ok(false) };
        match self.refresh_locked(tx, asset_id).await {
            // One asset that cannot be refreshed must not keep the others waiting.
            Err(error) if !error.is_temporary() => {
                tracing::error!(asset_id, "an asset could not be refreshed: {error}");
                metrics::counter!("airfleet_refresh_failures_total").increment(1);
                let sql = "UPDATE asset_latest SET refresh_at = $2 WHERE asset_id = $1";
                sqlx::query(sql).bind(asset_id).bind(now() + RETRY_AFTER).execute(&self.pool).await?;
            }
            done => done?,
        }
        Ok(true)
    }

    /// The ids of all assets, for [`Store::rebuild`].
    pub async fn all_assets(&self) -> Result<Vec<i64>> {
        Ok(sqlx::query_scalar("SELECT id FROM assets ORDER BY id").fetch_all(&self.pool).await?)
    }

    /// Works out all of an asset's derived data again from its samples. Readers see the old until the new is whole.
    pub async fn rebuild(&self, asset_id: i64) -> Result<()> {
        let mut tx = self.pool.begin().await?;
        super::request_replay(&mut tx, asset_id, Time::MIN).await?;
        tx.commit().await?;
        self.refresh(asset_id).await
    }
}

/// An outage is logged once, by whoever watches the database.
fn report<T>(outcome: Result<T>) -> Option<T> {
    if let Some(error) = outcome.as_ref().err().filter(|error| !error.is_temporary()) {
        tracing::error!("background work failed: {error}");
    }
    outcome.ok()
}
