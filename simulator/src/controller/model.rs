//! The makes of controller, and what each has by default.

use airfleet_telemetry::{Fault, Time};

use super::{Controller, dk30};
use crate::machine::Machine;
use crate::{Compressor, Drive, Error, Service};

/// A make of controller.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Model {
    Dk30,
}

impl Model {
    /// Its name in the agent's config.
    pub fn name(self) -> &'static str {
        match self {
            Self::Dk30 => "datakom-dk30",
        }
    }

    /// A healthy machine of the kind that it usually runs.
    pub fn compressor(self) -> Compressor {
        Compressor::new(match self {
            Self::Dk30 => Drive::Diesel,
        })
    }

    /// The fault that has this code.
    pub fn fault(self, code: &str) -> Result<Fault, Error> {
        let fault = match self {
            Self::Dk30 => dk30::fault(code),
        };
        fault.ok_or_else(|| Error::UnknownFault { model: self.name(), code: code.to_owned() })
    }

    /// Puts a controller of this make on a machine.
    pub(crate) fn build(self, address: u8, mut spec: Compressor, start: Time) -> (Box<dyn Controller>, Machine) {
        let (controller, service_hours, mishaps): (Box<dyn Controller>, &[f64], &[&str]) = match self {
            Self::Dk30 => (Box::new(dk30::Dk30::new(address, &spec)), &dk30::SERVICE_HOURS, &dk30::MISHAPS),
        };
        if spec.services.is_empty() {
            let part_used = |&every_hours| Service { every_hours, remaining_hours: 0.6 * every_hours };
            spec.services = service_hours.iter().map(part_used).collect();
        }
        let mishaps = mishaps.iter().filter_map(|code| self.fault(code).ok()).collect();
        (controller, Machine::new(spec, start, mishaps))
    }
}
