//! Numbers, times and names as people read them.

use airfleet_store::{Date, now};
use airfleet_telemetry::{DAY, HOUR, MINUTE, SECOND, Time};
use jiff::tz::TimeZone;

/// Stands for a value that is missing.
pub const NOTHING: &str = "–";

/// With a thin space between thousands, which no reader takes for a decimal mark.
pub fn number(value: f64, decimals: usize) -> String {
    let digits = format!("{:.decimals$}", value.abs());
    let is_zero = !digits.contains(|digit| matches!(digit, '1'..='9'));
    let whole = digits.find('.').unwrap_or(digits.len());
    let mut text = String::from(if value < 0.0 && !is_zero { "−" } else { "" });
    for (place, digit) in digits.char_indices() {
        if place > 0 && place < whole && (whole - place).is_multiple_of(3) {
            text.push('\u{202f}');
        }
        text.push(digit);
    }
    text
}

pub fn quantity(value: f64, decimals: usize, unit: &str) -> String {
    let space = if matches!(unit, "" | "%" | "°") { "" } else { "\u{a0}" };
    format!("{}{space}{unit}", number(value, decimals))
}

pub fn hours(hours: f64) -> String {
    quantity(hours, usize::from(hours.abs() < 1000.0), "h")
}

pub fn percent(share: f64) -> String {
    quantity(share * 100.0, 0, "%")
}

/// "1 asset", "2 assets".
pub fn count(count: impl TryInto<i64>, noun: &str) -> String {
    let count = count.try_into().unwrap_or(i64::MAX);
    format!("{} {noun}{}", number(count as f64, 0), if count == 1 { "" } else { "s" })
}

/// In the largest unit of which there are at least two.
pub fn duration(milliseconds: i64) -> String {
    let units = [(DAY, "days"), (HOUR, "h"), (MINUTE, "min")];
    let (length, unit) = units.into_iter().find(|(length, _)| milliseconds >= 2 * length).unwrap_or((SECOND, "s"));
    quantity((milliseconds.max(0) / length) as f64, 0, unit)
}

pub fn age(time: Time) -> String {
    format!("{} ago", duration(now() - time))
}

/// It always names its zone.
pub fn time(time: Time, zone: &TimeZone) -> String {
    strftime(time, zone, "%-d %b %Y, %H:%M %Z")
}

pub fn strftime(time: Time, zone: &TimeZone, pattern: &str) -> String {
    time.timestamp().to_zoned_datetime(zone.clone()).strftime(pattern).to_string()
}

pub fn date(date: Date) -> String {
    date.0.strftime("%-d\u{a0}%b\u{a0}%Y").to_string()
}

/// `due_soon` as "Due soon".
pub fn words(name: &str) -> String {
    capitalized(&name.replace('_', " "))
}

/// One of the store's messages as a sentence.
pub fn sentence(message: &str) -> String {
    format!("{}.", capitalized(message.trim_end_matches('.')))
}

fn capitalized(text: &str) -> String {
    let mut letters = text.chars();
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect()
}

pub fn shortened(text: &str, most_characters: usize) -> String {
    text.char_indices().nth(most_characters).map_or(text.to_owned(), |(end, _)| format!("{}…", &text[..end]))
}

/// Those of the parts that there are, in one line.
pub fn joined(parts: impl IntoIterator<Item = Option<String>>) -> String {
    parts.into_iter().flatten().collect::<Vec<_>>().join(" · ")
}

/// The first few, and how many more there are.
pub fn listed(names: &[impl ToString]) -> String {
    const SHOWN: usize = 5;
    let first = names.iter().take(SHOWN).map(ToString::to_string).collect::<Vec<_>>().join(", ");
    if names.len() > SHOWN { format!("{first} and {} more", names.len() - SHOWN) } else { first }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_grouped_and_never_minus_zero() {
        assert_eq!(number(1_234_567.891, 1), "1\u{202f}234\u{202f}567.9");
        assert_eq!(number(-999.96, 1), "−1\u{202f}000.0");
        assert_eq!(number(-0.04, 1), "0.0");
    }

    #[test]
    fn a_time_names_its_zone() {
        let zone = TimeZone::get("Asia/Kolkata").unwrap();
        assert_eq!(time("2026-03-02T20:00:00Z".parse().unwrap(), &zone), "3 Mar 2026, 01:30 IST");
    }
}
