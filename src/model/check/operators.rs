//! Logic, comparison and arithmetic.

use super::Checker;
use super::convert::{fits, join, mismatch};
use super::expression::single;
use super::shape::{Term, Type};
use crate::input::{Error, Result, Span};
use crate::model::ir::{Binary, Expr, ExprKind};
use crate::model::{Kind, Leaf, Members, Scalar, Value};
use crate::syntax::ast::{self, Operator};

/// Every intermediate result is proven to stay within this, so that no engine can overflow.
const ARITHMETIC_BOUND: i128 = 1 << 61;

/// The least and greatest of some possible results.
pub fn arithmetic_range<const N: usize>(corners: [i128; N], span: &Span) -> Result<(i64, i64)> {
    if corners.iter().any(|corner| corner.abs() > ARITHMETIC_BOUND) {
        return Err(Error::at(span, "this value could go past the limit of 2^61"));
    }
    Ok(corners.iter().fold((i64::MAX, i64::MIN), |(lo, hi), corner| (lo.min(*corner as i64), hi.max(*corner as i64))))
}

impl Checker<'_> {
    pub(super) fn binary(
        &mut self,
        operator: Operator,
        sides: [&ast::Expr; 2],
        span: &Span,
        hint: Option<&Type>,
    ) -> Result<Expr> {
        let logic = |checker: &mut Self, operator: Binary| {
            let (left, right) = (checker.condition(sides[0])?, checker.condition(sides[1])?);
            Ok(checker.test(operator, left, right, span))
        };
        match operator {
            Operator::And => logic(self, Binary::And),
            Operator::Or => logic(self, Binary::Or),
            Operator::Implies => logic(self, Binary::Implies),
            Operator::In => self.membership(sides, span),
            Operator::NotIn => self.membership(sides, span).map(|member| self.negation(member, span)),
            Operator::Eq | Operator::Ne => {
                let [left, right] = self.pair(sides, None)?;
                self.warn_if_outside(operator, sides, [&left.parts[0], &right.parts[0]]);
                let equal = self.equality(left, right, &sides[1].span, span)?;
                Ok(if operator == Operator::Eq { equal } else { self.negation(equal, span) })
            }
            Operator::Lt | Operator::Le | Operator::Gt | Operator::Ge => {
                let [left, right] = self.leaves(sides, None)?;
                self.warn_if_outside(operator, sides, [&left, &right]);
                let (lower, upper) =
                    if matches!(operator, Operator::Lt | Operator::Le) { (left, right) } else { (right, left) };
                self.ordering(matches!(operator, Operator::Lt | Operator::Gt), lower, upper, span)
            }
            Operator::Add | Operator::Sub if matches!(sides[1].kind, ast::ExprKind::Int(_)) => {
                // A step along an enum, even if that enum has numbers for names.
                let (left, right) = (self.leaf(sides[0], hint)?, self.leaf(sides[1], None)?);
                self.arithmetic(operator, left, right, span)
            }
            _ => {
                let [left, right] = self.leaves(sides, hint)?;
                self.arithmetic(operator, left, right, span)
            }
        }
    }

    pub(super) fn leaves(&mut self, sides: [&ast::Expr; 2], hint: Option<&Type>) -> Result<[Expr; 2]> {
        let [left, right] = self.pair(sides, hint)?;
        Ok([single(left, &sides[0].span)?, single(right, &sides[1].span)?])
    }

    pub(super) fn equality(&mut self, left: Term, right: Term, right_span: &Span, span: &Span) -> Result<Expr> {
        if !fits(&right.ty, &left.ty) {
            return Err(mismatch(&left.ty, &right.ty, right_span));
        }
        // Both sides must stand for `none` by the same number.
        let ty = join(&left.ty, &right.ty);
        let (left, right) = (self.convert(left, &ty, span)?, self.convert(right, &ty, span)?);
        if ty.holds_queue() {
            return self.same_contents(&ty, &left.parts, &right.parts, span);
        }
        let parts = left.parts.into_iter().zip(right.parts).map(|(a, b)| self.test(Binary::Eq, a, b, span)).collect();
        Ok(self.joined(Binary::And, parts, span))
    }

    pub(super) fn ordering(&mut self, strict: bool, lower: Expr, upper: Expr, span: &Span) -> Result<Expr> {
        same_kind(&lower, &upper)?;
        if lower.ty.is_set() && !strict {
            let ty = lower.ty.clone();
            let outside = self.node(ExprKind::Binary(Binary::Difference, lower.into(), upper.into()), ty.clone(), span);
            let empty = self.node(ExprKind::Const(Value::Set(Members::EMPTY)), ty, span);
            return Ok(self.test(Binary::Eq, outside, empty, span));
        }
        let (lower, upper) = (self.ordered(lower)?, self.ordered(upper)?);
        Ok(self.test(if strict { Binary::Lt } else { Binary::Le }, lower, upper, span))
    }

    /// A number or enum value that is not `none`.
    pub(super) fn ordered(&mut self, value: Expr) -> Result<Expr> {
        match &value.ty {
            Leaf::Scalar(Scalar { kind: Kind::Int | Kind::Enum(_), .. }) => Ok(self.present(value)),
            other => Err(mismatch("a number or an enum value", &Type::Leaf(other.clone()), &value.span)),
        }
    }

    pub(super) fn arithmetic(&mut self, operator: Operator, left: Expr, right: Expr, span: &Span) -> Result<Expr> {
        if left.ty.is_set() || operator == Operator::Intersect {
            return self.set_operation(operator, left, right, span);
        }
        let (left, right) = (self.ordered(left)?, self.ordered(right)?);
        let (a, b) = (left.ty.domain(), right.ty.domain());
        let kind = match (operator, &a.kind, &b.kind) {
            (Operator::Add | Operator::Sub, kind, Kind::Int) | (_, Kind::Int, kind @ Kind::Int) => kind.clone(),
            (Operator::Sub, first, second) if first == second => Kind::Int,
            _ => return Err(Error::at(span, format!("this operator does not apply to {a} and {b}"))),
        };
        let [a_lo, a_hi, b_lo, b_hi] = [a.lo, a.hi, b.lo, b.hi].map(i128::from);
        let (operator, (lo, hi)) = match operator {
            Operator::Add => (Binary::Add, arithmetic_range([a_lo + b_lo, a_hi + b_hi], span)?),
            Operator::Sub => (Binary::Sub, arithmetic_range([a_lo - b_hi, a_hi - b_lo], span)?),
            Operator::Mul => {
                (Binary::Mul, arithmetic_range([a_lo * b_lo, a_lo * b_hi, a_hi * b_lo, a_hi * b_hi], span)?)
            }
            Operator::Div if b_lo > 0 => {
                let corners = [(a_lo, b_lo), (a_lo, b_hi), (a_hi, b_lo), (a_hi, b_hi)].map(|(x, y)| x.div_euclid(y));
                (Binary::Div, arithmetic_range(corners, span)?)
            }
            Operator::Div => (Binary::Div, arithmetic_range([a_lo, a_hi, -a_lo, -a_hi], span)?),
            _ => (Binary::Rem, arithmetic_range([0, (b_lo.abs().max(b_hi.abs()) - 1).max(0)], span)?),
        };
        let ty = Leaf::Scalar(Scalar { kind, lo, hi, optional: false });
        Ok(self.node(ExprKind::Binary(operator, left.into(), right.into()), ty, span))
    }

    fn set_operation(&mut self, operator: Operator, left: Expr, right: Expr, span: &Span) -> Result<Expr> {
        let operator = match operator {
            _ if !left.ty.is_set() => return Err(mismatch("a set", &Type::Leaf(left.ty), &left.span)),
            Operator::Add => Binary::Union,
            Operator::Sub => Binary::Difference,
            Operator::Intersect => Binary::Intersection,
            _ => return Err(Error::at(span, "sets take `+`, `-` and `&`")),
        };
        same_kind(&left, &right)?;
        let ty = left.ty.clone();
        Ok(self.node(ExprKind::Binary(operator, left.into(), right.into()), ty, span))
    }
}

pub fn same_kind(first: &Expr, second: &Expr) -> Result<()> {
    let (expected, found) = (Type::Leaf(first.ty.clone()), Type::Leaf(second.ty.clone()));
    if fits(&found, &expected) { Ok(()) } else { Err(mismatch(expected, &found, &second.span)) }
}
