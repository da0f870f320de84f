use std::time::Duration;

use airfleet_simulator::{Compressor, Model, Service, Unit};
use airfleet_telemetry::{State, Time};

use crate::master::{Master, hex};

const ON: u16 = 0xFF00;

fn with_timer_10(remaining_hours: f64) -> Unit {
    let mut services = vec![Service { every_hours: 0.0, remaining_hours: 0.0 }; 9];
    services.push(Service { every_hours: 500.0, remaining_hours });
    Unit::with(Model::Acc7200, 1, Compressor { services, ..Model::Acc7200.compressor() }, Time::MAX)
}

#[test]
fn answers_the_manuals_example_frames() {
    let mut master = Master::of(&with_timer_10(257.0 + 18.0 / 60.0 + 16.0 / 3600.0));
    master.port.send(&hex("01 03 00 A2 00 03 A4 29"));
    assert_eq!(master.port.receive(11), hex("01 03 06 01 01 00 12 00 10 BC AD"));
    master.port.send(&hex("01 05 00 14 FF 00 CC 3E"));
    assert_eq!(master.port.receive(8), hex("01 05 00 14 FF 00 CC 3E"));
    assert_eq!(master.read(3, 37, 1), Ok(vec![1 << 2]));
}

#[test]
fn an_overdue_timer_stops_at_zero_and_shows_its_bit_until_it_is_reset() {
    let mut master = Master::of(&with_timer_10(-5.0));
    assert_eq!(master.read(3, 162, 3), Ok(vec![0, 0, 0]));
    assert_eq!(master.read(3, 25, 1), Ok(vec![1 << 9]));
    master.write(5, 39, ON).unwrap();
    assert_eq!(master.read(3, 162, 3), Ok(vec![500, 0, 0]));
    assert_eq!(master.read(3, 25, 1), Ok(vec![0]));
}

#[test]
fn an_open_sensor_reads_32766_and_one_not_fitted_32767() {
    let unit = Unit::new(Model::Acc7200, 1);
    let mut master = Master::of(&unit);
    unit.raise("R23.0").unwrap();
    let registers = master.read(3, 0, 120).unwrap();
    assert_eq!([registers[0] & 0b111, registers[23], registers[66], registers[68]], [0b101, 1, 32766, 32767]);
    assert!(!unit.sample().values.contains_key("discharge_temperature_c"));
}

#[test]
fn remote_keys_move_the_machine() {
    let unit = Unit::new(Model::Acc7200, 1);
    let mut master = Master::of(&unit);
    for (coil, state) in [(2, State::Unloaded), (3, State::Loaded), (1, State::Stopped), (0, State::Loaded)] {
        master.write(5, coil, ON).unwrap();
        unit.skip(Duration::from_secs(40));
        assert_eq!(unit.sample().state, Some(state), "coil {coil}");
    }
}

#[test]
fn refuses_what_the_manual_does_not_list() {
    let mut master = Master::of(&Unit::new(Model::Acc7200, 1));
    assert_eq!([master.read(4, 0, 1), master.read(3, 170, 6), master.read(3, 0, 121)], [Err(1), Err(2), Err(3)]);
    assert_eq!([master.write(6, 0, 1), master.write(5, 40, ON), master.write(5, 0, 1)], [Err(1), Err(2), Err(3)]);
}
