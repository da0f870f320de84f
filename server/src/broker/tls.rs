//! The embedded broker's certificates.

use std::sync::Arc;

use airfleet_tls as tls;
use anyhow::Context;
use rustls::ServerConfig;
use rustls::server::WebPkiClientVerifier;
use tokio_rustls::TlsAcceptor;

use crate::settings::MqttSettings;

/// `None` unless the settings give a certificate.
pub(super) fn acceptor(settings: &MqttSettings) -> anyhow::Result<Option<TlsAcceptor>> {
    let (Some(cert_file), Some(key_file)) = (&settings.mqtt_cert_file, &settings.mqtt_key_file) else {
        return Ok(None);
    };
    let clients = match &settings.mqtt_client_ca_file {
        Some(ca_file) => {
            let trusted = tls::authorities(Some(ca_file)).context("AIRFLEET_MQTT_CLIENT_CA_FILE")?;
            WebPkiClientVerifier::builder_with_provider(trusted.into(), tls::provider()).build()?
        }
        None => WebPkiClientVerifier::no_client_auth(),
    };
    let chain = tls::certificates(cert_file).context("AIRFLEET_MQTT_CERT_FILE")?;
    let key = tls::private_key(key_file).context("AIRFLEET_MQTT_KEY_FILE")?;
    let builder = ServerConfig::builder_with_provider(tls::provider()).with_safe_default_protocol_versions()?;
    let config = builder.with_client_cert_verifier(clients).with_single_cert(chain, key);
    let config = config.with_context(|| format!("cannot use {} with {}", cert_file.display(), key_file.display()))?;
    Ok(Some(Arc::new(config).into()))
}
