//! Moves the samples of finished hours from chunks into blocks.

use std::collections::{BTreeSet, HashMap};

use airfleet_telemetry::{HOUR, Row, Time};
use sqlx::PgConnection;

use super::Subject;
use crate::{Result, codec, scan};

/// Bounds the memory that a backlog takes. More open chunks than this are also merged into one.
const CHUNKS_AT_ONCE: usize = 64;
const BYTES_AT_ONCE: i64 = 1 << 20;

pub(super) struct Sealed {
    /// Samples from before this are all in blocks.
    pub before: Time,
    /// The hours whose blocks gained a sample.
    pub changed: BTreeSet<Time>,
    /// The samples that stay in chunks, in time order.
    pub open: Vec<Row>,
}

pub(super) async fn seal(tx: &mut PgConnection, asset: &Subject, before: Time) -> Result<Sealed> {
    let mut sealed = Sealed { before, changed: BTreeSet::new(), open: Vec::new() };
    let (mut revision, mut reads, mut any_old) = (0, 0, false);
    while revision < asset.revision {
        let (revisions, chunks): (Vec<i64>, Vec<Vec<u8>>) = next_chunks(tx, asset, revision).await?.into_iter().unzip();
        let Some(&last) = revisions.last() else { break };
        let mut rows = scan::merge(&chunks)?;
        sealed.open.extend(rows.drain(rows.partition_point(|row| row.time < before)..));
        any_old |= !rows.is_empty();
        add_to_blocks(tx, asset.id, rows, &mut sealed.changed).await?;
        (revision, reads) = (last, reads + 1);
    }
    Row::sort_and_dedup(&mut sealed.open);
    if any_old || reads > 1 {
        sqlx::query("DELETE FROM chunks WHERE asset_id = $1 AND revision <= $2")
            .bind(asset.id)
            .bind(revision)
            .execute(&mut *tx)
            .await?;
        if let (Some(first), Some(last)) = (sealed.open.first(), sealed.open.last()) {
            sqlx::query("INSERT INTO chunks VALUES ($1, $2, $3, $4, $5)")
                .bind(asset.id)
                .bind(revision)
                .bind(first.time)
                .bind(last.time)
                .bind(codec::encode_chunk(&sealed.open))
                .execute(tx)
                .await?;
        }
    }
    Ok(sealed)
}

async fn next_chunks(tx: &mut PgConnection, asset: &Subject, after: i64) -> Result<Vec<(i64, Vec<u8>)>> {
    let sql = "SELECT revision, data FROM (
                   SELECT revision, data, sum(octet_length(data)) OVER (ORDER BY revision) - octet_length(data) AS bytes_before
                   FROM chunks WHERE asset_id = $1 AND revision > $2 AND revision <= $3 ORDER BY revision LIMIT $4) c
               WHERE bytes_before < $5 ORDER BY revision";
    let query = sqlx::query_as(sql)
        .bind(asset.id)
        .bind(after)
        .bind(asset.revision)
        .bind(CHUNKS_AT_ONCE as i64)
        .bind(BYTES_AT_ONCE);
    Ok(query.fetch_all(tx).await?)
}

async fn add_to_blocks(
    tx: &mut PgConnection,
    asset_id: i64,
    rows: Vec<Row>,
    changed: &mut BTreeSet<Time>,
) -> Result<()> {
    let mut hours: Vec<Time> = rows.iter().map(|row| row.time.floor(HOUR)).collect();
    hours.dedup();
    let mut rows = rows.into_iter().peekable();
    for hours in hours.chunks(500) {
        let sql = "SELECT hour, data FROM blocks WHERE asset_id = $1 AND hour = ANY($2)";
        let old: HashMap<Time, Vec<u8>> =
            sqlx::query_as(sql).bind(asset_id).bind(hours).fetch_all(&mut *tx).await?.into_iter().collect();
        let (mut grown, mut blocks) = (Vec::new(), Vec::new());
        for &hour in hours {
            let mut block = old.get(&hour).map_or(Ok(Vec::new()), |data| codec::decode(data))?;
            let stored = block.len();
            block.extend(std::iter::from_fn(|| rows.next_if(|row| row.time < hour + HOUR)));
            Row::sort_and_dedup(&mut block);
            if block.len() > stored {
                grown.push(hour);
                blocks.push(codec::encode_block(&block));
            }
        }
        let sql = "INSERT INTO blocks SELECT $1, * FROM unnest($2::timestamptz[], $3::bytea[])
                   ON CONFLICT (asset_id, hour) DO UPDATE SET data = excluded.data";
        sqlx::query(sql).bind(asset_id).bind(&grown).bind(blocks).execute(&mut *tx).await?;
        changed.extend(grown);
    }
    Ok(())
}
