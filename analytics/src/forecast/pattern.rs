//! A machine's usual week, by the site's clock.

use std::array;
use std::ops::Range;

use airfleet_telemetry::{DAY, HOUR, SECOND, Time};
use jiff::civil::Date;
use jiff::tz::{Offset, TimeZone};
use serde::{Deserialize, Serialize};

use super::History;

const WEEK: i64 = 7 * DAY;
const SLOTS: usize = 7 * 24;
/// 5 January 1970.
const A_MONDAY: i64 = 4 * DAY;
/// Nothing is forecast further ahead than this.
const HORIZON: i64 = 200 * 365 * DAY;
/// A day with less than this share of the week's use is a day of rest: such crumbs come from a meter's last digit
/// spread over a weekend with the gateway off.
const REST: f64 = 0.003;
/// Hours that run out just as a shift ends belong to that shift, whatever single precision makes of them.
const ROUNDING: f64 = 1.0 - 1e-6;

/// The use in each hour of each day, from Monday.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Pattern([[f32; 24]; 7]);

impl Pattern {
    /// The mean of each hour of the week over `span`. One not seen yet is taken from the same hour of like days
    /// (weekdays, or the weekend), or else of any day.
    pub fn fit(history: &History, span: Range<Time>) -> Self {
        let mut slots = [Mean::default(); SLOTS];
        let mut like_days = [[Mean::default(); 24]; 2];
        let mut any_day = [Mean::default(); 24];
        let kind_of_day = |slot: usize| usize::from(slot / 24 >= 5);
        let mut past_the_hour = 0;
        for hour in history.hours_in(span) {
            let clock = wall_clock(hour.start, history.zone.to_offset(hour.start.timestamp()));
            let slot = (clock.rem_euclid(WEEK) / HOUR) as usize;
            past_the_hour = clock.rem_euclid(HOUR);
            // Part of an hour misleads where a shift starts within it, so it is only a last resort.
            if hour.share == 1.0 {
                slots[slot].add(hour.used, 1.0);
                like_days[kind_of_day(slot)][slot % 24].add(hour.used, 1.0);
            }
            let weight = if hour.share == 1.0 { 1.0 } else { 1e-9 };
            any_day[slot % 24].add(hour.used * weight, hour.share * weight);
        }
        let means = array::from_fn(|slot| {
            let sources = [slots[slot], like_days[kind_of_day(slot)][slot % 24], any_day[slot % 24]];
            sources.into_iter().find_map(Mean::value).unwrap_or(0.0)
        });
        Self::without_crumbs(&onto_local_hours(&means, past_the_hour as f64 / HOUR as f64))
    }

    fn without_crumbs(slots: &[f64; SLOTS]) -> Self {
        let days: [f64; 7] = array::from_fn(|day| slots[day * 24..][..24].iter().sum());
        let week: f64 = days.iter().sum();
        let works = |used: f64| used > REST * week;
        let kept: f64 = days.into_iter().filter(|&used| works(used)).sum();
        Self(array::from_fn(|day| {
            array::from_fn(|hour| if works(days[day]) { (slots[day * 24 + hour] * week / kept) as f32 } else { 0.0 })
        }))
    }

    pub fn hours_per_week(&self) -> f64 {
        self.slots().sum()
    }

    /// The first day from `date` on that is not a day of rest.
    pub fn next_working_day(&self, date: Date) -> Option<Date> {
        let works =
            |date: &Date| self.0[date.weekday().to_monday_zero_offset() as usize].iter().any(|&used| used > 0.0);
        std::iter::successors(Some(date), |date| date.tomorrow().ok()).take(7).find(works)
    }

    /// The site's date on which the pattern, followed from `from`, has used `hours`.
    pub fn date_after(&self, hours: f64, from: Time, zone: &TimeZone) -> Option<Date> {
        let week = self.hours_per_week();
        if week <= 0.0 || hours / week > (HORIZON / WEEK) as f64 {
            return None;
        }
        let mut offset = zone.to_offset(from.timestamp());
        let mut target = self.used_by(wall_clock(from, offset), week) + (hours * ROUNDING).max(1e-9 * week);
        // A change of the clocks skips or repeats an hour of the pattern.
        for change in zone.following(from.timestamp()) {
            let at = Time::from(change.timestamp());
            let before = self.used_by(wall_clock(at, offset), week);
            if target <= before {
                break;
            }
            offset = change.offset();
            target += self.used_by(wall_clock(at, offset), week) - before;
        }
        let weeks = (target / week).ceil() - 1.0;
        let mut left = target - weeks * week;
        let mut working = self.slots().enumerate().filter(|&(_, used)| used > 0.0).peekable();
        while let Some((slot, used)) = working.next() {
            left -= used;
            if left <= 0.0 || working.peek().is_none() {
                let clock = Time(A_MONDAY + weeks as i64 * WEEK + slot as i64 * HOUR);
                return Some(Offset::UTC.to_datetime(clock.timestamp()).date());
            }
        }
        None
    }

    /// What the pattern has used from the zero of the wall clock up to `clock`.
    fn used_by(&self, clock: i64, week: f64) -> f64 {
        let hours = clock.rem_euclid(WEEK) as f64 / HOUR as f64;
        let whole: f64 = self.slots().take(hours as usize).sum();
        let part = f64::from(self.0.as_flattened()[hours as usize]) * hours.fract();
        clock.div_euclid(WEEK) as f64 * week + whole + part
    }

    fn slots(&self) -> impl Iterator<Item = f64> {
        self.0.as_flattened().iter().map(|&used| f64::from(used))
    }
}

/// Milliseconds on the site's clock since the start of a Monday.
fn wall_clock(time: Time, offset: Offset) -> i64 {
    time.0 + i64::from(offset.seconds()) * SECOND - A_MONDAY
}

/// Where UTC hours start `late` (a share of an hour) past the site's, shares each between the two that it straddles.
/// The one across midnight goes whole to the day that works, if the other rests.
fn onto_local_hours(slots: &[f64; SLOTS], late: f64) -> [f64; SLOTS] {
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

#[derive(Clone, Copy, Default)]
struct Mean {
    used: f64,
    hours: f64,
}

impl Mean {
    fn add(&mut self, used: f64, hours: f64) {
        self.used += used;
        self.hours += hours;
    }

    fn value(self) -> Option<f64> {
        (self.hours > 0.0).then(|| self.used / self.hours)
    }
}
