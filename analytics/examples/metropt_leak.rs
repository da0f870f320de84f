//! How soon a real air leak is found, on extracts of the MetroPT-3 data set. See docs/findings.md.
//!
//! `cargo run -p airfleet-analytics --example metropt_leak -- HEALTHY.csv LEAK.csv`

use std::collections::HashMap;

use airfleet_analytics::findings::{self, Finding, Machine, Quarter, Settings, SignalHour, Signals, Site, Verdict};
use airfleet_analytics::{Output, Replay, Setup, Timeline};
use airfleet_telemetry::signals::OUTLET_PRESSURE;
use airfleet_telemetry::{DAY, HOUR, MINUTE, Row, SECOND, Sample, State, Time};
use anyhow::{Context, Result, bail};

/// A file with no timestamps is taken to be the day of the leak, 18 April 2020, with a row every 10 s.
const LEAK_DAY: Time = Time(1_587_168_000_000);
/// The data set's columns, and the signals that they become.
const COLUMNS: [(&str, &str); 4] = [
    ("TP3", OUTLET_PRESSURE),
    ("TP2", "sump_pressure_bar"),
    ("Oil_temperature", "oil_temperature_c"),
    ("Motor_current", "motor_current_a"),
];

fn main() -> Result<()> {
    let [_, healthy, leak] = &std::env::args().collect::<Vec<_>>()[..] else { bail!("give HEALTHY.csv and LEAK.csv") };
    let (healthy, leak) = (read(healthy)?, read(leak)?);
    let flagged = (1..=healthy.len()).filter(|&count| !found(&healthy[..count]).is_empty()).count();
    println!("healthy: something is found at {flagged} of {} samples", healthy.len());

    let all = [&healthy[..], &leak[..]].concat();
    let loads = leak.iter().find(|sample| sample.state == Some(State::Loaded)).context("the leak never loads")?;
    let first =
        (healthy.len() + 1..=all.len()).find_map(|count| Some((all[count - 1].time, found(&all[..count]).pop()?)));
    let (time, finding) = first.context("the leak is never found")?;
    let minutes_since = |sample: &Sample| (time - sample.time) as f64 / MINUTE as f64;
    let (into_file, after_loading) = (minutes_since(&leak[0]), minutes_since(loads));
    println!("leak: found {into_file:.1} min into the file, {after_loading:.1} min after the machine loads");
    println!("  {}: {}\nat the end of the file:", finding.kind, finding.evidence);
    found(&all).iter().for_each(|finding| println!("  {}: {}", finding.kind, finding.evidence));
    Ok(())
}

fn read(path: &str) -> Result<Vec<Sample>> {
    let text = std::fs::read_to_string(path).with_context(|| format!("cannot read {path}"))?;
    let (header, rows) = text.split_once('\n').with_context(|| format!("{path} has no rows"))?;
    let sample = |row: i64, line: &str| -> Result<Sample> {
        let cells: HashMap<&str, &str> = header.trim_end().split(',').zip(line.split(',')).collect();
        let number =
            |column: &str| cells.get(column).and_then(|cell| cell.parse().ok()).context(format!("no {column}"));
        let time = match cells.get("timestamp") {
            Some(time) => format!("{time}Z").parse().map_err(anyhow::Error::msg)?,
            None => LEAK_DAY + row * 10 * SECOND,
        };
        let state = match (number("Motor_current")?, number("H1")?) {
            (..=1.0, _) => State::Stopped,
            (_, ..1.0) => State::Loaded,
            _ => State::Unloaded,
        };
        let values = COLUMNS.iter().map(|&(column, signal)| Ok((signal.to_owned(), number(column)?)));
        Ok(Sample { time, state: Some(state), values: values.collect::<Result<_>>()?, ..Sample::default() })
    };
    (0..)
        .zip(rows.lines())
        .map(|(row, line)| sample(row, line).with_context(|| format!("{path}:{}", row + 2)))
        .collect()
}

/// What is found with default settings, when these are all the samples that there are.
fn found(samples: &[Sample]) -> Vec<Finding> {
    let Some(&Sample { time: as_of, .. }) = samples.last() else { return Vec::new() };
    let (setup, mut replay, mut out) = (Setup::new(&[], 5 * MINUTE, &[]), Replay::default(), Output::default());
    for sample in samples {
        replay.push(&Row { time: sample.time, state: sample.state, ..Row::default() }, &setup, &mut out);
    }
    replay.finish(&setup, &mut out);
    let machine = Machine {
        settings: &Settings::default(),
        quarters: &Quarter::list(&Timeline { hours: out.hours, ..Timeline::default() }, as_of - 35 * DAY..as_of),
        signals: &COLUMNS.iter().map(|&(_, signal)| (signal.to_owned(), hourly(samples, signal))).collect(),
        samples: &samples[samples.partition_point(|sample| sample.time < as_of - 2 * HOUR)..],
    };
    let mut findings = findings::for_machine(&machine, &Site::default(), &Signals::new(), as_of);
    findings.retain(|finding| finding.verdict == Verdict::Found);
    findings
}

fn hourly(samples: &[Sample], signal: &str) -> Vec<SignalHour> {
    let hour = |samples: &[Sample]| {
        let values = || samples.iter().map(|sample| sample.values[signal]);
        SignalHour {
            start: samples[0].time.floor(HOUR),
            min: values().fold(f64::MAX, f64::min),
            mean: values().sum::<f64>() / samples.len() as f64,
            max: values().fold(f64::MIN, f64::max),
            count: samples.len() as u32,
        }
    };
    samples.chunk_by(|a, b| a.time.floor(HOUR) == b.time.floor(HOUR)).map(hour).collect()
}
