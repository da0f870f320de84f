//! Finds the units on a Modbus line, and which model each looks like.

use airfleet_controllers::RegisterMap;
use airfleet_controllers::modbus::{self, Span, Table};

use super::{Found, Scan};
use crate::bus::modbus::{Framing, Master};
use crate::bus::{BusError, Endpoint, Wire};

impl Scan {
    pub(super) fn modbus(&self, endpoint: Endpoint, framing: Framing) -> anyhow::Result<Found> {
        let mut master = Master::new(Wire::new(endpoint.clone(), self.trace), framing);
        let is_there = |master: &mut Master, unit| {
            // A refusal is as good as an answer, except a gateway's own that it has no path.
            match master.read(unit, Span { table: Table::Holding, address: 2, count: 1 }, self.timing()) {
                Err(error @ BusError::Link(_)) => Err(error),
                answer => {
                    Ok(answer.is_ok_and(|answer| answer != Err(modbus::Exception(10)) || framing == Framing::Rtu))
                }
            }
        };
        let mut units = self
            .units
            .clone()
            .map_or_else(|| [1, 230].into_iter().chain(2..230).chain(231..=254).collect(), |units| units.0);
        // A controller with its own Ethernet port answers to any unit.
        if framing == Framing::Tcp
            && self.units.is_none()
            && [253, 254].iter().all(|&unit| is_there(&mut master, unit) == Ok(true))
        {
            units.truncate(1);
        }
        let (progress, mut devices) = (self.progress(&endpoint, units.len()), Vec::new());
        for unit in progress.wrap_iter(units.into_iter()) {
            if is_there(&mut master, unit)? {
                let model = RegisterMap::built_in_models().find(|model| self.is_model(&mut master, unit, model));
                progress.suspend(|| eprintln!("unit {unit} looks like {}", model.unwrap_or("no built-in model")));
                devices.push((unit, model));
            }
        }
        progress.finish_and_clear();
        let settings = match &endpoint {
            Endpoint::Serial(line) => format!("baud = {}\nparity = \"{}\"\n", line.baud, line.parity),
            Endpoint::Tcp(_) => String::new(),
        };
        Ok(Found { endpoint, settings, devices })
    }

    fn is_model(&self, master: &mut Master, unit: u8, model: &str) -> bool {
        let device =
            RegisterMap::built_in(model).and_then(|map| modbus::Device::new(map, unit, &Default::default()).ok());
        let mut ask = |span| master.read(unit, span, self.timing());
        device.is_some_and(|device| device.is_recognized(|span| ask(span).or_else(|_| ask(span))) == Ok(true))
    }
}
