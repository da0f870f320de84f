//! What a controller holds besides live values: its settings and its own records.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::{CommandName, Fault, State, Time};

/// What a gateway found in a controller at one time. It sends only the parts that are new to it.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Report {
    #[serde(serialize_with = "Time::as_number")]
    pub time: Time,
    /// The commands that the gateway's config allows. This informs the server, and decides nothing.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub commands: Option<Vec<CommandName>>,
    /// All of them.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub settings: Option<Vec<Setting>>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub alarm_history: Option<AlarmHistory>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub records: Vec<Record>,
}

/// One of a controller's adjustable values.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Setting {
    /// What the maker's manual calls it, such as `P04`.
    pub key: String,
    pub name: String,
    pub value: f64,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub unit: Option<String>,
}

/// A setting that went from one value to another.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct SettingChange {
    pub key: String,
    pub name: String,
    pub old: f64,
    pub new: f64,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub unit: Option<String>,
}

impl Setting {
    pub fn changed_from(&self, old: f64) -> SettingChange {
        SettingChange { key: self.key.clone(), name: self.name.clone(), old, new: self.value, unit: self.unit.clone() }
    }
}

impl std::fmt::Display for SettingChange {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let unit = self.unit.as_ref().map(|unit| format!(" {unit}")).unwrap_or_default();
        write!(f, "{} changed from {}{unit} to {}{unit}", self.name, self.old, self.new)
    }
}

/// A list of past alarms that has no times. What is new in it shows only against the list before.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct AlarmHistory {
    /// The whole list, newest first.
    pub faults: Vec<Fault>,
    /// How long before the report the list was last seen as it was. Without it, the report before tells.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub changed_within_ms: Option<i64>,
}

crate::words! {
    /// Which of a controller's lists a record is from.
    Log {
        Faults = "faults",
        /// The sensors in the minutes before a fault.
        Sensors = "sensors",
        /// Readings that the controller took when its state changed.
        Data = "data",
        Adjustments = "adjustments",
    }
}

/// One entry of a controller's own log.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Record {
    pub log: Log,
    /// The same whenever this entry is read, and unique in its log.
    pub id: String,
    /// How long before the report it was made. A controller's clock may be wrong and still tell this.
    pub age_ms: i64,
    /// The fault was still showing when the gateway came to look.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub still_active: bool,
    #[serde(flatten)]
    pub content: RecordContent,
}

/// What a record says.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct RecordContent {
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub fault: Option<Fault>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub change: Option<SettingChange>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub state: Option<State>,
    /// By signal, as in a sample.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub values: BTreeMap<String, f64>,
}
