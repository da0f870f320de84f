//! The embedded broker's certificates.

use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, ensure};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::server::WebPkiClientVerifier;
use rustls::{RootCertStore, ServerConfig};
use tokio_rustls::TlsAcceptor;

use crate::settings::MqttSettings;

/// `None` unless the settings give a certificate.
pub(super) fn acceptor(settings: &MqttSettings) -> anyhow::Result<Option<TlsAcceptor>> {
    let (Some(cert_file), Some(key_file)) = (&settings.mqtt_cert_file, &settings.mqtt_key_file) else {
        return Ok(None);
    };
    #[allow(deprecated, reason = "ring lacks post-quantum key exchange, but needs no C crypto library")]
    let provider = Arc::new(rustls::crypto::ring::default_provider());
    let clients = match &settings.mqtt_client_ca_file {
        Some(ca_file) => {
            let mut roots = RootCertStore::empty();
            roots.add_parsable_certificates(certificates(ca_file)?);
            WebPkiClientVerifier::builder_with_provider(roots.into(), provider.clone())
                .build()
                .with_context(|| format!("cannot use {}", ca_file.display()))?
        }
        None => WebPkiClientVerifier::no_client_auth(),
    };
    // The parser's own error may quote the key.
    let key = PrivateKeyDer::from_pem_file(key_file)
        .ok()
        .with_context(|| format!("cannot read a PEM private key from {}", key_file.display()))?;
    let builder = ServerConfig::builder_with_provider(provider).with_safe_default_protocol_versions()?;
    let config = builder.with_client_cert_verifier(clients).with_single_cert(certificates(cert_file)?, key);
    Ok(Some(
        Arc::new(config.with_context(|| format!("cannot use {} with {}", cert_file.display(), key_file.display()))?)
            .into(),
    ))
}

fn certificates(file: &Path) -> anyhow::Result<Vec<CertificateDer<'static>>> {
    let read = CertificateDer::pem_file_iter(file).and_then(Iterator::collect::<Result<Vec<_>, _>>);
    let certificates = read.with_context(|| format!("cannot read certificates from {}", file.display()))?;
    ensure!(!certificates.is_empty(), "{} holds no PEM certificate", file.display());
    Ok(certificates)
}
