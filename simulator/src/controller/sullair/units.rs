//! The Sullair's units of measure.

use crate::controller::words::word;

pub const M3_MIN_PER_CFM: f64 = 0.028_316_846_592;

/// Sixteenths of a psi.
pub fn pressure(bar: f64) -> u16 {
    word(bar * 232.0)
}

pub fn bar(pressure: u16) -> f64 {
    f64::from(pressure as i16) / 232.0
}

/// Sixteenths of a degree Fahrenheit.
pub fn temperature(celsius: f64) -> u16 {
    word(celsius * 28.8 + 512.0)
}

pub fn celsius(temperature: u16) -> f64 {
    (f64::from(temperature as i16) - 512.0) / 28.8
}

pub fn minutes(hours: f64) -> u32 {
    (hours * 60.0) as u32
}

/// A counter's two registers hold 15 bits each, the high ones first.
pub fn counter(count: u32) -> [u16; 2] {
    [(count >> 15) as u16, (count & 0x7FFF) as u16]
}
