//! The physics: pressure, heat and fuel, and what sensors make of them.

use airfleet_telemetry::{State, Time};

use super::surroundings::Conditions;
use super::{Compressor, Drive};

/// The least share of full flow that a variable-speed drive can hold.
const MINIMUM_OUTPUT: f64 = 0.2;

/// Where a machine is in its cycle.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Phase {
    /// At rest, and will not start by itself.
    Off,
    /// At rest until the pressure falls.
    Standby,
    Starting,
    Unloaded,
    Loaded,
    /// Running unloaded on its way to [`Phase::Off`].
    CoolingDown,
    /// Stopped by a shutdown fault.
    Tripped,
}

impl Phase {
    pub fn state(self) -> State {
        match self {
            Self::Off | Self::Standby | Self::Tripped => State::Stopped,
            Self::Starting | Self::Unloaded | Self::CoolingDown => State::Unloaded,
            Self::Loaded => State::Loaded,
        }
    }
}

/// The physical state of a machine at one moment.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Process {
    pub time: Time,
    pub phase: Phase,
    pub conditions: Conditions,
    pub outlet_bar: f64,
    pub sump_bar: f64,
    pub discharge_c: f64,
    pub coolant_c: f64,
    /// The share of full flow that it delivers.
    pub output: f64,
    pub fuel_pct: f64,
    /// Sensor noise, from -1 to 1.
    pub noise: f64,
}

/// What the sensors read. Each controller shows those that it has.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Gauges {
    pub outlet_bar: f64,
    pub sump_bar: f64,
    pub separator_drop_bar: f64,
    pub discharge_c: f64,
    pub speed_rpm: f64,
    pub load_pct: f64,
    pub coolant_c: f64,
    pub oil_bar: f64,
    pub fuel_pct: f64,
    pub battery_v: f64,
    pub charge_v: f64,
    pub flow_m3_min: f64,
    pub power_kw: f64,
    pub current_a: f64,
    pub fuel_l_h: f64,
    pub ambient_c: f64,
    pub humidity_pct: f64,
}

impl Process {
    /// Warm, and just loaded.
    pub fn new(spec: &Compressor, time: Time) -> Self {
        Self {
            time,
            phase: Phase::Loaded,
            conditions: spec.surroundings.at(time, spec.surroundings.offset(time)),
            outlet_bar: spec.load_bar,
            sump_bar: spec.load_bar + 0.3,
            discharge_c: spec.discharge_c,
            coolant_c: 85.0,
            output: 1.0,
            fuel_pct: 80.0,
            noise: 0.0,
        }
    }

    /// Moves on by `seconds`, while the network draws `demand` at the load pressure.
    pub fn step(&mut self, spec: &Compressor, demand: f64, fouling_c: f64, seconds: f64) {
        // Tools and leaks are orifices: they pass less as the pressure falls.
        let drawn = demand * self.outlet_bar / spec.load_bar.max(1.0);
        self.output = match (self.phase, spec.drive) {
            (Phase::Loaded, Drive::VariableSpeed) => {
                (drawn + 0.8 * (spec.set_point_bar - self.outlet_bar)).clamp(MINIMUM_OUTPUT, 1.0)
            }
            (Phase::Loaded, _) => 1.0,
            _ => 0.0,
        };
        self.outlet_bar =
            (self.outlet_bar + (self.output - drawn) * seconds / spec.receiver_s_per_bar.max(seconds)).max(0.0);

        let ambient_c = self.conditions.temperature_c;
        let full_load_c = spec.discharge_c + fouling_c + 0.4 * (ambient_c - 20.0);
        let (sump_bar, discharge_c, coolant_c, lag_s) = match self.phase.state() {
            State::Loaded => {
                (self.outlet_bar + self.separator_drop_bar(), full_load_c - 6.0 * (1.0 - self.output), 88.0, 90.0)
            }
            State::Unloaded => (self.outlet_bar.min(2.2), full_load_c - 10.0, 80.0, 150.0),
            State::Stopped => (0.0, ambient_c, ambient_c, 2400.0),
        };
        let sump_lag_s = if self.phase == Phase::Loaded { 0.0 } else { 12.0 };
        follow(&mut self.sump_bar, sump_bar, sump_lag_s, seconds);
        follow(&mut self.discharge_c, discharge_c, lag_s, seconds);
        follow(&mut self.coolant_c, coolant_c, 2.0 * lag_s, seconds);

        self.fuel_pct -= 100.0 * self.fuel_l_h(spec) * seconds / (3600.0 * spec.tank_l());
        if self.fuel_pct < 18.0 {
            self.fuel_pct = 97.0;
        }
    }

    /// The share of rated power that it takes.
    pub fn power_share(&self) -> f64 {
        match self.phase.state() {
            State::Loaded => 0.08 + 0.92 * self.output,
            State::Unloaded => 0.25,
            State::Stopped => 0.0,
        }
    }

    pub fn fuel_l_h(&self, spec: &Compressor) -> f64 {
        spec.loaded_fuel_l_h() * self.power_share()
    }

    fn separator_drop_bar(&self) -> f64 {
        0.3 * self.output
    }

    pub fn gauges(&self, spec: &Compressor) -> Gauges {
        let running = self.phase.state().is_running();
        let while_running = |value: f64| if running { value } else { 0.0 };
        let speed_rpm = match spec.drive {
            Drive::Diesel => 1400.0 + 750.0 * self.output + 12.0 * self.noise,
            Drive::FixedSpeed => 2992.0 - 22.0 * self.output + 2.0 * self.noise,
            Drive::VariableSpeed => 3600.0 * self.output.max(MINIMUM_OUTPUT),
        };
        let power_kw = spec.rated_kw * self.power_share() * (1.0 + 0.01 * self.noise);
        Gauges {
            outlet_bar: (self.outlet_bar + 0.01 * self.noise).max(0.0),
            sump_bar: self.sump_bar,
            separator_drop_bar: self.separator_drop_bar(),
            discharge_c: self.discharge_c + 0.2 * self.noise,
            speed_rpm: while_running(speed_rpm),
            load_pct: 100.0 * self.output,
            coolant_c: self.coolant_c,
            oil_bar: while_running(3.1 + 1.1 * self.output + 0.06 * self.noise),
            fuel_pct: self.fuel_pct,
            battery_v: if running { 27.6 + 0.08 * self.noise } else { 25.2 },
            charge_v: while_running(28.1 + 0.08 * self.noise),
            flow_m3_min: spec.rated_m3_min() * self.output,
            power_kw,
            // Three phases at 400 V, with a power factor of 0.88.
            current_a: power_kw / 0.61,
            fuel_l_h: self.fuel_l_h(spec),
            ambient_c: self.conditions.temperature_c + 0.03 * self.noise,
            humidity_pct: self.conditions.humidity_pct - 0.1 * self.noise,
        }
    }
}

/// A first-order lag, in the form that is stable for any step.
fn follow(value: &mut f64, target: f64, lag_s: f64, seconds: f64) {
    *value += (target - *value) * seconds / (lag_s + seconds);
    // Ends the decay before it reaches subnormal numbers, on which arithmetic is many times slower.
    if (target - *value).abs() < 1e-6 {
        *value = target;
    }
}
