//! Hands mail to an SMTP server.

use std::net::IpAddr;
use std::path::Path;
use std::time::{Duration, UNIX_EPOCH};

use airfleet_store::outbox::{Attempt, DeliveryKind, Failure};
use anyhow::{Context, bail};
use base64::prelude::{BASE64_STANDARD, Engine};
use lettre::Message;
use lettre::message::header::{HeaderName, HeaderValue};
use lettre::message::{Mailbox, MultiPart, SinglePart};
use lettre::transport::smtp::Error;
use lettre::transport::smtp::authentication::{Credentials, DEFAULT_MECHANISMS};
use lettre::transport::smtp::client::{AsyncSmtpConnection, Certificate, CertificateStore, TlsParameters};
use lettre::transport::smtp::extension::ClientId;
use percent_encoding::percent_decode_str;
use tokio::time::timeout;
use url::Url;

const EXPECTED: &str = "expected smtp://[USER:PASSWORD@]HOST[:PORT][?tls=required|opportunistic|none], or smtps://";
const GREETING_DEADLINE: Duration = Duration::from_secs(20);
/// Long, because giving up on a server that is slow to say yes sends the mail twice.
const SEND_DEADLINE: Duration = Duration::from_secs(120);
const QUIT_DEADLINE: Duration = Duration::from_secs(1);
/// The server wants a login or TLS, which is the operator's to mend and no fault of the mail.
const NEEDS_LOGIN: u16 = 530;

/// An SMTP server, and who mail is from.
pub struct Smtp {
    server: Server,
    tls: TlsParameters,
    from: Mailbox,
}

struct Server {
    host: String,
    port: u16,
    security: Security,
    login: Option<(String, String)>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Security {
    Tls,
    StartTls,
    StartTlsIfOffered,
    None,
}

impl Server {
    /// No error quotes the URL, which may hold a password.
    fn parse(url: &str) -> anyhow::Result<Self> {
        let url = Url::parse(url).context(EXPECTED)?;
        let host = url.host_str().context(EXPECTED)?.trim_matches(['[', ']']).to_owned();
        let decode = |text| percent_decode_str(text).decode_utf8_lossy().into_owned();
        let login =
            (!url.username().is_empty()).then(|| (decode(url.username()), decode(url.password().unwrap_or_default())));
        let local = host == "localhost" || host.parse().is_ok_and(|address: IpAddr| address.is_loopback());
        let (security, port) = match (url.scheme(), url.query()) {
            ("smtps", None) => (Security::Tls, 465),
            ("smtp", Some("tls=required")) => (Security::StartTls, 587),
            // A password must not cross a network in the clear by accident.
            ("smtp", None) if login.is_some() && !local => (Security::StartTls, 587),
            ("smtp", None | Some("tls=opportunistic")) => (Security::StartTlsIfOffered, 25),
            ("smtp", Some("tls=none")) => (Security::None, 25),
            _ => bail!(EXPECTED),
        };
        Ok(Self { host, port: url.port().unwrap_or(port), security, login })
    }

    /// A server's reply may quote what it was sent.
    fn redact(&self, text: String) -> String {
        let Some((user, password)) = self.login.as_ref().filter(|(_, password)| !password.is_empty()) else {
            return text;
        };
        let forms = [BASE64_STANDARD.encode(format!("\0{user}\0{password}")), BASE64_STANDARD.encode(password)];
        forms.iter().chain([password]).fold(text, |text, secret| text.replace(secret, "***"))
    }
}

impl Smtp {
    /// TLS trusts `ca_file`, or else the system's roots.
    pub fn new(url: &str, ca_file: Option<&Path>, from: Mailbox) -> anyhow::Result<Self> {
        let server = Server::parse(url)?;
        let mut tls = TlsParameters::builder(server.host.clone());
        if let Some(file) = ca_file {
            let read = || anyhow::Ok(Certificate::from_pem(&std::fs::read(file)?)?);
            let authority = read().with_context(|| format!("cannot read certificates from {}", file.display()))?;
            tls = tls.certificate_store(CertificateStore::None).add_root_certificate(authority);
        }
        Ok(Self { server, tls: tls.build_rustls()?, from })
    }

