//! Statements. Both branches of an `if` are run, and the state after it chooses between their results.

use super::{Encoded, Encoder};
use crate::interpret::Finding;
use crate::model::Field;
use crate::model::ir::{Claim, Expr, LocalId, Place, PropertyId, Stmt};
use crate::prove::logic::{Lit, Symbolic};

impl Encoder<'_> {
    pub fn run(&mut self, block: &[Stmt]) -> Encoded<()> {
        let model = self.model;
        for statement in block {
            match statement {
                Stmt::Assign(pairs) => self.assign(pairs)?,
                Stmt::Let(local, value) => self.pass(&[*local], std::slice::from_ref(value))?,
                Stmt::If(condition, then, otherwise) => {
                    let (condition, fault) = self.truth(condition)?;
                    self.fault_if(fault);
                    self.branch(condition, |encoder| encoder.run(then), |encoder| encoder.run(otherwise))?;
                }
                Stmt::For(binder, body) => self.repeat(binder, body)?,
                Stmt::Call(procedure, arguments) => {
                    self.pass(&model[*procedure].parameters, arguments)?;
                    self.run(&model[*procedure].body)?;
                }
                Stmt::Settle(table, order) => self.settle(*table, *order)?,
                Stmt::Assert(id, claim) => self.assert(*id, claim)?,
                Stmt::Message { .. } => {}
            }
        }
        Ok(())
    }

    pub fn assert(&mut self, id: PropertyId, claim: &Claim) -> Encoded<()> {
        Finding::step_tests(id, claim)
            .into_iter()
            .try_for_each(|(finding, test, wanted)| self.test(finding, test, wanted))
    }

    pub(super) fn branch(
        &mut self,
        condition: Lit,
        then: impl FnOnce(&mut Self) -> Encoded<()>,
        otherwise: impl FnOnce(&mut Self) -> Encoded<()>,
    ) -> Encoded<()> {
        if let Some(is_true) = condition.constant() {
            return if is_true { then(self) } else { otherwise(self) };
        }
        let (path, before) = (self.path, self.state.clone());
        self.enter(condition);
        then(self)?;
        let after_then = self.replace_state(before);
        self.path = self.circuit.and(path, !condition);
        otherwise(self)?;
        self.path = path;
        for (slot, then) in after_then.iter().enumerate() {
            if *then != self.state[slot] {
                let value = self.circuit.choose(condition, then, &self.state[slot]);
                self.store(slot, value);
            }
        }
        Ok(())
    }

    pub(super) fn only_if(&mut self, condition: Lit, work: impl FnOnce(&mut Self) -> Encoded<()>) -> Encoded<()> {
        self.branch(condition, work, |_| Ok(()))
    }

    fn pass(&mut self, parameters: &[LocalId], arguments: &[Expr]) -> Encoded<()> {
        let (values, fault) = self.values(arguments)?;
        self.fault_if(fault);
        parameters.iter().zip(values).for_each(|(local, value)| self.bind(*local, value));
        Ok(())
    }

    fn assign(&mut self, pairs: &[(Place, Expr)]) -> Encoded<()> {
        let (mut writes, mut faults) = (Vec::new(), Vec::new());
        for (place, value) in pairs {
            let ((indices, index_fault), (value, fault)) = (self.values(&place.indices)?, self.value(value)?);
            faults.extend([index_fault, fault]);
            writes.push((&self.model[place.field], indices, value));
        }
        let fault = self.circuit.any(faults);
        self.fault_if(fault);
        writes.into_iter().try_for_each(|(field, indices, value)| self.write(field, &indices, 0, Lit::TRUE, &value))
    }

    /// Stores `value` at the last `indices`, within the part of the field that the earlier ones lead to if `chosen`.
    fn write(
        &mut self,
        field: &Field,
        indices: &[Symbolic],
        part: usize,
        chosen: Lit,
        value: &Symbolic,
    ) -> Encoded<()> {
        self.spend()?;
        let Some((index, rest)) = indices.split_first() else {
            let value = self.circuit.choose(chosen, value, &self.state[field.first_slot + part]);
            self.store(field.first_slot + part, value);
            return Ok(());
        };
        let (dimension, index) = (&field.dimensions[field.dimensions.len() - indices.len()], index.number());
        for at in index.lo().max(dimension.lo)..=index.hi().min(dimension.hi) {
            let is_here = self.circuit.within(index, at, at);
            let chosen = self.circuit.and(chosen, is_here);
            self.write(field, rest, part * dimension.count() + (at - dimension.lo) as usize, chosen, value)?;
        }
        Ok(())
    }
}
