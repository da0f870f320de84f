//! Registers the simulated fleet, as its owner would: sites, gateways, nameplates and plans.

use airfleet_simulator::demo::{Asset, Fleet, HISTORY, Site};
use airfleet_simulator::{Drive, Model};
use airfleet_store::{Actor, Error, Paging, Store, from_json, now};
use airfleet_telemetry::{DAY, Time};
use anyhow::ensure;
use serde_json::json;

const SEED: u64 = 1;

/// What an earlier run registered is left as it is, with any changes made since.
pub(super) async fn register(store: &Store, operator: &Actor) -> anyhow::Result<Vec<Site>> {
    let gateways = store.gateways(operator, &Paging::default()).await?.items;
    let sites = Fleet::new(SEED, now())?.sites;
    let is_new = gateways.is_empty() && store.fleet_summary(operator, None).await?.assets == 0;
    let is_ours = gateways.iter().any(|gateway| *gateway.key == *sites[0].gateway);
    ensure!(
        is_new || is_ours,
        "this database has a fleet of its own, so the demo will not add to it: unset DATABASE_URL, or choose another --data-dir"
    );

    for site in &sites {
        unless_there(store.create_site(operator, &from_json(site_fields(site))?).await)?;
        unless_there(
            store.create_gateway(operator, &from_json(json!({"key": site.gateway, "site": site.key}))?).await,
        )?;
    }
    // The fleet's story is dated from its first run, so that a later one finds the same machines.
    let first_run = store.gateway(operator, sites[0].gateway).await?.created_at;
    for site in &sites {
        for asset in &site.assets {
            unless_there(store.create_asset(operator, &from_json(asset_fields(site, asset))?).await)?;
        }
    }
    plan(store, operator, &sites, first_run).await?;
    Ok(Fleet::new(SEED, first_run - HISTORY)?.sites)
}

fn site_fields(site: &Site) -> serde_json::Value {
    let (shifts, clock) = (site.shifts, |hour: u8| format!("{hour:02}:00"));
    let days = &["mon", "tue", "wed", "thu", "fri", "sat", "sun"][..shifts.days_a_week.into()];
    json!({
        "key": site.key, "name": site.name, "time_zone": site.time_zone,
        "working_hours": {"days": days, "start": clock(shifts.from_hour), "end": clock(shifts.to_hour)},
        "currency": site.currency, "tariff_per_kwh": site.tariff_per_kwh, "fuel_price_per_l": site.fuel_price_per_l,
    })
}

fn asset_fields(site: &Site, asset: &Asset) -> serde_json::Value {
    let rating = asset.rating;
    json!({
        "key": asset.key, "name": asset.name, "site": site.key, "gateway": site.gateway,
        "drive": rating.map(|it| if it.drive == Drive::Diesel { "diesel" } else { "electric" }),
        "variable_speed": rating.map(|it| it.drive == Drive::VariableSpeed),
        "rated_kw": rating.map(|it| it.kw),
        "loaded_fuel_l_h": rating.and_then(|it| it.fuel_l_h),
        "tank_l": rating.and_then(|it| it.tank_l),
    })
}

/// An Elektronikon has no countdowns, so its due dates come from plans.
async fn plan(store: &Store, operator: &Actor, sites: &[Site], first_run: Time) -> anyhow::Result<()> {
    let plans = json!([
        {"key": "filters", "name": "Oil and air filters", "every_hours": 2000, "every_months": 6},
        {"key": "overhaul", "name": "Oil, separator and valves", "every_hours": 8000, "every_months": 24, "covers": ["filters"]},
    ]);
    let template = from_json(json!({"key": "electric-screw", "name": "Electric screw compressor", "plans": plans}))?;
    if !unless_there(store.create_template(operator, &template).await)? {
        return Ok(());
    }
    let machines =
        sites.iter().flat_map(|site| &site.assets).filter(|asset| matches!(asset.model, Model::Elektronikon(_)));
    for (days_ago, asset) in (20..).step_by(12).zip(machines) {
        let application = from_json(json!({"assets": [asset.key], "last_done_at": first_run - days_ago * DAY}))?;
        store.apply_template(operator, &template.key, &application).await?;
    }
    Ok(())
}

/// Whether it was created, as against being there already.
fn unless_there<T>(created: Result<T, Error>) -> Result<bool, Error> {
    match created {
        Err(Error::Conflict { .. }) => Ok(false),
        created => created.map(|_| true),
    }
}
