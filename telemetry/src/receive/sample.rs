//! Reads samples straight into [`Row`]s. This is ingest's hot path, so names are not allocated.

use std::borrow::Cow;
use std::fmt;

use serde::Deserialize;
use serde::de::{self, DeserializeSeed, IgnoredAny, MapAccess, SeqAccess, Visitor};

use super::{ReceivedEntry, cause, check_text};
use crate::{Fault, Info, Row, Time, Value, check_signal_name, limits, position};

/// Gives the row, or the reason to keep the sample aside. Only a good sample adds names to the entry.
pub(super) fn read(json: &str, entry: &mut ReceivedEntry, now: Time) -> Result<Row, String> {
    let known = entry.signals.len();
    let parsed = Fields(&mut entry.signals).deserialize(&mut serde_json::Deserializer::from_str(json));
    let checked = parsed.map_err(cause).and_then(|row| accept(row, &entry.info, now));
    checked.inspect_err(|_| entry.signals.truncate(known))
}

/// A list of samples that are all well formed.
#[derive(Default)]
pub(super) struct Samples {
    signals: Vec<String>,
    rows: Vec<Row>,
}

impl Samples {
    /// `None` if any is bad.
    pub fn into_entry(self, header: ReceivedEntry, now: Time) -> Option<ReceivedEntry> {
        let rows = self.rows.into_iter().map(|row| accept(row, &header.info, now).ok()).collect::<Option<_>>()?;
        Some(ReceivedEntry { signals: self.signals, rows, ..header })
    }
}

impl<'de> Deserialize<'de> for Samples {
    fn deserialize<D: de::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_seq(Self::default())
    }
}

impl<'de> Visitor<'de> for Samples {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a list of samples")
    }

    fn visit_seq<A: SeqAccess<'de>>(mut self, mut list: A) -> Result<Self, A::Error> {
        while let Some(row) = list.next_element_seed(Fields(&mut self.signals))? {
            self.rows.push(row);
        }
        Ok(self)
    }
}

fn accept(row: Row, info: &Info, now: Time) -> Result<Row, String> {
    check(&row, now).map(|()| Row { weighted_meters: info.weighted_meters == Some(true), ..row })
}

fn check(row: &Row, now: Time) -> Result<(), String> {
    if row.time < Time::Y2000 {
        return Err(format!("time {} is before the year 2000 (a number counts milliseconds)", row.time));
    }
    if row.time > now + limits::AHEAD {
        return Err(format!("time {} is more than 10 minutes ahead of the server's clock", row.time));
    }
    let faults = row.faults.as_deref().unwrap_or_default();
    if faults.len() > limits::FAULTS_PER_SAMPLE {
        return Err(format!("faults lists {}, over the limit of {}", faults.len(), limits::FAULTS_PER_SAMPLE));
    }
    faults.iter().try_for_each(|fault| {
        if fault.code.is_empty() {
            return Err("faults.code is empty".into());
        }
        check_text("faults.code", &fault.code, limits::LABEL_BYTES)?;
        check_text("faults.text", &fault.text, limits::FAULT_TEXT_BYTES)
    })
}

#[derive(Deserialize)]
struct Name<'a>(#[serde(borrow)] Cow<'a, str>);

fn in_field<E: de::Error>(name: &str) -> impl FnOnce(E) -> E {
    move |error| E::custom(format_args!("{name}: {error}"))
}

struct Fields<'a>(&'a mut Vec<String>);

impl<'de> DeserializeSeed<'de> for Fields<'_> {
    type Value = Row;

    fn deserialize<D: de::Deserializer<'de>>(self, deserializer: D) -> Result<Row, D::Error> {
        deserializer.deserialize_map(self)
    }
}

impl<'de> Visitor<'de> for Fields<'_> {
    type Value = Row;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a sample object")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Row, A::Error> {
        let (mut row, mut time) = (Row::default(), None);
        while let Some(Name(name)) = map.next_key()? {
            let read = match &*name {
                "time" => map.next_value().map(|value| time = value),
                "state" => next_word(&mut map).map(|state| row.state = state),
                "link" => next_word(&mut map).map(|link| row.link = link),
                "values" => map.next_value_seed(Values(self.0)).map(|values| row.values = values),
                "faults" => map.next_value::<Option<Vec<Fault>>>().map(|faults| row.faults = faults.map(Into::into)),
                _ => map.next_value::<IgnoredAny>().map(drop),
            };
            read.map_err(in_field(&name))?;
        }
        row.time = time.ok_or_else(|| de::Error::custom("time is missing"))?;
        Ok(row)
    }
}

fn next_word<'de, A: MapAccess<'de>, T: std::str::FromStr<Err: fmt::Display>>(
    map: &mut A,
) -> Result<Option<T>, A::Error> {
    map.next_value::<Option<Name>>()?.map(|Name(word)| word.parse().map_err(de::Error::custom)).transpose()
}

struct Values<'a>(&'a mut Vec<String>);

impl Values<'_> {
    /// Samples usually list the same signals in the same order, so `expected` is tried first.
    fn intern(&mut self, name: &str, expected: u16) -> Result<u16, String> {
        if self.0.get(usize::from(expected)).is_some_and(|known| known == name) {
            return Ok(expected);
        }
        if let Some(position) = position(self.0, name) {
            return Ok(position);
        }
        check_signal_name(name).map_err(|error| error.to_string())?;
        if self.0.len() == limits::SIGNALS_PER_ASSET {
            return Err(format!("{name} is past the limit of {} signals an asset", limits::SIGNALS_PER_ASSET));
        }
        self.0.push(name.to_owned());
        Ok(self.0.len() as u16 - 1)
    }
}

impl<'de> DeserializeSeed<'de> for Values<'_> {
    type Value = Vec<(u16, Value)>;

    fn deserialize<D: de::Deserializer<'de>>(self, deserializer: D) -> Result<Self::Value, D::Error> {
        deserializer.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Values<'_> {
    type Value = Vec<(u16, Value)>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object of signal names and numbers")
    }

    fn visit_unit<E: de::Error>(self) -> Result<Self::Value, E> {
        Ok(Vec::new())
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self::Value, A::Error> {
        let mut values: Self::Value = Vec::with_capacity(self.0.len().min(32));
        while let Some(Name(name)) = map.next_key()? {
            let Some(number) = map.next_value::<Option<f64>>().map_err(in_field(&name))? else { continue };
            let beyond = || de::Error::custom(format_args!("{name}: {number:e} is beyond ±10^12"));
            let value = Value::new(number).ok_or_else(beyond)?;
            let expected = values.last().map_or(0, |&(position, _)| position + 1);
            values.push((self.intern(&name, expected).map_err(de::Error::custom)?, value));
        }
        if values.len() < values.capacity() / 2 {
            values.shrink_to_fit();
        }
        values.sort_by_key(|&(position, _)| position);
        match values.windows(2).find(|pair| pair[0].0 == pair[1].0) {
            Some(pair) => Err(de::Error::custom(format_args!("{} is given twice", self.0[usize::from(pair[0].0)]))),
            None => Ok(values),
        }
    }
}
