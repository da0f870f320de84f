//! What was kept aside: unreadable messages, bad samples, and samples held until their asset is moved.

use airfleet_telemetry::{BadSamples, Batch, Entry, Key, ReceivedEntry, Row, Time, limits, receive_json};
use serde::{Deserialize, Serialize};
use sqlx::{FromRow, PgConnection};
use utoipa::{IntoParams, ToSchema};

use crate::intake::{Intake, Sender};
use crate::{Actor, Error, Page, Paging, Result, Role, Store, secret};

/// Past either limit, a gateway's oldest go: held samples last, since they can still be stored.
const ROWS_PER_GATEWAY: i64 = 100_000;
const BYTES_PER_GATEWAY: i64 = 256 << 20;

#[derive(Debug, Serialize, ToSchema, FromRow)]
pub struct Rejected {
    pub id: i64,
    pub gateway: Key,
    pub asset: Option<Key>,
    pub reason: String,
    /// How many samples it holds: 0 for an unreadable message.
    pub samples: i64,
    /// They are good, and are stored if the asset is moved to this gateway.
    pub held: bool,
    pub received_at: Time,
}

#[derive(Debug, Default, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct RejectedFilter {
    pub gateway: Option<Key>,
    pub asset: Option<Key>,
}

impl Store {
    /// Newest first. It may be about any site's machine, so an actor who is limited to sites gets none.
    pub async fn rejected(&self, actor: &Actor, filter: &RejectedFilter, paging: &Paging) -> Result<Page<Rejected>> {
        let items = sqlx::query_as(
            "SELECT r.id, g.key AS gateway, asset, reason, samples, held_from IS NOT NULL AS held, received_at
             FROM rejected r JOIN gateways g ON g.id = r.gateway_id
             WHERE r.organization_id = $1 AND NOT $2 AND ($3::text IS NULL OR g.key = $3) AND ($4::text IS NULL OR asset = $4) AND r.id < $5
             ORDER BY r.id DESC LIMIT $6",
        )
        .bind(actor.organization_id)
        .bind(actor.is_limited())
        .bind(&filter.gateway)
        .bind(&filter.asset)
        .bind(paging.after()?.unwrap_or(i64::MAX))
        .bind(paging.fetch()?)
        .fetch_all(&self.pool)
        .await?;
        Ok(paging.page(items, |item: &Rejected| item.id))
    }

    pub async fn rejected_payload(&self, actor: &Actor, id: i64) -> Result<Vec<u8>> {
        actor.require(Role::Admin)?;
        sqlx::query_scalar("SELECT payload FROM rejected WHERE organization_id = $1 AND id = $2")
            .bind(actor.organization_id)
            .bind(id)
            .fetch_optional(&self.pool)
            .await?
            .ok_or_else(|| Error::not_found("rejected item", id))
    }

    /// Brings the gateways that were heard lately back within their limits, and counts what that drops.
    pub(crate) async fn trim_rejected(&self) -> Result<()> {
        sqlx::query(
            "WITH ranked AS (
                 SELECT id, row_number() OVER kept AS place, sum(octet_length(payload)) OVER kept AS bytes FROM rejected
                 WHERE gateway_id IN (SELECT gateway_id FROM gateway_health
                                      WHERE rejected_samples > 0 AND last_seen > now() - interval '10 minutes')
                 WINDOW kept AS (PARTITION BY gateway_id ORDER BY held_from IS NULL, id DESC)),
             gone AS (DELETE FROM rejected WHERE id IN (SELECT id FROM ranked WHERE place > $1 OR bytes > $2) RETURNING gateway_id, samples)
             UPDATE gateway_health h SET dropped_rejected_samples = dropped_rejected_samples + dropped
             FROM (SELECT gateway_id, sum(greatest(samples, 1)) AS dropped FROM gone GROUP BY 1) n WHERE h.gateway_id = n.gateway_id",
        )
        .bind(ROWS_PER_GATEWAY)
        .bind(BYTES_PER_GATEWAY)
        .execute(&self.pool)
        .await?;
        Ok(())
    }
}

/// Something on its way to being kept aside.
pub(crate) struct Aside {
    gateway_id: i64,
    asset: Option<Key>,
    reason: String,
    pub samples: u64,
    held_from: Option<Time>,
    payload: Vec<u8>,
}

impl Aside {
    pub fn unreadable(sender: &Sender, reason: &str, payload: &[u8]) -> Self {
        let (reason, payload) =
            (reason.replace('\0', " "), payload[..payload.len().min(limits::MESSAGE_BYTES)].to_vec());
        Self { gateway_id: sender.id, asset: None, reason, samples: 0, held_from: None, payload }
    }

    pub fn bad(sender: &Sender, bad: &BadSamples) -> Self {
        let (asset, reason, payload) = (bad.asset.clone(), bad.reason.clone(), bad.json.clone().into_bytes());
        Self { gateway_id: sender.id, asset, reason, samples: bad.count, held_from: None, payload }
    }

