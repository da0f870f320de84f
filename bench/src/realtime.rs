//! A large fleet at the pace of real life, across an hour's end.
//!
//! The server's clock is shifted with libfaketime, so that the hour ends in the middle of the run whenever that is.

use std::collections::VecDeque;
use std::fs;
use std::thread::{sleep, spawn};
use std::time::{Duration, Instant};

use airfleet_telemetry::{HOUR, MINUTE, SECOND};
use airfleet_tests::{metric, now, until};
use tempfile::NamedTempFile;

use crate::load::{Airfleet, each};
use crate::report::{heading, line, quantile};
use crate::sender::Sender;
use crate::workload::{Machine, STEP, Tally, asset_key};

const GATEWAYS: usize = 200;
/// One asset in this many is read back.
const CHECKED: usize = 50;

pub fn run(assets: usize, minutes: i64) {
    heading(format!(
        "Real time: {assets} assets on {GATEWAYS} gateways, a message each a minute, for {minutes} minutes"
    ));
    let (clock, hour) = (NamedTempFile::new().unwrap(), now().ceil(HOUR));
    let set_clock = |to| {
        let ahead = (to - now()) / SECOND;
        fs::write(clock.path(), format!("{ahead:+}")).unwrap();
    };
    set_clock(hour + 3 * MINUTE);
    let library = format!("/usr/lib/{}-linux-gnu/faketime/libfaketimeMT.so.1", std::env::consts::ARCH);
    let file = clock.path().to_str().unwrap();
    let faked = [
        ("LD_PRELOAD", &*library),
        ("FAKETIME_TIMESTAMP_FILE", file),
        ("FAKETIME_CACHE_DURATION", "1"),
        ("FAKETIME_DONT_FAKE_MONOTONIC", "1"),
    ];
    let mut airfleet = Airfleet::start(GATEWAYS, &faked);

    // Each asset is created by one earlier sample, and has its first refresh, before the run.
    let (mut fleet, mut tally) = (Machine::fleet(assets, hour + 2 * MINUTE), Tally::default());
    let first = fleet.iter_mut().map(|machine| machine.run(STEP)).enumerate();
    let first: Vec<_> = first
        .inspect(|(number, part)| _ = (number % CHECKED == 0).then(|| tally.add_part(part)))
        .map(|(id, part)| part.batch(id))
        .collect();
    airfleet.publish(&first, 10);
    airfleet.catch_up(false);
    // A real fleet is not made in a minute, so what that leaves to do is not part of the run.
    until("the first check for alerts", || airfleet.system.sql("SELECT count(*) FROM alert_checks") == "0");
    airfleet.system.sql("VACUUM ANALYZE");
    airfleet.system.sql("CHECKPOINT");

    let start = hour + HOUR - minutes * MINUTE / 2;
    set_clock(start - 2 * SECOND);
    let began = Instant::now() + Duration::from_secs(2);
    let mut shares: Vec<Vec<(usize, Machine)>> = (0..GATEWAYS).map(|_| Vec::new()).collect();
    for (number, mut machine) in fleet.into_iter().enumerate() {
        machine.time = start - MINUTE + MINUTE * number as i64 / assets as i64;
        shares[number % GATEWAYS].push((number, machine));
    }
    let base = airfleet.system.base.clone();
    let lags = spawn(move || {
        let lag = |_| {
            sleep(Duration::from_secs(10));
            metric(&base, "airfleet_refresh_lag_seconds")
        };
        (0..minutes * 6).map(lag).collect::<Vec<f64>>()
    });
    let sent =
        each(airfleet.gateways.iter_mut().zip(shares), |(gateway, share)| send(gateway, share, assets, minutes, began));

    let waits = |wanted: &dyn Fn(i64) -> bool| -> Vec<f64> {
        sent.iter().flat_map(|(waits, _)| waits).filter(|(minute, _)| wanted(*minute)).map(|(_, wait)| *wait).collect()
    };
    let (all, lags) = (waits(&|_| true), lags.join().unwrap());
    let [median, p99, most] = [0.5, 0.99, 1.0].map(|share| quantile(&all, share) * 1e3);
    line(
        "ack, in ms: median, p99 (target 1,000), longest",
        format!("{median:.0}, {p99:.0}, {most:.0} of {} messages", all.len()),
    );
    let by_minute =
        (0..minutes).map(|wanted| format!("{:.0}", quantile(&waits(&|minute| minute == wanted), 0.99) * 1e3));
    line("ack p99 in each minute, in ms", by_minute.collect::<Vec<_>>().join(" "));
    let by_minute = lags.chunks(6).map(|minute| format!("{:.1}", quantile(minute, 1.0)));
    line("how late refreshes run in each minute, in s", by_minute.collect::<Vec<_>>().join(" "));
    line("assets whose hour was sealed by the end", airfleet.system.sql(&format!("SELECT count(*) FROM asset_latest l WHERE NOT EXISTS (SELECT FROM chunks WHERE asset_id = l.asset_id AND first_time < '{}')", hour + HOUR)));
    line(
        "the server's peak memory (target 500 MB)",
        format!("{} MB", airfleet.system.server.peak_memory() / 1_000_000),
    );
    let expected = sent.iter().map(|(_, tally)| *tally).chain([tally]).sum();
    assert_eq!(airfleet.read_back(&(0..assets).step_by(CHECKED).map(asset_key).collect::<Vec<_>>()), expected);
}

/// Sends each machine's minute at its own moment, whatever the acks do. A wait counts from that moment.
fn send(
    gateway: &mut Sender,
    mut share: Vec<(usize, Machine)>,
    assets: usize,
    minutes: i64,
    began: Instant,
) -> (Vec<(i64, f64)>, Tally) {
    let (mut waiting, mut waits, mut tally) = (VecDeque::new(), Vec::new(), Tally::default());
    let mut listen = |gateway: &mut Sender, waiting: &mut VecDeque<(i64, Instant)>, end: Instant| {
        while !waiting.is_empty()
            && let Some(ack) = gateway.ack(end)
        {
            assert_eq!(ack.accepted as i64, MINUTE / STEP);
            waits.extend(waiting.pop_front().map(|(minute, due)| (minute, due.elapsed().as_secs_f64())));
        }
    };
    for minute in 0..minutes {
        for (number, machine) in &mut share {
            let due = began + Duration::from_secs(60).mul_f64(minute as f64 + *number as f64 / assets as f64);
            listen(gateway, &mut waiting, due);
            sleep(due.saturating_duration_since(Instant::now()));
            let part = machine.run(MINUTE);
            (*number % CHECKED == 0).then(|| tally.add_part(&part));
            gateway.publish(&part.batch(*number));
            waiting.push_back((minute, due));
        }
    }
    listen(gateway, &mut waiting, Instant::now() + airfleet_tests::DEADLINE);
    assert!(waiting.is_empty(), "{} messages got no ack", waiting.len());
    (waits, tally)
}
