//! Findings about temperatures and pressures.

use super::*;

fn slow() -> Recording {
    Recording { interval: 5 * MINUTE, ..Recording::new() }
}

fn days(minute: f64) -> f64 {
    minute / 1440.0
}

/// A room sensor's first 35 days, from the temperature on each day.
fn room(humidity_pct: f64, celsius: impl Fn(f64) -> f64) -> Signals {
    let hours = |value: &dyn Fn(f64) -> f64| {
        let hour = |hour: i64| {
            let value = value(hour as f64 / 24.0);
            SignalHour { start: START + hour * HOUR, min: value, mean: value, max: value, count: 60 }
        };
        (0..35 * 24).map(hour).collect()
    };
    [(AMBIENT_TEMPERATURE.to_owned(), hours(&celsius)), (AMBIENT_HUMIDITY.to_owned(), hours(&|_| humidity_pct))].into()
}

fn loaded_at(celsius: f64) -> (State, Vec<(&'static str, f64)>) {
    (Loaded, vec![(DISCHARGE_TEMPERATURE, celsius), (OUTLET_PRESSURE, 7.0)])
}

#[test]
fn running_hot_is_found_in_the_weighted_hours_even_at_light_load() {
    assert_eq!(slow().record(DAY, |_| loaded_at(97.0)).expect(RunningHot, Found).figures["ageing_ratio"], 2.0);
    let light = slow().record(DAY, |minute| (cycle(5.0, 25.0, 0.0)(minute), loaded_at(92.0).1));
    assert_eq!(light.expect(RunningHot, Found).figures["ageing_ratio"], 1.5);
}

#[test]
fn running_hot_is_found_in_a_drift_that_the_room_does_not_explain() {
    let mut recording = slow().record(35 * DAY, |minute| loaded_at(72.0 + 0.4 * days(minute)));
    recording.room = room(50.0, |_| 20.0);
    assert_near(recording.expect(RunningHot, Found).figures["drift_c"], 0.4 * 21.0);
    recording.room = room(50.0, |day| 15.0 + 0.4 * day);
    recording.expect(RunningHot, Fine);
}

#[test]
fn a_cooling_room_or_a_heavier_load_is_not_drift() {
    let mut thermostat = slow().record(35 * DAY, |_| loaded_at(80.0));
    thermostat.room = room(50.0, |day| 25.0 - 0.4 * day);
    assert_eq!(thermostat.expect(RunningHot, Fine).figures["drift_c"], 0.0);

    let light = slow().record(28 * DAY, |minute| (cycle(5.0, 25.0, 0.0)(minute), loaded_at(72.0).1));
    let mut busier = light.record(7 * DAY, |_| loaded_at(84.0));
    busier.room = room(50.0, |_| 20.0);
    busier.expect(RunningHot, Fine);
}

#[test]
fn running_hot_needs_running_and_a_temperature() {
    slow().states(DAY, |_| Loaded).expect(RunningHot, CannotTell);
    slow().record(HOUR, |_| loaded_at(97.0)).expect(RunningHot, CannotTell);
}

fn in_a_humid_room(script: impl Fn(f64) -> (State, Vec<(&'static str, f64)>)) -> Recording {
    Recording { room: room(80.0, |_| 30.0), ..slow() }.record(2 * DAY, script)
}

#[test]
fn condensation_is_a_risk_under_5_5_degrees_above_the_pressure_dew_point() {
    let finding = in_a_humid_room(|_| loaded_at(71.8)).expect(CondensationRisk, Found);
    assert!((finding.figures["dew_point_c"] - 66.4).abs() < 0.05, "{finding:?}");
    in_a_humid_room(|_| loaded_at(72.0)).expect(CondensationRisk, Fine);
}

#[test]
fn a_machine_that_cools_while_stopped_is_at_no_risk() {
    let script = |minute: f64| if minute % 60.0 < 20.0 { loaded_at(80.0) } else { (Stopped, loaded_at(40.0).1) };
    in_a_humid_room(script).expect(CondensationRisk, Fine);
}

#[test]
fn condensation_says_which_reading_it_lacks() {
    let reason = |recording: Recording| recording.expect(CondensationRisk, CannotTell).evidence;
    assert!(reason(slow().record(DAY, |_| loaded_at(60.0))).starts_with("No room sensor"));
    assert!(reason(in_a_humid_room(|_| (Loaded, vec![(DISCHARGE_TEMPERATURE, 60.0)]))).contains(OUTLET_PRESSURE));
    let broken_sensor = Recording { room: room(655.0, |_| 30.0), ..slow() };
    assert!(reason(broken_sensor.record(DAY, |_| loaded_at(60.0))).contains("both machine and room"));
}

fn lively(minute: f64) -> (State, Vec<(&'static str, f64)>) {
    (Loaded, vec![(DISCHARGE_TEMPERATURE, 80.0 + minute.sin()), (OUTLET_PRESSURE, 7.0 + minute.cos() / 4.0)])
}

#[test]
fn values_that_all_stand_still_for_half_an_hour_are_frozen_although_the_meter_runs() {
    let frozen = |minute: f64| (Loaded, [loaded_at(80.0).1, vec![(RUN_HOURS, minute / 60.0)]].concat());
    let recording = Recording::new().record(DAY, lively).record(25 * MINUTE, frozen);
    recording.expect(FrozenSensor, Fine);
    assert_eq!(recording.record(10 * MINUTE, frozen).expect(FrozenSensor, Found).figures["signals"], 2.0);
}

#[test]
fn one_value_is_frozen_after_a_day_of_running() {
    let stuck = |minute: f64| (Loaded, vec![(DISCHARGE_TEMPERATURE, 80.0), lively(minute).1[1]]);
    let recording = slow().record(DAY, lively).record(20 * HOUR, stuck);
    recording.expect(FrozenSensor, Fine);
    let finding = recording.record(6 * HOUR, stuck).expect(FrozenSensor, Found);
    assert!(finding.evidence.starts_with("discharge_temperature_c has read exactly 80 "), "{finding:?}");
}

#[test]
fn a_stopped_machine_or_one_without_values_cannot_show_a_frozen_sensor() {
    slow().record(2 * DAY, |_| (Stopped, loaded_at(20.0).1)).expect(FrozenSensor, CannotTell);
    slow().states(2 * DAY, |_| Loaded).expect(FrozenSensor, CannotTell);
}
