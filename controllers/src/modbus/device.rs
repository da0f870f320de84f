//! One Modbus device: its map, its installer's settings, and what polling it has taught.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use airfleet_telemetry::signals;

use super::reader::Reader;
use super::word_order::OrderWatch;
use super::{Answer, Exception, Limits, Registers, Span, Table, decode};
use crate::document::choices;
use crate::inputs::{self, Assignment, BadInput, Omissions};
use crate::map::{Condition, PointId, Signal, Snapshot};
use crate::{Reading, RegisterMap, WordOrder};

/// Settings change rarely, so they are read once in this many polls, and after any failed poll.
const POLLS_PER_SETTINGS: u32 = 30;

#[derive(Debug, Clone, Default)]
pub struct Options {
    pub word_order: Option<WordOrder>,
    pub max_registers: Option<u16>,
    pub inputs: BTreeMap<String, Assignment>,
    pub omit: Omissions,
}

#[derive(Debug, Clone)]
pub struct Device {
    map: Arc<RegisterMap>,
    unit: u8,
    word_order: WordOrder,
    signals: Vec<Signal>,
    /// Inputs that are no signal, and are read only on request.
    spares: Vec<(String, PointId)>,
    shows_spares: bool,
    reader: Reader,
    settings: Registers,
    polls_until_settings: u32,
    order_watch: OrderWatch,
}

impl Device {
    pub fn new(map: Arc<RegisterMap>, unit: u8, options: &Options) -> Result<Self, BadInput> {
        let mut signals = signals(&map, &options.inputs)?;
        let is_spare = |point| signals.iter().all(|signal| signal.point != point);
        let spares = map.inputs.iter().filter(|(_, input)| is_spare(input.point));
        let spares = spares.map(|(name, input)| (name.clone(), input.point)).collect();
        signals.retain(|signal| !options.omit.cover(&signal.name));
        let max_registers = options.max_registers.unwrap_or(u16::MAX).min(map.limits.max_registers);
        Ok(Self {
            unit,
            word_order: options.word_order.unwrap_or(map.word_order),
            signals,
            spares,
            shows_spares: false,
            reader: Reader::new(Limits { max_registers, ..map.limits }),
            settings: Registers::default(),
            polls_until_settings: 0,
            order_watch: OrderWatch::default(),
            map,
        })
    }

    /// Takes one reading. `ask` makes a request; its error ends the poll.
    pub fn poll<E: From<Exception>>(&mut self, mut ask: impl FnMut(Span) -> Result<Answer, E>) -> Result<Reading, E> {
        let outcome = self.try_poll(&mut ask);
        if outcome.is_err() {
            // What answers next may have been set up anew, or be another controller.
            self.polls_until_settings = 0;
            self.reader.forget();
        }
        outcome
    }

    /// Whether what answers at this address fits the map's `recognized_by`.
    pub fn is_recognized<E: From<Exception>>(&self, mut ask: impl FnMut(Span) -> Result<Answer, E>) -> Result<bool, E> {
        let Some(condition) = &self.map.recognized_by else { return Ok(false) };
        let registers = self.reader.clone().read(condition.points().map(|id| self.map.points[id].span), &mut ask)?;
        Ok(condition.holds(&self.snapshot(&registers)) == Some(true))
    }

    /// Makes readings include the inputs that no signal is assigned to.
    pub fn show_spare_inputs(&mut self) {
        self.shows_spares = true;
    }

    /// The registers that an ordinary poll needs, given the settings read so far.
    pub fn needed(&self) -> Vec<Span> {
        self.spans(false)
    }

    /// The requests of an ordinary poll.
    pub fn requests(&self) -> Vec<Span> {
        self.reader.requests(self.needed())
    }

    pub fn map(&self) -> &RegisterMap {
        &self.map
    }

    pub(crate) fn word_order(&self) -> WordOrder {
        self.word_order
    }

    pub(crate) fn max_registers(&self) -> u16 {
        self.reader.max_registers()
    }

    /// What some input registers would mean in a poll, each given with its address.
    pub(crate) fn decode_inputs(&self, words: &[(u16, u16)]) -> Reading {
        let mut registers = Registers::default();
        for run in words.chunk_by(|one, next| one.0 + 1 == next.0) {
            let span = Span { table: Table::Input, address: run[0].0, count: run.len() as u16 };
            registers.insert(span, run.iter().map(|(_, word)| *word).collect());
        }
        decode::reading(&self.map, &self.signals, &self.snapshot(&registers), false)
    }

