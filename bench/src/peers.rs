//! The time-series databases to compare with: on loopback, with all reporting off, and otherwise as they come.

use std::fmt::Write;
use std::fs;
use std::path::Path;
use std::process::Command;
use std::thread::sleep;
use std::time::Duration;

use airfleet_tests::{Answer, Process, free_port, http, until, wait_for_port};
use serde::Deserialize;
use tempfile::TempDir;

use crate::load::each;
use crate::workload::{Part, Tally};

const CONNECTIONS: usize = 4;

fn post_all(url: &str, bodies: &[String]) {
    each(0..CONNECTIONS, |first| {
        for body in bodies.iter().skip(first).step_by(CONNECTIONS) {
            Answer::to(http().post(url).body(body.clone())).ok();
        }
    });
}

pub struct VictoriaMetrics {
    _process: Process,
    base: String,
    folder: TempDir,
}

impl VictoriaMetrics {
    pub fn start() -> Self {
        let (folder, port, mut command) = (TempDir::new().unwrap(), free_port(), Command::new("victoria-metrics"));
        command.args([
            format!("-httpListenAddr=127.0.0.1:{port}"),
            format!("-storageDataPath={}", folder.path().display()),
        ]);
        let process = Process::start(command);
        wait_for_port(port);
        Self { _process: process, base: format!("http://127.0.0.1:{port}"), folder }
    }

    /// A line for each signal, as `/api/v1/import` takes them.
    pub fn body(part: &Part) -> String {
        let list = |items: &mut dyn Iterator<Item = String>| items.collect::<Vec<_>>().join(",");
        let (times, mut body) = (list(&mut part.samples.iter().map(|sample| sample.time.0.to_string())), String::new());
        for (position, signal) in part.signals.iter().enumerate() {
            let (asset, values) =
                (&part.asset, list(&mut part.samples.iter().map(|sample| sample.values[position].to_string())));
            writeln!(
                body,
                r#"{{"metric":{{"__name__":"{signal}","asset":"{asset}"}},"values":[{values}],"timestamps":[{times}]}}"#
            )
            .unwrap();
        }
        body
    }

    /// It answers before anything is on disk.
    pub fn import(&self, bodies: &[String]) {
        post_all(&format!("{}/api/v1/import", self.base), bodies);
    }

    pub fn check(&self, expected: Tally) {
        #[derive(Deserialize)]
        struct Series {
            values: Vec<f64>,
        }

        until("VictoriaMetrics to give every value back", || {
            self.get("/internal/force_flush");
            let export = http().get(format!("{}/api/v1/export?match[]={{asset!=''}}", self.base)).send().unwrap();
            let mut tally = Tally::default();
            for series in serde_json::Deserializer::from_reader(std::io::BufReader::new(export)).into_iter::<Series>() {
                series.unwrap().values.into_iter().for_each(|value| tally.add(value));
            }
            tally == expected
        });
    }

    /// Its data and index, once its size has settled.
    pub fn bytes(&self) -> u64 {
        let size = || ["data", "indexdb"].iter().map(|part| folder_bytes(&self.folder.path().join(part))).sum();
        let mut last = 0;
        until("VictoriaMetrics's size to settle", || {
            sleep(Duration::from_secs(3));
            std::mem::replace(&mut last, size()) == last
        });
        last
    }

    pub fn merge(&self) {
        self.get("/internal/force_merge");
    }

    fn get(&self, path: &str) {
        assert_eq!(Answer::to(http().get(format!("{}{path}", self.base))).status, 200);
    }
}

fn folder_bytes(folder: &Path) -> u64 {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    entries
        .filter_map(|entry| {
            entry.metadata().ok().map(|it| if it.is_dir() { folder_bytes(&entry.path()) } else { it.len() })
        })
        .sum()
}

pub struct InfluxDb {
    _process: Process,
    base: String,
    _folder: TempDir,
}

impl InfluxDb {
    pub fn start() -> Self {
        let (folder, port, mut command) = (TempDir::new().unwrap(), free_port(), Command::new("influxd"));
        let config = format!(
            "reporting-enabled = false\nbind-address = '127.0.0.1:{}'\n[meta]\ndir = 'meta'\n[data]\ndir = 'data'\nwal-dir = 'wal'\n\
             [monitor]\nstore-enabled = false\n[http]\nbind-address = '127.0.0.1:{port}'\nlog-enabled = false\n",
            free_port()
        );
        fs::write(folder.path().join("config"), config).unwrap();
        command.args(["-config", "config"]).current_dir(&folder);
        let influx =
            Self { _process: Process::start(command), base: format!("http://127.0.0.1:{port}"), _folder: folder };
        wait_for_port(port);
        influx.query("CREATE DATABASE fleet");
        influx
    }

    pub fn body(part: &Part) -> String {
        let line = |sample: &crate::workload::Sample| {
            let fields: Vec<String> =
                part.signals.iter().zip(&sample.values).map(|(name, value)| format!("{name}={value}")).collect();
            format!("samples,asset={} {} {}\n", part.asset, fields.join(","), sample.time.0)
        };
        part.samples.iter().map(line).collect()
    }

    pub fn import(&self, bodies: &[String]) {
        post_all(&format!("{}/write?db=fleet&precision=ms", self.base), bodies);
    }

    pub fn check(&self, expected: Tally) {
        let total = |function: &str| -> f64 {
            let answer = self.query(&format!("SELECT {function}(*) FROM samples"));
            answer["results"][0]["series"][0]["values"][0]
                .as_array()
                .unwrap()
                .iter()
                .filter_map(serde_json::Value::as_f64)
                .sum()
        };
        assert!(
            total("count") == expected.count as f64 && (total("sum") * 1e6 / expected.sum as f64 - 1.0).abs() < 1e-9
        );
    }

    fn query(&self, query: &str) -> serde_json::Value {
        Answer::to(http().post(format!("{}/query?db=fleet&q={query}", self.base))).ok()
    }
}
