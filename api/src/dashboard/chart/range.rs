//! The time that a page's charts cover, as its address says: `last=7d`, or `from` and `to`.

use std::ops::Range;

use airfleet_store::{Error, Moment, now};
use airfleet_telemetry::{DAY, HOUR, MINUTE, QUARTER, SECOND, Time};
use askama::Template;
use jiff::civil::DateTime;
use jiff::tz::TimeZone;

use crate::dashboard::url::Url;
use crate::dashboard::view::{Field, Filters, Link, format, markup};

const PRESETS: [(&str, &str, i64); 6] = [
    ("1h", "Hour", HOUR),
    ("6h", "6 hours", 6 * HOUR),
    ("24h", "Day", DAY),
    ("7d", "Week", 7 * DAY),
    ("30d", "Month", 30 * DAY),
    ("1y", "Year", 365 * DAY),
];
const LONGEST: i64 = 3660 * DAY;
/// From an hour up they are whole hours, which are read from rollups and not from samples.
const STEPS: [i64; 10] = [SECOND, 10 * SECOND, MINUTE, 5 * MINUTE, QUARTER, HOUR, 3 * HOUR, 6 * HOUR, DAY, 3 * DAY];
const MOST_STEPS: i64 = 370;

pub struct TimeRange {
    /// It starts and ends on a step.
    pub span: Range<Time>,
    /// In milliseconds.
    pub step: i64,
    pub zone: TimeZone,
    preset: Option<&'static str>,
}

#[derive(Template)]
#[template(path = "parts/range.html")]
pub struct RangePicker {
    links: Vec<Link>,
    form: Filters,
}

markup!(RangePicker);

impl TimeRange {
    pub fn of(url: &Url, zone: &TimeZone) -> Result<Self, Error> {
        let moment = |name| url.query.get(name).map(|text| parse(name, text, zone)).transpose();
        let (from, to) = (moment("from")?, moment("to")?);
        if from.is_none() && to.is_none() {
            let wanted = url.query.get("last").unwrap_or("24h");
            let unknown = || Error::invalid("last", format!("must be one of {}", PRESETS.map(|it| it.0).join(", ")));
            let (name, _, length) = PRESETS.into_iter().find(|(name, ..)| *name == wanted).ok_or_else(unknown)?;
            let end = now();
            return Ok(Self { preset: Some(name), ..Self::covering(end - length..end, zone) });
        }
        let end = to.unwrap_or_else(now);
        let start = from.unwrap_or(end - DAY);
        if !(1..=LONGEST).contains(&(end - start)) {
            return Err(Error::invalid("to", "must be after from, by at most ten years"));
        }
        Ok(Self::covering(start..end, zone))
    }

    pub fn covering(span: Range<Time>, zone: &TimeZone) -> Self {
        let end = span.end.max(span.start + MINUTE);
        let step = STEPS.into_iter().find(|step| step * MOST_STEPS >= end - span.start).unwrap_or(10 * DAY);
        Self { span: span.start.floor(step)..end.ceil(step), step, zone: zone.clone(), preset: None }
    }

    /// For the states, whose quarter hours are stored. Over a day, finer steps would show only flicker.
    pub fn in_state_steps(&self) -> (Range<Time>, i64) {
        let step = if self.step == 5 * MINUTE { QUARTER } else { self.step };
        (self.span.start.floor(step)..self.span.end.ceil(step), step)
    }

    pub fn describe(&self) -> String {
        let end = self.span.end.min(now()).max(self.span.start);
        format!("{} to {}", format::time(self.span.start, &self.zone), format::time(end, &self.zone))
    }

    /// Its links come back to the element `id`.
    pub fn picker(&self, url: &Url, id: &str) -> RangePicker {
        let rest = url.without(&["last", "from", "to"]);
        let link = |text, url: Url| Link::new(text, format!("{url}#{id}"));
        let mut links: Vec<Link> = PRESETS
            .map(|(name, text, _)| link(text, rest.with("last", name)).current(self.preset == Some(name)))
            .into();
        let (Range { start, end }, length) = (self.span.clone(), self.span.end - self.span.start);
        let between = |from: Time, to: Time| rest.with("from", from).with("to", to);
        links.push(link("Earlier", between(start - length, start)));
        if self.preset.is_none() && end < now() {
            links.push(link("Later", between(end, end + length)));
        }
        if self.preset.is_none() && 3 * length <= LONGEST {
            links.push(link("Zoom out", between(start - length, (end + length).min(end.max(now().ceil(MINUTE))))));
        }
        let field = |name, label, time: Time| Field::time(name, label, &self.zone).value(time.to_string());
        let fields = [field("from", "From", start), field("to", "To", end)];
        RangePicker { links, form: Filters::adding(&rest, "Show", fields).at(id) }
    }
}

/// As the API takes it, or by the site's clock as a form sends it.
fn parse(name: &str, text: &str, zone: &TimeZone) -> Result<Time, Error> {
    let by_clock = |problem| {
        let time = text.parse::<DateTime>().and_then(|clock| zone.to_timestamp(clock));
        time.map(|time| Moment::Instant(time.into())).map_err(|_| Error::invalid(name, problem))
    };
    Ok(text.parse::<Moment>().or_else(by_clock)?.at(zone))
}
