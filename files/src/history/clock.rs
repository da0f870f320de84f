//! The time of each line of a log.

use airfleet_telemetry::{DAY, SECOND, Time};
use jiff::civil::DateTime;
use jiff::tz::{AmbiguousOffset, Offset, TimeZone};

use super::columns::Columns;
use crate::heading::Heading;
use crate::line::Line;
use crate::table::Habits;
use crate::{Error, Mapping, Result, Stamp, dates, mapping};

/// Reads lines in the file's order, because the hour that the clocks repeat is told apart by the line before.
#[derive(Clone)]
pub(super) struct Clock {
    times: Times,
    zone: TimeZone,
    utc_offset: Option<Heading>,
    previous: Option<Time>,
    newest_first: Option<bool>,
}

#[derive(Clone)]
enum Times {
    /// A column with the date, and the time of day too unless that has its own.
    Written {
        date: Heading,
        time_of_day: Option<Heading>,
    },
    Counted {
        start: Time,
        step: i64,
    },
}

impl Clock {
    pub fn new(columns: &Columns, mapping: &Mapping, site_zone: &TimeZone, line: u64) -> Result<Self> {
        let titled =
            columns.time.iter().chain(&columns.date).find_map(|heading| Some((heading, titled_zone(heading)?)));
        let zone = match (mapping.zone()?, titled) {
            (Some(zone), _) => zone,
            (None, Some((heading, zone))) => {
                zone.map_err(|problem| heading.error(line, format!("{problem}: give time_zone")))?
            }
            (None, None) => site_zone.clone(),
        };
        let times = match (columns.date.clone(), columns.time.clone(), &mapping.start, mapping.step_seconds) {
            (None, None, Some(start), Some(seconds)) => {
                let start =
                    Stamp::read(start, mapping.date_order).map_err(|problem| Error::mapping("start", problem))?;
                let step = Some((seconds * SECOND as f64).round() as i64).filter(|step| (1..=366 * DAY).contains(step));
                let step = step.ok_or_else(|| Error::mapping("step_seconds", "must be from 0.001 to a year"))?;
                Times::Counted { start: start.at(&zone), step }
            }
            (None, None, ..) => {
                return Err(Error::on_line(
                    line,
                    "there is no column time: name it in columns, or give start and step_seconds",
                ));
            }
            (Some(date), time_of_day, None, None) => Times::Written { date, time_of_day },
            (None, Some(date), None, None) => Times::Written { date, time_of_day: None },
            _ => return Err(Error::mapping("start", "the file has its own times: leave out start and step_seconds")),
        };
        Ok(Self { times, zone, utc_offset: columns.utc_offset.clone(), previous: None, newest_first: None })
    }

    pub fn date_column(&self) -> Option<usize> {
        if let Times::Written { date, .. } = &self.times { Some(date.index) } else { None }
    }

    pub fn time(&mut self, line: &Line, habits: Habits) -> Result<Time> {
        let time = self.read(line, habits).map_err(|problem| self.error(line, problem))?;
        if let Some(previous) = self.previous.replace(time).filter(|previous| *previous != time) {
            self.newest_first = Some(time < previous);
        }
        Ok(time)
    }

    pub fn error(&self, line: &Line, problem: String) -> Error {
        match &self.times {
            Times::Written { date, .. } => date.error(line.number, problem),
            Times::Counted { .. } => Error::on_line(line.number, problem),
        }
    }

