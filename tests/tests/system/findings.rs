//! Findings, energy, availability and room climate, through the database and the API.

use crate::prelude::*;

/// Loaded for `loaded` minutes of every ten, and otherwise in the state `resting`.
fn cycling(from: Time, length: i64, loaded: i64, resting: &str) -> Vec<Value> {
    minutes(from, length, |at| sample(at, if at.0 / MINUTE % 10 < loaded { "loaded" } else { resting }, json!({})))
}

fn finding(api: &Api, owner: &str, kind: &str) -> Value {
    let items = api.get(&format!("{owner}/findings"))["items"].take();
    items.as_array().unwrap().iter().find(|finding| finding["kind"] == kind).cloned().unwrap_or_default()
}

#[track_caller]
fn wait_for_list(api: &Api, path: &str, expected: Value) {
    until(&format!("{path} to be {expected}"), || includes(&api.items(path).into(), &expected));
}

#[test]
fn a_burst_line_is_found_against_a_norm_from_months_before_and_is_listed_until_it_ends() {
    let org = Organization::new();
    let (gateway, burst) = (org.gateway(), START + 70 * DAY);
    gateway.send("AC", &cycling(START, HOUR, 2, "stopped"));
    assert_includes(finding(&org, "/assets/AC", "continuous_load"), json!({"verdict": "fine", "score": 0}));
    assert_includes(finding(&org, "/assets/AC", "running_hot"), json!({"verdict": "cannot_tell"}));

    gateway.send("AC", &cycling(burst, HOUR, 10, ""));
    assert_includes(org.get("/assets/AC/findings"), json!({"as_of": burst + 59 * MINUTE}));
    assert_includes(finding(&org, "/assets/AC", "continuous_load"), json!({"verdict": "found"}));
    wait_for_list(&org, "/findings", json!([{"asset": "AC", "site": gateway.site, "kind": "continuous_load"}]));

    gateway.send("AC", &cycling(burst + 2 * DAY, HOUR, 2, "stopped"));
    wait_for_list(&org, "/findings", json!([]));
}

#[test]
fn variable_speed_is_judged_from_the_signals_unless_it_is_set() {
    let org = Organization::new();
    org.gateway().send("AC", &minutes(START, HOUR, |at| sample(at, "loaded", json!({"motor_speed_rpm": 2100}))));
    assert_includes(finding(&org, "/assets/AC", "continuous_load"), json!({"verdict": "not_applicable"}));
    org.patch("/assets/AC", json!({"variable_speed": false}));
    assert_includes(finding(&org, "/assets/AC", "continuous_load"), json!({"verdict": "cannot_tell"}));
}

#[test]
fn the_fleets_list_ranks_by_waste_follows_settings_and_counts_a_leak_once() {
    let org = Organization::new();
    let (gateway, night) = (org.gateway(), START - 6 * HOUR);
    let site = format!("/sites/{}", gateway.site);
    for (asset, rated_kw) in [("A-small", 10), ("B-large", 100)] {
        gateway.send(asset, &cycling(night, 6 * HOUR + MINUTE, 3, "stopped"));
        org.patch(&format!("/assets/{asset}"), json!({ "rated_kw": rated_kw }));
    }
    assert_includes(finding(&org, "/assets/A-small", "leak_estimate"), json!({"verdict": "cannot_tell"}));
    let hours = |end| json!({"working_hours": {"days": ["mon"], "start": "07:00", "end": end}});
    org.call("PATCH", &site, hours("25:00")).refused(422, "working_hours.end");
    org.patch(&site, hours("17:00"));
    org.patch(&site, json!({"tariff_per_kwh": 0.2, "currency": "EUR"}));

    let leak = |asset, kw: f64| json!({"asset": asset, "kind": "leak_estimate", "yearly_cost": (0.3 * 8760.0 * kw * 0.2).round(), "currency": "EUR"});
    wait_for_list(&org, "/findings?limit=1", json!([leak("B-large", 100.0), leak("A-small", 10.0)]));
    assert_includes(finding(&org, &site, "leak_estimate"), json!({"verdict": "found", "yearly_cost": 57816}));
    assert_eq!(org.items("/findings?kind=idle_waste").len(), 0);

    org.patch("/assets/B-large", json!({"retired": true}));
    assert_includes(org.items("/findings"), json!([{"asset": "A-small"}]));
    assert_includes(org.get("/assets/B-large/findings"), json!({"items": []}));

    let elsewhere = org.gateway();
    org.patch("/assets/A-small", json!({"site": elsewhere.site}));
    let user = org.token(json!({"role": "viewer", "sites": [elsewhere.site]}));
    assert_eq!(user.items("/findings").len(), 0);
    let after_the_move = user.get("/assets/A-small/findings");
    assert_eq!(after_the_move["as_of"], Value::Null);
    assert!(after_the_move["items"].as_array().unwrap().iter().all(|it| it["verdict"] == "cannot_tell"));
}

