//! Each finding on machines that are scripted minute by minute, and put through the real usage figures.

mod load;
mod sensors;
mod sites;

use airfleet_telemetry::State::{self, Loaded, Stopped, Unloaded};
use airfleet_telemetry::signals::*;
use airfleet_telemetry::{DAY, HOUR, MINUTE, Row, Sample, Value};

use super::FindingKind::*;
use super::Verdict::*;
use super::*;
use crate::{Output, Replay, Setup, Timeline};

/// Monday 2 March 2026, 00:00 UTC.
pub(crate) const START: Time = Time(1_772_409_600_000);

/// A machine's samples so far, and what the store would make of them.
pub(crate) struct Recording {
    pub settings: Settings,
    pub site: Site,
    pub room: Signals,
    pub interval: i64,
    samples: Vec<Sample>,
    now: Time,
}

impl Recording {
    pub fn new() -> Self {
        let (settings, site) = Default::default();
        Self { settings, site, room: Signals::new(), interval: MINUTE, samples: Vec::new(), now: START }
    }

    /// 40 kW, at 0.20 EUR for a kWh.
    pub fn priced() -> Self {
        let mut recording = Self::new();
        recording.settings.rated_kw = Some(40.0);
        recording.site = Site { tariff_per_kwh: Some(0.2), currency: Some("EUR".into()), ..Site::default() };
        recording
    }

    /// Adds `length` of samples, from a script that is given the minutes since [`START`].
    pub fn record(mut self, length: i64, script: impl Fn(f64) -> (State, Vec<(&'static str, f64)>)) -> Self {
        for time in (self.now.0..self.now.0 + length).step_by(self.interval as usize).map(Time) {
            let (state, values) = script((time - START) as f64 / MINUTE as f64);
            let values = values.into_iter().map(|(name, value)| (name.to_owned(), value)).collect();
            self.samples.push(Sample { time, state: Some(state), values, ..Sample::default() });
        }
        self.silent(length)
    }

    pub fn states(self, length: i64, script: impl Fn(f64) -> State) -> Self {
        self.record(length, |minute| (script(minute), Vec::new()))
    }

    pub fn silent(mut self, length: i64) -> Self {
        self.now = self.now + length;
        self
    }

    pub fn with_machine<T>(&self, ask: impl FnOnce(&Machine) -> T) -> T {
        let quarters = Quarter::list(&self.timeline(), self.now - 35 * DAY..self.now);
        let samples = &self.samples[self.samples.partition_point(|sample| sample.time < self.now - 2 * HOUR)..];
        ask(&Machine { settings: &self.settings, quarters: &quarters, signals: &self.signals(), samples })
    }

    fn findings(&self) -> Vec<Finding> {
        self.with_machine(|machine| for_machine(machine, &self.site, &self.room, self.now))
    }

    #[track_caller]
    fn expect(&self, kind: FindingKind, verdict: Verdict) -> Finding {
        expect(self.findings(), kind, verdict)
    }

    fn timeline(&self) -> Timeline {
        let names = [DISCHARGE_TEMPERATURE, RUN_HOURS].map(String::from);
        let (setup, mut replay, mut out) = (Setup::new(&names, 5 * MINUTE, &[]), Replay::default(), Output::default());
        for Sample { time, state, values, .. } in &self.samples {
            let values = (0..).zip(&names).filter_map(|(at, name)| Some((at, Value::new(*values.get(name)?)?)));
            replay.push(
                &Row { time: *time, state: *state, values: values.collect(), ..Row::default() },
                &setup,
                &mut out,
            );
        }
        replay.finish(&setup, &mut out);
        Timeline { hours: out.hours, fills: out.fills, ..Timeline::default() }
    }

    fn signals(&self) -> Signals {
        let mut signals = Signals::new();
        for sample in &self.samples {
            for (name, &value) in &sample.values {
                let (hours, start) = (signals.entry(name.clone()).or_default(), sample.time.floor(HOUR));
                match hours.last_mut().filter(|hour| hour.start == start) {
                    Some(hour) => {
                        hour.count += 1;
                        hour.mean += (value - hour.mean) / f64::from(hour.count);
                        (hour.min, hour.max) = (hour.min.min(value), hour.max.max(value));
                    }
                    None => hours.push(SignalHour { start, min: value, mean: value, max: value, count: 1 }),
                }
            }
        }
        signals
    }
}

/// The finding of that kind, which must have that verdict and all that goes with it.
#[track_caller]
fn expect(findings: Vec<Finding>, kind: FindingKind, verdict: Verdict) -> Finding {
    let finding = findings.into_iter().find(|finding| finding.kind == kind).unwrap();
    assert_eq!(finding.verdict, verdict, "{finding:#?}");
    assert_eq!([finding.action.is_some(), finding.score > 0.0], [verdict == Found; 2], "{finding:#?}");
    assert!(finding.evidence.ends_with('.') && !finding.evidence.contains("NaN"), "{finding:#?}");
    finding
}

#[track_caller]
pub(crate) fn assert_near(actual: impl Into<Option<f64>>, expected: f64) {
    let actual = actual.into().expect("a figure");
    assert!((actual - expected).abs() <= 0.01 * expected.abs(), "{actual} is not within 1% of {expected}");
}

/// Loaded, then unloaded, then stopped, for that many minutes each, over and over.
pub(crate) fn cycle(loaded: f64, unloaded: f64, stopped: f64) -> impl Fn(f64) -> State {
    move |minute| match minute % (loaded + unloaded + stopped) {
        minute if minute < loaded => Loaded,
        minute if minute < loaded + unloaded => Unloaded,
        _ => Stopped,
    }
}

fn in_shift(minute: f64) -> bool {
    (minute / 1440.0) % 7.0 < 5.0 && (7.0..17.0).contains(&(minute / 60.0 % 24.0))
}

#[test]
fn with_no_data_nothing_is_fine() {
    let findings = Recording::new().findings();
    assert_eq!(findings.iter().map(|finding| finding.verdict).collect::<Vec<_>>(), [CannotTell; 7]);
}

#[test]
fn what_may_stop_the_air_outranks_waste_and_more_waste_outranks_less() {
    let idling = || Recording::priced().states(3 * DAY, cycle(2.0, 8.0, 0.0));
    let burst = idling().states(HOUR, |_| Loaded).findings();
    assert_eq!([burst[0].kind, burst[1].kind], [ContinuousLoad, IdleWaste]);

    let mut large = idling();
    large.settings.rated_kw = Some(250.0);
    assert!(large.expect(IdleWaste, Found).score > idling().expect(IdleWaste, Found).score);
}

#[test]
fn findings_are_as_of_the_time_asked() {
    let recording = Recording::new().states(DAY, cycle(2.0, 8.0, 0.0)).states(HOUR, |_| Loaded);
    let before = recording.with_machine(|machine| for_machine(machine, &recording.site, &recording.room, START + DAY));
    expect(before, ContinuousLoad, Fine);
}
