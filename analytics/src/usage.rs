//! Hours of use: what samples show, what meters add across gaps, and the two together.

use std::iter::Sum;
use std::ops::{Add, AddAssign, Range, Sub};

use airfleet_telemetry::{HOUR, Row, State, Time, Value, words};
use serde::{Deserialize, Serialize};

/// The use of a machine in a span of time.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Usage {
    pub observed_hours: f64,
    pub run_hours: f64,
    pub loaded_hours: f64,
    pub unloaded_hours: f64,
    pub weighted_hours: f64,
    pub estimated_hours: f64,
    pub starts: i64,
    pub load_cycles: i64,
}

impl Usage {
    pub fn load_ratio(&self) -> Option<f64> {
        let known = self.loaded_hours + self.unloaded_hours;
        (known > 0.0).then(|| self.loaded_hours / known)
    }

    pub fn hours(&self, basis: Basis) -> f64 {
        match basis {
            Basis::Run => self.run_hours,
            Basis::Loaded => self.loaded_hours,
            Basis::Weighted => self.weighted_hours,
        }
    }
}

impl Add for Usage {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            observed_hours: self.observed_hours + other.observed_hours,
            run_hours: self.run_hours + other.run_hours,
            loaded_hours: self.loaded_hours + other.loaded_hours,
            unloaded_hours: self.unloaded_hours + other.unloaded_hours,
            weighted_hours: self.weighted_hours + other.weighted_hours,
            estimated_hours: self.estimated_hours + other.estimated_hours,
            starts: self.starts + other.starts,
            load_cycles: self.load_cycles + other.load_cycles,
        }
    }
}

impl Sum for Usage {
    fn sum<I: Iterator<Item = Self>>(parts: I) -> Self {
        parts.fold(Self::default(), Add::add)
    }
}

words! {
    /// The kind of hours that a service counts.
    Basis {
        Run = "run_hours",
        Loaded = "loaded_hours",
        Weighted = "weighted_hours",
    }
}

pub(crate) fn hours(milliseconds: i64) -> f64 {
    milliseconds as f64 / HOUR as f64
}

/// What samples show, in integers so that sums are exact in any order.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(from = "[i64; 6]", into = "[i64; 6]")]
pub struct Observed {
    pub observed_ms: i64,
    pub loaded_ms: i64,
    pub unloaded_ms: i64,
    /// In quarters of a millisecond, of which every weight is a whole number.
    pub weighted: i64,
    pub starts: i64,
    pub load_cycles: i64,
}

impl Observed {
    /// What `rows`, in time order, show within `span`. They must reach `max_gap` beyond it on both sides.
    pub fn within(rows: &[Row], temperature: Option<u16>, max_gap: i64, span: Range<Time>) -> Self {
        let holds: Vec<Hold> = rows.iter().filter_map(|row| Hold::of(row, temperature)).collect();
        let mut total = Self::default();
        for pair in holds.windows(2).filter(|pair| pair[1].time - pair[0].time <= max_gap) {
            total += pair[0].lasting((pair[1].time.min(span.end) - pair[0].time.max(span.start)).max(0));
            if span.contains(&pair[1].time) {
                total += pair[0].changing_to(pair[1].state);
            }
        }
        total
    }

    pub(crate) fn share(self, part: i64, whole: i64) -> Self {
        <[i64; 6]>::from(self).map(|amount| amount * part / whole).into()
    }

    fn zip(self, other: Self, combine: fn(i64, i64) -> i64) -> Self {
        let (left, right) = (<[i64; 6]>::from(self), <[i64; 6]>::from(other));
        std::array::from_fn(|index| combine(left[index], right[index])).into()
    }
}

impl From<[i64; 6]> for Observed {
    fn from([observed_ms, loaded_ms, unloaded_ms, weighted, starts, load_cycles]: [i64; 6]) -> Self {
        Self { observed_ms, loaded_ms, unloaded_ms, weighted, starts, load_cycles }
    }
}

impl From<Observed> for [i64; 6] {
    fn from(it: Observed) -> Self {
        [it.observed_ms, it.loaded_ms, it.unloaded_ms, it.weighted, it.starts, it.load_cycles]
    }
}

impl Add for Observed {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        self.zip(other, Add::add)
    }
}

impl AddAssign for Observed {
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl Sub for Observed {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self.zip(other, Sub::sub)
    }
}

impl From<Observed> for Usage {
    fn from(observed: Observed) -> Self {
        Self {
            observed_hours: hours(observed.observed_ms),
            run_hours: hours(observed.loaded_ms + observed.unloaded_ms),
            loaded_hours: hours(observed.loaded_ms),
            unloaded_hours: hours(observed.unloaded_ms),
            weighted_hours: hours(observed.weighted) / 4.0,
            estimated_hours: 0.0,
            starts: observed.starts,
            load_cycles: observed.load_cycles,
        }
    }
}

/// A sample's state, which holds until the next.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Hold {
    pub time: Time,
    pub state: State,
    /// In quarters.
    weight: i64,
}

impl Hold {
    pub fn of(row: &Row, temperature: Option<u16>) -> Option<Self> {
        let state = row.state?;
        let loaded_weight = match temperature.and_then(|signal| row.value(signal)).map(Value::to_f64) {
            Some(celsius) if celsius > 100.0 => 12,
            Some(celsius) if celsius >= 95.0 => 8,
            Some(celsius) if celsius >= 90.0 => 6,
            _ => 4,
        };
        let weight = match state {
            State::Loaded => loaded_weight,
            State::Unloaded => loaded_weight / 2,
            State::Stopped => 0,
        };
        Some(Self { time: row.time, state, weight })
    }

    pub fn lasting(&self, milliseconds: i64) -> Observed {
        let time_in = |state| if self.state == state { milliseconds } else { 0 };
        Observed {
            observed_ms: milliseconds,
            loaded_ms: time_in(State::Loaded),
            unloaded_ms: time_in(State::Unloaded),
            weighted: milliseconds * self.weight,
            ..Observed::default()
        }
    }

    pub fn changing_to(&self, next: State) -> Observed {
        Observed {
            starts: i64::from(!self.state.is_running() && next.is_running()),
            load_cycles: i64::from(self.state != State::Loaded && next == State::Loaded),
            ..Observed::default()
        }
    }
}

/// What samples show in one UTC hour. Quarters serve the zones that are off the hour.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct UsageHour {
    pub hour: Time,
    /// Everything observed before this hour, so that any span is the difference of two rows.
    pub before: Observed,
    pub quarters: [Observed; 4],
}

impl UsageHour {
    /// Everything observed up to the end of its first so many quarters.
    pub fn through(&self, quarters: usize) -> Observed {
        self.quarters.iter().take(quarters).fold(self.before, |sum, quarter| sum + *quarter)
    }
}

/// Running that the meters show across a gap, spread evenly over it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Fill {
    pub start: Time,
    pub end: Time,
    pub run_hours: f64,
    pub loaded_hours: f64,
    pub unloaded_hours: f64,
    pub weighted_hours: f64,
}

impl Fill {
    pub(crate) fn within(&self, span: &Range<Time>) -> Usage {
        let share =
            (self.end.min(span.end) - self.start.max(span.start)).max(0) as f64 / (self.end - self.start) as f64;
        Usage {
            run_hours: self.run_hours * share,
            loaded_hours: self.loaded_hours * share,
            unloaded_hours: self.unloaded_hours * share,
            weighted_hours: self.weighted_hours * share,
            estimated_hours: self.run_hours * share,
            ..Usage::default()
        }
    }
}
