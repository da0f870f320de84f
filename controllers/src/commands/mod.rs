//! What each command writes to each model, what must hold first, and how its effect shows.
//!
//! [`Driver::plan`] only reads. The [`Write`]s that it gives are the only ones that a command can cause: no address
//! comes from outside this module.

mod acc7200;
mod datakom;
mod elektronikon;
mod sullair;

use airfleet_telemetry::{Action, CommandName, Time};

use crate::driver::Model;
use crate::{Driver, Probe, Unread};

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Write {
    Registers {
        address: u16,
        words: Vec<u16>,
    },
    /// Switches a coil on.
    Coil(u16),
    Parameter {
        number: u16,
        value: u16,
    },
}

/// One write, and how to read its effect back.
pub struct Step {
    pub write: Write,
    check: Box<Check>,
}

type Check = dyn Fn(&mut Probe) -> Result<Effect, Unread>;

/// What reading back shows. The text says what was read.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Effect {
    Shown(String),
    Missing(String),
    /// It does not show, but it may have come or may yet.
    Unclear(String),
}

/// Why nothing may be written.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum Obstacle {
    /// The precondition that does not hold.
    #[error("{0}")]
    Refused(String),
    #[error("the preconditions could not be read: {0}")]
    Unread(#[from] Unread),
}

type Plan = Result<Vec<Step>, Obstacle>;

impl Driver {
    /// The commands that this model has.
    pub fn commands(&self) -> &'static [CommandName] {
        use CommandName::*;
        match self.built_in() {
            Model::Dk30(_) => &[ResetService],
            Model::Acc7200 => &[ResetService, ResetAlarms, Start, Stop, Load, Unload],
            Model::Sullair(_) => &[ResetService, ResetAlarms, SetPressureBand, SetPressure, SetClock],
            Model::Dkm046 => &[ResetAlarms, SwitchRelay],
            Model::Elektronikon(node) => elektronikon::commands(node),
            Model::Other => &[],
        }
    }

    /// Checks the preconditions on the controller as it is now. Each step is to be taken only if the one before it
    /// showed its effect.
    pub fn plan(&self, action: &Action, now: Time, probe: &mut Probe) -> Plan {
        match self.built_in() {
            _ if !self.commands().contains(&action.name()) => lacking(action),
            Model::Dk30(device) => datakom::dk30(device, action, probe),
            Model::Acc7200 => acc7200::plan(action, probe),
            Model::Sullair(_) => sullair::plan(action, now, probe),
            Model::Dkm046 => datakom::dkm046(action, probe),
            Model::Elektronikon(node) => elektronikon::plan(node, action, probe),
            Model::Other => lacking(action),
        }
    }
}

impl Step {
    fn new(write: Write, check: impl Fn(&mut Probe) -> Result<Effect, Unread> + 'static) -> Self {
        Self { write, check: Box::new(check) }
    }

    pub fn effect(&self, probe: &mut Probe) -> Result<Effect, Unread> {
        (self.check)(probe)
    }
}

impl Effect {
    /// For a value that changes at once or not at all.
    fn stored(is_shown: bool, read: String) -> Self {
        if is_shown { Self::Shown(read) } else { Self::Missing(read) }
    }

    /// For a movement. It is never called missing, since nobody may take a machine that is slow to start for safe.
    fn movement(is_shown: bool, read: String) -> Self {
        if is_shown { Self::Shown(read) } else { Self::Unclear(read) }
    }

    fn alarms(remain: bool) -> Self {
        Self::stored(
            !remain,
            if remain { "an alarm still shows, so its cause remains" } else { "no alarm shows" }.into(),
        )
    }

    /// For a countdown whose full length the controller does not tell.
    fn countdown(before_hours: f64, hours: f64) -> Self {
        let read = format!("the countdown is at {hours:.1} h");
        match (hours > before_hours, hours > 0.0) {
            (true, _) => Self::Shown(read),
            (false, true) => Self::Unclear(format!("{read}, as before: it was already full, or was not reset")),
            (false, false) => Self::Missing(read),
        }
    }
}

fn require(holds: bool, otherwise: impl Into<String>) -> Result<(), Obstacle> {
    if holds { Ok(()) } else { Err(Obstacle::Refused(otherwise.into())) }
}

fn lacking(action: &Action) -> Plan {
    Err(Obstacle::Refused(format!("this controller has no command {}", action.name())))
}

fn service_index(services: &[&str], service: &str) -> Result<u16, Obstacle> {
    let unknown = || Obstacle::Refused(format!("service {service:?} is not one of {}", services.join(", ")));
    services.iter().position(|known| *known == service).map(|index| index as u16).ok_or_else(unknown)
}

/// A pressure in the controller's own unit, of which it takes at least `least` and at most 15 bits.
fn pressure(name: &str, bar: f64, per_bar: f64, least: u16) -> Result<u16, Obstacle> {
    let (raw, least, most) = ((bar * per_bar).round(), f64::from(least), f64::from(i16::MAX));
    require(raw >= least, format!("{name} {bar} is below the controller's least, {:.2} bar", least / per_bar))?;
    require(raw <= most, format!("{name} {bar} is above what the controller can hold"))?;
    Ok(raw as u16)
}
