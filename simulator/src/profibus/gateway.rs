//! A Modbus TCP gateway that masters the ComBox-P, and shows its outputs as holding registers and its inputs as
//! input registers.

use super::mailbox::Mailbox;
use crate::Request;
use crate::modbus::{ILLEGAL_ADDRESS, ILLEGAL_FUNCTION, READ_HOLDING, READ_INPUT, WRITE_MANY, to_bytes, to_words};

pub struct Gateway {
    output_register: u16,
    input_register: u16,
    outputs: Vec<u16>,
    inputs: Vec<u16>,
    pub keeps_last_bytes: bool,
}

impl Gateway {
    pub fn new(output_register: u16, input_register: u16, bytes: usize) -> Self {
        let empty = vec![0; bytes / 2];
        Self { output_register, input_register, outputs: empty.clone(), inputs: empty, keeps_last_bytes: false }
    }

    /// `mailbox` is `None` while the station is dead.
    pub fn answer(&mut self, request: &Request, mut mailbox: Option<&mut Mailbox>) -> Result<Vec<u16>, u8> {
        self.cycle(mailbox.as_deref_mut());
        let (registers, first) = match request.function {
            READ_HOLDING | WRITE_MANY => (&mut self.outputs, self.output_register),
            READ_INPUT => (&mut self.inputs, self.input_register),
            _ => return Err(ILLEGAL_FUNCTION),
        };
        let start = usize::from(request.address.checked_sub(first).ok_or(ILLEGAL_ADDRESS)?);
        let registers = registers.get_mut(start..start + usize::from(request.count)).ok_or(ILLEGAL_ADDRESS)?;
        if request.function != WRITE_MANY {
            return Ok(registers.to_vec());
        }
        registers.copy_from_slice(&request.values);
        self.cycle(mailbox);
        Ok(Vec::new())
    }

    /// A DP master sends its outputs in every cycle, so a station that has restarted takes the last request again.
    fn cycle(&mut self, mailbox: Option<&mut Mailbox>) {
        match mailbox {
            Some(mailbox) => {
                mailbox.take_outputs(&to_bytes(&self.outputs));
                self.inputs = to_words(&mailbox.inputs());
            }
            None if self.keeps_last_bytes => {}
            None => self.inputs.fill(0),
        }
    }
}
