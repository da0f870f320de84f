//! The format of register maps.

use std::sync::Arc;

use Table::{Coil, Holding, Input};
use airfleet_telemetry::State;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::document::{Document, Problem};

const POWER_METER: &str = include_str!("../../../maps/examples/power-meter.toml");

fn parse(text: &str) -> Result<Device, Problem> {
    let map = RegisterMap::parse(&Document::new("map.toml", text.as_bytes())?)?;
    Ok(Device::new(Arc::new(map), 1, &Options::default()).unwrap())
}

#[test]
fn the_documented_power_meter_reads_as_described() {
    assert!(include_str!("../../../../docs/register-maps.md").contains(POWER_METER));
    let mut memory = Memory::default().with(Input, 0..=90).with(Holding, 20..=33);
    memory.set(
        Input,
        &[(0, 0x4366), (1, 0x8000), (52, 0x4712), (53, 0x7C00), (72, 2), (73, 1), (80, -32768), (90, 0b111)],
    );
    memory.set(Holding, &[(20, 1), (30, 0x504D), (31, 0x2D37)]);
    let reading = memory.poll(&mut parse(POWER_METER).unwrap());
    assert_values(&reading, &[("voltage_v", Some(230.5)), ("power_kw", Some(37.5)), ("energy_kwh", Some(1310.73))]);
    assert_values(&reading, &[("cabinet_temperature_c", None)]);
    assert_eq!((reading.state, reading.info.serial.as_deref()), (Some(State::Loaded), Some("PM-7")));
    assert_eq!(faults(&reading), ["M0 warning", "M2 warning", "SEQ warning"]);
}

#[test]
fn every_type_decodes_and_what_is_no_number_is_left_out() {
    let map = r#"
        model = "m"
        [signals]
        long = { address = 0, type = "i64" }
        reversed = { address = 0, type = "u32", word_order = "low-first", offset = 1 }
        nan = { address = 0, type = "f32" }
        too_large = { address = 0, type = "u64" }
        double = { address = 4, type = "f64" }
        running = { address = 3, table = "coil" }
    "#;
    let mut memory = Memory::default().with(Holding, 0..=7);
    memory.set(Holding, &[(0, -1), (1, -1), (2, -1), (3, -2), (4, 0x3FF8)]);
    memory.set(Coil, &[(3, 1)]);
    let reading = memory.poll(&mut parse(map).unwrap());
    assert_values(&reading, &[("long", Some(-2.0)), ("reversed", Some(4_294_967_296.0)), ("double", Some(1.5))]);
    assert_values(&reading, &[("nan", None), ("too_large", None), ("running", Some(1.0))]);
    assert_eq!(reading.faults, None);
}

#[test]
fn a_mistake_is_named_with_its_line() {
    let mistakes = [
        ("a = { adress = 1 }", "unknown key \"adress\"; did you mean \"address\"?"),
        ("a = { address = 65535, type = \"u32\" }", "address 65535 is not in 0..=65534"),
        ("a = { address = 1, type = \"float32\" }", "type: \"float32\" is not known"),
        ("a = { address = 1, bit = 16 }", "bit 16 is not in 0..=15"),
        ("a = { address = 1, scale = 0 }", "the scale not 0"),
        ("a_bar = { address = 1, unit = \"kW\" }", "unit \"kW\" does not fit a_bar"),
        ("speed = { address = 1, when = \"sped > 1\" }", "did you mean \"speed\"?"),
        ("a = { address = 1, when = \"a = 1\" }", "\"a = 1\" is not a test"),
        ("Power = { address = 1 }", "is not a signal name"),
        ("a = 1", "expected a table such as"),
    ];
    for (line, complaint) in mistakes {
        let problem = parse(&format!("model = \"m\"\n[signals]\n{line}\n")).unwrap_err();
        assert!(problem.line == 3 && problem.message.contains(complaint), "{line}: {problem}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(2),
        failure_persistence: None,
        cases: 1000,
        ..ProptestConfig::default()
    })]

    #[test]
    fn no_edit_of_a_map_makes_reading_or_using_it_panic(
        edits in prop::collection::vec((any::<prop::sample::Index>(), prop::sample::select(vec![
            "", "0", "-1", "31", "65535", "4294967296", "nan",
            "\"\"", "\"{\"", "\"text\"", "\"u64\"", "\"coil\"", "\"or\"", "[]", "é",
        ])), 1..4),
        word: u16,
    ) {
        let mut tokens: Vec<&str> = POWER_METER.split_inclusive([' ', ',', '\n']).collect();
        let edits: Vec<_> = edits.iter().map(|(at, text)| {
            let at = at.index(tokens.len());
            (at, format!("{text}{}", &tokens[at][tokens[at].len() - 1..]))
        }).collect();
        edits.iter().for_each(|(at, text)| tokens[*at] = text);
        match parse(&tokens.concat()) {
            Ok(mut device) => {
                prop_assert!(device.poll(|span| Ok::<_, Exception>(Ok(vec![word; span.count.into()]))).is_ok());
            }
            Err(problem) => prop_assert!(problem.line <= POWER_METER.lines().count() + 1),
        }
    }
}
