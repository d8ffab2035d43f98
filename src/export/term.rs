//! Integer expressions without side effects, simplified as they are built. Promela and Murphi can both spell them.

use std::rc::Rc;

use super::code::VariableId;

#[derive(Clone, Debug)]
pub struct Term {
    pub node: Rc<Node>,
    /// Bounds on the value, wherever the term is evaluated.
    pub lo: i64,
    pub hi: i64,
    /// The number of nodes when written out.
    pub size: u64,
}

#[derive(Debug, PartialEq)]
pub enum Node {
    /// An enum's value keeps its name.
    Number(i64, Option<Rc<str>>),
    Read(VariableId, Option<Term>),
    Not(Term),
    /// `All` and `Any` stop at the first part that decides.
    All(Vec<Term>),
    Any(Vec<Term>),
    Binary(Op, Term, Term),
    Choice(Term, Term, Term),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Op {
    Eq,
    Lt,
    Le,
    Add,
    Sub,
    Mul,
    /// `Div` and `Rem` round towards zero, as in C.
    Div,
    Rem,
    BitAnd,
    BitOr,
    /// `a & ~b`
    Without,
    ShiftLeft,
    ShiftRight,
}

impl PartialEq for Term {
    fn eq(&self, other: &Self) -> bool {
        Rc::ptr_eq(&self.node, &other.node) || (self.size == other.size && self.node == other.node)
    }
}

impl Node {
    pub fn children(&self) -> Vec<&Term> {
        match self {
            Self::Number(..) => Vec::new(),
            Self::Read(_, index) => index.iter().collect(),
            Self::Not(a) => vec![a],
            Self::All(parts) | Self::Any(parts) => parts.iter().collect(),
            Self::Binary(_, a, b) => vec![a, b],
            Self::Choice(a, b, c) => vec![a, b, c],
        }
    }
}

impl From<i64> for Term {
    fn from(value: i64) -> Self {
        Self::raw(Node::Number(value, None), value, value)
    }
}

impl From<bool> for Term {
    fn from(value: bool) -> Self {
        i64::from(value).into()
    }
}

impl Term {
    pub fn raw(node: Node, lo: i64, hi: i64) -> Self {
        let size = node.children().iter().fold(1, |size: u64, child| size.saturating_add(child.size));
        Self { node: Rc::new(node), lo, hi, size }
    }

    pub fn new(node: Node, lo: i64, hi: i64) -> Self {
        if lo == hi { lo.into() } else { Self::raw(node, lo, hi) }
    }

    pub fn constant(&self) -> Option<i64> {
        (self.lo == self.hi).then_some(self.lo)
    }

    pub fn is(&self, value: impl Into<i64>) -> bool {
        self.constant() == Some(value.into())
    }

    /// The same term where it is known to lie within bounds. Where it cannot, the code is dead and any value will do.
    pub fn within(&self, lo: i64, hi: i64) -> Self {
        match (self.lo.max(lo), self.hi.min(hi)) {
            bounds if bounds == (self.lo, self.hi) => self.clone(),
            (low, high) if low < high => Self { lo: low, hi: high, ..self.clone() },
            (low, _) => low.min(hi).into(),
        }
    }

    pub fn reads(&self, test: &impl Fn(VariableId) -> bool) -> bool {
        matches!(*self.node, Node::Read(variable, _) if test(variable))
            || self.node.children().iter().any(|child| child.reads(test))
    }

    pub fn not(&self) -> Self {
        match &*self.node {
            Node::Number(value, _) => (*value == 0).into(),
            Node::Not(inner) => inner.clone(),
            Node::Binary(Op::Lt, a, b) => b.le(a),
            Node::Binary(Op::Le, a, b) => b.lt(a),
            _ => Self::raw(Node::Not(self.clone()), 0, 1),
        }
    }

    pub fn all(parts: impl IntoIterator<Item = Self>) -> Self {
        Self::junction(parts, false)
    }

    pub fn any(parts: impl IntoIterator<Item = Self>) -> Self {
        Self::junction(parts, true)
    }