#[test]
fn uneven_wear_is_listed_for_the_site() {
    let org = Organization::new();
    let gateway = org.gateway();
    for (asset, hours_a_day) in [("busy", 20), ("idle", 2)] {
        let reading = |day| sample(START + day * DAY, "", json!({"run_hours": 1000 + day * hours_a_day}));
        gateway.send(asset, &(0..=21).map(reading).collect::<Vec<_>>());
    }
    let figures = json!({"most_weekly_hours": 140, "least_weekly_hours": 14});
    let wear = json!({"asset": null, "site": gateway.site, "kind": "uneven_wear", "figures": figures});
    wait_for_list(&org, "/findings", json!([wear]));
}

#[test]
fn a_room_sensor_gives_its_site_a_climate_and_its_machines_a_dew_point() {
    let org = Organization::new();
    let gateway = org.gateway();
    let cool = json!({"discharge_temperature_c": 68, "outlet_pressure_bar": 7});
    gateway.send("AC", &minutes(START, 3 * HOUR, |at| sample(at, "loaded", cool.clone())));
    assert_includes(finding(&org, "/assets/AC", "condensation_risk"), json!({"verdict": "cannot_tell"}));

    let humid = json!({"ambient_temperature_c": 30, "ambient_humidity_pct": 80});
    gateway.send("RS", &minutes(START, 3 * HOUR, |at| sample(at, "", humid.clone())));
    wait_for_list(&org, "/findings?kind=condensation_risk", json!([{"asset": "AC"}]));
    let dew_point = finding(&org, "/assets/AC", "condensation_risk")["figures"]["dew_point_c"].as_f64().unwrap();
    assert!((dew_point - 66.4).abs() < 0.05, "{dew_point}");
    assert_includes(org.get("/assets/RS/findings"), json!({"items": []}));

    let hours = json!([{"time": START, "mean": 80}, {"mean": 80}, {"mean": 80}]);
    assert_includes(
        org.get(&format!("/sites/{}/climate?from=2026-03-01&to=2026-03-15", gateway.site)),
        json!({"step_seconds": 3600, "items": [{"asset": "RS", "values": humid, "series": {"ambient_humidity_pct": hours}}]}),
    );
}

