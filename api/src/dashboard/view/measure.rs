//! A signal in the units that its reader has chosen.

use airfleet_store::users::{PressureUnit, TemperatureUnit, Units};
use airfleet_telemetry::signals;

use super::format;

const PSI_PER_BAR: f64 = 14.503_773_773;
/// A temperature so named is a difference of two, and has no zero point to shift.
const DIFFERENCES: [&str; 4] = ["drift", "drop", "rise", "difference"];

pub struct Measure {
    pub label: String,
    pub unit: &'static str,
    /// As many as a controller's display would show.
    pub decimals: usize,
    scale: f64,
    offset: f64,
}

impl Measure {
    pub fn of(signal: &str, units: Units) -> Self {
        let (name, unit) = signals::split_unit(signal);
        let is_difference = DIFFERENCES.iter().any(|word| name.ends_with(word));
        let (unit, scale, offset) = match (unit.unwrap_or_default(), units.pressure_unit, units.temperature_unit) {
            ("bar", PressureUnit::Psi, _) => ("psi", PSI_PER_BAR, 0.0),
            ("°C", _, TemperatureUnit::Fahrenheit) => ("°F", 1.8, if is_difference { 0.0 } else { 32.0 }),
            (unit, ..) => (unit, 1.0, 0.0),
        };
        let decimals = usize::from(is_difference)
            + match unit {
                "psi" | "°C" | "°F" | "rpm" | "%" | "kWh" | "s" => 0,
                "°" => 4,
                _ => 1,
            };
        let label = format::words(if unit == "h" { signal } else { name });
        Self { label, unit, decimals, scale, offset }
    }

    /// "Outlet pressure, bar".
    pub fn title(&self) -> String {
        if self.unit.is_empty() { self.label.clone() } else { format!("{}, {}", self.label, self.unit) }
    }

    pub fn convert(&self, metric: f64) -> f64 {
        metric * self.scale + self.offset
    }

    /// Undoes [`Measure::convert`], for a value that the reader typed.
    pub fn metric(&self, typed: f64) -> f64 {
        self.metric_difference(typed - self.offset)
    }

    /// To the six decimals that a sample has, so that 212 °F is exactly 100 °C.
    pub fn metric_difference(&self, typed: f64) -> f64 {
        (typed / self.scale * 1e6).round() / 1e6
    }

    pub fn text(&self, metric: f64) -> String {
        match self.unit {
            // With no unit it may be a count or a ratio.
            "" => format::number(metric, if metric.fract() == 0.0 { 0 } else { 2 }),
            unit => format::quantity(self.convert(metric), self.decimals, unit),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_follow_the_readers_units() {
        let units = Units { pressure_unit: PressureUnit::Psi, temperature_unit: TemperatureUnit::Fahrenheit };
        let shown = |signal, value| Measure::of(signal, units).text(value).replace('\u{a0}', " ");
        assert_eq!(shown("outlet_pressure_bar", 7.0), "102 psi");
        assert_eq!(shown("separator_drop_bar", 0.3), "4.4 psi");
        assert_eq!(shown("discharge_temperature_c", 100.0), "212 °F");
        assert_eq!(shown("drift_c", 5.0), "9.0 °F");
        assert_eq!(shown("starts", 12.0), "12");
    }

    #[test]
    fn what_is_typed_in_the_readers_units_becomes_metric() {
        let units = Units { pressure_unit: PressureUnit::Psi, temperature_unit: TemperatureUnit::Fahrenheit };
        let temperature = Measure::of("discharge_temperature_c", units);
        assert_eq!((temperature.metric(212.0), temperature.metric_difference(9.0)), (100.0, 5.0));
        assert_eq!(Measure::of("outlet_pressure_bar", units).metric(100.0), 6.894_757);
        assert_eq!(Measure::of("run_hours", units).metric(5.5), 5.5);
    }
}
