//! Usage, series and events, through the database and the API.

use fastrand::Rng;

use crate::prelude::*;

/// Days of a machine with gaps, glitches, faults, a service and a change of controller, up to now.
pub fn unruly_history(rng: &mut Rng, days: i64) -> Vec<Value> {
    let (end, mut samples) = (now(), Vec::new());
    let (mut at, mut run, mut countdown, mut fault) = (end - days * DAY, 8000.0, 30.0, false);
    while at < end {
        let meter = |hours: f64, rng: &mut Rng| if rng.u32(..40) == 0 { 0.0 } else { (hours * 10.0).floor() / 10.0 };
        let values = json!({
            "run_hours": meter(run, rng), "loaded_hours": meter(run * 0.6, rng), "service_a_remaining_hours": meter(countdown, rng),
            "discharge_temperature_c": rng.u32(85..105),
        });
        let mut next = sample(at, ["", "stopped", "unloaded", "loaded", "loaded"][rng.usize(..5)], values);
        fault ^= rng.u32(..30) == 0;
        next["faults"] = faulted(at, if fault { &["AL4"] } else { &[] })["faults"].take();
        samples.push(next);
        let step = if rng.u32(..50) == 0 { rng.i64(6 * MINUTE..9 * HOUR) } else { rng.i64(SECOND..5 * MINUTE) };
        let used = 0.7 * step as f64 / HOUR as f64;
        (at, run, countdown) = (at + step, if rng.u32(..400) == 0 { 3.0 } else { run + used }, countdown - used);
        countdown += if countdown < -5.0 { 40.0 } else { 0.0 };
    }
    samples
}

/// All that is derived for an asset, without what names it.
pub fn derived(api: &Api, asset: &str, from: Time, to: Time) -> Value {
    let list = |path: &str| {
        let mut items = api.items(&format!("/assets/{asset}/{path}"));
        items.iter_mut().for_each(|item| {
            item.as_object_mut().unwrap().retain(|field, _| !["id", "asset", "asset_name"].contains(&&**field))
        });
        items
    };
    json!({
        "usage": api.get(&format!("/assets/{asset}/usage?bucket=hour&from={from}&to={to}")),
        "meters": api.get(&format!("/assets/{asset}"))["meters"],
        "series": list(&format!("series?signal=discharge_temperature_c&step=3h&from={from}&to={to}")),
        "events": list("events"),
        "services": list("services"),
        "records": list("service-records"),
    })
}

#[test]
fn order_batching_repeats_and_rebuilds_change_no_figure() {
    let org = Organization::new();
    let (gateway, window) = (org.gateway(), (now() - 5 * DAY + 77, now()));
    for seed in 0..3 {
        let (mut rng, tidy, shuffled) = (Rng::with_seed(seed), format!("tidy-{seed}"), format!("shuffled-{seed}"));
        let samples = unruly_history(&mut rng, 4);
        gateway.send(&tidy, &samples);

        // Runs of samples, so that some refreshes resume from a checkpoint and others go far back.
        let mut runs: Vec<&[Value]> = samples.chunks(rng.usize(20..80)).chain(samples.chunks(130)).collect();
        let kept_in_order = runs.len() / 3 * seed as usize;
        rng.shuffle(&mut runs[kept_in_order..]);
        for run in runs {
            gateway.send(&shuffled, run);
            org.get(&format!("/assets/{shuffled}"));
        }
        let expected = derived(&org, &tidy, window.0, window.1);
        assert!(
            expected["usage"]["total"]["estimated_hours"].as_f64().unwrap() > 1.0 && expected["events"][5].is_object()
        );
        assert_eq!(derived(&org, &shuffled, window.0, window.1), expected, "seed {seed}");

        for seconds in [3600, 300] {
            org.patch(&format!("/assets/{shuffled}"), json!({"max_gap_seconds": seconds}));
            assert_eq!(derived(&org, &shuffled, window.0, window.1) == expected, seconds == 300, "seed {seed}");
        }
    }
}

#[test]
fn a_window_is_cut_exactly_and_its_buckets_sum_to_it() {
    let org = Organization::new();
    let state = |at: Time| if (at - START) / MINUTE % 10 < 3 { "loaded" } else { "stopped" };
    org.gateway_in("Asia/Kathmandu")
        .send("AC", &minutes(START, 4 * HOUR, |at| sample(at, state(at), json!({"discharge_temperature_c": 97}))));
    let window = format!("from={}&to={}", START + 90 * SECOND, START + 2 * HOUR + 30 * SECOND);
    let usage = org.get(&format!("/assets/AC/usage?bucket=hour&{window}"));
    let total = json!({"run_hours": 35. / 60., "weighted_hours": 70. / 60., "starts": 12, "load_ratio": 1});
    let buckets =
        json!([{"run_hours": 4.5 / 60.}, {"start": START + 15 * MINUTE, "run_hours": 0.3}, {"run_hours": 12.5 / 60.}]);
    assert_includes(usage, json!({"total": total, "buckets": buckets}));
    assert_includes(org.items(&format!("/fleet/usage?{window}")), json!([total]));
}

