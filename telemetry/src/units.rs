//! The units that devices and files use, and how each turns into the metric unit that a signal's name ends in.

/// `metric value = value × factor + offset`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Unit {
    pub name: &'static str,
    /// The ending of the signals that it can feed, such as `_bar`.
    pub ending: &'static str,
    pub factor: f64,
    pub offset: f64,
}

impl Unit {
    pub fn all() -> impl Iterator<Item = &'static Self> {
        UNITS.iter()
    }

    /// The units that can feed a signal.
    pub fn fitting(signal: &str) -> impl Iterator<Item = &'static Self> {
        Self::all().filter(|unit| signal.ends_with(unit.ending))
    }

    pub fn to_metric(&self, value: f64) -> f64 {
        value * self.factor + self.offset
    }
}

const fn unit(name: &'static str, ending: &'static str, factor: f64, offset: f64) -> Unit {
    Unit { name, ending, factor, offset }
}

const CUBIC_FOOT_M3: f64 = 0.028_316_846_592;

const UNITS: &[Unit] = &[
    unit("bar", "_bar", 1.0, 0.0),
    unit("cbar", "_bar", 0.01, 0.0),
    unit("mbar", "_bar", 0.001, 0.0),
    unit("Pa", "_bar", 1e-5, 0.0),
    unit("kPa", "_bar", 0.01, 0.0),
    unit("MPa", "_bar", 10.0, 0.0),
    unit("psi", "_bar", 0.068_947_572_932, 0.0),
    unit("C", "_c", 1.0, 0.0),
    unit("F", "_c", 5.0 / 9.0, -160.0 / 9.0),
    unit("K", "_c", 1.0, -273.15),
    unit("h", "_hours", 1.0, 0.0),
    unit("min", "_hours", 1.0 / 60.0, 0.0),
    unit("s", "_hours", 1.0 / 3600.0, 0.0),
    unit("kW", "_kw", 1.0, 0.0),
    unit("W", "_kw", 0.001, 0.0),
    unit("hp", "_kw", 0.745_699_872, 0.0),
    unit("kWh", "_kwh", 1.0, 0.0),
    unit("Wh", "_kwh", 0.001, 0.0),
    unit("MWh", "_kwh", 1000.0, 0.0),
    unit("m3/min", "_m3_min", 1.0, 0.0),
    unit("m3/h", "_m3_min", 1.0 / 60.0, 0.0),
    unit("L/s", "_m3_min", 0.06, 0.0),
    unit("L/min", "_m3_min", 0.001, 0.0),
    unit("cfm", "_m3_min", CUBIC_FOOT_M3, 0.0),
    unit("m3", "_m3", 1.0, 0.0),
    unit("ft3", "_m3", CUBIC_FOOT_M3, 0.0),
    unit("V", "_v", 1.0, 0.0),
    unit("mV", "_v", 0.001, 0.0),
    unit("kV", "_v", 1000.0, 0.0),
    unit("A", "_a", 1.0, 0.0),
    unit("mA", "_a", 0.001, 0.0),
    unit("L", "_l", 1.0, 0.0),
    unit("L/h", "_l_h", 1.0, 0.0),
    unit("Hz", "_hz", 1.0, 0.0),
    unit("rpm", "_rpm", 1.0, 0.0),
    unit("%", "_pct", 1.0, 0.0),
];
