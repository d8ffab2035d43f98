//! What the conditions on the way to an expression say about values, so that needless range checks are left out.

use super::term::{Node, Op, Term};

/// No fact is kept about a larger term, since such a term seldom occurs twice.
const LARGEST: u64 = 40;

/// Terms, each with the bounds that it is known to keep.
#[derive(Clone, Default)]
pub struct Facts(pub Vec<Term>);

impl Facts {
    pub fn narrow(&self, term: Term) -> Term {
        let (base, offset) = term.offset();
        match self.0.iter().rev().find(|known| *known == base) {
            Some(known) => {
                let (lo, hi) = (known.lo.saturating_add(offset), known.hi.saturating_add(offset));
                if lo <= term.hi && term.lo <= hi { term.within(lo, hi) } else { term }
            }
            None => term,
        }
    }

    pub fn assume(&mut self, condition: &Term, holds: bool) {
        match (&*condition.node, holds) {
            (Node::Not(inner), _) => self.assume(inner, !holds),
            (Node::All(parts), true) | (Node::Any(parts), false) => {
                parts.iter().for_each(|part| self.assume(part, holds));
            }
            (Node::Binary(Op::Lt, a, b), true) | (Node::Binary(Op::Le, b, a), false) => self.ordered(a, b, 1),
            (Node::Binary(Op::Le, a, b), true) | (Node::Binary(Op::Lt, b, a), false) => self.ordered(a, b, 0),
            (Node::Binary(Op::Eq, a, b), true) => {
                self.bound(a, b.lo, b.hi);
                self.bound(b, a.lo, a.hi);
            }
            (Node::Binary(Op::Eq, a, b), false) if b.is(a.lo) => self.bound(a, a.lo + 1, a.hi),
            (Node::Binary(Op::Eq, a, b), false) if b.is(a.hi) => self.bound(a, a.lo, a.hi - 1),
            _ => self.bound(condition, holds.into(), holds.into()),
        }
    }

    fn ordered(&mut self, lower: &Term, upper: &Term, gap: i64) {
        self.bound(lower, lower.lo, upper.hi - gap);
        self.bound(upper, lower.lo + gap, upper.hi);
    }

    pub fn bound(&mut self, term: &Term, lo: i64, hi: i64) {
        let known = self.narrow(term.clone());
        let (lo, hi) = (lo.max(known.lo), hi.min(known.hi));
        if term.size <= LARGEST && lo <= hi && (lo, hi) != (known.lo, known.hi) {
            let (base, offset) = term.offset();
            self.0.push(Term { lo: lo - offset, hi: hi - offset, ..base.clone() });
        }
    }
}
