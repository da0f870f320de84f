//! Simulated machines. Each kind is written from how such machines are worked, and knows nothing of the estimator.

use std::f64::consts::TAU;
use std::ops::Range;

use fastrand::Rng;

/// A machine's life is this many days by the site's clock, from a Monday.
pub const DAYS: usize = 3 * 364;

/// The run hours in each hour of one day.
pub type Day = [f32; 24];

pub struct Kind {
    pub name: &'static str,
    /// A life, given the day on which the forecast is made.
    pub life: fn(&mut Rng, usize) -> Vec<Day>,
    /// Only the meter is known, read once a week.
    pub read_weekly: bool,
}

pub const KINDS: [Kind; 7] = [
    Kind { name: "continuous", life: |rng, _| continuous(rng), read_weekly: false },
    Kind { name: "weekday shifts", life: |rng, _| shifts(rng), read_weekly: false },
    Kind { name: "on and off hire", life: |rng, _| hire(rng), read_weekly: false },
    Kind { name: "seasonal", life: |rng, _| seasonal(rng), read_weekly: false },
    Kind { name: "step change", life: step_change, read_weekly: false },
    Kind { name: "duty and standby", life: |rng, _| duty_and_standby(rng), read_weekly: false },
    Kind { name: "read weekly", life: |rng, _| shifts(rng), read_weekly: true },
];

/// A process plant: demand wanders over days, and about four times a year the machine is down for up to three days.
fn continuous(rng: &mut Rng) -> Vec<Day> {
    let duty = between(rng, 0.6..0.98);
    let mut demand = Wander::new(rng, 0.05, 10.0);
    let mut down_for = 0;
    let mut day = |_| {
        let level = duty * demand.next(rng) * (1.0 + 0.04 * normal(rng));
        std::array::from_fn(|_| {
            if rng.f64() < 4.0 / (365.0 * 24.0) {
                down_for = rng.u32(4..72);
            }
            down_for = down_for.saturating_sub(1);
            if down_for > 0 { 0.0 } else { (level + 0.05 * normal(rng)).clamp(0.0, 1.0) as f32 }
        })
    };
    (0..DAYS).map(&mut day).collect()
}

/// A workshop on one or two shifts.
fn shifts(rng: &mut Rng) -> Vec<Day> {
    let length = if rng.f64() < 0.7 { between(rng, 8.0..10.0) } else { 16.0 };
    workshop(rng, |_| length)
}

/// A site whose working day follows the year, by 30 to 60% either way.
fn seasonal(rng: &mut Rng) -> Vec<Day> {
    let (length, swing, phase) = (between(rng, 7.0..10.0), between(rng, 0.3..0.6), rng.f64());
    workshop(rng, |day| length * (1.0 + swing * (TAU * (day as f64 / 365.0 + phase)).sin()))
}

/// A workshop that adds or drops a shift, between 60 days before the forecast and 30 days after it.
fn step_change(rng: &mut Rng, today: usize) -> Vec<Day> {
    let (short, change) = (between(rng, 7.0..9.0), rng.usize(today - 60..today + 30));
    let long = short * between(rng, 1.4..2.0);
    let (before, after) = if rng.bool() { (short, long) } else { (long, short) };
    workshop(rng, |day| if day < change { before } else { after })
}

/// One of a pair in a plant that is quieter at weekends. They swap the lead every one, two or four weeks.
fn duty_and_standby(rng: &mut Rng) -> Vec<Day> {
    let (turn, phase) = (7 << rng.usize(0..3), rng.usize(0..56));
    let (standby, weekend) = (between(rng, 0.05..0.4), between(rng, 0.3..1.0));
    let mut life = continuous(rng);
    for (day, hours) in life.iter_mut().enumerate() {
        let role = if ((day + phase) / turn).is_multiple_of(2) { 1.0 } else { standby * (0.3 * normal(rng)).exp() };
        let share = role.min(1.0) * if day % 7 >= 5 { weekend } else { 1.0 };
        *hours = hours.map(|used| used * share as f32);
    }
    life
}

