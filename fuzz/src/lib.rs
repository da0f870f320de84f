//! What the targets share. A target takes in a private parser by its path, so no crate has to make one public.

use airfleet_controllers::Reading;
use airfleet_telemetry::{Batch, Entry, Sample, Time, receive};

/// The server must accept whatever the agent makes of a controller's answers.
pub fn assert_publishable(reading: &Reading) {
    let (time, Reading { state, values, faults, info, .. }) = (Time(1_772_409_600_000), reading.clone());
    let samples = vec![Sample { time, state, values, faults, link: None }];
    let entry = Entry { asset: "AC-1".parse().unwrap(), model: None, info, samples, reports: Vec::new() };
    let batch = Batch { id: String::new(), assets: vec![entry] };
    assert_eq!(receive(&batch.to_json(), time).unwrap().bad, []);
}
