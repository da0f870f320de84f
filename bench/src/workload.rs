//! The data that every system is given.

use std::f64::consts::TAU;
use std::fmt::Write;
use std::path::Path;
use std::sync::Arc;

use airfleet_telemetry::{DAY, HOUR, SECOND, Time};
use fastrand::Rng;

pub const STEP: i64 = 10 * SECOND;

const SIGNALS: &str = "engine_speed_rpm outlet_pressure_bar sump_pressure_bar discharge_temperature_c ambient_temperature_c \
    coolant_temperature_c oil_pressure_bar fuel_level_pct battery_voltage_v charge_voltage_v load_pct run_hours loaded_hours starts \
    coolant_level_ok output_fuel output_load output_alarm speed_command_pct service_a_remaining_hours service_b_remaining_hours \
    service_c_remaining_hours service_d_remaining_hours service_e_remaining_hours";

/// One asset's samples for some time.
pub struct Part {
    pub asset: String,
    pub signals: Arc<[String]>,
    pub samples: Vec<Sample>,
}

#[derive(Clone)]
pub struct Sample {
    pub time: Time,
    pub state: Option<&'static str>,
    pub values: Vec<f64>,
}

/// How many values there are and what they add up to, to check what is read back.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Tally {
    pub count: u64,
    /// In millionths.
    pub sum: i128,
}

impl Tally {
    pub fn add(&mut self, value: f64) {
        (self.count, self.sum) = (self.count + 1, self.sum + (value * 1e6).round() as i128);
    }

    pub fn add_part(&mut self, part: &Part) {
        part.samples.iter().flat_map(|sample| &sample.values).for_each(|value| self.add(*value));
    }
}

impl std::iter::Sum for Tally {
    fn sum<I: Iterator<Item = Self>>(parts: I) -> Self {
        parts.fold(Self::default(), |sum, part| Self { count: sum.count + part.count, sum: sum.sum + part.sum })
    }
}

pub fn asset_key(number: usize) -> String {
    format!("AC-{number:06}")
}

