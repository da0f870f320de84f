//! A site's wall clock, as a number that is quick to split into weeks, days and hours.

use airfleet_telemetry::{DAY, HOUR, SECOND, Time};
use jiff::civil::Date;
use jiff::tz::Offset;

/// The hours of a week.
pub(super) const SLOTS: usize = 7 * 24;
const WEEK: i64 = 7 * DAY;
/// 5 January 1970.
const A_MONDAY: i64 = 4 * DAY;

/// Milliseconds on the clock since the start of a Monday.
#[derive(Debug, Clone, Copy)]
pub(super) struct Clock(i64);

impl Clock {
    pub fn at(time: Time, offset: Offset) -> Self {
        Self((time + i64::from(offset.seconds()) * SECOND - A_MONDAY).0)
    }

    pub fn of_slot(week: i64, slot: usize) -> Self {
        Self(week * WEEK + slot as i64 * HOUR)
    }

    pub fn week(self) -> i64 {
        self.0.div_euclid(WEEK)
    }

    pub fn day(self) -> i64 {
        self.0.div_euclid(DAY)
    }

    /// The hour of the week, from 0 at the start of Monday.
    pub fn slot(self) -> usize {
        (self.0.rem_euclid(WEEK) / HOUR) as usize
    }

    /// How much of the hour has passed, from 0 to 1.
    pub fn past_the_hour(self) -> f64 {
        self.0.rem_euclid(HOUR) as f64 / HOUR as f64
    }

    pub fn date(self) -> Date {
        Offset::UTC.to_datetime(Time(self.0 + A_MONDAY).timestamp()).date()
    }
}
