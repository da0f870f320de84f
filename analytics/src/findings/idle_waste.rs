//! A machine that runs unloaded uses power and makes no air.

use airfleet_telemetry::{DAY, Time};

use super::FindingKind::IdleWaste;
use super::finding::{HOURS_A_YEAR, Waste, duration, percent};
use super::{Drive, Finding, Machine, Site};
use crate::usage::hours;

const DAYS: i64 = 28;
/// The share of running time that may be unloaded.
const LIMIT: f64 = 0.3;
const ENOUGH_HOURS: f64 = 2.0;

pub(super) fn check(machine: &Machine, site: &Site, as_of: Time) -> Finding {
    let window = as_of - DAYS * DAY..as_of;
    let usage = machine.usage_in(window.clone());
    let known_hours = usage.loaded_hours + usage.unloaded_hours;
    // A machine that switches its controller off when it stops is silent, not absent: that time counts too.
    let elapsed = as_of - machine.quarters.first().map_or(as_of, |first| first.start.max(window.start));
    if known_hours < ENOUGH_HOURS || elapsed < DAY {
        return IdleWaste.cannot_tell(format!(
            "It takes a day of history, with {ENOUGH_HOURS} h of running known to be loaded or unloaded."
        ));
    }

    let share = usage.unloaded_hours / known_hours;
    let yearly_hours = usage.unloaded_hours / hours(elapsed) * HOURS_A_YEAR;
    let waste = Waste::of([(machine.settings, yearly_hours * machine.settings.unloaded_power_share)]);
    let evidence = format!(
        "It ran unloaded for {} in the last {:.0} days, {} of its running time.",
        duration(usage.unloaded_hours),
        (hours(elapsed) / 24.0).ceil(),
        percent(share)
    );
    let action = match machine.settings.drive {
        Drive::Electric => "Shorten the run-on time, add receiver volume, or let a smaller machine carry light demand.",
        Drive::Diesel => "Stop the engine when no air is needed, or send a smaller machine.",
    };
    let finding =
        if share > LIMIT { IdleWaste.found(waste.severity(), evidence, action) } else { IdleWaste.fine(evidence) };
    finding
        .figure("unloaded_hours", usage.unloaded_hours)
        .figure("unloaded_share", share)
        .figure("yearly_unloaded_hours", yearly_hours)
        .costing(waste, site)
}
