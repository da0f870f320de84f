use State::{Loaded, Stopped};

use super::*;

fn meters(hours: f64, run: f64, loaded: f64) -> Row {
    row(hours, Stopped, &[(RUN, run), (LOADED, loaded)])
}

fn weighted(rows: impl IntoIterator<Item = Row>) -> Figures {
    Figures::of(&rows.into_iter().map(|row| Row { weighted_meters: true, ..row }).collect::<Vec<_>>())
}

#[test]
fn a_meters_advance_is_spread_evenly_and_split_by_the_loaded_meter() {
    let figures = Figures::of(&[meters(0., 100., 50.), meters(10., 108., 56.)]);
    assert_hours(figures.total(), [8., 6., 2., 7., 8.]);
    assert_hours(figures.timeline.between(at(0.)..at(2.5)), [2., 1.5, 0.5, 1.75, 2.]);
}

#[test]
fn with_no_loaded_meter_the_time_stays_out_of_the_load_ratio() {
    let usage = Figures::of(&[row(0., Loaded, &[(RUN, 100.)]), row(10., Loaded, &[(RUN, 108.)])]).total();
    assert_hours(usage, [8., 0., 0., 8., 8.]);
    assert_eq!(usage.load_ratio(), None);
}

#[test]
fn an_advance_never_overfills_its_gap() {
    assert_hours(Figures::of(&[meters(0., 100., 50.), meters(2., 103., 53.)]).total(), [2., 2., 0., 2., 2.]);
    assert_hours(
        weighted([meters(0., 100., 50.), meters(10., 120., 62.)]).total(),
        [10., 30. / 7., 40. / 7., 20., 10.],
    );
}

#[test]
fn weighted_meters_are_not_weighted_twice() {
    assert_hours(weighted([meters(0., 100., 50.), meters(10., 107., 56.)]).total(), [8., 6., 2., 7., 8.]);
}

#[test]
fn running_observed_between_the_readings_is_not_counted_again() {
    let mut rows = vec![row(0., Loaded, &[(RUN, 100.), (LOADED, 50.)])];
    rows.extend(minutes(1. / 60., 61. / 60., |h| row(h, Loaded, &[])));
    rows.extend(minutes(5., 5.5, |h| row(h, Stopped, &[])));
    rows.push(meters(5.5, 104., 53.));
    assert_hours(Figures::of(&rows).total(), [4., 3., 1., 3.5, 3.]);
}

#[test]
fn a_glitch_at_a_gaps_end_waits_for_the_next_credible_reading() {
    for glitch in [meters(10., 0., 56.), meters(10., 108., 40_000.)] {
        let figures = Figures::of(&[meters(0., 100., 50.), glitch, meters(10.01, 108., 56.)]);
        assert_hours(figures.total(), [8., 6., 2., 7., 8.]);
    }
}

#[test]
fn a_zero_a_spike_and_a_step_back_add_nothing() {
    let readings = [12_000.1, 0., 12_000.1, 52_000., 12_000., 12_000.1];
    let rows: Vec<Row> = (0..).zip(readings).map(|(n, run)| row(f64::from(n), Stopped, &[(RUN, run)])).collect();
    let figures = Figures::of(&rows);
    assert_hours(figures.total(), [0.; 5]);
    assert_eq!((figures.events.len(), figures.standing.run_meter.unwrap().hours()), (0, 12_000.1));
}

#[test]
fn typed_readings_alone_give_hours_where_they_belong() {
    let figures = Figures::of(&[(0., 100.), (100., 150.), (200., 160.)].map(|(h, run)| row(h, None, &[(RUN, run)])));
    assert_hours(figures.timeline.between(at(0.)..at(100.)), [50., 0., 0., 50., 50.]);
    assert_hours(figures.total(), [60., 0., 0., 60., 60.]);
}

#[test]
fn frequent_readings_of_a_coarse_meter_lose_no_hours() {
    let rows = minutes(0., 3.1, |h| row(h, None, &[(RUN, 100. + (h * 10.).floor() / 10.)]));
    assert!((Figures::of(&rows).total().run_hours - 3.).abs() < 0.06);
}

#[test]
fn a_reading_with_no_state_between_two_states_is_no_gap() {
    let rows = [
        row(0., Loaded, &[(RUN, 1.)]),
        row(0.02, None, &[(RUN, 1.1)]),
        row(0.05, Stopped, &[]),
        row(2., Stopped, &[(RUN, 2.1)]),
    ];
    assert_hours(Figures::of(&rows).total(), [1.02, 0.05, 0., 1.02, 0.97]);
}

#[test]
fn a_new_controller_is_an_event_and_its_hours_carry_on() {
    let figures =
        Figures::of(&[(0., 8000.), (10., 8005.), (20., 3.), (30., 9.)].map(|(h, run)| row(h, Stopped, &[(RUN, run)])));
    assert_hours(figures.total(), [11., 0., 0., 11., 11.]);
    assert_eq!(figures.spans(EventKind::MeterChange), [(at(20.), Some(at(20.)))]);
    assert_eq!(figures.standing.run_meter.unwrap().hours(), 9.);
}

#[test]
fn a_level_that_holds_for_nine_minutes_is_a_glitch() {
    let rows = minutes(0., 1., |h| row(h, Stopped, &[(RUN, if (0.49..0.66).contains(&h) { 3. } else { 8000. })]));
    assert_eq!(Figures::of(&rows).events, []);
}
