//! From the units that devices use to the metric unit that a signal's name ends in.

use crate::document::choices;

/// `value = raw × factor + offset`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Scale {
    pub factor: f64,
    pub offset: f64,
}

const CUBIC_FOOT_M3: f64 = 0.028_316_846_592;

/// A unit, the ending of the signals that it can feed, and the factor and offset into that ending's unit.
const UNITS: &[(&str, &str, f64, f64)] = &[
    ("bar", "_bar", 1.0, 0.0),
    ("cbar", "_bar", 0.01, 0.0),
    ("mbar", "_bar", 0.001, 0.0),
    ("Pa", "_bar", 1e-5, 0.0),
    ("kPa", "_bar", 0.01, 0.0),
    ("MPa", "_bar", 10.0, 0.0),
    ("psi", "_bar", 0.068_947_572_932, 0.0),
    ("C", "_c", 1.0, 0.0),
    ("F", "_c", 5.0 / 9.0, -160.0 / 9.0),
    ("K", "_c", 1.0, -273.15),
    ("h", "_hours", 1.0, 0.0),
    ("min", "_hours", 1.0 / 60.0, 0.0),
    ("s", "_hours", 1.0 / 3600.0, 0.0),
    ("kW", "_kw", 1.0, 0.0),
    ("W", "_kw", 0.001, 0.0),
    ("hp", "_kw", 0.745_699_872, 0.0),
    ("kWh", "_kwh", 1.0, 0.0),
    ("Wh", "_kwh", 0.001, 0.0),
    ("MWh", "_kwh", 1000.0, 0.0),
    ("m3/min", "_m3_min", 1.0, 0.0),
    ("m3/h", "_m3_min", 1.0 / 60.0, 0.0),
    ("L/s", "_m3_min", 0.06, 0.0),
    ("L/min", "_m3_min", 0.001, 0.0),
    ("cfm", "_m3_min", CUBIC_FOOT_M3, 0.0),
    ("m3", "_m3", 1.0, 0.0),
    ("ft3", "_m3", CUBIC_FOOT_M3, 0.0),
    ("V", "_v", 1.0, 0.0),
    ("mV", "_v", 0.001, 0.0),
    ("kV", "_v", 1000.0, 0.0),
    ("A", "_a", 1.0, 0.0),
    ("mA", "_a", 0.001, 0.0),
    ("L", "_l", 1.0, 0.0),
    ("L/h", "_l_h", 1.0, 0.0),
    ("Hz", "_hz", 1.0, 0.0),
    ("rpm", "_rpm", 1.0, 0.0),
    ("%", "_pct", 1.0, 0.0),
];

impl Scale {
    pub const ONE: Self = Self::times(1.0);

    pub const fn times(factor: f64) -> Self {
        Self { factor, offset: 0.0 }
    }

    /// For a raw number that gives `unit` once scaled and offset. With no unit, that is the signal's own.
    pub fn new(signal: &str, scale: Option<f64>, offset: Option<f64>, unit: Option<&str>) -> Result<Self, String> {
        let (factor, offset) = (scale.unwrap_or(1.0), offset.unwrap_or(0.0));
        if !factor.is_normal() || !offset.is_finite() {
            return Err(format!("scale {factor} and offset {offset} must be finite, and the scale not 0"));
        }
        let Some(unit) = unit else { return Ok(Self { factor, offset }) };
        let fitting = || UNITS.iter().filter(|(_, ending, ..)| signal.ends_with(ending));
        let plain = unit.replace('°', "").replace('³', "3");
        // A capital M is a billion times a small one, so only the other letters may be in either case.
        let same = |name: &str| name.eq_ignore_ascii_case(&plain) && name.starts_with('m') == plain.starts_with('m');
        match fitting().find(|(name, ..)| same(name)) {
            Some((_, _, times, plus)) => Ok(Self { factor: factor * times, offset: offset * times + plus }),
            None if fitting().next().is_none() => {
                Err(format!("unit {unit:?} cannot be converted, as {signal:?} does not end in a unit such as _bar"))
            }
            None => Err(format!("unit {unit:?} does not fit {signal}; {}", choices(unit, fitting().map(|u| u.0)))),
        }
    }

    pub fn apply(self, raw: f64) -> f64 {
        raw * self.factor + self.offset
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_is_scaled_and_then_converted() {
        let fahrenheit = Scale::new("oil_temperature_c", Some(0.1), Some(2.0), Some("°F")).unwrap();
        assert!((fahrenheit.apply(2100.0) - 100.0).abs() < 1e-9);
        assert_eq!(Scale::new("line_bar", None, None, Some("kpa")).unwrap().apply(800.0), 8.0);
    }

    #[test]
    fn a_unit_of_another_quantity_or_size_is_refused() {
        assert!(Scale::new("line_bar", None, None, Some("F")).unwrap_err().contains("allowed: bar, cbar"));
        assert!(Scale::new("energy_kwh", None, None, Some("mWh")).is_err());
        assert!(Scale::new("starts", None, None, Some("h")).is_err());
    }
}
