//! The Elektronikon's commands. It confirms what it then ignores, so only reading back tells.

use airfleet_telemetry::{Action, CommandName};

use super::{Effect, Obstacle, Plan, Step, Write, lacking, pressure, require};
use crate::elektronikon::{CONDITION, GENERAL_STATUS, Machine, Node};
use crate::{Probe, Unread};

const MOVE: u16 = 2000;
const RESET: u16 = 2003;

// Each of these chooses band or set point 1 or 2, whose values follow it.
const BANDS: u16 = 1060;
const SET_POINTS: u16 = 1050;
const TURBO_SET_POINTS: u16 = 1110;

const SHUTDOWN: u16 = 1 << 3;
const START_FAILURE: u16 = 1 << 5;
const EMERGENCY_STOP: u16 = 1 << 6;

#[derive(Clone, Copy)]
struct Condition {
    machine: Machine,
    number: u8,
    /// The low half is who is in control, and the high half what regulates the pressure.
    mode: u8,
    is_loaded: bool,
}

pub fn commands(node: &Node) -> &'static [CommandName] {
    use CommandName::*;
    match node.machine() {
        None => &[ResetAlarms, SetPressureBand, SetPressure, Start, Stop, Load, Unload],
        Some(Machine::FixedSpeed) => &[ResetAlarms, SetPressureBand, Start, Stop, Load, Unload],
        Some(Machine::Turbo) => &[ResetAlarms, SetPressure, Start, Stop, Load, Unload],
        Some(Machine::Vsd) => &[ResetAlarms, SetPressure, Start, Stop],
        Some(Machine::Es6 | Machine::Es8 | Machine::Es130) => &[],
        Some(_) => &[ResetAlarms, Start, Stop],
    }
}

pub fn plan(node: &Node, action: &Action, probe: &mut Probe) -> Plan {
    let [_, alarms] = probe.parameter(GENERAL_STATUS)?;
    // The only command that every control mode accepts.
    if *action == Action::ResetAlarms {
        let start_failure = (alarms & START_FAILURE != 0).then(|| reset(2, START_FAILURE));
        return Ok(start_failure.into_iter().chain([reset(1, SHUTDOWN | EMERGENCY_STOP)]).collect());
    }
    let condition = Condition::read(node.machine().unwrap_or(Machine::FixedSpeed), probe)?;
    let source = if condition.mode & 0xF == 1 { "its digital inputs" } else { "its keypad" };
    require(condition.mode & 0xF == 2, format!("the Elektronikon must be in LAN control, and obeys {source}"))?;
    match *action {
        Action::SetPressureBand { load_bar, unload_bar } => set_band(node.per_bar(), load_bar, unload_bar, probe),
        Action::SetPressure { set_point_bar } => {
            let wanted = pressure("set_point_bar", set_point_bar, node.per_bar(), 1)?;
            let (first, stride) =
                if condition.machine == Machine::Turbo { (TURBO_SET_POINTS, 3) } else { (SET_POINTS, 1) };
            let number = in_use("set point", first, stride, probe)?;
            Ok(vec![store("the set point", number, wanted, node.per_bar())])
        }
        _ => movement(action, condition, alarms),
    }
}

fn movement(action: &Action, before: Condition, alarms: u16) -> Plan {
    require(before.mode >> 4 <= 1, "the Elektronikon is under speed or MCC control, not in LAN mode 4a or 4b")?;
    if matches!(action, Action::Start | Action::Load) {
        require(alarms & (SHUTDOWN | START_FAILURE | EMERGENCY_STOP) == 0, "a shutdown is active: reset it first")?;
    }
    if matches!(action, Action::Load | Action::Unload) {
        require(!before.is_off(), format!("the machine must be started, and {}", before.describe()))?;
    }
    let (value, is_shown): (u16, fn(Condition) -> bool) = match action {
        Action::Start => (1, |now| !now.is_off()),
        Action::Stop => (2, Condition::is_off),
        // Loading only ends a manual unload. The pressure then decides.
        Action::Load => (3, |now| now.is_loaded || !now.is_off() && !now.machine.is_held_unloaded(now.number)),
        Action::Unload => (4, |now| !now.is_loaded),
        _ => return lacking(action),
    };
    Ok(vec![Step::new(Write::Parameter { number: MOVE, value }, move |probe| {
        let now = Condition::read(before.machine, probe)?;
        Ok(Effect::movement(is_shown(now), now.describe()))
    })])
}

/// The two pressures are written one at a time, in the order that keeps load below unload in between.
fn set_band(per_bar: f64, load_bar: f64, unload_bar: f64, probe: &mut Probe) -> Plan {
    let (load, unload) = (pressure("load_bar", load_bar, per_bar, 1)?, pressure("unload_bar", unload_bar, per_bar, 1)?);
    require(load < unload, "the load pressure must be below the unload pressure")?;
    let number = in_use("pressure band", BANDS, 2, probe)?;
    let mut steps = vec![
        store("the load pressure", number, load, per_bar),
        store("the unload pressure", number + 1, unload, per_bar),
    ];
    if load >= probe.parameter(number + 1)?[1] {
        steps.reverse();
    }
    Ok(steps)
}

/// The first parameter of the band or set point that is selected.
fn in_use(what: &str, selection: u16, stride: u16, probe: &mut Probe) -> Result<u16, Obstacle> {
    match probe.parameter(selection) {
        Ok([_, chosen @ (1 | 2)]) => Ok(selection + 1 + (chosen - 1) * stride),
        Ok(_) | Err(Unread::Absent) => Err(Obstacle::Refused(format!("this machine has no {what}"))),
        Err(trouble) => Err(trouble.into()),
    }
}

fn store(what: &'static str, number: u16, value: u16, per_bar: f64) -> Step {
    Step::new(Write::Parameter { number, value }, move |probe| {
        let [_, found] = probe.parameter(number)?;
        let hint = if found == value { "" } else { ", so the new one is outside the machine's factory limits" };
        Ok(Effect::stored(found == value, format!("{what} is {} bar{hint}", f64::from(found) / per_bar)))
    })
}

fn reset(value: u16, bits: u16) -> Step {
    Step::new(Write::Parameter { number: RESET, value }, move |probe| {
        Ok(Effect::alarms(probe.parameter(GENERAL_STATUS)?[1] & bits != 0))
    })
}

impl Condition {
    fn read(machine: Machine, probe: &mut Probe) -> Result<Self, Unread> {
        let [[number, mode], [mechanical, _]] = probe.parameter(CONDITION)?.map(u16::to_be_bytes);
        Ok(Self { machine, number, mode, is_loaded: mechanical & 4 != 0 })
    }

    fn is_off(self) -> bool {
        self.machine.is_off(self.number)
    }

    fn describe(self) -> String {
        let name = self.machine.state_name(self.number).map(|name| format!(" ({name})"));
        format!("its state is {}{}", self.number, name.unwrap_or_default())
    }
}
