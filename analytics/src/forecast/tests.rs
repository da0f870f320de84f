use airfleet_telemetry::{HOUR, MINUTE, QUARTER};
use jiff::civil::{DateTime, Weekday, date};

use super::*;

/// The share of the time that a machine runs, by the site's clock.
type Schedule = fn(DateTime) -> f64;

const CONTINUOUS: Schedule = |_| 1.0;
const EVERY_DAY: Schedule = |time| f64::from((8..16).contains(&time.hour()));
const WEEKDAY_SHIFT: Schedule = |time| f64::from(is_weekday(time.date()) && (7..17).contains(&time.hour()));
const WEEKDAYS_ROUND_THE_CLOCK: Schedule = |time| f64::from(is_weekday(time.date()));
/// What weekly meter readings leave: the advance spread evenly.
const READ_WEEKLY: Schedule = |_| 50.0 / 168.0;

fn is_weekday(date: Date) -> bool {
    !matches!(date.weekday(), Weekday::Saturday | Weekday::Sunday)
}

fn time(text: &str) -> Time {
    text.parse().unwrap()
}

struct Machine<F> {
    schedule: F,
    zone: TimeZone,
}

impl<F: Fn(DateTime) -> f64> Machine<F> {
    fn new(schedule: F, zone: &str) -> Self {
        Self { schedule, zone: TimeZone::get(zone).unwrap() }
    }

    fn clock(&self, time: Time) -> DateTime {
        self.zone.to_datetime(time.timestamp())
    }

    fn quarters_from(&self, start: Time) -> impl Iterator<Item = (Time, f64)> {
        (start.0..).step_by(QUARTER as usize).map(Time).map(|time| (time, (self.schedule)(self.clock(time)) / 4.0))
    }

    /// A forecast from the `length` of time before `end`, both in whole quarter hours.
    fn fit(&self, length: i64, end: Time) -> Option<Forecast> {
        let known = end - length..end;
        let start = known.start.floor(HOUR);
        let mut hours = vec![0.0; ((end.ceil(HOUR) - start) / HOUR) as usize];
        for (time, used) in self.quarters_from(known.start).take_while(|&(time, _)| time < end) {
            hours[((time - start) / HOUR) as usize] += used as f32;
        }
        Forecast::fit(&History { start, hours: &hours, known, zone: &self.zone }, end)
    }

    fn true_date(&self, mut remaining: f64, from: Time) -> Date {
        let last = self.quarters_from(from).find(|(_, used)| {
            remaining -= used;
            remaining <= 0.0
        });
        self.clock(last.unwrap().0).date()
    }

    fn assert_exact(&self, length: i64, now: Time) {
        let forecast = self.fit(length, now).unwrap();
        for remaining in [0.4, 7.6, 23.4, 50.6, 121.4, 243.6, 500.4] {
            let due = self.true_date(remaining, now);
            let dates = forecast.run_out(remaining, now, &self.zone).unwrap();
            assert_eq!(dates.due, due, "{remaining} h from {now}, knowing {} h", length / HOUR);
        }
    }
}

#[test]
fn a_regular_machine_gets_the_exact_date_in_any_zone_and_across_clock_changes() {
    for zone in ["UTC", "Europe/Berlin", "Asia/Kathmandu", "Australia/Adelaide", "America/Los_Angeles"] {
        for schedule in [CONTINUOUS, EVERY_DAY, WEEKDAY_SHIFT, WEEKDAYS_ROUND_THE_CLOCK, READ_WEEKLY] {
            for step in 0..6 {
                let now = time("2026-03-04T00:00:00Z") + step * (5 * DAY + 17 * QUARTER);
                Machine::new(schedule, zone).assert_exact(60 * DAY, now);
            }
        }
    }
}

#[test]
fn a_short_history_gets_the_exact_date() {
    for length in (0..18).map(|step| DAY + step * 51 * QUARTER) {
        let now = time("2026-06-10T11:15:00Z") + length;
        for schedule in [CONTINUOUS, EVERY_DAY, READ_WEEKLY] {
            Machine::new(schedule, "Europe/Berlin").assert_exact(length, now);
        }
    }
}

#[test]
fn days_not_seen_yet_are_taken_from_like_days() {
    let thursday_to_saturday = 3 * DAY;
    Machine::new(WEEKDAY_SHIFT, "UTC").assert_exact(thursday_to_saturday, time("2026-06-14T00:00:00Z"));
}