    pub fn and(&self, other: &Self) -> Self {
        Self::all([self.clone(), other.clone()])
    }

    pub fn or(&self, other: &Self) -> Self {
        Self::any([self.clone(), other.clone()])
    }

    fn junction(parts: impl IntoIterator<Item = Self>, decisive: bool) -> Self {
        /// How far back a repeated part is looked for.
        const RECENT: usize = 32;
        let mut kept: Vec<Self> = Vec::new();
        for part in parts {
            let inner = match (&*part.node, decisive) {
                _ if part.is(decisive) => return part,
                _ if part.is(!decisive) => &[],
                (Node::Any(inner), true) | (Node::All(inner), false) => &inner[..],
                _ => std::slice::from_ref(&part),
            };
            for part in inner {
                if !kept.iter().rev().take(RECENT).any(|known| known == part) {
                    kept.push(part.clone());
                }
            }
        }
        match kept.len() {
            0 => (!decisive).into(),
            1 => kept.remove(0),
            _ => Self::raw(if decisive { Node::Any(kept) } else { Node::All(kept) }, 0, 1),
        }
    }

    pub fn choose(&self, then: &Self, otherwise: &Self) -> Self {
        let (lo, hi) = (then.lo.min(otherwise.lo), then.hi.max(otherwise.hi));
        let is_flag = lo >= 0 && hi <= 1;
        match self.constant() {
            Some(0) => otherwise.clone(),
            Some(_) => then.clone(),
            None if is_flag && otherwise.is(false) => self.and(then),
            None if is_flag && otherwise.is(true) => self.not().or(then),
            None if is_flag && then.is(true) => self.or(otherwise),
            None if is_flag && then.is(false) => self.not().and(otherwise),
            None => Self::new(Node::Choice(self.clone(), then.clone(), otherwise.clone()), lo, hi),
        }
    }

    /// The term as `base + offset`.
    pub fn offset(&self) -> (&Self, i64) {
        match &*self.node {
            Node::Binary(Op::Add, base, offset) if offset.lo == offset.hi => (base, offset.lo),
            _ => (self, 0),
        }
    }

    pub fn plus(&self, amount: i64) -> Self {
        let (lo, hi) = (self.lo.saturating_add(amount), self.hi.saturating_add(amount));
        let (base, offset) = self.offset();
        match offset.saturating_add(amount) {
            0 => base.within(lo, hi),
            total => Self::new(Node::Binary(Op::Add, base.clone(), total.into()), lo, hi),
        }
    }

    pub fn equals(&self, other: &Self) -> Self {
        match other.constant() {
            _ if self.hi < other.lo || other.hi < self.lo => false.into(),
            Some(_) if self.lo == self.hi => true.into(),
            None if self.lo == self.hi => other.equals(self),
            None if self == other => true.into(),
            _ => self.compare(Op::Eq, other),
        }
    }

    pub fn lt(&self, other: &Self) -> Self {
        if self.hi < other.lo || self.lo >= other.hi {
            (self.hi < other.lo).into()
        } else {
            self.compare(Op::Lt, other)
        }
    }

    pub fn le(&self, other: &Self) -> Self {
        if self.hi <= other.lo || self.lo > other.hi {
            (self.hi <= other.lo).into()
        } else {
            self.compare(Op::Le, other)
        }
    }

    /// A comparison with offsets moved to the right, or to a constant.
    fn compare(&self, op: Op, other: &Self) -> Self {
        let offset = if self.lo == self.hi { other.offset().1 } else { self.offset().1 };
        let shifted = |term: &Self| if offset == 0 { term.clone() } else { term.plus(-offset) };
        Self::raw(Node::Binary(op, shifted(self), shifted(other)), 0, 1)
    }

    pub fn least(&self, other: &Self) -> Self {
        self.le(other).choose(self, other).within(i64::MIN, self.hi.min(other.hi))
    }

    pub fn greatest(&self, other: &Self) -> Self {
        other.le(self).choose(self, other).within(self.lo.max(other.lo), i64::MAX)
    }

