//! Rows as columns of small integers.
//!
//! - The count, then each time as the change in the step between times.
//! - Each row's flags: state, link and whether its meters are weighted.
//! - The fault lists as they change, then each row's place among them (0 is unknown).
//! - For each signal: its position, the runs of rows that have it, a power of ten that divides every value, and
//!   each value's difference from the one before.

use std::sync::Arc;

use airfleet_telemetry::{Fault, Link, Row, Severity, State, Time, Value};

use super::varint::{Reader, Writer};

const STATES: [Option<State>; 4] = [None, Some(State::Stopped), Some(State::Unloaded), Some(State::Loaded)];
const LINKS: [Option<Link>; 3] = [None, Some(Link::Asleep), Some(Link::Unreachable)];
const SEVERITIES: [Severity; 3] = [Severity::Service, Severity::Warning, Severity::Shutdown];

pub fn write(rows: &[Row]) -> Vec<u8> {
    let mut out = Writer::default();
    out.count(rows.len());
    let (mut time, mut step) = (0i64, 0i64);
    for row in rows {
        let next_step = row.time.0.wrapping_sub(time);
        out.signed(next_step.wrapping_sub(step));
        (step, time) = (if time == 0 { 0 } else { next_step }, row.time.0);
    }
    for row in rows {
        out.count(code(&STATES, row.state) | code(&LINKS, row.link) << 2 | usize::from(row.weighted_meters) << 4);
    }
    write_faults(rows, &mut out);
    write_values(rows, &mut out);
    out.0
}

pub fn read(body: &[u8]) -> Option<Vec<Row>> {
    let mut input = Reader(body);
    let mut rows = vec![Row::default(); input.count()?];
    let (mut time, mut step) = (0i64, 0i64);
    for row in &mut rows {
        let next_step = step.wrapping_add(input.signed()?);
        row.time = Time(time.wrapping_add(next_step));
        (step, time) = (if time == 0 { 0 } else { next_step }, row.time.0);
    }
    for row in &mut rows {
        let flags = input.index()?;
        (row.state, row.link, row.weighted_meters) = (STATES[flags & 3], *LINKS.get(flags >> 2 & 3)?, flags & 16 != 0);
    }
    read_faults(&mut rows, &mut input)?;
    read_values(&mut rows, &mut input)?;
    input.0.is_empty().then_some(rows)
}

fn code<T: PartialEq>(table: &[T], item: T) -> usize {
    table.iter().position(|known| *known == item).expect("every word has a code")
}

fn write_faults(rows: &[Row], out: &mut Writer) {
    let mut lists: Vec<&[Fault]> = Vec::new();
    let mut place = |list| {
        // A flapping fault alternates between a few lists, so the last few are worth a look.
        let recent = lists.iter().rev().take(8).position(|known| *known == list).map(|back| lists.len() - back);
        recent.unwrap_or_else(|| {
            lists.push(list);
            lists.len()
        })
    };
    let places: Vec<usize> = rows.iter().map(|row| row.faults.as_deref().map_or(0, &mut place)).collect();
    out.count(lists.len());
    for list in lists {
        out.count(list.len());
        for fault in list {
            out.text(&fault.code);
            out.count(code(&SEVERITIES, fault.severity));
            out.text(&fault.text);
        }
    }
    places.into_iter().for_each(|place| out.count(place));
}

fn read_faults(rows: &mut [Row], input: &mut Reader) -> Option<()> {
    let mut lists: Vec<Option<Arc<[Fault]>>> = vec![None];
    for _ in 0..input.count()? {
        let list = (0..input.count()?).map(|_| {
            Some(Fault { code: input.text()?, severity: *SEVERITIES.get(input.index()?)?, text: input.text()? })
        });
        lists.push(Some(list.collect::<Option<_>>()?));
    }
    for row in rows {
        row.faults.clone_from(lists.get(input.index()?)?);
    }
    Some(())
}

#[derive(Default)]
struct Column {
    /// The first row and the length of each run of rows that have the signal.
    runs: Vec<(usize, usize)>,
    values: Vec<i64>,
}

fn write_values(rows: &[Row], out: &mut Writer) {
    let mut columns: Vec<Column> = Vec::new();
    for (index, row) in rows.iter().enumerate() {
        for &(signal, value) in &row.values {
            if columns.len() <= usize::from(signal) {
                columns.resize_with(usize::from(signal) + 1, Column::default);
            }
            let column = &mut columns[usize::from(signal)];
            match column.runs.last_mut() {
                Some((first, length)) if *first + *length == index => *length += 1,
                _ => column.runs.push((index, 1)),
            }
            column.values.push(value.0);
        }
    }
    out.count(columns.iter().filter(|column| !column.values.is_empty()).count());
    for (signal, column) in columns.iter().enumerate().filter(|(_, column)| !column.values.is_empty()) {
        out.count(signal);
        out.count(column.runs.len());
        let mut end = 0;
        for &(first, length) in &column.runs {
            out.count(first - end);
            out.count(length);
            end = first + length;
        }
        let unit = common_unit(column.values.iter().copied());
        out.unsigned(unit.ilog10().into());
        let mut previous = 0i64;
        for value in column.values.iter().map(|value| value / unit) {
            out.signed(value.wrapping_sub(previous));
            previous = value;
        }
    }
}

/// The largest power of ten, up to a whole one, that divides all of these millionths.
pub fn common_unit(values: impl IntoIterator<Item = i64>) -> i64 {
    values.into_iter().fold(Value::ONE, |mut unit, value| {
        while value % unit != 0 {
            unit /= 10;
        }
        unit
    })
}

fn read_values(rows: &mut [Row], input: &mut Reader) -> Option<()> {
    let (columns, mut last_signal) = (input.count()?, None);
    let typical = columns.min(input.0.len() / rows.len().max(1));
    rows.iter_mut().for_each(|row| row.values.reserve_exact(typical));
    for _ in 0..columns {
        let signal = u16::try_from(input.index()?).ok().filter(|signal| Some(*signal) > last_signal)?;
        last_signal = Some(signal);
        let runs: Vec<_> =
            (0..input.count()?).map(|_| Some((input.index()?, input.index()?))).collect::<Option<_>>()?;
        let unit = 10i64.checked_pow(input.unsigned()?.try_into().ok()?)?;
        let (mut rest, mut value) = (&mut *rows, 0i64);
        for (skip, length) in runs {
            rest.split_off_mut(..skip)?;
            for row in rest.split_off_mut(..length)? {
                value = value.wrapping_add(input.signed()?);
                row.values.push((signal, Value(value.checked_mul(unit)?)));
            }
        }
    }
    Some(())
}
