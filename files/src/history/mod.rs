//! Reads one machine's log as samples.

mod clock;
mod columns;
mod state;

use std::ops::ControlFlow::{self, Break, Continue};
use std::ops::RangeInclusive;

use airfleet_telemetry::{Key, Row, Time, Value, limits};
use jiff::tz::TimeZone;

use self::clock::Clock;
use self::columns::{Columns, Signal};
use self::state::States;
use crate::error::quoted;
use crate::heading::{self, Heading};
use crate::line::Line;
use crate::table::{Habits, Table};
use crate::{Error, Layout, Mapping, Result, Source, numbers};

/// The machine that a log is of.
#[derive(Debug, Clone)]
pub struct Machine {
    pub key: Key,
    /// Of its site.
    pub zone: TimeZone,
    /// The signals that it has reported, which a title may name too.
    pub signals: Vec<String>,
    /// No sample may be much later than this.
    pub now: Time,
}

/// A log that has been read to its end without a fault.
pub struct History {
    /// The names that the positions in its rows refer to.
    pub signals: Vec<String>,
    pub rows: u64,
    /// Its earliest and its latest time.
    pub span: RangeInclusive<Time>,
    pub layout: Layout,
    table: Table,
    reader: Reader,
}

/// Turns a line into a sample.
struct Reader {
    machine: Machine,
    asset: Option<Heading>,
    signals: Vec<Signal>,
    clock: Clock,
    states: States,
    habits: Habits,
    /// A text file's line with fewer cells has been cut short.
    least_cells: usize,
}

impl History {
    /// Checks every line, so that a caller stores nothing of a file that has a fault.
    pub fn open(source: Box<dyn Source>, mapping: &Mapping, machine: Machine) -> Result<Self> {
        let known = |heading: &Heading| columns::is_known(heading, &machine.signals);
        let (mut table, mut headings) =
            Table::find(source, mapping, "a column such as time, state or a signal", known)?;
        take_units_row(&mut table, &mut headings)?;
        let columns = Columns::find(&headings, &machine.signals, table.header.number)?;
        let clock = Clock::new(&columns, mapping, &machine.zone, table.header.number)?;
        let states = States::new(&columns, &headings, mapping)?;
        if columns.signals.is_empty() && states.columns().is_empty() {
            let advice = "title each with its unit, as in outlet_pressure_bar, or name them in columns";
            return Err(Error::on_line(table.header.number, format!("no column is a state or a signal: {advice}")));
        }

        let numbers = columns.signals.iter().map(|signal| signal.heading.index).chain(states.columns());
        let habits = table.habits(mapping, &numbers.collect::<Vec<_>>(), clock.date_column())?;
        let layout = table.layout(headings.iter().map(|heading| columns.use_of(heading, &states.columns())).collect());
        let least_cells = if table.is_text() { headings.len() } else { 0 };
        let Columns { asset, signals, .. } = columns;
        let names = signals.iter().map(|signal| signal.name.clone()).collect();
        let reader = Reader { machine, asset, signals, clock, states, habits, least_cells };
        let mut history = Self { signals: names, rows: 0, span: Time::MAX..=Time::MIN, layout, table, reader };

        let (mut rows, mut first, mut last) = (0, Time::MAX, Time::MIN);
        history.each(|row| {
            (rows, first, last) = (rows + 1, first.min(row.time), last.max(row.time));
            Continue(())
        })?;
        if rows == 0 {
            return Err(history.table.no_rows());
        }
        Ok(Self { rows, span: first..=last, ..history })
    }

    /// Gives the samples in the file's order. A line with nothing but a time gives none, nor does a repeat of the last.
    pub fn each(&mut self, mut take: impl FnMut(Row) -> ControlFlow<()>) -> Result<()> {
        let (reader, mut clock) = (&self.reader, self.reader.clock.clone());
        let mut before: Option<(u64, Row)> = None;
        self.table.each_row(|line| {
            let row = reader.sample(&line, &mut clock)?;
            match &before {
                _ if row.state.is_none() && row.values.is_empty() => return Ok(Continue(())),
                Some((_, same)) if *same == row => return Ok(Continue(())),
                Some((number, other)) if other.time == row.time => {
                    let problem =
                        format!("line {number} has the same time and other values: have the seconds been lost?");
                    return Err(clock.error(&line, problem));
                }
                _ => before = Some((line.number, row.clone())),
            }
            Ok(take(row))
        })
    }
}

impl Reader {
    fn sample(&self, line: &Line, clock: &mut Clock) -> Result<Row> {
        let time = clock.time(line, self.habits)?;
        if !(Time::Y2000..=self.machine.now + limits::AHEAD).contains(&time) {
            return Err(clock.error(line, format!("{time} is not between the year 2000 and now")));
        }
        if line.cells.len() < self.least_cells {
            let counts = format!("it has {} cells and the header has {}", line.cells.len(), self.least_cells);
            return Err(Error::on_line(line.number, counts));
        }
        if let Some(column) = &self.asset
            && !line.cell(column.index).text.eq_ignore_ascii_case(&self.machine.key)
        {
            let (other, own) = (quoted(&line.cell(column.index).text), &self.machine.key);
            let advice = "give each asset its own file, or map this column to nothing in columns";
            return Err(column.error(line.number, format!("{other} is not asset {own}: {advice}")));
        }
        let mut values = Vec::with_capacity(self.signals.len());
        for (position, signal) in (0..).zip(&self.signals) {
            let value = self.value(signal, line).map_err(|problem| signal.heading.error(line.number, problem))?;
            values.extend(value.map(|value| (position, value)));
        }
        Ok(Row { time, state: self.states.state(line, self.habits)?, values, ..Row::default() })
    }

    fn value(&self, signal: &Signal, line: &Line) -> Result<Option<Value>, String> {
        let cell = line.cell(signal.heading.index);
        let Some(number) = numbers::number(cell, self.habits.decimal)? else { return Ok(None) };
        let number = numbers::in_unit_of(&signal.name, cell, number)?;
        // What loggers write for a sensor that gives nothing.
        if [-9999.0, -9999.9, -32768.0].contains(&number) {
            return Err(format!("{} most likely stands for no reading: empty such cells", quoted(&cell.text)));
        }
        let value = Value::new(signal.to_metric(number));
        value.map(Some).ok_or_else(|| format!("{} is beyond ±10¹²", quoted(&cell.text)))
    }
}

/// Loggers often put the units in a row of their own, below the names.
fn take_units_row(table: &mut Table, headings: &mut [Heading]) -> Result<()> {
    let mut first = Line::default();
    table.each_row(|line| {
        first = line;
        Ok(Break(()))
    })?;
    let has_number = first.cells.iter().any(|cell| cell.text.starts_with(|c: char| c.is_ascii_digit()));
    if has_number || !first.cells.iter().any(|cell| heading::unit(&cell.text).is_some()) {
        return Ok(());
    }
    for heading in headings {
        let text = first.cell(heading.index).text.trim_matches(['(', ')', '[', ']', '-', ' ']);
        heading.note = Some(text.to_owned()).filter(|text| !text.is_empty()).or(heading.note.take());
    }
    table.head_ends = first.number;
    Ok(())
}
