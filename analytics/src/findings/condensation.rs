//! Compressed air that is not kept above its dew point leaves water in the oil.

use airfleet_telemetry::signals::{AMBIENT_HUMIDITY, AMBIENT_TEMPERATURE, DISCHARGE_TEMPERATURE, OUTLET_PRESSURE};
use airfleet_telemetry::{DAY, Time};

use super::FindingKind::CondensationRisk;
use super::finding::{duration, percent};
use super::{Finding, Machine, SignalHour, Signals, median};
use crate::Usage;

const DAYS: i64 = 7;
/// The discharge should be at least this far above the pressure dew point.
const MARGIN_C: f64 = 5.5;
/// Every start passes through the cold, so this share of running time may.
const LIMIT: f64 = 0.25;
const ENOUGH_HOURS: f64 = 1.0;

const ATMOSPHERE_BAR: f64 = 1.01325;
/// The Magnus formula's constants, over water.
const MAGNUS: f64 = 17.62;
const MAGNUS_C: f64 = 243.12;

struct Hour {
    run_hours: f64,
    discharge_c: f64,
    dew_point_c: f64,
}

pub(super) fn check(machine: &Machine, room: &Signals, as_of: Time) -> Finding {
    let running = machine.running_hours_in(as_of - DAYS * DAY..as_of);
    let hours: Vec<Hour> =
        running.filter_map(|(start, usage)| Hour::of(start, &usage, machine.signals, room)).collect();
    let run_hours: f64 = hours.iter().map(|hour| hour.run_hours).sum();
    if run_hours < ENOUGH_HOURS {
        return CondensationRisk.cannot_tell(what_is_missing(machine.signals, room));
    }

    let cold: Vec<&Hour> = hours.iter().filter(|hour| hour.discharge_c < hour.dew_point_c + MARGIN_C).collect();
    let share = cold.iter().fold(0.0, |sum, hour| sum + hour.run_hours) / run_hours;
    let shown = if share >= LIMIT { cold } else { hours.iter().collect() };
    let typical = |of: fn(&Hour) -> f64| median(shown.iter().copied().map(of)).unwrap_or(f64::NAN);
    let (discharge, dew_point) = (typical(|hour| hour.discharge_c), typical(|hour| hour.dew_point_c));

    let evidence = format!(
        "For {} of {} of running, its discharge was under {MARGIN_C} °C above the pressure dew point. \
         Typical: {discharge:.1} °C, against a dew point of {dew_point:.1} °C.",
        percent(share),
        duration(run_hours),
    );
    let finding = if share >= LIMIT {
        let action = format!(
            "Keep the discharge above {:.0} °C: check the thermostatic valve and let it run longer under load. \
             Check the oil for water.",
            (dew_point + MARGIN_C).ceil()
        );
        CondensationRisk.found(share, evidence, action)
    } else {
        CondensationRisk.fine(evidence)
    };
    finding
        .figure("cold_share", share)
        .figure("run_hours", run_hours)
        .figure("discharge_temperature_c", discharge)
        .figure("dew_point_c", dew_point)
}

impl Hour {
    fn of(start: Time, usage: &Usage, signals: &Signals, room: &Signals) -> Option<Self> {
        let find = |signals, name| SignalHour::find(signals, name, start);
        // The mean of an hour with a stop in it is not that of the running machine. Its peak errs towards no alarm.
        let never_stopped = usage.run_hours >= 0.99 * usage.observed_hours;
        let running = |name| find(signals, name).map(|hour| if never_stopped { hour.mean } else { hour.max });
        let intake = |signals| Some((find(signals, AMBIENT_TEMPERATURE)?.mean, find(signals, AMBIENT_HUMIDITY)?.mean));
        let (ambient_c, humidity_pct) = intake(signals).or_else(|| intake(room))?;
        let dew_point_c = pressure_dew_point(ambient_c, humidity_pct, running(OUTLET_PRESSURE)?)?;
        Some(Self { run_hours: usage.run_hours, discharge_c: running(DISCHARGE_TEMPERATURE)?, dew_point_c })
    }
}

/// The dew point of room air once it is compressed. `None` for readings that no room or compressor gives.
fn pressure_dew_point(ambient_c: f64, humidity_pct: f64, gauge_bar: f64) -> Option<f64> {
    let compression = (gauge_bar.max(0.0) + ATMOSPHERE_BAR) / ATMOSPHERE_BAR;
    // The logarithm of the vapour pressure over that of saturated air at 0 °C.
    let vapour = (humidity_pct / 100.0 * compression).ln() + MAGNUS * ambient_c / (MAGNUS_C + ambient_c);
    let credible =
        (-60.0..=80.0).contains(&ambient_c) && humidity_pct > 0.0 && humidity_pct <= 100.0 && gauge_bar < 500.0;
    credible.then(|| MAGNUS_C * vapour / (MAGNUS - vapour))
}

fn what_is_missing(signals: &Signals, room: &Signals) -> String {
    if !signals.contains_key(AMBIENT_HUMIDITY) && !room.contains_key(AMBIENT_HUMIDITY) {
        "No room sensor at the site gives temperature and humidity.".to_owned()
    } else if let Some(name) =
        [DISCHARGE_TEMPERATURE, OUTLET_PRESSURE].iter().find(|name| !signals.contains_key(**name))
    {
        format!("The machine does not report {name}.")
    } else {
        format!("Under {ENOUGH_HOURS} h of running in the last {DAYS} days has readings of both machine and room.")
    }
}
