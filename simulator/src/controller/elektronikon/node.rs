//! The kinds of machine that an Elektronikon runs.

use crate::machine::{Machine, Phase};

/// What an Elektronikon controls.
#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Node {
    FixedSpeed,
    Vsd,
    /// A ZH turbo compressor.
    Turbo,
    /// An FD refrigerant dryer.
    FdDryer,
    /// A BD blower dryer, with the AII table of states.
    BdDryer,
    /// A CD desiccant dryer.
    CdDryer,
    Es6,
    Es8,
    Es130,
}

impl Node {
    pub(super) fn is_compressor(self) -> bool {
        matches!(self, Self::FixedSpeed | Self::Vsd | Self::Turbo)
    }

    pub(super) fn is_central(self) -> bool {
        matches!(self, Self::Es6 | Self::Es8 | Self::Es130)
    }

    pub(crate) fn mishaps(self) -> &'static [&'static str] {
        if self.is_compressor() { &["P1.1", "P2.1", "P201.3"] } else { &[] }
    }

    pub(crate) fn settings(self) -> String {
        String::new()
    }

    /// The state number, from the table for this kind.
    pub(super) fn state(self, machine: &Machine) -> u8 {
        let minute = machine.time().0.div_euclid(60_000);
        match (self, machine.phase()) {
            (Self::BdDryer, Phase::Off) => 0,
            (Self::BdDryer, Phase::Tripped) => 31,
            // The vessels take turns, each through its steps.
            (Self::BdDryer, _) => 1 + (minute / 16).rem_euclid(30) as u8,
            (Self::CdDryer, Phase::Off | Phase::Tripped) => 1,
            (Self::CdDryer, _) => 2 + minute.rem_euclid(6) as u8,
            (_, Phase::Off) => 1,
            (_, Phase::Tripped) => 14,
            (Self::FdDryer, _) => 7,
            (_, Phase::Standby) => 3,
            (_, Phase::Starting) => 16,
            (_, Phase::Unloaded) if machine.is_held_unloaded() => 8,
            (_, Phase::Unloaded) => 6,
            (_, Phase::Loaded) => 7,
            (_, Phase::CoolingDown) => 9,
        }
    }
}
