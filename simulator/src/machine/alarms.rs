//! The faults that are up.

use airfleet_telemetry::{Fault, Severity, Time};

/// Each fault, with the time at which it clears by itself.
#[derive(Debug, Clone, Default)]
pub(crate) struct Alarms(Vec<(Fault, Time)>);

impl Alarms {
    pub fn active(&self) -> impl Iterator<Item = &Fault> {
        self.0.iter().map(|(fault, _)| fault)
    }

    pub fn is_up(&self, code: &str) -> bool {
        self.active().any(|fault| fault.code == code)
    }

    /// The one that stopped the machine.
    pub fn shutdown(&self) -> Option<&Fault> {
        self.active().find(|fault| fault.severity == Severity::Shutdown)
    }

    pub fn raise(&mut self, fault: Fault, until: Time) {
        self.0.push((fault, until));
    }

    pub fn clear(&mut self, which: impl Fn(&Fault) -> bool) {
        self.0.retain(|(fault, _)| !which(fault));
    }

    pub fn expire(&mut self, now: Time) {
        self.0.retain(|(_, until)| *until > now);
    }
}
