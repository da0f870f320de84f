//! Everything that depends on the order of an asset's samples, worked out in one pass over them.
//!
//! A [`Replay`] is fed rows in time order and writes to an [`Output`]. It can be saved between any two rows and
//! resumed later with the same result, which is how new samples cost little and late ones are put right.

mod countdown;
mod events;
mod gaps;
mod meter;
mod observer;
mod rules;

use std::collections::BTreeMap;

use airfleet_telemetry::{DAY, MINUTE, Row, Time, position, signals};
use serde::{Deserialize, Serialize};

pub use self::countdown::Countdown;
pub use self::events::{Event, EventKind};
use self::events::{Faults, Resets};
use self::gaps::Gaps;
pub use self::meter::Reading;
use self::observer::Observer;
use self::rules::Watches;
pub use self::rules::{Limit, SignalRule};
use crate::usage::Hold;
use crate::{Fill, UsageHour};

/// What a replay needs to know about the asset.
pub struct Setup<'a> {
    names: &'a [String],
    max_gap: i64,
    rules: &'a [SignalRule],
    temperature: Option<u16>,
    meters: [Option<u16>; 2],
    countdowns: Vec<(u16, &'a str)>,
}

impl<'a> Setup<'a> {
    /// `names` are the asset's signals, and `max_gap` the longest that a state holds, at most an hour.
    pub fn new(names: &'a [String], max_gap: i64, rules: &'a [SignalRule]) -> Self {
        Self {
            names,
            max_gap,
            rules,
            temperature: position(names, signals::DISCHARGE_TEMPERATURE),
            meters: [signals::RUN_HOURS, signals::LOADED_HOURS].map(|name| position(names, name)),
            countdowns: (0..).zip(names).filter_map(|(at, name)| Some((at, signals::service_key(name)?))).collect(),
        }
    }
}

/// What a replay has settled. Each item comes out once, except that [`Replay::finish`] adds the unfinished ones.
#[derive(Debug, Default, PartialEq)]
pub struct Output {
    pub hours: Vec<UsageHour>,
    pub fills: Vec<Fill>,
    pub events: Vec<Event>,
}

/// The state of the pass.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Replay {
    /// The first and last sample that had a state or a credible run meter.
    known: Option<(Time, Time)>,
    observer: Observer,
    /// Meter readings with no state, held back until it is known whether they lie in a gap.
    undecided: Vec<[Option<Reading>; 2]>,
    gaps: Gaps,
    countdowns: BTreeMap<String, Countdown>,
    resets: Resets,
    faults: Faults,
    watches: Watches,
}

/// Where the machine stands after its last sample.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Standing {
    /// The span in which its use is known.
    pub known: Option<(Time, Time)>,
    pub run_meter: Option<Reading>,
    pub loaded_meter: Option<Reading>,
    pub countdowns: BTreeMap<String, Countdown>,
}

impl Replay {
    /// Takes the next sample, which must be later than the one before.
    pub fn push(&mut self, row: &Row, setup: &Setup, out: &mut Output) {
        let reading = |signal: u16| Reading::of(row, signal);
        let meters = setup.meters.map(|signal| reading(signal?));
        self.push_usage(row, meters, setup, out);

        let observed_ms = self.observer.total().observed_ms;
        for &(signal, service) in &setup.countdowns {
            let Some(reading) = reading(signal) else { continue };
            match self.countdowns.get_mut(service) {
                Some(countdown) => {
                    self.resets.add(service, countdown.push(reading, observed_ms), self.gaps.run_meter())
                }
                None => drop(self.countdowns.insert(service.to_owned(), Countdown::new(reading, observed_ms))),
            }
        }
        self.resets.settle(row.time, &self.gaps, out);
        self.faults.push(row, out);
        self.watches.push(row, setup, out);
    }

    fn push_usage(&mut self, row: &Row, meters: [Option<Reading>; 2], setup: &Setup, out: &mut Output) {
        let next = Hold::of(row, setup.temperature);
        let holding = self.observer.hold().filter(|hold| row.time - hold.time <= setup.max_gap);
        if next.is_some() || meters[0].is_some() {
            self.known = Some((self.known.map_or(row.time, |(first, _)| first), row.time));
        }
        if holding.is_some() && next.is_none() {
            return self.undecided.extend(meters.iter().any(Option::is_some).then_some(meters));
        }
        self.decide(holding.is_none(), out);
        if let Some(next) = next {
            if holding.is_none() {
                self.gaps.close(self.observer.gap_start()..row.time);
            }
            self.observer.push(next, holding.is_some(), out);
        }
        let open_gap = next.is_none().then(|| self.observer.gap_start());
        self.gaps.push(meters, self.observer.progress(None), open_gap, out);
    }

    fn decide(&mut self, in_gap: bool, out: &mut Output) {
        for meters in std::mem::take(&mut self.undecided) {
            let held_until = meters.iter().flatten().next().filter(|_| !in_gap).map(|reading| reading.time);
            let open_gap = in_gap.then(|| self.observer.gap_start());
            self.gaps.push(meters, self.observer.progress(held_until), open_gap, out);
        }
    }

    /// Writes out what is still open, as it stands if no more samples come.
    pub fn finish(mut self, setup: &Setup, out: &mut Output) -> Standing {
        self.decide(true, out);
        self.gaps.finish(self.observer.gap_start(), out);
        self.resets.settle(Time::MAX, &self.gaps, out);
        self.faults.finish(out);
        self.watches.finish(setup, out);
        out.hours.extend(self.observer.open_hour());

        // A counter that was switched off at the controller just stops being reported.
        let observed_ms = self.observer.total().observed_ms;
        self.countdowns.retain(|_, countdown| observed_ms - countdown.observed_ms < DAY);
        let [run_meter, loaded_meter] = self.gaps.meters();
        Standing { known: self.known, run_meter, loaded_meter, countdowns: self.countdowns }
    }

    /// Every hour from this one on is still to come out.
    pub fn open_hour(&self) -> Time {
        self.observer.open_hour().map_or(Time::MIN, |open| open.hour)
    }

    /// Every fill that starts at or after this is still to come out.
    pub fn open_fills(&self) -> Time {
        self.gaps.written_until()
    }
}

/// How long a meter's new level must hold, and how near a meter change must be to explain a countdown's rise.
const SETTLING: i64 = 10 * MINUTE;
