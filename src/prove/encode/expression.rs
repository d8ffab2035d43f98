//! Expressions. Each gives its value and a literal that is true if evaluating it faults; the value then means nothing.

use super::{Encoded, Encoder};
use crate::model::ir::{Binary, Binder, Expr, ExprKind, FunctionId, LocalId, Place, Quantifier};
use crate::model::{Field, Leaf, Storage, Value};
use crate::prove::logic::{Circuit, Lit, Number, Symbolic};

impl Encoder<'_> {
    pub fn bind(&mut self, local: LocalId, value: Symbolic) {
        self.locals[local.0] = value;
    }

    pub fn truth(&mut self, expr: &Expr) -> Encoded<(Lit, Lit)> {
        let (value, fault) = self.value(expr)?;
        Ok((self.circuit.at_least(value.number(), 1), fault))
    }

    /// The values of several expressions, and whether any faults.
    pub(super) fn values<'e>(&mut self, exprs: impl IntoIterator<Item = &'e Expr>) -> Encoded<(Vec<Symbolic>, Lit)> {
        let (values, faults): (Vec<_>, Vec<_>) = exprs.into_iter().map(|e| self.value(e)).collect::<Encoded<_>>()?;
        Ok((values, self.circuit.any(faults)))
    }

    pub(super) fn value(&mut self, expr: &Expr) -> Encoded<(Symbolic, Lit)> {
        self.spend()?;
        let (value, fault) = match &expr.kind {
            ExprKind::Const(value) => return Ok(((*value).into(), Lit::FALSE)),
            ExprKind::Local(local) => return Ok((self.locals[local.0].clone(), Lit::FALSE)),
            ExprKind::Read(place) => self.read(place)?,
            ExprKind::Binary(operator @ (Binary::And | Binary::Or | Binary::Implies), left, right) => {
                self.short_circuit(*operator, left, right)?
            }
            ExprKind::If(condition, then, otherwise) => self.conditional(condition, then, otherwise)?,
            ExprKind::Let(local, value, body) => {
                let (value, first_fault) = self.value(value)?;
                self.bind(*local, value);
                let (value, fault) = self.value(body)?;
                (value, self.circuit.or(first_fault, fault))
            }
            ExprKind::Call(function, arguments) => self.call(*function, arguments)?,
            ExprKind::Comprehension(binder, body) => {
                let (cases, fault) = self.for_each(binder, body)?;
                let skipped = std::iter::repeat_n(Lit::FALSE, (binder.domain.lowest() - expr.ty.domain().lo) as usize);
                let members = cases.into_iter().map(|(applies, holds)| self.circuit.and(applies, holds));
                (Symbolic::set(skipped.chain(members)), fault)
            }
            ExprKind::Quantified(quantifier, binder, body) => {
                let (cases, fault) = self.for_each(binder, body)?;
                let is_all = *quantifier == Quantifier::Forall;
                let decides =
                    |(applies, holds): (Lit, Lit)| self.circuit.and(applies, if is_all { !holds } else { holds });
                let deciding: Vec<Lit> = cases.into_iter().map(decides).collect();
                let is_decided = self.circuit.any(deciding);
                (if is_all { !is_decided } else { is_decided }.into(), fault)
            }
            _ => {
                let (operands, operand_fault) = self.values(expr.children())?;
                let (value, fault) = operation(&mut self.circuit, expr, &operands);
                (value, self.circuit.or(operand_fault, fault))
            }
        };
        Ok(match (value, &expr.ty) {
            (Symbolic::Number(number), Leaf::Scalar(scalar)) => {
                (Symbolic::Number(self.circuit.narrowed(number, scalar.values())), fault)
            }
            (set, _) => (set, fault),
        })
    }

    fn read(&mut self, place: &Place) -> Encoded<(Symbolic, Lit)> {
        let (indices, fault) = self.values(&place.indices)?;
        let model = self.model;
        Ok((self.element(&model[place.field], &indices, 0), fault))
    }

    /// The element at the last `indices`, within the part of the field that the earlier ones have led to.
    fn element(&mut self, field: &Field, indices: &[Symbolic], part: usize) -> Symbolic {
        let Some((index, rest)) = indices.split_first() else {
            let is_constant = field.storage == Storage::Constant;
            return if is_constant { field.initial[part].into() } else { self.state[field.first_slot + part].clone() };
        };
        let dimension = &field.dimensions[field.dimensions.len() - indices.len()];
        let index = self.circuit.narrowed(index.number().clone(), dimension.lo..=dimension.hi);
        let at = |value: i64| self.element(field, rest, part * dimension.count() + (value - dimension.lo) as usize);
        let options: Vec<Symbolic> = (index.lo()..=index.hi()).map(at).collect();
        self.circuit.select(&index, index.lo(), &options)
    }

    fn short_circuit(&mut self, operator: Binary, left: &Expr, right: &Expr) -> Encoded<(Symbolic, Lit)> {
        let (left, left_fault) = self.truth(left)?;
        let goes_on = if operator == Binary::Or { !left } else { left };
        let (right, right_fault) = if goes_on == Lit::FALSE { (Lit::FALSE, Lit::FALSE) } else { self.truth(right)? };
        let value = self.circuit.mux(goes_on, right, Lit::of(operator != Binary::And));
        let right_fault = self.circuit.and(goes_on, right_fault);
        Ok((value.into(), self.circuit.or(left_fault, right_fault)))
    }

    fn conditional(&mut self, condition: &Expr, then: &Expr, otherwise: &Expr) -> Encoded<(Symbolic, Lit)> {
        let (condition, first_fault) = self.truth(condition)?;
        let (value, fault) = match condition.constant() {
            Some(is_true) => self.value(if is_true { then } else { otherwise })?,
            None => {
                let ((then, then_fault), (otherwise, other_fault)) = (self.value(then)?, self.value(otherwise)?);
                (
                    self.circuit.choose(condition, &then, &otherwise),
                    self.circuit.mux(condition, then_fault, other_fault),
                )
            }
        };
        Ok((value, self.circuit.or(first_fault, fault)))
    }

    fn call(&mut self, id: FunctionId, arguments: &[Expr]) -> Encoded<(Symbolic, Lit)> {
        let (arguments, first_fault) = self.values(arguments)?;
        let (function, key) = (&self.model[id], (id, arguments));
        let (value, fault) = match self.calls.get(&key) {
            Some(known) => known.clone(),
            None => {
                function.parameters.iter().zip(&key.1).for_each(|(local, value)| self.bind(*local, value.clone()));
                let result = self.value(&function.body)?;
                self.calls.insert(key, result.clone());
                result
            }
        };
        Ok((value, self.circuit.or(first_fault, fault)))
    }

    /// For each value of a binder's domain, whether the binder takes it; and whether finding that out faults.
    pub(super) fn taken_by(&mut self, binder: &Binder) -> Encoded<(Vec<Lit>, Lit)> {
        let Some(within) = &binder.within else { return Ok((vec![Lit::TRUE; binder.domain.count()], Lit::FALSE)) };
        let (set, fault) = self.value(within)?;
        Ok(((0..binder.domain.count()).map(|bit| set.member(bit)).collect(), fault))
    }

    /// For each value of a binder's domain, whether the binder takes it and whether the body is then true.
    fn for_each(&mut self, binder: &Binder, body: &Expr) -> Encoded<(Vec<(Lit, Lit)>, Lit)> {
        let (taken, fault) = self.taken_by(binder)?;
        let (mut cases, mut faults) = (Vec::new(), vec![fault]);
        for (value, is_taken) in binder.domain.values().zip(taken) {
            self.bind(binder.local, Value::Int(value).into());
            let (holds, fault) = if is_taken == Lit::FALSE { (Lit::FALSE, Lit::FALSE) } else { self.truth(body)? };
            cases.push((is_taken, holds));
            faults.push(self.circuit.and(is_taken, fault));
        }
        Ok((cases, self.circuit.any(faults)))
    }
}

