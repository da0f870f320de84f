//! How long answers take, and how that grows with the fleet and its history.

use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::{scope, sleep};
use std::time::Duration;

use airfleet_telemetry::{DAY, HOUR, MINUTE};
use airfleet_tests::{Answer, Api, now};
use serde_json::json;

use crate::load::{Airfleet, past};
use crate::report::{heading, line, quantile, seconds};
use crate::workload::{Machine, STEP, asset_key};

const REQUESTS: usize = 40;
const FLEET_WIDE: [(&str, &str); 3] =
    [("fleet list", "/assets"), ("due list", "/services"), ("30-day fleet usage", "/fleet/usage")];

pub fn run() {
    for assets in [1000, 10_000] {
        fleet(assets);
    }
    history();
}

/// The 95th percentile of a request's time, and the size of its answer.
fn timed(request: impl Fn() -> Answer, times: usize) -> String {
    let first = request();
    assert_eq!(first.status, 200, "{}", first.text);
    let taken: Vec<f64> = (0..times).map(|_| seconds(|| drop(request()))).collect();
    format!("{:.0} ms, {} KB", quantile(&taken, 0.95) * 1e3, first.text.len() / 1000)
}

fn get(api: &Api, path: &str, times: usize) -> String {
    timed(|| Answer::to(api.request("GET", path)), times)
}

fn fleet(assets: usize) {
    heading(format!("Answers for {assets} assets with 30 days of hourly usage (p95, and size)"));
    let mut airfleet = Airfleet::start(50, &[]);
    let mut machines = Machine::fleet(assets, now() - 31 * DAY);
    // A sample of every signal gives each asset its services. A state each hour, which holds for as long, gives its usage.
    let register: String = (0..assets).map(|number| format!("{},3600\n", asset_key(number))).collect();
    Answer::to(airfleet.api.request("POST", "/imports/assets").body(format!("key,max_gap_seconds\n{register}"))).ok();
    let month = machines
        .iter_mut()
        .enumerate()
        .map(|(id, machine)| machine.states_only(31 * DAY - 12 * MINUTE, HOUR).batch(id));
    airfleet.publish(&month.collect::<Vec<_>>(), 4);
    airfleet.publish(&machines.iter_mut().map(|machine| machine.run(STEP).batch(0)).collect::<Vec<_>>(), 40);
    airfleet.catch_up(true);
    airfleet.system.sql("VACUUM ANALYZE");
    airfleet.system.sql("CHECKPOINT");
    airfleet.system.server.forget_peak_memory();

    let api = airfleet.api.clone();
    for (what, path) in FLEET_WIDE {
        line(&format!("{what}, a page of 100"), get(&api, &format!("{path}?limit=100"), REQUESTS));
        line(&format!("{what}, the default page (target 100 ms)"), get(&api, path, REQUESTS));
    }
    let digest =
        json!({"email": "planner@example.com", "kind": "service_digest", "schedule": "0 7 1 1 *", "time_zone": "UTC"});
    let preview = format!("/subscriptions/{}/preview", api.post("/subscriptions", digest)["id"].as_str().unwrap());
    line("a digest (target 10 s)", get(&api, &preview, 2));
    let user = api.user(json!({"role": "viewer"}));
    line("the dashboard's fleet page (target 200 ms, 200 KB)", timed(|| user.get("/"), REQUESTS));
    line("fleet summary", get(&api, "/fleet/summary", REQUESTS));
    line("the server's peak memory for those", format!("{} MB", airfleet.system.server.peak_memory() / 1_000_000));
    for (what, path) in FLEET_WIDE {
        line(&format!("{what}, a page of 10,000"), get(&api, &format!("{path}?limit=10000"), 5));
    }

    // Ten times the fleet's real pace, which for 10,000 assets is that of 100,000.
    let (done, mut minutes) = (
        AtomicBool::new(false),
        (0..10).map(|_| machines.iter_mut().map(|it| it.run(MINUTE).batch(0)).collect::<Vec<_>>()),
    );
    let batches = minutes.by_ref().collect::<Vec<_>>().concat();
    scope(|threads| {
        threads.spawn(|| {
            for tenth_of_a_second in
                batches.chunks((assets / 60).next_multiple_of(50)).cycle().take_while(|_| !done.load(Ordering::Relaxed))
            {
                let taken = Duration::from_secs_f64(seconds(|| airfleet.publish(tenth_of_a_second, 40)));
                sleep(
                    Duration::from_secs(6)
                        .mul_f64(tenth_of_a_second.len() as f64 / assets as f64)
                        .saturating_sub(taken),
                );
            }
        });
        for (what, path) in FLEET_WIDE {
            line(&format!("{what}, default page, during ingest (target 300 ms)"), get(&api, path, REQUESTS));
        }
        done.store(true, Ordering::Relaxed);
    });
}

fn history() {
    heading("Answers for one asset, sampled each minute (p95, and size)");
    let mut airfleet = Airfleet::start(1, &[]);
    for (number, days) in [36, 365].into_iter().enumerate() {
        let (start, asset) = (past(days * DAY), asset_key(number));
        let mut machine = Machine::fleet(2, start).swap_remove(number);
        let day = |id| {
            let mut part = machine.run(DAY);
            part.samples.retain(|sample| sample.time.0 % MINUTE == 0);
            part.batch(id)
        };
        airfleet.publish(&(0..days as usize).map(day).collect::<Vec<_>>(), 4);
        airfleet.catch_up(true);
        airfleet.system.sql("VACUUM ANALYZE");

        let (user, page) = (airfleet.api.user(json!({"role": "viewer"})), format!("/assets/{asset}?last=1y"));
        line(
            &format!("with {days} days: its page for a year (target 200 ms, 200 KB)"),
            timed(|| user.get(&page), REQUESTS),
        );
        let (end, pressure) = (start + days * DAY, "series?signal=outlet_pressure_bar");
        let month = format!("from={}&to={end}", end - 30 * DAY);
        for (what, path) in [
            ("all its usage by day (target 50 ms)", format!("usage?bucket=day&from={start}&to={end}")),
            ("all of a signal by day (target 50 ms)", format!("{pressure}&step=1d&from={start}&to={end}")),
            ("all of a signal by hour", format!("{pressure}&step={}&limit=10000&from={start}&to={end}", HOUR / 1000)),
            ("30 days of usage by day", format!("usage?bucket=day&{month}")),
            ("30 days of a signal by day", format!("{pressure}&step=1d&{month}")),
        ] {
            line(
                &format!("with {days} days: {what}"),
                get(&airfleet.api, &format!("/assets/{asset}/{path}"), REQUESTS),
            );
        }
    }
}