#[test]
fn hours_that_end_with_a_shift_fall_due_that_day() {
    let (machine, monday) = (Machine::new(WEEKDAY_SHIFT, "UTC"), time("2026-06-08T00:00:00Z"));
    let friday = date(2026, 6, 12);
    let dates = machine.fit(35 * DAY, monday).unwrap().run_out(50.0, monday, &machine.zone);
    assert_eq!(dates, Some(Dates { due: friday, earliest: friday, latest: Some(friday) }));
}

#[test]
fn an_uneven_machine_that_rests_at_weekends_never_falls_due_then() {
    let uneven = |time: DateTime| WEEKDAYS_ROUND_THE_CLOCK(time) * f64::from(1 + time.day_of_year() * 7 % 11) / 11.0;
    let (machine, now) = (Machine::new(uneven, "Asia/Kolkata"), time("2026-06-13T09:00:00Z"));
    let forecast = machine.fit(90 * DAY, now).unwrap();
    for remaining in 1..2000 {
        let Dates { due, earliest, latest } = forecast.run_out(f64::from(remaining) / 4.0, now, &machine.zone).unwrap();
        let dates = [date(2026, 6, 13), earliest, due, latest.unwrap()];
        assert!(dates.is_sorted() && dates[1..].iter().all(|&date| is_weekday(date)), "{dates:?}");
    }
}

#[test]
fn hours_per_day_is_the_mean_of_28_days_or_of_all_there_is() {
    let machine = Machine::new(|time: DateTime| if time.month() < 6 { 1.0 } else { 0.25 }, "UTC");
    let rate = |length, end| machine.fit(length, time(end)).unwrap().hours_per_day();
    assert!((rate(90 * DAY, "2026-06-15T00:00:00Z") - 15.0).abs() < 1e-6);
    assert!((rate(3 * DAY, "2026-06-03T00:00:00Z") - 12.0).abs() < 1e-6);
    assert!((rate(DAY + QUARTER, "2026-06-09T10:30:00Z") - 6.0).abs() < 1e-6);
}

#[test]
fn under_a_day_of_history_gives_no_forecast() {
    assert_eq!(Machine::new(CONTINUOUS, "UTC").fit(DAY - 15 * MINUTE, time("2026-06-08T00:00:00Z")), None);
}

#[test]
fn a_machine_idle_for_four_weeks_has_no_date() {
    let machine = Machine::new(|time: DateTime| f64::from(time.month() < 6), "UTC");
    let now = time("2026-06-29T00:00:00Z");
    let forecast = machine.fit(90 * DAY, now).unwrap();
    assert_eq!((forecast.hours_per_day(), forecast.run_out(10.0, now, &machine.zone)), (0.0, None));
}

#[test]
fn a_silent_machine_is_taken_to_have_kept_working() {
    let (machine, monday) = (Machine::new(WEEKDAY_SHIFT, "UTC"), time("2026-06-08T00:00:00Z"));
    let forecast = machine.fit(35 * DAY, monday).unwrap();
    let due =
        |remaining, days_later| forecast.run_out(remaining, monday + days_later * DAY, &machine.zone).unwrap().due;
    assert_eq!(due(75.0, 3), date(2026, 6, 17));
    assert_eq!(due(15.0, 3), date(2026, 6, 11), "today, not the past");
    assert_eq!(due(15.0, 5), date(2026, 6, 15), "the next working day, not Saturday");
    assert_eq!(due(-1.0, 5), date(2026, 6, 13), "what is overdue is not due in the future");
}

#[test]
fn tiny_use_runs_out_in_decades_or_never() {
    let test_run = |time: DateTime| f64::from(time.weekday() == Weekday::Tuesday && time.hour() == 9) / 4.0;
    let (machine, monday) = (Machine::new(test_run, "Europe/London"), time("2026-06-08T00:00:00Z"));
    let forecast = machine.fit(70 * DAY, monday).unwrap();
    let due = |remaining| forecast.run_out(remaining, monday, &machine.zone).map(|dates| dates.due);
    assert_eq!(due(500.1), Some(date(2026, 6, 9) + jiff::Span::new().weeks(2000)));
    assert_eq!([due(1e12), due(f64::INFINITY), due(f64::NAN)], [None; 3]);
}

