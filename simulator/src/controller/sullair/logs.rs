//! The Sullair's own records. Each has its newest entry first, and zeros where it has none yet.

use airfleet_telemetry::SECOND;

use super::inputs::{Moment, moment};
use super::settings::Settings;
use super::units::{counter, minutes};
use crate::controller::words::put;
use crate::machine::{Machine, Snapshot};

const SECONDS_BEFORE_FAULT: [i64; 22] =
    [0, 5, 10, 15, 20, 25, 30, 35, 40, 45, 50, 55, 60, 120, 180, 240, 300, 360, 420, 480, 540, 600];
/// The input registers that a record of the data log copies, after its time and run minutes.
const LOGGED: [usize; 21] = [6, 7, 19, 4, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 30, 32, 33, 34, 85, 88];

/// The data log and the log of adjustments: 36001 to 39300.
pub fn registers(machine: &Machine, settings: &Settings) -> Vec<u16> {
    let mut registers = vec![0; 3300];
    let (data, adjustments) = registers.split_at_mut(3000);
    let put_heading = |record: &mut [u16], when: &Snapshot| {
        put(record, 0, settings.clock.stamp(machine, when.process.time));
        put(record, 2, counter(minutes(when.run_hours)));
    };
    let snapshots = before_fault(machine).into_iter().chain(machine.journal.changes.iter().map(Some));
    for (record, snapshot) in data.chunks_mut(25).zip(snapshots) {
        if let Some(snapshot) = snapshot {
            put_heading(record, snapshot);
            let then = moment_of(machine, snapshot);
            put(record, 4, LOGGED.map(|number| then[number]));
        }
    }
    for (record, adjustment) in adjustments.chunks_mut(10).zip(&settings.adjustments) {
        put_heading(record, &adjustment.when);
        put(record, 4, [adjustment.register, adjustment.old, adjustment.new]);
    }
    registers
}

/// The last 16 faults, and each sensor before the newest. `registers` is by number.
pub fn put_faults(registers: &mut [u16], machine: &Machine, settings: &Settings) {
    for (index, (code, when)) in machine.journal.trips.iter().enumerate() {
        registers[235 + index] = code.parse().unwrap_or(0);
        [registers[251 + index], registers[267 + index]] = counter(minutes(when.run_hours));
        [registers[647 + index], registers[663 + index]] = settings.clock.stamp(machine, when.process.time);
    }
    for (index, snapshot) in before_fault(machine).into_iter().enumerate() {
        let Some(then) = snapshot.map(|snapshot| moment_of(machine, snapshot)) else { continue };
        for sensor in 0..11 {
            registers[283 + 22 * sensor + index] = then[8 + sensor];
        }
    }
}

fn before_fault(machine: &Machine) -> [Option<&Snapshot>; 22] {
    SECONDS_BEFORE_FAULT.map(|seconds| {
        let (_, trip) = machine.journal.trips.front()?;
        machine.journal.before_trip(trip.process.time - seconds * SECOND)
    })
}

fn moment_of(machine: &Machine, snapshot: &Snapshot) -> Moment {
    moment(machine, snapshot.process.phase, &snapshot.process.gauges(&machine.spec))
}
