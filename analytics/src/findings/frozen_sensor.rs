//! The analogue values of a running machine always move a little. Those that do not are not being measured.

use std::collections::BTreeMap;

use airfleet_telemetry::signals::{DISCHARGE_TEMPERATURE, OUTLET_PRESSURE};
use airfleet_telemetry::{DAY, QUARTER, Sample, State, Time};

use super::FindingKind::FrozenSensor;
use super::finding::{duration, excess};
use super::{Finding, Machine, SignalHour};
use crate::usage::hours;

const DAYS: i64 = 7;
/// Several values all standing still for this long is a stale source.
const ALL_STILL_HOURS: f64 = 0.5;
/// One coarse value can hold for hours under a thermostat or a pressure regulator, but not for this much running.
const ONE_STILL_HOURS: f64 = 24.0;
/// The signals that must move even on their own. Others may be limits or set points.
const MUST_MOVE: [&str; 3] = [OUTLET_PRESSURE, DISCHARGE_TEMPERATURE, "sump_pressure_bar"];
const ANALOGUE_UNITS: [&str; 7] = ["_bar", "_c", "_a", "_v", "_rpm", "_kw", "_m3_min"];

pub(super) fn check(machine: &Machine, as_of: Time) -> Finding {
    let samples = machine.states_until(as_of);
    let running: Vec<&Sample> =
        samples.into_iter().filter(|sample| sample.state.is_some_and(State::is_running)).collect();
    let (count, hours) = standstill(&running);
    if count >= 2 && hours >= ALL_STILL_HOURS {
        let evidence = format!("None of its {count} analogue values moved in {} of running.", duration(hours));
        let action = "Restart the controller or the converter that serves its values, and check their link.";
        return FrozenSensor.found(1.0, evidence, action).figure("still_hours", hours).figure("signals", count as f64);
    }

    let stuck = MUST_MOVE.into_iter().filter_map(|name| Some((name, held(machine, name, as_of)?)));
    if let Some((name, (value, hours))) = stuck.max_by(|(_, (_, a)), (_, (_, b))| a.total_cmp(b))
        && hours >= ONE_STILL_HOURS
    {
        let evidence = format!("{name} has read exactly {value} through {} of running.", duration(hours));
        let action = "Check that sensor and its wiring: the machine's own protection may depend on it.";
        let finding = FrozenSensor.found(excess(hours, ONE_STILL_HOURS), evidence, action);
        return finding.figure("still_hours", hours).figure("signals", 1.0);
    }

    let moved = |start: Time| {
        let mut analogue = machine.signals.keys().filter(|name| is_analogue(name));
        analogue.any(|name| SignalHour::find(machine.signals, name, start).is_some_and(|hour| hour.min < hour.max))
    };
    if machine.running_hours_in(as_of - DAYS * DAY..as_of).any(|(hour, _)| moved(hour)) {
        FrozenSensor.fine("Its analogue values move while it runs.")
    } else {
        FrozenSensor.cannot_tell(format!("It gave too few analogue values while running in the last {DAYS} days."))
    }
}

fn is_analogue(name: &str) -> bool {
    ANALOGUE_UNITS.iter().any(|unit| name.ends_with(unit))
}

/// How many analogue values there are, and for how many hours of running up to the last sample none has changed.
fn standstill(running: &[&Sample]) -> (usize, f64) {
    let mut seen = BTreeMap::new();
    let (mut count, mut still, mut later) = (0, 0, None);
    for sample in running.iter().rev() {
        let mut values = sample.values.iter().filter(|(name, _)| is_analogue(name)).peekable();
        if values.peek().is_none() {
            continue;
        }
        if values.any(|(name, value)| *seen.entry(name).or_insert(value) != value) {
            break;
        }
        // A longer step is a stop or a gap.
        still += later.map(|later: Time| later - sample.time).filter(|&step| step <= QUARTER / 3).unwrap_or(0);
        (count, later) = (seen.len(), Some(sample.time));
    }
    (count, hours(still))
}

/// The value that a signal last had, and the hours of running through which it has had no other.
fn held(machine: &Machine, name: &str, as_of: Time) -> Option<(f64, f64)> {
    let running = machine.running_hours_in(Time::MIN..as_of).rev();
    let readings = running.filter_map(|(hour, usage)| Some((SignalHour::find(machine.signals, name, hour)?, usage)));
    let mut readings = readings.peekable();
    let value = readings.peek().filter(|(reading, _)| reading.start > as_of - DAYS * DAY)?.0.max;
    let still = readings.take_while(|(reading, _)| reading.min == value && reading.max == value);
    Some((value, still.map(|(_, usage)| usage.run_hours).sum()))
}
