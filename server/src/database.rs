//! The database that the settings name, or else the private one.

use airfleet_store::{Options, Store};

use crate::postgres::PrivatePostgres;
use crate::settings::DatabaseSettings;

/// While this lives, the database is there to connect to.
pub struct Database {
    pub url: String,
    pub private: Option<PrivatePostgres>,
    connections: u32,
}

impl Database {
    pub fn start(settings: &DatabaseSettings) -> anyhow::Result<Self> {
        let connections = settings.database_connections;
        if let Some(url) = settings.database_url.clone().filter(|url| !url.is_empty()) {
            return Ok(Self { url, private: None, connections });
        }
        let private = PrivatePostgres::start(&settings.data_dir()?)?;
        Ok(Self { url: private.url(), private: Some(private), connections })
    }

    /// Connects and migrates.
    pub async fn open(&self, options: Options) -> airfleet_store::Result<Store> {
        Store::open(&self.url, Options { connections: self.connections, ..options }).await
    }
}

/// Runs `work` on the database, which is migrated first.
pub async fn with_store<T>(
    settings: &DatabaseSettings,
    work: impl AsyncFnOnce(&Store) -> anyhow::Result<T>,
) -> anyhow::Result<T> {
    let database = Database::start(settings)?;
    let store = database.open(Options::default()).await?;
    let outcome = work(&store).await;
    store.close().await;
    outcome
}
