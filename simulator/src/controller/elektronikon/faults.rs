//! An Elektronikon's status bits. A fault's code is its parameter and bit: `P401.6` is the emergency stop.

use airfleet_telemetry::Severity;

use crate::machine::Machine;

pub const GENERAL_STATUS: u16 = 401;

pub fn severity(code: &str) -> Option<Severity> {
    use Severity::{Service, Shutdown, Warning};
    match position(code)? {
        (0..=64 | 200..=232 | GENERAL_STATUS, 3) | (GENERAL_STATUS, 5 | 6) | (600..=631, 6) => Some(Shutdown),
        (0..=64 | 200..=232 | GENERAL_STATUS, 4) | (GENERAL_STATUS, 10 | 11) => Some(Service),
        (0..=64 | 200..=232 | GENERAL_STATUS, 0..=2) | (0..=64 | 200..=232, 5 | 6) | (600..=631, 2) => Some(Warning),
        (1351, 2 | 4) | (1371, 26 | 28 | 31) => Some(Shutdown),
        (1351, 3 | 5) | (1371, 27 | 29 | 30) => Some(Warning),
        _ => None,
    }
}

fn position(code: &str) -> Option<(u16, u8)> {
    let (parameter, bit) = code.strip_prefix('P')?.split_once('.')?;
    Some((parameter.parse().ok()?, bit.parse().ok().filter(|bit| *bit < 32)?))
}

/// The bits of a parameter that stand for active faults. The general status also sums up all the others.
pub fn bits(machine: &Machine, parameter: u16) -> u32 {
    machine.alarms.active().fold(0, |bits, fault| {
        let own = position(&fault.code).filter(|at| at.0 == parameter).map(|at| at.1);
        let summary = (parameter == GENERAL_STATUS).then_some(match fault.severity {
            Severity::Warning => 1,
            Severity::Shutdown => 3,
            Severity::Service => 4,
        });
        own.or(summary).map_or(bits, |bit| bits | 1 << bit)
    })
}
