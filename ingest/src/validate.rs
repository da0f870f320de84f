//! Turns waiting messages into a group for one commit.

use std::sync::Arc;

use airfleet_store::intake::{Arrival, Content};
use airfleet_store::now;
use airfleet_telemetry::{Channel, Key, Status, limits, receive};
use bytes::Bytes;
use tokio::sync::mpsc;
use tokio_util::sync::CancellationToken;

use crate::inbox::Inbox;

/// A group closes at either of these, which bounds its memory and the wait for its acks. Larger ones would leave
/// nothing to validate while they are committed.
const GROUP_MESSAGES: usize = 500;
const GROUP_BYTES: usize = 3 << 20;
const STATUS_BYTES: usize = 256 << 10;

#[derive(Default)]
pub(crate) struct Group {
    pub arrivals: Vec<Arrival>,
    /// As each arrival was published.
    pub payloads: Vec<Bytes>,
    pub statuses: Vec<(Key, Status)>,
}

/// Takes no message until there is room for its group, so groups grow with the load.
pub(crate) async fn run(inbox: Arc<Inbox>, groups: mpsc::Sender<Group>, stop: CancellationToken) {
    while let Ok(room) = groups.reserve().await {
        if stop.run_until_cancelled(inbox.wait()).await.is_none() && inbox.is_empty() {
            return;
        }
        let inbox = inbox.clone();
        match tokio::task::spawn_blocking(move || gather(&inbox)).await {
            Ok(group) => room.send(group),
            Err(error) => tracing::error!("messages could not be validated: {error}"),
        }
    }
}

fn gather(inbox: &Inbox) -> Group {
    let (mut group, mut bytes) = (Group::default(), 0);
    for _ in 0..GROUP_MESSAGES {
        let Some((topic, payload)) = inbox.pop() else { break };
        if topic.channel == Channel::Status {
            group.statuses.extend(status(&payload).map(|status| (topic.gateway, status)));
            continue;
        }
        let content =
            receive(&payload, now()).map_or_else(|error| unreadable(error.to_string(), &payload), Content::Batch);
        bytes += payload.len() + memory(&content);
        group.arrivals.push(Arrival { gateway: topic.gateway, content });
        group.payloads.push(payload);
        if bytes > GROUP_BYTES {
            break;
        }
    }
    group
}

pub(crate) fn unreadable(reason: String, payload: &[u8]) -> Content {
    Content::Unreadable { reason, payload: payload[..payload.len().min(limits::MESSAGE_BYTES)].to_vec() }
}

/// Roughly, in bytes. Even a message that is refused may have been costly to decompress.
fn memory(content: &Content) -> usize {
    let Content::Batch(batch) = content else { return GROUP_BYTES / 8 };
    let rows = batch.entries.iter().flat_map(|entry| &entry.rows);
    let faults = rows.clone().flat_map(|row| row.faults.as_deref().unwrap_or_default());
    rows.map(|row| size_of_val(row) + size_of_val(&*row.values)).sum::<usize>()
        + faults.map(|fault| size_of_val(fault) + fault.text.len()).sum::<usize>()
        + batch.entries.iter().map(size_of_val).sum::<usize>()
        + batch.reports.iter().map(|(_, report)| 8192 + 1024 * report.records.len()).sum::<usize>()
        + batch.bad.iter().map(|bad| bad.json.len()).sum::<usize>()
}

/// A status is only advice, so one that cannot be read is dropped. Postgres cannot hold a NUL.
fn status(payload: &[u8]) -> Option<Status> {
    let text = std::str::from_utf8(payload).ok().filter(|text| text.len() <= STATUS_BYTES)?;
    serde_json::from_str(&text.replace("\\u0000", " ")).ok()
}
