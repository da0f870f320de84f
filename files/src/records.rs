//! Reads a list whose fields are known, such as an asset register.

use std::collections::BTreeMap;
use std::ops::ControlFlow::Continue;
use std::sync::Arc;

use airfleet_telemetry::{Key, Unit};
use jiff::tz::TimeZone;
use serde_json::{Map, Value};

use crate::error::quoted;
use crate::heading::{Heading, letters, repeated};
use crate::line::Cell;
use crate::table::{Habits, Table};
use crate::{ColumnUse, Error, Layout, Mapping, Result, Source, Stamp, mapping, numbers};

/// Bounds the memory of a list, which is read whole.
const MOST_RECORDS: usize = 50_000;
const LONGEST_TEXT: usize = 16_000;

/// A column that a list may have.
#[derive(Debug, Clone, Copy)]
pub struct Field {
    pub name: &'static str,
    /// Other titles that mean it, where no column has its name.
    pub also: &'static [&'static str],
    pub kind: Kind,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Kind {
    Key,
    Text,
    /// In the unit that the field's name ends in, or converted to it.
    Number,
    Flag,
    /// One of these, in any letter case.
    Word(&'static [&'static str]),
    /// A list has at most one.
    Time,
    /// The zone of the row's time.
    Zone,
}

/// One row. An empty cell gives no value.
#[derive(Debug, Clone)]
pub struct Record {
    pub line: u64,
    pub values: Map<String, Value>,
    pub time: Option<Stamp>,
    /// The row's own, or else the mapping's.
    pub zone: Option<TimeZone>,
    headings: Arc<BTreeMap<&'static str, Heading>>,
}

impl Record {
    pub fn text(&self, field: &str) -> Option<&str> {
        self.values.get(field)?.as_str()
    }

    /// An error that names this row, and the field's column if it has one.
    pub fn error(&self, field: &str, problem: impl std::fmt::Display) -> Error {
        match self.headings.get(field) {
            Some(heading) => heading.error(self.line, problem),
            None => Error::on_line(self.line, format!("{field}: {problem}")),
        }
    }
}

struct Column<'a> {
    heading: &'a Heading,
    field: Field,
    unit: Option<&'static Unit>,
}

/// The first `required` of the fields must have a column, and a value in every row.
pub fn read_records(
    source: Box<dyn Source>,
    mapping: &Mapping,
    fields: &[Field],
    required: usize,
) -> Result<(Vec<Record>, Layout)> {
    let names: Vec<&str> = fields.iter().map(|field| field.name).collect();
    let known = |heading: &Heading| {
        fields.iter().any(|field| heading.measures(field.name).is_some() || heading.is_any(field.also))
    };
    let (mut table, headings) = Table::find(source, mapping, &format!("a column such as {}", names[0]), known)?;
    let columns = columns(&headings, fields, table.header.number)?;
    if let Some(name) = names[..required].iter().find(|name| !columns.iter().any(|it| it.field.name == **name)) {
        return Err(Error::on_line(
            table.header.number,
            format!("there is no column {name}: add it, or name it in columns"),
        ));
    }

    let of_kind = |kind| columns.iter().filter(move |it| it.field.kind == kind).map(|it| it.heading.index);
    let habits = table.habits(mapping, &of_kind(Kind::Number).collect::<Vec<_>>(), of_kind(Kind::Time).next())?;
    let by_field = Arc::new(columns.iter().map(|it| (it.field.name, it.heading.clone())).collect());
    let blank = Record { line: 0, values: Map::new(), time: None, zone: mapping.zone()?, headings: by_field };
    let mut records = Vec::new();
    table.each_row(|line| {
        if records.len() == MOST_RECORDS {
            return Err(Error::on_line(line.number, format!("a list may have {MOST_RECORDS} rows: split the file")));
        }
        let mut record = Record { line: line.number, ..blank.clone() };
        for column in &columns {
            let read = match line.cell(column.heading.index) {
                cell if !cell.text.is_empty() => column.read(cell, habits, &mut record),
                _ if names[..required].contains(&column.field.name) => Err("it is empty".into()),
                _ => Ok(()),
            };
            read.map_err(|problem| column.heading.error(line.number, problem))?;
        }
        records.push(record);
        Ok(Continue(()))
    })?;
    if records.is_empty() {
        return Err(table.no_rows());
    }

    let uses = headings.iter().map(|heading| {
        let column = columns.iter().find(|column| column.heading.index == heading.index);
        let (read_as, unit) = (column.map(|it| it.field.name.into()), column.and_then(|it| Some(it.unit?.name.into())));
        ColumnUse { title: heading.title.clone(), read_as, unit }
    });
    Ok((records, table.layout(uses.collect())))
}

