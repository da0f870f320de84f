//! Controllers' settings and their own records.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::time::Duration;

use airfleet_simulator::{Line, Model, Node, Protocol, Register, Unit};

use crate::prelude::*;

const FAULTS: &str = "/assets/AC/events?kind=fault";

/// Starts an agent for these assets, each on a line of its own, and waits for their settings.
fn watch(org: &Organization, units: &[(&str, &Unit)]) -> (Process, Vec<Line>) {
    let (mut config, mut lines) = (format!("url = 'mqtt://127.0.0.1:{}'\n", org.system.mqtt_port), Vec::new());
    for (asset, unit) in units {
        let combox = Protocol::ProfibusGateway { records: 8, output_register: 0, input_register: 0 };
        let protocol = if let Model::Elektronikon(_) = unit.model() { combox } else { Protocol::ModbusTcp };
        let line = Line::start(protocol, [(*unit).clone()]).unwrap();
        line.station().inspect(|station| station.set_delay(Duration::from_millis(1)));
        config += &(line.config() + &unit.config(asset));
        lines.push(line);
    }
    let agent = org.system.agent(org, &unique("gw"), &config);
    until("the assets", || org.items("/assets").len() == units.len());
    for (asset, _) in units {
        until("their settings", || org.get(&format!("/assets/{asset}/controller-settings"))["reported_at"].is_string());
    }
    (agent, lines)
}

/// Changes a holding register, as someone at the machine would.
fn adjust(line: &Line, unit: u8, address: u16, value: u16) {
    let mut laptop = TcpStream::connect(line.endpoint()).unwrap();
    laptop
        .write_all(&[&[0, 1, 0, 0, 0, 6, unit, 6][..], &address.to_be_bytes(), &value.to_be_bytes()].concat())
        .unwrap();
    laptop.read_exact(&mut [0; 12]).unwrap();
}

fn setting(api: &Api, asset: &str, key: &str) -> Value {
    let all = api.get(&format!("/assets/{asset}/controller-settings"))["settings"].take();
    all.as_array().unwrap().iter().find(|setting| setting["key"] == key).cloned().unwrap_or_default()
}

fn report(gateway: &Gateway, report: Value) {
    gateway.send_entries(json!([{"asset": "AC", "reports": [report]}]));
}

#[test]
fn every_models_settings_arrive_with_names_and_units_and_no_password_is_read() {
    let org = Organization::new();
    let models = [Model::Dk30, Model::Dk30, Model::SullairWs, Model::Dkm046, Model::Elektronikon(Node::FixedSpeed)];
    let [dk30, old, sullair, room, copco] = models.map(|model| Unit::new(model, 9));
    old.refuse_register(Register::Holding(228));
    let (_agent, lines) = watch(&org, &[("AC", &dk30), ("old", &old), ("WS", &sullair), ("RS", &room), ("GA", &copco)]);
    assert_includes(
        setting(&org, "AC", "P10"),
        json!({"name": "Low air temperature alarm", "value": -10, "unit": "°C"}),
    );
    assert_includes(setting(&org, "WS", "40009"), json!({"name": "Drain interval", "value": 300, "unit": "s"}));
    assert_includes(setting(&org, "RS", "2"), json!({"value": -20, "unit": "°C"}));
    assert!((4.0..10.0).contains(&setting(&org, "GA", "1062")["value"].as_f64().unwrap()));
    for (unit, passwords) in [(&dk30, &[162, 163][..]), (&sullair, &[0, 1, 49]), (&room, &[76, 77])] {
        let mut reads = unit.requests().into_iter().filter(|request| request.function == 3);
        assert!(reads.all(|read| passwords.iter().all(|at| !(read.address..read.address + read.count).contains(at))));
    }

    adjust(&lines[0], 9, 136, 99);
    let event = eventually("the change", || org.items("/events?kind=setting_change").pop());
    let text = "High air temperature warning changed from 103 °C to 99 °C";
    assert_includes(event, json!({"asset": "AC", "code": "P09", "text": text, "change": {"old": 103, "new": 99}}));
    let pairs = org.get("/assets/AC/controller-settings/compare/old")["settings"].take();
    let differing: Vec<_> = pairs.as_array().unwrap().iter().filter(|pair| pair["differs"] == true).cloned().collect();
    let expected = json!([{"key": "P09", "value": 99, "other_value": 103}, {"key": "P101", "other_value": null}]);
    assert_includes(differing, expected);
    org.call("GET", "/assets/AC/controller-settings/compare/WS", Value::Null).refused(422, "another model");

    [(0, 4711), (49, 4712), (8, 240)].into_iter().for_each(|(address, value)| adjust(&lines[2], 9, address, value));
    let adjustments = || org.column("/assets/WS/controller-records?log=adjustments", "change");
    until("the log of adjustments", || !adjustments().is_empty());
    assert_includes(adjustments(), json!([{"key": "40009", "old": 300, "new": 240}]));
}

