//! A third party's gateway: plain JSON over MQTT 3.1.1.

use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::thread::spawn;
use std::time::Duration;

use rumqttc::{Client, ConnectionError, Event, MqttOptions, Packet, QoS, SubscribeReasonCode};
use serde_json::{Value, json};

use crate::{DEADLINE, eventually, unique, until};

const RESEND_AFTER: Duration = Duration::from_secs(5);

/// One connection, which does not come back once it ends.
pub struct Mqtt {
    client: Client,
    packets: Receiver<Packet>,
}

impl Mqtt {
    pub fn options(port: u16, user: &str, password: &str) -> MqttOptions {
        Self::options_as(&unique("client"), port, user, password)
    }

    pub fn options_as(client_id: &str, port: u16, user: &str, password: &str) -> MqttOptions {
        let mut options = MqttOptions::new(client_id, "127.0.0.1", port);
        options.set_credentials(user, password).set_max_packet_size(64 << 20, 64 << 20).set_inflight(10_000);
        options
    }

    pub fn connect(options: MqttOptions) -> Result<Self, Box<ConnectionError>> {
        let ((client, mut connection), (sender, packets)) = (Client::new(options, 1000), channel());
        connection.eventloop.network_options.set_connection_timeout(DEADLINE.as_secs()).set_tcp_nodelay(true);
        connection.recv().unwrap()?;
        spawn(move || {
            let incoming = connection.iter().map_while(Result::ok).filter_map(|event| match event {
                Event::Incoming(packet) => Some(packet),
                Event::Outgoing(_) => None,
            });
            incoming.map_while(|packet| sender.send(packet).ok()).count()
        });
        Ok(Self { client, packets })
    }

    /// Whether the broker granted it.
    pub fn subscribe(&self, filter: &str) -> bool {
        self.client.subscribe(filter, QoS::AtLeastOnce).unwrap();
        let granted = self.next(DEADLINE, |packet| match packet {
            Packet::SubAck(answer) => Some(answer.return_codes != [SubscribeReasonCode::Failure]),
            _ => None,
        });
        granted == Some(true)
    }

    pub fn publish(&self, topic: &str, payload: impl Into<Vec<u8>>) {
        self.client.publish(topic, QoS::AtLeastOnce, false, payload).unwrap();
    }

    /// The next message, as JSON.
    pub fn message(&self, within: Duration) -> Option<Value> {
        self.next(within, |packet| match packet {
            Packet::Publish(message) => Some(serde_json::from_slice(&message.payload).unwrap()),
            _ => None,
        })
    }

    pub fn wait_for_end(&self) {
        until("the connection to end", || {
            self.packets.recv_timeout(Duration::from_millis(50)) == Err(RecvTimeoutError::Disconnected)
        });
    }

    fn next<T>(&self, within: Duration, wanted: impl Fn(Packet) -> Option<T>) -> Option<T> {
        std::iter::from_fn(|| self.packets.recv_timeout(within).ok()).find_map(wanted)
    }
}

/// Connected, and subscribed to its acks.
pub struct Gateway {
    pub key: String,
    pub password: String,
    pub site: String,
    pub mqtt: Mqtt,
}

impl Gateway {
    pub fn connect(port: u16, key: &str, password: &str, site: &str) -> Self {
        let mqtt = Mqtt::connect(Mqtt::options(port, key, password)).unwrap();
        let gateway = Self { key: key.into(), password: password.into(), site: site.into(), mqtt };
        assert!(gateway.mqtt.subscribe(&gateway.topic("ack")));
        gateway
    }

    pub fn topic(&self, channel: &str) -> String {
        format!("airfleet/v1/{}/{channel}", self.key)
    }

    /// Sends one asset's samples in batches, and gives the last ack.
    pub fn send(&self, asset: &str, samples: &[Value]) -> Value {
        let send = |samples| self.send_entries(json!([{"asset": asset, "samples": samples}]));
        samples.chunks(2000).map(send).collect::<Vec<_>>().pop().unwrap()
    }

    /// Sends a batch of these entries, and gives its ack.
    pub fn send_entries(&self, assets: Value) -> Value {
        let id = unique("batch");
        self.deliver(json!({"id": id, "assets": assets}).to_string().as_bytes(), |reply| reply["id"] == id)
    }

    /// Sends any bytes until the reply that `matches` comes.
    pub fn deliver(&self, payload: &[u8], matches: impl Fn(&Value) -> bool) -> Value {
        eventually("a reply from ingest", || {
            self.mqtt.publish(&self.topic("telemetry"), payload);
            std::iter::from_fn(|| self.mqtt.message(RESEND_AFTER)).find(&matches)
        })
    }
}
