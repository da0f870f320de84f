use State::{Loaded, Stopped, Unloaded};

use super::*;

#[test]
fn each_temperature_band_has_its_weight() {
    for (celsius, weight) in [(89.9, 1.0), (90.0, 1.5), (94.9, 1.5), (95.0, 2.0), (100.0, 2.0), (100.1, 3.0)] {
        let mut rows = minutes(0., 3., |h| row(h, if h < 2. { Loaded } else { Unloaded }, &[(TEMPERATURE, celsius)]));
        rows.push(row(3., Stopped, &[]));
        assert_hours(Figures::of(&rows).total(), [3., 2., 1., 2.5 * weight, 0.]);
    }
}

#[test]
fn a_state_holds_for_five_minutes_and_no_longer() {
    let mut rows = vec![row(0., Loaded, &[]), row(5. / 60., Loaded, &[]), row(10. / 60., Loaded, &[])];
    rows[2].time = rows[2].time + 1;
    assert_hours(Figures::of(&rows).total(), [1. / 12., 1. / 12., 0., 1. / 12., 0.]);
}

#[test]
fn changes_count_only_between_samples_with_no_gap() {
    let states = [
        (0., Stopped),
        (0.01, Unloaded),
        (0.02, Loaded),
        (0.03, Stopped),
        (0.04, Loaded),
        (0.05, Stopped),
        (2., Loaded),
    ];
    let usage = Figures::of(&states.map(|(h, state)| row(h, state, &[]))).total();
    assert_eq!((usage.starts, usage.load_cycles), (2, 2));
}

#[test]
fn a_machine_that_never_ran_has_no_load_ratio() {
    assert_eq!(Figures::of(&minutes(0., 1., |h| row(h, Stopped, &[]))).total().load_ratio(), None);
}
