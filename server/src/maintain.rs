//! Commands that do one thing to the database and end. Each works beside a running server.

use std::fs::{self, File};
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;
use std::process::Command;

use airfleet_store::tokens::NewToken;
use airfleet_store::{Options, Role, Store};
use airfleet_telemetry::Key;
use anyhow::{Context, ensure};
use indicatif::{ProgressBar, ProgressStyle};

use crate::database::Database;
use crate::postgres::program;
use crate::settings::DatabaseSettings;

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

pub async fn create_token(
    settings: &DatabaseSettings,
    org: &Key,
    role: Role,
    name: Option<String>,
    sites: Option<Vec<Key>>,
) -> anyhow::Result<()> {
    let new = NewToken { name: name.unwrap_or(format!("{role} token")), role, sites };
    let secret =
        with_store(settings, async |store| Ok(store.create_token(&store.operator(org).await?, &new).await?)).await?;
    println!("{}", secret.token);
    Ok(())
}

pub async fn create_sql_user(settings: &DatabaseSettings, org: &Key, name: &str) -> anyhow::Result<()> {
    let create = async |store: &Store| Ok(store.create_sql_user(&store.operator(org).await?, name).await?);
    println!("{}", with_store(settings, create).await?);
    Ok(())
}

pub async fn rebuild(settings: &DatabaseSettings) -> anyhow::Result<()> {
    with_store(settings, async |store| {
        let assets = store.all_assets().await?;
        let bar = ProgressBar::new(assets.len() as u64)
            .with_style(ProgressStyle::with_template("{wide_bar} {pos}/{len} assets, {eta} left")?);
        let mut failed = 0;
        for &asset in &assets {
            match store.rebuild(asset).await {
                Err(error) if !error.is_temporary() => {
                    bar.suspend(|| eprintln!("the asset with id {asset} is left as it was: {error}"));
                    failed += 1;
                }
                done => done?,
            }
            bar.inc(1);
        }
        bar.finish_and_clear();
        println!("Rebuilt {} of {} assets.", assets.len() - failed, assets.len());
        ensure!(failed == 0, "{failed} could not be rebuilt");
        Ok(())
    })
    .await
}

pub async fn distribute(settings: &DatabaseSettings) -> anyhow::Result<()> {
    match &with_store(settings, async |store| Ok(store.distribute().await?)).await?[..] {
        [] => println!("The large tables were distributed already."),
        tables => println!("Distributed {}.", tables.join(", ")),
    }
    Ok(())
}

/// The file gets its name only once it is whole.
pub async fn backup(settings: &DatabaseSettings, file: &Path) -> anyhow::Result<()> {
    let (database, unfinished) = (Database::start(settings)?, file.with_added_extension("part"));
    ensure!(!Store::is_empty(&database.url).await?, "the database is empty: check DATABASE_URL or AIRFLEET_DATA_DIR");
    let output = File::options().write(true).create(true).truncate(true).mode(0o600).open(&unfinished);
    let output = output.with_context(|| format!("cannot write {}", unfinished.display()))?;
    let dumped = run(client("pg_dump", &database)?.arg("--format=custom").stdout(output.try_clone()?));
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
    run(client("pg_restore", &database)?.args(["--single-transaction", "--no-owner", "--no-privileges"]).stdin(input))
}

/// The password goes in the environment, where other users cannot see it.
fn client(name: &str, database: &Database) -> anyhow::Result<Command> {
    let mut url = url::Url::parse(&database.url).context("DATABASE_URL is not a URL")?;
    let mut command = Command::new(program(name, None)?);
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
