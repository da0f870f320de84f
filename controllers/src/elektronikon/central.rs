//! The ES 6, ES 8 and ES 130, which run a room of compressors.

use airfleet_telemetry::{Fault, Severity};

use super::decode::bit_faults;
use super::inputs::{Inputs, NO_READING};
use super::parameters::{
    ES_ANALOG_INPUTS, ES_DIGITAL_INPUTS, ES_DIGITAL_OUTPUTS, ES_REGULATION, ES_SYSTEM, ES130_CONTROL, ES130_DISPLAY,
    is_in_use,
};
use super::{Data, Machine};
use crate::Reading;

const SYSTEM_ALARM: u8 = 32;

const ES_FAULTS: [(u32, Severity, &str); 4] = [
    (2, Severity::Shutdown, "Net pressure low alarm"),
    (3, Severity::Warning, "Net pressure low"),
    (4, Severity::Shutdown, "Net pressure high alarm"),
    (5, Severity::Warning, "Net pressure high"),
];

const ES130_FAULTS: [(u32, Severity, &str); 6] = [
    (26, Severity::Shutdown, "Pressure sensors disagree: shutdown"),
    (27, Severity::Warning, "Pressure sensors disagree"),
    (28, Severity::Shutdown, "Net pressure high: shutdown"),
    (29, Severity::Warning, "Net pressure high"),
    (30, Severity::Warning, "Net pressure low"),
    (31, Severity::Shutdown, "Net pressure low: shutdown"),
];

const ES130_FLAGS: [(u32, &str); 6] = [
    (8, "levels_are_offsets"),
    (9, "automatic_pressure_set"),
    (22, "energy_saving_mode"),
    (23, "capacity_group_mode"),
    (24, "forced_sequence_mode"),
    (25, "equal_wear_mode"),
];

pub fn decode(data: &Data, inputs: &Inputs, machine: Option<Machine>, reading: &mut Reading, faults: &mut Vec<Fault>) {
    if let Some(&word) = data.get(&ES_REGULATION) {
        regulation(word, machine, reading);
        if word.to_be_bytes()[0] & SYSTEM_ALARM != 0 {
            let text = "System alarm: the central controller needs a reset".into();
            faults.push(Fault { code: "ES".into(), severity: Severity::Shutdown, text });
        }
    }
    if let Some(&word) = data.get(&ES_SYSTEM) {
        system(word, machine, reading);
        faults.extend(bit_faults("ES", word, &ES_FAULTS));
    }
    if let Some(&word) = data.get(&ES130_DISPLAY) {
        for (bit, signal) in [(1, "local_control"), (2, "central_control"), (3, "central_stop")] {
            reading.set(signal, (word >> bit & 1).into());
        }
    }
    if let Some(&word) = data.get(&ES130_CONTROL) {
        for (bit, signal) in ES130_FLAGS {
            reading.set(signal, (word >> bit & 1).into());
        }
        let sets: &[(u32, u8)] =
            if word >> 9 & 1 == 1 { &[(10, 0), (11, 1), (12, 2), (13, 3)] } else { &[(5, 1), (6, 2), (7, 3)] };
        if let Some(&(_, set)) = sets.iter().find(|(bit, _)| word >> bit & 1 == 1) {
            reading.set("pressure_set", set.into());
        }
        faults.extend(bit_faults("ES", word, &ES130_FAULTS));
    }
    terminals(data, inputs, reading);
}

fn regulation(word: u32, machine: Option<Machine>, reading: &mut Reading) {
    let [status, scheme, parameter_set, compressors] = word.to_be_bytes();
    let name = match status {
        1 => "Stopped",
        2 | 4 | 8 => "Regulating",
        16 => "Local control",
        SYSTEM_ALARM => "System alarm",
        _ => "Unknown",
    };
    reading.set("central_status", status.into());
    reading.labels.insert("central_status".into(), name.into());
    reading.set("sequence_scheme", scheme.into());
    reading.set("connected_compressors", compressors.into());
    if machine != Some(Machine::Es6) && parameter_set.is_power_of_two() {
        reading.set("parameter_set", (parameter_set.ilog2() + 1).into());
        if matches!(status, 2 | 4 | 8) {
            reading.set("pressure_set", status.ilog2().into());
        }
    }
}

fn system(word: u32, machine: Option<Machine>, reading: &mut Reading) {
    let [_, mode, restart, flags] = word.to_be_bytes();
    reading.set("central_control_mode", mode.into());
    let name = match (machine, mode) {
        (Some(Machine::Es6), 0) | (Some(Machine::Es8), 1) => Some("Keypad"),
        (Some(Machine::Es6), 1) | (Some(Machine::Es8), 2) => Some("Digital inputs"),
        (Some(Machine::Es6), 2) | (Some(Machine::Es8), 4) => Some("LAN"),
        _ => None,
    };
    reading.labels.extend(name.map(|name| ("central_control_mode".into(), name.into())));
    reading.set("restart_after_power_failure", (restart > 1).into());
    reading.set("week_timer_active", (flags & 1).into());
    reading.set("system_stop_enabled", (flags >> 1 & 1).into());
}

/// Each terminal carries a reference number that says what is wired to it.
fn terminals(data: &Data, inputs: &Inputs, reading: &mut Reading) {
    let in_use = |range| data.range(range).filter(|&(&parameter, &word)| is_in_use(parameter, word));
    for (&parameter, &word) in in_use(ES_ANALOG_INPUTS).filter(|&(_, &word)| word as i16 != NO_READING) {
        let bar = f64::from(word as i16) / 1000.0;
        match word >> 16 {
            4501 if !inputs.is_assigned(parameter) => reading.set("net_pressure_bar", bar),
            4502 if !inputs.is_assigned(parameter) => reading.set("net_backup_pressure_bar", bar),
            _ => inputs.report(parameter, word as i16, reading),
        }
    }
    for (&parameter, &word) in in_use(ES_DIGITAL_INPUTS).chain(in_use(ES_DIGITAL_OUTPUTS)) {
        let compressor = |first: u32, names: [&str; 2]| {
            let index = (word >> 16) - first;
            format!("compressor_{}_{}", index / 2 + 1, names[index as usize % 2])
        };
        let signal = match word >> 16 {
            4700 => "remote_input".into(),
            4701 => "pressure_set_input_1".into(),
            4702 => "pressure_set_input_2".into(),
            4703..=4714 => compressor(4703, ["running", "loaded"]),
            4800 => "output_system_alarm".into(),
            4801 => "output_pressure_alarm".into(),
            4802 => "output_pressure_warning".into(),
            4803 => "output_central_control".into(),
            4804..=4815 => compressor(4804, ["remote_output", "load_output"]),
            _ if ES_DIGITAL_INPUTS.contains(&parameter) => format!("central_input_{}", parameter - 1249),
            _ => format!("central_output_{}", parameter - 1299),
        };
        reading.set(signal, (word & 1).into());
    }
}