    /// Well-formed samples, kept as a batch of their own.
    pub fn refused(sender: &Sender, entry: &ReceivedEntry, rows: &[Row], reason: String) -> Self {
        let samples = rows.iter().map(|row| row.to_sample(&entry.signals)).collect();
        let own = Entry {
            asset: entry.asset.clone(),
            model: entry.model.clone(),
            info: entry.info.clone(),
            samples,
            reports: Vec::new(),
        };
        let payload = Batch { id: String::new(), assets: vec![own] }.to_json();
        Self {
            gateway_id: sender.id,
            asset: Some(entry.asset.clone()),
            reason,
            samples: rows.len() as u64,
            held_from: None,
            payload,
        }
    }

    pub fn held(sender: &Sender, entry: &ReceivedEntry, rows: &[Row]) -> Self {
        let reason =
            format!("asset {} is bound to another gateway: move it to {} to store these", entry.asset, sender.key);
        Self { held_from: rows.iter().map(|row| row.time).min(), ..Self::refused(sender, entry, rows, reason) }
    }
}

/// Keeps each thing once, however often it is sent.
pub(crate) async fn keep(tx: &mut PgConnection, items: Vec<Aside>) -> Result<()> {
    if items.is_empty() {
        return Ok(());
    }
    let gateways: Vec<i64> = items.iter().map(|item| item.gateway_id).collect();
    let lock = "SELECT FROM gateway_health WHERE gateway_id = ANY($1) ORDER BY gateway_id FOR UPDATE";
    sqlx::query(lock).bind(&gateways).execute(&mut *tx).await?;
    let digest = |item: &Aside| {
        secret::hash([item.asset.as_deref().unwrap_or_default().as_bytes(), b" ", &item.payload].concat())
    };
    sqlx::query(
        "WITH kept AS (
             INSERT INTO rejected (organization_id, gateway_id, digest, asset, reason, samples, held_from, payload)
             SELECT (SELECT organization_id FROM gateways WHERE id = n.gateway_id), n.*
             FROM unnest($1::bigint[], $2::bytea[], $3::text[], $4::text[], $5::bigint[], $6::timestamptz[], $7::bytea[]) n (gateway_id)
             ON CONFLICT DO NOTHING RETURNING gateway_id, samples)
         UPDATE gateway_health h SET rejected_samples = rejected_samples + added
         FROM (SELECT gateway_id, sum(greatest(samples, 1)) AS added FROM kept GROUP BY 1) n WHERE h.gateway_id = n.gateway_id",
    )
    .bind(&gateways)
    .bind(items.iter().map(digest).collect::<Vec<_>>())
    .bind(items.iter().map(|item| item.asset.as_ref()).collect::<Vec<_>>())
    .bind(items.iter().map(|item| &*item.reason).collect::<Vec<_>>())
    .bind(items.iter().map(|item| item.samples as i64).collect::<Vec<_>>())
    .bind(items.iter().map(|item| item.held_from).collect::<Vec<_>>())
    .bind(items.iter().map(|item| &*item.payload).collect::<Vec<_>>())
    .execute(tx)
    .await?;
    Ok(())
}

/// Offers again what is held for an asset from the gateway that it has just been moved to.
pub(crate) async fn release(
    store: &Store,
    tx: &mut PgConnection,
    gateway_id: i64,
    asset_id: i64,
    key: &Key,
) -> Result<()> {
    let sender: Sender =
        sqlx::query_as("SELECT * FROM gateways WHERE id = $1").bind(gateway_id).fetch_one(&mut *tx).await?;
    let sql = "SELECT id FROM rejected WHERE organization_id = $1 AND asset = $2 AND gateway_id = $3 AND held_from IS NOT NULL ORDER BY id";
    let held: Vec<i64> =
        sqlx::query_scalar(sql).bind(sender.organization_id).bind(key).bind(gateway_id).fetch_all(&mut *tx).await?;
    for ids in held.chunks(100) {
        let (mut intake, mut aside) = (Intake::lock(tx, vec![asset_id]).await?, Vec::new());
        let payloads: Vec<Vec<u8>> = sqlx::query_scalar(
            "WITH gone AS (DELETE FROM rejected WHERE id = ANY($1) RETURNING id, samples, payload),
                  counted AS (UPDATE gateway_health SET rejected_samples = rejected_samples - (SELECT coalesce(sum(samples), 0) FROM gone)
                              WHERE gateway_id = $2)
             SELECT payload FROM gone ORDER BY id",
        )
        .bind(ids)
        .bind(gateway_id)
        .fetch_all(&mut *tx)
        .await?;
        for payload in payloads {
            match receive_json(&payload, Time::MAX) {
                Ok(batch) => {
                    batch.entries.iter().for_each(|entry| _ = intake.receive(asset_id, &sender, entry, &mut aside))
                }
                Err(error) => aside.push(Aside::unreadable(&sender, &error.to_string(), &payload)),
            }
        }
        intake.write(store, tx).await?;
        keep(tx, aside).await?;
    }
    Ok(())
}
