//! How hard a machine is likely to work from here on, as a share of its usual week.
//!
//! The future has three stages: what is left of a pause, what is left of the present spell of work, and the long run.
//! Lengths are in mean days of the usual week. The constants come from the backtest's tuning seeds.

use super::spells::Spells;
use super::week::Day;

/// A day that expects less than this says little about the pace.
const SLIGHT_DAY: f64 = 0.15;
/// A day with under this share of its expected use is a pause: a holiday, a breakdown, time off hire.
const PAUSED: f64 = 0.1;
/// With fewer days of work there are no habits to learn.
const ENOUGH_DAYS: usize = 10;
/// With nothing else to go by, a pause has this share of its age left.
const PAUSE_GOES_ON: f64 = 0.4;
/// With nothing else to go by, a spell has this share of a mean spell left.
const SPELL_GOES_ON: f64 = 0.5;
/// After a pause of this length, the old level is half forgotten.
const LONG_PAUSE: f64 = 5.0;

#[derive(Debug, Clone, PartialEq)]
pub(super) struct Pace {
    /// What is left of a pause.
    pub wait: f64,
    /// The level after that, and how long it lasts.
    soon: f64,
    lasts: f64,
    /// The level from then on.
    later: f64,
}

impl Pace {
    /// The usual week, for ever.
    pub const STEADY: Self = Self { wait: 0.0, soon: 1.0, lasts: 0.0, later: 1.0 };

    /// The pace, and the spells of work that it was taken from. `None` with too few days of work.
    pub fn fit(days: &[Day]) -> Option<(Self, Spells)> {
        let days: Vec<Day> = days.iter().copied().filter(|day| day.expected > SLIGHT_DAY).collect();
        let working: Vec<Day> = days.iter().copied().filter(|day| !is_paused(day)).collect();
        if working.len() < ENOUGH_DAYS {
            return None;
        }
        let spells = Spells::of(&working);
        let (mut soon, later) = (spells.present_level(), spells.long_run_level());

        let mut pauses: Vec<f64> = days
            .chunk_by(|a, b| is_paused(a) == is_paused(b))
            .filter(|run| run.iter().all(is_paused))
            .map(length)
            .collect();
        let mut wait = 0.0;
        if let Some(so_far) = pauses.pop_if(|_| days.last().is_some_and(is_paused)) {
            wait = time_left(&pauses, so_far, PAUSE_GOES_ON * so_far);
            soon += (later - soon) * (so_far + wait) / (so_far + wait + LONG_PAUSE);
        }

        // Pauses are rare and long, so the likeliest future has less than their mean.
        let worked = length(&working) / length(&days);
        let at_work = worked * (1.0 + worked * (1.0 - worked));
        let lasts = time_left(&spells.past_lengths(), spells.present_length(), SPELL_GOES_ON * spells.mean_length());
        Some((Self { wait, soon: soon * at_work, lasts, later: later * at_work }, spells))
    }

    /// How many days pass while the machine does `work`, both in mean days of its usual week.
    pub fn days_for(&self, work: f64) -> f64 {
        let done_soon = work.min(self.soon * self.lasts);
        self.wait + done_soon / self.soon + (work - done_soon) / self.later
    }
}

fn is_paused(day: &Day) -> bool {
    day.level() < PAUSED
}

fn length(days: &[Day]) -> f64 {
    days.iter().map(|day| day.expected).sum()
}

/// How much longer something will last that has lasted `so_far`: the geometric mean of a guess and of what was left
/// at that age of those before it.
fn time_left(earlier: &[f64], so_far: f64, guess: f64) -> f64 {
    let comparable = earlier.iter().filter(|&&length| length >= 0.9 * so_far);
    let left = comparable.map(|length| (length - so_far).max(0.0)).chain([guess]);
    (left.clone().map(f64::ln_1p).sum::<f64>() / left.count() as f64).exp_m1()
}
