//! A controller's service countdown: a meter that runs backwards, and is reset when the service is done.

use airfleet_telemetry::{Time, Value};
use serde::{Deserialize, Serialize};

use super::SETTLING;
use super::meter::{Level, Meter, Reading};

const RESET_RISE: i64 = 2 * Value::ONE;
const RESET_READINGS: u32 = 3;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Countdown {
    negated: Meter,
    /// When this cycle's countdown was reset, if that was seen.
    pub reset_at: Option<Time>,
    /// The last reading of this cycle that was above zero.
    pub last_positive: Option<Reading>,
    /// The first reading of this cycle that was not.
    pub first_spent: Option<Reading>,
    /// How much time had been observed when it was last read.
    pub(super) observed_ms: i64,
}

impl Countdown {
    pub(super) fn new(first: Reading, observed_ms: i64) -> Self {
        let negated = Meter::new(first.negated());
        let mut countdown = Self { negated, reset_at: None, last_positive: None, first_spent: None, observed_ms };
        countdown.note_zero();
        countdown
    }

    /// The lowest credible reading of this cycle, at the time of the last.
    pub fn reading(&self) -> Reading {
        self.negated.level.reading().negated()
    }

    /// Takes a reading, and gives the time of the reset that it confirms, if any.
    pub(super) fn push(&mut self, reading: Reading, observed_ms: i64) -> Option<Time> {
        self.observed_ms = observed_ms;
        let before = self.negated.level.reading().value;
        let rose = |level: &Level| before - level.first.value > RESET_RISE;
        let holds =
            |rival: &Level| if rose(rival) { rival.readings >= RESET_READINGS } else { rival.held_for() >= SETTLING };
        let changed = !self.negated.push(reading.negated()) && self.negated.change_if(holds).is_some();
        let reset = (changed && rose(&self.negated.level)).then_some(self.negated.level.first.time);
        if changed {
            (self.last_positive, self.first_spent) = (None, None);
            self.reset_at = reset.or(self.reset_at);
        }
        self.note_zero();
        reset
    }

    fn note_zero(&mut self) {
        let reading = self.reading();
        if reading.value > 0 {
            self.last_positive = Some(reading);
        } else {
            self.first_spent.get_or_insert(reading);
        }
    }
}
