//! Users' own limits on signals.

use std::collections::BTreeMap;
use std::ops::Range;

use airfleet_telemetry::{Row, Severity, Time, position};
use serde::{Deserialize, Serialize};

use super::{Event, EventKind, Output, Setup};

/// An event opens when a signal has been past its limit for `duration`, and ends when it is back by `hysteresis`.
#[derive(Debug, Clone, PartialEq)]
pub struct SignalRule {
    pub id: i64,
    /// The code of its events.
    pub key: String,
    pub name: String,
    pub signal: String,
    pub limit: Limit,
    pub hysteresis: f64,
    pub duration: i64,
    /// Counts only samples in which the machine runs.
    pub while_running: bool,
    /// The sample times that it applies to.
    pub in_force: Range<Time>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Limit {
    Above(f64),
    Below(f64),
}

/// The signals that are past a limit, by rule.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Watches(BTreeMap<i64, Watch>);

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
struct Watch {
    since: Time,
    last: Time,
    fired: bool,
}

impl Watches {
    pub fn push(&mut self, row: &Row, setup: &Setup, out: &mut Output) {
        for rule in setup.rules.iter().filter(|rule| row.time >= rule.in_force.start) {
            let exempt = row.time >= rule.in_force.end
                || (rule.while_running && row.state.is_some_and(|state| !state.is_running()));
            let value = position(setup.names, &rule.signal).and_then(|signal| row.value(signal));
            let excess = match (value, rule.limit) {
                _ if exempt => f64::NEG_INFINITY,
                (Some(value), Limit::Above(limit)) => value.to_f64() - limit,
                (Some(value), Limit::Below(limit)) => limit - value.to_f64(),
                (None, _) => continue,
            };
            // Until a rule has fired, a gap starts its wait again: nobody knows what the signal did in it.
            let watch = self.0.remove(&rule.id).filter(|watch| watch.fired || row.time - watch.last <= setup.max_gap);
            match watch {
                Some(watch) if watch.fired && excess <= -rule.hysteresis => {
                    out.events.push(watch.event(rule).ended(row.time.min(rule.in_force.end), row.time));
                }
                Some(watch) if watch.fired => drop(self.0.insert(rule.id, watch)),
                _ if excess > 0.0 => {
                    let since = watch.map_or(row.time, |watch| watch.since);
                    self.0.insert(rule.id, Watch { since, last: row.time, fired: row.time - since >= rule.duration });
                }
                _ => {}
            }
        }
    }

    pub fn finish(self, setup: &Setup, out: &mut Output) {
        for rule in setup.rules {
            let Some(watch) = self.0.get(&rule.id).filter(|watch| watch.fired) else { continue };
            let ended_at = Some(rule.in_force.end).filter(|end| *end < Time::MAX);
            out.events.push(Event { ended_at, ..watch.event(rule) });
        }
    }
}

impl Watch {
    fn event(&self, rule: &SignalRule) -> Event {
        let text = match rule.limit {
            Limit::Above(limit) => format!("{}: {} above {limit}", rule.name, rule.signal),
            Limit::Below(limit) => format!("{}: {} below {limit}", rule.name, rule.signal),
        };
        Event::open(EventKind::Rule, &rule.key, Some(Severity::Warning), text, self.since)
    }
}
