//! Round values and times to label.

use std::ops::Range;

use airfleet_analytics::calendar::{self, Bucket};
use airfleet_telemetry::{DAY, HOUR, MINUTE, SECOND, Time};
use jiff::tz::TimeZone;

use crate::dashboard::view::format;

const MOST_TIME_TICKS: i64 = 8;

pub(super) struct Tick {
    /// From the left, or from the top.
    pub percent: f64,
    pub label: String,
}

/// A value axis that runs between round numbers.
pub(super) struct Scale {
    low: f64,
    high: f64,
    step: f64,
}

impl Scale {
    /// It is at least `least` tall, so that the last digit's noise does not fill the chart.
    pub fn covering(min: f64, max: f64, least: f64) -> Self {
        let padding = (least - (max - min)).max(0.0) / 2.0;
        let floor = if min >= 0.0 { 0.0 } else { f64::MIN };
        let (min, max) = ((min - padding).max(floor), max + padding);
        let rough = (max - min) / 4.0;
        let power = 10_f64.powf(rough.log10().floor());
        let step = [1.0, 2.0, 5.0].into_iter().find(|factor| factor * power >= rough).unwrap_or(10.0) * power;
        Self { low: (min / step).floor() * step, high: (max / step).ceil() * step, step }
    }

    /// From 0 at the foot to 1 at the top.
    pub fn height(&self, value: f64) -> f64 {
        (value - self.low) / (self.high - self.low)
    }

    pub fn ticks(&self) -> Vec<Tick> {
        let decimals = (-self.step.log10().floor()).max(0.0) as usize;
        let values =
            (0..=((self.high - self.low) / self.step).round() as u8).map(|n| self.low + f64::from(n) * self.step);
        let tick = |value| Tick { percent: 100.0 * (1.0 - self.height(value)), label: format::number(value, decimals) };
        values.map(tick).collect()
    }
}

/// At round times of the site's own clock and calendar.
pub(super) fn time_ticks(span: &Range<Time>, zone: &TimeZone) -> Vec<Tick> {
    let length = span.end - span.start;
    let least = length / MOST_TIME_TICKS;
    let boundaries = |bucket: Bucket| bucket.split(span.start - 1..span.end, zone).skip(1).map(|period| period.start);
    let hour = |time: &Time| i64::from(zone.to_datetime(time.timestamp()).hour());
    let short = [15 * SECOND, MINUTE, 5 * MINUTE, 15 * MINUTE].into_iter().find(|step| *step >= least);
    let hours = [1, 2, 3, 6, 12].into_iter().find(|hours| hours * HOUR >= least);

    let (times, pattern): (Vec<Time>, _) = if let Some(step) = short {
        let times = (span.start.ceil(step).0..span.end.0).step_by(step as usize).map(Time);
        (times.collect(), if step < MINUTE { "%H:%M:%S" } else { "%H:%M" })
    } else if let Some(hours) = hours {
        (boundaries(Bucket::Hour).filter(|time| hour(time) % hours == 0).collect(), "%H:%M")
    } else if least <= 3 * DAY {
        (boundaries(Bucket::Day).step_by((least as u64).div_ceil(DAY as u64) as usize).collect(), "%-d %b")
    } else if least <= 14 * DAY {
        (boundaries(Bucket::Week).step_by(if least <= 7 * DAY { 1 } else { 2 }).collect(), "%-d %b")
    } else {
        (boundaries(Bucket::Month).step_by((least / (31 * DAY)) as usize + 1).collect(), "%b %Y")
    };
    let tick = |time: Time| {
        let new_day = least < DAY && time == calendar::midnight(calendar::date(time, zone), zone);
        let label = format::strftime(time, zone, if new_day { "%-d %b" } else { pattern });
        Tick { percent: 100.0 * (time - span.start) as f64 / length as f64, label }
    };
    times.into_iter().map(tick).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(ticks: Vec<Tick>) -> Vec<String> {
        ticks.into_iter().map(|tick| tick.label).collect()
    }

    #[test]
    fn a_value_axis_runs_between_round_numbers_even_for_a_flat_line() {
        assert_eq!(labels(Scale::covering(6.3, 7.6, 1.0).ticks()), ["6.0", "6.5", "7.0", "7.5", "8.0"]);
        assert_eq!(labels(Scale::covering(0.0, 0.0, 1.0).ticks()), ["0.0", "0.2", "0.4", "0.6"]);
    }

    #[test]
    fn times_are_labelled_by_the_sites_clock() {
        let span = "2026-03-02T15:00:00Z".parse().unwrap().."2026-03-02T21:00:00Z".parse().unwrap();
        let ticks = time_ticks(&span, &TimeZone::get("Asia/Kolkata").unwrap());
        assert_eq!(labels(ticks), ["21:00", "22:00", "23:00", "3 Mar", "01:00", "02:00"]);
    }
}
