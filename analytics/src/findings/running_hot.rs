//! Heat ages oil. It shows in the weighted hours, and before that as a slow rise against the room.

use std::ops::Range;

use airfleet_telemetry::signals::{AMBIENT_TEMPERATURE, DISCHARGE_TEMPERATURE};
use airfleet_telemetry::{DAY, Time};

use super::FindingKind::RunningHot;
use super::finding::{duration, excess};
use super::{Finding, Machine, SignalHour, Signals, median};
use crate::Usage;

const DAYS: i64 = 7;
/// Weighted hours may be this many times those of a cool machine doing the same work.
const AGEING_LIMIT: f64 = 1.25;
/// A cool machine's unloaded hour is weighted this much.
const COOL_UNLOADED: f64 = 0.5;
const DRIFT_LIMIT_C: f64 = 5.0;
/// Drift is measured from the time between this many days ago.
const EARLIER_DAYS: Range<i64> = 14..35;
const ENOUGH_HOURS: f64 = 2.0;
/// On each side of a comparison.
const ENOUGH_READINGS: usize = 6;

const ACTION: &str = "Clean the cooler, and check the oil level, the thermostatic valve and the ventilation.";

pub(super) fn check(machine: &Machine, room: &Signals, as_of: Time) -> Finding {
    let window = as_of - DAYS * DAY..as_of;
    let usage = machine.usage_in(window.clone());
    if usage.run_hours < ENOUGH_HOURS {
        return RunningHot.cannot_tell(format!("It ran for under {ENOUGH_HOURS} h in the last {DAYS} days."));
    }
    let has_temperature =
        |&(hour, _): &(Time, Usage)| SignalHour::find(machine.signals, DISCHARGE_TEMPERATURE, hour).is_some();
    let measured: Usage = machine.running_hours_in(window).filter(has_temperature).map(|(_, usage)| usage).sum();
    // Hours of unknown temperature are weighted as cool, and would water down the others.
    let usage = if measured.run_hours >= ENOUGH_HOURS { measured } else { usage };
    let ageing = usage.weighted_hours / usage.full_load_hours(COOL_UNLOADED);
    let drift = drift(machine, room, as_of);

    let aged = format!(
        "In the last {DAYS} days, {} of running counted as {:.1} weighted hours, \
         {ageing:.2} times as many as if it ran cool.",
        duration(usage.run_hours),
        usage.weighted_hours,
    );
    let finding = if ageing >= AGEING_LIMIT {
        RunningHot.found(0.25 + excess(ageing, AGEING_LIMIT), aged, ACTION)
    } else if let Some(drift) = drift.filter(|&drift| drift >= DRIFT_LIMIT_C) {
        let evidence = format!(
            "Its discharge is {drift:.1} °C hotter than two to five weeks ago, \
             at a like load and allowing for the room."
        );
        RunningHot.found(excess(drift, DRIFT_LIMIT_C) / 2.0, evidence, ACTION)
    } else if measured.run_hours < ENOUGH_HOURS {
        return RunningHot
            .cannot_tell(format!("Its discharge temperature is known for under {ENOUGH_HOURS} h of running."));
    } else if drift.is_none() {
        RunningHot.fine(format!("{aged} A slow rise would take a room temperature and three weeks of history to see."))
    } else {
        RunningHot.fine(format!("{aged} It is not drifting up against the room."))
    };
    finding
        .figure("run_hours", usage.run_hours)
        .figure("weighted_hours", usage.weighted_hours)
        .figure("ageing_ratio", ageing)
        .figure("drift_c", drift)
}

/// The peak discharge temperature of one running hour.
struct Reading {
    /// Light, medium or heavy.
    load: u8,
    discharge_c: f64,
    ambient_c: f64,
}

/// How much hotter the machine runs than it did, comparing hours of like load.
fn drift(machine: &Machine, room: &Signals, as_of: Time) -> Option<f64> {
    let lately = readings(machine, room, as_of - DAYS * DAY..as_of);
    let earlier = readings(machine, room, as_of - EARLIER_DAYS.end * DAY..as_of - EARLIER_DAYS.start * DAY);
    let at_load = |load: u8| {
        let [lately, earlier] = [&lately, &earlier].map(|all| all.iter().filter(move |reading| reading.load == load));
        let change = |of: fn(&Reading) -> f64| Some(median(lately.clone().map(of))? - median(earlier.clone().map(of))?);
        // A thermostat holds the discharge steady while the room cools, so it must have risen by itself as well.
        let drift =
            change(|reading| reading.discharge_c - reading.ambient_c)?.min(change(|reading| reading.discharge_c)?);
        Some((lately.count().min(earlier.count()), drift)).filter(|&(count, _)| count >= ENOUGH_READINGS)
    };
    (0..3).filter_map(at_load).max_by_key(|&(count, _)| count).map(|(_, drift)| drift)
}

fn readings(machine: &Machine, room: &Signals, span: Range<Time>) -> Vec<Reading> {
    let reading = |(hour, usage): (Time, Usage)| {
        let ambient = |signals| SignalHour::find(signals, AMBIENT_TEMPERATURE, hour);
        Some(Reading {
            load: ((usage.loaded_hours * 3.0) as u8).min(2),
            discharge_c: SignalHour::find(machine.signals, DISCHARGE_TEMPERATURE, hour)?.max,
            ambient_c: ambient(machine.signals).or_else(|| ambient(room))?.mean,
        })
    };
    let warmed_up = |(_, usage): &(Time, Usage)| usage.run_hours >= 0.25;
    machine.running_hours_in(span).filter(warmed_up).filter_map(reading).collect()
}
