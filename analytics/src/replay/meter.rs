//! Tells a meter's credible readings from its glitches.

use airfleet_telemetry::{HOUR, Row, Time, Value};
use serde::{Deserialize, Serialize};

/// One reading of an hour meter or countdown.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Reading {
    pub time: Time,
    /// Millionths of an hour.
    pub(super) value: i64,
    /// It counts hours weighted by temperature.
    pub weighted: bool,
}

impl Reading {
    pub fn new(time: Time, hours: f64, weighted: bool) -> Option<Self> {
        Value::new(hours).map(|value| Self { time, value: value.0, weighted })
    }

    pub(super) fn of(row: &Row, signal: u16) -> Option<Self> {
        row.value(signal).map(|value| Self { time: row.time, value: value.0, weighted: row.weighted_meters })
    }

    pub fn hours(&self) -> f64 {
        Value(self.value).to_f64()
    }

    pub(super) fn negated(self) -> Self {
        Self { value: -self.value, ..self }
    }
}

/// A run of readings that are credible among themselves.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Level {
    pub first: Reading,
    last: Reading,
    highest: i64,
    /// Every reading so far was a whole number of hours.
    whole: bool,
    pub readings: u32,
}

impl Level {
    fn new(reading: Reading) -> Self {
        Self { first: reading, last: reading, highest: reading.value, whole: is_whole(reading), readings: 1 }
    }

    /// The highest reading, at the time of the last.
    pub fn reading(&self) -> Reading {
        Reading { value: self.highest, ..self.last }
    }

    pub fn held_for(&self) -> i64 {
        self.last.time - self.first.time
    }

    fn accept(&mut self, reading: Reading) -> bool {
        let whole = self.whole && is_whole(reading);
        let slack = if whole { 1_200_000 } else { 200_000 };
        let speed = if reading.weighted || self.last.weighted { 3 } else { 1 };
        let elapsed = i128::from(reading.time - self.last.time) * speed * i128::from(Value::ONE) / i128::from(HOUR);
        let credible = (-slack..=elapsed + slack).contains(&i128::from(reading.value - self.last.value));
        if credible {
            let highest = self.highest.max(reading.value);
            *self = Self { last: reading, highest, whole, readings: self.readings.saturating_add(1), ..*self };
        }
        credible
    }
}

fn is_whole(reading: Reading) -> bool {
    reading.value % Value::ONE == 0
}

/// A meter that counts up, and the level that may be about to replace it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Meter {
    pub level: Level,
    pub rival: Option<Level>,
}

impl Meter {
    pub fn new(first: Reading) -> Self {
        Self { level: Level::new(first), rival: None }
    }

    /// Whether the reading is credible. One that is not continues or starts the rival level.
    pub fn push(&mut self, reading: Reading) -> bool {
        if self.level.accept(reading) {
            self.rival = None;
        } else if !self.rival.as_mut().is_some_and(|rival| rival.accept(reading)) {
            self.rival = Some(Level::new(reading));
        }
        self.rival.is_none()
    }

    /// Lets the rival take over if it `holds`, and gives the level that it replaced.
    pub fn change_if(&mut self, holds: impl FnOnce(&Level) -> bool) -> Option<Level> {
        self.rival.take_if(|rival| holds(rival)).map(|rival| std::mem::replace(&mut self.level, rival))
    }
}
