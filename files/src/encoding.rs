//! Finds out how a text file's characters are stored.

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::error::quoted;
use crate::line_reader::LineReader;
use crate::{Error, Result, Source};

/// How much text with bytes beyond ASCII a code page is judged from.
const SAMPLE_BYTES: usize = 1 << 16;
/// Enough to judge it by with no hint.
const MANY_ACCENTS: usize = 20;

/// What its first bytes show, else what is `named`, else UTF-8 if it is valid, else Windows-1252 if it looks Western.
pub(crate) fn detect(source: &mut dyn Source, head: &[u8], named: Option<&str>) -> Result<&'static Encoding> {
    if let Some(marked) = Encoding::for_bom(head).map(|(encoding, _)| encoding).or_else(|| unmarked_utf16(head)) {
        return Ok(marked);
    }
    if let Some(name) = named {
        let unknown =
            || Error::mapping("encoding", format!("{} is not an encoding, such as windows-1251", quoted(name)));
        return Encoding::for_label_no_replacement(name.as_bytes()).ok_or_else(unknown);
    }

    source.rewind()?;
    let (mut lines, mut sample) = (LineReader::new(source), Vec::new());
    let (mut first_invalid, mut utf8_letters, mut invalid_bytes) = (None, 0, 0);
    while let Some((number, line)) = lines.next()? {
        for piece in line.utf8_chunks().filter(|_| !line.is_ascii()) {
            utf8_letters += piece.valid().chars().filter(|c| !c.is_ascii()).count();
            invalid_bytes += piece.invalid().len();
        }
        first_invalid = first_invalid.or((invalid_bytes > 0).then_some(number));
        if !line.is_ascii() && sample.len() < SAMPLE_BYTES {
            sample.extend(line.iter().chain(b"\n"));
        }
    }
    match first_invalid {
        None => Ok(UTF_8),
        Some(line) if utf8_letters >= invalid_bytes => Err(Error::on_line(
            line,
            "it is not in the encoding of the rest of the file, which is UTF-8: retype its accents",
        )),
        Some(line) => code_page(&sample, utf8_letters > 0).map_err(|likely| {
            let guess =
                if likely == WINDOWS_1252 { String::new() } else { format!(", which may be {}", likely.name()) };
            let advice = format!("save it as UTF-8, or give its encoding{guess}");
            Error::on_line(line, format!("the file is neither UTF-8 nor clearly Windows-1252: {advice}"))
        }),
    }
}

/// Windows-1252, or as the error the code page that is more likely.
fn code_page(sample: &[u8], has_utf8: bool) -> Result<&'static Encoding, &'static Encoding> {
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(sample, true);
    // A few accents fit many code pages. The hint of a Western country settles those cases, and no clear one.
    let likely = detector.guess(Some(b"fr"), Utf8Detection::Deny);
    let (unhinted, western) =
        (detector.guess(None, Utf8Detection::Deny), WINDOWS_1252.decode_without_bom_handling(sample).0);
    let likely = if sample.iter().filter(|byte| !byte.is_ascii()).count() < MANY_ACCENTS { likely } else { unhinted };
    let same = likely.decode_without_bom_handling(sample).0 == western;
    if same && !has_utf8 && !looks_garbled(&western) { Ok(WINDOWS_1252) } else { Err(unhinted) }
}

/// Another script's words come out as runs of accents. Central European letters, and those of Excel's "CSV (MS-DOS)"
/// and "CSV (Macintosh)", come out as signs or capitals in the midst of words.
fn looks_garbled(text: &str) -> bool {
    let characters: Vec<char> = text.chars().collect();
    let is_out_of_place = |three: &[char]| {
        let is_sign = "³¹¿±¼¾£¥¶„”‚†‡\u{81}".contains(three[1]) && three[2].is_alphabetic();
        let is_capital = "ŠŽŸ".contains(three[1]) && three[2].is_lowercase();
        three[0].is_alphabetic() && (is_sign || is_capital)
    };
    characters.split(char::is_ascii).any(|run| run.len() >= 4) || characters.windows(3).any(is_out_of_place)
}

/// In UTF-16, every other byte of digits and Latin letters is 0.
fn unmarked_utf16(head: &[u8]) -> Option<&'static Encoding> {
    let mostly_zero =
        |first: usize| head.iter().skip(first).step_by(2).filter(|byte| **byte == 0).count() > head.len() / 4;
    match (mostly_zero(0), mostly_zero(1)) {
        (true, false) => Some(UTF_16BE),
        (false, true) => Some(UTF_16LE),
        _ => None,
    }
}
