//! Which frames a line carries, and who answers them.

use crate::{Error, Request, Unit, modbus};

/// How a line is reached. Each is named after the agent's `protocol`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Protocol {
    ModbusRtu,
    ModbusTcp,
    ModbusRtuOverTcp,
}

impl Protocol {
    pub(super) fn is_serial(self) -> bool {
        matches!(self, Self::ModbusRtu)
    }
}

pub(super) struct Bus {
    pub protocol: Protocol,
    units: Vec<Unit>,
}

impl Bus {
    pub fn new(protocol: Protocol, units: Vec<Unit>) -> Result<Self, Error> {
        for (index, unit) in units.iter().enumerate() {
            if units[..index].iter().any(|other| other.address() == unit.address()) {
                return Err(Error::DuplicateAddress(unit.address()));
            }
        }
        Ok(Self { protocol, units })
    }

    pub fn unit(&self, address: u8) -> Option<&Unit> {
        self.units.iter().find(|unit| unit.address() == address)
    }

    pub fn config(&self, endpoint: &str) -> String {
        let (name, settings) = match self.protocol {
            Protocol::ModbusRtu => ("modbus-rtu", "baud = 9600\nparity = \"none\"\n"),
            Protocol::ModbusTcp => ("modbus-tcp", ""),
            Protocol::ModbusRtuOverTcp => ("modbus-rtu-over-tcp", ""),
        };
        let key = if self.protocol.is_serial() { "port" } else { "address" };
        format!("[[bus]]\nprotocol = {name:?}\n{key} = {endpoint:?}\n{settings}")
    }

    /// Takes the first whole request out of `received`.
    pub fn take_frame(&self, received: &mut Vec<u8>) -> Option<Vec<u8>> {
        match self.protocol {
            Protocol::ModbusRtu | Protocol::ModbusRtuOverTcp => modbus::take_rtu_frame(received),
            Protocol::ModbusTcp => modbus::take_tcp_frame(received),
        }
    }

    pub fn answer(&self, frame: &[u8]) -> Option<Vec<u8>> {
        let units = |address, request: &Request| self.unit(address)?.answer_modbus(request);
        match self.protocol {
            Protocol::ModbusRtu | Protocol::ModbusRtuOverTcp => modbus::answer_rtu(frame, units),
            Protocol::ModbusTcp => modbus::answer_tcp(frame, units),
        }
    }
}
