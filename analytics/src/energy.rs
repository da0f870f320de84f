//! The energy or fuel that a machine used in a period.
//!
//! Each part of the period takes the best source that it has: the energy meter or the tank's level, then measured
//! power, then an estimate from the hours. Adjacent periods add up, given the same inputs.

mod counter;
#[cfg(test)]
mod tests;

use std::ops::Range;

use airfleet_telemetry::signals::{ENERGY, FUEL_LEVEL, POWER};
use airfleet_telemetry::{Time, words};

use crate::findings::{Drive, Machine, Quarter, SignalHour, Site};
use counter::{Advance, Counter};

words! {
    /// Where a figure of consumption comes from.
    Method {
        Measured = "measured",
        PartlyEstimated = "partly_estimated",
        /// From the machine's hours and its rated power or fuel.
        Estimated = "estimated",
    }
}

/// An electric machine has `energy_kwh`, and a diesel `fuel_l`.
#[derive(Debug, Clone, PartialEq)]
pub struct Consumption {
    pub energy_kwh: Option<f64>,
    pub fuel_l: Option<f64>,
    pub method: Method,
    /// How much of the figure is estimated, from 0 to 1.
    pub estimated_share: f64,
    /// Running that the figure leaves out, because nothing measured it and no rating is set.
    pub uncounted_run_hours: f64,
    pub cost: Option<f64>,
    pub currency: Option<String>,
}

/// A machine's sources of consumption, ready for any number of periods.
pub struct Ledger<'a> {
    machine: Machine<'a>,
    advances: Vec<Advance>,
}

impl<'a> Ledger<'a> {
    /// The machine's quarters and [`SIGNALS`] should reach some hours past the periods at both ends, so that a
    /// meter's advance across an edge is shared out. Its samples are not used. A machine with none of those signals
    /// may give each period's usage as one quarter.
    pub fn new(machine: Machine<'a>) -> Self {
        Self { advances: advances(&machine), machine }
    }

    /// `None` when nothing was measured and nothing can be estimated.
    pub fn consumption(&self, site: &Site, period: Range<Time>) -> Option<Consumption> {
        let later = &self.advances[self.advances.partition_point(|advance| advance.span.end <= period.start)..];
        let touching = &later[..later.partition_point(|advance| advance.span.start < period.end)];
        consumption(&self.machine, touching, site, period)
    }
}

fn consumption(machine: &Machine, advances: &[Advance], site: &Site, period: Range<Time>) -> Option<Consumption> {
    let settings = machine.settings;
    let mut measured = None;
    let mut add_measured = |amount: f64| *measured.get_or_insert(0.0) += amount;
    advances.iter().filter_map(|advance| part_in(advance, &period, machine)).for_each(&mut add_measured);

    let quarters = machine.quarters_in(period);
    let (mut unmeasured_run_hours, mut full_load_hours) = (0.0, 0.0);
    for quarter in quarters.iter().filter(|quarter| !covers(advances, quarter.start)) {
        let from_power = from_power(quarter, machine).inspect(|&kwh| add_measured(kwh));
        let run_hours = if from_power.is_some() { quarter.usage.estimated_hours } else { quarter.usage.run_hours };
        if run_hours > 0.0 {
            unmeasured_run_hours += run_hours;
            full_load_hours +=
                quarter.usage.full_load_hours(settings.unloaded_power_share) * run_hours / quarter.usage.run_hours;
        }
    }

    let estimated = settings.consumption_at_load().filter(|_| !quarters.is_empty()).map(|rate| rate * full_load_hours);
    measured.or(estimated)?;
    let total = measured.unwrap_or(0.0) + estimated.unwrap_or(0.0);
    let (method, estimated_share) = match (measured, estimated) {
        (None, _) => (Method::Estimated, 1.0),
        (Some(_), Some(estimated)) if estimated > 0.0 => (Method::PartlyEstimated, estimated / total),
        (Some(_), _) => (Method::Measured, 0.0),
    };
    let (energy_kwh, fuel_l) = match settings.drive {
        Drive::Electric => (Some(total), None),
        Drive::Diesel => (None, Some(total)),
    };
    let cost = site.cost(energy_kwh, fuel_l);
    Some(Consumption {
        energy_kwh,
        fuel_l,
        method,
        estimated_share,
        uncounted_run_hours: if estimated.is_some() { 0.0 } else { unmeasured_run_hours },
        cost,
        currency: cost.and_then(|_| site.currency.clone()),
    })
}