    fn read(&self, line: &Line, habits: Habits) -> Result<Time, String> {
        let (date, time_of_day) = match &self.times {
            Times::Counted { start, step } => return Ok(self.previous.map_or(*start, |previous| previous + *step)),
            Times::Written { date, time_of_day } => (line.cell(date.index).plain(), time_of_day),
        };
        let stamp = match time_of_day.as_ref().map(|column| line.cell(column.index).plain()) {
            // Some logs give the date by itself, and again with the time.
            Some(time) if time.len() > date.len() && time.starts_with(&*date) => Stamp::read(&time, habits.date_order),
            Some(time) if !time.contains(':') => Err(format!("{time:?} beside it is not a time of day, such as 08:00")),
            Some(time) => Stamp::read(&format!("{date} {time}"), habits.date_order),
            None => Stamp::read(&date, habits.date_order),
        };
        match (stamp?, &self.utc_offset) {
            (Stamp::Instant(time), _) => Ok(time),
            (Stamp::Clock(clock), None) => self.in_zone(clock),
            (Stamp::Clock(clock), Some(column)) => {
                let minutes = line.cell(column.index).text.parse::<i16>().ok();
                let offset = minutes.and_then(|minutes| Offset::from_seconds(i32::from(minutes) * 60).ok());
                offset
                    .map(|offset| at(clock, offset))
                    .ok_or("its utc_offset_minutes is not a whole number of minutes".into())
            }
        }
    }

    fn in_zone(&self, clock: DateTime) -> Result<Time, String> {
        let zone = self.zone.iana_name().unwrap_or_default();
        match self.zone.to_ambiguous_timestamp(clock).offset() {
            AmbiguousOffset::Unambiguous { offset } => Ok(at(clock, offset)),
            // Where the clocks change at midnight, a date alone still means the start of that day.
            AmbiguousOffset::Gap { before, .. } if clock == clock.start_of_day() => Ok(at(clock, before)),
            AmbiguousOffset::Gap { .. } => {
                Err(format!("the clocks of {zone} skipped {clock}: if the logger's did not, give its time_zone"))
            }
            AmbiguousOffset::Fold { before, after } => {
                let (first, second) = (at(clock, before), at(clock, after));
                let follows = self.previous.and_then(|previous| {
                    let outside = (!(first..=second).contains(&previous)).then_some(previous > second);
                    match outside.or(self.newest_first)? {
                        true => [second, first].into_iter().find(|time| *time < previous),
                        false => [first, second].into_iter().find(|time| *time > previous),
                    }
                });
                follows.ok_or(format!(
                    "the clocks of {zone} showed {clock} twice, and the line before does not tell which"
                ))
            }
        }
    }
}

fn at(clock: DateTime, offset: Offset) -> Time {
    offset.to_timestamp(clock).map_or(Time::MAX, Time::from)
}

/// The zone that a title such as "Time (UTC+1)" names. Other notes, such as "local" or "dd/mm/yyyy", name none.
fn titled_zone(heading: &Heading) -> Option<Result<TimeZone, String>> {
    if heading.name.ends_with("utc") {
        return Some(Ok(TimeZone::UTC));
    }
    // The title itself is asked too, because a mapping replaces the name.
    heading.note.as_deref().and_then(noted_zone).or_else(|| zone_from_utc(&heading.title))
}

/// The zone of a title that mentions UTC or GMT, such as "Logged at GMT+01:00".
fn zone_from_utc(title: &str) -> Option<Result<TimeZone, String>> {
    let title = title.to_lowercase().replace(' ', "");
    let start = title.rfind("utc").or_else(|| title.rfind("gmt"))?;
    Some(dates::offset(&title[start..]).map(TimeZone::fixed).ok_or_else(|| "its zone is not clear".to_owned()))
}

fn noted_zone(note: &str) -> Option<Result<TimeZone, String>> {
    let fixed = dates::offset(&note.to_lowercase().replace(' ', "")).map(|offset| Ok(TimeZone::fixed(offset)));
    let is_abbreviation =
        (3..=4).contains(&note.len()) && note.ends_with('T') && note.bytes().all(|it| it.is_ascii_uppercase());
    // An abbreviation may stand for several zones, and may or may not mean summer time too.
    let unclear = || is_abbreviation.then(|| Err(format!("{note} is not one time zone")));
    fixed.or_else(unclear).or_else(|| mapping::zone(note).ok().map(Ok))
}
