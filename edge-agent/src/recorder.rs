//! Takes poll rounds from every bus, gives them their times, and commits them to the spool.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::sync::mpsc::Receiver;
use std::time::{Duration, Instant};

use airfleet_telemetry::{Entry, Key, Severity};

use crate::bus::Poll;
use crate::gpsd::Gpsd;
use crate::{Shared, clock, lock};

pub struct Recorder {
    shared: Arc<Shared>,
    buses: usize,
    /// How long a round waits for the other buses' rounds. A commit wears the flash the same whatever it holds.
    gathering: Duration,
    shutdowns: BTreeMap<Key, BTreeSet<String>>,
    gpsd: Option<Gpsd>,
}

impl Recorder {
    pub fn new(shared: Arc<Shared>, buses: usize, poll_interval: Duration, gpsd: Option<Gpsd>) -> Self {
        let gathering = (poll_interval / 4).min(Duration::from_secs(1));
        Self { shared, buses, gathering, shutdowns: BTreeMap::new(), gpsd }
    }

    /// Returns once every bus has stopped.
    pub fn run(mut self, rounds: &Receiver<Vec<Poll>>) {
        while let Ok(mut polls) = rounds.recv() {
            let deadline = Instant::now() + self.gathering;
            let others = (1..self.buses).map_while(|_| rounds.recv_timeout(deadline - Instant::now()).ok());
            polls.extend(others.flatten());
            polls.extend(rounds.try_iter().take(self.buses).flatten());
            self.gpsd.iter().for_each(|gpsd| gpsd.locate(&mut polls));
            self.record(polls);
        }
    }

    fn record(&mut self, polls: Vec<Poll>) {
        let stamp = lock(&self.shared.clock).stamp(clock::system_origin());
        lock(&self.shared.devices).extend(polls.iter().map(|poll| (poll.asset.clone(), poll.status.clone())));
        let mut spool = lock(&self.shared.spool);
        let mut entries = Vec::new();
        for poll in polls {
            spool.set_may_sleep(&poll.asset, poll.may_sleep);
            entries.push(poll.into_entry(stamp.origin));
        }
        let urgent = entries.iter().filter(|entry| is_news(&mut self.shutdowns, entry)).count();
        spool.append(entries, stamp);
        if urgent > 0 {
            self.shared.urgent.notify_one();
        }
    }
}

/// An asset's first sample, for whoever has just installed the gateway, or a shutdown that was not there before.
fn is_news(shutdowns: &mut BTreeMap<Key, BTreeSet<String>>, entry: &Entry) -> bool {
    let is_first = !shutdowns.contains_key(&entry.asset);
    let before = shutdowns.entry(entry.asset.clone()).or_default();
    let Some(faults) = entry.samples.last().and_then(|sample| sample.faults.as_ref()) else { return is_first };
    let now: BTreeSet<_> = faults.iter().filter(|f| f.severity == Severity::Shutdown).map(|f| f.code.clone()).collect();
    let is_new = !now.is_subset(before);
    *before = now;
    is_first || is_new
}
