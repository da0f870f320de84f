//! Machines that share a site should share its work, or one wears out while another seizes.

use airfleet_telemetry::signals::RUN_HOURS;
use airfleet_telemetry::{DAY, Key, Link, Time};
use serde::{Deserialize, Serialize};

use super::FindingKind::UnevenWear;
use super::{Finding, Machine, Summary, median};
use crate::Usage;
use crate::usage::hours;

const DAYS: i64 = 28;
/// Less could be one turn of a weekly rota.
const ENOUGH_DAYS: i64 = 14;
/// One machine is found to be overworked at this many times another's hours, if that is also enough hours to matter.
const TIMES: f64 = 2.0;
const HOURS_A_WEEK: f64 = 15.0;

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) struct Wear {
    hours_a_week: f64,
    /// The lifetime meter.
    run_hours: Option<f64>,
}

impl Wear {
    pub fn of(machine: &Machine, as_of: Time) -> Option<Self> {
        let quarters = machine.quarters_in(as_of - DAYS * DAY..as_of);
        // A spare switches its controller off, and a meter that has not moved since proves that it rested.
        let is_asleep = machine.samples.last().is_some_and(|sample| sample.link == Some(Link::Asleep));
        let known = if is_asleep || machine.signals.contains_key(RUN_HOURS) { machine.quarters } else { quarters };
        let elapsed = (as_of - known.first()?.start).min(DAYS * DAY);
        let meter = machine.signals.get(RUN_HOURS).into_iter().flatten().filter(|hour| hour.start <= as_of);
        (elapsed >= ENOUGH_DAYS * DAY).then(|| Self {
            hours_a_week: quarters.iter().sum::<Usage>().run_hours / hours(elapsed) * 7.0 * 24.0,
            // The median passes over a glitch.
            run_hours: median(meter.rev().take(5).map(|hour| hour.max)),
        })
    }

    /// Whether it runs far more than `other`, and is not just catching up with it.
    fn pulls_away_from(self, other: Self) -> bool {
        let catches_up = self.run_hours.zip(other.run_hours).is_some_and(|(own, others)| own < others);
        self.hours_a_week >= (TIMES * other.hours_a_week).max(other.hours_a_week + HOURS_A_WEEK) && !catches_up
    }
}

pub(super) fn check(machines: &[Summary]) -> Finding {
    if machines.len() < 2 {
        return UnevenWear.not_applicable("The site has no two machines to compare.");
    }
    let mut known: Vec<(&Key, Wear)> =
        machines.iter().filter_map(|machine| Some((&machine.asset, machine.wear?))).collect();
    known.sort_by(|(a_key, a), (b_key, b)| b.hours_a_week.total_cmp(&a.hours_a_week).then(a_key.cmp(b_key)));
    let [busiest, .., idlest] = known[..] else {
        return UnevenWear.cannot_tell(format!("Fewer than two machines have {ENOUGH_DAYS} days of history."));
    };
    let drifting = known.iter().find_map(|&busy| {
        let idle = known.iter().rfind(|(_, idle)| busy.1.pulls_away_from(*idle))?;
        Some((busy, *idle))
    });

    let ((busy_key, busy), (idle_key, idle)) = drifting.unwrap_or((busiest, idlest));
    let seen = format!("{busy_key} runs {:.0} h a week and {idle_key} {:.0} h", busy.hours_a_week, idle.hours_a_week);
    let apart = busy.hours_a_week - idle.hours_a_week;
    let finding = if drifting.is_some() {
        UnevenWear.found(
            apart / (7.0 * 24.0),
            format!("{seen}: they drift apart by {:.0} h a year.", apart * 365.0 / 7.0),
            format!("If {idle_key} can stand in for {busy_key}, let them take the lead in turn."),
        )
    } else {
        UnevenWear.fine(format!("{seen}. No machine's hours are pulling far ahead."))
    };
    finding.figure("most_weekly_hours", busy.hours_a_week).figure("least_weekly_hours", idle.hours_a_week)
}
