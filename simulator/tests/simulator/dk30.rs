use std::time::Duration;

use airfleet_simulator::{Compressor, Event, Model, Register, Service, Unit};
use airfleet_telemetry::{Link, State};

use crate::master::{Master, hex, with_crc};

#[test]
fn answers_the_manuals_example_frames() {
    let mut master = Master::of(&Unit::new(Model::Dk30, 1));
    master.port.send(&hex("01 03 00 20 00 10 45 CC"));
    assert_eq!(master.port.receive(37)[..3], [1, 3, 32]);
    master.port.send(&hex("01 06 00 40 00 10 89 D2"));
    assert_eq!(master.port.receive(5), with_crc(&[1, 0x86, 10]));
}

#[test]
fn counters_are_signed_tenths_with_the_low_word_first() {
    let services = vec![Service { every_hours: 250.0, remaining_hours: -12.5 }];
    let compressor = Compressor { services, run_hours: 8129.5, ..Model::Dk30.compressor() };
    let unit = Unit::with(Model::Dk30, 230, compressor, airfleet_telemetry::Time::MAX);
    let registers = Master::of(&unit).read(3, 0, 70).unwrap();
    assert_eq!(registers[17..19], [(-125i16) as u16, 0xFFFF]);
    assert_eq!(registers[29..31], [(81295 - 65536) as u16, 1]);
    assert_eq!(registers[37..40], [1, 9, 100]);
    assert_eq!(unit.sample().values["service_a_remaining_hours"], -12.5);
    assert!(!unit.sample().values.contains_key("service_b_remaining_hours"));
}

#[test]
fn refuses_what_the_manual_does_not_list_and_cuts_long_reads_short() {
    let mut master = Master::of(&Unit::new(Model::Dk30, 230));
    assert_eq!(master.read(4, 0, 1), Err(1));
    assert_eq!(master.read(3, 60, 11), Err(2));
    assert_eq!(master.read(3, 770, 1), Err(2));
    assert_eq!(master.read(3, 65535, 2), Err(2));
    assert_eq!(master.write(6, 100, 1), Err(2));
    assert_eq!(master.read(3, 384, 125).unwrap().len(), 120);
}

#[test]
fn an_alarm_sets_its_bit_stops_the_engine_and_stays_in_the_history() {
    let unit = Unit::new(Model::Dk30, 230);
    let mut master = Master::of(&unit);
    unit.raise("A18").unwrap();
    unit.raise("AL5").unwrap();
    assert_eq!(master.read(3, 33, 7), Ok(vec![0, 1 << 13, 1 << 2, 0, 0, 13, 18]));
    assert_eq!(unit.sample().state, Some(State::Stopped));
    unit.clear("A18");
    assert_eq!(master.read(3, 33, 2), Ok(vec![0, 0]));
    assert_eq!(master.read(3, 42, 2), Ok(vec![18, 0]));
    assert_eq!(unit.raise("A99").unwrap_err().to_string(), "datakom-dk30 has no fault \"A99\"");
}

#[test]
fn cuts_its_power_a_minute_after_stop_unless_it_is_one_of_a_group() {
    for (address, sleeps) in [(230, true), (8, false)] {
        let unit = Unit::new(Model::Dk30, address);
        let mut master = Master::of(&unit);
        unit.apply(Event::Stop);
        unit.skip(Duration::from_secs(30 + 59));
        assert_eq!(master.read(3, 38, 1), Ok(vec![0]));
        unit.skip(Duration::from_secs(1));
        assert_eq!(master.gets_no_reply(), sleeps);
        assert_eq!(unit.sample().link, sleeps.then_some(Link::Asleep));
    }
}

#[test]
fn a_service_counter_resets_only_in_stop() {
    let unit = Unit::new(Model::Dk30, 230);
    let mut master = Master::of(&unit);
    assert_eq!(master.write(6, 770, 2), Err(10));
    unit.apply(Event::Stop);
    unit.skip(Duration::from_secs(31));
    assert_eq!(master.write(6, 770, 2), Ok(()));
    assert_eq!(master.read(3, 19, 2), Ok(vec![5000, 0]));
}

#[test]
fn a_written_parameter_changes_the_machine() {
    let unit = Unit::new(Model::Dk30, 230);
    let mut master = Master::of(&unit);
    master.write(6, 127 + 89, 1).unwrap();
    assert_eq!(unit.info().weighted_meters, Some(true));
    let last = unit.requests().pop().unwrap();
    assert_eq!((last.function, last.address, last.values), (6, 216, vec![1]));
}

#[test]
fn registers_can_be_overridden_and_refused() {
    let unit = Unit::new(Model::Dk30, 230);
    let mut master = Master::of(&unit);
    unit.override_register(Register::Holding(3), 97);
    unit.refuse_register(Register::Holding(58));
    assert_eq!(master.read(3, 0, 10).unwrap()[3], 97);
    assert_eq!(master.read(3, 0, 70), Err(2));
    unit.restore();
    assert!(master.read(3, 0, 70).is_ok());
}
