//! `airfleet backup` and `airfleet restore`, which run PostgreSQL's own programs.

use std::fs::{self, File};
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;
use std::process::Command;

use airfleet_store::Store;
use anyhow::{Context, ensure};

use crate::database::Database;
use crate::postgres::program;
use crate::settings::DatabaseSettings;

/// The file gets its name only once it is whole.
pub async fn backup(settings: &DatabaseSettings, file: &Path) -> anyhow::Result<()> {
    let (database, unfinished) = (Database::start(settings)?, file.with_added_extension("part"));
    ensure!(!Store::is_empty(&database.url).await?, "the database is empty: check DATABASE_URL or AIRFLEET_DATA_DIR");
    let output = File::options().write(true).create(true).truncate(true).mode(0o600).open(&unfinished);
    let output = output.with_context(|| format!("cannot write {}", unfinished.display()))?;
    let dumped = run(client("pg_dump", &database).await?.arg("--format=custom").stdout(output.try_clone()?));
    dumped.inspect_err(|_| _ = fs::remove_file(&unfinished))?;
    output.sync_all()?;
    Ok(fs::rename(unfinished, file)?)
}

pub async fn restore(settings: &DatabaseSettings, file: &Path) -> anyhow::Result<()> {
    let input = File::open(file).with_context(|| format!("cannot read {}", file.display()))?;
    let database = Database::start(settings)?;
    ensure!(
        Store::is_empty(&database.url).await?,
        "the database already holds Airfleet's tables: restore into a new one, or a new data folder"
    );
    run(client("pg_restore", &database)
        .await?
        .args(["--single-transaction", "--no-owner", "--no-privileges"])
        .stdin(input))
}

/// The password goes in the environment, where other users cannot see it.
async fn client(name: &str, database: &Database) -> anyhow::Result<Command> {
    let mut url = url::Url::parse(&database.url).context("DATABASE_URL is not a URL")?;
    // A newer one writes statements that an older server does not know.
    let version = Store::postgres_version(&database.url).await?;
    let mut command = Command::new(program(name, Some(version)).or_else(|_| program(name, None))?);
    if let Some(password) = url.password() {
        command.env("PGPASSWORD", &*percent_encoding::percent_decode_str(password).decode_utf8_lossy());
    }
    url.set_password(None).ok();
    command.args(["--no-password", "--dbname", url.as_str()]);
    Ok(command)
}

fn run(command: &mut Command) -> anyhow::Result<()> {
    ensure!(command.status()?.success(), "{} failed", command.get_program().display());
    Ok(())
}
