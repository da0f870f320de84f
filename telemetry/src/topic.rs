//! MQTT topics: `airfleet/v1/<gateway>/<channel>`.

use std::fmt;

use crate::Key;

const PREFIX: &str = "airfleet/v1";

crate::words! {
    /// The last level of a topic.
    Channel {
        Telemetry = "telemetry",
        Ack = "ack",
        Status = "status",
        Command = "command",
        CommandResult = "command-result",
    }
}

impl Channel {
    /// Whether gateways publish here. They subscribe to the other channels.
    pub fn is_from_gateway(self) -> bool {
        matches!(self, Self::Telemetry | Self::Status | Self::CommandResult)
    }

    /// The filter for this channel of every gateway.
    pub fn filter(self) -> String {
        format!("{PREFIX}/+/{self}")
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Topic {
    pub gateway: Key,
    pub channel: Channel,
}

impl Topic {
    pub fn new(gateway: &Key, channel: Channel) -> Self {
        Self { gateway: gateway.clone(), channel }
    }

    pub fn parse(topic: &str) -> Option<Self> {
        let (gateway, channel) = topic.strip_prefix(PREFIX)?.strip_prefix('/')?.split_once('/')?;
        Some(Self { gateway: gateway.parse().ok()?, channel: channel.parse().ok()? })
    }
}

impl fmt::Display for Topic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{PREFIX}/{}/{}", self.gateway, self.channel)
    }
}