/// An expression that evaluates all its operands first.
fn operation(circuit: &mut Circuit, expr: &Expr, operands: &[Symbolic]) -> (Symbolic, Lit) {
    let (domain, first) = (expr.ty.domain(), &operands[0]);
    let value = match &expr.kind {
        ExprKind::Not(_) => (!circuit.at_least(first.number(), 1)).into(),
        ExprKind::Binary(operator, ..) => return binary(circuit, expr, *operator, first, &operands[1]),
        ExprKind::Checked(_) => return (first.clone(), !circuit.within(first.number(), domain.lowest(), domain.hi)),
        ExprKind::Member(_, set) => {
            let members = set.ty.domain();
            let contains = |value: i64| operands[1].member((value - members.lo) as usize);
            circuit.lookup(first.number(), members.lo..=members.hi, contains).into()
        }
        ExprKind::Singleton(_) => Symbolic::set((domain.lo..=domain.hi).map(|k| circuit.within(first.number(), k, k))),
        ExprKind::Range(..) => {
            let (low, high) = (first.number(), operands[1].number());
            let set = Symbolic::set((domain.lo..=domain.hi).map(|k| {
                let (starts_after, reaches) = (circuit.at_least(low, k + 1), circuit.at_least(high, k));
                circuit.and(!starts_after, reaches)
            }));
            let (starts_inside, ends_outside) =
                (circuit.at_least(low, domain.lo), circuit.at_least(high, domain.hi + 1));
            let leaves = circuit.or(!starts_inside, ends_outside);
            let has_members = if leaves == Lit::FALSE { Lit::FALSE } else { circuit.at_most(low, high) };
            return (set, circuit.and(has_members, leaves));
        }
        ExprKind::Count(_) => Symbolic::Number(
            first
                .members()
                .iter()
                .fold(Number::Constant(0), |count, member| circuit.sum(&count, &(*member).into(), false)),
        ),
        ExprKind::Min(set) | ExprKind::Max(set) => {
            let (members, lo) = (first.members(), set.ty.domain().lo);
            let is_empty = !circuit.any(members.iter().copied());
            return (Symbolic::Number(end_of(circuit, members, lo, matches!(expr.kind, ExprKind::Max(_)))), is_empty);
        }
        _ => unreachable!("`value` handles the expressions that bind a name or skip an operand"),
    };
    (value, Lit::FALSE)
}

