//! How far a machine may stray from its pattern.

use airfleet_telemetry::DAY;
use serde::{Deserialize, Serialize};

use super::{History, Pattern};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Pace {
    /// The standard deviation of a week's use, as a share of the pattern's.
    spread: f64,
}

impl Pace {
    pub fn fit(history: &History, pattern: &Pattern) -> Self {
        let usual = pattern.hours_per_week();
        let weeks = (0..4).map(|back| history.last(7 * DAY, history.known.end - back * 7 * DAY));
        let whole = weeks.filter(|week| usual > 0.0 && week.end - week.start == 7 * DAY);
        let squares: Vec<f64> = whole.map(|week| (history.used(week) / usual - 1.0).powi(2)).collect();
        Self { spread: (squares.iter().sum::<f64>() / squares.len().max(1) as f64).sqrt() }
    }

    /// How many hours of the pattern pass while the machine uses `hours`: at the soonest, most likely, at the latest.
    pub fn pattern_hours(&self, hours: f64) -> [f64; 3] {
        let factor = (1.28 * self.spread).exp();
        [hours / factor, hours, hours * factor]
    }
}
