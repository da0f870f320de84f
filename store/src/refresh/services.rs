//! Works out an asset's rows of the due list.

use std::collections::{BTreeMap, BTreeSet};

use airfleet_analytics::{Basis, Cycle, Due, Outlook, Reading, ServiceStatus, Standing};
use airfleet_telemetry::{Key, Time, signals};
use serde::Serialize;
use sqlx::types::Json;
use sqlx::{FromRow, PgConnection};

use super::Subject;
use crate::plans::AssetPlan;
use crate::services::{Source, Urgency};
use crate::timelines::{self, Wanted};
use crate::{Date, Result};

pub(super) struct Summary {
    pub next: Option<Row>,
    /// No sample before this can change a status by its hours.
    pub steady_until: Time,
}

/// A row of `services`.
#[derive(Clone, Serialize)]
pub(super) struct Row {
    pub key: String,
    name: String,
    source: Source,
    every_hours: Option<f64>,
    last_done_at: Option<Time>,
    cycle: i32,
    pub urgency: i64,
    #[serde(flatten)]
    pub due: Due,
}

#[derive(FromRow)]
struct Done {
    service: Key,
    done_at: Time,
    run_hours: Option<f64>,
    loaded_hours: Option<f64>,
}

#[derive(FromRow)]
struct Before {
    key: String,
    status: ServiceStatus,
    last_done_at: Option<Time>,
    cycle: i32,
}

pub(super) async fn update(tx: &mut PgConnection, asset: &Subject, standing: &Standing, now: Time) -> Result<Summary> {
    let plans: Vec<AssetPlan> =
        sqlx::query_as("SELECT * FROM service_plans WHERE asset_id = $1").bind(asset.id).fetch_all(&mut *tx).await?;
    let mut rows: Vec<Row> = Vec::new();
    if !plans.is_empty() || !standing.countdowns.is_empty() {
        let cycles = cycles(tx, asset.id, &plans, standing).await?;
        let instants = Outlook::instants(standing, &cycles).into_iter().chain([Time::MAX]);
        let timeline =
            timelines::load_one(tx, Wanted::at(asset.id, &asset.signals, asset.max_gap(), instants).throughout())
                .await?;
        let zone = asset.zone();
        let outlook = Outlook::new(&timeline, standing, now, &zone);
        for (key, countdown) in &standing.countdowns {
            let due = outlook.countdown(countdown, asset.info.lockout_hours);
            rows.push(Row::new(key, controller_name(key), Source::Controller, None, countdown.reset_at, due));
        }
        for (AssetPlan { plan, .. }, cycle) in plans.iter().zip(&cycles) {
            rows.push(Row::new(
                &plan.key,
                plan.name.clone(),
                Source::Plan,
                plan.every_hours,
                Some(cycle.done_at),
                outlook.plan(cycle),
            ));
        }
    }
    let steady_for = rows.iter().filter_map(|row| row.due.steady_for()).min();
    // Where a plan and a countdown share a key, the more pressing stands.
    rows.sort_by_key(|row| row.urgency);
    let mut keys = BTreeSet::new();
    rows.retain(|row| keys.insert(row.key.clone()));
    write(tx, asset, &mut rows).await?;
    let steady_until =
        steady_for.map_or(Time::MAX, |steady| standing.known.map_or(Time::MIN, |(_, last)| last + steady));
    Ok(Summary { next: rows.into_iter().next(), steady_until })
}

impl Row {
    fn new(
        key: &str,
        name: String,
        source: Source,
        every_hours: Option<f64>,
        last_done_at: Option<Time>,
        due: Due,
    ) -> Self {
        let urgency = Urgency::of(due.status, due.due_date.map(Date), due.remaining_hours);
        Self { key: key.to_owned(), name, source, every_hours, last_done_at, cycle: 0, urgency, due }
    }

    /// Late samples or a corrected record may move the last service without there having been another.
    fn follows(&mut self, before: &Before, before_as_of: Option<Time>) {
        let relieved = self.due.status == ServiceStatus::Ok || self.due.status < before.status;
        let done_again = self.last_done_at != before.last_done_at
            && (relieved || self.last_done_at > before_as_of.max(before.last_done_at));
        self.cycle = before.cycle + i32::from(done_again);
    }
}

