//! How far off a forecast may be, judged by how much the machine has varied.
//!
//! Each doubt is the square of a log ratio between the true time and the forecast one, at the edge of the range. Their
//! weights come from the backtest's tuning seeds.

use std::ops::RangeInclusive;

use super::history::Hour;
use super::spells::Spells;
use super::week::Day;

/// The doubt about a machine of which nothing is known yet. It is gone after four weeks.
const UNKNOWN: f64 = 0.06;
/// The largest log ratio: a wider range costs more in usefulness than it gains in hits.
const WIDEST: f64 = 0.8;
/// The range reaches this much further on its late side, as work stops more readily than it doubles.
const LATER: f64 = 1.3;
const UNKNOWN_WEEK_DAYS: f64 = 0.85;
/// Days taken off each end, because rounding to dates widens a range.
const WHOLE_DATES: f64 = 0.15;

#[derive(Debug, Clone, PartialEq)]
pub(super) struct Spread {
    /// Evens out within weeks.
    passing: f64,
    lasting: f64,
    /// Builds up: this is its size 90 days ahead.
    growing: f64,
    /// Days either way, where it is not known when in the week the machine works.
    slack: f64,
}

impl Spread {
    /// For a machine that has not been seen to vary.
    pub fn steady(recent: &[Hour]) -> Self {
        let unseen = (1.0 - recent.len() as f64 / (28.0 * 24.0)).max(0.0);
        // Use that is known only from meter readings is the same fraction of every hour between them.
        let spread_evenly = recent.windows(2).filter(|pair| pair[0].used == pair[1].used && pair[0].used.fract() > 0.0);
        let slack = if 10 * spread_evenly.count() > 9 * recent.len() { UNKNOWN_WEEK_DAYS } else { 0.0 };
        Self { passing: 0.0, lasting: UNKNOWN * unseen * unseen, growing: 0.0, slack }
    }

    /// For a machine that varies, and has worked on too few days to say how.
    pub fn sporadic(recent: &[Hour]) -> Self {
        Self { passing: 4.0 * UNKNOWN, lasting: 2.0 * UNKNOWN, ..Self::steady(recent) }
    }

    pub fn fit(recent: &[Hour], days: &[Day], spells: &Spells) -> Self {
        let weekly = change(days, 7).unwrap_or(0.01);
        let monthly = change(days, 28).unwrap_or(weekly / 2.0);
        let steady = Self::steady(recent);
        Self {
            passing: 0.5 * weekly,
            lasting: 0.75 * monthly + steady.lasting,
            growing: (1.0 - spells.reverts()) * (20.0 * spells.creep() + 7.0 * monthly),
            ..steady
        }
    }

    /// The days that hold the truth 8 times in 10, when `days` are forecast and `wait` of them are a pause.
    pub fn around(&self, days: f64, wait: f64) -> RangeInclusive<f64> {
        let doubt = self.passing * (7.0 / (days + 2.0)).powi(3)
            + self.lasting
            + self.growing * (days / 90.0).min(1.5).powf(1.4)
            + (wait / days).powi(2);
        let ratio = doubt.sqrt().min(WIDEST);
        let slack = self.slack - WHOLE_DATES;
        (days * (-ratio).exp() - slack).min(days)..=(days * (LATER * ratio).exp() + slack).max(days)
    }
}

/// The square of the mean change in level from `length` days to the next as many, as a share of the mean level.
fn change(days: &[Day], length: usize) -> Option<f64> {
    let level = |days: &[Day]| days.iter().copied().sum::<Day>().level();
    let levels: Vec<f64> = days.windows(length).map(level).collect();
    let later = levels.get(length..).filter(|later| !later.is_empty())?;
    let changes: f64 = levels.iter().zip(later).map(|(before, after)| (after - before).abs()).sum();
    Some((changes / later.len() as f64 / level(days)).powi(2))
}
