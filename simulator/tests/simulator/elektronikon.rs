use std::time::Duration;

use airfleet_simulator::{Event, Line, Model, Node, Protocol, Unit};
use airfleet_telemetry::State;

use crate::master::{Port, hex, wait_until};

const NODES: [Node; 9] = {
    use Node::*;
    [FixedSpeed, Vsd, Turbo, DryerFd, DryerBdAii, DryerCd, Es6, Es8, Es130]
};

/// Works the mailbox through a gateway. Nodes 1 to 9 are one of each kind.
struct Mailbox {
    line: Line,
    port: Port,
    bytes: u8,
    sync: u8,
}

impl Mailbox {
    fn new(records: u8) -> Self {
        let units = (1..).zip(NODES).map(|(address, node)| Unit::new(Model::Elektronikon(node), address));
        let protocol = Protocol::ProfibusGateway { records, output_register: 0x10, input_register: 0x20 };
        let line = Line::start(protocol, units.inspect(Unit::pause)).unwrap();
        line.station().unwrap().set_delay(Duration::ZERO);
        Self { port: Port::open(&line), line, bytes: 8 * records, sync: 0 }
    }

    fn put(&mut self, request: &[u8]) {
        let mut frame = vec![0, 1, 0, 0, 0, 7 + self.bytes, 1, 16, 0, 0x10, 0, self.bytes / 2, self.bytes];
        frame.extend(request);
        frame.resize(13 + usize::from(self.bytes), 0);
        self.port.send(&frame);
        assert_eq!(self.port.receive(12)[7], 16);
    }

    fn get(&mut self) -> Vec<u8> {
        self.port.send(&[0, 2, 0, 0, 0, 6, 1, 4, 0, 0x20, 0, self.bytes / 2]);
        self.port.receive(9 + usize::from(self.bytes)).split_off(9)
    }

    fn ask(&mut self, function: u8, node: u8, parameter: u16, data: u32) -> Result<u32, u8> {
        self.sync = self.sync % 3 + 1;
        self.put(
            &[&[self.sync << 6 | function << 3 | 1, node], &parameter.to_be_bytes()[..], &data.to_be_bytes()].concat(),
        );
        let answer = self.get();
        assert_eq!(answer[0], self.sync << 6 | 2 << 3);
        if answer[1] == node { Ok(u32::from_be_bytes(answer[4..8].try_into().unwrap())) } else { Err(answer[7]) }
    }

    fn read(&mut self, node: u8, parameter: u16) -> Result<u32, u8> {
        self.ask(1, node, parameter, 0)
    }

    /// Repeats a write until the last one is far enough behind.
    fn write(&mut self, node: u8, parameter: u16, value: u32) -> Result<u32, u8> {
        let mut outcome = Err(0);
        wait_until(|| {
            outcome = self.ask(3, node, parameter, value);
            !matches!(outcome, Err(6 | 7))
        });
        outcome
    }

    fn unit(&self, node: u8) -> &Unit {
        self.line.unit(node).unwrap()
    }
}

#[test]
fn answers_the_manuals_example_requests() {
    let mut mailbox = Mailbox::new(2);
    mailbox.unit(1).override_parameter(0, 0x1B80_0080);
    mailbox.put(&hex("4A 01 00 00 00 00 00 00 02 01 90 00 00 00 00"));
    assert_eq!(mailbox.get(), hex("50 01 00 00 1B 80 00 80 02 01 90 07 02 04 00 00"));

    mailbox.unit(1).switch_off();
    mailbox.put(&hex("89 01 00 02 00 00 00 00 00 00 00 00 00 00 00"));
    assert_eq!(mailbox.get(), hex("90 81 00 02 00 00 00 05 00 00 00 00 00 00 00 00"));
}

#[test]
fn a_count_of_zero_is_eight_records() {
    let mut mailbox = Mailbox::new(8);
    mailbox.put(&[&[0x48][..], &hex("7F 00 00 00 00 00 00").repeat(8)].concat());
    assert_eq!(mailbox.get()[50..57], hex("7F 00 00 00 00 01 FF"));
}

