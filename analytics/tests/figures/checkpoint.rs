//! Once samples have expired, a checkpoint is all that is left of them. So every later release must read it.

use airfleet_analytics::Limit;
use airfleet_telemetry::{Fault, Severity};

use super::*;

/// A machine in the midst of everything: a gap, a fault, a rule, a reset countdown, and a meter in doubt.
fn replay() -> Replay {
    let rule = SignalRule {
        id: 1,
        key: "hot".into(),
        name: "Hot".into(),
        signal: "discharge_temperature_c".into(),
        limit: Limit::Above(90.0),
        hysteresis: 0.0,
        duration: MINUTE,
        while_running: false,
        in_force: Time::MIN..Time::MAX,
    };
    let fault = Fault { code: "AL5".into(), severity: Severity::Warning, text: "Air temperature high".into() };
    let running = |hours: f64| {
        let countdown = if hours < 2.9 { 1.0 - hours } else { 500.0 };
        let values = [(TEMPERATURE, 97.0), (RUN, 100.0 + hours), (LOADED, 50.0 + hours), (SERVICE, countdown)];
        Row { faults: Some([fault.clone()].into()), ..row(hours, State::Loaded, &values) }
    };
    let doubtful = [row(3.0, State::Loaded, &[(RUN, 7.0)]), row(3.01, None, &[(RUN, 7.0)])];
    let rows = [minutes(0.0, 1.0, running), minutes(2.8, 3.0, running), doubtful.into()].concat();

    let (names, rules, mut replay) = (names(), [rule], Replay::default());
    let setup = Setup::new(&names, MAX_GAP, &rules);
    rows.iter().for_each(|row| replay.push(row, &setup, &mut Output::default()));
    replay
}

/// If this fails, give the new field a default, or the renamed one an alias. The file is never changed.
#[test]
fn a_checkpoint_of_the_first_release_still_reads_the_same() {
    assert_eq!(serde_json::from_str::<Replay>(include_str!("checkpoint-1.json")).unwrap(), replay());
}
