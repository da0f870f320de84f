use std::net::TcpStream;
use std::path::Path;
use std::time::{Duration, Instant};

use airfleet_simulator::{Line, Mischief, Model, Protocol, Unit};

use crate::master::{Master, Port, hex, request, wait_until, with_crc};

fn line(protocol: Protocol) -> Line {
    Line::start(protocol, [Unit::new(Model::Dk30, 230), Unit::new(Model::Dk30, 231)]).unwrap()
}

/// A read of P65, which holds the unit's own address, and the reply.
fn exchange(unit: u8) -> (Vec<u8>, Vec<u8>) {
    (request(unit, 3, 192, 1), with_crc(&[unit, 3, 2, 0, unit]))
}

#[test]
fn each_unit_answers_for_itself_in_every_framing() {
    for protocol in [Protocol::ModbusRtu, Protocol::ModbusRtuOverTcp] {
        let line = line(protocol);
        let mut port = Port::open(&line);
        for (request, reply) in [exchange(230), exchange(231)] {
            port.send(&request);
            assert_eq!(port.receive(7), reply);
        }
    }
    let line = line(Protocol::ModbusTcp);
    let mut port = Port::open(&line);
    port.send(&hex("12 34 00 00 00 06 E7 03 00 C0 00 01"));
    assert_eq!(port.receive(11), hex("12 34 00 00 00 05 E7 03 02 00 E7"));
}

#[test]
fn a_bad_crc_and_an_absent_unit_get_no_reply() {
    let line = line(Protocol::ModbusRtu);
    let mut port = Port::open(&line);
    port.send(&[hex("E6 03 00 00 00 01 00 00"), exchange(9).0, exchange(231).0].concat());
    assert_eq!(port.receive(7), exchange(231).1);
}

#[test]
fn a_unit_that_is_switched_off_is_silent_until_it_is_switched_on() {
    let unit = Unit::new(Model::Dk30, 230);
    let mut master = Master::of(&unit);
    unit.switch_off();
    assert!(master.gets_no_reply());
    unit.switch_on();
    assert_eq!(master.read(3, 192, 1), Ok(vec![230]));
    assert_eq!(unit.requests().len(), 2);
}

#[test]
fn mischief_changes_one_reply_as_described() {
    let (request, reply) = exchange(230);
    let line = line(Protocol::ModbusRtu);
    let mut port = Port::open(&line);
    for (mischief, expected) in [
        (Mischief::Echo, [&request[..], &reply].concat()),
        (Mischief::Noise, [&[0x00, 0xFF, 0x55], &reply[..]].concat()),
        (Mischief::Short, reply[..4].to_vec()),
        (Mischief::Corrupt, [&reply[..3], &[0x10], &reply[4..]].concat()),
        (Mischief::Pieces(Duration::from_millis(1)), reply.clone()),
        (Mischief::Lost, Vec::new()),
    ] {
        line.misbehave_once(mischief);
        port.send(&request.repeat(2));
        assert_eq!(port.receive(expected.len() + 7), [expected, reply.clone()].concat(), "{mischief:?}");
    }
}

#[test]
fn late_and_paced_replies_take_at_least_their_time() {
    let line = line(Protocol::ModbusRtu);
    let mut port = Port::open(&line);
    line.misbehave(Mischief::Late(Duration::from_millis(100)));
    line.pace(1100);
    let began = Instant::now();
    port.send(&exchange(230).0);
    assert_eq!(port.receive(7), exchange(230).1);
    assert!(began.elapsed() >= Duration::from_millis(300));
}

#[test]
fn a_closed_link_can_be_opened_again_at_the_same_place() {
    for protocol in [Protocol::ModbusRtu, Protocol::ModbusRtuOverTcp] {
        let line = line(protocol);
        let mut port = Port::open(&line);
        wait_until(|| line.traffic().connections == 1);
        line.close_connections();
        assert!(port.receive(1).is_empty());

        let mut port = Port::open(&line);
        port.send(&exchange(230).0);
        assert_eq!(port.receive(7), exchange(230).1);
    }
}

#[test]
fn an_abandoned_connection_is_deaf_but_a_new_one_works() {
    let line = line(Protocol::ModbusRtuOverTcp);
    let mut old = Port::open(&line);
    wait_until(|| line.traffic().connections == 1);
    line.abandon_connections();
    old.send(&exchange(230).0);
    let mut new = Port::open(&line);
    new.send(&exchange(231).0);
    assert_eq!(new.receive(7), exchange(231).1);
    drop(line);
    assert!(old.receive(1).is_empty());
}

#[test]
fn dropping_a_line_removes_its_port_even_in_the_middle_of_a_late_reply() {
    let line = line(Protocol::ModbusRtu);
    let path = line.endpoint().to_owned();
    line.misbehave(Mischief::Late(Duration::from_secs(3600)));
    Port::open(&line).send(&exchange(230).0);
    wait_until(|| line.traffic().requests == 1);
    drop(line);
    assert!(!Path::new(&path).is_symlink());
}

#[test]
fn a_port_in_use_and_a_doubled_address_are_named() {
    let first = line(Protocol::ModbusTcp);
    let port = TcpStream::connect(first.endpoint()).unwrap().peer_addr().unwrap().port();
    let error = Line::start_on_port(Protocol::ModbusTcp, [], port).err().unwrap().to_string();
    assert!(error.starts_with(&format!("cannot open 127.0.0.1:{port}: ")), "{error}");

    let twins = [Unit::new(Model::Dk30, 9), Unit::new(Model::Dk30, 9)];
    let error = Line::start(Protocol::ModbusRtu, twins).err().unwrap().to_string();
    assert_eq!(error, "two units on one line have address 9");
}
