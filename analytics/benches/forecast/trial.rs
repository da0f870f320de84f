//! One machine at one moment: what is known of it, what is asked, and what then happens.

use std::sync::LazyLock;

use airfleet_analytics::forecast::History;
use airfleet_telemetry::{DAY, HOUR, Time};
use fastrand::Rng;
use jiff::civil::{Date, date};
use jiff::tz::TimeZone;

use crate::fleets::{DAYS, Kind};

/// How far ahead the services are, in days of the machine's mean use over the past year.
pub const HORIZONS: [f64; 3] = [7.0, 30.0, 90.0];
/// Every date counts as at most this many days ahead, so that one wild answer cannot decide a mean.
const CAP: i32 = 365;

const FIRST_MONDAY: Date = date(2024, 1, 1);
const WEEK: usize = 7 * 24;
const YEAR: usize = 52 * WEEK;

pub static ZONE: LazyLock<TimeZone> = LazyLock::new(|| TimeZone::get("Europe/Berlin").expect("a well-known zone"));
/// For each hour of a life, its day and hour by the site's clock.
static CLOCK: LazyLock<Vec<(usize, usize)>> = LazyLock::new(|| {
    let clocks = (0..(DAYS - 1) * 24).map(|hour| ZONE.to_datetime(time(hour).timestamp()));
    clocks.map(|clock| (days_between(FIRST_MONDAY, clock.date()) as usize, clock.hour() as usize)).collect()
});

pub struct Trial {
    pub now: Time,
    start: Time,
    hours: Vec<f32>,
    pub services: [Service; 3],
}

pub struct Service {
    /// As of the end of the history. It depends on nothing that happens later.
    pub remaining_hours: f64,
    /// Days from today to the true date.
    pub truth: i32,
}

impl Trial {
    pub fn new(kind: &Kind, rng: &mut Rng) -> Self {
        let now = rng.usize(YEAR..2 * YEAR - WEEK);
        let life = (kind.life)(rng, now / 24);
        let used: Vec<f32> = CLOCK.iter().map(|&(day, hour)| life[day][hour]).collect();

        // One machine in five joined the fleet less than 26 weeks ago.
        let weeks = if rng.f64() < 0.2 { rng.usize(2..26) } else { 26 };
        let end = if kind.read_weekly { now - rng.usize(0..WEEK) } else { now };
        let mut hours = used[end - weeks * WEEK..end].to_vec();
        if kind.read_weekly {
            for week in hours.chunks_mut(WEEK) {
                let mean = week.iter().sum::<f32>() / WEEK as f32;
                week.fill(mean);
            }
        }

        let services = HORIZONS.map(|days| {
            let remaining_hours = sum(&used[end..now]) + sum(&used[now - YEAR..now]) / 364.0 * days;
            let mut left = remaining_hours;
            let last = (end..used.len()).find(|&hour| {
                left -= f64::from(used[hour]);
                left <= 0.0
            });
            let truth = last.map_or(CAP, |hour| (CLOCK[hour].0 - CLOCK[now].0) as i32);
            Service { remaining_hours, truth: truth.min(CAP) }
        });
        Self { now: time(now), start: time(end - weeks * WEEK), hours, services }
    }

    pub fn history(&self) -> History<'_> {
        let known = self.start..self.start + self.hours.len() as i64 * HOUR;
        History { start: self.start, hours: &self.hours, known, zone: &ZONE }
    }

    /// The date that the mean of the last 30 days gives, in days from today.
    pub fn straight_line(&self, service: &Service) -> Option<i32> {
        let recent = &self.hours[self.hours.len().saturating_sub(30 * 24)..];
        let per_day = Some(sum(recent) * 24.0 / recent.len() as f64).filter(|&rate| rate > 0.0)?;
        let due = self.history().known.end + (service.remaining_hours / per_day * DAY as f64) as i64;
        Some(self.days_until(ZONE.to_datetime(due.timestamp()).date()).max(0))
    }

    pub fn days_until(&self, date: Date) -> i32 {
        days_between(ZONE.to_datetime(self.now.timestamp()).date(), date).min(CAP)
    }
}

fn time(hour: usize) -> Time {
    Time::from(ZONE.to_timestamp(FIRST_MONDAY.into()).expect("a real date")) + hour as i64 * HOUR
}

fn days_between(from: Date, to: Date) -> i32 {
    (from.duration_until(to).as_hours() / 24) as i32
}

fn sum(hours: &[f32]) -> f64 {
    hours.iter().copied().map(f64::from).sum()
}
