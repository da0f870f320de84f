//! One row of a file, whatever its format.

use std::borrow::Cow;
use std::ops::ControlFlow;

use unicode_normalization::UnicodeNormalization;

use crate::Result;

/// Takes each line in turn, until it has seen enough.
pub(crate) type Visit<'a> = &'a mut dyn FnMut(Line) -> Result<ControlFlow<()>>;

#[derive(Debug, Clone, Default)]
pub(crate) struct Line {
    /// From 1, as an editor or a spreadsheet shows it.
    pub number: u64,
    pub cells: Vec<Cell>,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Cell {
    /// Trimmed, and in Unicode's composed form.
    pub text: String,
    /// A workbook held it as a number, so its decimal sign is a point whatever the rest of the file uses.
    pub is_number: bool,
}

static EMPTY: Cell = Cell { text: String::new(), is_number: false };

impl Line {
    pub fn cell(&self, index: usize) -> &Cell {
        self.cells.get(index).unwrap_or(&EMPTY)
    }

    /// The number of cells up to the last that holds anything.
    pub fn width(&self) -> usize {
        self.cells.iter().rposition(|cell| !cell.text.is_empty()).map_or(0, |last| last + 1)
    }
}

impl Cell {
    pub fn new(text: &str) -> Self {
        let text =
            text.trim_matches(|c: char| c.is_whitespace() || c.is_control() || matches!(c, '\u{200b}' | '\u{feff}'));
        // Exports write ="0042" to keep a spreadsheet from dropping the zeros.
        let literal = text.strip_prefix("=\"").and_then(|rest| rest.strip_suffix('"'));
        let text = literal.filter(|inside| !inside.contains('"')).unwrap_or(text);
        // An apostrophe is what keeps a spreadsheet from running such a text as a formula.
        let text = text.strip_prefix('\'').filter(|rest| rest.starts_with(['=', '+', '-', '@'])).unwrap_or(text);
        let plain_space = |c| if matches!(c, '\u{a0}' | '\u{202f}' | '\u{2009}') { ' ' } else { c };
        Self {
            text: if text.is_ascii() { text.into() } else { text.nfc().map(plain_space).collect() },
            is_number: false,
        }
    }

    /// For what is not free text: with full-width letters and digits, and the minus sign, made plain.
    pub fn plain(&self) -> Cow<'_, str> {
        if self.text.is_ascii() {
            return Cow::Borrowed(&self.text);
        }
        self.text.nfkc().map(|c| if c == '−' { '-' } else { c }).collect()
    }

    /// Whether it says that there is no value.
    pub fn is_missing(&self) -> bool {
        const MARKS: [&str; 10] = ["", "-", "--", "–", "n/a", "na", "#n/a", "nan", "null", "none"];
        MARKS.iter().any(|mark| self.text.eq_ignore_ascii_case(mark))
    }

    /// Yes or no, as people and loggers write them.
    pub fn flag(&self) -> Option<bool> {
        match &*self.plain().to_lowercase() {
            "true" | "yes" | "y" | "on" | "1" | "1.0" | "1,0" => Some(true),
            "false" | "no" | "n" | "off" | "0" | "0.0" | "0,0" => Some(false),
            _ => None,
        }
    }
}
