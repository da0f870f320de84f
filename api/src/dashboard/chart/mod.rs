//! Charts, as SVG. Shapes are drawn in a square that the browser stretches, and labels are placed by percent, so one
//! drawing suits every screen. `assets/charts.js` adds the pointer.

mod axis;
mod energy;
mod hours;
mod range;
mod signal;
mod states;

use std::fmt::Write;
use std::ops::Range;

use airfleet_store::events::Event;
use airfleet_store::now;
use airfleet_telemetry::{Severity, Time};
use askama::Template;
use jiff::tz::TimeZone;

use self::axis::Tick;
pub(super) use self::range::TimeRange;
use super::view::{Link, markup};

/// The side of the square.
const SIDE: f64 = 1000.0;

#[derive(Template)]
#[template(path = "parts/chart.html")]
pub(super) struct Chart {
    title: String,
    /// What it shows in words, which is also what a screen reader gets.
    summary: String,
    class: &'static str,
    span: Range<Time>,
    zone: TimeZone,
    /// Back to front: a class of the stylesheet, and path data.
    layers: Vec<(&'static str, String)>,
    /// A class, and what it stands for.
    legend: Vec<(&'static str, &'static str)>,
    value_ticks: Vec<Tick>,
    marks: Vec<Mark>,
    readings: Readings,
    link: Option<Link>,
    zoomable: bool,
}

markup!(Chart);

/// An event's start.
struct Mark {
    percent: f64,
    class: &'static str,
    link: Link,
}

/// What the pointer shows.
#[derive(Default)]
struct Readings {
    /// The text, with `{0}`, `{1}` and so on for a row's values.
    pattern: String,
    /// In milliseconds.
    unit: i64,
    /// `start,length,value,value…`, counted in `unit` from the chart's start, with a space after each row.
    rows: String,
}

impl Readings {
    fn new(pattern: impl ToString, unit: i64) -> Self {
        Self { pattern: pattern.to_string(), unit, rows: String::new() }
    }
}

impl Chart {
    fn new(title: impl ToString, class: &'static str, span: Range<Time>, zone: &TimeZone) -> Self {
        Self {
            title: title.to_string(),
            summary: String::new(),
            class,
            span,
            zone: zone.clone(),
            layers: Vec::new(),
            legend: Vec::new(),
            value_ticks: Vec::new(),
            marks: Vec::new(),
            readings: Readings::default(),
            link: None,
            zoomable: true,
        }
    }

    pub fn link(self, link: Option<Link>) -> Self {
        Self { link, ..self }
    }

    /// For a page that has no time range of its own to zoom.
    pub fn fixed(self) -> Self {
        Self { zoomable: false, ..self }
    }

    /// Shades the time that each fault lasted.
    pub fn shading(mut self, events: &[Event]) -> Self {
        for (severity, class) in [(Severity::Shutdown, "shade alarm"), (Severity::Warning, "shade warning")] {
            let mut path = String::new();
            for event in events.iter().filter(|event| event.severity == Some(severity)) {
                path += &self.bar(event.started_at..event.ended_at.unwrap_or_else(now), 0.0..1.0);
            }
            self.layers.insert(0, (class, path));
        }
        self
    }

    /// Points to where each event began, with a link to it.
    pub fn marking(mut self, events: &[Event]) -> Self {
        let mark = |event: &Event| Mark {
            percent: self.x(event.started_at) * 100.0 / SIDE,
            class: match event.severity {
                Some(Severity::Shutdown) => "alarm",
                Some(Severity::Warning) => "warning",
                Some(Severity::Service) | None => "advice",
            },
            link: Link::new(format!("{} {}", event.code, event.text), format!("/events/{}", event.id)),
        };
        self.marks = events.iter().map(mark).collect();
        self
    }

    fn x(&self, time: Time) -> f64 {
        let share = (time - self.span.start) as f64 / (self.span.end - self.span.start).max(1) as f64;
        (share.clamp(0.0, 1.0) * SIDE * 10.0).round() / 10.0
    }

    /// Path data for a rectangle. Heights run from 0 at the foot to 1 at the top.
    fn bar(&self, span: Range<Time>, heights: Range<f64>) -> String {
        let (bottom, top) = (y(heights.start), y(heights.end));
        if top == bottom {
            return String::new();
        }
        format!("M{} {bottom}V{top}H{}V{bottom}z", self.x(span.start), self.x(span.end))
    }

    fn add_reading(&mut self, span: Range<Time>, values: &[f64], decimals: usize) {
        let Readings { unit, rows, .. } = &mut self.readings;
        _ = write!(rows, "{},{}", (span.start - self.span.start) / *unit, (span.end - span.start) / *unit);
        values.iter().for_each(|value| _ = write!(rows, ",{value:.decimals$}"));
        rows.push(' ');
    }

    fn time_ticks(&self) -> Vec<Tick> {
        axis::time_ticks(&self.span, &self.zone)
    }
}

/// The part of a period that its bar covers.
fn inset(period: &Range<Time>) -> Range<Time> {
    let margin = (period.end - period.start) / 8;
    period.start + margin..period.end - margin
}

fn y(height: f64) -> i32 {
    ((1.0 - height.clamp(0.0, 1.0)) * SIDE).round() as i32
}
