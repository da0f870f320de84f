//! What the Elektronikon of a compressor or dryer shows: state, inputs and counters.

use airfleet_telemetry::{Sample, State};

use super::Node;
use super::faults::{self, GENERAL_STATUS};
use crate::controller::sample_of;
use crate::controller::words::{rounded, word};
use crate::machine::{Machine, Phase};

const INPUT_SET: u32 = 1 << 7;
const SENSOR_ERROR: u32 = 1 << 6;
const MBAR: f64 = 1000.0;
const TENTHS: f64 = 10.0;

pub fn read(node: Node, machine: &Machine, control: u8, parameter: u16) -> Option<u32> {
    let (gauges, meters) = (machine.gauges(), &machine.meters);
    let alarm_bits = faults::bits(machine, parameter);
    let seconds = |hours: f64| (hours * 3600.0).round() as u32;
    let remote = machine.spec.remote_control;
    Some(match (parameter, node) {
        (0..=64, _) => match analogue_inputs(node, machine).get(usize::from(parameter)) {
            _ if alarm_bits & SENSOR_ERROR != 0 => 0x7FFF << 16 | INPUT_SET | alarm_bits,
            Some((_, value, per_unit)) => u32::from(word(value * per_unit)) << 16 | INPUT_SET | alarm_bits,
            None => alarm_bits,
        },
        // The emergency stop and the motor's overload relay: closed while all is well.
        (200 | 201, _) => u32::from(alarm_bits == 0) << 16 | INPUT_SET | alarm_bits,
        (202..=232 | 600..=631, _) => alarm_bits,
        (300, _) => seconds(meters.run_hours),
        (302, _) => meters.starts,
        (303, _) => seconds(meters.powered_hours),
        (301, _) if node.is_compressor() => seconds(meters.loaded_hours),
        (305, _) if node.is_compressor() => meters.load_cycles,
        (304, Node::Vsd) => meters.volume_m3 as u32,
        (306..=310, Node::Vsd) => seconds(meters.speed_band_hours[usize::from(parameter) - 306]),
        (400, _) => {
            let mechanical = match state(node, machine) {
                State::Stopped => 1,
                State::Unloaded => 2,
                State::Loaded => 4,
            };
            u32::from_be_bytes([node.state(machine), if remote { control << 4 | 2 } else { 0 }, mechanical, 0])
        }
        (GENERAL_STATUS, _) => {
            let oil_pump = node == Node::Turbo && machine.phase() != Phase::Off;
            u32::from(oil_pump) << 18
                | u32::from(remote) << 8
                | u32::from(machine.phase() != Phase::Off) << 7
                | alarm_bits
        }
        (402, Node::Turbo) => u32::from_be_bytes([blow_off_pct(machine), gauges.load_pct.round() as u8, 0, 0]),
        (700, Node::Turbo) => gauges.load_pct.round() as u32,
        (701, Node::Turbo) => blow_off_pct(machine).into(),
        (800 | 801, Node::Vsd) => word(gauges.speed_rpm).into(),
        _ => return None,
    })
}

pub fn sample(node: Node, machine: &Machine) -> Sample {
    let meters = &machine.meters;
    let inputs = (0..).zip(analogue_inputs(node, machine)).map(|(parameter, (signal, value, per_unit))| {
        (signal, (faults::bits(machine, parameter) & SENSOR_ERROR == 0).then(|| rounded(value, per_unit)))
    });
    let counters = [
        ("run_hours", Some(rounded(meters.run_hours, 3600.0))),
        ("starts", Some(meters.starts.into())),
        ("loaded_hours", node.is_compressor().then(|| rounded(meters.loaded_hours, 3600.0))),
        ("load_cycles", node.is_compressor().then(|| meters.load_cycles.into())),
        ("motor_speed_rpm", (node == Node::Vsd).then(|| machine.gauges().speed_rpm.round())),
    ];
    let sample = sample_of(machine, inputs.chain(counters), machine.alarms.active().cloned().collect());
    Sample { state: Some(state(node, machine)), ..sample }
}

/// From input 1 on: the signal, its value, and how many counts make one of its unit.
fn analogue_inputs(node: Node, machine: &Machine) -> Vec<(&'static str, f64, f64)> {
    let gauges = machine.gauges();
    let outlet = ("outlet_pressure_bar", gauges.outlet_bar, MBAR);
    let discharge = ("discharge_temperature_c", gauges.discharge_c, TENTHS);
    let dew_point = |dry_c: f64| ("dew_point_c", dry_c + 0.02 * gauges.load_pct + 0.1 * gauges.ambient_c, TENTHS);
    match node {
        Node::FixedSpeed | Node::Vsd => {
            vec![outlet, discharge, ("separator_drop_bar", gauges.separator_drop_bar, MBAR)]
        }
        Node::Turbo => vec![outlet, discharge, ("motor_current_a", gauges.current_a, TENTHS)],
        Node::FdDryer => vec![dew_point(0.0)],
        Node::BdDryer | Node::CdDryer => vec![dew_point(-44.0)],
        Node::Es6 | Node::Es8 | Node::Es130 => Vec::new(),
    }
}

/// A dryer works for as long as it is switched on, whatever the compressor before it does.
fn state(node: Node, machine: &Machine) -> State {
    match machine.phase() {
        phase @ (Phase::Off | Phase::Tripped) => phase.state(),
        phase if node.is_compressor() => phase.state(),
        _ => State::Loaded,
    }
}

fn blow_off_pct(machine: &Machine) -> u8 {
    if machine.phase() == Phase::Loaded { 0 } else { 100 }
}