fn columns<'a>(headings: &'a [Heading], fields: &[Field], line: u64) -> Result<Vec<Column<'a>>> {
    let mut columns = Vec::new();
    for &field in fields {
        let mut found: Vec<_> = headings.iter().filter_map(|it| Some((it, it.measures(field.name)?))).collect();
        if found.is_empty() {
            found.extend(headings.iter().filter(|it| it.is_any(field.also)).map(|it| (it, it.unit_for(field.name))));
        }
        if let [(first, _), (second, _), ..] = &found[..] {
            return Err(second.error(line, repeated(first, field.name)));
        }
        if let Some((heading, unit)) = found.pop() {
            columns.push(Column { heading, field, unit: unit.map_err(|problem| heading.error(line, problem))? });
        }
    }
    let is_used = |heading: &Heading| columns.iter().any(|column| column.heading.index == heading.index);
    if let Some(stray) = headings.iter().find(|it| it.mapped && !it.name.is_empty() && !is_used(it)) {
        let names: Vec<&str> = fields.iter().map(|field| field.name).collect();
        return Err(Error::mapping("columns", format!("{} is not one of {}", quoted(&stray.name), names.join(", "))));
    }
    Ok(columns)
}

impl Column<'_> {
    fn read(&self, cell: &Cell, habits: Habits, record: &mut Record) -> Result<(), String> {
        let (name, shown) = (self.field.name, quoted(&cell.text));
        let value: Value = match self.field.kind {
            Kind::Key if ["total", "totals", "subtotal", "sum"].contains(&&*letters(&cell.text)) => {
                return Err(format!("{shown} starts a row of totals: remove that row"));
            }
            Kind::Key => cell.plain().parse::<Key>().map_err(|error| error.to_string())?.as_str().into(),
            Kind::Text if cell.text.len() > LONGEST_TEXT => return Err("the text is too long".into()),
            Kind::Text if is_spreadsheet_damage(&cell.text) => {
                return Err(format!("{shown} is what a spreadsheet has left of the value: type it again, as text"));
            }
            Kind::Text => cell.text.as_str().into(),
            Kind::Number => {
                let Some(number) = numbers::number(cell, habits.decimal)? else { return Ok(()) };
                let number = numbers::in_unit_of(name, cell, number)?;
                let number = self.unit.map_or(number, |unit| (unit.to_metric(number) * 1e6).round() / 1e6);
                // A field of whole numbers takes no float, and any other takes both.
                if number.fract() == 0.0 && number.abs() < 1e15 { (number as i64).into() } else { number.into() }
            }
            Kind::Flag => cell.flag().ok_or_else(|| format!("{shown} is not true or false"))?.into(),
            Kind::Word(words) => {
                let word = words.iter().find(|word| letters(word) == letters(&cell.text));
                (*word.ok_or_else(|| format!("{shown} is not one of {}", words.join(", ")))?).into()
            }
            Kind::Time => return Stamp::read(&cell.plain(), habits.date_order).map(|time| record.time = Some(time)),
            Kind::Zone => return mapping::zone(&cell.text).map(|zone| record.zone = Some(zone)),
        };
        record.values.insert(name.to_owned(), value);
        Ok(())
    }
}

/// A formula's error, or a long serial number rounded to the likes of 1.23457E+11.
fn is_spreadsheet_damage(text: &str) -> bool {
    const ERRORS: [&str; 7] = ["#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NUM!", "#NULL!"];
    ERRORS.contains(&text) || (text.contains("E+") && text.replace(',', ".").parse::<f64>().is_ok())
}
