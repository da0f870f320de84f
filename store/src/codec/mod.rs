//! The stored form of samples, for chunks and blocks alike.
//!
//! ```text
//! version (1)  packing (0 none, 1 zstd)  CRC-32 of all else (4, little-endian)  body
//! ```
//! The body is columns of varints: times, flags, faults, then each signal. Whatever is encoded decodes to the same
//! rows, and damaged bytes give an error.

mod columns;
mod stats;
#[cfg(test)]
mod tests;
mod varint;

use airfleet_telemetry::Row;

pub use self::stats::{Stats, decode_stats, encode_stats};

const VERSION: u8 = 1;
const PLAIN: u8 = 0;
const ZSTD: u8 = 1;

/// Stored samples that cannot be read.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum Damaged {
    #[error("their checksum does not match")]
    Checksum,
    #[error("they are in format {0}, which a later release wrote")]
    Version(u8),
    #[error("their content is malformed")]
    Malformed,
    #[error("the checkpoint that stands for the expired ones is missing or malformed")]
    Checkpoint,
}

/// For samples that will soon be sealed: quick to write.
pub fn encode_chunk(rows: &[Row]) -> Vec<u8> {
    let body = columns::write(rows);
    frame(&body, (body.len() > 1024).then_some(1))
}

/// For samples that stay: small.
pub fn encode_block(rows: &[Row]) -> Vec<u8> {
    frame(&columns::write(rows), Some(6))
}

fn frame(body: &[u8], level: Option<i32>) -> Vec<u8> {
    let packed =
        level.and_then(|level| zstd::bulk::compress(body, level).ok()).filter(|packed| packed.len() < body.len());
    let (head, body) = packed.as_deref().map_or(([VERSION, PLAIN], body), |packed| ([VERSION, ZSTD], packed));
    [&head[..], &checksum(head, body), body].concat()
}

fn checksum(head: [u8; 2], body: &[u8]) -> [u8; 4] {
    let mut hasher = crc32fast::Hasher::new();
    hasher.update(&head);
    hasher.update(body);
    hasher.finalize().to_le_bytes()
}

pub fn decode(data: &[u8]) -> Result<Vec<Row>, Damaged> {
    let (&[version, packing, ref sum @ ..], body) = data.split_first_chunk::<6>().ok_or(Damaged::Malformed)?;
    if *sum != checksum([version, packing], body) {
        return Err(Damaged::Checksum);
    }
    match (version, packing) {
        (VERSION, PLAIN) => columns::read(body),
        (VERSION, ZSTD) => zstd::decode_all(body).ok().and_then(|body| columns::read(&body)),
        _ => return Err(Damaged::Version(version)),
    }
    .ok_or(Damaged::Malformed)
}