#[test]
fn energy_is_measured_where_it_can_be_and_adds_up_across_sites_zones_and_currencies() {
    let org = Organization::new();
    let (berlin, kolkata, shift) = (org.gateway_in("Europe/Berlin"), org.gateway_in("Asia/Kolkata"), START + 8 * HOUR);
    org.patch(&format!("/sites/{}", berlin.site), json!({"tariff_per_kwh": 0.2, "currency": "EUR"}));
    org.patch(&format!("/sites/{}", kolkata.site), json!({"fuel_price_per_l": 90, "currency": "INR"}));
    let metered = |at: Time| sample(at, "loaded", json!({"energy_kwh": 500 + (at - shift) / MINUTE}));
    berlin.send("metered", &minutes(shift, 2 * HOUR + MINUTE, metered));
    berlin.send("rated", &cycling(shift + DAY, 2 * HOUR + MINUTE, 5, "unloaded"));
    berlin.send("unknown", &cycling(shift, HOUR + MINUTE, 10, ""));
    kolkata
        .send("diesel", &minutes(shift, HOUR + MINUTE, |at| sample(at, "loaded", json!({"engine_speed_rpm": 1800}))));
    org.patch("/assets/rated", json!({"rated_kw": 40}));
    org.patch("/assets/diesel", json!({"loaded_fuel_l_h": 12}));

    let days = "from=2026-03-02&to=2026-03-04";
    wait_for_list(
        &org,
        &format!("/fleet/energy/assets?{days}&limit=3"),
        json!([
            {"asset": "diesel", "fuel_l": 12, "energy_kwh": null, "method": "estimated"},
            {"asset": "metered", "energy_kwh": 120, "method": "measured", "costs": [{"amount": 24}]},
            {"asset": "rated", "energy_kwh": 50, "estimated_energy_kwh": 50, "method": "estimated"},
            {"asset": "unknown", "energy_kwh": null, "method": null, "uncounted_run_hours": 1, "costs": []},
        ]),
    );
    let costs = json!([{"amount": 34, "currency": "EUR"}, {"amount": 1080, "currency": "INR"}]);
    assert_includes(
        org.get(&format!("/fleet/energy?{days}&bucket=day")),
        json!({
            "total": {"energy_kwh": 170, "fuel_l": 12, "method": "partly_estimated", "costs": costs},
            "buckets": [{"energy_kwh": 120, "fuel_l": 12}, {"energy_kwh": 50, "fuel_l": null}],
        }),
    );

    org.patch("/assets/rated", json!({"site": kolkata.site, "moved_at": shift + DAY + HOUR}));
    let user = org.token(json!({"role": "viewer", "sites": [kolkata.site]}));
    assert_includes(
        user.get(&format!("/assets/rated/energy?{days}")),
        json!({"total": {"energy_kwh": 25, "costs": []}}),
    );
    assert_includes(
        org.get(&format!("/fleet/energy?{days}&site={}", berlin.site)),
        json!({"total": {"energy_kwh": 145}}),
    );
    assert_includes(
        org.get("/assets/metered/energy?from=1900-01-01&to=9000-01-01"),
        json!({"total": {"energy_kwh": 120}}),
    );
}

#[test]
fn overlapping_shutdowns_are_one_spell_of_down_time() {
    let org = Organization::new();
    let gateway = org.gateway();
    let day = |at: Time| match (at - START) / MINUTE {
        180..200 => faulted(at, &["AL4"]),
        200..220 => faulted(at, &["AL4", "AL7"]),
        220..240 => faulted(at, &["AL7"]),
        420.. => faulted(at, &["AL4"]),
        _ => json!({"time": at, "state": "loaded", "faults": []}),
    };
    gateway.send("AC", &minutes(START, 8 * HOUR + MINUTE, day));
    gateway.send("mute", &cycling(START, HOUR, 10, ""));

    let faults =
        json!([{"code": "AL4", "count": 2, "assets": 1, "active_hours": 100.0 / 60.0}, {"code": "AL7", "count": 1}]);
    let expected = json!({
        "availability": 0.75, "down_hours": 2, "shutdowns": 2, "run_hours_per_shutdown": 3,
        "faults": faults, "most_down": [{"asset": "AC"}],
    });
    assert_includes(org.get("/assets/AC/reliability?from=2026-03-02"), expected.clone());
    assert_includes(org.get("/assets/mute/reliability?from=2026-03-02"), json!({"availability": null}));
    assert_includes(org.get("/fleet/reliability?from=2026-03-02"), expected);
    assert_includes(
        org.get("/assets/AC/reliability?from=2026-03-02T03:30:00Z&to=2026-03-02T05:00:00Z"),
        json!({"run_hours": 1, "down_hours": 0.5, "shutdowns": 0, "faults": []}),
    );
}
