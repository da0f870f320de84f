//! An Atlas Copco Elektronikon MkIV: one node behind a ComBox-P. Parameters have their decimal numbers.

mod central;
mod commands;
mod faults;
mod node;
mod readings;
mod settings;

use airfleet_telemetry::{Info, Sample};

use super::{Controller, Request};
use crate::Compressor;
use crate::machine::Machine;
use crate::profibus::{NO_MCC, NO_PARAMETER};
use central::Central;
pub use faults::severity;
pub use node::Node;
use settings::Settings;

pub struct Elektronikon {
    node: Node,
    settings: Settings,
    central: Central,
    /// The high half of the control mode: 0 for local pressure control, 1 for remote, 2 for remote speed control.
    control: u8,
}

impl Elektronikon {
    pub fn new(node: Node, spec: &Compressor) -> Self {
        Self { node, settings: Settings::new(node, spec), central: Central::default(), control: 0 }
    }

    fn read(&self, machine: &Machine, parameter: u16) -> Result<u32, u8> {
        let reading = if self.node.is_central() {
            self.central.read(self.node, machine, parameter)
        } else {
            readings::read(self.node, machine, self.control, parameter)
        };
        let found = reading.or_else(|| self.settings.get(parameter).map(u32::from));
        found.ok_or_else(|| missing(parameter))
    }
}

impl Controller for Elektronikon {
    fn answer(&mut self, machine: &mut Machine, request: &Request) -> Result<Vec<u16>, u8> {
        match (request.address, &request.values[..]) {
            (parameter, []) => return self.read(machine, parameter).map(|data| vec![(data >> 16) as u16, data as u16]),
            (parameter @ 2000.., &[_, value]) => self.command(machine, parameter, value)?,
            (parameter, &[_, value]) if self.settings.get(parameter).is_some() => {
                self.settings.set(machine, parameter, value)
            }
            (parameter, _) => return Err(missing(parameter)),
        }
        Ok(request.values.clone())
    }

    fn sample(&self, machine: &Machine) -> Sample {
        if self.node.is_central() { central::sample(self.node, machine) } else { readings::sample(self.node, machine) }
    }

    fn info(&self, _machine: &Machine) -> Info {
        Info::default()
    }
}

/// The error code for a parameter that this node lacks.
fn missing(parameter: u16) -> u8 {
    if matches!(parameter, 500..=503 | 1080..=1084) { NO_MCC } else { NO_PARAMETER }
}
