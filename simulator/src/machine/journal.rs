//! What a machine has been through, from which controllers fill their own logs.

use std::collections::VecDeque;

use airfleet_telemetry::{MINUTE, Time};

use super::process::Process;

// Each is the most that any controller remembers.
const TRIPS_KEPT: usize = 16;
const CHANGES_KEPT: usize = 98;
const LEAD_UP: i64 = 10 * MINUTE;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Snapshot {
    pub process: Process,
    pub run_hours: f64,
}

/// Every list has its newest entry first.
#[derive(Debug, Clone, Default)]
pub(crate) struct Journal {
    /// Each shutdown's code, and the machine just before it.
    pub trips: VecDeque<(String, Snapshot)>,
    /// The machine just after each change of phase.
    pub changes: VecDeque<Snapshot>,
    recent: VecDeque<Snapshot>,
    lead_up: Vec<Snapshot>,
}

impl Journal {
    pub fn note(&mut self, now: Snapshot) {
        if self.recent.front().is_some_and(|last| last.process.phase != now.process.phase) {
            self.changes.push_front(now);
            self.changes.truncate(CHANGES_KEPT);
        }
        self.recent.pop_back_if(|oldest| now.process.time - oldest.process.time > LEAD_UP);
        self.recent.push_front(now);
    }

    pub fn note_trip(&mut self, code: &str, now: Snapshot) {
        self.trips.push_front((code.to_owned(), now));
        self.trips.truncate(TRIPS_KEPT);
        self.lead_up = self.recent.iter().copied().collect();
    }

    /// The machine at a time in the ten minutes before the newest shutdown.
    pub fn before_trip(&self, time: Time) -> Option<&Snapshot> {
        self.lead_up.iter().find(|snapshot| snapshot.process.time <= time)
    }
}