/// The least or greatest member of a set whose first literal stands for `lo`.
fn end_of(circuit: &mut Circuit, members: &[Lit], lo: i64, greatest: bool) -> Number {
    let mut seen = Lit::FALSE;
    let note = |member: &Lit| {
        seen = circuit.or(seen, *member);
        seen
    };
    // For each k, whether some member is at least k; or whether some member is at most k.
    let some: Vec<Lit> =
        if greatest { members.iter().rev().map(note).collect() } else { members.iter().map(note).collect() };
    let hi = lo + members.len().max(1) as i64 - 1;
    circuit.unary(lo, hi, |_, k| if greatest { some[(hi - k) as usize] } else { !some[(k - 1 - lo) as usize] })
}

fn binary(circuit: &mut Circuit, expr: &Expr, operator: Binary, a: &Symbolic, b: &Symbolic) -> (Symbolic, Lit) {
    let value = match operator {
        Binary::Union => circuit.combine(a, b, Circuit::or),
        Binary::Intersection => circuit.combine(a, b, Circuit::and),
        Binary::Difference => circuit.combine(a, b, |circuit, a, b| circuit.and(a, !b)),
        Binary::Eq => circuit.same(a, b).into(),
        Binary::Lt => (!circuit.at_most(b.number(), a.number())).into(),
        Binary::Le => circuit.at_most(a.number(), b.number()).into(),
        Binary::Add | Binary::Sub => Symbolic::Number(circuit.sum(a.number(), b.number(), operator == Binary::Sub)),
        Binary::Least | Binary::Greatest => {
            Symbolic::Number(circuit.extreme(a.number(), b.number(), operator == Binary::Greatest))
        }
        Binary::Mul => Symbolic::Number(circuit.product(a.number(), b.number(), expr.ty.domain().values())),
        Binary::Div | Binary::Rem => {
            let result = circuit.division(a.number(), b.number(), operator == Binary::Rem, expr.ty.domain().values());
            return (Symbolic::Number(result), circuit.within(b.number(), 0, 0));
        }
        Binary::And | Binary::Or | Binary::Implies => unreachable!("`short_circuit` handles these"),
    };
    (value, Lit::FALSE)
}
