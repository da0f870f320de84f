//! What an Elektronikon does on a command.

use airfleet_telemetry::Severity;

use super::{Elektronikon, Node};
use crate::Event;
use crate::machine::Machine;
use crate::profibus::{NO_COMMAND, NO_MCC, NO_PARAMETER};

impl Elektronikon {
    /// There is no error code for "not in LAN control": such a command is confirmed, and nothing happens.
    pub(super) fn command(&mut self, machine: &mut Machine, parameter: u16, value: u16) -> Result<(), u8> {
        let node = self.node;
        let has_load_control = matches!(node, Node::FixedSpeed | Node::Turbo);
        let is_sequencer = matches!(node, Node::Es8 | Node::Es130);
        let exists = match (parameter, value) {
            (2000, 5..=7) if node != Node::Es6 => return Err(NO_MCC),
            (2000, 5..=7) | (2003, 1 | 2) | (2100, 0) => true,
            (2000, 1 | 2) => !node.is_central(),
            (2000, 3 | 4) => has_load_control,
            (2001, 1 | 2) => node.is_compressor(),
            (2001, 3) => node == Node::Vsd,
            (2004, 1..=6) => is_sequencer,
            (2005, 1..=8) => node == Node::Es8,
            (2006, 1..=4) | (2007, 1 | 2) => node == Node::Es130,
            (2000 | 2001 | 2003..=2007 | 2100, _) => false,
            _ => return Err(NO_PARAMETER),
        };
        if !exists {
            return Err(NO_COMMAND);
        }
        match (parameter, value) {
            (2003, _) => reset_shutdowns(machine),
            _ if !machine.spec.remote_control => {}
            (2000, 1) => machine.apply(Event::Start),
            (2000, 2 | 6) | (2004, 1) => machine.apply(Event::Stop),
            (2000, 3) => machine.apply(Event::Load),
            (2000, 4) => machine.apply(Event::Unload),
            (2000, 5) => self.regulate(machine, 1),
            (2000, 7) | (2004, 5) => self.regulate(machine, 0),
            (2001, _) => self.control = [1, 0, 2][usize::from(value) - 1],
            (2004, 2..=4) => self.regulate(machine, value as u8 - 1),
            (2004, 6) => reset_shutdowns(machine),
            (2005, _) => self.central.sequence_scheme = value as u8,
            (2006, _) => self.central.strategy = value as u8,
            _ => {}
        }
        Ok(())
    }

    fn regulate(&mut self, machine: &mut Machine, pressure_set: u8) {
        self.central.pressure_set = pressure_set;
        machine.apply(Event::Start);
    }
}

fn reset_shutdowns(machine: &mut Machine) {
    let shutdowns = machine.alarms.active().filter(|fault| fault.severity == Severity::Shutdown);
    let codes: Vec<String> = shutdowns.map(|fault| fault.code.clone()).collect();
    codes.into_iter().for_each(|code| machine.apply(Event::Clear(code)));
}
