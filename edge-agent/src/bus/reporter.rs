//! Gathers one device's reports between polls, and hands them to the polls that follow.

use std::collections::VecDeque;

use airfleet_controllers::survey::{RECORDS_PER_REPORT, Survey};
use airfleet_telemetry::{Report, Time};

use super::{Bus, Poll};
use crate::clock;
use crate::config::DeviceConfig;

/// Its reports are timed by uptime, until a poll that carries them becomes an entry.
pub struct Reporter {
    survey: Survey,
    waiting: VecDeque<Report>,
}

impl Reporter {
    /// It reports everything once, and then only what changes.
    pub fn new(device: &DeviceConfig) -> Self {
        let commands = device.allow_commands.iter().filter(|name| device.driver.commands().contains(name));
        let allowed =
            Report { time: Time(clock::uptime()), commands: Some(commands.copied().collect()), ..Report::default() };
        Self { survey: Survey::new(&device.driver), waiting: [allowed].into() }
    }

    /// It reads no further ahead than polls can carry away.
    pub fn is_due(&self) -> bool {
        self.survey.is_due() && self.waiting.len() < 8
    }

    /// Makes one request, with no retry. A failure is not the device's, whose health only polls decide.
    pub fn step(&mut self, bus: &mut Bus, device: &DeviceConfig) {
        let reports = bus.probe(device, 0, |probe| self.survey.step(&device.driver, Time(clock::uptime()), probe));
        self.waiting.extend(reports);
    }

    pub fn look_again(&mut self) {
        self.survey.look_again();
    }

    pub fn attach_to(&mut self, poll: &mut Poll) {
        self.survey.note_poll(poll.outcome.as_ref().ok());
        let mut room = RECORDS_PER_REPORT;
        while let Some(report) = self.waiting.pop_front_if(|report| report.records.len() <= room) {
            room -= report.records.len();
            poll.reports.push(report);
        }
    }
}
