//! What is wrong with a machine or a site, what it costs, and what to do about it.
//!
//! [`for_machine`] and [`for_site`] answer every question each time, with a [`Verdict`]. Too little data gives
//! "cannot tell", never "fine". Each rule is one module.

mod condensation;
mod continuous_load;
mod finding;
mod frozen_sensor;
mod idle_waste;
mod input;
mod leak;
mod quarter;
mod running_hot;
mod short_cycling;
mod summary;
#[cfg(test)]
pub(crate) mod tests;
mod uneven_wear;
mod working_hours;

use airfleet_telemetry::Time;

pub use finding::{Finding, FindingKind, Verdict};
pub use input::{Drive, Machine, Settings, SignalHour, Signals, Site};
pub use quarter::Quarter;
pub use summary::Summary;
pub use working_hours::{TimeOfDay, Weekday, WorkingHours};

/// One finding of each kind that concerns a single machine, the highest score first.
///
/// `room` holds the signals of a room sensor at the site, and is empty if there is none. Usage and samples after
/// `as_of` are ignored.
pub fn for_machine(machine: &Machine, site: &Site, room: &Signals, as_of: Time) -> Vec<Finding> {
    ranked(vec![
        continuous_load::check(machine, site, as_of),
        running_hot::check(machine, room, as_of),
        condensation::check(machine, room, as_of),
        short_cycling::check(machine, as_of),
        leak::check_machine(machine, site, as_of),
        idle_waste::check(machine, site, as_of),
        frozen_sensor::check(machine, as_of),
    ])
}

/// The site's leak estimate and its uneven wear, the highest score first.
pub fn for_site(machines: &[Summary], site: &Site) -> Vec<Finding> {
    ranked(vec![leak::check_site(machines, site), uneven_wear::check(machines)])
}

fn ranked(mut findings: Vec<Finding>) -> Vec<Finding> {
    findings.sort_by(|a, b| b.score.total_cmp(&a.score));
    findings
}

/// The value that `share` of the others lie at or below, rounding down.
fn quantile(values: impl IntoIterator<Item = f64>, share: f64) -> Option<f64> {
    let mut values: Vec<f64> = values.into_iter().collect();
    let index = (values.len().checked_sub(1)? as f64 * share) as usize;
    Some(*values.select_nth_unstable_by(index, f64::total_cmp).1)
}

fn median(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    quantile(values, 0.5)
}
