//! Fills gaps from the hour meters.
//!
//! Each meter has its own credible readings, so each is spread over the gaps on its own, as a rate. A gap's run
//! rate then waits until its loaded rate is known too.

use std::ops::Range;

use airfleet_telemetry::{HOUR, Time, signals};
use serde::{Deserialize, Serialize};

use super::meter::{Meter, Reading};
use super::observer::Progress;
use super::{Event, Output, SETTLING};
use crate::Fill;
use crate::usage::hours;

/// Rates wait for the other meter only up to this many, so that one which is no longer reported holds nothing up.
const MOST_WAITING: usize = 256;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Gaps {
    /// The run meter and the loaded meter.
    tracks: [Option<Track>; 2],
    written_until: Option<Time>,
}

impl Gaps {
    /// Notes a gap that a sample with a state has just ended.
    pub fn close(&mut self, gap: Range<Time>) {
        for track in self.tracks.iter_mut().flatten() {
            match track.gaps.last_mut() {
                Some(last) if last.end == gap.start => last.end = gap.end,
                _ => track.gaps.push(gap.clone()),
            }
        }
    }

    /// Takes one sample's readings. `open_gap` is the start of the gap that they lie in, if they do.
    pub fn push(
        &mut self,
        readings: [Option<Reading>; 2],
        progress: Progress,
        open_gap: Option<Time>,
        out: &mut Output,
    ) {
        for ((slot, reading), loaded) in self.tracks.iter_mut().zip(readings).zip([false, true]) {
            let Some(reading) = reading else { continue };
            let mark = Mark { reading, progress, open_gap };
            match slot {
                Some(track) => track.push(mark, out),
                None => *slot = Some(Track::new(mark, loaded)),
            }
        }
        self.write(false, out);
    }

    pub fn finish(&mut self, open_gap: Time, out: &mut Output) {
        self.close(open_gap..Time::MAX);
        self.tracks.iter_mut().flatten().for_each(|track| track.spread_to(track.last, None));
        self.write(true, out);
    }

    pub fn meters(&self) -> [Option<Reading>; 2] {
        self.tracks.each_ref().map(|track| track.as_ref().map(|track| track.meter.level.reading()))
    }

    pub fn run_meter(&self) -> Option<Reading> {
        self.meters()[0]
    }

    /// Whether a meter is between levels, or may be.
    pub fn in_doubt(&self) -> bool {
        self.tracks.iter().flatten().any(|track| track.meter.rival.is_some())
    }

    pub fn changed_near(&self, time: Time) -> bool {
        self.tracks.iter().flatten().filter_map(|track| track.changed_at).any(|at| (at - time).abs() <= SETTLING)
    }

    pub fn written_until(&self) -> Time {
        self.written_until.unwrap_or(Time::MIN)
    }

    fn write(&mut self, all: bool, out: &mut Output) {
        let [run, loaded] = &mut self.tracks;
        if let Some(run) = run {
            let loaded_until = loaded.as_ref().filter(|_| !all).map_or(Time::MAX, |track| track.anchor.reading.time);
            let ready = run.rates.partition_point(|rate| rate.span.end <= loaded_until);
            let ready = ready.max(run.rates.len().saturating_sub(MOST_WAITING));
            for rate in run.rates.drain(..ready) {
                rate.write(loaded.as_ref().map_or(&[], |track| &track.rates), out);
                self.written_until = Some(rate.span.end);
            }
        }
        if let Some(loaded) = loaded {
            let wanted = |run: &Track| run.rates.first().map_or(run.anchor.reading.time, |rate| rate.span.start);
            let wanted_from = run.as_ref().map_or(Time::MAX, wanted);
            let spent = loaded.rates.partition_point(|rate| rate.span.end <= wanted_from);
            loaded.rates.drain(..spent.max(loaded.rates.len().saturating_sub(MOST_WAITING)));
        }
    }
}

/// A reading, with what had been observed by then.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
struct Mark {
    reading: Reading,
    progress: Progress,
    open_gap: Option<Time>,
}

impl Mark {
    fn gap_ms_since(&self, earlier: &Self) -> i64 {
        (self.reading.time - earlier.reading.time) - (self.progress.total - earlier.progress.total).observed_ms
    }
}

/// One meter's way through the gaps.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
struct Track {
    loaded: bool,
    meter: Meter,
    /// The reading up to which the meter's advance has been spread.
    anchor: Mark,
    /// A reading inside a gap, which cuts it once an hour of gap has followed.
    cut: Option<Mark>,
    last: Mark,
    /// The rival level's first reading, which becomes credible if that level holds.
    rival_start: Option<Mark>,
    changed_at: Option<Time>,
    /// The gaps that end after the anchor.
    gaps: Vec<Range<Time>>,
    rates: Vec<Rate>,
}

