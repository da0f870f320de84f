//! What findings and energy are worked out from.

use std::collections::BTreeMap;
use std::ops::Range;

use airfleet_telemetry::signals::FUEL_LEVEL;
use airfleet_telemetry::{HOUR, Sample, Time, words};
use jiff::tz::TimeZone;
use serde::{Deserialize, Serialize};

use super::{Quarter, WorkingHours};
use crate::Usage;

/// One machine's settings and recent past. Every list is in time order, and may have holes.
#[derive(Debug, Clone, Copy)]
pub struct Machine<'a> {
    pub settings: &'a Settings,
    /// The last 35 days. Where those hold little, add the newest ones before them, however old: a machine's norm
    /// outlives a long silence.
    pub quarters: &'a [Quarter],
    /// The last 35 days.
    pub signals: &'a Signals,
    /// About the last two hours.
    pub samples: &'a [Sample],
}

words! {
    /// What turns the compressor.
    Drive {
        Electric = "electric",
        Diesel = "diesel",
    }
}

/// Only a diesel reports one of these.
const ENGINE_SIGNALS: [&str; 2] = ["engine_speed_rpm", FUEL_LEVEL];
/// Only a variable-speed drive reports one of these.
const SPEED_SIGNALS: [&str; 3] = ["motor_speed_rpm", "motor_speed_pct", "motor_frequency_hz"];

/// What a user says about a machine.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Settings {
    pub drive: Drive,
    /// It follows demand by speed, and not by loading and unloading.
    pub variable_speed: bool,
    /// What an electric machine draws when loaded.
    pub rated_kw: Option<f64>,
    /// What a diesel burns when loaded.
    pub loaded_fuel_l_h: Option<f64>,
    pub tank_l: Option<f64>,
    /// The share of its loaded power or fuel that the machine needs when unloaded.
    pub unloaded_power_share: f64,
    pub max_starts_per_hour: f64,
    pub max_load_cycles_per_hour: f64,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            drive: Drive::Electric,
            variable_speed: false,
            rated_kw: None,
            loaded_fuel_l_h: None,
            tank_l: None,
            unloaded_power_share: 0.25,
            max_starts_per_hour: 20.0,
            max_load_cycles_per_hour: 30.0,
        }
    }
}

impl Settings {
    /// The defaults for a machine that reports these signals.
    pub fn judged_from(signals: &[String]) -> Self {
        let reports = |names: &[&str]| signals.iter().any(|signal| names.contains(&signal.as_str()));
        let drive = if reports(&ENGINE_SIGNALS) { Drive::Diesel } else { Drive::Electric };
        Self { drive, variable_speed: reports(&SPEED_SIGNALS), ..Self::default() }
    }

    /// In kW, or for a diesel in litres an hour.
    pub(crate) fn consumption_at_load(&self) -> Option<f64> {
        let rate = match self.drive {
            Drive::Electric => self.rated_kw,
            Drive::Diesel => self.loaded_fuel_l_h,
        };
        rate.filter(|&rate| rate > 0.0)
    }
}

/// What a user says about a site. The default is that of an asset with no site.
#[derive(Debug, Clone)]
pub struct Site {
    pub zone: TimeZone,
    pub working_hours: Option<WorkingHours>,
    pub tariff_per_kwh: Option<f64>,
    pub fuel_price_per_l: Option<f64>,
    pub currency: Option<String>,
}

impl Default for Site {
    fn default() -> Self {
        Self { zone: TimeZone::UTC, working_hours: None, tariff_per_kwh: None, fuel_price_per_l: None, currency: None }
    }
}

impl Site {
    /// `None` unless something is used, and all that is used has a price.
    pub(crate) fn cost(&self, kwh: Option<f64>, litres: Option<f64>) -> Option<f64> {
        let priced = |amount: Option<f64>, price: Option<f64>| amount.map_or(Some(0.0), |amount| Some(amount * price?));
        kwh.or(litres)?;
        Some(priced(kwh, self.tariff_per_kwh)? + priced(litres, self.fuel_price_per_l)?).filter(|cost| cost.is_finite())
    }
}

/// Each signal's hours, by its name.
pub type Signals = BTreeMap<String, Vec<SignalHour>>;

/// One signal's readings in one UTC hour.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct SignalHour {
    pub start: Time,
    pub min: f64,
    pub mean: f64,
    pub max: f64,
    pub count: u32,
}

impl SignalHour {
    /// The hour of the named signal that holds `time`.
    pub(crate) fn find(signals: &Signals, name: &str, time: Time) -> Option<Self> {
        let hours = signals.get(name)?;
        hours.binary_search_by_key(&time.floor(HOUR), |hour| hour.start).ok().map(|index| hours[index])
    }
}

impl<'a> Machine<'a> {
    /// The quarters that start in `span`.
    pub(crate) fn quarters_in(&self, span: Range<Time>) -> &'a [Quarter] {
        let from_start = &self.quarters[self.quarters.partition_point(|quarter| quarter.start < span.start)..];
        &from_start[..from_start.partition_point(|quarter| quarter.start < span.end)]
    }

    /// The usage of the quarters that start in `span`.
    pub fn usage_in(&self, span: Range<Time>) -> Usage {
        self.quarters_in(span).iter().sum()
    }

    /// Each UTC hour in `span` in which the machine was seen running, and its usage.
    pub(super) fn running_hours_in(
        &self,
        span: Range<Time>,
    ) -> impl DoubleEndedIterator<Item = (Time, Usage)> + use<'a> {
        let hours = self.quarters_in(span).chunk_by(|a, b| a.start.floor(HOUR) == b.start.floor(HOUR));
        let seen = |hour: &[Quarter]| hour.iter().filter(|quarter| quarter.is_first_hand()).sum::<Usage>();
        hours.map(move |hour| (hour[0].start.floor(HOUR), seen(hour))).filter(|(_, usage)| usage.run_hours > 0.0)
    }

    /// The samples that have a state, up to and including `as_of`.
    pub(super) fn states_until(&self, as_of: Time) -> Vec<&'a Sample> {
        self.samples.iter().filter(|sample| sample.state.is_some() && sample.time <= as_of).collect()
    }
}
