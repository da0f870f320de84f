//! From one poll's registers to a reading.

use airfleet_telemetry::{Fault, Info, Severity, State, limits};

use crate::map::{Signal, Snapshot, StateRules};
use crate::{Reading, RegisterMap};

/// With `doubts_order`, every value that depends on the device's word order is left out.
pub(super) fn reading(map: &RegisterMap, signals: &[Signal], snapshot: &Snapshot, doubts_order: bool) -> Reading {
    let mut reading = Reading {
        state: map.state.as_ref().and_then(|rules| state(rules, snapshot)),
        faults: faults(map, snapshot),
        info: info(map, snapshot),
        may_sleep: map.asleep_after.as_ref().and_then(|after| after.holds(snapshot)) == Some(true),
        ..Reading::default()
    };
    for signal in signals {
        let point = &snapshot.points[signal.point];
        let Some(raw) = snapshot.raw(signal.point) else { continue };
        // A sensor that is not fitted reads 0, so when the device will not say whether it is, only a 0 is suspect.
        let is_valid = signal.when.as_ref().is_none_or(|when| when.holds(snapshot).unwrap_or(raw != 0.0));
        if is_valid && !(doubts_order && point.span.count > 1 && point.word_order.is_none()) {
            let value = signal.scale.apply(raw);
            reading.set(&signal.name, value);
            if let Some(label) = signal.labels.get(&(value as i64)) {
                reading.labels.insert(signal.name.clone(), label.clone());
            }
        }
    }
    reading
}

fn state(rules: &StateRules, snapshot: &Snapshot) -> Option<State> {
    if rules.loaded.holds(snapshot)? {
        return Some(State::Loaded);
    }
    let unloaded = rules.unloaded.as_ref().map_or(Some(false), |unloaded| unloaded.holds(snapshot))?;
    Some(if unloaded { State::Unloaded } else { State::Stopped })
}

/// A word that the firmware lacks is skipped. Only when none could be read is nothing known.
fn faults(map: &RegisterMap, snapshot: &Snapshot) -> Option<Vec<Fault>> {
    let words: Vec<_> = map.faults.iter().filter_map(|word| Some((word.is_summary, word.active(snapshot)?))).collect();
    if words.is_empty() {
        return None;
    }
    let of_kind = |summary| words.iter().filter(move |word| word.0 == summary).flat_map(|word| word.1.iter().cloned());
    let stops = |fault: &Fault| fault.severity == Severity::Shutdown;
    let unexplained = of_kind(true).filter(|summary| of_kind(false).all(|named| stops(&named) != stops(summary)));
    let mut faults: Vec<Fault> = of_kind(false).chain(unexplained).collect();
    // One code may be both an alarm and a warning. It is one fault, at the worse severity.
    faults.sort_by(|a, b| a.code.cmp(&b.code).then(b.severity.cmp(&a.severity)));
    faults.dedup_by(|a, b| a.code == b.code);
    faults.sort_by_key(|fault| std::cmp::Reverse(fault.severity));
    faults.truncate(limits::FAULTS_PER_SAMPLE);
    Some(faults)
}

fn info(map: &RegisterMap, snapshot: &Snapshot) -> Info {
    let rules = &map.info;
    Info {
        serial: rules.serial.as_ref().and_then(|serial| serial.fill(snapshot)),
        firmware: rules.firmware.as_ref().and_then(|firmware| firmware.fill(snapshot)),
        weighted_meters: rules.weighted_meters.as_ref().and_then(|weighted| weighted.holds(snapshot)),
        lockout_hours: rules.lockout.as_ref().and_then(|(hours, when)| when.holds(snapshot)?.then_some(*hours)),
    }
}
