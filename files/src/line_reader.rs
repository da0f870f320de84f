//! Splits bytes into numbered lines.

use std::io::{BufRead, BufReader, Read};

use crate::{Error, Result};

pub(crate) const LONGEST_LINE: usize = 1 << 20;

/// Lines that end in LF, CR or both, in any mix.
pub(crate) struct LineReader<R> {
    reader: BufReader<R>,
    line: Vec<u8>,
    number: u64,
    after_cr: bool,
}

impl<R: Read> LineReader<R> {
    pub fn new(reader: R) -> Self {
        Self { reader: BufReader::with_capacity(1 << 16, reader), line: Vec::new(), number: 0, after_cr: false }
    }

    /// The next line's number, and its bytes without the ending.
    pub fn next(&mut self) -> Result<Option<(u64, &[u8])>> {
        if std::mem::take(&mut self.after_cr) && self.reader.fill_buf()?.first() == Some(&b'\n') {
            self.reader.consume(1);
        }
        self.line.clear();
        self.number += 1;
        while self.line.len() <= LONGEST_LINE {
            let bytes = self.reader.fill_buf()?;
            if bytes.is_empty() {
                return Ok((!self.line.is_empty()).then_some((self.number, &self.line)));
            }
            let (end, length) = (bytes.iter().position(|byte| matches!(byte, b'\n' | b'\r')), bytes.len());
            self.line.extend(&bytes[..end.unwrap_or(length)]);
            self.after_cr = end.is_some_and(|end| bytes[end] == b'\r');
            self.reader.consume(end.map_or(length, |end| end + 1));
            if end.is_some() {
                return Ok(Some((self.number, &self.line)));
            }
        }
        Err(Error::on_line(self.number, "it is over 1 MiB long, so this is no CSV or XLSX file"))
    }
}
