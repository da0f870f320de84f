//! A ComBox-P's mailbox, reached as its DP master or through a Modbus TCP gateway that is.

pub mod dp;
mod telegram;

use std::time::{Duration, Instant};

use airfleet_controllers::elektronikon::mailbox::{Answer, Records, Request};
use airfleet_controllers::modbus::{Span, Table};

use super::modbus::{self, Framing};
use super::{BusError, Timing, Wire};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Route {
    Dp(dp::Addresses),
    Gateway(Gateway),
}

/// Where a gateway keeps the ComBox-P's buffers.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Gateway {
    pub unit: u8,
    pub output_register: u16,
    pub input_register: u16,
}

pub struct ComBox {
    link: Link,
    records: Records,
    /// What the mailbox showed at the end of the last exchange, if that went well.
    shown: Option<Vec<u8>>,
    last_sync: u8,
}

enum Link {
    Dp(dp::Master),
    Gateway(modbus::Master, Gateway),
}

impl ComBox {
    pub fn new(wire: Wire, route: Route, records: Records) -> Self {
        let link = match route {
            Route::Dp(addresses) => Link::Dp(dp::Master::new(wire, addresses, records)),
            Route::Gateway(gateway) => Link::Gateway(modbus::Master::new(wire, Framing::Tcp), gateway),
        };
        Self { link, records, shown: None, last_sync: 0 }
    }

    pub fn records(&self) -> Records {
        self.records
    }

    /// Reads as many parameters of one node as the mailbox has records, or fewer.
    pub fn read(&mut self, node: u8, parameters: &[u16], timing: Timing) -> Result<Vec<Answer>, BusError> {
        let shown = match self.shown.take() {
            Some(shown) => shown,
            None => self.input(timing)?,
        };
        let request = Request::new(node, parameters, &shown, self.last_sync);
        self.last_sync = request.sync;
        self.set_output(request.to_bytes(self.records), timing)?;
        let sent = Instant::now();
        loop {
            let waited = sent.elapsed();
            let input = self.input(timing)?;
            if let Some(answers) = request.answers(&input) {
                self.shown = Some(input);
                return Ok(answers?);
            } else if waited > timing.timeout {
                return Err(BusError::Stale(timing.timeout));
            }
            std::thread::sleep((waited / 4).clamp(Duration::from_millis(4), Duration::from_millis(50)));
        }
    }

    fn set_output(&mut self, output: Vec<u8>, timing: Timing) -> Result<(), BusError> {
        match &mut self.link {
            Link::Dp(master) => {
                master.output = output;
                Ok(())
            }
            Link::Gateway(master, gateway) => master.write(gateway.unit, gateway.output_register, &output, timing),
        }
    }

    fn input(&mut self, timing: Timing) -> Result<Vec<u8>, BusError> {
        match &mut self.link {
            Link::Dp(master) => master.exchange_data(timing),
            Link::Gateway(master, gateway) => {
                let count = self.records.buffer_bytes() as u16 / 2;
                let span = Span { table: Table::Input, address: gateway.input_register, count };
                Ok(master.read(gateway.unit, span, timing)??.iter().flat_map(|word| word.to_be_bytes()).collect())
            }
        }
    }
}
