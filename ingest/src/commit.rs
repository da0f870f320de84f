//! Commits a group, and only then answers its gateways.

use std::time::{Duration, Instant};

use airfleet_store::intake::{Arrival, Content, Receipt};
use airfleet_store::{Result, Store, now};
use airfleet_telemetry::{Ack, Channel, Refusal, Reply, Topic};
use metrics::{counter, histogram};
use sha2::{Digest, Sha256};
use tokio::time::{sleep, timeout};
use tokio_util::sync::CancellationToken;

use crate::link::Link;
use crate::validate::{Group, unreadable};

const RETRY_PAUSE: Duration = Duration::from_millis(500);
/// A database that has gone silent gives no error, so the attempt is given up and made on another connection.
const ATTEMPT_DEADLINE: Duration = Duration::from_secs(30);

pub(crate) async fn commit(store: &Store, link: &Link, group: Group, stop: &CancellationToken) {
    let Group { mut arrivals, payloads, statuses } = group;
    let receipts = match persist(store, &arrivals, stop).await {
        Ok(receipts) => receipts,
        Err(_) => one_by_one(store, &mut arrivals, &payloads, stop).await,
    };
    for ((arrival, payload), receipt) in arrivals.iter().zip(&payloads).zip(receipts) {
        let Some(receipt) = receipt else {
            counter!("airfleet_ingest_messages_total", "outcome" => "unanswered").increment(1);
            continue;
        };
        let reply = serde_json::to_vec(&reply(arrival, payload, receipt)).expect("a reply is plain data");
        link.publish(Topic::new(&arrival.gateway, Channel::Ack).to_string(), reply).await;
    }
    if !statuses.is_empty()
        && let Ok(Err(error)) = timeout(ATTEMPT_DEADLINE, store.record_statuses(&statuses)).await
    {
        tracing::warn!("gateways' status could not be stored: {error}");
    }
}

/// Tries for as long as the failure is temporary. If stopped meanwhile, it gives no receipts.
async fn persist(store: &Store, arrivals: &[Arrival], stop: &CancellationToken) -> Result<Vec<Option<Receipt>>> {
    while !arrivals.is_empty() {
        let started = Instant::now();
        if store.is_available() {
            match timeout(ATTEMPT_DEADLINE, store.commit(arrivals)).await {
                Ok(Err(error)) if error.is_temporary() => {
                    tracing::debug!("a commit failed and will be tried again: {error}")
                }
                Err(_) => tracing::warn!("a commit took over {ATTEMPT_DEADLINE:?} and will be tried again"),
                Ok(outcome) => {
                    histogram!("airfleet_ingest_commit_seconds").record(started.elapsed());
                    return outcome;
                }
            }
        }
        if stop.run_until_cancelled(sleep(RETRY_PAUSE)).await.is_none() {
            break;
        }
    }
    Ok(vec![None; arrivals.len()])
}

/// Finds the message that the database refuses, and keeps it aside so that it blocks no other.
async fn one_by_one(
    store: &Store,
    arrivals: &mut [Arrival],
    payloads: &[bytes::Bytes],
    stop: &CancellationToken,
) -> Vec<Option<Receipt>> {
    let mut receipts = Vec::new();
    for (arrival, payload) in arrivals.iter_mut().zip(payloads) {
        let mut outcome = persist(store, std::slice::from_ref(arrival), stop).await;
        if let Some(error) = outcome.as_ref().err().filter(|error| error.is_about_the_data()) {
            arrival.content = unreadable(error.to_string(), payload);
            outcome = persist(store, std::slice::from_ref(arrival), stop).await;
        }
        // Any other failure is the server's own. With no answer, the gateway keeps the batch until it is mended.
        let outcome =
            outcome.inspect_err(|error| tracing::error!("a batch from {} was not stored: {error}", arrival.gateway));
        receipts.push(outcome.ok().and_then(|mut receipts| receipts.pop().flatten()));
    }
    receipts
}

fn reply(arrival: &Arrival, payload: &[u8], Receipt { accepted, rejected }: Receipt) -> Reply {
    match &arrival.content {
        Content::Batch(batch) => {
            counter!("airfleet_ingest_messages_total", "outcome" => "acknowledged").increment(1);
            counter!("airfleet_ingest_samples_total", "outcome" => "accepted").increment(accepted);
            counter!("airfleet_ingest_samples_total", "outcome" => "rejected").increment(rejected);
            Reply::Ack(Ack { id: batch.id.clone(), accepted, rejected, server_time: now() })
        }
        Content::Unreadable { reason, .. } => {
            counter!("airfleet_ingest_messages_total", "outcome" => "unreadable").increment(1);
            Reply::Refusal(Refusal { sha256: hex::encode(Sha256::digest(payload)), error: reason.clone() })
        }
    }
}