#[test]
fn dates_are_each_sites_own() {
    let org = Organization::new();
    let (start, days) = (time("2026-03-28T00:00:00Z"), "from=2026-03-29&to=2026-03-30");
    for (asset, zone) in [("berlin", "Europe/Berlin"), ("delhi", "Asia/Kolkata")] {
        org.gateway_in(zone).send(asset, &minutes(start, 3 * DAY, |at| sample(at, "loaded", json!({}))));
        org.get(&format!("/assets/{asset}"));
    }
    assert_eq!(org.column(&format!("/fleet/usage?{days}&limit=1"), "run_hours"), [23.0, 24.0]);
    assert_eq!(org.get(&format!("/assets/delhi/usage?{days}"))["from"], "2026-03-28T18:30:00Z");
}

#[test]
fn a_series_is_the_same_from_rollups_as_from_samples() {
    let org = Organization::new();
    let reading =
        |at: Time| json!({"minute": Some((at - START) / MINUTE).filter(|minute| !(120..240).contains(minute))});
    org.gateway().send("AC", &minutes(START, 5 * HOUR, |at| sample(at, "loaded", reading(at))));
    let series = |query: &str| org.items(&format!("/assets/AC/series?signal=minute&to=2026-03-03&{query}"));
    let point = |minute: i64, min: f64, max: f64| json!({"time": START + minute * MINUTE, "min": min, "mean": (min + max) / 2., "max": max});
    assert_eq!(series("from=2026-03-02&step=2h&limit=1"), [point(0, 0., 119.), point(240, 240., 299.)]);
    assert_eq!(
        series("from=2026-03-02T00:30:00Z&step=7200"),
        [point(30, 30., 119.), point(150, 240., 269.), point(270, 270., 299.)]
    );
    assert_eq!(series("from=2026-03-02&step=1m&limit=50").len(), 180);
}

#[test]
fn an_acknowledgement_outlives_a_late_sample_that_moves_its_event() {
    let org = Organization::new();
    let gateway = org.gateway();
    gateway
        .send("AC", &[faulted(START + MINUTE, &["AL4"]), faulted(START + HOUR, &[]), faulted(START + DAY, &["AL4"])]);
    let id = org.items("/assets/AC/events")[0]["id"].take();
    org.post(&format!("/events/{}/acknowledge", id.as_str().unwrap()), json!({"note": "Cooler cleaned"}));
    gateway.send("AC", &[faulted(START, &["AL4"])]);

    let first = json!({"started_at": START, "note": "Cooler cleaned", "acknowledged_by": "admin token"});
    assert_includes(org.items("/assets/AC/events"), json!([first, {"ended_at": null, "note": null}]));
    assert_eq!(org.column("/events?descending=true&limit=1", "started_at"), [json!(START + DAY), json!(START)]);
    assert_eq!(org.items("/events?from=2026-03-02T00:30:00Z&to=2026-03-03").len(), 1);
    assert_eq!(org.column("/events?from=2026-03-02T01:00:00Z&acknowledged=false", "ended_at"), [Value::Null]);
}

#[test]
fn the_fleets_lists_catch_up_with_no_one_asking_about_the_asset() {
    let org = Organization::new();
    org.gateway().send(
        "AC",
        &minutes(START, HOUR + MINUTE, |at| sample(at, "loaded", json!({"service_a_remaining_hours": -1}))),
    );
    until("the due list", || org.column("/services", "status") == ["overdue"]);
    let usage = org.get("/fleet/usage?from=2026-03-02");
    assert!(time(usage["complete_until"].as_str().unwrap()) > START + DAY);
    assert_includes(usage, json!({"items": [{"asset": "AC", "run_hours": 1}]}));
}

#[test]
fn a_rule_makes_an_event_that_ends_with_the_rule() {
    let org = Organization::new();
    let gateway = org.gateway();
    let rule = json!({"key": "low", "name": "Low", "kind": "below", "signal": "outlet_pressure_bar", "threshold": 6, "for_seconds": 60});
    org.post("/rules", rule);
    let start = now();
    gateway.send(
        "AC",
        &minutes(start - 5 * MINUTE, 7 * MINUTE, |at| sample(at, "loaded", json!({"outlet_pressure_bar": 5}))),
    );
    assert_includes(
        org.items("/assets/AC/events"),
        json!([{"kind": "rule", "code": "low", "started_at": start, "ended_at": null}]),
    );
    org.delete("/rules/low");
    assert_eq!(org.items("/assets/AC/events?active=true").len(), 0);
}
