//! The broker: its address, credentials and TLS, one connection to it, and when to try the next.

use std::fmt;
use std::net::IpAddr;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use airfleet_telemetry::{Channel, Key, Topic, limits};
use airfleet_tls as tls;
use anyhow::{Context, anyhow, bail, ensure};
use rumqttc::{
    AsyncClient, ConnectReturnCode, ConnectionError, Event, LastWill, MqttOptions, Outgoing, Packet, QoS,
    SubscribeFilter, SubscribeReasonCode, TlsConfiguration, Transport,
};
use rustls::ClientConfig;
use tokio::sync::mpsc;
use tokio::task::JoinHandle;
use tokio::time::timeout;

/// Long, since a ping costs as much as a fifth of a batch and a dead link shows in the missing acks anyway.
const KEEP_ALIVE: Duration = Duration::from_secs(600);
const CONNECTING: Duration = Duration::from_secs(10);

#[derive(Debug, Clone)]
pub struct Broker {
    host: String,
    port: u16,
    pub tls: Option<TlsFiles>,
    pub password: Option<Password>,
}

#[derive(Debug, Clone, Default)]
pub struct TlsFiles {
    /// Trusted instead of the system's authorities.
    pub ca: Option<PathBuf>,
    /// A client certificate and its key.
    pub identity: Option<(PathBuf, PathBuf)>,
}

#[derive(Clone)]
pub enum Password {
    Text(String),
    File(PathBuf),
}

impl Broker {
    /// The error never repeats the URL, which someone may have put a password in.
    pub fn parse(url: &str) -> Result<Self, &'static str> {
        let (tls, default_port, rest) = match url.trim().split_once("://") {
            Some(("mqtt", rest)) => (None, 1883, rest),
            Some(("mqtts", rest)) => (Some(TlsFiles::default()), 8883, rest),
            _ => return Err("must start with mqtts:// or mqtt://"),
        };
        if rest.contains('@') {
            return Err("must hold no user or password: the user is the gateway key; use password or password_file");
        }
        let rest = rest.strip_suffix('/').unwrap_or(rest);
        let (host, port) = match rest.rsplit_once(':').filter(|_| !rest.ends_with(']')) {
            Some((host, port)) => {
                (host, port.parse().ok().filter(|&port| port > 0).ok_or("needs a port in 1..=65535")?)
            }
            None => (rest, default_port),
        };
        let host = host.strip_prefix('[').and_then(|host| host.strip_suffix(']')).unwrap_or(host);
        let is_name = !host.is_empty() && host.bytes().all(|b| b.is_ascii_alphanumeric() || b".-_".contains(&b));
        if !is_name && host.parse::<IpAddr>().is_err() {
            return Err("must be a host and a port and nothing more, such as mqtts://fleet.example.com:8883");
        }
        Ok(Self { host: host.into(), port, tls, password: None })
    }

    pub fn is_on_this_machine(&self) -> bool {
        self.host == "localhost" || self.host.parse().is_ok_and(|address: IpAddr| address.is_loopback())
    }

    /// Reads the password and certificate files. Each connection does so afresh, so they can be replaced at any time.
    pub fn options(&self, gateway: &Key) -> anyhow::Result<MqttOptions> {
        let password = match &self.password {
            None => String::new(),
            Some(Password::Text(password)) => password.clone(),
            Some(Password::File(path)) => {
                let text =
                    std::fs::read_to_string(path).with_context(|| format!("password_file {}", path.display()))?;
                text.trim_start_matches('\u{FEFF}').trim().to_owned()
            }
        };
        let status = Topic::new(gateway, Channel::Status).to_string();
        let mut options = MqttOptions::new(gateway.as_str(), &self.host, self.port);
        options.set_credentials(gateway.as_str(), password).set_keep_alive(KEEP_ALIVE);
        options.set_last_will(LastWill::new(status, r#"{"online":false}"#, QoS::AtLeastOnce, true));
        options.set_max_packet_size(limits::MESSAGE_BYTES + 1024, 4 * limits::MESSAGE_BYTES);
        if let Some(files) = &self.tls {
            options.set_transport(Transport::Tls(TlsConfiguration::Rustls(Arc::new(files.load()?))));
        }
        Ok(options)
    }
}

impl fmt::Display for Broker {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let scheme = if self.tls.is_some() { "mqtts" } else { "mqtt" };
        let host = if self.host.contains(':') { format!("[{}]", self.host) } else { self.host.clone() };
        write!(f, "{scheme}://{host}:{}", self.port)
    }
}

impl fmt::Debug for Password {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("(secret)")
    }
}

impl TlsFiles {
    fn load(&self) -> anyhow::Result<ClientConfig> {
        let builder = tls::client(tls::authorities(self.ca.as_deref()).context("ca_file")?);
        let Some((certificate, key)) = &self.identity else { return Ok(builder.with_no_client_auth()) };
        let (chain, key) =
            (tls::certificates(certificate).context("cert_file")?, tls::private_key(key).context("key_file")?);
        builder.with_client_auth_cert(chain, key).context("cert_file and key_file")
    }
}

/// One connection, subscribed to the gateway's acks and commands. It is never reused after an error, so that nothing left over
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

/// Waits that double up to ten seconds, each cut short at random so that a fleet does not return all at once.
#[derive(Default)]
pub struct Backoff(Duration);

impl Backoff {
    /// `lasted` is how long the connection that has just ended was up.
    pub fn after(&mut self, lasted: Duration) -> Duration {
        let last = if lasted > Duration::from_secs(30) { Duration::ZERO } else { self.0 };
        self.0 = (2 * last).clamp(Duration::from_millis(500), Duration::from_secs(10));
        self.0.mul_f64(0.5 + (crate::random() % 500) as f64 / 1000.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_url_gives_host_port_and_tls() {
        for (url, same) in [
            ("mqtts://fleet.example.com", "mqtts://fleet.example.com:8883"),
            ("mqtt://10.0.0.1:1999/", "mqtt://10.0.0.1:1999"),
            ("mqtt://[::1]", "mqtt://[::1]:1883"),
        ] {
            assert_eq!(Broker::parse(url).unwrap().to_string(), same);
        }
        for url in ["fleet.example.com", "https://a", "mqtt://", "mqtt://a:0", "mqtt://a/b", "mqtt://gw:secret@a"] {
            assert!(Broker::parse(url).is_err(), "{url}");
        }
    }

    #[test]
    fn waits_grow_to_ten_seconds_and_start_over_after_a_good_connection() {
        let mut backoff = Backoff::default();
        let waits: Vec<_> = (0..20).map(|_| backoff.after(Duration::ZERO)).collect();
        assert!(waits[0] <= Duration::from_millis(500));
        assert!(waits[10..].iter().all(|wait| (5..=10).contains(&wait.as_secs())));
        assert!(backoff.after(Duration::from_secs(60)) <= Duration::from_millis(500));
    }
}
