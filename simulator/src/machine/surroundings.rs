//! A site's working hours and weather.

use std::f64::consts::TAU;

use airfleet_telemetry::{DAY, Time};
use jiff::tz::TimeZone;

/// Where a machine stands. The weather depends on the time alone, so all machines at a site share it.
#[derive(Debug, Clone)]
pub struct Surroundings {
    pub time_zone: TimeZone,
    pub shifts: Shifts,
    pub mean_temperature_c: f64,
    pub mean_humidity_pct: f64,
}

impl Default for Surroundings {
    fn default() -> Self {
        Self { time_zone: TimeZone::UTC, shifts: Shifts::ALWAYS, mean_temperature_c: 20.0, mean_humidity_pct: 50.0 }
    }
}

/// Working hours, in the site's zone.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Shifts {
    /// How many days are worked, counting from Monday.
    pub days_a_week: u8,
    pub from_hour: u8,
    /// Exclusive, up to 24.
    pub to_hour: u8,
}

impl Shifts {
    pub const ALWAYS: Self = Self { days_a_week: 7, from_hour: 0, to_hour: 24 };
}

/// The surroundings at one moment.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Conditions {
    pub working: bool,
    pub temperature_c: f64,
    pub humidity_pct: f64,
}

impl Surroundings {
    pub(crate) fn at(&self, time: Time) -> Conditions {
        let local = self.local(time);
        let Shifts { days_a_week, from_hour, to_hour } = self.shifts;
        let working = (local.weekday().to_monday_zero_offset() as u8) < days_a_week
            && (from_hour..to_hour).contains(&(local.hour() as u8));

        let hour = f64::from(local.hour()) + f64::from(local.minute()) / 60.0;
        let afternoon = (TAU * (hour - 15.0) / 24.0).cos();
        let warm_spell = (TAU * time.0 as f64 / (5.3 * DAY as f64)).sin();
        Conditions {
            working,
            temperature_c: self.mean_temperature_c + 3.5 * afternoon + 1.5 * warm_spell,
            humidity_pct: (self.mean_humidity_pct - 9.0 * afternoon + 2.0 * warm_spell).clamp(2.0, 98.0),
        }
    }

    pub(crate) fn local(&self, time: Time) -> jiff::civil::DateTime {
        self.time_zone.to_datetime(time.timestamp())
    }
}
