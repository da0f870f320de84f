//! Splits a text file into cells.
//!
//! Unlike a strict CSV parser, it allows spaces around a quoted cell, counts lines whatever they end in, and reports
//! a quote that is never closed instead of taking the rest of the file for one cell.

use std::io::Read;

use encoding_rs::Encoding;
use encoding_rs_io::DecodeReaderBytesBuilder;

use crate::line::{Cell, Line, Visit};
use crate::line_reader::{LONGEST_LINE, LineReader};
use crate::{Error, Result, Source};

pub(crate) const SEPARATORS: [char; 4] = [',', ';', '\t', '|'];

pub(crate) fn each_line(
    source: &mut dyn Source,
    encoding: &'static Encoding,
    separator: char,
    visit: Visit,
) -> Result<()> {
    source.rewind()?;
    let decoded = DecodeReaderBytesBuilder::new().encoding(Some(encoding)).strip_bom(true).build(source);
    let mut lines = LineReader::new(decoded);
    while let Some((number, mut text)) = next_text(&mut lines, encoding)? {
        let cells = loop {
            if let Some(cells) = split(&text, separator) {
                break cells;
            }
            // Only a line with a quote can end the cell.
            loop {
                let more = next_text(&mut lines, encoding)?.filter(|_| text.len() < LONGEST_LINE / 16);
                let (_, more) = more.ok_or_else(|| Error::on_line(number, "a quote opens here and is never closed"))?;
                text.extend(["\n", &more]);
                if more.contains('"') {
                    break;
                }
            }
        };
        if visit(Line { number, cells })?.is_break() {
            break;
        }
    }
    Ok(())
}

fn next_text(lines: &mut LineReader<impl Read>, encoding: &'static Encoding) -> Result<Option<(u64, String)>> {
    let Some((number, bytes)) = lines.next()? else { return Ok(None) };
    match str::from_utf8(bytes) {
        Ok(text) if !text.contains(char::REPLACEMENT_CHARACTER) => Ok(Some((number, text.to_owned()))),
        _ => Err(Error::on_line(
            number,
            format!("a character is damaged, or is not in the encoding {}", encoding.name()),
        )),
    }
}

/// `None` if the text ends inside quotes.
fn split(text: &str, separator: char) -> Option<Vec<Cell>> {
    let (mut cells, mut rest) = (Vec::new(), Some(text));
    while let Some(text) = rest {
        let (mut cell, mut length) = (None, text.find(separator).unwrap_or(text.len()));
        if let Some(inside) = text.trim_start_matches(' ').strip_prefix('"') {
            let end = closing_quote(inside)?;
            let after = inside[end + 1..].trim_start_matches(' ');
            if after.is_empty() || after.starts_with(separator) {
                (cell, length) = (Some(Cell::new(&inside[..end].replace("\"\"", "\""))), text.len() - after.len());
            } else if inside[..end].contains('\n') {
                // That quote opens a cell of a later line, so the first is still not closed.
                return None;
            }
        }
        cells.push(cell.unwrap_or_else(|| Cell::new(&text[..length])));
        rest = text.get(length + 1..);
    }
    Some(cells)
}

fn closing_quote(inside: &str) -> Option<usize> {
    let mut at = inside.find('"')?;
    while inside[at + 1..].starts_with('"') {
        at += 2 + inside[at + 2..].find('"')?;
    }
    Some(at)
}
