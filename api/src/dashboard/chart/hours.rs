//! Run, loaded and weighted hours for each day, week or month, with the estimated part hatched.

use std::ops::Range;

use airfleet_store::usage::UsageReport;
use airfleet_telemetry::QUARTER;
use jiff::tz::TimeZone;

use super::axis::Scale;
use super::{Chart, Readings, inset, y};

impl Chart {
    pub fn hours(title: &str, report: &UsageReport, zone: &TimeZone) -> Self {
        let mut chart = Self::new(title, "hours", report.from..report.to, zone);
        let tallest =
            report.buckets.iter().map(|it| it.usage.run_hours.max(it.usage.weighted_hours)).fold(1.0, f64::max);
        let scale = Scale::covering(0.0, tallest, 1.0);
        chart.value_ticks = scale.ticks();
        chart.readings = Readings::new("run {0} h, loaded {1} h, weighted {2} h, estimated {3} h", QUARTER);

        let [mut run, mut loaded, mut estimated, mut weighted] = [const { String::new() }; 4];
        for bucket in &report.buckets {
            let (usage, Range { start: left, end: right }) = (bucket.usage, inset(&(bucket.start..bucket.end)));
            let bar = |from: f64, to: f64| chart.bar(left..right, scale.height(from)..scale.height(to));
            run += &bar(0.0, usage.run_hours);
            loaded += &bar(0.0, usage.loaded_hours);
            estimated += &bar(usage.run_hours - usage.estimated_hours, usage.run_hours);
            if usage.weighted_hours > 0.0 {
                weighted += &format!("M{} {}H{}", chart.x(left), y(scale.height(usage.weighted_hours)), chart.x(right));
            }
            if usage.observed_hours + usage.run_hours > 0.0 {
                let values = [usage.run_hours, usage.loaded_hours, usage.weighted_hours, usage.estimated_hours];
                chart.add_reading(bucket.start..bucket.end, &values, 1);
            }
        }
        chart.layers = vec![("unloaded", run), ("loaded", loaded), ("estimated", estimated), ("weighted", weighted)];
        chart.legend =
            vec![("unloaded", "Run"), ("loaded", "Loaded"), ("weighted", "Weighted"), ("estimated", "Estimated")];
        chart
    }
}
