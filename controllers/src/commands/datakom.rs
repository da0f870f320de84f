//! The DK-30's and the DKM-046's commands.

use airfleet_telemetry::Action;

use super::{Effect, Plan, Step, Write, lacking, require, service_index};
use crate::{Probe, Unread, WordOrder, modbus};

const ENGINE_STATUS: u16 = 38;
const COUNTDOWNS: u16 = 17;
/// P29.
const PERIODS: u16 = 156;
/// C03. Values above 5 erase the hour meters.
const RESET_COUNTER: u16 = 770;

pub fn dk30(device: &modbus::Device, action: &Action, probe: &mut Probe) -> Plan {
    let Action::ResetService { service } = action else { return lacking(action) };
    let (index, order) = (service_index(&["a", "b", "c", "d", "e"], service)?, device.word_order());
    let countdown = move |probe: &mut Probe| {
        let [first, second] = probe.holding(COUNTDOWNS + 2 * index)?.map(u32::from);
        let tenths = if order == WordOrder::LowFirst { second << 16 | first } else { first << 16 | second };
        Ok::<_, Unread>(f64::from(tenths as i32) / 10.0)
    };
    let ([period], before) = (probe.holding(PERIODS + index)?, countdown(probe)?);
    require(period > 0, format!("service {service} is switched off: P{} is 0", 29 + index))?;
    let [status] = probe.holding(ENGINE_STATUS)?;
    require(status == 0, format!("the DK-30 must be in STOP, and its engine status is {status}"))?;
    Ok(vec![Step::new(Write::Registers { address: RESET_COUNTER, words: vec![index + 1] }, move |probe| {
        let hours = countdown(probe)?;
        let is_reset = hours > before || (hours - f64::from(period)).abs() < 0.15;
        Ok(Effect::stored(is_reset, format!("the countdown is at {hours:.1} h of {period} h")))
    })])
}

const RELAY_FUNCTIONS: u16 = 16;
const REMOTE_FUNCTION: u16 = 14;
const REMOTE_RELAYS: u16 = 72;
const RESET_ALARMS: u16 = 16385;
const ALARMS: u16 = 20486;

pub fn dkm046(action: &Action, probe: &mut Probe) -> Plan {
    Ok(vec![match *action {
        Action::ResetAlarms => {
            let any_alarm = |probe: &mut Probe| probe.holding(ALARMS).map(|[bits]| bits > 1);
            any_alarm(probe)?;
            let write = Write::Registers { address: RESET_ALARMS, words: vec![1] };
            Step::new(write, move |probe| any_alarm(probe).map(Effect::alarms))
        }
        Action::SwitchRelay { relay, on } => {
            require((1..=4).contains(&relay), format!("relay {relay} is not from 1 to 4"))?;
            let index = u16::from(relay) - 1;
            let functions: [u16; 4] = probe.holding(RELAY_FUNCTIONS + 5 * index)?;
            let otherwise = format!("relay {relay} is not under remote control: none of its functions is 14");
            require(functions.contains(&REMOTE_FUNCTION), otherwise)?;
            let address = REMOTE_RELAYS + index;
            // The contact itself follows after the relay delay, and by the relay's other functions.
            Step::new(Write::Registers { address, words: vec![on.into()] }, move |probe| {
                let is_on = probe.holding(address)? != [0];
                Ok(Effect::stored(is_on == on, format!("relay {relay} is set {}", if is_on { "on" } else { "off" })))
            })
        }
        _ => return lacking(action),
    }])
}
