//! When a site needs air.

use std::fmt;
use std::str::FromStr;

use airfleet_telemetry::words;
use jiff::civil::DateTime;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

/// `{"days": ["mon", "tue"], "start": "07:00", "end": "17:00"}`, by the site's clock.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct WorkingHours {
    /// The days on which work starts.
    #[serde(deserialize_with = "at_least_one_day")]
    pub days: Vec<Weekday>,
    pub start: TimeOfDay,
    /// On the next day, unless it is later than `start`.
    pub end: TimeOfDay,
}

impl WorkingHours {
    pub fn contains(&self, clock: DateTime) -> bool {
        let works = |day: jiff::civil::Weekday| self.days.contains(&Weekday::ALL[day.to_monday_zero_offset() as usize]);
        let (today, time) = (clock.weekday(), TimeOfDay(clock.hour() as u16 * 60 + clock.minute() as u16));
        if self.start < self.end {
            works(today) && (self.start..self.end).contains(&time)
        } else {
            (works(today) && time >= self.start) || (works(today.previous()) && time < self.end)
        }
    }
}

fn at_least_one_day<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<Weekday>, D::Error> {
    let days = Vec::deserialize(deserializer)?;
    if days.is_empty() {
        return Err(de::Error::custom(format!("give at least one of {}", Weekday::WORDS.join(", "))));
    }
    Ok(days)
}

words! {
    Weekday {
        Monday = "mon",
        Tuesday = "tue",
        Wednesday = "wed",
        Thursday = "thu",
        Friday = "fri",
        Saturday = "sat",
        Sunday = "sun",
    }
}

/// A time from `00:00` to `24:00`, to the minute.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct TimeOfDay(u16);

airfleet_telemetry::text_schema!(TimeOfDay, |schema| schema.pattern(Some("^[0-2]?[0-9]:[0-5][0-9]$")));

impl FromStr for TimeOfDay {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let number = |digits: &str| digits.parse::<u8>().ok().map(u16::from);
        let parts = text.split_once(':').filter(|(_, minute)| minute.len() == 2);
        match parts.and_then(|(hour, minute)| number(hour).zip(number(minute))) {
            Some((hour @ 0..24, minute @ 0..60) | (hour @ 24, minute @ 0)) => Ok(Self(hour * 60 + minute)),
            _ => Err(format!("{:?} is not a time from 00:00 to 24:00", text.chars().take(64).collect::<String>())),
        }
    }
}

impl fmt::Display for TimeOfDay {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:02}:{:02}", self.0 / 60, self.0 % 60)
    }
}

impl Serialize for TimeOfDay {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for TimeOfDay {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        String::deserialize(deserializer)?.parse().map_err(de::Error::custom)
    }
}
