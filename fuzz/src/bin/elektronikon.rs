//! The parameters that a ComBox-P passes on from an Elektronikon: any values, and any errors.
#![no_main]

use airfleet_controllers::elektronikon::mailbox::RecordError;
use airfleet_controllers::elektronikon::{Machine, Node, Options};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some((&choice, records)) = data.split_first() else { return };
    let machine = Machine::ALL.get(usize::from(choice >> 1)).copied();
    let options = Options { machine, parameter_offset: (choice & 1).into(), ..Options::default() };
    let mut node = Node::new(&options).unwrap();
    let mut answers = records.as_chunks().0.iter().map(|&[is_error, value @ ..]: &[u8; 5]| match is_error {
        0..0xE0 => Ok(u32::from_be_bytes(value)),
        _ => Err(RecordError(value[3] & 7)),
    });
    while answers.len() > 0 {
        let ask = |parameters: &[u16]| Ok::<_, RecordError>(answers.by_ref().take(parameters.len()).collect());
        node.poll(8, ask, || true).iter().for_each(airfleet_fuzz::assert_publishable);
    }
});
