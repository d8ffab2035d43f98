//! Sets as bit masks, over as many words as they need.

use super::term::{Node, Op, Term};
use crate::model::{Leaf, Value};

/// The members in one word. With 30, `1 << WORD` still fits Promela's signed 32 bits.
pub const WORD: i64 = 30;

/// A scalar in one term, or a set in one term for each word.
pub type Words = Vec<Term>;

/// The first member and the number of members of each word of a set.
fn spans(members: usize) -> impl Iterator<Item = (i64, i64)> {
    (0..members as i64).step_by(WORD as usize).map(move |start| (start, WORD.min(members as i64 - start)))
}

/// The bounds of each word of a type.
pub fn bounds(ty: &Leaf) -> Vec<(i64, i64)> {
    match ty {
        Leaf::Scalar(scalar) => vec![(scalar.lowest(), scalar.hi)],
        Leaf::Set(members) => spans(members.count()).map(|(_, width)| (0, (1 << width) - 1)).collect(),
    }
}

pub fn numbers(ty: &Leaf, value: Value) -> Vec<i64> {
    match value {
        Value::Int(value) => vec![value],
        Value::Set(set) => spans(ty.domain().count())
            .map(|(start, width)| (0..width).map(|bit| i64::from(set.contains((start + bit) as usize)) << bit).sum())
            .collect(),
    }
}

/// Whether a mask has a bit. It looks into the mask's term, so that a set is not built just to test one member.
fn has_bit(mask: &Term, bit: &Term) -> Term {
    let power = |term: &Term| match &*term.node {
        Node::Binary(Op::ShiftLeft, one, exponent) if one.is(1) => Some(exponent.clone()),
        _ => None,
    };
    match (&*mask.node, power(mask.offset().0), mask.offset().1) {
        (_, Some(exponent), 0) => exponent.equals(bit),
        (_, Some(exponent), -1) => bit.lt(&exponent),
        (Node::Binary(Op::BitOr, a, b), ..) => has_bit(a, bit).or(&has_bit(b, bit)),
        (Node::Binary(Op::BitAnd, a, b), ..) if a.is(1) || b.is(1) => plain_bit(mask, bit),
        (Node::Binary(Op::BitAnd, a, b), ..) => has_bit(a, bit).and(&has_bit(b, bit)),
        (Node::Binary(Op::Without, a, b), ..) => has_bit(a, bit).and(&has_bit(b, bit).not()),
        (Node::Choice(condition, a, b), ..) => condition.choose(&has_bit(a, bit), &has_bit(b, bit)),
        (Node::Number(mask, _), ..) if mask.count_ones() == 1 => bit.equals(&i64::from(mask.trailing_zeros()).into()),
        _ => plain_bit(mask, bit),
    }
}

fn plain_bit(mask: &Term, bit: &Term) -> Term {
    let shifted = mask.apply(Op::ShiftRight, bit);
    if shifted.hi <= 1 { shifted } else { shifted.apply(Op::BitAnd, &1.into()) }
}

/// Whether `position` lies in a word, and where in it.
fn locate(position: &Term, (start, width): (i64, i64)) -> (Term, Term) {
    let inside = Term::from(start).le(position).and(&position.lt(&(start + width).into()));
    (inside, position.plus(-start).within(0, width - 1))
}

/// Positions count from the domain's first member. One outside the domain is in no set.
pub fn contains(set: &[Term], members: usize, position: &Term) -> Term {
    Term::any(set.iter().zip(spans(members)).map(|(mask, span)| match locate(position, span) {
        (inside, _) if inside.is(false) => inside,
        (inside, bit) => inside.and(&has_bit(mask, &bit)),
    }))
}

pub fn singleton(members: usize, position: &Term) -> Words {
    let word = |(inside, bit): (Term, Term)| inside.choose(&Term::from(1).apply(Op::ShiftLeft, &bit), &0.into());
    spans(members).map(|span| word(locate(position, span))).collect()
}

pub fn range(members: usize, first: &Term, last: &Term) -> Words {
    let below = |position: &Term, (start, width): (i64, i64)| {
        let count = position.plus(-start).greatest(&0.into()).least(&width.into());
        Term::from(1).apply(Op::ShiftLeft, &count).plus(-1)
    };
    spans(members).map(|span| below(&last.plus(1), span).apply(Op::Without, &below(first, span))).collect()
}

/// The set whose members are the positions of the true flags.
pub fn from_flags(flags: &[Term]) -> Words {
    let word = |flags: &[Term]| {
        let bits = flags.iter().enumerate().map(|(bit, flag)| flag.choose(&(1i64 << bit).into(), &0.into()));
        Term::joined(Op::BitOr, &bits.collect::<Vec<_>>())
    };
    flags.chunks(WORD as usize).map(word).collect()
}

pub fn flags(set: &[Term], members: usize) -> Vec<Term> {
    (0..members as i64).map(|position| contains(set, members, &position.into())).collect()
}

pub fn is_empty(set: &[Term]) -> Term {
    Term::all(set.iter().map(|mask| mask.equals(&0.into())))
}

/// The position of the least or the greatest member of a set that is not empty.
pub fn extreme(set: &[Term], members: usize, least: bool) -> Term {
    let mut candidates: Vec<(i64, Term)> = (0..).zip(flags(set, members)).collect();
    if least {
        candidates.reverse();
    }
    let fallback = Term::from(candidates[0].0);
    candidates.iter().fold(fallback, |rest, (position, flag)| flag.choose(&(*position).into(), &rest))
}
