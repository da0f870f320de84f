//! Stores the fleet's past, through the same commit as a gateway's batches.

use airfleet_simulator::demo::{Asset, Site};
use airfleet_store::intake::{Arrival, Content};
use airfleet_store::{Actor, Error, Store, now};
use airfleet_telemetry::{DAY, Received, ReceivedEntry, Row, Time, Value, position};
use futures_util::{StreamExt, TryStreamExt, stream};
use indicatif::{ProgressBar, ProgressStyle};
use tokio::task::block_in_place;

const ASSETS_AT_ONCE: usize = 3;

/// Each asset gets what it lacks of the last `days`.
pub(super) async fn load(
    store: &Store,
    operator: &Actor,
    mut sites: Vec<Site>,
    days: u16,
) -> anyhow::Result<Vec<Site>> {
    let assets: Vec<_> = sites
        .iter_mut()
        .enumerate()
        .flat_map(|(at, site)| site.assets.drain(..).map(move |asset| (at, asset)))
        .collect();
    let style = ProgressStyle::with_template("Simulating history {wide_bar} {pos}/{len} assets")?;
    let (bar, earliest) = (ProgressBar::new(assets.len() as u64).with_style(style), now() - i64::from(days) * DAY);
    let loads = stream::iter(assets).map(|(at, mut asset)| {
        let (store, operator, gateway) = (store.clone(), operator.clone(), sites[at].gateway);
        tokio::spawn(
            async move { load_asset(&store, &operator, gateway, &mut asset, earliest).await.map(|()| (at, asset)) },
        )
    });
    let loaded = loads.buffered(ASSETS_AT_ONCE).inspect(|_| bar.inc(1)).map(|joined| joined?);
    for (at, asset) in loaded.try_collect::<Vec<_>>().await? {
        sites[at].assets.push(asset);
    }
    bar.finish_and_clear();
    Ok(sites)
}

async fn load_asset(
    store: &Store,
    operator: &Actor,
    gateway: &str,
    asset: &mut Asset,
    earliest: Time,
) -> anyhow::Result<()> {
    let last_seen = match store.asset(operator, asset.key).await {
        Err(Error::NotFound(_)) => None,
        found => store.describe(operator, &found?).await?.last_seen,
    };
    let entry = block_in_place(|| simulate(asset, earliest.max(last_seen.unwrap_or(Time::MIN))))?;
    let content = Content::Batch(Received { entries: vec![entry], ..Received::default() });
    store.commit(&[Arrival { gateway: gateway.parse()?, content }]).await?;
    // Asking for it brings its figures up to date.
    store.asset(operator, asset.key).await?;
    Ok(())
}

fn simulate(asset: &mut Asset, after: Time) -> anyhow::Result<ReceivedEntry> {
    let (key, model, info) = (asset.key.parse()?, Some(asset.model.name().into()), asset.info());
    let (mut signals, weighted_meters) = (Vec::<String>::new(), info.weighted_meters == Some(true));
    let rows = asset.history(after, now()).map(|sample| {
        let mut number = |name: String| {
            position(&signals, &name).unwrap_or_else(|| {
                signals.push(name);
                signals.len() as u16 - 1
            })
        };
        let mut values: Vec<_> =
            sample.values.into_iter().filter_map(|(name, value)| Some((number(name), Value::new(value)?))).collect();
        values.sort_unstable();
        Row {
            time: sample.time,
            state: sample.state,
            link: sample.link,
            weighted_meters,
            values,
            faults: sample.faults.map(Into::into),
        }
    });
    Ok(ReceivedEntry { rows: rows.collect(), asset: key, model, info, signals })
}
