//! A machine's days of work, cut into spells in which it worked about equally hard.
//!
//! Their shape tells a lasting change from a passing one. Levels that go up and down will come back to their mean;
//! one step will stay; many steps the same way are a season. The constants come from the backtest's tuning seeds.

use std::ops::Range;

use super::week::Day;

/// One odd day is not a spell.
const SHORTEST: usize = 2;
/// A further spell must cut the squared error by this many times that of a day's noise, plus the least gain.
const CLEAR_OF_NOISE: f64 = 20.0;
const LEAST_GAIN: f64 = 0.0005;
/// In the present spell, a day this much older counts half as much.
const HALF_LIFE: f64 = 3.0;
/// From where a level that crosses its range starts to look like swinging, to where it surely does.
const CROSSINGS: Range<f64> = 1.2..3.2;
/// Levels that vary no more than this are as likely wandering about one mean as not.
const SLIGHT_VARIANCE: f64 = 0.003;
/// The part of a return to the mean that is expected straight away.
const REVERTS_AT_ONCE: f64 = 0.25;
/// A step adds at most this log ratio to the creep, and half as much after each half life.
const LARGEST_CREEP: f64 = 0.3;
const CREEP_HALF_LIFE: f64 = 25.0;

/// At least one spell, the oldest first.
pub(super) struct Spells {
    spells: Vec<Spell>,
    /// The level of the present spell, favouring its last days.
    latest_level: f64,
    mean_level: f64,
    length: f64,
}

struct Spell {
    first_day: usize,
    /// Use as a share of the usual week's.
    level: f64,
    /// In mean days of the usual week.
    length: f64,
}

impl Spells {
    /// There must be two days or more, each with some use and some expected.
    pub fn of(days: &[Day]) -> Self {
        let length: f64 = days.iter().map(|day| day.expected).sum();
        let mean_level = days.iter().map(|day| day.used).sum::<f64>() / length;
        let spells = partition(days, CLEAR_OF_NOISE * noise(days).powi(2) + LEAST_GAIN * mean_level.powi(2));

        let present = &days[spells.last().map_or(0, |spell| spell.first_day)..];
        let (used, expected) = present.iter().fold((0.0, 0.0), |(used, expected), day| {
            let kept = 0.5_f64.powf(day.expected / HALF_LIFE);
            (used * kept + day.used, expected * kept + day.expected)
        });
        Self { spells, latest_level: used / expected, mean_level, length }
    }

    pub fn present_level(&self) -> f64 {
        self.towards_the_mean(REVERTS_AT_ONCE * self.reverts())
    }

    pub fn long_run_level(&self) -> f64 {
        self.towards_the_mean(self.reverts())
    }

    fn towards_the_mean(&self, share: f64) -> f64 {
        self.latest_level + share * (self.mean_level - self.latest_level)
    }

    pub fn present_length(&self) -> f64 {
        self.spells.last().map_or(0.0, |spell| spell.length)
    }

    pub fn past_lengths(&self) -> Vec<f64> {
        self.spells.iter().rev().skip(1).map(|spell| spell.length).collect()
    }

    pub fn mean_length(&self) -> f64 {
        self.length / self.spells.len() as f64
    }

    /// How surely the level will come back to its mean, from 0 to 1: surely if it has crossed its range several
    /// times, or has never gone far.
    pub fn reverts(&self) -> f64 {
        let levels = || self.spells.iter().map(|spell| spell.level);
        let range = levels().fold(0.0, f64::max) - levels().fold(f64::MAX, f64::min);
        let travelled: f64 = self.spells.windows(2).map(|pair| (pair[1].level - pair[0].level).abs()).sum();
        let crossings = if range > 0.0 { travelled / range } else { 0.0 };
        let squares = self.spells.iter().map(|spell| spell.length * (spell.level / self.mean_level - 1.0).powi(2));
        let variance = squares.sum::<f64>() / self.length;
        let swings = (crossings - CROSSINGS.start).max(0.0) / (CROSSINGS.end - CROSSINGS.start);
        (swings + SLIGHT_VARIANCE / (SLIGHT_VARIANCE + variance)).min(1.0)
    }

    /// The sum of the squares of recent steps, as log ratios, without the largest: near 0 unless the level creeps.
    pub fn creep(&self) -> f64 {
        let mut ago = 0.0;
        let squares = self.spells.windows(2).rev().map(|pair| {
            ago += pair[1].length;
            ((pair[1].level / pair[0].level).ln().abs().min(LARGEST_CREEP) * 0.5_f64.powf(ago / CREEP_HALF_LIFE))
                .powi(2)
        });
        let (sum, largest) = squares.fold((0.0, 0.0), |(sum, largest), square| (sum + square, square.max(largest)));
        sum - largest
    }
}

/// How far a mean day's level strays by chance, from the differences between neighbours, which few steps disturb.
fn noise(days: &[Day]) -> f64 {
    let difference = |a: &Day, b: &Day| (a.level() - b.level()).abs() / (1.0 / a.expected + 1.0 / b.expected).sqrt();
    days.windows(2).map(|pair| difference(&pair[0], &pair[1])).sum::<f64>() / (days.len() - 1) as f64
}

/// The spells that fit best by least squares, when each has to gain `penalty` (optimal partitioning).
fn partition(days: &[Day], penalty: f64) -> Vec<Spell> {
    let mut sums = vec![(0.0, 0.0)];
    for (index, day) in days.iter().enumerate() {
        sums.push((sums[index].0 + day.used, sums[index].1 + day.expected));
    }
    let between = |start: usize, end: usize| (sums[end].0 - sums[start].0, sums[end].1 - sums[start].1);

    // For the days before each `end`: the best gain, and where the last spell then starts.
    let mut best = vec![(0.0, 0)];
    for end in 1..=days.len() {
        let candidates = (0..=end.saturating_sub(SHORTEST)).map(|start| {
            let (used, expected) = between(start, end);
            (best[start].0 + used * used / expected - penalty, start)
        });
        best.push(candidates.fold((f64::MIN, 0), |best, other| if other.0 > best.0 { other } else { best }));
    }

    let mut spells = Vec::new();
    let mut end = days.len();
    while end > 0 {
        let first_day = best[end].1;
        let (used, length) = between(first_day, end);
        spells.push(Spell { first_day, level: used / length, length });
        end = first_day;
    }
    spells.reverse();
    spells
}
