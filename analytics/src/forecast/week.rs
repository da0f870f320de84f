//! Finding a machine's usual week in its history.

use std::array;
use std::iter::Sum;
use std::ops::Range;

use super::clock::SLOTS;
use super::history::Hour;

/// A day with less than this share of the week's use is a day of rest: such crumbs come from a meter's last digit
/// spread over a weekend with the gateway off.
pub(super) const REST: f64 = 0.003;
/// A day repeats the week if it is off by at most this share of a mean day.
const REPEATS: f64 = 0.02;
/// In the usual week, an hour this much older counts half as much.
const HALF_LIFE_DAYS: f64 = 42.0;

/// The mean use in the UTC hour that starts in each hour of the site's week.
pub(super) struct Week {
    pub slots: [f64; SLOTS],
    /// How far into the site's hours those of UTC start, from 0 to 1.
    pub late: f64,
}

/// One of the site's days, in units of the usual week's mean day.
#[derive(Clone, Copy, Default)]
pub(super) struct Day {
    pub used: f64,
    /// What the usual week has in the same hours.
    pub expected: f64,
}

impl Day {
    /// Use as a share of what was expected, or 0 if none was.
    pub fn level(&self) -> f64 {
        if self.expected > 0.0 { self.used / self.expected } else { 0.0 }
    }
}

impl Sum for Day {
    fn sum<I: Iterator<Item = Self>>(days: I) -> Self {
        days.fold(Self::default(), |sum, day| Self { used: sum.used + day.used, expected: sum.expected + day.expected })
    }
}

impl Week {
    pub fn mean(hours: &[Hour]) -> Self {
        Self::weighted(hours, 1.0)
    }

    /// The mean of all history, favouring the newest, and resting on the days that the machine has lately rested.
    pub fn usual(all: &[Hour], recent: &[Hour]) -> Self {
        let mut week = Self::weighted(all, 0.5_f64.powf(1.0 / (HALF_LIFE_DAYS * 24.0)));
        // A machine that has only just come back to work has not shown its days of rest yet.
        let weeks_worked = recent.chunks(SLOTS).filter(|week| week.iter().any(|hour| hour.used > 0.0)).count();
        if weeks_worked >= 3 {
            let lately = Self::mean(recent);
            for (day, used) in week.slots.chunks_mut(24).zip(lately.slots.chunks(24)) {
                if used.iter().sum::<f64>() <= REST * lately.total() {
                    day.fill(0.0);
                }
            }
        }
        week
    }

    /// Each hour counts `fade` times as much as the next. An hour of the week that has not been seen is taken from
    /// the same hour of like days (weekdays, or the weekend), or else of any day.
    fn weighted(hours: &[Hour], fade: f64) -> Self {
        let mut seen = [Mean::default(); SLOTS];
        // Part of an hour misleads where a shift starts within it, so it is the last resort.
        let mut in_part = [Mean::default(); 24];
        let mut weight = 1.0;
        for hour in hours.iter().rev() {
            let slot = hour.clock.slot();
            let mean = if hour.is_whole() { &mut seen[slot] } else { &mut in_part[slot % 24] };
            mean.used += hour.used * weight;
            mean.hours += hour.share * weight;
            weight *= fade;
        }
        let slots = array::from_fn(|slot| {
            let (day, hour) = (slot / 24, slot % 24);
            let on = |days: Range<usize>| Mean::of(days.map(|day| seen[day * 24 + hour]));
            let like_days = if day < 5 { 0..5 } else { 5..7 };
            let mean = on(day..day + 1).or_else(|| on(like_days)).or_else(|| on(0..7));
            mean.or_else(|| Mean::of([in_part[hour]])).unwrap_or(0.0)
        });
        Self { slots, late: hours.last().map_or(0.0, |hour| hour.clock.past_the_hour()) }
    }

    pub fn total(&self) -> f64 {
        self.slots.iter().sum()
    }

    /// Whether every day of `hours` went as this week says.
    pub fn is_repeated_by(&self, hours: &[Hour]) -> bool {
        self.days(hours).iter().all(|day| (day.used - day.expected).abs() <= REPEATS)
    }

    /// The whole hours, day by day, beside what this week would have them be.
    pub fn days(&self, hours: &[Hour]) -> Vec<Day> {
        let mean_day = (self.total() / 7.0).max(f64::MIN_POSITIVE);
        let part = |hour: &Hour| Day { used: hour.used, expected: self.slots[hour.clock.slot()] };
        let scaled = |day: Day| Day { used: day.used / mean_day, expected: day.expected / mean_day };
        let days = hours.chunk_by(|a, b| a.clock.day() == b.clock.day());
        days.map(|hours| hours.iter().filter(|hour| hour.is_whole()).map(part).sum()).map(scaled).collect()
    }
}

#[derive(Clone, Copy, Default)]
struct Mean {
    used: f64,
    hours: f64,
}

impl Mean {
    fn of(parts: impl IntoIterator<Item = Self>) -> Option<f64> {
        let (used, hours) = parts.into_iter().fold((0.0, 0.0), |sum, part| (sum.0 + part.used, sum.1 + part.hours));
        (hours > 0.0).then(|| used / hours)
    }
}
