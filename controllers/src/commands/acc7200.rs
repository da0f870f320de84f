//! The ACC7200's remote keys.

use airfleet_telemetry::Action;

use super::{Effect, Plan, Step, Write, lacking, require, service_index};
use crate::{Probe, Unread};

const SERVICES: [&str; 10] = [
    "oil_filter",
    "separator",
    "air_filter",
    "oil_change",
    "engine_oil_filter",
    "engine_fuel_filter",
    "engine_oil_change",
    "maintenance_8",
    "maintenance_9",
    "maintenance_10",
];
const TIMERS: u16 = 135;

const START: Write = Write::Coil(0);
const STOP: Write = Write::Coil(1);
const UNLOAD: Write = Write::Coil(2);
const LOAD: Write = Write::Coil(3);
const RESET_ALARMS: Write = Write::Coil(4);
const FIRST_TIMER_RESET: u16 = 30;

#[derive(Clone, Copy)]
struct Panel {
    has_shutdown: bool,
    is_in_stop_mode: bool,
    is_locked: bool,
    may_load: bool,
    is_loaded: bool,
    /// 0 is standby, 1 to 9 lead up to running, and the rest lead down from it.
    status: u16,
}

pub fn plan(action: &Action, probe: &mut Probe) -> Plan {
    let before = Panel::read(probe)?;
    let movement = |key, is_shown: fn(Panel, Panel) -> bool| {
        Step::new(key, move |probe| {
            let now = Panel::read(probe)?;
            let load = if now.is_loaded { "loaded" } else { "not loaded" };
            Ok(Effect::movement(is_shown(before, now), format!("the engine status is {}, {load}", now.status)))
        })
    };
    if matches!(action, Action::Start | Action::Load) {
        require(!before.is_locked, "the ACC7200 is locked")?;
        require(!before.has_shutdown, "a shutdown alarm is active: reset it first")?;
    }
    if matches!(action, Action::Load | Action::Unload) {
        let otherwise = format!("the engine must be running, and its status is {}", before.status);
        require((5..=9).contains(&before.status), otherwise)?;
    }
    Ok(vec![match action {
        Action::ResetService { service } => {
            let index = service_index(&SERVICES, service)?;
            let timer = move |probe: &mut Probe| {
                let [hours, minutes, seconds] = probe.holding(TIMERS + 3 * index)?.map(f64::from);
                Ok::<_, Unread>(hours + minutes / 60.0 + seconds / 3600.0)
            };
            let hours = timer(probe)?;
            Step::new(Write::Coil(FIRST_TIMER_RESET + index), move |probe| Ok(Effect::countdown(hours, timer(probe)?)))
        }
        Action::ResetAlarms => Step::new(RESET_ALARMS, |probe| Ok(Effect::alarms(Panel::read(probe)?.has_shutdown))),
        Action::Start => movement(START, |before, now| {
            (1..=9).contains(&now.status) || before.is_in_stop_mode && !now.is_in_stop_mode
        }),
        Action::Stop => movement(STOP, |before, now| {
            now.status > 9 || now.status == 0 && (now.is_in_stop_mode || before.status != 0)
        }),
        Action::Load => movement(LOAD, |_, now| now.may_load || now.is_loaded),
        Action::Unload => movement(UNLOAD, |_, now| !now.is_loaded),
        _ => return lacking(action),
    }])
}

impl Panel {
    fn read(probe: &mut Probe) -> Result<Self, Unread> {
        let ([flags], [outputs], [status]) = (probe.holding(0)?, probe.holding(41)?, probe.holding(94)?);
        let bit = |word: u16, bit: u8| word >> bit & 1 == 1;
        Ok(Self {
            has_shutdown: bit(flags, 1),
            is_in_stop_mode: bit(flags, 11),
            is_locked: bit(flags, 15),
            may_load: bit(outputs, 0),
            is_loaded: bit(outputs, 1),
            status,
        })
    }
}
