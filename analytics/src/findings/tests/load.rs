//! Findings about how a machine loads, unloads and stops.

use airfleet_telemetry::SECOND;

use super::*;

fn healthy() -> impl Fn(f64) -> State {
    cycle(2.0, 7.0, 18.0)
}

#[test]
fn continuous_load_is_found_within_20_minutes_of_a_burst() {
    let loaded_for =
        |minutes| Recording::new().states(3 * DAY + 9 * MINUTE, healthy()).states(minutes * MINUTE, |_| Loaded);
    loaded_for(17).expect(ContinuousLoad, Fine);
    assert_near(loaded_for(21).expect(ContinuousLoad, Found).figures["loaded_hours"], 20.0 / 60.0);
}

#[test]
fn continuous_load_is_judged_by_one_healthy_hour_from_months_ago() {
    let recording = Recording::priced().states(HOUR, healthy()).silent(73 * DAY).states(2 * DAY, |_| Loaded);
    let finding = recording.expect(ContinuousLoad, Found);
    assert_near(finding.figures["loaded_hours"], 48.0);
    let usual_power = (6.0 + 0.25 * 17.0) / 59.0;
    assert_near(finding.yearly_cost, (1.0 - usual_power) * 8760.0 * 40.0 * 0.2);
}

#[test]
fn continuous_load_stays_found_overnight_and_then_clears() {
    let burst = Recording::new().states(3 * DAY, healthy()).states(5 * HOUR, |_| Loaded).states(14 * HOUR, |_| Stopped);
    burst.expect(ContinuousLoad, Found);
    burst.states(11 * HOUR, healthy()).expect(ContinuousLoad, Fine);
}

#[test]
fn an_earlier_burst_does_not_become_the_norm() {
    let repaired = Recording::new().states(5 * DAY, healthy()).states(9 * HOUR, |_| Loaded).states(2 * DAY, healthy());
    repaired.states(HOUR, |_| Loaded).expect(ContinuousLoad, Found);
}

#[test]
fn a_machine_that_is_loaded_for_every_shift_is_fine_until_it_fails_to_stop() {
    let shifts = Recording::new().states(9 * DAY + 16 * HOUR, |minute| if in_shift(minute) { Loaded } else { Stopped });
    assert_near(shifts.expect(ContinuousLoad, Fine).figures["usual_hours"], 10.0);
    shifts.states(13 * HOUR, |_| Loaded).expect(ContinuousLoad, Found);
}

#[test]
fn continuous_load_needs_a_norm_and_a_load_unload_machine() {
    let mut recording = Recording::new().states(DAY, |_| Loaded);
    recording.expect(ContinuousLoad, CannotTell);
    recording.settings.variable_speed = true;
    recording.expect(ContinuousLoad, NotApplicable);
}

#[test]
fn load_on_both_sides_of_a_gap_is_not_one_spell() {
    let before = Recording::new().states(DAY, cycle(2.0, 8.0, 0.0)).states(12 * MINUTE, |_| Loaded);
    before.silent(HOUR).states(12 * MINUTE, |_| Loaded).expect(ContinuousLoad, Fine);
}

#[test]
fn idle_waste_costs_unloaded_hours_at_a_quarter_of_rated_power() {
    let finding = Recording::priced().states(2 * DAY, cycle(2.0, 5.0, 3.0)).expect(IdleWaste, Found);
    assert_near(finding.yearly_cost, 0.5 * 8760.0 * 40.0 * 0.25 * 0.2);
    assert_eq!(finding.currency.as_deref(), Some("EUR"));
    assert_eq!(finding.evidence, "It ran unloaded for 24.0 h in the last 2 days, 71% of its running time.");
}

#[test]
fn idle_waste_of_a_diesel_is_in_litres_and_has_a_cost_once_fuel_has_a_price() {
    let mut recording = Recording::priced().states(2 * DAY, cycle(5.0, 5.0, 0.0));
    recording.settings = Settings { drive: Drive::Diesel, loaded_fuel_l_h: Some(12.0), ..recording.settings };
    let finding = recording.expect(IdleWaste, Found);
    assert_near(finding.figures["yearly_fuel_l"], 4380.0 * 12.0 * 0.25);
    assert_eq!((finding.yearly_cost, finding.figures.get("yearly_kwh")), (None, None));
    recording.site.fuel_price_per_l = Some(1.5);
    assert_near(recording.expect(IdleWaste, Found).yearly_cost, 4380.0 * 12.0 * 0.25 * 1.5);
}

#[test]
fn idle_waste_is_fine_on_a_busy_machine_and_unknown_after_an_hour() {
    assert_eq!(Recording::new().states(2 * DAY, cycle(9.0, 1.0, 0.0)).expect(IdleWaste, Fine).yearly_cost, None);
    Recording::new().states(HOUR, healthy()).expect(IdleWaste, CannotTell);
}

fn sampled_quickly(script: impl Fn(f64) -> State) -> Recording {
    Recording { interval: 10 * SECOND, ..Recording::new() }.states(4 * HOUR, script)
}

#[test]
fn short_cycling_is_found_over_either_limit() {
    assert_eq!(sampled_quickly(cycle(1.0, 0.5, 1.0)).expect(ShortCycling, Found).figures["starts_per_hour"], 24.0);
    assert_eq!(sampled_quickly(cycle(1.0, 0.5, 0.0)).expect(ShortCycling, Found).figures["load_cycles_per_hour"], 40.0);
}

#[test]
fn short_cycling_is_fine_at_the_limit_which_is_a_setting() {
    let mut recording = sampled_quickly(cycle(1.0, 1.0, 1.0));
    recording.expect(ShortCycling, Fine);
    recording.settings.max_starts_per_hour = 6.0;
    recording.expect(ShortCycling, Found);
}

#[test]
fn short_cycling_cannot_be_ruled_out_by_slow_samples_or_a_stopped_machine() {
    let slow = Recording { interval: 5 * MINUTE, ..Recording::new() }.states(DAY, cycle(10.0, 10.0, 0.0));
    assert!(slow.expect(ShortCycling, CannotTell).evidence.starts_with("Samples 5 min apart"));
    sampled_quickly(|_| Stopped).expect(ShortCycling, CannotTell);
}
