//! What the spool remembers besides samples.

use std::collections::BTreeSet;

use airfleet_telemetry::Key;
use serde::{Deserialize, Serialize};

use crate::clock::Corrections;

/// Committed with the records, so that a loss and its count are one change.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Ledger {
    /// Samples ever appended.
    pub written: u64,
    pub dropped_samples: u64,
    pub damaged_samples: u64,
    pub repairs: u64,
    pub corrections: Corrections,
    pub sleepers: BTreeSet<Key>,
}

impl Ledger {
    /// Takes in the database's ledger. This one began as the note's copy, which may lag behind it, and may have
    /// counted losses since.
    pub fn absorb(&mut self, stored: &Self) {
        self.dropped_samples = self.dropped_samples.max(stored.dropped_samples);
        self.damaged_samples = self.damaged_samples.max(stored.damaged_samples);
        self.repairs = self.repairs.max(stored.repairs);
        self.corrections.absorb(&stored.corrections);
        self.sleepers.clone_from(&stored.sleepers);
    }
}

/// A second copy of the ledger in a file of its own, and what the database held at its last commit: only a witness
/// outside the database can say how much a damaged one has lost. It is never synced, so it may lag, but never lead.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Note {
    pub ledger: Ledger,
    pub held: u64,
    /// Records with a lower serial had all been delivered or dropped.
    pub oldest_serial: u64,
    /// Samples that were only in memory, and so are gone if the agent has stopped since.
    pub unsaved: u64,
}
