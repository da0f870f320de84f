//! Polls one bus's devices round after round, on that bus's own thread. Commands, settings and records get the
//! time between two rounds.

use std::collections::BTreeSet;
use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender};
use std::time::{Duration, Instant};

use airfleet_telemetry::{Key, Link};

use super::reporter::Reporter;
use super::{Bus, Device, Granted, Poll};
use crate::config::BusConfig;

pub struct Poller {
    bus: Bus,
    interval: Duration,
    devices: Vec<Watched>,
    last_surveyed: usize,
}

pub enum Errand {
    Command(Granted),
    /// The server may have missed what this asset reported.
    ReportAgain(Key),
}

struct Watched {
    device: Device,
    reporter: Reporter,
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
            reporter: Reporter::new(&device.config),
            device: Device { may_sleep: sleepers.contains(&device.config.asset), ..device },
            resting_until: None,
            logged: None,
        };
        Self { bus, interval, devices: devices.into_iter().map(watch).collect(), last_surveyed: 0 }
    }

    /// Returns once the sender of `inbox` is dropped, after handing over what it has read.
    pub fn run(mut self, start: Instant, inbox: &Receiver<Errand>, rounds: &SyncSender<Vec<Poll>>) {
        let mut due = start;
        while self.run_errands(inbox, due) {
            let round = self.poll_round(inbox);
            if !round.is_empty() && rounds.send(round).is_err() {
                return;
            }
            // A late round starts at once, but rounds that were missed altogether are not made up.
            due += self.interval;
            while due + self.interval < Instant::now() {
                due += self.interval;
            }
            self.survey(inbox, Instant::now() + (due - Instant::now()) / 2);
        }
    }

    fn poll_round(&mut self, inbox: &Receiver<Errand>) -> Vec<Poll> {
        // The healthy go first, so that a dead unit's timeout does not shift their times.
        self.devices.sort_by_key(|watched| watched.device.failures > 0);
        let is_shared = self.devices.len() > 1 && self.devices[0].device.failures == 0;
        let (soon, mut round) = (Instant::now() + self.interval / 2, Vec::new());
        for at in 0..self.devices.len() {
            // No device rests while a write waits to be withdrawn, since each poll is another try at that.
            let is_due = self.devices[at].resting_until.is_none_or(|end| end <= soon)
                || matches!(&self.bus, Bus::ComBox(combox) if combox.holds_a_write());
            if is_due && self.run_errands(inbox, Instant::now()) {
                round.push(self.devices[at].poll(&mut self.bus, self.interval, is_shared));
            }
        }
        round
    }

    /// The devices take turns. Even a bus with no time to spare makes one request, or it would never report.
    fn survey(&mut self, inbox: &Receiver<Errand>, until: Instant) {
        while self.run_errands(inbox, Instant::now()) {
            let mut turns = (1..=self.devices.len()).map(|step| (self.last_surveyed + step) % self.devices.len());
            let Some(at) = turns.find(|&at| self.devices[at].reporter.is_due()) else { return };
            let Watched { device, reporter, .. } = &mut self.devices[at];
            reporter.step(&mut self.bus, &device.config);
            self.last_surveyed = at;
            if Instant::now() >= until {
                return;
            }
        }
    }

    /// Returns `false` as soon as the sender is dropped.
    fn run_errands(&mut self, inbox: &Receiver<Errand>, until: Instant) -> bool {
        loop {
            let errand = match inbox.recv_timeout(until - Instant::now()) {
                Ok(errand) => errand,
                Err(error) => return error == RecvTimeoutError::Timeout,
            };
            let (Errand::Command(Granted { asset, .. }) | Errand::ReportAgain(asset)) = &errand;
            let Some(watched) = self.devices.iter_mut().find(|it| it.device.config.asset == *asset) else { continue };
            match errand {
                Errand::Command(granted) => {
                    granted.run(&mut self.bus, &watched.device.config);
                    watched.reporter.look_again();
                }
                Errand::ReportAgain(_) => watched.reporter = Reporter::new(&watched.device.config),
            }
        }
    }
}

impl Watched {
    /// `is_shared` says that a healthy device needs the line too.
    fn poll(&mut self, bus: &mut Bus, interval: Duration, is_shared: bool) -> Poll {
        let start = Instant::now();
        let mut poll = bus.poll(&mut self.device);
        self.reporter.attach_to(&mut poll);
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
