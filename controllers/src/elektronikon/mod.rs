//! Atlas Copco's Elektronikon MkIV, whose parameters are read through the mailbox of a ComBox-P.
//!
//! Which parameters exist depends on the machine and its options. A [`Node`] finds out by asking for each once, then
//! polls those that answered, and keeps asking after the others, one to a poll.

mod central;
mod decode;
mod inputs;
pub mod mailbox;
mod parameters;
mod states;
#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use self::inputs::Inputs;
use self::mailbox::{Answer, RecordError};
use self::parameters::{CONDITION, GENERAL_STATUS, Numbering};
pub use self::states::Machine;
use crate::{Assignment, BadInput, Omissions, Reading};

pub const MODEL: &str = "elektronikon-mk4";

#[derive(Debug, Clone, Default)]
pub struct Options {
    /// Only the names of states depend on it, and a dryer's state and shutdown.
    pub machine: Option<Machine>,
    /// 1 if counters and special alarms are numbered as the manual's hexadecimal column has them.
    pub parameter_offset: u16,
    pub inputs: BTreeMap<String, Assignment>,
    pub omit: Omissions,
}

/// Each parameter's four bytes, by its number in the manual's decimal column.
type Data = BTreeMap<u16, u32>;

/// One controller on the CAN network behind a ComBox-P.
#[derive(Debug, Clone)]
pub struct Node {
    machine: Option<Machine>,
    numbering: Numbering,
    inputs: Inputs,
    omit: Omissions,
    /// Read at every poll.
    present: BTreeSet<u16>,
    /// Never asked for yet.
    unexplored: VecDeque<u16>,
    /// Asked for in turn.
    absent: VecDeque<u16>,
}

impl Node {
    pub fn new(options: &Options) -> Result<Self, BadInput> {
        let inputs = Inputs::new(&options.inputs)?;
        let present: BTreeSet<u16> = parameters::essential().chain(inputs.parameters()).collect();
        Ok(Self {
            machine: options.machine,
            numbering: Numbering(options.parameter_offset),
            inputs,
            omit: options.omit.clone(),
            unexplored: parameters::optional().filter(|parameter| !present.contains(parameter)).collect(),
            present,
            absent: VecDeque::new(),
        })
    }

    /// Takes one reading. `ask` reads up to `records` parameters of this node in one exchange. Exploring goes on while
    /// `has_time` says so, and regardless while a fault is showing whose cause may lie in what is left.
    pub fn poll<E: From<RecordError>>(
        &mut self,
        records: usize,
        mut ask: impl FnMut(&[u16]) -> Result<Vec<Answer>, E>,
        has_time: impl Fn() -> bool,
    ) -> Result<Reading, E> {
        let mut wanted = vec![CONDITION, GENERAL_STATUS];
        wanted.extend(self.present.iter().filter(|&&parameter| parameter != CONDITION && parameter != GENERAL_STATUS));
        wanted.extend(self.absent.pop_front());
        let mut data = Data::new();
        let mut errors = BTreeMap::new();
        let mut fetch = |node: &mut Self, group: &[u16], data: &mut Data| -> Result<(), E> {
            let numbers: Vec<u16> = group.iter().map(|&parameter| node.numbering.on_wire(parameter)).collect();
            for (&parameter, answer) in group.iter().zip(ask(&numbers)?) {
                match answer {
                    Err(error) if parameter == CONDITION && error.is_about_node() => return Err(error.into()),
                    Err(error) => drop(errors.insert(parameter, error)),
                    Ok(value) => drop(data.insert(parameter, value)),
                }
                node.learn(parameter, answer);
            }
            Ok(())
        };
        let rechecked = wanted.last().copied().filter(|last| !self.present.contains(last));
        if let Err(error) = wanted.chunks(records).try_for_each(|group| fetch(self, group, &mut data)) {
            self.absent.extend(rechecked.filter(|parameter| !self.absent.contains(parameter)));
            return Err(error);
        }
        let shows_fault = data.get(&GENERAL_STATUS).is_some_and(|&status| decode::shows_fault(status));
        while !self.unexplored.is_empty() && (shows_fault || has_time()) {
            let group: Vec<u16> = self.unexplored.iter().copied().take(records).collect();
            fetch(self, &group, &mut data)?;
            self.unexplored.drain(..group.len());
        }
        if let Some(&error) = errors.values().next().filter(|_| data.is_empty()) {
            return Err(error.into());
        }

        let mut reading = decode::reading(&data, &self.inputs, self.machine);
        reading.values.retain(|signal, _| !self.omit.cover(signal));
        if errors.get(&GENERAL_STATUS).is_some_and(|&error| error != RecordError::NO_SUCH_PARAMETER) {
            reading.faults = None;
        }
        reading.advice = self.advice(&data, &errors);
        Ok(reading)
    }

    /// How many parameters the next poll will ask for, exploring aside.
    pub fn parameters_per_poll(&self) -> usize {
        self.present.len() + 1
    }

    /// Whether every parameter has been asked for at least once.
    pub fn is_explored(&self) -> bool {
        self.unexplored.is_empty()
    }

    fn learn(&mut self, parameter: u16, answer: Answer) {
        let exists = match answer {
            Ok(value) => parameters::is_in_use(parameter, value),
            Err(RecordError::NO_SUCH_PARAMETER | RecordError::NO_MCC) => false,
            // A passing error: ask again at the next poll.
            Err(_) => true,
        };
        if exists || parameters::essential().chain(self.inputs.parameters()).any(|always| always == parameter) {
            self.present.insert(parameter);
        } else {
            self.present.remove(&parameter);
            if !self.absent.contains(&parameter) {
                self.absent.push_back(parameter);
            }
        }
        for opened in parameters::opened_by(parameter).filter(|_| exists && answer.is_ok()) {
            if !(self.present.contains(&opened) || self.absent.contains(&opened) || self.unexplored.contains(&opened)) {
                self.unexplored.push_back(opened);
            }
        }
    }

    fn advice(&self, data: &Data, errors: &BTreeMap<u16, RecordError>) -> Option<String> {
        let lacks = |parameter| errors.get(&parameter) == Some(&RecordError::NO_SUCH_PARAMETER);
        if self.numbering.0 == 0 && lacks(parameters::RUN_SECONDS) && data.contains_key(&(parameters::RUN_SECONDS + 1))
        {
            return Some(
                "counters start at 301, so they are withheld: set parameter_offset = 1 for this device".into(),
            );
        }
        let input = self.inputs.parameters().find(|&parameter| lacks(parameter))?;
        Some(format!("inputs.{} is assigned, but the controller has no such input", inputs::name(input)))
    }
}
