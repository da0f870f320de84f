//! What a forecast is fitted to.

use std::ops::Range;

use airfleet_telemetry::{HOUR, Time};
use jiff::tz::TimeZone;

use super::clock::Clock;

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
    /// When the hour starts.
    pub clock: Clock,
    /// How much of the hour is in the span, from 0 to 1.
    pub share: f64,
    pub used: f64,
}

impl Hour {
    pub fn is_whole(&self) -> bool {
        self.share == 1.0
    }
}

impl History<'_> {
    /// Every known hour in the `length` of time before `end`. An hour's use is spread evenly over its known part.
    pub(super) fn hours_before(&self, end: Time, length: i64) -> Vec<Hour> {
        let span = (end - length).max(self.known.start)..end;
        let first = span.start.floor(HOUR);
        let mut offset = self.zone.to_offset(first.timestamp());
        let changes = self.zone.following(first.timestamp());
        let mut changes = changes.map(|change| (Time::from(change.timestamp()), change.offset())).peekable();
        let hour = |start: Time| {
            if let Some((_, changed)) = changes.next_if(|&(at, _)| at <= start) {
                offset = changed;
            }
            let (clock, used) = (Clock::at(start, offset), self.used_in(start));
            if span.start <= start && start + HOUR <= span.end {
                return Hour { clock, share: 1.0, used };
            }
            let overlap = |span: &Range<Time>| (span.end.min(start + HOUR) - span.start.max(start)) as f64;
            let inside = overlap(&span);
            Hour { clock, share: inside / HOUR as f64, used: used * inside / overlap(&self.known) }
        };
        (first.0..end.0).step_by(HOUR as usize).map(Time).map(hour).collect()
    }

    fn used_in(&self, hour: Time) -> f64 {
        let index = usize::try_from((hour - self.start).div_euclid(HOUR)).ok();
        let used = index.and_then(|index| self.hours.get(index)).filter(|used| used.is_finite() && **used > 0.0);
        used.map_or(0.0, |&used| f64::from(used))
    }
}
