//! Polls one bus's devices round after round, on that bus's own thread.

use std::collections::BTreeSet;
use std::convert::Infallible;
use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender};
use std::time::{Duration, Instant};

use airfleet_telemetry::{Key, Link};

use super::{Bus, Device, Poll};
use crate::config::BusConfig;

pub struct Poller {
    bus: Bus,
    interval: Duration,
    devices: Vec<Watched>,
}

struct Watched {
    device: Device,
    /// Set while the device is failing, and so is left out of most rounds.
    resting_until: Option<Instant>,
    /// What the log last said about it.
    logged: Option<(Option<Link>, Option<String>)>,
}

impl Poller {
    /// `sleepers` were about to switch themselves off when the agent last saw them.
    pub fn new(config: BusConfig, interval: Duration, sleepers: &BTreeSet<Key>) -> Self {
        let (bus, devices) = Bus::new(config, false);
        let watch = |device: Device| Watched {
            device: Device { may_sleep: sleepers.contains(&device.config.asset), ..device },
            resting_until: None,
            logged: None,
        };
        Self { bus, interval, devices: devices.into_iter().map(watch).collect() }
    }

    /// Returns once the sender of `inbox` is dropped, after handing over what it has read.
    pub fn run(mut self, start: Instant, inbox: &Receiver<Infallible>, rounds: &SyncSender<Vec<Poll>>) {
        let goes_on = |wait| inbox.recv_timeout(wait).is_err_and(|error| error == RecvTimeoutError::Timeout);
        let mut due = start;
        while goes_on(due - Instant::now()) {
            // The healthy go first, so that a dead unit's timeout does not shift their times.
            self.devices.sort_by_key(|watched| watched.device.failures > 0);
            let is_shared = self.devices.len() > 1 && self.devices[0].device.failures == 0;
            let soon = Instant::now() + self.interval / 2;
            let awake = self.devices.iter_mut().filter(|watched| watched.resting_until.is_none_or(|end| end <= soon));
            let awake = awake.take_while(|_| goes_on(Duration::ZERO));
            let round: Vec<Poll> = awake.map(|watched| watched.poll(&mut self.bus, self.interval, is_shared)).collect();
            if !round.is_empty() && rounds.send(round).is_err() {
                return;
            }
            // A late round starts at once, but rounds that were missed altogether are not made up.
            due += self.interval;
            while due + self.interval < Instant::now() {
                due += self.interval;
            }
        }
    }
}

impl Watched {
    /// `is_shared` says that a healthy device needs the line too.
    fn poll(&mut self, bus: &mut Bus, interval: Duration, is_shared: bool) -> Poll {
        let start = Instant::now();
        let poll = bus.poll(&mut self.device);
        let cost = if is_shared { start.elapsed() } else { Duration::ZERO };
        self.resting_until = rest(self.device.failures, cost, interval).map(|rest| start + rest);
        self.log(&poll);
        poll
    }

    fn log(&mut self, poll: &Poll) {
        let (asset, link) = (&poll.asset, poll.outcome.as_ref().err().copied());
        let before = self.logged.replace((link, poll.status.advice.clone()));
        if before.as_ref().is_none_or(|before| before.0 != link) {
            match link {
                None => tracing::info!("{asset} is answering"),
                Some(Link::Asleep) => tracing::info!("{asset} is asleep"),
                Some(Link::Unreachable) => {
                    tracing::warn!("{asset} is unreachable: {}", poll.status.last_error.as_deref().unwrap_or_default());
                }
            }
        }
        if let Some(advice) = poll.status.advice.as_ref().filter(|_| before.and_then(|b| b.1) != poll.status.advice) {
            tracing::warn!("{asset}: {advice}");
        }
    }
}

/// How long to leave a device alone after some failed polls in a row, the last of which took `cost` from the others.
/// In the end it gets every third round at most, and a fifteenth of the line's time; but it is tried within five
/// minutes.
fn rest(failures: u32, cost: Duration, interval: Duration) -> Option<Duration> {
    let longest = (3 * interval).max(15 * cost).min(Duration::from_secs(300));
    match failures {
        0 | 1 => None,
        2 => Some(longest / 4),
        _ => Some(longest),
    }
}
