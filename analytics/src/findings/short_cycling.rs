//! Frequent starts overheat a motor, and frequent load cycles wear its valves.

use airfleet_telemetry::{DAY, HOUR, Time};

use super::FindingKind::ShortCycling;
use super::finding::{duration, excess};
use super::{Finding, Machine, Quarter, median};
use crate::Usage;
use crate::usage::hours;

const DAYS: i64 = 7;
const ENOUGH_HOURS: f64 = 1.0;

pub(super) fn check(machine: &Machine, as_of: Time) -> Finding {
    let quarters = machine.quarters_in(as_of - DAYS * DAY..as_of);
    let (mut starts, mut cycles) = (0.0, 0.0);
    for quarter in quarters {
        let hour = machine.usage_in(quarter.start..as_of.min(quarter.start + HOUR));
        (starts, cycles) = (f64::max(starts, hour.starts as f64), f64::max(cycles, hour.load_cycles as f64));
    }
    let (max_starts, max_cycles) = (machine.settings.max_starts_per_hour, machine.settings.max_load_cycles_per_hour);
    let evidence = format!(
        "In the last {DAYS} days it made up to {starts} starts an hour (limit {max_starts}) \
         and {cycles} load cycles an hour (limit {max_cycles})."
    );

    let finding = if starts > max_starts {
        let action = "Lengthen the run-on time or widen the pressure band, so that the motor starts less often.";
        ShortCycling.found(excess(starts, max_starts), evidence, action)
    } else if cycles > max_cycles {
        let action = "Widen the pressure band, drain or enlarge the receiver, and look for a blocked filter before it.";
        ShortCycling.found(excess(cycles, max_cycles), evidence, action)
    } else if let Some(reason) = why_cycles_may_be_unseen(machine, quarters, as_of) {
        return ShortCycling.cannot_tell(reason);
    } else {
        ShortCycling.fine(evidence)
    };
    finding
        .figure("starts_per_hour", starts)
        .figure("max_starts_per_hour", max_starts)
        .figure("load_cycles_per_hour", cycles)
        .figure("max_load_cycles_per_hour", max_cycles)
}

fn why_cycles_may_be_unseen(machine: &Machine, quarters: &[Quarter], as_of: Time) -> Option<String> {
    let usage: Usage = quarters.iter().sum();
    if usage.run_hours - usage.estimated_hours < ENOUGH_HOURS {
        return Some(format!("It was seen running for under {ENOUGH_HOURS} h in the last {DAYS} days."));
    }
    // A cycle takes two samples to see.
    let interval = median(machine.states_until(as_of).windows(2).map(|pair| hours(pair[1].time - pair[0].time)))?;
    let limit = machine.settings.max_starts_per_hour.max(machine.settings.max_load_cycles_per_hour);
    (2.0 * interval * limit >= 1.0)
        .then(|| format!("Samples {} apart cannot show more than {limit} cycles an hour.", duration(interval)))
}