/// The only signals that a [`Ledger`] reads.
pub const SIGNALS: [&str; 3] = [ENERGY, POWER, FUEL_LEVEL];

/// What the energy meter or the tank's level shows, in kWh or litres.
fn advances(machine: &Machine) -> Vec<Advance> {
    /// With no rating to go by, no compressor draws more than this, or empties its tank faster.
    const MOST_KW: f64 = 2000.0;
    const MOST_OF_A_TANK: f64 = 0.25;
    /// Fuel sloshes, and swells as it warms.
    const SLOSH: f64 = 0.05;

    let hours = |name: &str| machine.signals.get(name).into_iter().flatten();
    let most = machine.settings.consumption_at_load().map(|rate| 2.0 * rate);
    match (machine.settings.drive, machine.settings.tank_l) {
        (Drive::Electric, _) => Counter { most_an_hour: most.unwrap_or(MOST_KW), noise: 1.0 }
            .advances(hours(ENERGY).map(|hour| (hour.start, hour.min..hour.max))),
        (Drive::Diesel, Some(tank)) if tank > 0.0 => {
            let missing = |level_pct: f64| tank * (1.0 - level_pct / 100.0);
            Counter { most_an_hour: most.unwrap_or(MOST_OF_A_TANK * tank), noise: SLOSH * tank }
                .advances(hours(FUEL_LEVEL).map(|hour| (hour.start, missing(hour.max)..missing(hour.min))))
        }
        (Drive::Diesel, _) => Vec::new(),
    }
}

fn covers(advances: &[Advance], time: Time) -> bool {
    let next = advances.get(advances.partition_point(|advance| advance.span.end <= time));
    next.is_some_and(|advance| advance.span.contains(&time))
}

/// The part of an advance that falls in the period: by the work done in each, or with none known, by time.
fn part_in(advance: &Advance, period: &Range<Time>, machine: &Machine) -> Option<f64> {
    let whole = advance.span.clone();
    let part = Some(whole.start.max(period.start)..whole.end.min(period.end)).filter(|part| !part.is_empty())?;
    let work =
        |span: &Range<Time>| machine.usage_in(span.clone()).full_load_hours(machine.settings.unloaded_power_share);
    let by_time = (part.end - part.start) as f64 / (whole.end - whole.start) as f64;
    Some(advance.amount * if work(&whole) > 0.0 { work(&part) / work(&whole) } else { by_time })
}

/// The kWh of a quarter's observed time, from its hour's mean power.
fn from_power(quarter: &Quarter, machine: &Machine) -> Option<f64> {
    let power = SignalHour::find(machine.signals, POWER, quarter.start)?;
    let run_hours = quarter.usage.run_hours - quarter.usage.estimated_hours;
    let most = machine.settings.consumption_at_load().map_or(f64::MAX, |kw| 2.0 * kw);
    let credible = (0.0..=most).contains(&power.mean) && (power.max > 0.0 || run_hours <= 0.0);
    // Some drives give no reading while they are stopped, and the mean is then that of the running time alone.
    let saw_a_stop = power.min <= 0.05 * power.max;
    let hours = if saw_a_stop { quarter.usage.observed_hours } else { run_hours };
    (credible && machine.settings.drive == Drive::Electric).then_some(power.mean * hours)
}
