//! The DK-30's alarm history: nine code numbers, with no times.

use airfleet_telemetry::{Fault, Severity};

use super::Answers;
use crate::{Place, modbus};

/// 40043 to 40051.
pub const HISTORY: Place = Place::holding(42, 9);

pub fn history(device: &modbus::Device, answers: &Answers) -> Option<Vec<Fault>> {
    let fault = |&number: &u16| {
        let code = if number < 10 { format!("AL{number}") } else { format!("A{number}") };
        let text = format!("Undocumented fault {code}");
        device.map().fault(&code).unwrap_or(Fault { code, severity: Severity::Shutdown, text })
    };
    // Erased memory reads as all ones.
    Some(answers.get(&HISTORY)?.iter().filter(|number| ![0, 0xFF, 0xFFFF].contains(number)).map(fault).collect())
}
