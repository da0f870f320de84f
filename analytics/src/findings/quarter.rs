//! Usage by the quarter hour.

use std::iter::Sum;
use std::ops::Range;

use airfleet_telemetry::{HOUR, QUARTER, Time};

use crate::{Timeline, Usage};

/// Usage in one quarter hour.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Quarter {
    pub start: Time,
    pub usage: Usage,
}

impl Quarter {
    /// Every quarter of `span` in which anything is known, after those of the timeline's hours that are older.
    pub fn list(timeline: &Timeline, span: Range<Time>) -> Vec<Self> {
        let start = span.start.floor(HOUR);
        let older = timeline.hours.iter().take_while(|row| row.hour < start).map(|row| row.hour..row.hour + HOUR);
        let quarters = older.chain(known(timeline, start..span.end)).flat_map(|span| timeline.steps(span, QUARTER));
        quarters.filter(|(_, usage)| *usage != Usage::default()).map(|(start, usage)| Self { start, usage }).collect()
    }

    /// Whether its hours were seen as they happened. Estimated hours are spread evenly over a gap, so they say
    /// nothing of when the machine ran.
    pub(crate) fn is_first_hand(&self) -> bool {
        self.usage.observed_hours > 0.0 && self.usage.estimated_hours <= 0.0
    }
}

/// The part of `span` from the timeline's first hour to its last.
fn known(timeline: &Timeline, span: Range<Time>) -> Option<Range<Time>> {
    let (hours, fills) = (&timeline.hours, &timeline.fills);
    let first = hours.first().map(|row| row.hour).into_iter().chain(fills.first().map(|fill| fill.start)).min()?;
    let last = hours.last().map(|row| row.hour + HOUR).max(fills.last().map(|fill| fill.end))?;
    Some(span.start.max(first.floor(HOUR))..span.end.min(last))
}

impl<'a> Sum<&'a Quarter> for Usage {
    fn sum<I: Iterator<Item = &'a Quarter>>(quarters: I) -> Self {
        quarters.map(|quarter| quarter.usage).sum()
    }
}

impl Usage {
    /// Run hours with each unloaded one counted as `unloaded_share`. Running of unknown kind counts in full.
    pub(crate) fn full_load_hours(&self, unloaded_share: f64) -> f64 {
        self.run_hours - self.unloaded_hours * (1.0 - unloaded_share)
    }
}