#[test]
fn a_fault_while_the_gateway_is_off_is_recovered_once_and_one_seen_live_is_not_doubled() {
    for (model, [live, missed, lasting]) in
        [(Model::Dk30, ["AL4", "A20", "A18"]), (Model::SullairWs, ["290", "291", "292"])]
    {
        let (org, unit) = (Organization::new(), Unit::new(model, 9));
        let (mut agent, _lines) = watch(&org, &[("AC", &unit)]);
        let logged = || org.items("/assets/AC/controller-records?log=faults").len();
        unit.raise(live).unwrap();
        until("the live fault and its record", || logged() == 1 && org.column(FAULTS, "recovered") == [false]);
        unit.clear(live);
        until("it to clear", || org.column(FAULTS, "ended_at")[0].is_string());

        agent.kill();
        unit.raise(missed).unwrap();
        unit.clear(missed);
        unit.raise(lasting).unwrap();
        agent.revive();
        let mut expected = [(live, false), (missed, true), (lasting, false)].map(|event| json!(event).to_string());
        expected.sort();
        until("each fault once", || {
            let mut found: Vec<_> =
                org.items(FAULTS).iter().map(|it| json!([it["code"], it["recovered"]]).to_string()).collect();
            found.sort();
            logged() == 3 && found == expected
        });
    }
}

#[test]
fn a_sullairs_old_trip_is_dated_and_charted_from_its_own_logs_whatever_its_clock_says() {
    let (org, tripped_at) = (Organization::new(), now() - 2 * HOUR);
    let unit = Unit::with(Model::SullairWs, 9, Model::SullairWs.compressor(), tripped_at - HOUR);
    let line = Line::start(Protocol::ModbusTcp, [unit.clone()]).unwrap();
    unit.pause_at(tripped_at - 30 * MINUTE);
    adjust(&line, 9, 34, 2004);
    unit.pause_at(tripped_at);
    let temperature = unit.sample().values["discharge_temperature_c"];
    unit.raise("290").unwrap();
    unit.pause_at(now());
    unit.resume();
    let _agent = watch(&org, &[("AC", &unit)]);

    let lead_up = eventually("the sensor log", || {
        let lead_up = org.get(&format!("/events/{}/lead-up", org.items(FAULTS).pop()?["id"].as_str().unwrap()));
        (lead_up["sensor_log"].as_array().unwrap().len() == 22).then_some(lead_up)
    });
    assert!((time(lead_up["to"].as_str().unwrap()) - tripped_at).abs() < MINUTE, "{}", lead_up["to"]);
    assert_includes(lead_up["sensor_log"][21]["values"].clone(), json!({"discharge_temperature_c": temperature}));
    assert_eq!(org.column(FAULTS, "recovered"), [false], "it was still showing when the gateway came");
    until("the data log", || org.column("/assets/AC/controller-records?log=data", "state").contains(&"loaded".into()));
}

#[test]
fn a_recovered_fault_outlives_a_rebuild_and_gives_way_to_late_samples() {
    let system = System::start(Broker::Embedded, &[]);
    let org = system.admin(&unique("org"));
    let gateway = system.gateway(&org, "UTC");
    gateway.send("AC", &[faulted(START, &[]), faulted(START + 3 * DAY, &[])]);
    let record = json!({"log": "faults", "id": "1", "age_ms": DAY, "fault": {"code": "290", "severity": "shutdown"}});
    for time in [START + 2 * DAY + SECOND, START + 2 * DAY, START + 2 * DAY] {
        report(&gateway, json!({"time": time, "records": [record]}));
    }
    let recovered = json!([{"code": "290", "recovered": true, "started_at": START + DAY}]);
    assert_includes(org.items(FAULTS), recovered.clone());
    gateway.send("AC", &[faulted(START + HOUR, &[])]);
    system.run(&["rebuild"]);
    assert_includes(org.items(FAULTS), recovered);

    gateway.send("AC", &[faulted(START + DAY, &["290"]), faulted(START + DAY + MINUTE, &[])]);
    assert_includes(org.items(FAULTS), json!([{"recovered": false, "ended_at": START + DAY + MINUTE}]));
}

#[test]
fn reports_leave_the_same_events_in_any_order_and_a_bad_or_foreign_one_is_kept_aside() {
    let snapshot = |hour: usize| {
        let faults: Vec<_> =
            [&["A"][..], &["B", "A"], &["B", "B", "A"]][hour].iter().map(|code| json!({ "code": code })).collect();
        let value = [7, 8, 7][hour];
        let settings = json!([{"key": "P04", "name": "Stop pressure", "value": value}]);
        json!({"time": START + hour as i64 * HOUR, "settings": settings, "alarm_history": {"faults": faults}})
    };
    for order in [[0, 1, 2, 1], [2, 0, 1, 0], [2, 1, 0, 2]] {
        let org = Organization::new();
        let gateway = org.gateway();
        gateway.send("AC", &[faulted(START, &[])]);
        order.into_iter().for_each(|hour| report(&gateway, snapshot(hour)));
        let expected = json!([
            {"code": "B", "recovered": true, "started_at": START + HOUR}, {"change": {"old": 7, "new": 8}},
            {"code": "B", "recovered": true, "started_at": START + 2 * HOUR}, {"change": {"old": 8, "new": 7}},
        ]);
        assert_includes(org.items("/assets/AC/events"), expected);

        report(&gateway, json!({"time": START + DAY, "settings": [{"key": "P\u{0}", "name": "", "value": 1}]}));
        report(&org.gateway(), json!({"time": START + DAY, "settings": []}));
        assert_eq!((org.items("/rejected").len(), &setting(&org, "AC", "P04")["value"]), (2, &json!(7.0)));
    }
}
