//! An Elektronikon's status bits, and the codes that stand for them.
//!
//! `AI2.1` is bit 1 of analogue input 2, and `DI2.1` of digital input 2. `GS.6` is a bit of the general status, and
//! `ES.3` of a central controller's. `SA2` is special alarm 2.

use airfleet_telemetry::Fault;
use airfleet_telemetry::Severity::{self, Service, Shutdown, Warning};

use super::Node;
use crate::Model;
use crate::machine::Machine;

pub const GENERAL_STATUS: u16 = 401;

/// A special alarm, which can be either, is taken as a shutdown.
pub fn severity(code: &str) -> Option<Severity> {
    match position(code, Shutdown)? {
        (0..=232 | GENERAL_STATUS, 3) | (GENERAL_STATUS, 5 | 6) | (600..=631, _) => Some(Shutdown),
        (0..=232 | GENERAL_STATUS, 4) | (GENERAL_STATUS, 10 | 11) => Some(Service),
        (0..=232 | GENERAL_STATUS, 0..=2) | (0..=232, 5 | 6) => Some(Warning),
        (1351, 2 | 4) | (1371, 26 | 28 | 31) => Some(Shutdown),
        (1351, 3 | 5) | (1371, 27 | 29 | 30) => Some(Warning),
        _ => None,
    }
}

/// The parameter and bit that show a fault.
fn position(code: &str, severity: Severity) -> Option<(u16, u8)> {
    let (kind, rest) = code.split_at_checked(2)?;
    let (number, bit) = rest.split_once('.').unwrap_or((rest, ""));
    Some(match (kind, number.parse::<u16>().ok(), bit.parse::<u8>().ok()) {
        ("AI", Some(input @ 1..=65), Some(bit @ ..8)) => (input - 1, bit),
        ("DI", Some(input @ 1..=33), Some(bit @ ..8)) => (199 + input, bit),
        ("SA", Some(alarm @ 1..=32), None) => (599 + alarm, if severity == Shutdown { 6 } else { 2 }),
        ("GS", None, Some(bit @ ..16)) => (GENERAL_STATUS, bit),
        ("ES", None, Some(bit @ ..8)) => (1351, bit),
        ("ES", None, Some(bit @ ..32)) => (1371, bit),
        _ => return None,
    })
}

/// The machine's faults, and the general status bits that sum up those of its inputs and special alarms.
pub fn active(node: Node, machine: &Machine) -> Vec<Fault> {
    let is_summed_up = |severity| {
        machine.alarms.active().any(|fault| fault.severity == severity && !fault.code.starts_with(['G', 'E']))
    };
    let summaries = [(Warning, "GS.1"), (Shutdown, "GS.3"), (Service, "GS.4")];
    let raised = summaries.into_iter().filter(|(severity, _)| is_summed_up(*severity)).map(|(_, code)| code);
    Model::Elektronikon(node).faults(machine, raised)
}

/// The bits of a parameter that stand for any of `faults`.
pub fn bits(faults: &[Fault], parameter: u16) -> u32 {
    let positions = faults.iter().filter_map(|fault| position(&fault.code, fault.severity));
    positions.filter(|(at, _)| *at == parameter).fold(0, |bits, (_, bit)| bits | 1 << bit)
}