impl Track {
    fn new(mark: Mark, loaded: bool) -> Self {
        let (meter, gaps, rates) = (Meter::new(mark.reading), Vec::new(), Vec::new());
        Self { loaded, meter, anchor: mark, cut: None, last: mark, rival_start: None, changed_at: None, gaps, rates }
    }

    fn push(&mut self, mark: Mark, out: &mut Output) {
        if self.meter.push(mark.reading) {
            self.rival_start = None;
        } else {
            let starts_rival = self.meter.rival.is_some_and(|rival| rival.readings == 1);
            let start = *self.rival_start.insert(self.rival_start.filter(|_| !starts_rival).unwrap_or(mark));
            let Some(old) = self.meter.change_if(|rival| rival.held_for() >= SETTLING) else { return };
            self.spread_to(self.last, mark.open_gap);
            (self.anchor, self.changed_at) = (start, Some(start.reading.time));
            let signal = if self.loaded { signals::LOADED_HOURS } else { signals::RUN_HOURS };
            out.events.push(Event::meter_change(signal, old.reading(), start.reading, mark.reading.time));
        }
        self.advance(Mark { reading: self.meter.level.reading(), ..mark });
    }

    fn advance(&mut self, mark: Mark) {
        self.last = mark;
        if let Some(cut) = self.cut.filter(|cut| mark.gap_ms_since(cut) >= HOUR) {
            self.spread_to(cut, mark.open_gap);
        }
        if mark.open_gap.is_none() {
            self.spread_to(mark, None);
        } else if self.cut.is_none() && mark.gap_ms_since(&self.anchor) >= HOUR {
            self.cut = Some(mark);
        }
    }

    /// Spreads the advance from the anchor to `end`, less what was observed, over the gaps between them.
    fn spread_to(&mut self, end: Mark, open_gap: Option<Time>) {
        let start = std::mem::replace(&mut self.anchor, end);
        let (gap_ms, weighted) = (end.gap_ms_since(&start), end.reading.weighted);
        self.cut = None;
        if gap_ms > 0 {
            let observed = end.progress.total - start.progress.total;
            let counted = match (self.loaded, weighted) {
                (false, false) => hours(observed.loaded_ms + observed.unloaded_ms),
                (true, false) => hours(observed.loaded_ms),
                (false, true) => hours(observed.weighted) / 4.0,
                (true, true) => hours(end.progress.weighted_loaded - start.progress.weighted_loaded) / 4.0,
            };
            let advance = (end.reading.value - start.reading.value) as f64 / 1e6 - counted;
            let rate =
                if advance < 1e-6 { 0.0 } else { (advance / hours(gap_ms)).min(if weighted { 3.0 } else { 1.0 }) };
            let gaps = self.gaps.iter().cloned().chain(open_gap.map(|start| start..Time::MAX));
            let spans = gaps.map(|gap| gap.start.max(start.reading.time)..gap.end.min(end.reading.time));
            // A loaded meter that stood still says that the running was unloaded. A run meter says nothing.
            let telling = spans.filter(|span| !span.is_empty() && (self.loaded || rate > 0.0));
            self.rates.extend(telling.map(|span| Rate { span, rate, weighted }));
        }
        self.gaps.retain(|gap| gap.end > end.reading.time);
    }
}

/// Meter hours for each hour of a gap.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
struct Rate {
    span: Range<Time>,
    rate: f64,
    weighted: bool,
}

impl Rate {
    /// Writes this run rate as fills, cut wherever the loaded rate changes.
    fn write(&self, loaded: &[Self], out: &mut Output) {
        let mut from = self.span.start;
        for loaded in loaded.iter().filter(|other| other.span.start < self.span.end && other.span.end > self.span.start)
        {
            let (start, end) = (loaded.span.start.max(from), loaded.span.end.min(self.span.end));
            out.fills.extend(self.fill(from..start, None).into_iter().chain(self.fill(start..end, Some(loaded.rate))));
            from = end;
        }
        out.fills.extend(self.fill(from..self.span.end, None));
    }

    fn fill(&self, span: Range<Time>, loaded_rate: Option<f64>) -> Option<Fill> {
        let split = loaded_rate.map(|rate| rate.min(self.rate)).map(|loaded| (loaded, self.rate - loaded));
        let [run, loaded, unloaded, weighted] = match split {
            None => [self.rate.min(1.0), 0.0, 0.0, self.rate],
            Some((loaded, rest)) if self.weighted => {
                let scale = 1.0 / (loaded + 2.0 * rest).max(1.0);
                [(loaded + 2.0 * rest) * scale, loaded * scale, 2.0 * rest * scale, self.rate]
            }
            Some((loaded, rest)) => [self.rate, loaded, rest, loaded + rest / 2.0],
        }
        .map(|rate| rate * hours(span.end - span.start));
        (!span.is_empty()).then_some(Fill {
            start: span.start,
            end: span.end,
            run_hours: run,
            loaded_hours: loaded,
            unloaded_hours: unloaded,
            weighted_hours: weighted,
        })
    }
}
