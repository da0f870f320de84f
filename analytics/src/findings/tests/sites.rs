//! Findings that need a site's working hours, or its other machines.

use jiff::civil::date;
use jiff::tz::TimeZone;
use serde_json::json;

use super::*;

fn working_hours(days: &[&str], start: &str, end: &str) -> serde_json::Result<WorkingHours> {
    serde_json::from_value(json!({"days": days, "start": start, "end": end}))
}

/// A week in which the machine is loaded through each shift, and for that many minutes in 20 outside them.
fn leaking(minutes: f64) -> Recording {
    let mut recording = Recording::priced();
    recording.site.working_hours = Some(working_hours(&Weekday::WORDS[..5], "07:00", "17:00").unwrap());
    recording
        .states(7 * DAY, |minute| if in_shift(minute) { Loaded } else { cycle(minutes, 0.0, 20.0 - minutes)(minute) })
}

fn site_findings(machines: &[&Recording]) -> Vec<Finding> {
    let summary = |(number, recording): (u32, &&Recording)| {
        let key = format!("AC-{number}").parse().unwrap();
        recording.with_machine(|machine| Summary::new(key, machine, &recording.site, recording.now))
    };
    for_site(&(1..).zip(machines).map(summary).collect::<Vec<_>>(), &machines[0].site)
}

#[test]
fn the_leak_is_the_share_of_non_working_time_spent_loaded() {
    let finding = leaking(5.0).expect(LeakEstimate, Found);
    assert_near(finding.figures["leak_share"], 0.25);
    assert_near(finding.yearly_cost, 0.25 * 8760.0 * 40.0 * 0.2);
    assert!(finding.evidence.ends_with("Over 20% is poor."), "{finding:?}");
    assert!(leaking(3.0).expect(LeakEstimate, Found).score < finding.score);
    assert_near(leaking(1.0).expect(LeakEstimate, Fine).figures["leak_share"], 0.05);
}

#[test]
fn working_hours_are_by_the_sites_clock() {
    let mut recording = leaking(1.0);
    recording.site.zone = TimeZone::get("Asia/Kolkata").unwrap();
    recording.expect(LeakEstimate, Found);
    recording.site.working_hours = Some(working_hours(&Weekday::WORDS[..5], "12:30", "22:30").unwrap());
    recording.expect(LeakEstimate, Fine);
}

#[test]
fn a_leak_cannot_show_without_working_hours_or_with_the_air_off() {
    leaking(0.0).expect(LeakEstimate, CannotTell);
    let mut recording = leaking(5.0);
    recording.site.working_hours = None;
    recording.expect(LeakEstimate, CannotTell);
    recording.settings.variable_speed = true;
    recording.expect(LeakEstimate, NotApplicable);
}

#[test]
fn hours_spread_over_a_gap_are_not_taken_for_a_leak() {
    let reading = |hours: f64| move |_| (Stopped, vec![(RUN_HOURS, hours)]);
    let site = leaking(0.0).site;
    let recording = Recording { site, ..Recording::new() }.record(MINUTE, reading(0.0)).silent(7 * DAY);
    recording.record(MINUTE, reading(50.0)).expect(LeakEstimate, CannotTell);
}

#[test]
fn a_sites_leak_is_a_share_of_the_capacity_in_use() {
    let (small, mut large, spare) = (leaking(12.0), leaking(0.0), Recording::priced().states(7 * DAY, |_| Stopped));
    large.settings.rated_kw = Some(120.0);
    let finding = expect(site_findings(&[&small, &large, &spare]), LeakEstimate, Found);
    assert_near(finding.figures["leak_share"], 0.6 * 40.0 / 160.0);
    assert_near(finding.yearly_cost, 0.6 * 8760.0 * 40.0 * 0.2);
    expect(site_findings(&[&leaking(1.0), &large]), LeakEstimate, Fine);
}

#[test]
fn a_site_is_not_called_tight_while_a_variable_speed_machine_feeds_it_at_night() {
    let mut trim = leaking(20.0);
    trim.settings.variable_speed = true;
    expect(site_findings(&[&leaking(1.0), &trim]), LeakEstimate, CannotTell);
}

fn running(hours_a_day: f64, days: i64, meter: f64) -> Recording {
    let script = cycle(hours_a_day * 60.0, 0.0, (24.0 - hours_a_day) * 60.0);
    let recording = Recording { interval: 5 * MINUTE, ..Recording::new() };
    recording.record(days * DAY, |minute| (script(minute), vec![(RUN_HOURS, meter + minute / 1440.0 * hours_a_day)]))
}

#[test]
fn uneven_wear_names_the_machines_that_drift_apart() {
    let machines = [&running(2.0, 21, 1000.0), &running(12.0, 21, 9000.0), &running(9.0, 21, 5000.0)];
    let finding = expect(site_findings(&machines), UnevenWear, Found);
    assert_eq!(finding.evidence, "AC-2 runs 84 h a week and AC-1 14 h: they drift apart by 3650 h a year.");
}

#[test]
fn wear_is_even_between_like_hours_or_when_the_newer_machine_catches_up() {
    let old = running(8.0, 21, 9000.0);
    expect(site_findings(&[&old, &running(10.0, 21, 9500.0)]), UnevenWear, Fine);
    expect(site_findings(&[&old, &running(20.0, 21, 300.0)]), UnevenWear, Fine);
}

#[test]
fn a_spare_that_rested_in_silence_is_compared_over_all_four_weeks() {
    let reading = |_| (airfleet_telemetry::State::Stopped, vec![("run_hours", 100.0)]);
    let spare = Recording::new().record(DAY, reading).silent(40 * DAY).record(DAY, reading);
    let finding = expect(site_findings(&[&running(20.0, 21, 9000.0), &spare]), UnevenWear, Found);
    assert_eq!(finding.figures["least_weekly_hours"], 0.0);
}

#[test]
fn uneven_wear_needs_two_machines_with_two_weeks_each() {
    let busy = running(20.0, 21, 9000.0);
    expect(site_findings(&[&busy]), UnevenWear, NotApplicable);
    expect(site_findings(&[&busy, &running(1.0, 5, 100.0)]), UnevenWear, CannotTell);
}

#[test]
fn a_night_shift_belongs_to_the_day_on_which_it_starts() {
    let friday_night = working_hours(&["fri"], "22:00", "06:00").unwrap();
    let works = |day, hour| friday_night.contains(date(2026, 3, day).at(hour, 0, 0, 0));
    assert_eq!([works(6, 5), works(6, 22), works(7, 5), works(7, 6), works(7, 22)], [false, true, true, false, false]);
}

#[test]
fn working_hours_read_back_as_written_and_bad_ones_say_what_is_allowed() {
    let all_day = serde_json::to_value(working_hours(&["sat"], "0:00", "24:00").unwrap()).unwrap();
    assert_eq!(all_day, json!({"days": ["sat"], "start": "00:00", "end": "24:00"}));
    let error = |days, end| working_hours(days, "07:00", end).unwrap_err().to_string();
    assert_eq!(error(&["mon"], "24:30"), r#""24:30" is not a time from 00:00 to 24:00"#);
    assert_eq!(error(&[], "17:00"), "give at least one of mon, tue, wed, thu, fri, sat, sun");
}