/// "Service A" for `a`, and "Oil filter" for `oil_filter`.
fn controller_name(key: &str) -> String {
    let (first, rest) = key.split_at(1);
    let prefix = if rest.is_empty() { "Service " } else { "" };
    format!("{prefix}{}{}", first.to_uppercase(), rest.replace('_', " "))
}

/// Each plan since the last time that it, or a service that covers it, was done.
async fn cycles(tx: &mut PgConnection, asset_id: i64, plans: &[AssetPlan], standing: &Standing) -> Result<Vec<Cycle>> {
    if plans.is_empty() {
        return Ok(Vec::new());
    }
    let sql = "SELECT DISTINCT ON (service) * FROM service_history WHERE asset_id = $1 ORDER BY service, done_at DESC, run_hours";
    let done: Vec<Done> = sqlx::query_as(sql).bind(asset_id).fetch_all(&mut *tx).await?;
    let sql = "SELECT code, started_at, meter_at, meter_hours FROM events WHERE asset_id = $1 AND kind = 'meter_change' ORDER BY started_at";
    let changes: Vec<(String, Time, Time, f64)> = sqlx::query_as(sql).bind(asset_id).fetch_all(tx).await?;

    let cycle = |own: &AssetPlan| {
        let (plan, covering) = (&own.plan, covering(&own.plan.key, plans));
        let loaded = plan.basis == Basis::Loaded;
        let records = done.iter().filter(|done| covering.contains(&done.service));
        let records = records.map(|done| (done.done_at, if loaded { done.loaded_hours } else { done.run_hours }));
        let (done_at, hours) = records
            .fold((own.last_done_at, own.last_done_hours), |last, next| if next.0 >= last.0 { next } else { last });

        let (signal, present) = if loaded {
            (signals::LOADED_HOURS, standing.loaded_meter)
        } else {
            (signals::RUN_HOURS, standing.run_meter)
        };
        let replaced = changes.iter().find(|(code, changed_at, ..)| code == signal && *changed_at > done_at);
        let same_meter = present
            .and_then(|now| replaced.map_or(Some(now), |&(.., at, hours)| Reading::new(at, hours, now.weighted)));
        Cycle {
            every_hours: plan.every_hours,
            basis: plan.basis,
            every_months: plan.every_months,
            done_at,
            meter: hours.zip(same_meter),
        }
    };
    Ok(plans.iter().map(cycle).collect())
}

/// The service itself, and each that covers it, directly or through another.
fn covering<'a>(key: &'a Key, plans: &'a [AssetPlan]) -> BTreeSet<&'a Key> {
    let (mut found, mut unvisited) = (BTreeSet::from([key]), vec![key]);
    while let Some(covered) = unvisited.pop() {
        let larger = plans.iter().filter(|own| own.plan.covers.contains(covered)).map(|own| &own.plan.key);
        unvisited.extend(larger.filter(|key| found.insert(key)));
    }
    found
}

async fn write(tx: &mut PgConnection, asset: &Subject, rows: &mut [Row]) -> Result<()> {
    let sql = "DELETE FROM services WHERE asset_id = $1 RETURNING key, status, last_done_at, cycle";
    let before: Vec<Before> = sqlx::query_as(sql).bind(asset.id).fetch_all(&mut *tx).await?;
    let before: BTreeMap<&str, &Before> = before.iter().map(|before| (&*before.key, before)).collect();
    for row in rows.iter_mut() {
        before.get(&*row.key).into_iter().for_each(|before| row.follows(before, asset.as_of));
    }
    if !rows.is_empty() {
        let sql = "INSERT INTO services SELECT n.* FROM jsonb_array_elements($2) new,
                   jsonb_populate_record(NULL::services, new || $1) n";
        let owner = serde_json::json!({"asset_id": asset.id, "organization_id": asset.organization_id});
        sqlx::query(sql).bind(owner).bind(Json(rows)).execute(tx).await?;
    }
    Ok(())
}
