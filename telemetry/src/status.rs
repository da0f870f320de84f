//! What a gateway says about its own health.

use serde::{Deserialize, Serialize};

use crate::Time;

/// A message on the status topic. The last will is `{"online": false}`.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema), schema(as = GatewayStatus))]
pub struct Status {
    pub online: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub version: Option<String>,
    /// The gateway's system clock minus the server's.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub clock_offset_ms: Option<i64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub spool: Option<SpoolStatus>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub devices: Vec<DeviceStatus>,
}

/// What waits on the gateway, and what it has lost. Losses are totals that survive a restart.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(default)]
pub struct SpoolStatus {
    /// Samples not yet acknowledged.
    pub samples: u64,
    pub bytes: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub oldest: Option<Time>,
    /// Samples given up to the size limit or to a full disk.
    pub dropped_samples: u64,
    /// Samples lost with a damaged file, as far as they could be counted.
    pub damaged_samples: u64,
    /// Times that the file was found damaged.
    pub repairs: u64,
    /// Why the disk is holding less than it should, such as being full.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error: Option<String>,
}

/// One device's bus counters since the agent started.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(default)]
pub struct DeviceStatus {
    pub asset: String,
    pub polls: u64,
    pub failed_polls: u64,
    pub timeouts: u64,
    /// Replies with a wrong checksum, length or address.
    pub bad_frames: u64,
    /// Requests that the device refused.
    pub exceptions: u64,
    /// Times that the port or the connection failed.
    pub link_errors: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub last_error: Option<String>,
    /// Something in the device's settings that needs a person, such as a wrong word order.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub advice: Option<String>,
}
