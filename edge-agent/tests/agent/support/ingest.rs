//! The server's side of the MQTT contract, as far as an agent can tell.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use airfleet_telemetry::{Ack, Batch, Channel, CommandMessage, Refusal, Reply, ResultMessage, Sample, Status, Time};
use rumqttc::{Client, Event, MqttOptions, Packet, Publish, QoS};
use sha2::{Digest, Sha256};

use super::eventually;

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Answer {
    #[default]
    Ack,
    /// The broker has taken the message, and it goes no further.
    Nothing,
    /// Only the empty batch that asks for the time is acknowledged.
    OnlyTheTime,
    RefuseOne,
}

pub struct Ingest(Arc<Mutex<Heard>>, Client);

#[derive(Default)]
pub struct Heard {
    pub answer: Answer,
    /// How far the server's clock is ahead of this machine's.
    pub ahead: i64,
    /// Every batch, answered or not.
    pub batches: Vec<Batch>,
    pub statuses: Vec<Status>,
    results: Vec<ResultMessage>,
    stored: BTreeMap<(String, Time), Sample>,
    is_subscribed: bool,
}

impl Ingest {
    pub fn connect(port: u16) -> Self {
        let mut options = MqttOptions::new("ingest", "127.0.0.1", port);
        options.set_max_packet_size(1 << 20, 1 << 20);
        let (client, mut connection) = Client::new(options, 100);
        let ingest = Self(Arc::default(), client.clone());
        let heard = Arc::downgrade(&ingest.0);
        std::thread::spawn(move || {
            for event in connection.iter() {
                let Some(heard) = heard.upgrade() else { return };
                match event {
                    Ok(Event::Incoming(Packet::ConnAck(_))) => {
                        client.subscribe("airfleet/v1/gw/+", QoS::AtLeastOnce).unwrap()
                    }
                    Ok(Event::Incoming(Packet::SubAck(_))) => heard.lock().unwrap().is_subscribed = true,
                    Ok(Event::Incoming(Packet::Publish(message))) => {
                        if let Some(reply) = heard.lock().unwrap().take(&message) {
                            let reply = serde_json::to_vec(&reply).unwrap();
                            client.publish("airfleet/v1/gw/ack", QoS::AtLeastOnce, false, reply).unwrap();
                        }
                    }
                    Ok(_) => {}
                    Err(_) => std::thread::sleep(Duration::from_millis(50)),
                }
            }
        });
        eventually("ingest has subscribed", || ingest.heard().is_subscribed.then_some(()));
        ingest
    }

    pub fn heard(&self) -> MutexGuard<'_, Heard> {
        self.0.lock().unwrap()
    }

    /// What has been acknowledged, oldest first.
    pub fn samples(&self, asset: &str) -> Vec<Sample> {
        self.heard().stored.iter().filter(|(key, _)| key.0 == asset).map(|(_, sample)| sample.clone()).collect()
    }

    /// Waits for a fitting sample that is newer than all so far, and gives every sample up to it.
    #[track_caller]
    pub fn next(&self, asset: &str, fits: impl Fn(&Sample) -> bool) -> Vec<Sample> {
        let newest = self.samples(asset).last().map(|sample| sample.time);
        eventually("a fitting sample has arrived", || {
            let samples = self.samples(asset);
            let found = samples.iter().position(|sample| Some(sample.time) > newest && fits(sample))?;
            Some(samples[..=found].to_vec())
        })
    }

    #[track_caller]
    pub fn status(&self, fits: impl Fn(&Status) -> bool) -> Status {
        eventually("the status fits", || self.heard().statuses.last().filter(|status| fits(status)).cloned())
    }

    pub fn command(&self, message: &CommandMessage) {
        self.1
            .publish("airfleet/v1/gw/command", QoS::AtLeastOnce, false, serde_json::to_vec(message).unwrap())
            .unwrap();
    }

    /// What the agent has said of one command, oldest first.
    pub fn results(&self, command: &str) -> Vec<ResultMessage> {
        let is_about =
            |(ResultMessage::Claim { id, .. } | ResultMessage::Outcome { id, .. }): &ResultMessage| id == command;
        self.heard().results.clone().into_iter().filter(is_about).collect()
    }

    pub fn now(&self) -> Time {
        self.heard().now()
    }
}

impl Heard {
    fn take(&mut self, message: &Publish) -> Option<Reply> {
        let payload = &message.payload[..];
        if message.topic.ends_with(Channel::Status.as_str()) {
            self.statuses.push(serde_json::from_slice(payload).unwrap());
        }
        if message.topic.ends_with(Channel::CommandResult.as_str()) {
            self.results.push(serde_json::from_slice(payload).unwrap());
        }
        if !message.topic.ends_with(Channel::Telemetry.as_str()) {
            return None;
        }
        let json = zstd::decode_all(payload).unwrap_or_else(|_| payload.to_vec());
        let batch: Batch = serde_json::from_slice(&json).unwrap();
        self.batches.push(batch.clone());
        match (self.answer, batch.assets.is_empty()) {
            (Answer::Nothing, _) | (Answer::OnlyTheTime, false) => return None,
            (Answer::RefuseOne, false) => {
                self.answer = Answer::Ack;
                let sha256 = hex::encode(Sha256::digest(payload));
                return Some(Reply::Refusal(Refusal { sha256, error: "unreadable".into() }));
            }
            _ => {}
        }
        let mut accepted = 0;
        for entry in batch.assets {
            for sample in entry.samples {
                self.stored.entry((entry.asset.to_string(), sample.time)).or_insert(sample);
                accepted += 1;
            }
        }
        Some(Reply::Ack(Ack { id: batch.id, accepted, rejected: 0, server_time: self.now() }))
    }

    fn now(&self) -> Time {
        Time(SystemTime::now().duration_since(UNIX_EPOCH).unwrap().as_millis() as i64 + self.ahead)
    }
}
