//! `for` loops. A short one is written out. A long one that settles a rule table in each round is cut.
//!
//! Cutting is induction over the rounds, with the proof's hypotheses as the loop invariant (Floyd, "Assigning meanings to
//! programs", 1967). One round is encoded, for an unknown value of the loop's variable. It starts either in the state
//! in which the loop is entered, or in any state that meets the hypotheses and differs from that one only where a round
//! can make a change. The hypotheses are goals at its end. So that round can be any round of any run, the last included,
//! and the step goes on from it. This allows more than the model does, never less.

use std::collections::BTreeSet;

use super::{Encoded, Encoder, Slots};
use crate::model::ir::{Binder, Stmt};
use crate::model::{Leaf, Usage, Value};
use crate::prove::logic::{Lit, Symbolic};

/// A loop of up to this many rounds is always written out. Between the rounds of a loop over a few things, such as
/// trains, a step is often half done and the hypotheses need not hold.
const FEW_ROUNDS: usize = 4;

impl Encoder<'_> {
    pub(super) fn repeat(&mut self, binder: &Binder, body: &[Stmt]) -> Encoded<()> {
        let (taken, fault) = self.taken_by(binder)?;
        self.fault_if(fault);
        if self.is_too_long(taken.iter().filter(|taken| **taken != Lit::FALSE).count(), body) {
            return self.cut(binder, &taken, body);
        }
        for (value, is_taken) in binder.domain.values().zip(taken) {
            self.bind(binder.local, Value::Int(value).into());
            self.only_if(is_taken, |encoder| encoder.run(body))?;
        }
        Ok(())
    }

    fn is_too_long(&self, rounds: usize, body: &[Stmt]) -> bool {
        let sweeps = self.model.tables.iter().map(|table| table.usage.size);
        rounds > FEW_ROUNDS
            && sweeps.max().unwrap_or(0).saturating_mul(rounds as u64) > self.setting.longest_loop
            && Usage::of_block(self.model, body).settles
    }

    fn cut(&mut self, binder: &Binder, taken: &[Lit], body: &[Stmt]) -> Encoded<()> {
        let (has_rounds, lowest) = (self.circuit.any(taken.iter().copied()), binder.domain.lowest());
        let value = self.unknown(&Leaf::Scalar(binder.domain.clone()));
        let is_taken = self.circuit.lookup(value.number(), binder.domain.values(), |at| taken[(at - lowest) as usize]);
        let is_a_round = self.circuit.or(!has_rounds, is_taken);
        self.record.assumed.push(is_a_round);
        self.bind(binder.local, value);
        self.only_if(has_rounds, |encoder| encoder.any_round(body))
    }

    /// Finds the slots that a round can change by trying it, each time with those found so far unknown.
    fn any_round(&mut self, body: &[Stmt]) -> Encoded<()> {
        let (entry, record, stopped) = (self.state.clone(), self.record.clone(), self.stopped);
        let assumed_state = self.assumed_state.clone();
        let mut changing = BTreeSet::new();
        loop {
            self.start_round(&changing)?;
            self.record.rounds.push(self.without_transients());
            self.run(body)?;
            let known = changing.len();
            changing.extend((0..entry.len()).filter(|slot| self.state[*slot] != entry[*slot]));
            if changing.len() == known {
                return self.demand_hypotheses();
            }
            self.replace_state(entry.clone());
            (self.record, self.stopped, self.assumed_state) = (record.clone(), stopped, assumed_state.clone());
        }
    }

    fn start_round(&mut self, changing: &BTreeSet<usize>) -> Encoded<()> {
        // If the hypotheses are assumed at the entry anyway, the first round needs no case of its own. Otherwise it
        // does: assuming them there would hide a step that breaks them before the loop.
        let is_covered = self.assumed_state == Some(self.without_transients());
        let is_later = if is_covered { Lit::TRUE } else { self.circuit.input() };
        let (model, entry): (_, Slots) = (self.model, self.state.clone());
        for (_, field) in model.variables() {
            for slot in changing.range(field.first_slot..field.first_slot + field.initial.len()) {
                let unknown: Symbolic = self.unknown(&field.leaf);
                self.store(*slot, unknown);
            }
        }
        self.assume_hypotheses(is_later)?;
        for slot in changing {
            let value = self.circuit.choose(is_later, &self.state[*slot], &entry[*slot]);
            self.store(*slot, value);
        }
        Ok(())
    }
}
