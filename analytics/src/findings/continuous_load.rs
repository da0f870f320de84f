//! A load/unload machine that stays loaded far longer than its own norm cannot reach its unload pressure.

use airfleet_telemetry::{DAY, HOUR, QUARTER, State, Time};

use super::FindingKind::ContinuousLoad;
use super::finding::{Waste, duration, excess};
use super::{Finding, Machine, Quarter, Site, quantile};
use crate::Usage;
use crate::usage::hours;

/// A spell is too long at this many times the norm, plus the margin.
const TIMES_THE_NORM: f64 = 2.0;
/// Allows for refilling an empty system, and for a norm that is known only to the quarter hour.
const MARGIN_HOURS: f64 = 0.25;
/// The norm is the longest spell of a day, on this share of days: a heavy day each week is normal, a past burst not.
const USUAL_DAYS: f64 = 0.85;
const ENOUGH_CYCLES: i64 = 2;
const ENOUGH_HOURS: f64 = 0.5;

/// Time loaded without a break.
#[derive(Clone, Copy)]
struct Spell {
    start: Time,
    end: Time,
}

impl Spell {
    fn hours(self) -> f64 {
        hours(self.end - self.start)
    }
}

pub(super) fn check(machine: &Machine, site: &Site, as_of: Time) -> Finding {
    if machine.settings.variable_speed {
        return ContinuousLoad.not_applicable("A variable-speed machine is meant to stay loaded.");
    }
    let spells = spells(machine.quarters_in(Time::MIN..as_of));
    let today = spells.iter().copied().filter(|spell| spell.end > as_of - DAY);
    let longest = today.chain(current_spell(machine, &spells, as_of)).max_by_key(|spell| spell.end - spell.start);

    let Some(longest) = longest.filter(|spell| spell.hours() > MARGIN_HOURS) else {
        if machine.usage_in(as_of - DAY..as_of).observed_hours < ENOUGH_HOURS {
            let enough = duration(ENOUGH_HOURS);
            return ContinuousLoad.cannot_tell(format!("It was observed for under {enough} in the last day."));
        }
        return ContinuousLoad
            .fine("In the last day it had no long spell under load.")
            .figure("loaded_hours", longest.map_or(0.0, Spell::hours));
    };

    let seen = format!("It stayed loaded for {} without a break", duration(longest.hours()));
    let cut = longest.start.floor(QUARTER);
    let before: Usage = machine.quarters_in(Time::MIN..cut).iter().filter(|quarter| quarter.is_first_hand()).sum();
    let earlier = &spells[..spells.partition_point(|spell| spell.start < cut)];
    let Some(norm) = norm(earlier).filter(|_| before.load_cycles >= ENOUGH_CYCLES) else {
        return ContinuousLoad.cannot_tell(format!("{seen}, but too few earlier load cycles are known to compare."));
    };

    let limit = TIMES_THE_NORM * norm + MARGIN_HOURS;
    let evidence = format!("{seen}. Its longest spell of a day is usually at most {}.", duration(norm));
    let finding = if longest.hours() > limit {
        // The cost is that of one such spell every day.
        let usual_power = before.full_load_hours(machine.settings.unloaded_power_share) / before.observed_hours;
        let extra_hours = longest.hours().min(24.0) * (1.0 - usual_power).max(0.0);
        let action = "Look for a burst line, an open valve or a stuck drain. If there is none, demand has outgrown \
                      the machine or it has lost capacity.";
        ContinuousLoad
            .found(excess(longest.hours(), limit), evidence, action)
            .costing(Waste::of([(machine.settings, extra_hours * 365.0)]), site)
    } else {
        ContinuousLoad.fine(evidence)
    };
    finding.figure("loaded_hours", longest.hours()).figure("usual_hours", norm).figure("limit_hours", limit)
}

/// The spells that quarters show. One with load cycles starts a spell, with one cycle's share of its loaded time;
/// one without carries it on.
fn spells(quarters: &[Quarter]) -> Vec<Spell> {
    let is_loaded = |quarter: &Quarter| quarter.is_first_hand() && quarter.usage.loaded_hours > 0.0;
    let carries_on = |last: &Quarter, next: &Quarter| {
        let unbroken = next.start == last.start + QUARTER && next.usage.load_cycles == 0;
        // After a gap, a machine may be loaded with no cycle counted.
        let loaded_to_its_end = last.usage.load_cycles > 0 || last.usage.loaded_hours > 0.249;
        unbroken && loaded_to_its_end && is_loaded(last) && is_loaded(next)
    };
    let milliseconds = |hours: f64| (hours * HOUR as f64) as i64;
    let spell = |run: &[Quarter]| {
        let (first, rest) = run.split_first().filter(|(first, _)| is_loaded(first))?;
        let lead = milliseconds(first.usage.loaded_hours / first.usage.load_cycles.max(1) as f64).min(QUARTER);
        let edge = first.start + QUARTER;
        Some(Spell { start: edge - lead, end: edge + milliseconds(rest.iter().sum::<Usage>().loaded_hours) })
    };
    quarters.chunk_by(carries_on).filter_map(spell).collect()
}

/// The spell that is going on, to the sample. Where it began before the samples do, the quarters say when.
fn current_spell(machine: &Machine, spells: &[Spell], as_of: Time) -> Option<Spell> {
    let samples = machine.states_until(as_of);
    let same_spell = samples.chunk_by(|a, b| a.state == b.state && b.time - a.time <= QUARTER).next_back()?;
    let (first, last) = (same_spell.first()?, same_spell.last()?);
    let began_earlier = spells.iter().rfind(|spell| (spell.start..=spell.end).contains(&first.time));
    let start = began_earlier.filter(|_| same_spell.len() == samples.len()).map_or(first.time, |spell| spell.start);
    (last.state == Some(State::Loaded) && last.time > as_of - DAY).then_some(Spell { start, end: last.time })
}

fn norm(spells: &[Spell]) -> Option<f64> {
    let days = spells.chunk_by(|a, b| a.start.floor(DAY) == b.start.floor(DAY));
    quantile(days.map(|day| day.iter().map(|spell| spell.hours()).fold(0.0, f64::max)), USUAL_DAYS)
}
