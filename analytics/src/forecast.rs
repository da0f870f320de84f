//! When a number of hours will have been used up.
//!
//! A [`Forecast`] has two parts: the *pattern* says in which hours of the site's week the machine works, and the
//! *pace* says how much harder or lighter than that it is likely to work from here on.
//!
//! A machine that repeats its week gets the exact date, with no range around it. No date falls on a day of the week
//! on which the machine rests.

mod history;
mod pace;
mod pattern;
#[cfg(test)]
mod tests;

use airfleet_telemetry::{DAY, Time};
use jiff::civil::Date;
use jiff::tz::TimeZone;
use serde::{Deserialize, Serialize};

pub use history::History;
use pace::Pace;
use pattern::Pattern;

/// The span that `hours_per_day` is the mean of. A machine with no use in it is idle.
const RECENT: i64 = 28 * DAY;

/// How a machine is expected to use one basis of hours.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Forecast {
    /// The end of what is known, from which remaining hours are counted.
    from: Time,
    hours_per_day: f64,
    pattern: Pattern,
    pace: Pace,
}

/// Dates at the site, none before today, with `earliest <= due <= latest`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Dates {
    pub due: Date,
    /// With `latest`, meant to hold the true date 8 times in 10.
    pub earliest: Date,
    /// `None` when it is centuries away.
    pub latest: Option<Date>,
}

impl Forecast {
    /// `None` with under a day of history.
    pub fn fit(history: &History, now: Time) -> Option<Self> {
        let from = history.known.end;
        if from - history.known.start < DAY {
            return None;
        }
        // A gateway's clock may be a little ahead, and the store's hours then stop short of the last sample.
        let recent = history.last(RECENT, from.min(now.max(history.known.start + DAY)));
        let hours_per_day = history.used(recent.clone()) * DAY as f64 / (recent.end - recent.start) as f64;
        let pattern = Pattern::fit(history, recent);
        let pace = Pace::fit(history, &pattern);
        Some(Self { from, hours_per_day, pattern, pace })
    }

    /// The mean use over the last 28 days that are known, or over all history if that is shorter.
    pub fn hours_per_day(&self) -> f64 {
        self.hours_per_day
    }

    /// When the hours that remained at the end of the history run out. A machine that has fallen silent is taken to
    /// have kept working. `None` for an idle machine, or one that would need centuries.
    pub fn run_out(&self, remaining_hours: f64, now: Time, zone: &TimeZone) -> Option<Dates> {
        if self.hours_per_day <= 0.0 || remaining_hours.is_nan() {
            return None;
        }
        let today = zone.to_datetime(now.timestamp()).date();
        if remaining_hours <= 0.0 {
            return Some(Dates { due: today, earliest: today, latest: Some(today) });
        }
        let soonest = self.pattern.next_working_day(today)?;
        let [earliest, due, latest] = self
            .pace
            .pattern_hours(remaining_hours)
            .map(|hours| Some(self.pattern.date_after(hours, self.from, zone)?.max(soonest)));
        let due = due?;
        Some(Dates { due, earliest: earliest?.min(due), latest: latest.map(|latest| latest.max(due)) })
    }
}
