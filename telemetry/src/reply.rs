//! What ingest answers on a gateway's ack topic.

use serde::{Deserialize, Serialize};

use crate::Time;

/// Either answer lets the gateway forget the message.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(untagged)]
pub enum Reply {
    Ack(Ack),
    Refusal(Refusal),
}

/// The batch is committed.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Ack {
    pub id: String,
    /// Samples stored, or stored before.
    pub accepted: u64,
    /// Samples kept aside with a reason.
    pub rejected: u64,
    pub server_time: Time,
}

/// The message could not be read, and is kept aside. Sending it again would not help.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Refusal {
    /// Of the payload as it was published, in lower-case hexadecimal.
    pub sha256: String,
    pub error: String,
}
