//! Analogue and digital inputs: what each measures is the installer's to say, and its status bits are faults.

use std::collections::BTreeMap;

use airfleet_telemetry::{Fault, Severity, signals};

use super::Data;
use super::parameters::{ANALOG_INPUTS, DIGITAL_INPUTS, ES_ANALOG_INPUTS, INPUT_IS_SET};
use crate::inputs::assign_each;
use crate::units::Scale;
use crate::{Assignment, BadInput, Reading};

/// The value of an input whose sensor has failed.
pub const NO_READING: i16 = 0x7FFF;
const SENSOR_ERROR: u32 = 0x40;

/// The controller's unit for each kind of input, by the ending of the signal's name.
const SCALES: [(&str, f64); 5] = [("_bar", 0.001), ("_c", 0.1), ("_a", 0.1), ("_um", 0.01), ("_mm", 0.1)];

const STATUS_BITS: [(Severity, &str); 7] = [
    (Severity::Warning, "pre-warning"),
    (Severity::Warning, "warning"),
    (Severity::Warning, "close to shutdown"),
    (Severity::Shutdown, "shutdown"),
    (Severity::Service, "service needed"),
    (Severity::Warning, "start not permitted"),
    (Severity::Warning, "sensor error"),
];

/// The assigned signal and its scale, by parameter.
#[derive(Debug, Clone)]
pub struct Inputs(BTreeMap<u16, (String, Scale)>);

/// An input as the config names it: `4` is analogue, `D4` digital and `ES4` a central controller's.
pub fn name(parameter: u16) -> String {
    match parameter {
        ..200 => format!("{}", parameter + 1),
        200..1200 => format!("D{}", parameter - 199),
        _ => format!("ES{}", parameter - 1199),
    }
}

impl Inputs {
    pub fn new(assignments: &BTreeMap<String, Assignment>) -> Result<Self, BadInput> {
        let mut inputs = BTreeMap::new();
        assign_each(assignments, |input, assignment| {
            let parameter = ANALOG_INPUTS.chain(DIGITAL_INPUTS).chain(ES_ANALOG_INPUTS).find(|&p| name(p) == input);
            let parameter = parameter.ok_or("no such input; allowed: 1 to 65, D1 to D33, ES1 to ES20")?;
            let factor = SCALES.iter().find(|(ending, _)| assignment.signal.ends_with(ending)).map_or(1.0, |s| s.1);
            let usual = if DIGITAL_INPUTS.contains(&parameter) { Scale::ONE } else { Scale::times(factor) };
            // Temperatures and currents come in tenths whatever their unit; a pressure's unit gives its size.
            let in_tenths = assignment.unit.is_some() && factor == 0.1 && assignment.scale.is_none();
            let assignment =
                Assignment { scale: if in_tenths { Some(0.1) } else { assignment.scale }, ..assignment.clone() };
            inputs.insert(parameter, (assignment.signal.clone(), assignment.scale(Some(usual))?));
            Ok(())
        })?;
        Ok(Self(inputs))
    }

    pub fn parameters(&self) -> impl Iterator<Item = u16> {
        self.0.keys().copied()
    }

    pub fn decode(&self, data: &Data, reading: &mut Reading, faults: &mut Vec<Fault>) {
        for (&parameter, &word) in data.range(ANALOG_INPUTS).chain(data.range(DIGITAL_INPUTS)) {
            let is_digital = DIGITAL_INPUTS.contains(&parameter);
            let (prefix, kind, number) =
                if is_digital { ("DI", "Digital", parameter - 199) } else { ("AI", "Analogue", parameter + 1) };
            let what = match self.0.get(&parameter) {
                Some((signal, _)) => {
                    format!("{kind} input {number} ({})", signals::split_unit(signal).0.replace('_', " "))
                }
                None => format!("{kind} input {number}"),
            };
            for (bit, (severity, text)) in STATUS_BITS.into_iter().enumerate().filter(|(bit, _)| word >> bit & 1 == 1) {
                faults.push(Fault {
                    code: format!("{prefix}{number}.{bit}"),
                    severity,
                    text: format!("{what}: {text}"),
                });
            }
            let raw = (word >> 16) as i16;
            if word & (INPUT_IS_SET | SENSOR_ERROR) != INPUT_IS_SET || raw == NO_READING {
                continue;
            }
            if is_digital && !self.0.contains_key(&parameter) {
                reading.set(format!("digital_input_{number}"), raw.into());
            } else {
                self.report(parameter, raw, reading);
            }
        }
    }

    /// Records a good reading under its assigned signal, or as a spare input.
    pub fn report(&self, parameter: u16, raw: i16, reading: &mut Reading) {
        let Some((signal, scale)) = self.0.get(&parameter) else {
            return reading.spare_inputs.push((name(parameter), raw.into()));
        };
        match signal.strip_suffix("_db") {
            // A shock-pulse input packs two levels into its two bytes.
            Some(bearing) => {
                let [carpet, peak] = raw.to_be_bytes();
                let bearing = bearing.get(..54).unwrap_or(bearing);
                reading.set(format!("{bearing}_carpet_db"), carpet.into());
                reading.set(format!("{bearing}_peak_db"), peak.into());
            }
            None => reading.set(signal, scale.apply(raw.into())),
        }
    }

    pub fn is_assigned(&self, parameter: u16) -> bool {
        self.0.contains_key(&parameter)
    }
}
