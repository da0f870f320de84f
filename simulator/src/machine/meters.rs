//! Lifetime meters and service countdowns.

use airfleet_telemetry::State;

use super::process::Process;
use super::{Compressor, Service};

#[derive(Debug, Clone)]
pub(crate) struct Meters {
    pub powered_hours: f64,
    pub run_hours: f64,
    pub loaded_hours: f64,
    pub starts: u32,
    pub load_cycles: u32,
    pub energy_kwh: f64,
    pub volume_m3: f64,
    pub fuel_l: f64,
    /// Running time at 0%, 5% and so on up to 100% of full flow.
    pub hours_by_output: [f64; 21],
    pub services: Vec<Service>,
}

impl Meters {
    /// The meters of a machine that has had an ordinary life so far.
    pub fn new(spec: &Compressor) -> Self {
        let hours = spec.run_hours;
        Self {
            powered_hours: 1.4 * hours,
            run_hours: hours,
            loaded_hours: 0.72 * hours,
            starts: (0.3 * hours) as u32,
            load_cycles: (6.0 * hours) as u32,
            energy_kwh: 0.79 * hours * spec.rated_kw,
            volume_m3: 0.72 * hours * 60.0 * spec.rated_m3_min(),
            fuel_l: 0.2 * hours * spec.rated_kw,
            // The weights 1 to 21 add up to 231.
            hours_by_output: std::array::from_fn(|step| hours * (step + 1) as f64 / 231.0),
            services: spec.services.clone(),
        }
    }

    pub fn count_change(&mut self, from: State, to: State) {
        self.starts += u32::from(!from.is_running() && to.is_running());
        self.load_cycles += u32::from(from != State::Loaded && to == State::Loaded);
    }

    pub fn count_time(&mut self, spec: &Compressor, process: &Process, hours: f64) {
        self.powered_hours += hours;
        let state = process.phase.state();
        if !state.is_running() {
            return;
        }
        let counted = if spec.weighted_meters { hours * coefficient(state, process.discharge_c) } else { hours };
        self.run_hours += counted;
        if state == State::Loaded {
            self.loaded_hours += counted;
        }
        for service in &mut self.services {
            service.remaining_hours -= counted;
        }
        self.energy_kwh += spec.rated_kw * process.power_share() * hours;
        self.volume_m3 += spec.rated_m3_min() * process.output * 60.0 * hours;
        self.fuel_l += process.fuel_l_h(spec) * hours;
        self.hours_by_output[((process.output * 20.0 + 0.5) as usize).min(20)] += hours;
    }

    /// The hours left on a countdown, unless it is switched off.
    pub fn remaining_hours(&self, index: usize) -> Option<f64> {
        self.services.get(index).filter(|service| service.every_hours > 0.0).map(|service| service.remaining_hours)
    }

    /// The countdowns that are switched on and at or below `hours`, by index.
    pub fn due_within(&self, hours: f64) -> impl Iterator<Item = usize> {
        (0..self.services.len()).filter(move |&index| self.remaining_hours(index).is_some_and(|left| left <= hours))
    }

    pub fn service_done(&mut self, index: usize) {
        if let Some(service) = self.services.get_mut(index) {
            service.remaining_hours = service.every_hours;
        }
    }
}

/// The DK-30's variable coefficient, from the whole degrees that it measures.
fn coefficient(state: State, discharge_c: f64) -> f64 {
    let loaded = match discharge_c.round() as i32 {
        ..90 => 1.0,
        90..95 => 1.5,
        95..=100 => 2.0,
        _ => 3.0,
    };
    if state == State::Loaded { loaded } else { loaded / 2.0 }
}
