//! Air that is made while nobody works is lost. The share of that time spent loaded is the share of capacity lost.

use airfleet_telemetry::{DAY, QUARTER, Time};
use serde::{Deserialize, Serialize};

use super::FindingKind::LeakEstimate;
use super::finding::{HOURS_A_YEAR, Waste, duration, percent};
use super::{Finding, Machine, Quarter, Settings, Site, Summary};
use crate::Usage;

const DAYS: i64 = 14;
/// The US Department of Energy's marks for a well and a poorly kept system.
const GOOD: f64 = 0.1;
const POOR: f64 = 0.2;
const ENOUGH_HOURS: f64 = 4.0;

const VARIABLE_SPEED: &str = "A variable-speed machine's loaded time does not tell how much air it makes.";
const NO_WORKING_HOURS: &str = "The site's working hours are not set.";

/// A machine outside its site's working hours.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) struct AfterHours {
    observed_hours: f64,
    loaded_hours: f64,
    /// Whether it ran at all, in working hours or out of them.
    in_use: bool,
}

impl AfterHours {
    pub fn of(machine: &Machine, site: &Site, as_of: Time) -> Self {
        let quarters = machine.quarters_in(as_of - DAYS * DAY..as_of);
        let is_off = |time: Time| {
            site.working_hours.as_ref().is_some_and(|hours| !hours.contains(site.zone.to_datetime(time.timestamp())))
        };
        let counts = |quarter: &&Quarter| {
            quarter.is_first_hand() && is_off(quarter.start) && is_off(quarter.start + (QUARTER - 1))
        };
        let Usage { observed_hours, loaded_hours, .. } = quarters.iter().filter(counts).sum();
        Self { observed_hours, loaded_hours, in_use: quarters.iter().any(|quarter| quarter.usage.run_hours > 0.0) }
    }

    fn loaded_share(self) -> f64 {
        self.loaded_hours / self.observed_hours
    }
}

pub(super) fn check_machine(machine: &Machine, site: &Site, as_of: Time) -> Finding {
    if machine.settings.variable_speed {
        return LeakEstimate.not_applicable(VARIABLE_SPEED);
    }
    estimate(&[(machine.settings, AfterHours::of(machine, site, as_of))], "its capacity", site)
}

/// A machine that never runs is left out, so that a spare does not make the leaks look small.
pub(super) fn check_site(machines: &[Summary], site: &Site) -> Finding {
    let in_use = machines.iter().filter(|machine| machine.after_hours.in_use);
    let (counted, variable): (Vec<_>, Vec<_>) = in_use
        .map(|machine| (&machine.settings, machine.after_hours))
        .partition(|(settings, _)| !settings.variable_speed);
    let finding = estimate(&counted, "the site's capacity", site);
    let makes_unknown_air = variable.iter().any(|(_, after_hours)| after_hours.loaded_hours > 0.0);
    if makes_unknown_air && finding.action.is_none() { LeakEstimate.cannot_tell(VARIABLE_SPEED) } else { finding }
}

fn estimate(machines: &[(&Settings, AfterHours)], capacity: &str, site: &Site) -> Finding {
    if site.working_hours.is_none() {
        return LeakEstimate.cannot_tell(NO_WORKING_HOURS);
    }
    let seen: Vec<_> = machines.iter().filter(|(_, after_hours)| after_hours.observed_hours >= ENOUGH_HOURS).collect();
    if seen.is_empty() {
        return LeakEstimate
            .cannot_tell(format!("Under {ENOUGH_HOURS} h outside working hours were observed in {DAYS} days."));
    }
    if seen.iter().all(|(_, after_hours)| after_hours.loaded_hours <= 0.0) {
        return LeakEstimate.cannot_tell(
            "No air was made outside working hours, so leaks cannot show. \
             Leave the air on for one night to measure them.",
        );
    }

    // Rated power stands for capacity, if every machine has one.
    let all_rated = seen.iter().all(|(settings, _)| settings.rated_kw.is_some_and(|kw| kw > 0.0));
    let size = |settings: &Settings| settings.rated_kw.filter(|_| all_rated).unwrap_or(1.0);
    let lost: f64 = seen.iter().map(|(settings, after_hours)| size(settings) * after_hours.loaded_share()).sum();
    let share = lost / seen.iter().map(|(settings, _)| size(settings)).sum::<f64>();
    let observed_hours = seen.iter().map(|(_, after_hours)| after_hours.observed_hours).fold(0.0, f64::max);
    // A system that is kept under pressure leaks during work too.
    let waste = Waste::of(seen.iter().map(|(settings, hours)| (*settings, hours.loaded_share() * HOURS_A_YEAR)));

    let seen = format!(
        "Over {} outside working hours, {} of {capacity} went on making air",
        duration(observed_hours),
        percent(share)
    );
    let finding = if share < GOOD {
        LeakEstimate.fine(format!("{seen}. Under {} is good.", percent(GOOD)))
    } else {
        let mark = if share > POOR {
            format!("Over {} is poor", percent(POOR))
        } else {
            format!("A well kept system loses under {}", percent(GOOD))
        };
        LeakEstimate.found(
            waste.severity(),
            format!("{seen}. {mark}."),
            "Search the pipework, couplings and drains for leaks, and shut off the air when nobody needs it.",
        )
    };
    finding.figure("leak_share", share).figure("observed_hours", observed_hours).costing(waste, site)
}
