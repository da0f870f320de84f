//! When a number of hours will have been used up.
//!
//! A [`Forecast`] has three parts. The *pattern* says in which hours of the site's week the machine works, the *pace*
//! how much harder or lighter than that it is likely to work from here on, and the *spread* how wrong that may be.
//!
//! A machine that repeats its week gets the exact date. No date falls on a day of the week
//! on which the machine rests.

mod clock;
mod history;
mod pace;
mod pattern;
mod spells;
mod spread;
#[cfg(test)]
mod tests;
mod week;

use airfleet_telemetry::{DAY, Time};
use jiff::civil::Date;
use jiff::tz::TimeZone;

pub use history::History;
use pace::Pace;
use pattern::Pattern;
use spread::Spread;
use week::Week;

/// The span that `hours_per_day` is the mean of. A machine with no use in it is idle.
const RECENT: i64 = 28 * DAY;
/// Older use says nothing about the future.
const REMEMBERED: i64 = 26 * 7 * DAY;

/// How a machine is expected to use one basis of hours.
#[derive(Debug, Clone, PartialEq)]
pub struct Forecast {
    /// The end of what is known, from which remaining hours are counted.
    from: Time,
    hours_per_day: f64,
    pattern: Pattern,
    pace: Pace,
    spread: Spread,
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
        // A gateway's clock may be a little ahead of ours, and what lies after `now` is not history yet.
        let end = now.clamp(history.known.start + DAY, from);
        let recent = history.hours_before(end, RECENT);
        let (used, known) =
            recent.iter().fold((0.0, 0.0), |(used, known), hour| (used + hour.used, known + hour.share));
        let hours_per_day = used / known * 24.0;
        let forecast =
            |week: &Week, pace, spread| Self { from, hours_per_day, pattern: Pattern::new(week), pace, spread };

        let recent_week = Week::mean(&recent);
        if recent_week.is_repeated_by(&recent) {
            return Some(forecast(&recent_week, Pace::STEADY, Spread::steady(&recent)));
        }
        let all = history.hours_before(end, REMEMBERED);
        let usual_week = Week::usual(&all, &recent);
        let days = usual_week.days(&all);
        Some(match Pace::fit(&days) {
            Some((pace, spells)) => forecast(&usual_week, pace, Spread::fit(&recent, &days, &spells)),
            None => forecast(&recent_week, Pace::STEADY, Spread::sporadic(&recent)),
        })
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
        let date = |days: f64| Some(self.pattern.date_after(days.max(0.0), self.from, zone)?.max(soonest));
        let days = self.pace.days_for(remaining_hours / self.pattern.hours_per_day());
        let range = self.spread.around(days, self.pace.wait);
        Some(Dates { due: date(days)?, earliest: date(*range.start())?, latest: date(*range.end()) })
    }
}