    /// Only a refusal of the mail itself is final. Trouble with the connection or the login can be mended.
    pub(super) async fn send(&self, attempt: &Attempt) -> Result<(), Failure> {
        let mail =
            self.mail(attempt).map_err(|error| Failure::Permanent(format!("it is not a valid mail: {error}")))?;
        let Server { host, port, .. } = &self.server;
        let say = |what: String| format!("{host}:{port}: {}", self.server.redact(what));
        let silent = |deadline: Duration| Failure::Temporary(say(format!("no answer within {deadline:?}")));

        let connected = timeout(GREETING_DEADLINE, self.connect()).await.map_err(|_| silent(GREETING_DEADLINE))?;
        let mut connection = connected.map_err(|error| Failure::Temporary(say(error.to_string())))?;
        let sent = timeout(SEND_DEADLINE, connection.send(mail.envelope(), &mail.formatted())).await;
        timeout(QUIT_DEADLINE, connection.abort()).await.ok();

        let Err(error) = sent.map_err(|_| silent(SEND_DEADLINE))? else { return Ok(()) };
        let reason = say(match error.status() {
            // A spam filter's reply may quote the secret link.
            Some(code) if attempt.kind == DeliveryKind::Account => format!("refused with {code}"),
            _ => error.to_string(),
        });
        let is_final = error.is_permanent() && error.status().map(u16::from) != Some(NEEDS_LOGIN);
        Err(if is_final { Failure::Permanent(reason) } else { Failure::Temporary(reason) })
    }

    async fn connect(&self) -> Result<AsyncSmtpConnection, Error> {
        let Server { host, port, security, login } = &self.server;
        let (hello, tls) = (ClientId::Domain(self.from.email.domain().to_owned()), self.tls.clone());
        let from_the_start = (*security == Security::Tls).then(|| tls.clone());
        let mut connection =
            AsyncSmtpConnection::connect_tokio1((host.as_str(), *port), None, &hello, from_the_start, None).await?;
        if *security == Security::StartTls || *security == Security::StartTlsIfOffered && connection.can_starttls() {
            connection.starttls(tls, &hello).await?;
        }
        if let Some((user, password)) = login {
            connection.auth(DEFAULT_MECHANISMS, &Credentials::new(user.clone(), password.clone())).await?;
        }
        Ok(connection)
    }

    /// Its Message-ID and date are the same at every attempt.
    fn mail(&self, attempt: &Attempt) -> anyhow::Result<Message> {
        let message = attempt.message.clone();
        let header = |name, value: &str| HeaderValue::new(HeaderName::new_from_ascii_str(name), value.to_owned());
        let mut mail = Message::builder()
            .from(self.from.clone())
            .to(Mailbox::new(None, attempt.recipient.parse()?))
            .subject(message.subject.replace(char::is_control, " "))
            .date(UNIX_EPOCH + Duration::from_millis(attempt.created_at.0.try_into()?))
            .message_id(Some(format!("<{}@{}>", attempt.id, self.from.email.domain())))
            .raw_header(header("Auto-Submitted", "auto-generated"));
        if let Some(url) = &message.unsubscribe_url {
            mail = mail
                .raw_header(header("List-Unsubscribe", &format!("<{url}>")))
                .raw_header(header("List-Unsubscribe-Post", "List-Unsubscribe=One-Click"));
        }
        Ok(match message.html {
            Some(html) => mail.multipart(MultiPart::alternative_plain_html(message.text, html))?,
            None => mail.singlepart(SinglePart::plain(message.text))?,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_password_needs_tls_beyond_loopback_unless_the_url_says_otherwise() {
        for (url, expected) in [
            ("smtp://mail.example.com", (Security::StartTlsIfOffered, 25)),
            ("smtp://me:secret@mail.example.com", (Security::StartTls, 587)),
            ("smtp://me:secret@[::1]:2525", (Security::StartTlsIfOffered, 2525)),
            ("smtp://me:secret@mail.example.com?tls=none", (Security::None, 25)),
            ("smtps://me:secret@mail.example.com", (Security::Tls, 465)),
        ] {
            let server = Server::parse(url).unwrap();
            assert_eq!((server.security, server.port), expected, "{url}");
        }
    }

    #[test]
    fn no_error_quotes_the_password() {
        for url in [
            "me:hunter2@host",
            "smtp://me:hunter2@host?tls=maybe",
            "smtp://me:hunter2/x@host",
            "imap://me:hunter2@host",
        ] {
            let error = format!("{:#}", Server::parse(url).err().unwrap());
            assert!(error.starts_with("expected smtp://") && !error.contains("hunter2"), "{error}");
        }
        let server = Server::parse("smtp://me:hunter%32@host").unwrap();
        assert_eq!(server.redact("535 hunter2 AG1lAGh1bnRlcjI= aHVudGVyMg==".into()), "535 *** *** ***");
    }
}