    fn try_poll<E: From<Exception>>(&mut self, ask: &mut impl FnMut(Span) -> Result<Answer, E>) -> Result<Reading, E> {
        if self.polls_until_settings == 0 {
            self.reader.try_refused_again();
            self.settings = self.reader.read(self.spans(true), ask)?;
            self.polls_until_settings = POLLS_PER_SETTINGS;
        }
        self.polls_until_settings -= 1;
        let mut registers = self.reader.read(self.needed(), ask)?;
        if let Some(refusal) = self.reader.last_refusal().filter(|_| registers.0.is_empty()) {
            return Err(refusal.into());
        }
        self.add_settings(&mut registers);

        let snapshot =
            Snapshot { points: &self.map.points, registers: &registers, word_order: self.word_order, unit: self.unit };
        let meter = self.signals.iter().find(|signal| signal.name == signals::RUN_HOURS);
        let advice = meter.and_then(|meter| self.order_watch.check(&snapshot, meter));
        let mut reading = decode::reading(&self.map, &self.signals, &snapshot, advice.is_some());
        reading.advice = advice;
        if self.shows_spares {
            let spare = |(name, point): &(String, PointId)| Some((name.clone(), snapshot.raw(*point)?));
            reading.spare_inputs = self.spares.iter().filter_map(spare).collect();
        }
        Ok(reading)
    }

    /// Adds only the settings themselves: what lay between them in a reply is old, and must not pass for a reading.
    fn add_settings(&self, registers: &mut Registers) {
        for point in self.map.points.iter().filter(|point| point.is_setting) {
            let key = (point.span.table, point.span.address);
            if let (None, Some(words)) = (registers.get(point.span), self.settings.get(point.span)) {
                registers.0.entry(key).or_insert_with(|| words.to_vec());
            }
        }
    }

    /// The spans of the settings, or of all else, that a reading depends on.
    fn spans(&self, settings: bool) -> Vec<Span> {
        let map = &*self.map;
        let mut known = Registers::default();
        if !settings {
            self.add_settings(&mut known);
        }
        let is_possible = |when: &Option<Condition>| {
            when.as_ref().is_none_or(|when| when.holds(&self.snapshot(&known)) != Some(false))
        };
        let signals = self.signals.iter().map(|signal| (signal.point, &signal.when));
        let faults = map.faults.iter().map(|word| (word.point, &word.when));
        let mut points = BTreeSet::new();
        for (point, when) in signals.chain(faults).filter(|(_, when)| is_possible(when)) {
            points.insert(point);
            points.extend(when.iter().flat_map(Condition::points));
        }
        let state = map.state.iter().flat_map(|state| state.unloaded.iter().chain([&state.loaded]));
        let info = map.info.weighted_meters.iter().chain(map.info.lockout.iter().map(|(_, when)| when));
        points.extend(state.chain(info).chain(&map.asleep_after).flat_map(Condition::points));
        points.extend(map.info.serial.iter().chain(&map.info.firmware).flat_map(|template| template.points()));
        points.extend(self.spares.iter().filter(|_| self.shows_spares).map(|(_, point)| point));
        points.into_iter().map(|id| &map.points[id]).filter(|p| p.is_setting == settings).map(|p| p.span).collect()
    }

    fn snapshot<'a>(&'a self, registers: &'a Registers) -> Snapshot<'a> {
        Snapshot { points: &self.map.points, registers, word_order: self.word_order, unit: self.unit }
    }
}

/// The map's signals and its inputs. An assigned input displaces whatever had that signal's name.
fn signals(map: &RegisterMap, assignments: &BTreeMap<String, Assignment>) -> Result<Vec<Signal>, BadInput> {
    let mut chosen = BTreeMap::new();
    inputs::assign_each(assignments, |name, assignment| {
        let input = match map.inputs.get(name) {
            Some(input) => input,
            None if map.inputs.is_empty() => return Err(format!("{} has no inputs to assign", map.model)),
            None => return Err(format!("{} has no such input; {}", map.model, choices(name, map.inputs.keys()))),
        };
        let unit = |signal| signals::split_unit(signal).1;
        let fits = input.usual.as_deref().map(|usual| unit(usual) == unit(&assignment.signal));
        match (fits, assignment.scale, &assignment.unit) {
            (Some(false), None, _) => {
                let usual = input.usual.as_deref().unwrap_or_default();
                return Err(format!("this input is usually {usual}; another kind of signal needs a scale"));
            }
            (Some(true), None, Some(_)) => return Err("this input's unit is known: leave out \"unit\"".into()),
            _ => {}
        }
        let scale = assignment.scale(fits.map(|_| map.points[input.point].scale))?;
        chosen.insert(input.point, (assignment.signal.clone(), scale));
        Ok(())
    })?;
    let is_free = |name: &String| assignments.values().all(|assignment| assignment.signal != *name);
    let mut signals: Vec<Signal> = map.signals.iter().filter(|signal| is_free(&signal.name)).cloned().collect();
    for input in map.inputs.values() {
        let usual = input.usual.clone().filter(is_free).map(|name| (name, map.points[input.point].scale));
        if let Some((name, scale)) = chosen.remove(&input.point).or(usual) {
            signals.push(Signal { name, point: input.point, scale, when: input.when.clone(), labels: BTreeMap::new() });
        }
    }
    Ok(signals)
}
