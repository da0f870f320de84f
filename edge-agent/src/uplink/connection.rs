//! One connection to the broker.

use std::time::Duration;

use airfleet_telemetry::{Channel, Key, Topic};
use anyhow::{Context, anyhow, bail, ensure};
use rumqttc::{
    AsyncClient, ConnectReturnCode, ConnectionError, Event, Outgoing, Packet, QoS, SubscribeFilter, SubscribeReasonCode,
};
use tokio::sync::mpsc;
use tokio::task::JoinHandle;
use tokio::time::timeout;

use super::Broker;

const CONNECTING: Duration = Duration::from_secs(10);

/// It is subscribed to the gateway's acks and commands. It is never reused after an error, so that nothing left over
/// from it can surface on the next.
pub struct Connection {
    gateway: Key,
    client: AsyncClient,
    events: mpsc::Receiver<Result<Event, ConnectionError>>,
    driver: JoinHandle<()>,
    unconfirmed: usize,
}

pub enum Incoming {
    Message(Channel, Vec<u8>),
    /// The broker has everything published so far. That says nothing about ingest.
    AllReceived,
}

impl Connection {
    pub async fn open(broker: &Broker, gateway: &Key) -> anyhow::Result<Self> {
        let (client, mut event_loop) = AsyncClient::new(broker.options(gateway)?, 16);
        event_loop.network_options.set_connection_timeout(CONNECTING.as_secs());
        event_loop.network_options.set_tcp_nodelay(true);
        // A lost ack only means that a batch is sent again, so confirming each would be wasted data.
        let filters = [(Channel::Ack, QoS::AtMostOnce), (Channel::Command, QoS::AtLeastOnce)];
        let filter = |(channel, qos)| SubscribeFilter::new(Topic::new(gateway, channel).to_string(), qos);
        client.try_subscribe_many(filters.map(filter))?;
        let (sender, events) = mpsc::channel(16);
        // In a task of its own, because a poll that is cancelled may have written half a packet.
        let driver = tokio::spawn(async move {
            loop {
                let event = event_loop.poll().await;
                let is_last = event.is_err();
                if sender.send(event).await.is_err() || is_last {
                    return;
                }
            }
        });
        let mut connection = Self { gateway: gateway.clone(), client, events, driver, unconfirmed: 0 };
        timeout(CONNECTING, connection.subscription()).await.context("no answer")??;
        Ok(connection)
    }

    /// The status is retained, so that a server that starts later learns it.
    pub fn publish(&mut self, channel: Channel, payload: Vec<u8>) -> anyhow::Result<()> {
        let topic = Topic::new(&self.gateway, channel).to_string();
        self.unconfirmed += 1;
        let queued = self.client.try_publish(topic, QoS::AtLeastOnce, channel == Channel::Status, payload);
        queued.map_err(|_| anyhow!("the connection takes no more messages"))
    }

    /// Safe to cancel.
    pub async fn next(&mut self) -> anyhow::Result<Incoming> {
        loop {
            match self.event().await? {
                Event::Incoming(Packet::Publish(message)) => {
                    if let Some(topic) = Topic::parse(&message.topic) {
                        return Ok(Incoming::Message(topic.channel, message.payload.into()));
                    }
                }
                Event::Incoming(Packet::PubAck(_)) => {
                    self.unconfirmed = self.unconfirmed.saturating_sub(1);
                    if self.unconfirmed == 0 {
                        return Ok(Incoming::AllReceived);
                    }
                }
                _ => {}
            }
        }
    }

    /// Leaves without setting off the last will, once the broker has what was published.
    pub async fn close(mut self) {
        let leave = async {
            while self.unconfirmed > 0 {
                self.next().await?;
            }
            self.client.try_disconnect()?;
            while self.event().await? != Event::Outgoing(Outgoing::Disconnect) {}
            anyhow::Ok(())
        };
        let _ = timeout(Duration::from_secs(1), leave).await;
    }

    async fn subscription(&mut self) -> anyhow::Result<()> {
        loop {
            if let Event::Incoming(Packet::SubAck(answer)) = self.event().await? {
                // A broker that withholds the command topic only keeps commands away.
                let is_granted = answer.return_codes.first() != Some(&SubscribeReasonCode::Failure);
                ensure!(is_granted, "the broker does not let this gateway subscribe to its own ack topic");
                return Ok(());
            }
        }
    }

    async fn event(&mut self) -> anyhow::Result<Event> {
        use ConnectReturnCode::{BadUserNamePassword, NotAuthorized};
        match self.events.recv().await.context("the connection has ended")? {
            Ok(event) => Ok(event),
            Err(ConnectionError::ConnectionRefused(BadUserNamePassword | NotAuthorized)) => {
                bail!("the broker refuses gateway {} with this password", self.gateway)
            }
            Err(error) => bail!("{error}"),
        }
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        self.driver.abort();
    }
}
