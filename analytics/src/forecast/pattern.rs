//! A weekly pattern laid over the calendar.

use std::array;

use airfleet_telemetry::Time;
use jiff::civil::Date;
use jiff::tz::TimeZone;

use super::clock::{Clock, SLOTS};
use super::week::{REST, Week};

/// Nothing is forecast further ahead than this many days.
const HORIZON: f64 = 200.0 * 365.0;
/// Hours that run out just as a shift ends belong to that shift, whatever single precision makes of them.
const ROUNDING: f64 = 1.0 - 1e-6;

/// The use in each hour of each day by the site's clock, from Monday.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Pattern([[f32; 24]; 7]);

impl Pattern {
    /// The same total as `week`, with nothing at all on its days of rest.
    pub fn new(week: &Week) -> Self {
        let (slots, total) = (onto_local_hours(week), week.total());
        let days: [f64; 7] = array::from_fn(|day| slots[day * 24..][..24].iter().sum());
        let works = |used: f64| used > REST * total;
        let kept: f64 = days.into_iter().filter(|&used| works(used)).sum();
        Self(array::from_fn(|day| {
            array::from_fn(|hour| if works(days[day]) { (slots[day * 24 + hour] * total / kept) as f32 } else { 0.0 })
        }))
    }

    pub fn hours_per_day(&self) -> f64 {
        self.slots().sum::<f64>() / 7.0
    }

    /// The first day from `date` on that is not a day of rest.
    pub fn next_working_day(&self, date: Date) -> Option<Date> {
        let hours = |date: &Date| self.0[date.weekday().to_monday_zero_offset() as usize];
        let works = |date: &Date| hours(date).iter().any(|&used| used > 0.0);
        std::iter::successors(Some(date), |date| date.tomorrow().ok()).take(7).find(works)
    }

    /// The site's date on which the pattern, followed from `from`, has used as much as that many of its mean days.
    pub fn date_after(&self, days: f64, from: Time, zone: &TimeZone) -> Option<Date> {
        let week = self.hours_per_day() * 7.0;
        if week <= 0.0 || !(0.0..HORIZON).contains(&days) {
            return None;
        }
        let mut offset = zone.to_offset(from.timestamp());
        let mut target = self.used_by(Clock::at(from, offset), week) + (days * ROUNDING).max(1e-8) * week / 7.0;
        // A change of the clocks skips or repeats an hour of the pattern.
        for change in zone.following(from.timestamp()) {
            let at = Time::from(change.timestamp());
            let before = self.used_by(Clock::at(at, offset), week);
            if target <= before {
                break;
            }
            offset = change.offset();
            target += self.used_by(Clock::at(at, offset), week) - before;
        }
        let weeks = (target / week).ceil() - 1.0;
        let mut left = target - weeks * week;
        let mut working = self.slots().enumerate().filter(|&(_, used)| used > 0.0).peekable();
        while let Some((slot, used)) = working.next() {
            left -= used;
            if left <= 0.0 || working.peek().is_none() {
                return Some(Clock::of_slot(weeks as i64, slot).date());
            }
        }
        None
    }

    /// What the pattern, of `week` hours a week, has used between the clock's zero and `clock`.
    fn used_by(&self, clock: Clock, week: f64) -> f64 {
        let whole_hours: f64 = self.slots().take(clock.slot()).sum();
        let this_hour = f64::from(self.0.as_flattened()[clock.slot()]) * clock.past_the_hour();
        clock.week() as f64 * week + whole_hours + this_hour
    }

    fn slots(&self) -> impl Iterator<Item = f64> {
        self.0.as_flattened().iter().map(|&used| f64::from(used))
    }
}

/// In a zone off the hour, shares each UTC hour between the two of the site's that it straddles. The one across
/// midnight goes whole to the day that works, if the other rests.
fn onto_local_hours(&Week { ref slots, late }: &Week) -> [f64; SLOTS] {
    let mut local = [0.0; SLOTS];
    for (slot, &used) in slots.iter().enumerate() {
        let (previous, next) = ((slot + SLOTS - 1) % SLOTS, (slot + 1) % SLOTS);
        let across_midnight = late > 0.0 && next % 24 == 0;
        let moved = match (slots[previous] > 0.0, slots[next] > 0.0) {
            (false, true) if across_midnight => 1.0,
            (true, false) if across_midnight => 0.0,
            _ => late,
        };
        local[slot] += used * (1.0 - moved);
        local[next] += used * moved;
    }
    local
}
