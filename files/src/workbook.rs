//! Reads an XLSX sheet cell by cell. Only the workbook's texts and styles are held in memory.

use std::io::{self, BufReader, Read};

use calamine::{DataRef, ExcelDateTime, Reader, SheetType, SheetVisible, Xlsx};

use crate::line::{Cell, Line, Visit};
use crate::{Error, Result, Source};

/// Limits on what the parts of a workbook unpack to.
const SHEET_BYTES: u64 = 1 << 30;
const OTHER_BYTES: u64 = 64 << 20;
const MOST_COLUMNS: usize = 16_384;

pub(crate) struct Workbook(Box<Xlsx<BufReader<Box<dyn Source>>>>);

impl Workbook {
    pub fn open(mut source: Box<dyn Source>) -> Result<Self> {
        check_size(&mut source)?;
        source.rewind()?;
        Ok(Self(Box::new(Xlsx::new(BufReader::new(source)).map_err(damaged)?)))
    }

    /// The names of the sheets that a person sees.
    pub fn sheets(&self) -> Vec<String> {
        let sheets = self.0.sheets_metadata().iter();
        let shown = sheets.filter(|sheet| sheet.typ == SheetType::WorkSheet && sheet.visible == SheetVisible::Visible);
        shown.map(|sheet| sheet.name.clone()).collect()
    }

    pub fn each_line(&mut self, sheet: &str, visit: Visit) -> Result<()> {
        let mut reader = self.0.worksheet_cells_reader(sheet).map_err(damaged)?;
        let formats = reader.styles().iter().map(|style| style.number_format.as_ref());
        let looks: Vec<Look> =
            formats.map(|format| format.map_or(Look::Plain, |it| Look::of(&it.format_code))).collect();
        let mut line = Line::default();
        while let Some((cell, style)) = reader.next_cell_with_style_id().map_err(damaged)? {
            let (row, column) = cell.get_position();
            let (number, column) = (u64::from(row) + 1, column as usize);
            if number != line.number
                && visit(std::mem::replace(&mut line, Line { number, cells: Vec::new() }))?.is_break()
            {
                return Ok(());
            }
            if column >= MOST_COLUMNS {
                return Err(damaged("a cell lies beyond the last column"));
            }
            if *cell.get_value() != DataRef::Empty {
                line.cells.resize(line.cells.len().max(column + 1), Cell::default());
                line.cells[column] = as_shown(cell.get_value(), looks.get(style).copied().unwrap_or(Look::Plain));
            }
        }
        visit(line).map(drop)
    }
}

/// What a number format does to the meaning of a cell.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Look {
    Plain,
    Percent,
    /// With zeros in front, up to this many digits, as fleet and serial numbers are kept.
    Padded(usize),
}

impl Look {
    fn of(format: &str) -> Self {
        // A `%` that is quoted or escaped is only printed after the number.
        if format.replace("\\%", "").split('"').step_by(2).any(|unquoted| unquoted.contains('%')) {
            Self::Percent
        } else if (2..=64).contains(&format.len()) && format.bytes().all(|byte| byte == b'0') {
            Self::Padded(format.len())
        } else {
            Self::Plain
        }
    }
}

fn as_shown(value: &DataRef, look: Look) -> Cell {
    let in_percent = look == Look::Percent;
    let digits = if let Look::Padded(digits) = look { digits } else { 0 };
    let number = |text: String| Cell { text, is_number: true };
    match value {
        DataRef::Float(share) if in_percent => number(format!("{}%", share * 100.0)),
        DataRef::Int(whole) if in_percent => number(format!("{whole}00%")),
        DataRef::Float(value) => number(format!("{value:0digits$}")),
        DataRef::Int(value) => number(format!("{value:0digits$}")),
        DataRef::DateTime(days) if days.is_duration() => number((days.as_f64() * 24.0).to_string()),
        DataRef::DateTime(moment) => Cell::new(&date_text(moment)),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => Cell::new(text),
        DataRef::SharedString(text) => Cell::new(text),
        DataRef::Bool(flag) => Cell::new(&flag.to_string()),
        DataRef::Error(error) => Cell::new(&error.to_string()),
        DataRef::Empty => Cell::default(),
    }
}

fn date_text(moment: &ExcelDateTime) -> String {
    let (year, month, day, hour, minute, second, millisecond) = moment.to_ymd_hms_milli();
    let (date, time) =
        (format!("{year:04}-{month:02}-{day:02}"), format!("{hour:02}:{minute:02}:{second:02}.{millisecond:03}"));
    match moment.as_f64() {
        days if days < 1.0 => time,
        days if days.fract() == 0.0 => date,
        _ => format!("{date} {time}"),
    }
}

/// Unpacks every part to count it, since the sizes that an archive states need not be true.
fn check_size(source: &mut Box<dyn Source>) -> Result<()> {
    let mut archive = zip::ZipArchive::new(BufReader::new(source)).map_err(damaged)?;
    let (mut sheets_left, mut others_left) = (SHEET_BYTES, OTHER_BYTES);
    for index in 0..archive.len() {
        let part = archive.by_index(index).map_err(damaged)?;
        let left = if part.name_raw().starts_with(b"xl/worksheets/") { &mut sheets_left } else { &mut others_left };
        let size = io::copy(&mut part.take(*left + 1), &mut io::sink()).map_err(damaged)?;
        let too_large = "the workbook unpacks to over 1 GiB of cells or 64 MiB of texts: save it as CSV";
        *left = left.checked_sub(size).ok_or_else(|| Error::File(too_large.into()))?;
    }
    Ok(())
}

fn damaged(cause: impl std::fmt::Display) -> Error {
    Error::File(format!("it is not a whole XLSX workbook ({cause}): save it again as XLSX or CSV"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_number_keeps_the_zeros_and_the_percent_that_its_format_shows() {
        let shown = |value: f64, format: &str| as_shown(&DataRef::Float(value), Look::of(format)).text;
        assert_eq!(shown(42.0, "0000"), "0042");
        assert_eq!(shown(42.25, "0"), "42.25");
        assert_eq!(shown(0.5, "0%"), "50%");
        assert_eq!(shown(0.5, "0.0\"%\""), "0.5");
    }
}
