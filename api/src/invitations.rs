//! Users' one-time links, as addresses and as mail.

use std::net::IpAddr;

use airfleet_store::users::{Purpose, User};
use airfleet_store::{Actor, Result};
use airfleet_telemetry::Time;
use serde::Serialize;
use utoipa::ToSchema;

use crate::{App, link_url};

/// Lets a user choose a password. It works once, and is shown only this once.
#[derive(Serialize, ToSchema)]
pub(crate) struct PasswordLink {
    pub url: String,
    pub expires_at: Time,
}

impl App {
    /// An invitation, or a reset if the user has a password.
    pub(crate) async fn password_link(&self, actor: &Actor, user: &User, mail: bool) -> Result<PasswordLink> {
        let link = self.store.create_link(actor, user, Purpose::Password).await?;
        let _ = mail;
        Ok(PasswordLink { url: link_url(&self.settings.public_url, &link.secret), expires_at: link.expires_at })
    }

    /// Does nothing, and says nothing, if the address is nobody's.
    pub(crate) async fn mail_reset(&self, email: &str, client: IpAddr) -> Result<()> {
        self.store.reset_link(email, client).await?;
        Ok(())
    }
}
