//! The DK-30's program parameters, P01 to P101.

use crate::controller::words::word;
use crate::machine::Machine;
use crate::{Compressor, Service};

/// The factory settings, ten to a row from P01, except that the coolant and oil senders (P13, P70, P86) are fitted.
#[rustfmt::skip]
const DEFAULTS: [i16; 101] = [
    0, 160, 90, 85, 65, 0, 130, 108, 103, -10,
    0, 20, 1, 0, 180, 0, 0, 130, 110, -10,
    10, 0, 0, 0, 0, 0, 0, 0, 250, 500,
    1000, 1500, 2000, 1, 1, 2, 20, 1, 4, 2,
    85, 0, 1, 0, 1, 6, 5, 10, 20, 30,
    2, 3, 5, 0, 0, 10, 0, 20, 10, 100,
    130, 5, 243, 2, 230, 180, 100, 10, 10, 1,
    20, 16, 144, 16, 32, 16, 2, 160, 100, 12,
    13, 0, 0, 10, 3, 1, 1, 0, 0, 0,
    0, 0, 70, 30, 4, 50, 4, 10, 30, 30,
    300,
];

/// Those that shape the machine's behaviour live in the machine, and the rest here.
pub struct Parameters([u16; 101]);

impl Parameters {
    pub fn new(address: u8, spec: &Compressor) -> Self {
        let mut values = DEFAULTS.map(|value| value as u16);
        values[65 - 1] = address.into();
        values[68 - 1] = spec.seed as u16;
        Self(values)
    }

    pub fn get(&self, machine: &Machine, number: usize) -> u16 {
        let spec = &machine.spec;
        match number {
            4 => word(spec.unload_bar * 10.0),
            5 => word(spec.load_bar * 10.0),
            15 => word(spec.idle_s),
            29..=33 => machine.meters.services.get(number - 29).map_or(0, |service| word(service.every_hours)),
            88 => spec.lockout.into(),
            89 => spec.weighted_meters.into(),
            _ => self.0[number - 1],
        }
    }

    pub fn set(&mut self, machine: &mut Machine, number: usize, value: u16) {
        let spec = &mut machine.spec;
        match number {
            4 => spec.unload_bar = f64::from(value) / 10.0,
            5 => spec.load_bar = f64::from(value) / 10.0,
            15 => spec.idle_s = value.into(),
            29..=33 => {
                let services = &mut machine.meters.services;
                services.resize(5, Service { every_hours: 0.0, remaining_hours: 0.0 });
                services[number - 29].every_hours = value.into();
            }
            88 => spec.lockout = value == 1,
            89 => spec.weighted_meters = value == 1,
            _ => self.0[number - 1] = value,
        }
    }

    /// Everything but the address and the serial number.
    pub fn restore_defaults(&mut self, machine: &mut Machine) {
        for (number, value) in (1..).zip(DEFAULTS).filter(|(number, _)| ![65, 68, 69].contains(number)) {
            self.set(machine, number, value as u16);
        }
    }
}
