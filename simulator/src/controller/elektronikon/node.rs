//! The kinds of machine that an Elektronikon runs.

use clap::ValueEnum;

use crate::machine::{Gauges, Machine, Phase};

/// What an Elektronikon controls. Each is named after the agent's `machine`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Node {
    FixedSpeed,
    Vsd,
    /// A ZH turbo compressor.
    Turbo,
    /// An FD refrigerant dryer.
    DryerFd,
    /// A BD blower dryer, with the AIF table of states.
    DryerBdAif,
    /// A BD blower dryer, with the AII table of states.
    DryerBdAii,
    /// A CD desiccant dryer.
    DryerCd,
    Es6,
    Es8,
    Es130,
}

/// An analogue input, and what is wired to it.
pub struct Input {
    pub signal: &'static str,
    /// How many counts make one of the signal's unit.
    pub per_unit: f64,
    pub value: fn(&Gauges) -> f64,
}

const OUTLET: Input = Input { signal: "outlet_pressure_bar", per_unit: 1e3, value: |gauges| gauges.outlet_bar };
const DISCHARGE: Input =
    Input { signal: "discharge_temperature_c", per_unit: 10.0, value: |gauges| gauges.discharge_c };
const SEPARATOR: Input =
    Input { signal: "separator_drop_bar", per_unit: 1e3, value: |gauges| gauges.separator_drop_bar };
const CURRENT: Input = Input { signal: "motor_current_a", per_unit: 10.0, value: |gauges| gauges.current_a };
const CHILLED_DEW_POINT: Input = Input { signal: "dew_point_c", per_unit: 10.0, value: dew_point_rise };
const DESICCANT_DEW_POINT: Input = Input { value: |gauges| dew_point_rise(gauges) - 44.0, ..CHILLED_DEW_POINT };

/// How far load and warm air lift a dryer's dew point.
fn dew_point_rise(gauges: &Gauges) -> f64 {
    0.02 * gauges.load_pct + 0.1 * gauges.ambient_c
}

impl Node {
    pub(super) fn is_compressor(self) -> bool {
        matches!(self, Self::FixedSpeed | Self::Vsd | Self::Turbo)
    }

    pub(super) fn is_central(self) -> bool {
        matches!(self, Self::Es6 | Self::Es8 | Self::Es130)
    }

    pub(crate) fn mishaps(self) -> &'static [&'static str] {
        if self.is_compressor() { &["AI1.1", "AI2.1", "DI2.3"] } else { &[] }
    }

    /// The agent's `machine` and `inputs`.
    pub(crate) fn config(self) -> String {
        let machine = self.to_possible_value().map(|name| format!("machine = {:?}\n", name.get_name()));
        let inputs = (1..).zip(self.analogue_inputs());
        let inputs = inputs.map(|(number, input)| format!("inputs.{number} = {{ signal = {:?} }}\n", input.signal));
        machine.into_iter().chain(inputs).collect()
    }

    /// From input 1 on.
    pub(super) fn analogue_inputs(self) -> &'static [Input] {
        match self {
            Self::FixedSpeed | Self::Vsd => &[OUTLET, DISCHARGE, SEPARATOR],
            Self::Turbo => &[OUTLET, DISCHARGE, CURRENT],
            Self::DryerFd => &[CHILLED_DEW_POINT],
            Self::DryerBdAif | Self::DryerBdAii | Self::DryerCd => &[DESICCANT_DEW_POINT],
            Self::Es6 | Self::Es8 | Self::Es130 => &[],
        }
    }

    /// The state number, from the table for this kind.
    pub(super) fn state(self, machine: &Machine) -> u8 {
        let minute = machine.time().0.div_euclid(60_000);
        match (self, machine.phase()) {
            (Self::DryerBdAif | Self::DryerBdAii, Phase::Off) => 0,
            (Self::DryerBdAif, Phase::Tripped) => 32,
            (Self::DryerBdAii, Phase::Tripped) => 31,
            // The vessels take turns, each through its steps.
            (Self::DryerBdAif | Self::DryerBdAii, _) => 1 + (minute / 16).rem_euclid(30) as u8,
            (Self::DryerCd, Phase::Off | Phase::Tripped) => 1,
            (Self::DryerCd, _) => 2 + minute.rem_euclid(6) as u8,
            (_, Phase::Off) => 1,
            (_, Phase::Tripped) => 14,
            (Self::DryerFd, _) => 7,
            (_, Phase::Standby) => 3,
            (_, Phase::Starting) => 16,
            (_, Phase::Unloaded) if machine.is_held_unloaded() => 8,
            (_, Phase::Unloaded) => 6,
            (_, Phase::Loaded) => 7,
            (_, Phase::CoolingDown) => 9,
        }
    }
}
