//! Energy or fuel for each day, with the estimated part hatched.

use airfleet_store::energy::{Energy, EnergyReport};
use airfleet_telemetry::QUARTER;
use jiff::tz::TimeZone;

use super::axis::Scale;
use super::{Chart, Readings};

impl Chart {
    /// One for electricity and one for diesel, if any was used.
    pub fn energy(report: &EnergyReport, zone: &TimeZone) -> Vec<Self> {
        let electricity = |energy: &Energy| Some((energy.energy_kwh?, energy.estimated_energy_kwh));
        let diesel = |energy: &Energy| Some((energy.fuel_l?, energy.estimated_fuel_l));
        let charts = [bars("Electricity", "kWh", report, zone, electricity), bars("Diesel", "L", report, zone, diesel)];
        charts.into_iter().flatten().collect()
    }
}

/// `amount` gives the whole, and the part of it that is estimated.
fn bars(
    title: &str,
    unit: &str,
    report: &EnergyReport,
    zone: &TimeZone,
    amount: fn(&Energy) -> Option<(f64, f64)>,
) -> Option<Chart> {
    let days: Vec<_> =
        report.buckets.iter().filter_map(|day| Some((day.start..day.end, amount(&day.energy)?))).collect();
    let scale = Scale::covering(0.0, days.iter().map(|(_, (whole, _))| *whole).reduce(f64::max)?.max(1.0), 1.0);
    let mut chart = Chart::new(format!("{title} a day, {unit}"), "energy", report.from..report.to, zone);
    chart.value_ticks = scale.ticks();
    chart.readings = Readings::new(format!("{{0}} {unit}, of which {{1}} estimated"), QUARTER);

    let (mut all, mut estimated) = (String::new(), String::new());
    for (day, (whole, part)) in days {
        all += &chart.bar(super::inset(&day), 0.0..scale.height(whole));
        estimated += &chart.bar(super::inset(&day), scale.height(whole - part)..scale.height(whole));
        chart.add_reading(day, &[whole, part], 0);
    }
    chart.layers = vec![("loaded", all), ("estimated", estimated)];
    chart.legend = vec![("loaded", "Measured"), ("estimated", "Estimated from hours")];
    Some(chart.fixed())
}
