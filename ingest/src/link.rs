//! One connection to the broker that comes back by itself, and subscribes again each time.

use std::time::Duration;

use anyhow::{bail, ensure};
use bytes::Bytes;
use rumqttc::{AsyncClient, Event, EventLoop, Outgoing, Packet, QoS, SubscribeFilter, SubscribeReasonCode};
use tokio::sync::watch;
use tokio::time::{sleep, timeout};
use tokio_util::sync::CancellationToken;

use crate::Broker;

const FIRST_PAUSE: Duration = Duration::from_millis(100);
const LONGEST_PAUSE: Duration = Duration::from_secs(3);
const SEND_DEADLINE: Duration = Duration::from_secs(3);

#[derive(Clone)]
pub(crate) struct Link {
    broker: Broker,
    /// Set while the subscription stands.
    client: watch::Sender<Option<AsyncClient>>,
}

impl Link {
    pub fn new(broker: Broker) -> Self {
        Self { broker, client: watch::Sender::new(None) }
    }

    pub fn is_up(&self) -> bool {
        self.client.borrow().is_some()
    }

    /// Gives `false` if the message was certainly not sent.
    pub async fn publish(&self, topic: String, payload: Vec<u8>) -> bool {
        let Some(client) = self.client.borrow().clone() else { return false };
        let sent =
            matches!(timeout(SEND_DEADLINE, client.publish(topic, QoS::AtLeastOnce, false, payload)).await, Ok(Ok(())));
        if !sent {
            metrics::counter!("airfleet_mqtt_unsent_total").increment(1);
        }
        sent
    }

    /// `receive` must not block, because this same task sends what is published.
    pub async fn run(
        self,
        filters: Vec<SubscribeFilter>,
        stop: CancellationToken,
        mut receive: impl FnMut(&str, Bytes),
    ) {
        let (mut pause, mut last_error) = (FIRST_PAUSE, String::new());
        loop {
            let (client, mut events) = self.broker.client();
            let session = self.session(&client, &mut events, &filters, &mut receive);
            let hang_up = async {
                stop.cancelled().await;
                // It queues behind the last acks, so the session ends once they are out.
                client.try_disconnect().ok();
                sleep(if self.is_up() { SEND_DEADLINE } else { Duration::ZERO }).await;
            };
            let ended = tokio::select! {
                ended = session => ended,
                () = hang_up => Ok(()),
            };
            if self.client.send_replace(None).is_some() {
                (pause, last_error) = (FIRST_PAUSE, String::new());
            }
            let Err(error) = ended else { return };
            if error.to_string() != last_error {
                last_error = error.to_string();
                tracing::warn!("no connection to the broker at {}: {error}", self.broker);
            }
            if stop.run_until_cancelled(sleep(pause)).await.is_none() {
                return;
            }
            pause = (pause * 2).min(LONGEST_PAUSE);
        }
    }

    async fn session(
        &self,
        client: &AsyncClient,
        events: &mut EventLoop,
        filters: &[SubscribeFilter],
        receive: &mut impl FnMut(&str, Bytes),
    ) -> anyhow::Result<()> {
        client.try_subscribe_many(filters.iter().cloned())?;
        loop {
            match events.poll().await? {
                Event::Incoming(Packet::Publish(message)) => receive(&message.topic, message.payload),
                Event::Incoming(Packet::SubAck(answer)) => {
                    ensure!(
                        !answer.return_codes.contains(&SubscribeReasonCode::Failure),
                        "it refused a subscription to {filters:?}"
                    );
                    self.client.send_replace(Some(client.clone()));
                    tracing::debug!("subscribed at {}", self.broker);
                }
                Event::Incoming(Packet::Disconnect) => bail!("it hung up"),
                Event::Outgoing(Outgoing::Disconnect) => return Ok(()),
                _ => {}
            }
        }
    }
}
