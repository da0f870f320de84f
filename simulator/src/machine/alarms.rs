//! The faults that are up, and the record of past shutdowns.

use std::collections::VecDeque;

use airfleet_telemetry::{Fault, MINUTE, Severity, Time};

use super::process::Process;

/// The most that any controller remembers.
const TRIPS_KEPT: usize = 16;
const LEAD_UP: i64 = 10 * MINUTE;

#[derive(Debug, Clone, Default)]
pub(crate) struct Alarms {
    /// Each with the time at which it clears by itself.
    active: Vec<(Fault, Time)>,
    /// The newest first.
    pub trips: VecDeque<Trip>,
    /// The ten minutes before the newest trip, oldest first.
    pub lead_up: Vec<Process>,
    recent: VecDeque<Process>,
}

/// One shutdown.
#[derive(Debug, Clone)]
pub(crate) struct Trip {
    pub code: String,
    pub time: Time,
    pub run_hours: f64,
}

impl Alarms {
    pub fn active(&self) -> impl Iterator<Item = &Fault> {
        self.active.iter().map(|(fault, _)| fault)
    }

    pub fn is_up(&self, code: &str) -> bool {
        self.active().any(|fault| fault.code == code)
    }

    pub fn shutdown(&self) -> Option<&Fault> {
        self.active().find(|fault| fault.severity == Severity::Shutdown)
    }

    pub fn raise(&mut self, fault: Fault, time: Time, until: Time, run_hours: f64) {
        if self.is_up(&fault.code) {
            return;
        }
        if fault.severity == Severity::Shutdown {
            self.trips.push_front(Trip { code: fault.code.clone(), time, run_hours });
            self.trips.truncate(TRIPS_KEPT);
            self.lead_up = self.recent.iter().copied().collect();
        }
        self.active.push((fault, until));
    }

    pub fn clear(&mut self, which: impl Fn(&Fault) -> bool) {
        self.active.retain(|(fault, _)| !which(fault));
    }

    /// Notes the machine's state, and clears the faults whose time is up.
    pub fn observe(&mut self, process: &Process) {
        self.active.retain(|(_, until)| *until > process.time);
        self.recent.pop_front_if(|oldest| process.time - oldest.time > LEAD_UP);
        self.recent.push_back(*process);
    }
}
