//! Users' one-time links, as addresses and as mail.

use std::net::IpAddr;

use airfleet_store::users::{Link, Purpose, User};
use airfleet_store::{Actor, Result};
use airfleet_telemetry::Time;
use askama::Template;
use serde::Serialize;
use utoipa::ToSchema;

use crate::{App, link_url};

/// Lets a user choose a password. It works once, and is shown only this once.
#[derive(Serialize, ToSchema)]
pub(crate) struct PasswordLink {
    pub url: String,
    pub expires_at: Time,
}

#[derive(Template)]
#[template(path = "password_link.txt")]
struct Letter<'a> {
    user: &'a User,
    link: &'a PasswordLink,
}

impl App {
    /// An invitation, or a reset if the user has a password.
    pub(crate) async fn password_link(&self, actor: &Actor, user: &User, mail: bool) -> Result<PasswordLink> {
        let link = self.addressed(&self.store.create_link(actor, user, Purpose::Password).await?);
        if mail {
            let (subject, text) = letter(user, &link);
            self.store.queue_account_mail(actor, &user.settings.email, subject, &text).await?;
        }
        Ok(link)
    }

    /// Does nothing, and says nothing, if the address is nobody's.
    pub(crate) async fn mail_reset(&self, email: &str, client: IpAddr) -> Result<()> {
        self.store.mail_reset_link(email, client, |user, link| letter(user, &self.addressed(link))).await
    }

    /// From the settings and never from a request, whose `Host` anyone can choose.
    fn addressed(&self, link: &Link) -> PasswordLink {
        PasswordLink { url: link_url(&self.settings.public_url, &link.secret), expires_at: link.expires_at }
    }
}

/// A subject and a text.
fn letter(user: &User, link: &PasswordLink) -> (&'static str, String) {
    let subject = if user.has_password { "Reset your Airfleet password" } else { "Your invitation to Airfleet" };
    (subject, Letter { user, link }.to_string())
}
