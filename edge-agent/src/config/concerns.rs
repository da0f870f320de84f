//! What can be run, but probably not as its author hopes. `check` reports these; `run` logs them and carries on, since
//! some samples are better than none.

use std::ops::Range;
use std::time::Duration;

use airfleet_controllers::Driver;
use airfleet_controllers::document::Problem;
use humantime::format_duration;

use super::{BusConfig, Config, DeviceConfig, Protocol, Reader, format, place};
use crate::bus::Endpoint;

#[derive(Debug, Clone)]
pub struct Concern {
    pub problem: Problem,
    /// It cannot work as written, so `check` fails.
    pub is_error: bool,
}

impl Reader<'_> {
    pub(super) fn review(&mut self, file: &format::File, config: &Config) {
        if let Some((mqtt, broker)) = file.mqtt.as_ref().zip(config.mqtt.as_ref())
            && broker.tls.is_none()
            && !broker.is_on_this_machine()
        {
            self.note(
                false,
                mqtt.url.span(),
                "mqtt:// sends the password and the samples unencrypted; use mqtts://".into(),
            );
        }
        if let Some(at) = place(&file.poll_interval).filter(|_| config.poll_interval > Duration::from_secs(300)) {
            self.note(
                false,
                at,
                "the server takes over 5 minutes between samples for a gap, unless told otherwise".into(),
            );
        }
        if let Some(at) = place(&file.publish_interval).filter(|_| config.publish_interval > Duration::from_secs(840)) {
            self.note(false, at, "the server shows an asset as offline after 15 minutes without a sample".into());
        }
        for (written, bus) in file.bus.iter().zip(&config.buses) {
            for (written, device) in written.device.iter().zip(&bus.devices) {
                self.review_device(written, device, &bus.endpoint);
            }
            let needed = Duration::from_millis(round_time(bus).as_millis() as u64);
            if needed > config.poll_interval {
                let pace = match &bus.endpoint {
                    Endpoint::Serial(line) => format!("at {} baud", line.baud),
                    Endpoint::Tcp(_) => "with its pauses".into(),
                };
                let [interval, needed] = [config.poll_interval, needed].map(format_duration);
                let message = format!(
                    "poll_interval {interval} is too short for {}: one round {pace} takes {needed}; \
                     allow at least that, or move devices to another bus",
                    bus.endpoint
                );
                self.note(true, place(&file.poll_interval).unwrap_or(written.protocol.span()), message);
            }
        }
    }

    fn review_device(&mut self, written: &format::Device, device: &DeviceConfig, endpoint: &Endpoint) {
        let asset = format!("asset {:?}", device.asset.as_str());
        for (name, at) in device.allow_commands.iter().zip(&written.allow_commands) {
            if !device.driver.commands().contains(name) {
                self.note(false, at.span(), format!("{asset}: this {} has no command {name}", device.driver.model()));
            }
        }
        let Driver::Modbus(driver) = &device.driver else { return };
        let map = driver.map();
        if let Some(warning) = map.warning_for_unit(device.unit) {
            self.note(false, written.unit.span(), format!("{asset}: unit {}: {warning}", device.unit));
        }
        let Endpoint::Serial(line) = endpoint else { return };
        for (key, setting, allowed) in
            [mismatch("baud", line.baud, &map.line.baud), mismatch("parity", line.parity, &map.line.parity)]
                .into_iter()
                .flatten()
        {
            let message = format!(
                "{asset} cannot share this line: its {key} is {setting}, and {} allows only {allowed}",
                map.model
            );
            self.note(true, written.asset.span(), message);
        }
    }

    fn note(&mut self, is_error: bool, at: Range<usize>, message: String) {
        self.concerns.push(Concern { problem: self.document.problem(at, message), is_error });
    }
}

fn mismatch<'a, T: PartialEq + ToString>(key: &'a str, setting: T, allowed: &[T]) -> Option<(&'a str, String, String)> {
    let list = || allowed.iter().map(T::to_string).collect::<Vec<_>>().join(", ");
    (!allowed.is_empty() && !allowed.contains(&setting)).then(|| (key, setting.to_string(), list()))
}

/// The time that a round spends on the wire and in pauses, if every device answers at once.
fn round_time(bus: &BusConfig) -> Duration {
    let time = |device: &DeviceConfig| {
        let exchange = |bytes| bus.endpoint.time_of(bytes) + device.timing.pause;
        match (&device.driver, bus.protocol) {
            // The request, the reply's frame, and a silence after each.
            (Driver::Modbus(driver), _) => driver.requests().iter().map(|span| exchange(20 + span.data_bytes())).sum(),
            // One exchange of buffers carries a question out, and another brings its answer back.
            (Driver::Elektronikon(node), Protocol::Profibus(_, records)) => {
                let questions = node.parameters_per_poll().div_ceil(records.count()) as u32;
                2 * questions * exchange(2 * (12 + records.buffer_bytes()))
            }
            (Driver::Elektronikon(_), Protocol::Modbus(_)) => Duration::ZERO,
        }
    };
    bus.devices.iter().map(time).sum()
}