#[test]
fn a_bad_header_gets_its_error_code() {
    let mut mailbox = Mailbox::new(2);
    for (request, answer) in [(0x4B, 0x79), (0x91, 0xBA), (0xDA, 0xFB), (0x40, 0x40)] {
        mailbox.put(&[request]);
        assert_eq!(mailbox.get()[0], answer);
    }
}

#[test]
fn a_bad_record_gets_its_error_code() {
    let mut mailbox = Mailbox::new(1);
    assert_eq!([mailbox.read(20, 400), mailbox.read(1, 306), mailbox.read(1, 500)], [Err(1), Err(2), Err(3)]);
    assert_eq!(mailbox.write(2, 2000, 4), Err(4));
    wait_until(|| mailbox.ask(3, 1, 2000, 1) == Err(6));
    wait_until(|| mailbox.ask(3, 1, 1060, 1) == Err(7));
}

#[test]
fn the_old_answer_stays_while_the_sync_bits_do_or_the_new_one_is_not_ready() {
    let mut mailbox = Mailbox::new(1);
    mailbox.read(1, 300).unwrap();
    let old = mailbox.get();
    mailbox.put(&hex("49 01 01 90"));
    assert_eq!(mailbox.get(), old);
    mailbox.line.station().unwrap().set_delay(Duration::from_secs(3600));
    mailbox.put(&hex("89 01 01 90"));
    assert_ne!(mailbox.get()[0] >> 6, 2);
}

#[test]
fn a_gateway_shows_zeros_for_a_dead_station_or_if_told_its_last_bytes() {
    for keeps in [false, true] {
        let mut mailbox = Mailbox::new(1);
        mailbox.read(1, 300).unwrap();
        let expected = if keeps { mailbox.get() } else { vec![0; 8] };
        if keeps {
            mailbox.line.station().unwrap().keep_last_bytes();
        }
        mailbox.line.station().unwrap().switch_off();
        mailbox.put(&hex("89 01 01 90"));
        assert_eq!(mailbox.get(), expected);
    }
}

#[test]
fn each_kind_shows_its_own_parameters() {
    let mut mailbox = Mailbox::new(4);
    let seconds = (mailbox.unit(1).sample().values["run_hours"] * 3600.0).round() as u32;
    assert_eq!(mailbox.read(1, 300), Ok(seconds));
    let bands: u32 = (306..=310).map(|band| mailbox.read(2, band).unwrap()).sum();
    assert!(bands.abs_diff(mailbox.read(2, 300).unwrap()) <= 3);
    assert_eq!(mailbox.read(3, 402).unwrap() >> 24, 0);
    assert_eq!(mailbox.read(4, 400), Ok(0x0702_0400));
    assert!((1..=30).contains(&(mailbox.read(5, 400).unwrap() >> 24)));
    assert!((2..=7).contains(&(mailbox.read(6, 400).unwrap() >> 24)));
    assert_eq!(mailbox.read(7, 1350), Ok(0x0201_0003));
    assert_eq!(mailbox.read(8, 1200).unwrap() >> 16, 4501);
    assert_eq!(mailbox.read(9, 1371), Ok(1 << 22 | 1 << 5));
}

#[test]
fn a_failed_sensor_reads_7fff_and_shows_in_the_general_status() {
    let mut mailbox = Mailbox::new(1);
    mailbox.unit(1).raise("AI2.6").unwrap();
    assert_eq!(mailbox.read(1, 1), Ok(0x7FFF_00C0));
    assert_eq!(mailbox.read(1, 401).unwrap() & 0x7F, 0b10);
}

#[test]
fn a_command_is_obeyed_only_in_lan_control() {
    let mut mailbox = Mailbox::new(1);
    for (remote, state) in [(false, State::Loaded), (true, State::Unloaded)] {
        mailbox.unit(1).apply(Event::RemoteControl(remote));
        mailbox.write(1, 2000, 4).unwrap();
        assert_eq!(mailbox.unit(1).sample().state, Some(state));
    }
}

#[test]
fn a_load_pressure_above_the_unload_pressure_is_not_taken() {
    let mut mailbox = Mailbox::new(1);
    for (written, kept) in [(7900, 6800), (6500, 6500)] {
        mailbox.write(1, 1061, written).unwrap();
        assert_eq!(mailbox.read(1, 1061), Ok(kept));
    }
}
