//! Quantifiers and comprehensions: side by side in lanes, or unrolled.

use super::builder::Builder;
use super::fields::chunks;
use super::graph::{Binary, Node, ONE};
use super::value::{FALSE, Outcome, Val};
use crate::model::ir::{Binder, Expr, ExprKind, LocalId, Quantifier};

/// Up to this many values are unrolled, which leaves the lanes to a longer quantifier inside.
pub const FEW: usize = 4;

impl Builder<'_> {
    pub fn quantified(&mut self, whole: &Expr, quantifier: Quantifier, binder: &Binder, body: &Expr) -> Outcome {
        // `forall` looks for a value that fails.
        let wanted = quantifier == Quantifier::Exists;
        let (found, fault) = if self.can_use_lanes(whole, binder) {
            let (words, fault) = self.side_by_side(binder, body, wanted);
            let any = self.graph.or_all(words);
            (Val::Int(self.graph.nonzero(any)), fault)
        } else {
            let (truths, fault) = self.unrolled(binder, body, wanted);
            (truths.iter().fold(FALSE, |any, truth| self.either(&any, truth)), fault)
        };
        Outcome { value: if wanted { found } else { self.negated(&found) }, fault }
    }

    pub fn comprehension(&mut self, whole: &Expr, binder: &Binder, body: &Expr) -> Outcome {
        if self.can_use_lanes(whole, binder) {
            let (words, fault) = self.side_by_side(binder, body, true);
            return Outcome { value: Val::Set(words), fault };
        }
        if binder.domain.count() > FEW {
            return self.class_by_class(whole, |builder| builder.comprehension(whole, binder, body));
        }
        let (truths, fault) = self.unrolled(binder, body, true);
        let gather = |builder: &mut Self, truths: &[Val]| {
            let members = truths.iter().zip(0..).map(|(truth, at)| builder.graph.with(Binary::Shl, truth.node(), at));
            let members: Vec<Node> = members.collect();
            Val::Set(vec![builder.graph.or_all(members)]).into()
        };
        Outcome { value: self.lift(&truths, gather).value, fault }
    }

    /// Evaluates an expression once for each class of lanes in which its variables agree, which frees the lanes for a
    /// binder inside. Unrolling that binder would instead take an operation for each of its values in each lane.
    fn class_by_class(&mut self, expr: &Expr, evaluate: impl Fn(&mut Self) -> Outcome) -> Outcome {
        let varying = self.varying_locals(expr);
        let values: Vec<Val> = varying.iter().map(|local| self.locals[local].clone()).collect();
        let outcome = self.lift(&values, |builder, uniform| {
            builder.locals.extend(varying.iter().copied().zip(uniform.iter().cloned()));
            evaluate(builder)
        });
        self.locals.extend(varying.into_iter().zip(values));
        outcome
    }

    /// Lanes are free for this binder if nothing in the expression differs between the present ones.
    fn can_use_lanes(&self, whole: &Expr, binder: &Binder) -> bool {
        binder.domain.count() > FEW && self.varying_locals(whole).is_empty()
    }

    /// The free variables of an expression that differ between lanes.
    fn varying_locals(&self, expr: &Expr) -> Vec<LocalId> {
        let (mut pending, mut settled, mut varying) = (vec![expr], Vec::new(), Vec::new());
        while let Some(expr) = pending.pop() {
            match &expr.kind {
                ExprKind::Local(local) if !settled.contains(local) => {
                    settled.push(*local);
                    varying.extend(Some(*local).filter(|local| !self.locals[local].is_uniform()));
                }
                ExprKind::Let(local, ..) => settled.push(*local),
                ExprKind::Comprehension(binder, _) | ExprKind::Quantified(_, binder, _) => settled.push(binder.local),
                _ => {}
            }
            pending.extend(expr.children());
        }
        varying
    }

    fn within(&mut self, binder: &Binder) -> (Option<Val>, Val) {
        let (mut sets, fault) = self.evaluate_all(&binder.within);
        (sets.pop(), fault)
    }

    /// The words of the set of values for which the body is `wanted`, and whether any faults.
    fn side_by_side(&mut self, binder: &Binder, body: &Expr, wanted: bool) -> (Vec<Node>, Val) {
        let (within, mut fault) = self.within(binder);
        let mut words = Vec::new();
        for (start, lanes) in chunks(binder.domain.count()) {
            let (found, faults) = self.in_lanes(lanes, |builder| {
                builder.locals.insert(binder.local, Val::Counting(binder.domain.lo + start as i64));
                let outcome = builder.evaluate(body);
                let found = if wanted { outcome.value } else { builder.negated(&outcome.value) };
                (builder.mask(&found), builder.mask(&outcome.fault))
            });
            let [found, faults] = [found, faults].map(|mask| match &within {
                Some(set) => self.graph.and(mask, set.words()[start / 64]),
                None => mask,
            });
            let faults = Val::Int(self.graph.nonzero(faults));
            fault = self.either(&fault, &faults);
            words.push(found);
        }
        (words, fault)
    }

    /// For each value, the truth that it is in the binder's set and the body is `wanted`; and whether any faults.
    fn unrolled(&mut self, binder: &Binder, body: &Expr, wanted: bool) -> (Vec<Val>, Val) {
        let (within, mut fault) = self.within(binder);
        let mut truths = Vec::new();
        for (position, value) in binder.domain.values().enumerate() {
            let is_member =
                |builder: &mut Self, set: &[Val]| Val::Int(builder.window(set[0].words(), position as i64, 1)).into();
            let counts =
                within.as_ref().map_or(Val::Int(ONE), |set| self.lift(std::slice::from_ref(set), is_member).value);
            let value = Val::Int(self.graph.int(value));
            self.locals.insert(binder.local, value);
            let outcome = if counts == FALSE { FALSE.into() } else { self.evaluate(body) };
            let found = if wanted { outcome.value } else { self.negated(&outcome.value) };
            let faults = self.both(&counts, &outcome.fault);
            fault = self.either(&fault, &faults);
            truths.push(self.both(&counts, &found));
        }
        (truths, fault)
    }
}
