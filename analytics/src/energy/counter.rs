//! The credible advances of something that only counts up, from its lowest and highest reading in each hour.
//!
//! An hour that does not follow from the hours before is set aside. If the next one follows from those, it was a
//! glitch and the advance across it counts. If the next follows from the hour set aside, the meter was replaced or
//! the tank filled, and the jump counts for nothing.

use std::ops::Range;

use airfleet_telemetry::{HOUR, Time};

use crate::usage::hours;

pub(super) struct Counter {
    pub most_an_hour: f64,
    /// How far a reading may be from the truth.
    pub noise: f64,
}

/// An amount counted in a span of whole hours.
pub(super) struct Advance {
    pub span: Range<Time>,
    pub amount: f64,
}

/// Hours that follow from one another.
struct Chain {
    advances: Vec<Advance>,
    end: Time,
    highest: f64,
}

impl Counter {
    /// In time order, and never overlapping. A counter that never moves is dead, and gives none.
    pub fn advances(&self, hourly: impl Iterator<Item = (Time, Range<f64>)>) -> Vec<Advance> {
        let mut trusted: Vec<Chain> = Vec::new();
        let mut aside: Option<Chain> = None;
        for (start, readings) in hourly.filter(|(_, hour)| hour.end - hour.start <= self.most_an_hour + self.noise) {
            let follows = |chain: &Chain| self.follows(chain, start, readings.start);
            if let Some(chain) = trusted.last_mut().filter(|chain| follows(chain)) {
                chain.extend(start, &readings);
                aside = None;
            } else if let Some(mut chain) = aside.take().filter(follows) {
                chain.extend(start, &readings);
                if chain.has_moved() { trusted.push(chain) } else { aside = Some(chain) }
            } else {
                let mut chain = Chain { advances: Vec::new(), end: start, highest: readings.start };
                chain.extend(start, &readings);
                aside = Some(chain);
            }
        }
        if trusted.is_empty() {
            trusted.extend(aside.filter(Chain::has_moved));
        }
        trusted.into_iter().flat_map(|chain| chain.advances).collect()
    }

    fn follows(&self, chain: &Chain, start: Time, first_reading: f64) -> bool {
        // The two readings need not lie at the very edges of their hours.
        let most = self.most_an_hour * (hours(start - chain.end) + 1.0);
        (-self.noise..=most + self.noise).contains(&(first_reading - chain.highest))
    }
}

impl Chain {
    fn extend(&mut self, start: Time, readings: &Range<f64>) {
        if start > self.end {
            self.advance(start, readings.start);
        }
        self.advance(start + HOUR, readings.end);
    }

    fn advance(&mut self, end: Time, reading: f64) {
        self.advances.push(Advance { span: self.end..end, amount: (reading - self.highest).max(0.0) });
        (self.end, self.highest) = (end, self.highest.max(reading));
    }

    fn has_moved(&self) -> bool {
        self.advances.iter().any(|advance| advance.amount > 0.0)
    }
}
