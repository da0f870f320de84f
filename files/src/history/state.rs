//! The state of each line of a log: written out, or derived from other columns.

use std::cmp::Ordering::{self, Equal, Greater, Less};

use airfleet_telemetry::State;

use super::columns::Columns;
use crate::error::quoted;
use crate::heading::{Heading, letters, no_column};
use crate::line::{Cell, Line};
use crate::table::Habits;
use crate::{Error, Mapping, Result, numbers};

/// A stopped motor's current transformer still shows a little.
const STOPPED_AMPS: f64 = 1.0;
const COMPARISONS: [(&str, &[Ordering]); 6] = [
    (">=", &[Greater, Equal]),
    ("<=", &[Less, Equal]),
    ("!=", &[Less, Greater]),
    (">", &[Greater]),
    ("<", &[Less]),
    ("=", &[Equal]),
];

pub(super) enum States {
    None,
    Written(Heading),
    Derived { running: Condition, loaded: Condition },
}

pub(super) enum Condition {
    Always,
    Flag(Heading),
    /// In the file's own unit.
    Number(Heading, &'static [Ordering], f64),
    Word(Heading, &'static [Ordering], String),
}

impl States {
    pub fn new(columns: &Columns, headings: &[Heading], mapping: &Mapping) -> Result<Self> {
        if let (Some(column), None, None) = (&columns.state, &mapping.running, &mapping.loaded) {
            return Ok(Self::Written(column.clone()));
        }
        let condition = |option, text: &Option<String>, column: &Option<Heading>| match text {
            Some(text) => Condition::parse(text, headings).map(Some).map_err(|problem| Error::mapping(option, problem)),
            None => Ok(column.clone().map(Condition::Flag)),
        };
        let running = condition("running", &mapping.running, &columns.running)?;
        let Some(loaded) = condition("loaded", &mapping.loaded, &columns.loaded)? else {
            let unknown = "say when a running machine is loaded: a column, a comparison such as Current>40, or always";
            return if running.is_some() { Err(Error::mapping("loaded", unknown)) } else { Ok(Self::None) };
        };
        let current = columns.signals.iter().find(|signal| signal.name == "motor_current_a").map(|current| {
            Condition::Number(
                current.heading.clone(),
                &[Greater],
                STOPPED_AMPS / current.unit.map_or(1.0, |it| it.factor),
            )
        });
        let unknown = "the file does not say whether a machine that is not loaded is unloaded or stopped: \
                       give a column, a comparison such as Current>1, or always";
        Ok(Self::Derived { running: running.or(current).ok_or_else(|| Error::mapping("running", unknown))?, loaded })
    }

    pub fn columns(&self) -> Vec<usize> {
        match self {
            Self::None => Vec::new(),
            Self::Written(column) => vec![column.index],
            Self::Derived { running, loaded } => {
                [running, loaded].iter().filter_map(|it| Some(it.column()?.index)).collect()
            }
        }
    }

    /// `None` if a cell that it depends on is empty.
    pub fn state(&self, line: &Line, habits: Habits) -> Result<Option<State>> {
        match self {
            Self::None => Ok(None),
            Self::Written(column) => {
                written(line.cell(column.index)).map_err(|problem| column.error(line.number, problem))
            }
            Self::Derived { running, loaded } => {
                Ok(match (running.holds(line, habits)?, loaded.holds(line, habits)?) {
                    (Some(false), _) => Some(State::Stopped),
                    (Some(true), Some(true)) => Some(State::Loaded),
                    (Some(true), Some(false)) => Some(State::Unloaded),
                    _ => None,
                })
            }
        }
    }
}

fn written(cell: &Cell) -> Result<Option<State>, String> {
    if cell.is_missing() {
        return Ok(None);
    }
    let state = cell.text.parse().ok().or_else(|| match &*letters(&cell.text) {
        "loaded" | "load" | "onload" => Some(State::Loaded),
        "unloaded" | "unload" | "offload" | "noload" | "idle" => Some(State::Unloaded),
        "stopped" | "stop" | "off" => Some(State::Stopped),
        _ => None,
    });
    let advice = "for other words, give running and loaded as comparisons";
    state.map(Some).ok_or_else(|| format!("{} is not one of {}: {advice}", quoted(&cell.text), State::WORDS.join(", ")))
}

impl Condition {
    fn parse(text: &str, headings: &[Heading]) -> Result<Self, String> {
        let column = |title: &str| {
            let found = headings.iter().find(|it| it.is_titled(title.trim()) || it.name == title.trim());
            found.cloned().ok_or_else(|| no_column(title.trim(), headings))
        };
        let comparison = COMPARISONS.iter().find_map(|(sign, accepts)| Some((text.split_once(sign)?, *accepts)));
        match comparison {
            None if text.trim().eq_ignore_ascii_case("always") => Ok(Self::Always),
            None => Ok(Self::Flag(column(text)?)),
            Some(((title, value), accepts)) => match value.trim().parse::<f64>() {
                Ok(number) if number.is_finite() => Ok(Self::Number(column(title)?, accepts, number)),
                _ if accepts == [Equal] || accepts == [Less, Greater] => {
                    Ok(Self::Word(column(title)?, accepts, letters(value)))
                }
                _ => Err(format!("{} is not a number with a decimal point", quoted(value))),
            },
        }
    }

    fn column(&self) -> Option<&Heading> {
        match self {
            Self::Always => None,
            Self::Flag(column) | Self::Number(column, ..) | Self::Word(column, ..) => Some(column),
        }
    }

    fn holds(&self, line: &Line, habits: Habits) -> Result<Option<bool>> {
        let Some(column) = self.column() else { return Ok(Some(true)) };
        let cell = line.cell(column.index);
        let holds = match self {
            _ if cell.is_missing() => Ok(None),
            Self::Number(_, accepts, limit) => {
                let order = numbers::number(cell, habits.decimal).map(|number| number?.partial_cmp(limit));
                order.map(|order| order.map(|order| accepts.contains(&order)))
            }
            Self::Word(_, accepts, word) => Ok(Some(accepts.contains(&letters(&cell.text).cmp(word)))),
            Self::Always | Self::Flag(_) => {
                cell.flag().map(Some).ok_or_else(|| format!("{} is not 1, 0, true or false", quoted(&cell.text)))
            }
        };
        holds.map_err(|problem| column.error(line.number, problem))
    }
}