impl Part {
    /// As a batch, in one zstd frame.
    pub fn batch(&self, id: usize) -> Vec<u8> {
        let mut json = format!(r#"{{"id":"{id}","assets":[{{"asset":"{}","samples":["#, self.asset);
        for sample in &self.samples {
            write!(json, r#"{{"time":{},"#, sample.time.0).unwrap();
            sample.state.inspect(|state| json.extend([r#""state":""#, state, r#"","#]));
            json += r#""values":{"#;
            self.signals
                .iter()
                .zip(&sample.values)
                .for_each(|(name, value)| write!(json, r#""{name}":{value},"#).unwrap());
            json.truncate(json.trim_end_matches(',').len());
            json += "}},";
        }
        json.pop();
        let mut frame = zstd::bulk::compress((json + "]}]}").as_bytes(), 1).unwrap();
        frame.shrink_to_fit();
        frame
    }

    /// The whole of a CSV file of numbers, less its first column.
    pub fn from_csv(file: &Path, start: Time) -> Self {
        let text = std::fs::read_to_string(file).unwrap();
        let mut lines = text.lines().map(|line| line.split(',').skip(1));
        let signals = lines.next().unwrap().map(str::to_lowercase).collect();
        let sample = |(step, cells): (i64, _)| {
            let values =
                Iterator::map(cells, |cell: &str| (cell.parse::<f64>().unwrap() * 1e6).round() / 1e6).collect();
            Sample { time: start + step * STEP, state: None, values }
        };
        Self { asset: String::new(), signals, samples: (0..).zip(lines).map(sample).collect() }
    }
}

/// A diesel compressor that loads and unloads between 6.5 and 8.5 bar, with thermal lag and sensor noise.
pub struct Machine {
    number: usize,
    signals: Arc<[String]>,
    rng: Rng,
    pub time: Time,
    demand: f64,
    climate: f64,
    starts: f64,
    loaded: bool,
    pressure: f64,
    discharge: f64,
    coolant: f64,
    fuel: f64,
    run_hours: f64,
    loaded_hours: f64,
    countdowns: [f64; 5],
}

impl Machine {
    pub fn fleet(count: usize, start: Time) -> Vec<Self> {
        let signals: Arc<[String]> = SIGNALS.split_whitespace().map(String::from).collect();
        let machine = |number| {
            let mut rng = Rng::with_seed(number as u64);
            let mut between = |low: f64, high: f64| low + (high - low) * rng.f64();
            let run_hours = between(500.0, 9000.0);
            let countdowns = [250.0, 500.0, 1000.0, 1500.0, 2000.0].map(|period| between(20.0, period));
            let (demand, climate, starts) = (between(0.3, 0.8), between(5.0, 35.0), between(100.0, 3000.0).round());
            let (pressure, discharge, coolant, fuel, loaded_hours) = (7.5, 70.0, 80.0, 90.0, run_hours * 0.6);
            let (signals, time, loaded) = (signals.clone(), start, false);
            Self {
                number,
                signals,
                rng,
                time,
                demand,
                climate,
                starts,
                loaded,
                pressure,
                discharge,
                coolant,
                fuel,
                run_hours,
                loaded_hours,
                countdowns,
            }
        };
        (0..count).map(machine).collect()
    }

    /// Its next `length` of samples.
    pub fn run(&mut self, length: i64) -> Part {
        Part {
            asset: asset_key(self.number),
            signals: self.signals.clone(),
            samples: (0..length / STEP).map(|_| self.step()).collect(),
        }
    }

    /// Its next `length` of time as samples `step` apart, which have a state and nothing else.
    pub fn states_only(&mut self, length: i64, step: i64) -> Part {
        let times = (self.time.0..(self.time + length).0).step_by(step as usize).map(Time);
        let state =
            |time| Sample { time, state: self.rng.choice(["stopped", "unloaded", "loaded"]), values: Vec::new() };
        let part = Part { asset: asset_key(self.number), signals: [].into(), samples: times.map(state).collect() };
        self.time = self.time + length;
        part
    }

    fn step(&mut self) -> Sample {
        let (time, hours) = (self.time, STEP as f64 / HOUR as f64);
        let ambient = self.climate + 6.0 * (TAU * time.0 as f64 / DAY as f64).sin();
        self.time = time + STEP;
        self.demand = (self.demand + 0.01 * gauss(&mut self.rng)).clamp(0.1, 0.95);
        self.pressure += 0.35 * (f64::from(self.loaded) - self.demand);
        self.loaded = self.pressure < 6.5 || (self.loaded && self.pressure <= 8.5);
        let (loaded, load) = (self.loaded, f64::from(self.loaded));
        let either = |on_load: f64, off_load: f64| if loaded { on_load } else { off_load };
        self.discharge += 0.08 * (ambient + either(72.0, 50.0) - self.discharge);
        self.coolant += 0.03 * (either(88.0, 78.0) - self.coolant);
        self.run_hours += hours;
        self.loaded_hours += hours * load;
        self.fuel = Some(self.fuel - hours * either(7.0, 3.0)).filter(|fuel| *fuel >= 15.0).unwrap_or(95.0);
        self.countdowns = self.countdowns.map(|left| left - hours);

        // What each sensor measures, its noise, and its steps to a unit.
        let sensors = [
            (either(2200.0, 1400.0), 6.0, 1.0),
            (self.pressure, 0.03, 10.0),
            (either(self.pressure + 0.5, 2.5), 0.03, 10.0),
            (self.discharge, 0.3, 1.0),
            (ambient, 0.2, 1.0),
            (self.coolant, 0.3, 1.0),
            (either(4.2, 3.1), 0.05, 10.0),
            (self.fuel, 0.3, 1.0),
            (27.6, 0.06, 10.0),
            (28.0, 0.06, 10.0),
            (either(90.0, 20.0), 0.4, 10.0),
        ];
        let [sensors @ .., command] =
            sensors.map(|(truth, noise, steps)| ((truth + noise * gauss(&mut self.rng)) * steps).round() / steps + 0.0);
        let tenths = |hours: f64| (hours * 10.0).floor() / 10.0;
        let exact = [
            100.0 * load,
            tenths(self.run_hours),
            tenths(self.loaded_hours),
            self.starts,
            1.0,
            1.0,
            load,
            0.0,
            command,
        ];
        let values = [&sensors[..], &exact, &self.countdowns.map(tenths)].concat();
        Sample { time, state: Some(if loaded { "loaded" } else { "unloaded" }), values }
    }
}

/// Box and Muller's method.
fn gauss(rng: &mut Rng) -> f64 {
    (-2.0 * (1.0 - rng.f64()).ln()).sqrt() * (TAU * rng.f64()).cos()
}