#[test]
fn nonsense_in_the_history_counts_as_no_use() {
    let (start, zone) = (time("2026-06-08T00:00:00Z"), TimeZone::UTC);
    let hours = [f32::NAN, -3.0, f32::INFINITY, 1.0];
    let history = History { start, hours: &hours, known: start..start + 2 * DAY, zone: &zone };
    assert_eq!(Forecast::fit(&history, start + 2 * DAY).unwrap().hours_per_day(), 0.5);
}

/// A weekday shift that is worked `level` hard on each day of the year, give or take a tenth.
fn workshop(level: impl Fn(i16) -> f64) -> Machine<impl Fn(DateTime) -> f64> {
    let noise = |day: i16| 0.9 + f64::from(day * 7 % 11) / 50.0;
    Machine::new(
        move |time: DateTime| WEEKDAY_SHIFT(time) * level(time.day_of_year()) * noise(time.day_of_year()),
        "UTC",
    )
}

/// Day 201 of the year, a Monday.
const JULY_20: Time = Time(1_784_505_600_000);

fn dates(machine: &Machine<impl Fn(DateTime) -> f64>, remaining: f64) -> Dates {
    machine.fit(182 * DAY, JULY_20).unwrap().run_out(remaining, JULY_20, &machine.zone).unwrap()
}

#[track_caller]
fn assert_within(days: i64, machine: &Machine<impl Fn(DateTime) -> f64>, remaining: f64) {
    let (due, truth) = (dates(machine, remaining).due, machine.true_date(remaining, JULY_20));
    assert!(due.duration_until(truth).as_hours().abs() <= days * 24, "{due} is not within {days} days of {truth}");
}

#[test]
fn one_step_in_use_is_taken_to_last() {
    // The date is 67 days off, and the mean of the last 28 days would put it a month later.
    assert_within(7, &workshop(|day| if day < 190 { 0.4 } else { 0.8 }), 400.0);
}

#[test]
fn use_that_swings_is_taken_to_return_to_its_mean() {
    assert_within(10, &workshop(|day| if (day + 9) / 14 % 2 == 0 { 0.9 } else { 0.2 }), 400.0);
}

#[test]
fn a_past_shutdown_hardly_delays_the_date() {
    assert_within(3, &workshop(|day| if (180..194).contains(&day) { 0.0 } else { 0.8 }), 200.0);
}

#[test]
fn a_paused_machine_is_expected_back_but_not_tomorrow() {
    let Dates { due, .. } = dates(&workshop(|day| if day < 180 { 0.8 } else { 0.0 }), 4.0);
    assert!((date(2026, 7, 22)..date(2026, 8, 20)).contains(&due), "{due}");
}

#[test]
fn a_machine_that_seldom_runs_is_forecast_at_its_mean() {
    let standby = Machine::new(|time: DateTime| f64::from(time.day_of_year() == 190 && time.hour() == 9), "UTC");
    assert_eq!(dates(&standby, 100.0).due, date(2026, 7, 23) + jiff::Span::new().weeks(399));
}

#[test]
fn the_range_widens_with_distance_and_with_uneven_use() {
    let width = |Dates { earliest, latest, .. }| earliest.duration_until(latest.unwrap());
    let (even, uneven) = (workshop(|_| 0.6), workshop(|day| 0.2 + f64::from(day / 9 * 5 % 7) / 9.0));
    assert!(width(dates(&even, 200.0)) < width(dates(&uneven, 200.0)));
    assert!(width(dates(&uneven, 200.0)) < width(dates(&uneven, 800.0)));
}

proptest::proptest! {
    #[test]
    fn any_history_gives_dates_in_order(
        runs in proptest::collection::vec((0..4_u8, 1..400_usize), 1..30),
        cut in 0..HOUR,
        silent in 0..40 * DAY,
        remaining in 0.0..3000.0,
    ) {
        let level = |kind: u8| [0.0, 0.001, 0.5, 3.0][usize::from(kind)];
        let hours: Vec<f32> = runs.iter().flat_map(|&(kind, length)| vec![level(kind); length]).collect();
        let (zone, end) = (TimeZone::get("Australia/Lord_Howe").unwrap(), JULY_20 + hours.len() as i64 * HOUR - cut);
        let history = History { start: JULY_20, hours: &hours, known: JULY_20 + cut..end, zone: &zone };
        let now = end + silent;
        let dates = Forecast::fit(&history, now).and_then(|forecast| forecast.run_out(remaining, now, &zone));
        if let Some(Dates { due, earliest, latest }) = dates {
            assert!([zone.to_datetime(now.timestamp()).date(), earliest, due, latest.unwrap_or(due)].is_sorted());
        }
    }
}
