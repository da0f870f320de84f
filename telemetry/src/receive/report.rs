//! Checks one report. A bad one is kept aside whole, and spoils no sample.

use std::collections::BTreeSet;

use super::{cause, check_text};
use crate::{DAY, Fault, Log, Record, Report, Time, check_signal_name, limits};

const OLDEST: i64 = 50 * 365 * DAY;

pub(super) fn read(json: &str, now: Time) -> Result<Report, String> {
    let report: Report = serde_json::from_str(json).map_err(cause)?;
    if !(Time::Y2000..=now + limits::AHEAD).contains(&report.time) {
        return Err(format!("time {} is before 2000, or more than 10 minutes ahead", report.time));
    }
    let (settings, mut keys) = (report.settings.as_deref().unwrap_or_default(), BTreeSet::new());
    check_count("settings", settings.len())?;
    for setting in settings {
        check_setting(&setting.key, &setting.name, &setting.unit, [setting.value])?;
        if !keys.insert(&setting.key) {
            return Err(format!("settings has {:?} twice", setting.key));
        }
    }
    if let Some(history) = &report.alarm_history {
        check_count("alarm_history.faults", history.faults.len())?;
        check_age("changed_within_ms", history.changed_within_ms.unwrap_or(0))?;
        history.faults.iter().try_for_each(check_fault)?;
    }
    check_count("records", report.records.len())?;
    report.records.iter().try_for_each(check_record)?;
    Ok(report)
}

fn check_record(Record { log, id, age_ms, content, .. }: &Record) -> Result<(), String> {
    check_text("a record's id", id, limits::LABEL_BYTES)?;
    check_age("age_ms", *age_ms)?;
    if *log == Log::Faults && content.fault.is_none() {
        return Err("a record of the faults log needs a fault".into());
    }
    content.fault.iter().try_for_each(check_fault)?;
    if let Some(change) = &content.change {
        check_setting(&change.key, &change.name, &change.unit, [change.old, change.new])?;
    }
    check_count("values", content.values.len())?;
    content.values.iter().try_for_each(|(signal, value)| {
        check_signal_name(signal).map_err(|error| error.to_string())?;
        check_value(signal, *value)
    })
}

fn check_setting<const N: usize>(key: &str, name: &str, unit: &Option<String>, values: [f64; N]) -> Result<(), String> {
    check_text("a setting's key", key, limits::LABEL_BYTES)?;
    check_text("a setting's name", name, limits::LABEL_BYTES)?;
    check_text("a setting's unit", unit.as_deref().unwrap_or_default(), limits::LABEL_BYTES)?;
    values.into_iter().try_for_each(|value| check_value(key, value))
}

fn check_fault(fault: &Fault) -> Result<(), String> {
    check_text("a fault's code", &fault.code, limits::LABEL_BYTES)?;
    check_text("a fault's text", &fault.text, limits::FAULT_TEXT_BYTES)
}

fn check_value(name: &str, value: f64) -> Result<(), String> {
    (value.abs() <= limits::VALUE).then_some(()).ok_or_else(|| format!("{name:?} is beyond ±10^12"))
}

fn check_age(name: &str, age: i64) -> Result<(), String> {
    (0..=OLDEST).contains(&age).then_some(()).ok_or_else(|| format!("{name} is {age}, not from 0 to 50 years"))
}

fn check_count(name: &str, count: usize) -> Result<(), String> {
    let most = limits::ITEMS_PER_REPORT;
    (count <= most).then_some(()).ok_or_else(|| format!("{name} has {count} items, over the limit of {most}"))
}
