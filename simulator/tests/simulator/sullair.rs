use std::time::Duration;

use airfleet_simulator::{Compressor, Drive, Line, Model, Protocol, Unit};
use airfleet_telemetry::Time;

use crate::master::{Master, Port, hex, with_crc};

/// Paused at 08:00 UTC on 2 March 2026.
fn sullair(drive: Drive) -> Unit {
    let start: Time = "2026-03-02T08:00:00Z".parse().unwrap();
    let unit = Unit::with(Model::SullairWs, 1, Compressor { run_hours: 22_000.0, ..Compressor::new(drive) }, start);
    unit.pause_at(start);
    unit
}

#[test]
fn answers_the_manuals_example_writes() {
    let mut master = Master::of(&sullair(Drive::FixedSpeed));
    master.port.send(&hex("01 06 00 10 00 02 09 CE"));
    assert_eq!(master.port.receive(8), hex("01 06 00 10 00 02 09 CE"));
    master.port.send(&hex("01 10 00 03 00 01 02 06 40 A4 33"));
    assert_eq!(master.port.receive(8), hex("01 10 00 03 00 01 F1 C9"));
    assert_eq!(master.read(3, 3, 1), Ok(vec![1600]));
}

#[test]
fn shows_sixteenths_of_a_psi_and_of_a_degree_and_counters_of_15_bit_words() {
    let mut master = Master::of(&sullair(Drive::FixedSpeed));
    let live = master.read(4, 0, 50).unwrap();
    assert_eq!([live[2], live[5], live[6], live[7], live[11]], [0, 2, 12, 2931, 1578]);
    assert_eq!(master.read(4, 68, 2), Ok(vec![40, 9280]));
}

#[test]
fn only_a_machine_with_a_drive_shows_power_and_energy() {
    let mut fixed = Master::of(&sullair(Drive::FixedSpeed));
    assert_eq!(fixed.read(4, 87, 1), Ok(vec![0]));
    let mut variable = Master::of(&sullair(Drive::VariableSpeed));
    assert_eq!(variable.read(4, 2, 1), Ok(vec![0b10]));
    assert_eq!(variable.read(4, 87, 1), Ok(vec![75]));
    assert_eq!(variable.read(4, 169, 2), Ok(vec![39, 25_548]));
}

#[test]
fn a_fault_is_logged_with_its_time_and_the_minutes_before_it() {
    let unit = sullair(Drive::VariableSpeed);
    let mut master = Master::of(&unit);
    unit.skip(Duration::from_secs(20 * 60 + 7));
    let temperature = master.read(4, 7, 1).unwrap();
    unit.skip(Duration::from_secs(600));
    unit.raise("290").unwrap();
    assert_eq!(master.read(4, 5, 2), Ok(vec![290, 2]));
    unit.clear("290");

    assert_eq!(master.read(4, 234, 2), Ok(vec![290, 0]));
    assert_eq!(master.read(4, 646, 1), Ok(vec![3 << 10 | 2 << 5 | 8]));
    assert_eq!(master.read(4, 662, 1), Ok(vec![30 << 8 | 7]));
    assert_eq!(master.read(4, 303, 1), Ok(temperature.clone()));
    assert_eq!(master.read(4, 6000 + 21 * 25 + 8, 1), Ok(temperature));
}

#[test]
fn an_adjustment_is_checked_and_logged() {
    let mut master = Master::of(&sullair(Drive::FixedSpeed));
    assert_eq!(master.write(6, 4, 1900), Err(3));
    master.write(6, 7, 600).unwrap();
    assert_eq!(master.read(4, 9004, 3), Ok(vec![40008, 180, 600]));
}

#[test]
fn one_reset_bit_restarts_one_countdown() {
    let mut master = Master::of(&sullair(Drive::FixedSpeed));
    master.write(6, 40, 0b100).unwrap();
    assert_eq!(master.read(4, 630, 3), Ok(vec![1200, 4800, 2000]));
}

#[test]
fn the_clock_can_be_set_to_a_date_that_exists() {
    let mut master = Master::of(&sullair(Drive::FixedSpeed));
    master.port.send(&with_crc(&hex("01 10 00 20 00 02 04 00 1F 00 02")));
    assert_eq!(master.port.receive(5), with_crc(&[1, 0x90, 3]));
    master.write(6, 31, 9).unwrap();
    assert_eq!(master.read(3, 29, 7), Ok(vec![0, 0, 9, 2, 3, 2026, 1]));
}

#[test]
fn refuses_more_than_50_registers_and_those_it_lacks() {
    let mut master = Master::of(&sullair(Drive::FixedSpeed));
    assert_eq!([master.read(4, 0, 51), master.read(4, 759, 2), master.read(3, 6000, 1)], [Err(3), Err(2), Err(2)]);
}

#[test]
fn on_its_own_tcp_port_it_answers_to_any_unit() {
    let line = Line::start(Protocol::ModbusTcp, [sullair(Drive::FixedSpeed)]).unwrap();
    let mut port = Port::open(&line);
    port.send(&hex("00 01 00 00 00 06 FF 04 00 05 00 01"));
    assert_eq!(port.receive(11), hex("00 01 00 00 00 05 FF 04 02 00 02"));
}
