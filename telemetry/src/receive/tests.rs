use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use serde_json::json;

use super::*;
use crate::{Batch, Entry, Sample, State, Value};

const NOW: Time = Time(1_772_438_400_000);

fn one_sample(sample: &str) -> Received {
    let json = format!(r#"{{"id":"x","assets":[{{"asset":"A","samples":[{sample},{{"time":{}}}]}}]}}"#, NOW.0);
    receive(json.as_bytes(), NOW).unwrap()
}

#[test]
fn what_a_gateway_writes_is_what_the_server_reads() {
    let values = [("run_hours".into(), 1200.5), ("big".into(), -999_999_999_999.25)].into();
    let sample = Sample { time: NOW, state: Some(State::Loaded), values, faults: Some(vec![]), link: None };
    let info = Info { weighted_meters: Some(true), ..Info::default() };
    let entry =
        Entry { asset: "AC-1".parse().unwrap(), model: None, info, samples: vec![sample.clone()], reports: Vec::new() };
    let batch = Batch { id: "1".into(), assets: vec![entry] };
    for payload in [batch.to_json(), batch.to_zstd().unwrap()] {
        let entry = receive(&payload, NOW).unwrap().entries.remove(0);
        assert_eq!(entry.rows[0].to_sample(&entry.signals), sample);
        assert!(entry.rows[0].weighted_meters);
    }
}

#[test]
fn nulls_and_unknown_fields_are_passed_over() {
    let received = one_sample(r#"{"time":"2026-03-02T09:00:00+01:00","state":null,"values":{"a":null},"x":[{}]}"#);
    assert_eq!(received.entries[0].rows[0], Row { time: NOW, ..Row::default() });
    assert!(received.entries[0].signals.is_empty());
}

#[test]
fn a_bad_sample_names_its_cause_and_spoils_no_other() {
    for (fields, cause) in [
        (r#""time":5"#, "before the year 2000"),
        (r#""time":"2036-01-01T00:00:00Z""#, "10 minutes ahead"),
        (r#""time":"2026-03-02 08:00""#, "time: \"2026-03-02 08:00\" is not an RFC 3339 time"),
        (r#""state":"loaded""#, "time is missing"),
        (r#""state":"on""#, "state: \"on\" is not one of stopped, unloaded, loaded"),
        (r#""values":{"a":"7"}"#, "values: a: invalid type: string"),
        (r#""values":{"a":2e12}"#, "beyond"),
        (r#""values":{"a":1e999}"#, "out of range"),
        (r#""values":{"a":1,"a":2}"#, "a is given twice"),
        (r#""values":{"Pressure":1}"#, "is not a signal name"),
        (r#""time":1772438400000,"faults":[{"code":"A","text":"\u0000"}]"#, "faults.text holds a NUL"),
    ] {
        let received = one_sample(&format!("{{{fields}}}"));
        assert!(received.bad[0].reason.contains(cause), "{fields}: {}", received.bad[0].reason);
        assert_eq!((received.entries[0].rows.len(), received.entries[0].signals.len()), (1, 0));
    }
}

#[test]
fn a_bad_entry_spoils_no_other() {
    let samples = json!([{"time": NOW}, {"time": NOW}]);
    let batch =
        json!({"id": "x", "assets": [7, {"asset": "a b", "samples": samples}, {"asset": "B", "samples": samples}]});
    let received = receive(batch.to_string().as_bytes(), NOW).unwrap();
    assert_eq!(received.bad.iter().map(|bad| bad.count).collect::<Vec<_>>(), [1, 2]);
    assert_eq!(received.entries[0].rows.len(), 2);
}

#[test]
fn many_bad_samples_are_all_kept_in_few_records() {
    let received = one_sample(&vec![r#"{"time":1}"#; 5000].join(","));
    assert_eq!(received.bad.len(), SEPARATE_REASONS + 1);
    assert_eq!(received.bad.iter().map(|bad| bad.json.lines().count()).sum::<usize>(), 5000);
}

#[test]
fn size_limits_hold_before_and_after_decompression() {
    assert!(matches!(receive(&vec![b' '; limits::MESSAGE_BYTES + 1], NOW), Err(Unreadable::TooLarge(_))));
    let bomb = zstd::bulk::compress(&vec![b' '; 4 * limits::DECOMPRESSED_BYTES], 1).unwrap();
    assert!(matches!(receive(&bomb, NOW), Err(Unreadable::TooLargeDecompressed)));
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 2000, ..ProptestConfig::default() })]

    #[test]
    fn six_decimals_survive_at_every_magnitude(digits in -999_999_999_999_999i64..=999_999_999_999_999, decimals in 3..=6) {
        let number: f64 = format!("{digits}e-{decimals}").parse().unwrap();
        prop_assert_eq!(Value::new(number).unwrap().to_f64(), number);
    }

    #[test]
    fn a_damaged_batch_gives_storable_text_and_no_panic(damage in prop::collection::vec((0..200usize, any::<u8>()), 1..4)) {
        let mut json = br#"{"id":"x","assets":[{"asset":"A","model":"m","info":{"serial":"1"},"samples":[{"time":1772438400000,
            "state":"loaded","values":{"a":1.5,"b":2},"faults":[{"code":"A","text":"\u0041"}]}]}]}"#.to_vec();
        for (at, byte) in damage {
            let at = at % json.len();
            json[at] = byte;
        }
        let reasons = match receive(&json, NOW) {
            Ok(received) => received.bad.into_iter().map(|bad| bad.reason).collect(),
            Err(error) => vec![error.to_string()],
        };
        prop_assert!(reasons.iter().all(|reason| !reason.is_empty() && !reason.contains('\0')));
    }
}
