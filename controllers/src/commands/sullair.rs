//! The Sullair's commands. Addresses are register numbers less 30001 or 40001.

use airfleet_telemetry::{Action, SECOND, Time};
use jiff::tz::TimeZone;

use super::{Effect, Plan, Step, Write, lacking, pressure, require, service_index};
use crate::survey::sullair::{CLOCK, clock};
use crate::{Probe, Unread};

const SERVICES: [&str; 6] = ["oil_filter", "separator", "air_filter", "oil_analysis", "oil_change", "maintenance"];
const PER_BAR: f64 = 232.0;
const ONE_PSI: u16 = 16;

const OPTIONS: u16 = 2;
const WARNINGS_B_AND_C: u16 = 79;
const WARNINGS_D: u16 = 678;
const COUNTDOWNS: u16 = 630;

/// The load pressure follows it.
const UNLOAD: u16 = 3;
const SET_POINT: u16 = 5;
/// A bit for each service. Its greatest value would reset them all.
const RESET_SERVICES: u16 = 40;
const RESET_WARNINGS: u16 = 41;

pub fn plan(action: &Action, now: Time, probe: &mut Probe) -> Plan {
    let [options] = probe.input(OPTIONS)?;
    Ok(vec![match *action {
        Action::ResetService { ref service } => {
            let index = service_index(&SERVICES, service)?;
            let countdown = move |probe: &mut Probe| probe.input(COUNTDOWNS + index).map(|[h]| f64::from(h as i16));
            let before = countdown(probe)?;
            let write = Write::Registers { address: RESET_SERVICES, words: vec![1 << index] };
            Step::new(write, move |probe| Ok(Effect::countdown(before, countdown(probe)?)))
        }
        Action::ResetAlarms => {
            Step::new(Write::Registers { address: RESET_WARNINGS, words: vec![32767; 3] }, |probe| {
                let ([b, c], [d]) = (probe.input(WARNINGS_B_AND_C)?, probe.input(WARNINGS_D)?);
                Ok(if b | c | d == 0 { Effect::Shown("no warning shows".into()) } else { Effect::alarms(true) })
            })
        }
        Action::SetPressureBand { load_bar, unload_bar } => {
            let load = pressure("load_bar", load_bar, PER_BAR, 480)?;
            let unload = pressure("unload_bar", unload_bar, PER_BAR, 640)?;
            require(load + ONE_PSI <= unload, "the load pressure must be at least 0.07 bar below the unload pressure")?;
            Step::new(Write::Registers { address: UNLOAD, words: vec![unload, load] }, move |probe| {
                let band = probe.holding(UNLOAD)?;
                let [high, low] = band.map(bar);
                Ok(Effect::stored(band == [unload, load], format!("the band is {low:.2} to {high:.2} bar")))
            })
        }
        Action::SetPressure { set_point_bar } => {
            require(options & 2 != 0, "only a machine with a variable-speed drive has a set point")?;
            let wanted = pressure("set_point_bar", set_point_bar, PER_BAR, 480)?;
            Step::new(Write::Registers { address: SET_POINT, words: vec![wanted] }, move |probe| {
                let [found] = probe.holding(SET_POINT)?;
                Ok(Effect::stored(found == wanted, format!("the set point is {:.2} bar", bar(found))))
            })
        }
        Action::SetClock { utc_offset_seconds } => {
            let time = TimeZone::UTC.to_datetime((now + i64::from(utc_offset_seconds) * SECOND).timestamp());
            require((1980..=2055).contains(&time.year()), format!("{time} is not from 1980 to 2055"))?;
            let fields = [time.second(), time.minute(), time.hour(), time.day(), time.month()];
            let words = fields.into_iter().map(|field| field as u16).chain([time.year() as u16]).collect();
            Step::new(Write::Registers { address: CLOCK, words }, move |probe| {
                let shown = clock(&probe.holding::<6>(CLOCK)?);
                let shown = shown.ok_or_else(|| Unread::Trouble("the clock shows no valid date".into()))?;
                let is_set = shown.duration_since(time).as_secs().abs() <= 30;
                Ok(Effect::stored(is_set, format!("the clock shows {}", shown.strftime("%F %T"))))
            })
        }
        _ => return lacking(action),
    }])
}

fn bar(raw: u16) -> f64 {
    f64::from(raw) / PER_BAR
}
