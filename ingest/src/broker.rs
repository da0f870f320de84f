//! Where the MQTT broker is, and how to sign in to it.

use std::fmt;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, bail};
use percent_encoding::percent_decode_str;
use rumqttc::{AsyncClient, EventLoop, MqttOptions, TlsConfiguration, Transport};
use rustls::ClientConfig;
use url::Url;

/// The most that MQTT can carry. An oversize batch must still arrive, so that it can be refused with a reason.
const PACKET_BYTES: usize = 256 << 20;

#[derive(Clone)]
pub struct Broker {
    host: String,
    port: u16,
    pub(crate) login: Option<(String, String)>,
    tls: Option<Arc<ClientConfig>>,
}

impl Broker {
    /// Reads `mqtt://` or `mqtts://[USER:PASSWORD@]HOST[:PORT]`. TLS trusts `ca_file`, or else the system's roots.
    pub fn parse(url: &str, ca_file: Option<&Path>) -> anyhow::Result<Self> {
        const EXPECTED: &str = "expected mqtt://[USER:PASSWORD@]HOST[:PORT], or mqtts:// for TLS";
        let url = Url::parse(url).context(EXPECTED)?;
        let (tls, default_port) = match url.scheme() {
            "mqtt" => (None, 1883),
            "mqtts" => (Some(tls(ca_file)?), 8883),
            _ => bail!(EXPECTED),
        };
        let decode = |text| percent_decode_str(text).decode_utf8_lossy().into_owned();
        let login =
            (!url.username().is_empty()).then(|| (decode(url.username()), decode(url.password().unwrap_or_default())));
        Ok(Self {
            host: url.host_str().context(EXPECTED)?.to_owned(),
            port: url.port().unwrap_or(default_port),
            login,
            tls,
        })
    }

    /// A client for one connection. Events of an old connection would surface on a client that was used again.
    pub(crate) fn client(&self) -> (AsyncClient, EventLoop) {
        let mut options =
            MqttOptions::new(format!("airfleet-{}", uuid::Uuid::new_v4().simple()), &self.host, self.port);
        options
            .set_keep_alive(Duration::from_secs(5))
            .set_max_packet_size(PACKET_BYTES, PACKET_BYTES)
            .set_inflight(10_000);
        if let Some((user, password)) = &self.login {
            options.set_credentials(user, password);
        }
        if let Some(tls) = &self.tls {
            options.set_transport(Transport::Tls(TlsConfiguration::Rustls(tls.clone())));
        }
        let (client, mut events) = AsyncClient::new(options, 10_000);
        events.network_options.set_tcp_nodelay(true);
        (client, events)
    }
}

/// Without the password.
impl fmt::Display for Broker {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}://{}:{}", if self.tls.is_some() { "mqtts" } else { "mqtt" }, self.host, self.port)
    }
}

fn tls(ca_file: Option<&Path>) -> anyhow::Result<Arc<ClientConfig>> {
    let trusted = airfleet_tls::authorities(ca_file).context("AIRFLEET_MQTT_CA_FILE")?;
    Ok(airfleet_tls::client(trusted).with_no_client_auth().into())
}