/// A portable machine: contracts of about three weeks, each with its own hours, and about ten days in the yard
/// between them. One contract in ten runs round the clock; on the others one day in ten is lost.
fn hire(rng: &mut Rng) -> Vec<Day> {
    let mut life = Vec::new();
    while life.len() < DAYS {
        let (round_the_clock, days_a_week) = (rng.f64() < 0.1, if rng.f64() < 0.3 { 6 } else { 5 });
        let length = between(rng, 3.0..10.0);
        for _ in 0..(21.0 * (0.8 * normal(rng)).exp()).ceil() as usize {
            let works = life.len() % 7 < days_a_week && rng.f64() > 0.1;
            life.push(match (round_the_clock, works) {
                (true, _) => shift(0.0, 24.0, between(rng, 0.9..1.0)),
                (false, true) => shift(between(rng, 7.0..9.0), length * (0.25 * normal(rng)).exp(), 1.0),
                (false, false) => [0.0; 24],
            });
        }
        life.extend(vec![[0.0; 24]; (10.0 * (0.8 * normal(rng)).exp()).ceil() as usize]);
    }
    life.truncate(DAYS);
    life
}

/// Weekdays of `length(day)` hours, with an order book that wanders over weeks, overtime and nine holidays a year.
/// One workshop in five works Saturday mornings, and half close for a week or two each year.
fn workshop(rng: &mut Rng, length: impl Fn(usize) -> f64) -> Vec<Day> {
    let (start, duty, saturdays) = (between(rng, 5.0..8.0), between(rng, 0.6..0.95), rng.f64() < 0.2);
    let (closes, closed_days) = (7 * rng.usize(0..50), if rng.bool() { 7 * rng.usize(1..=2) } else { 0 });
    let mut orders = Wander::new(rng, 0.07, 30.0);
    let mut day = |day: usize| {
        let duty = (duty * orders.next(rng) * (1.0 + 0.08 * normal(rng))).clamp(0.0, 1.0);
        let closed = (closes..closes + closed_days).contains(&(day % 364)) || rng.f64() < 9.0 / 260.0;
        let overtime = if rng.f64() < 0.15 { between(rng, 0.5..3.0) } else { 0.0 };
        match day % 7 {
            0..5 if !closed => shift(start, length(day) + overtime, duty),
            5 if saturdays && !closed => shift(start, length(day) / 2.0, duty),
            _ => [0.0; 24],
        }
    };
    (0..DAYS).map(&mut day).collect()
}

/// A day on which the machine runs `duty` of the time from `start` for `length` hours, or until midnight.
fn shift(start: f64, length: f64, duty: f64) -> Day {
    std::array::from_fn(|hour| {
        let overlap = (start + length).min(hour as f64 + 1.0) - start.max(hour as f64);
        (overlap.max(0.0) * duty) as f32
    })
}

/// A factor that wanders about 1 from day to day.
struct Wander {
    value: f64,
    spread: f64,
    kept: f64,
}

impl Wander {
    fn new(rng: &mut Rng, spread: f64, memory_days: f64) -> Self {
        Self { value: spread * normal(rng), spread, kept: (-1.0 / memory_days).exp() }
    }

    fn next(&mut self, rng: &mut Rng) -> f64 {
        self.value = self.kept * self.value + self.spread * (1.0 - self.kept.powi(2)).sqrt() * normal(rng);
        1.0 + self.value
    }
}

fn between(rng: &mut Rng, range: Range<f64>) -> f64 {
    range.start + rng.f64() * (range.end - range.start)
}

fn normal(rng: &mut Rng) -> f64 {
    (-2.0 * (1.0 - rng.f64()).ln()).sqrt() * (TAU * rng.f64()).cos()
}
