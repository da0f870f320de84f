//! One signal: its mean as a line, within a band from its minimum to its maximum.

use airfleet_store::series::Point;

use super::axis::Scale;
use super::{Chart, Readings, TimeRange, y};
use crate::dashboard::view::Measure;

impl Chart {
    /// Nothing is drawn between points that are more than a step and `max_gap` milliseconds apart.
    pub fn signal(range: &TimeRange, measure: &Measure, points: &[Point], max_gap: i64) -> Self {
        let Measure { unit, decimals, .. } = measure;
        let mut chart = Self::new(measure.title(), "signal", range.span.clone(), &range.zone);
        let min = points.iter().map(|point| point.min).reduce(f64::min);
        let Some((min, max)) = min.zip(points.iter().map(|point| point.max).reduce(f64::max)) else {
            return Self { summary: "No readings in this time".into(), ..chart };
        };
        chart.summary = format!("Lowest {}, highest {}", measure.text(min), measure.text(max));
        let scale = Scale::covering(measure.convert(min), measure.convert(max), 10_f64.powi(1 - *decimals as i32));
        chart.value_ticks = scale.ticks();

        let at = |point: &Point, value: f64| {
            format!("{} {}", chart.x(point.time + range.step / 2), y(scale.height(measure.convert(value))))
        };
        let (mut band, mut line) = (String::new(), String::new());
        for run in points.chunk_by(|earlier, later| later.time - earlier.time <= range.step.max(max_gap)) {
            let means: Vec<_> = run.iter().map(|point| at(point, point.mean)).collect();
            let tops = run.iter().map(|point| at(point, point.max));
            let outline: Vec<_> = tops.chain(run.iter().rev().map(|point| at(point, point.min))).collect();
            // The empty stroke at the end makes a lone point a dot.
            line += &format!("M{}h0", means.join(" "));
            band += &format!("M{}z", outline.join(" "));
        }
        chart.layers = vec![("band", band), ("line", line)];
        chart.legend = vec![("line", "Mean"), ("band", "Min–max")];

        chart.readings = Readings::new(format!("{{1}} {unit} ({{0}} to {{2}})"), range.step);
        for point in points {
            let values = [point.min, point.mean, point.max].map(|value| measure.convert(value));
            chart.add_reading(point.time..point.time + range.step, &values, decimals + 1);
        }
        chart
    }

    /// For points that are each one reading, and so have no mean or band to explain.
    pub fn of_single_readings(mut self) -> Self {
        self.legend.clear();
        self.readings.pattern.truncate(self.readings.pattern.find(" (").unwrap_or_default());
        self
    }
}

#[cfg(test)]
mod tests {
    use airfleet_store::users::{PressureUnit, TemperatureUnit, Units};
    use airfleet_telemetry::{HOUR, MINUTE, Time};
    use jiff::tz::TimeZone;

    use super::*;

    #[test]
    fn no_line_is_drawn_across_a_gap() {
        let range = TimeRange::covering(Time::Y2000..Time::Y2000 + 5 * HOUR, &TimeZone::UTC);
        let units = Units { pressure_unit: PressureUnit::Bar, temperature_unit: TemperatureUnit::Celsius };
        let point = |minute| Point { time: Time::Y2000 + minute * MINUTE, min: 6.0, mean: 7.0, max: 8.0 };
        let points = [0, 1, 6, 12, 13, 200].map(point);
        let chart = Chart::signal(&range, &Measure::of("outlet_pressure_bar", units), &points, 5 * MINUTE);
        assert!(chart.layers.iter().all(|(_, path)| path.matches('M').count() == 3));
    }
}
