//! One compressor's mobile data, from the kernel's counts for the agent's connection.
//!
//! Time runs a hundred times too fast, for the agent's intervals and for the machine.

use std::process::Command;
use std::thread::sleep;
use std::time::Duration;

use airfleet_tests::metric;

use crate::agent::{controllers, start};
use crate::load::Airfleet;
use crate::report::{heading, line};

const POLL: Duration = Duration::from_millis(100);
/// IPv4 and TCP, with timestamps.
const HEADER_BYTES: f64 = 52.0;
const MONTH_MINUTES: f64 = 30.0 * 1440.0;
/// What the run is too short to show: a ping of three packets every 10 minutes, and a status of about 500 bytes each hour.
const UPKEEP_BYTES: f64 = MONTH_MINUTES / 10.0 * (4.0 + 3.0 * HEADER_BYTES) + MONTH_MINUTES / 60.0 * 500.0;

pub fn run() {
    heading("Mobile data for one DK-30, with MQTT, TCP and IP and without TLS (MB in 30 days)");
    for (minutes, what) in [
        (1, "the defaults (target 30)"),
        (2, "publishing every 2 minutes"),
        (5, "publishing every 5 minutes (target 12)"),
    ] {
        let (airfleet, (bus, config)) = (Airfleet::start(0, &[]), controllers(1));
        let settings = format!("poll_interval = '100ms'\npublish_interval = '{}ms'", minutes * 600);
        let _agent = start(&airfleet, "gw", &settings, airfleet.system.mqtt_port, &config);
        let batches = || metric(&airfleet.system.base, r#"airfleet_ingest_messages_total{outcome="acknowledged"}"#);
        let bytes_after = |count: f64| {
            while batches() < count {
                sleep(POLL);
                bus.unit(10).unwrap().skip(99 * POLL);
            }
            sleep(POLL);
            wire_bytes(airfleet.system.mqtt_port)
        };
        let counted = f64::from(40 / minutes);
        let (before, after) = (bytes_after(3.0), bytes_after(3.0 + counted));
        let each = (after - before) / counted;
        line(
            what,
            format!(
                "{:.1}, at {each:.0} bytes a batch",
                (each * MONTH_MINUTES / f64::from(minutes) + UPKEEP_BYTES) / 1e6
            ),
        );
    }
}

/// Both ways, on the one connection to this port.
fn wire_bytes(port: u16) -> f64 {
    let output = Command::new("ss")
        .args(["-Hti", "state", "established", "dst", &format!("127.0.0.1:{port}")])
        .output()
        .unwrap();
    let text = String::from_utf8(output.stdout).unwrap();
    let count =
        |name: &str| text.split_whitespace().find_map(|field| field.strip_prefix(name)?.parse::<f64>().ok()).unwrap();
    count("bytes_sent:") + count("bytes_received:") + HEADER_BYTES * (count("segs_in:") + count("segs_out:"))
}
