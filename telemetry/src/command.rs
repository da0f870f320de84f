//! Commands, and the exchange that lets each run at most once and never late.
//!
//! ```text
//! server ─ offer ─▶ gateway ─ claim ─▶ server ─ grant ─▶ gateway ─ outcome ─▶ server ─ close ─▶ gateway
//! ```
//!
//! The server grants a command to one claim only. A claim is a random token that lives in the gateway's memory and is
//! used up by its grant, so no repeated message and no restart can run a command again. A grant's deadline is on the
//! gateway's own monotonic clock, counted from before the server was asked, so no wall clock takes part.

use serde::{Deserialize, Serialize};

use crate::{Key, Time};

crate::words! {
    /// All that a controller can be told to do.
    CommandName {
        ResetService = "reset_service",
        ResetAlarms = "reset_alarms",
        SetPressureBand = "set_pressure_band",
        SetPressure = "set_pressure",
        SetClock = "set_clock",
        SwitchRelay = "switch_relay",
        Start = "start",
        Stop = "stop",
        Load = "load",
        Unload = "unload",
    }
}

crate::words! {
    /// What has become of a command.
    CommandStatus {
        Pending = "pending",
        /// The controller confirmed it, and reading back shows its effect.
        Done = "done",
        /// The gateway's config or a precondition forbids it. Nothing was written.
        Refused = "refused",
        /// The controller could not be reached, turned it down, or shows that it had no effect.
        Failed = "failed",
        /// Its time ran out. Nothing was written, and nothing will be.
        Expired = "expired",
        /// It may or may not have taken effect. It will not be written again.
        Unknown = "unknown",
    }
}

/// A command's name and arguments.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(tag = "name", rename_all = "snake_case")]
pub enum Action {
    ResetService { service: Key },
    ResetAlarms,
    SetPressureBand { load_bar: f64, unload_bar: f64 },
    SetPressure { set_point_bar: f64 },
    SetClock { utc_offset_seconds: i32 },
    SwitchRelay { relay: u8, on: bool },
    Start,
    Stop,
    Load,
    Unload,
}

impl Action {
    pub fn name(&self) -> CommandName {
        match self {
            Self::ResetService { .. } => CommandName::ResetService,
            Self::ResetAlarms => CommandName::ResetAlarms,
            Self::SetPressureBand { .. } => CommandName::SetPressureBand,
            Self::SetPressure { .. } => CommandName::SetPressure,
            Self::SetClock { .. } => CommandName::SetClock,
            Self::SwitchRelay { .. } => CommandName::SwitchRelay,
            Self::Start => CommandName::Start,
            Self::Stop => CommandName::Stop,
            Self::Load => CommandName::Load,
            Self::Unload => CommandName::Unload,
        }
    }
}

/// A message on the command topic.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(tag = "step", rename_all = "snake_case")]
pub enum CommandMessage {
    /// Repeated until it is claimed or expires. It permits nothing.
    Offer {
        id: String,
        asset: Key,
        /// An [`Action`], unread so that a gateway can refuse one that is newer than itself.
        action: serde_json::Value,
    },
    /// The holder of `claim` may write until its own clock shows `until_ms`.
    Grant { id: String, claim: String, until_ms: i64, server_time: Time },
    /// The server needs to hear no more of this claim.
    Close { id: String, claim: String },
}

/// A message on the command-result topic. It is repeated until it is answered.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(tag = "step", rename_all = "snake_case")]
pub enum ResultMessage {
    /// `clock_ms` is the gateway's monotonic clock as it asks.
    Claim {
        id: String,
        claim: String,
        clock_ms: i64,
    },
    Outcome {
        id: String,
        claim: String,
        status: CommandStatus,
        detail: String,
    },
}
