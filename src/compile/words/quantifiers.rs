//! Quantifiers and comprehensions: side by side in lanes, or unrolled.

use super::builder::Builder;
use super::fields::chunks;
use super::graph::{Binary, Node, ONE, ZERO};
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
        let (truths, fault) = self.unrolled(binder, body, true);
        let words = binder.domain.count().div_ceil(64);
        let gather = |builder: &mut Self, truths: &[Val]| {
            let mut set = vec![ZERO; words];
            for (member, truth) in truths.iter().enumerate() {
                let bit = builder.graph.with(Binary::Shl, truth.node(), (member % 64) as i64);
                set[member / 64] = builder.graph.or(set[member / 64], bit);
            }
            Val::Set(set).into()
        };
        Outcome { value: self.lift(&truths, gather).value, fault }
    }

    /// Lanes are free for this binder if nothing in the expression differs between the present ones.
    fn can_use_lanes(&self, whole: &Expr, binder: &Binder) -> bool {
        binder.domain.count() > FEW && self.is_uniform(whole, &mut Vec::new())
    }

    fn is_uniform(&self, expr: &Expr, bound: &mut Vec<LocalId>) -> bool {
        match &expr.kind {
            ExprKind::Local(local) => return bound.contains(local) || self.locals[local].is_uniform(),
            ExprKind::Let(local, ..) => bound.push(*local),
            ExprKind::Comprehension(binder, _) | ExprKind::Quantified(_, binder, _) => bound.push(binder.local),
            _ => {}
        }
        expr.children().into_iter().all(|child| self.is_uniform(child, bound))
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
