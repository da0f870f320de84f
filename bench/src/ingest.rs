//! How fast values are taken in. Each round starts every system empty, and the first reads every value back.

use airfleet_telemetry::{HOUR, MINUTE};

use crate::load::{Airfleet, past};
use crate::peers::{InfluxDb, VictoriaMetrics};
use crate::report::{heading, line, ratios, seconds, spread};
use crate::workload::{Machine, Part, Tally, asset_key};

/// A fleet's parts in time order: every asset's first, then every asset's second.
pub fn parts(assets: usize, length: i64, part: i64) -> impl Iterator<Item = Part> {
    let mut fleet = Machine::fleet(assets, past(length));
    (0..assets * (length / part) as usize).map(move |index| fleet[index % assets].run(part))
}

fn prepare<T>(parts: impl Iterator<Item = Part>, encode: impl Fn(usize, &Part) -> T) -> (Vec<T>, Tally) {
    let mut tally = Tally::default();
    (
        parts.enumerate().inspect(|(_, part)| tally.add_part(part)).map(|(index, part)| encode(index, &part)).collect(),
        tally,
    )
}

fn rate(tally: Tally, seconds: f64) -> f64 {
    tally.count as f64 / seconds / 1e6
}

fn victoria_rate(bodies: &[String], tally: Tally, check: bool) -> f64 {
    let victoria = VictoriaMetrics::start();
    let taken = seconds(|| victoria.import(bodies));
    check.then(|| victoria.check(tally));
    rate(tally, taken)
}

const BACKLOG_ASSETS: usize = 500;

fn backlog_parts() -> impl Iterator<Item = Part> {
    parts(BACKLOG_ASSETS, 4 * HOUR, HOUR)
}

pub fn backlog(rounds: usize) {
    heading("Backlog: 500 assets, 4 hours, an hour to a message (million values a second)");
    let (encoded, tally) =
        prepare(backlog_parts(), |id, part| (part.batch(id), VictoriaMetrics::body(part), InfluxDb::body(part)));
    let (batches, victoria_bodies, influx_bodies): (Vec<_>, Vec<_>, Vec<_>) = encoded.into_iter().collect();
    let (mut acked, mut sealed, mut victoria, mut influx) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    for round in 0..rounds {
        let mut airfleet = Airfleet::start(50, &[]);
        let taken = seconds(|| airfleet.publish(&batches, 4));
        acked.push(rate(tally, taken));
        sealed.push(rate(tally, taken + seconds(|| airfleet.catch_up(true))));
        if round == 0 {
            assert_eq!(airfleet.read_back(&(0..BACKLOG_ASSETS).map(asset_key).collect::<Vec<_>>()), tally);
        }
        drop(airfleet);
        victoria.push(victoria_rate(&victoria_bodies, tally, round == 0));
        let peer = InfluxDb::start();
        influx.push(rate(tally, seconds(|| peer.import(&influx_bodies))));
        (round == 0).then(|| peer.check(tally));
    }
    line("Airfleet, publish to ack", spread(&acked));
    line("Airfleet, until all is sealed", spread(&sealed));
    line("VictoriaMetrics", spread(&victoria));
    line("InfluxDB", spread(&influx));
    line("ratio to VictoriaMetrics, publish to ack (target 1.5)", ratios(&acked, &victoria));
    line("ratio to InfluxDB, publish to ack", ratios(&acked, &influx));
}

pub fn steady(rounds: usize, minutes: i64) {
    const ASSETS: usize = 10_000;
    heading(format!("Steady: 10,000 assets, {minutes} minutes, a minute to a message (million values a second)"));
    let (batches, all) = prepare(parts(ASSETS, (1 + minutes) * MINUTE, MINUTE), |id, part| part.batch(id));
    let (first_minute, rest) = batches.split_at(ASSETS);
    let of_minutes = |count: i64| Tally { count: all.count / (1 + minutes as u64) * count as u64, sum: 0 };
    let (bodies, backlog) = prepare(backlog_parts(), |_, part| VictoriaMetrics::body(part));
    // VictoriaMetrics gets the first few minutes too, as a request for each message.
    let (same, _) = prepare(parts(ASSETS, 6 * MINUTE, MINUTE), |_, part| VictoriaMetrics::body(part));

    let (mut acked, mut sealed, mut import, mut minutely) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    for round in 0..rounds {
        // The first minute, which creates the assets and the series, is not timed.
        let mut airfleet = Airfleet::start(50, &[]);
        airfleet.publish(first_minute, 40);
        airfleet.catch_up(true);
        let taken = seconds(|| airfleet.publish(rest, 40));
        acked.push(rate(of_minutes(minutes), taken));
        sealed.push(rate(of_minutes(minutes), taken + seconds(|| airfleet.catch_up(true))));
        if round == 0 {
            assert_eq!(airfleet.read_back(&(0..ASSETS).map(asset_key).collect::<Vec<_>>()), all);
        }
        drop(airfleet);
        import.push(victoria_rate(&bodies, backlog, false));
        let victoria = VictoriaMetrics::start();
        victoria.import(&same[..ASSETS]);
        minutely.push(rate(of_minutes(5), seconds(|| victoria.import(&same[ASSETS..]))));
    }
    line("Airfleet, publish to ack", spread(&acked));
    line("Airfleet, until all is sealed", spread(&sealed));
    line("VictoriaMetrics, an hour to a request", spread(&import));
    line("VictoriaMetrics, a minute to a request", spread(&minutely));
    line("ratio to its import rate, sealing included (target 0.5)", ratios(&sealed, &import));
    line("ratio to its rate on minutes, sealing included", ratios(&sealed, &minutely));
}
