use State::{Loaded, Stopped};
use airfleet_analytics::Limit;
use airfleet_telemetry::{Fault, Severity};

use super::*;

fn faults(hours: f64, severities: &[Severity]) -> Row {
    let faults = severities.iter().map(|&severity| Fault { code: "A18".into(), severity, text: severity.to_string() });
    Row { faults: Some(faults.collect()), ..row(hours, Stopped, &[]) }
}

#[test]
fn a_fault_ends_only_at_a_sample_that_knows_about_faults() {
    let (warning, shutdown) = ([Severity::Warning], [Severity::Shutdown]);
    let figures = Figures::of(&[
        faults(0., &warning),
        row(1., Stopped, &[]),
        faults(2., &shutdown),
        faults(3., &[]),
        faults(4., &warning),
    ]);
    assert_eq!(figures.spans(EventKind::Fault), [(at(0.), Some(at(3.))), (at(4.), None)]);
    assert_eq!(figures.events[0].severity, Some(Severity::Shutdown));
    assert_eq!([figures.events[0].worsened_at, figures.events[1].worsened_at], [Some(at(2.)), None]);
}

fn countdown(risen: std::ops::Range<f64>, run_after: f64) -> Figures {
    let values =
        |h: f64| if risen.contains(&h) { [(RUN, run_after), (SERVICE, 250.)] } else { [(RUN, 8000.), (SERVICE, 7.)] };
    Figures::of(&minutes(0., 1., |h| row(h, Stopped, &values(h))))
}

#[test]
fn a_rise_that_holds_for_three_samples_is_a_service() {
    let figures = countdown(0.5..2., 8000.);
    assert_eq!(figures.spans(EventKind::ServiceReset), [(at(0.5), Some(at(0.5)))]);
    assert_eq!(figures.events[0].meter.unwrap().hours(), 8000.);
}

#[test]
fn a_rise_for_two_samples_is_a_glitch() {
    let figures = countdown(0.5..0.53, 8000.);
    assert_eq!((figures.events.len(), figures.standing.countdowns["a"].reading().hours()), (0, 7.));
}

#[test]
fn a_rise_beside_a_meter_change_is_no_service() {
    let figures = countdown(0.5..2., 3.);
    assert_eq!((figures.spans(EventKind::ServiceReset).len(), figures.spans(EventKind::MeterChange).len()), (0, 1));
    assert_eq!(countdown(0.9..2., 3.).events, [], "nor while the meter change is still unconfirmed");
}

#[test]
fn a_rule_waits_for_its_time_and_clears_past_its_hysteresis() {
    let rule = SignalRule {
        id: 1,
        key: "hot".into(),
        name: "Hot".into(),
        signal: "discharge_temperature_c".into(),
        limit: Limit::Above(100.),
        hysteresis: 3.,
        duration: 2 * MINUTE,
        while_running: false,
        in_force: Time::MIN..Time::MAX,
    };
    let celsius = [101., 101., 99., 101., 102., 101., 98., 101., 97., 101.];
    let rows: Vec<Row> =
        (0..).zip(celsius).map(|(n, c)| row(f64::from(n) / 60., Loaded, &[(TEMPERATURE, c)])).collect();
    assert_eq!(Figures::under(&rows, &[rule]).spans(EventKind::Rule), [(at(3. / 60.), Some(at(8. / 60.)))]);
}
