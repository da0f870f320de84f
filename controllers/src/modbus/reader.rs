//! Reads registers from a device that may refuse some of them, as older firmware does.
//!
//! A refused request is halved until the refused part stands alone, within the same poll, so every other value still
//! arrives. What was learned is kept, and later polls make no request that is known to fail.

use std::collections::BTreeSet;

use super::plan::{self, Cuts, Limits};
use super::{Answer, Exception, Registers, Span};

#[derive(Debug, Clone)]
pub(super) struct Reader {
    limits: Limits,
    cuts: Cuts,
    refused: BTreeSet<Span>,
    last_refusal: Option<Exception>,
}

impl Reader {
    pub fn new(limits: Limits) -> Self {
        Self { limits, cuts: Cuts::new(), refused: BTreeSet::new(), last_refusal: None }
    }

    pub fn read<E: From<Exception>>(
        &mut self,
        spans: impl IntoIterator<Item = Span>,
        ask: &mut impl FnMut(Span) -> Result<Answer, E>,
    ) -> Result<Registers, E> {
        let (atoms, mut registers) = (self.atoms(spans), Registers::default());
        for group in plan::plan(&atoms, self.limits, &self.cuts) {
            self.read_group(group, &mut registers, ask)?;
        }
        Ok(registers)
    }

    /// The requests that `read` would make.
    pub fn requests(&self, spans: impl IntoIterator<Item = Span>) -> Vec<Span> {
        plan::plan(&self.atoms(spans), self.limits, &self.cuts).into_iter().map(plan::cover).collect()
    }

    pub fn max_registers(&self) -> u16 {
        self.limits.max_registers
    }

    pub fn last_refusal(&self) -> Option<Exception> {
        self.last_refusal
    }

    /// Asks for refused values once more, each on its own, in case the refusal has passed.
    pub fn try_refused_again(&mut self) {
        self.refused.clear();
    }

    pub fn forget(&mut self) {
        *self = Self::new(self.limits);
    }

    fn atoms(&self, spans: impl IntoIterator<Item = Span>) -> Vec<Span> {
        let mut atoms = plan::atoms(spans);
        atoms.retain(|atom| !self.refused.contains(atom));
        atoms
    }

    /// Returns whether one request was enough.
    fn read_group<E: From<Exception>>(
        &mut self,
        group: &[Span],
        registers: &mut Registers,
        ask: &mut impl FnMut(Span) -> Result<Answer, E>,
    ) -> Result<bool, E> {
        let span = plan::cover(group);
        match ask(span)? {
            Ok(words) => {
                registers.insert(span, words);
                return Ok(true);
            }
            Err(exception) if exception.is_about_registers() => self.last_refusal = Some(exception),
            Err(exception) => return Err(exception.into()),
        }
        if let [atom] = *group {
            self.refused.insert(atom);
            self.cuts.extend([(atom.table, atom.address), (atom.table, atom.address.saturating_add(atom.count))]);
        } else {
            let (left, right) = group.split_at(group.len() / 2);
            // If each half is fine, the trouble is the gap between them or their joint length.
            if self.read_group(left, registers, ask)? & self.read_group(right, registers, ask)? {
                self.cuts.insert((span.table, right[0].address));
            }
        }
        Ok(false)
    }
}
