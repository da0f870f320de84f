//! What a forecast is fitted to.

use std::ops::Range;

use airfleet_telemetry::{HOUR, Time};
use jiff::tz::TimeZone;

/// A machine's use of one basis: run, loaded or weighted hours.
#[derive(Debug, Clone)]
pub struct History<'a> {
    /// A whole UTC hour.
    pub start: Time,
    /// The use in each UTC hour from `start`, for up to 26 weeks. Known hours past its end had none.
    pub hours: &'a [f32],
    /// From the first sample to the last: nothing is known outside it.
    pub known: Range<Time>,
    pub zone: &'a TimeZone,
}

/// The part of one UTC hour that lies in a span.
pub(super) struct Hour {
    pub start: Time,
    /// How much of the hour that is, from 0 to 1.
    pub share: f64,
    pub used: f64,
}

impl History<'_> {
    /// As much of the `length` before `end` as is known.
    pub(super) fn last(&self, length: i64, end: Time) -> Range<Time> {
        (end - length).max(self.known.start)..end
    }

    /// The use in a span of known time.
    pub(super) fn used(&self, span: Range<Time>) -> f64 {
        self.hours_in(span).map(|hour| hour.used).sum()
    }

    /// Every hour that a span of known time touches. An hour's use is spread evenly over its known part.
    pub(super) fn hours_in(&self, span: Range<Time>) -> impl Iterator<Item = Hour> {
        (span.start.floor(HOUR).0..span.end.0).step_by(HOUR as usize).map(Time).map(move |start| {
            let overlap = |span: &Range<Time>| (span.end.min(start + HOUR) - span.start.max(start)) as f64;
            let (inside, known) = (overlap(&span), overlap(&self.known));
            let index = usize::try_from((start - self.start).div_euclid(HOUR)).ok();
            let used = index.and_then(|index| self.hours.get(index)).filter(|used| used.is_finite() && **used > 0.0);
            Hour {
                start,
                share: inside / HOUR as f64,
                used: used.map_or(0.0, |&used| f64::from(used) * inside / known),
            }
        })
    }
}
