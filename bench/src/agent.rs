//! What the agent costs a gateway, beside thingsboard-gateway polling the same registers.

use std::fs;
use std::path::Path;
use std::process::Command;
use std::thread::sleep;
use std::time::Duration;

use airfleet_simulator::{Line, Model, Protocol, Unit};
use airfleet_tests::{Mosquitto, Process, binary, free_port, metric};
use serde_json::json;

use crate::load::Airfleet;
use crate::report::{heading, line, quantile};

/// As it is packaged.
const AGENT: &str = "../small/airfleet-edge";
const WARM_UP: Duration = Duration::from_secs(15);
const MEASURED: Duration = Duration::from_secs(60);
/// In requests, of which a poll takes two: about a week of four machines, each polled every 10 s.
const A_WEEK: f64 = 2.0 * 4.0 * 8640.0 * 7.0;

/// DK-30s on Modbus TCP, and the agent's config for them.
pub fn controllers(count: u8) -> (Line, String) {
    let units: Vec<Unit> = (0..count).map(|number| Unit::new(Model::Dk30, 10 + number)).collect();
    let line = Line::start(Protocol::ModbusTcp, units.clone()).unwrap();
    let devices: String = units.iter().map(|unit| unit.config(&format!("AC-{}", unit.address()))).collect();
    let config = line.config() + &devices;
    (line, config)
}

/// Starts the agent as a gateway of this system. Each start with one key finds the same spool.
pub fn start(airfleet: &Airfleet, key: &str, settings: &str, mqtt_port: u16, buses: &str) -> Process {
    airfleet.api.call("POST", "/gateways", json!({ "key": key }));
    let password = airfleet.api.post(&format!("/gateways/{key}/rotate"), json!({}))["password"].take();
    let (file, mqtt) = (
        airfleet.system.folder.path().join("edge.toml"),
        format!("url = 'mqtt://127.0.0.1:{mqtt_port}'\npassword = {password}"),
    );
    fs::write(&file, format!("gateway = '{key}'\ndata_dir = '{key}'\n{settings}\n[mqtt]\n{mqtt}\n{buses}")).unwrap();
    let mut command = binary(AGENT);
    command.args(["run", "--config"]).arg(file);
    Process::start(command)
}

pub fn run() {
    heading("The agent, polling 8 DK-30s each second over Modbus TCP");
    let (airfleet, (_line, eight), (peer_line, _)) = (Airfleet::start(0, &[]), controllers(8), controllers(8));
    let mosquitto = Mosquitto::open();
    let ours = start(&airfleet, "gw", "poll_interval = '1s'", airfleet.system.mqtt_port, &eight);
    let theirs = thingsboard(airfleet.system.folder.path(), mosquitto.port, peer_line.endpoint());
    sleep(WARM_UP);
    let (before, polled) =
        ([&ours, &theirs].map(Process::processor_seconds), peer_line.unit(10).unwrap().requests().len());
    sleep(MEASURED);
    assert!(
        peer_line.unit(10).unwrap().requests().len() > polled,
        "thingsboard-gateway did not poll: {}",
        theirs.output()
    );
    let [share, peer_share] = [(&ours, before[0]), (&theirs, before[1])]
        .map(|(it, before)| 100.0 * (it.processor_seconds() - before) / MEASURED.as_secs_f64());
    let [memory, peer_memory] = [&ours, &theirs].map(|it| it.peak_memory() as f64 / 1e6);
    line(
        "peak resident memory (target 10 MB)",
        format!("{memory:.1} MB against {peer_memory:.1}: ratio {:.2}", memory / peer_memory),
    );
    line(
        "share of a core (target 1%)",
        format!("{share:.2}% against {peer_share:.2}: ratio {:.2}", share / peer_share),
    );
    line(
        "binary (target 8 MB)",
        format!("{:.1} MB", fs::metadata(binary(AGENT).get_program()).unwrap().len() as f64 / 1e6),
    );
    drop((ours, theirs));

    // A week's worth is polled in a hurry, from many units, with no broker to take it.
    let (crowd, many) = controllers(200);
    let mut filling = start(&airfleet, "gw", "poll_interval = '10ms'", free_port(), &many);
    while (crowd.traffic().requests as f64) < A_WEEK * 1.01 {
        sleep(Duration::from_millis(200));
    }
    filling.stop();
    let stored = || metric(&airfleet.system.base, r#"airfleet_ingest_samples_total{outcome="accepted"}"#);
    let (before, draining) =
        (stored(), start(&airfleet, "gw", "poll_interval = '1s'", airfleet.system.mqtt_port, &eight));
    let (mut memory, mut last) = (Vec::new(), -1.0);
    while stored() > last + 100.0 || stored() == before {
        last = stored();
        sleep(Duration::from_secs(2));
        memory.push(draining.peak_memory() as f64 / 1e6);
    }
    let [early, late] = [0.1, 1.0].map(|share| quantile(&memory, share));
    let drained = format!("{early:.1} MB after a tenth, {late:.1} MB after all {:.0} samples", stored() - before);
    line("peak memory while a week's backlog drains", drained);
}

fn thingsboard(folder: &Path, mqtt_port: u16, modbus: &str) -> Process {
    let repository = Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap();
    let mut command = Command::new(repository.join("target/bench-venv/bin/python"));
    command.arg(repository.join("bench/thingsboard.py")).args([&mqtt_port.to_string(), modbus]).current_dir(folder);
    Process::start(command)
}