    /// Arithmetic, or an operation on bit masks, which are never negative.
    pub fn apply(&self, op: Op, other: &Self) -> Self {
        let (a, b) = (self, other);
        let corners = |f: fn(i64, i64) -> i64| {
            let values = [f(a.lo, b.lo), f(a.lo, b.hi), f(a.hi, b.lo), f(a.hi, b.hi)];
            values.into_iter().fold((i64::MAX, i64::MIN), |(lo, hi), value| (lo.min(value), hi.max(value)))
        };
        let magnitude = |term: &Self| term.lo.saturating_abs().max(term.hi.saturating_abs());
        let (lo, hi) = match (op, a.constant(), b.constant()) {
            (Op::Eq, ..) => return a.equals(b),
            (Op::Lt, ..) => return a.lt(b),
            (Op::Le, ..) => return a.le(b),
            (Op::Add, _, Some(amount)) => return a.plus(amount),
            (Op::Add, Some(amount), _) => return b.plus(amount),
            (Op::Sub, _, Some(amount)) => return a.plus(amount.saturating_neg()),
            (Op::Mul | Op::Div, _, Some(1)) | (Op::BitOr | Op::Without | Op::ShiftRight, _, Some(0)) => {
                return a.clone();
            }
            (Op::BitOr, Some(0), _) => return b.clone(),
            (Op::Add, ..) => corners(i64::saturating_add),
            (Op::Sub, ..) => corners(i64::saturating_sub),
            (Op::Mul, ..) => corners(i64::saturating_mul),
            (Op::Div | Op::Rem, _, Some(0)) => (0, 0),
            (Op::Div, ..) if b.lo > 0 || b.hi < 0 => corners(i64::saturating_div),
            (Op::Div, ..) => (if a.lo >= 0 && b.lo >= 0 { 0 } else { -magnitude(a) }, magnitude(a)),
            (Op::Rem, Some(_), Some(_)) => corners(i64::wrapping_rem),
            (Op::Rem, ..) => (if a.lo < 0 { 1 - magnitude(b) } else { 0 }, magnitude(b) - 1),
            (Op::BitAnd, Some(_), Some(_)) => corners(|x, y| x & y),
            (Op::BitOr, Some(_), Some(_)) => corners(|x, y| x | y),
            (Op::Without, Some(_), Some(_)) => corners(|x, y| x & !y),
            (Op::BitAnd, ..) => (0, a.hi.min(b.hi)),
            (Op::BitOr, ..) => (a.lo.max(b.lo), i64::MAX >> ((a.hi | b.hi).leading_zeros().max(1) - 1)),
            (Op::Without, ..) => (0, a.hi),
            (Op::ShiftLeft, ..) => corners(|x, y| x << y),
            (Op::ShiftRight, ..) => corners(|x, y| x >> y),
        };
        Self::new(Node::Binary(op, a.clone(), b.clone()), lo, hi)
    }

    /// The remainder that is never negative.
    pub fn rem_euclid(&self, divisor: &Self) -> Self {
        let rest = self.apply(Op::Rem, divisor);
        let size = divisor.greatest(&Self::from(0).apply(Op::Sub, divisor));
        rest.lt(&0.into()).choose(&rest.apply(Op::Add, &size), &rest).within(0, size.hi.max(1) - 1)
    }

    pub fn div_euclid(&self, divisor: &Self) -> Self {
        let multiple = if self.lo >= 0 { self.clone() } else { self.apply(Op::Sub, &self.rem_euclid(divisor)) };
        multiple.apply(Op::Div, divisor)
    }

    /// Joins terms by an associative operation whose neutral element is 0, as a shallow tree.
    pub fn joined(op: Op, parts: &[Self]) -> Self {
        match parts {
            [] => 0.into(),
            [part] => part.clone(),
            _ => {
                let (left, right) = parts.split_at(parts.len() / 2);
                Self::joined(op, left).apply(op, &Self::joined(op, right))
            }
        }
    }
}
