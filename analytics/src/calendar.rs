//! A site's own hours, days, weeks and months.

use std::ops::Range;

use airfleet_telemetry::{HOUR, SECOND, Time, words};
use jiff::civil::Date;
use jiff::tz::TimeZone;
use jiff::{Span, ToSpan};

words! {
    /// A period of a site's calendar. Weeks start on Monday.
    Bucket {
        Hour = "hour",
        Day = "day",
        Week = "week",
        Month = "month",
    }
}

impl Bucket {
    /// The periods that touch `span`, each cut to it.
    pub fn split(self, span: Range<Time>, zone: &TimeZone) -> impl Iterator<Item = Range<Time>> {
        let period = move |start: Time| (start < span.end).then(|| start..self.next(start, zone).min(span.end));
        std::iter::successors(period(span.start), move |last| period(last.end))
    }

    /// The first boundary after `time`.
    pub fn next(self, time: Time, zone: &TimeZone) -> Time {
        let today = date(time, zone);
        let next_date = match self {
            Self::Hour => {
                let offset = i64::from(zone.to_offset(time.timestamp()).seconds()) * SECOND;
                return (time + offset).floor(HOUR) + (HOUR - offset);
            }
            Self::Day => today.saturating_add(1.day()),
            Self::Week => today.saturating_add((7 - today.weekday().to_monday_zero_offset()).days()),
            Self::Month => today.last_of_month().saturating_add(1.day()),
        };
        // A zone that sets its clocks back across midnight passes that midnight twice.
        Some(midnight(next_date, zone)).filter(|next| *next > time).unwrap_or_else(|| Self::Hour.next(time, zone))
    }
}

/// The site's date at an instant.
pub fn date(time: Time, zone: &TimeZone) -> Date {
    zone.to_datetime(time.timestamp()).date()
}

/// The first instant of a date at the site, held within [`Time::MIN`] and [`Time::MAX`].
pub fn midnight(date: Date, zone: &TimeZone) -> Time {
    let beyond = if date.year() < 2000 { Time::MIN } else { Time::MAX };
    zone.to_timestamp(date.into()).map_or(beyond, |start| Time::from(start).clamp(Time::MIN, Time::MAX))
}

/// 31 January plus a month is the last day of February.
pub fn add_months(date: Date, months: i32) -> Date {
    Span::new().try_months(months).map_or(Date::MAX, |span| date.saturating_add(span))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn lengths(bucket: Bucket, zone: &str, from: &str, to: &str) -> Vec<f64> {
        let zone = TimeZone::get(zone).unwrap();
        let span = from.parse().unwrap()..to.parse().unwrap();
        bucket.split(span, &zone).map(|period| (period.end - period.start) as f64 / HOUR as f64).collect()
    }

    #[test]
    fn days_have_23_and_25_hours_when_clocks_change() {
        assert_eq!(lengths(Bucket::Day, "Europe/Berlin", "2026-03-27T23:00Z", "2026-03-30T22:00Z"), [24., 23., 24.]);
        assert_eq!(lengths(Bucket::Day, "Europe/Berlin", "2026-10-24T22:00Z", "2026-10-26T23:00Z"), [25., 24.]);
        assert_eq!(lengths(Bucket::Day, "America/Santiago", "2026-09-05T04:00Z", "2026-09-07T03:00Z"), [24., 23.]);
    }

    #[test]
    fn hours_follow_a_zone_that_is_off_the_hour() {
        assert_eq!(lengths(Bucket::Hour, "Asia/Kathmandu", "2026-03-02T00:00Z", "2026-03-02T02:00Z"), [0.25, 1., 0.75]);
    }

    #[test]
    fn weeks_start_on_monday_and_months_on_the_first() {
        assert_eq!(lengths(Bucket::Week, "UTC", "2026-03-01T00:00Z", "2026-03-10T00:00Z"), [24., 168., 24.]);
        assert_eq!(lengths(Bucket::Month, "UTC", "2026-01-31T00:00Z", "2026-03-02T00:00Z"), [24., 672., 24.]);
    }
}
