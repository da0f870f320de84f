//! The import of a million rows through the API: its time, and the server's peak memory.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;
use std::time::Instant;

use airfleet_tests::{Answer, Broker, System, now};
use jiff::tz::TimeZone;
use serde_json::{Value, json};

use crate::report::{heading, line};
use crate::workload::STEP;

pub fn run() {
    let rows = 1_000_000;
    let system = System::start(Broker::Embedded, &[]);
    let (api, path) = (system.admin("bench"), system.folder.path().join("log.csv"));
    write_log(&path, rows).unwrap();
    api.post("/assets", json!({"key": "AC"}));
    heading(format!(
        "Import: a million rows of 8 signals, {} MB (target 30 s)",
        path.metadata().unwrap().len() / 1_000_000
    ));

    let peak = || system.server.peak_memory() / 1_000_000;
    let timed = |what: &str, work: &dyn Fn() -> Value| {
        let (started, answer) = (Instant::now(), work());
        line(what, format!("{:.1} s, with a peak of {} MB so far", started.elapsed().as_secs_f64(), peak()));
        answer
    };
    let upload = || Answer::to(api.request("POST", "/assets/AC/imports").body(File::open(&path).unwrap())).ok();
    let import = timed("import", &upload);
    assert_eq!(import["added"], rows);
    let usage = timed("then its hours", &|| api.get("/assets/AC/usage?from=2000-01-01"));
    assert!((usage["total"]["observed_hours"].as_f64().unwrap() - (rows - 1) as f64 / 360.0).abs() < 1e-6);
    assert_eq!(timed("import again", &upload)["unchanged"], rows);
    let undo = format!("/imports/{}/undo", import["id"].as_str().unwrap());
    assert_eq!(timed("undo", &|| api.post(&undo, Value::Null))["removed"], rows);
}

/// As a logger saves it: times with no zone, two columns to convert, and noise in every value.
fn write_log(path: &Path, rows: i64) -> std::io::Result<()> {
    let (mut file, mut rng) = (BufWriter::new(File::create(path)?), fastrand::Rng::with_seed(1));
    let titles =
        "Outlet pressure (psi),Discharge temperature (°F),sump_pressure_bar,motor_current_a,power_kw,flow_m3_min";
    writeln!(file, "time,state,{titles},run_hours,loaded_hours")?;
    let start = now().floor(STEP) - rows * STEP;
    for row in 0..rows {
        let clock = TimeZone::UTC.to_datetime((start + row * STEP).timestamp());
        write!(file, "{},{}", clock.strftime("%d/%m/%Y %T"), if row % 30 < 20 { "loaded" } else { "unloaded" })?;
        for usual in [105.0, 185.0, 7.6, 98.0, 55.0, 9.4] {
            write!(file, ",{:.2}", usual * (0.95 + 0.1 * rng.f64()))?;
        }
        writeln!(file, ",{:.1},{:.1}", 5000.0 + row as f64 / 360.0, 3000.0 + row as f64 / 540.0)?;
    }
    file.flush()
}
