//! What a site's findings need to know of each machine.

use airfleet_telemetry::{Key, Time};
use serde::{Deserialize, Serialize};

use super::leak::AfterHours;
use super::uneven_wear::Wear;
use super::{Machine, Settings, Site};

/// Small enough to store with a machine's findings, so that a site's need no usage read again.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Summary {
    pub(super) asset: Key,
    pub(super) settings: Settings,
    pub(super) after_hours: AfterHours,
    pub(super) wear: Option<Wear>,
}

impl Summary {
    pub fn new(asset: Key, machine: &Machine, site: &Site, as_of: Time) -> Self {
        Self {
            asset,
            settings: *machine.settings,
            after_hours: AfterHours::of(machine, site, as_of),
            wear: Wear::of(machine, as_of),
        }
    }
}
