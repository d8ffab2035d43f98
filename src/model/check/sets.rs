//! Sets, binders and the built-in functions.

use super::access::Access;
use super::convert::{mismatch, none_of, number, truth};
use super::operators::same_kind;
use super::shape::{Type, set_of, whole};
use super::{Checker, limits};
use crate::input::{Error, Result, Span};
use crate::model::ir::{Binary, Binder, Expr, ExprKind};
use crate::model::{Kind, Leaf, Members, Scalar, Value};
use crate::syntax::ast::{self, Name};

type Listed = [(ast::Expr, Option<ast::Expr>)];

impl Checker<'_> {
    fn set(&mut self, expr: &ast::Expr) -> Result<Expr> {
        let access = self.access(expr, None)?;
        self.read_set(access, &expr.span)
    }

    fn read_set(&mut self, access: Access, span: &Span) -> Result<Expr> {
        match access.ty() {
            Type::Leaf(Leaf::Set(_)) => Ok(self.read(access, span)?.parts.remove(0)),
            other => {
                let hint = matches!(other, Type::Queue(..)).then(|| "`len(q)` counts a queue's items".to_owned());
                Err(mismatch("a set", other, span).hint(hint))
            }
        }
    }

    fn member(&mut self, expr: &ast::Expr, hint: Option<&Type>) -> Result<Expr> {
        let member = self.leaf(expr, hint)?;
        if member.ty.is_set() || member.ty.domain().kind == Kind::Text {
            return Err(mismatch("a number, an enum value or a bool", &Type::Leaf(member.ty), &expr.span));
        }
        Ok(member)
    }

    pub(super) fn set_literal(&mut self, listed: &Listed, span: &Span, hint: Option<&Type>) -> Result<Expr> {
        let hinted = match hint.map(Type::innermost) {
            Some(Type::Leaf(Leaf::Set(members))) => Some(members.clone()),
            _ => None,
        };
        let mut member_hint = hinted.clone().map(Type::scalar);
        let mut pieces = Vec::new();
        for (low, high) in listed {
            let low = self.member(low, member_hint.as_ref())?;
            let hint = member_hint.get_or_insert_with(|| Type::Leaf(low.ty.clone()));
            pieces.push((low, high.as_ref().map(|high| self.member(high, Some(hint))).transpose()?));
        }
        let ends = || pieces.iter().flat_map(|(low, high)| std::iter::once(low).chain(high));
        let spanned =
            ends().map(|end| whole(end.ty.domain())).reduce(|a, b| a.with_range(a.lo.min(b.lo), a.hi.max(b.hi)));
        let domain =
            hinted.or(spanned).ok_or_else(|| Error::at(span, "nothing here says what this empty set holds"))?;
        if let Some(odd) = ends().find(|end| end.ty.domain().kind != domain.kind) {
            return Err(mismatch(&domain, &Type::Leaf(odd.ty.clone()), &odd.span));
        }
        let ty = set_of(domain.clone(), span)?;
        let mut sets = Vec::new();
        for (low, high) in pieces {
            let kind = match high {
                Some(high) => ExprKind::Range(self.present(low).into(), self.present(high).into()),
                None => ExprKind::Singleton(self.convert_scalar(low, &domain)?.into()),
            };
            sets.push(self.node(kind, ty.clone(), span));
        }
        if sets.is_empty() {
            return Ok(self.node(ExprKind::Const(Value::Set(Members::EMPTY)), ty, span));
        }
        Ok(self.joined(Binary::Union, sets, span))
    }

    pub(super) fn membership(&mut self, [member, set]: [&ast::Expr; 2], span: &Span) -> Result<Expr> {
        if let ast::ExprKind::Set(listed) = &set.kind {
            let value = self.member(member, None)?;
            for (single, _) in listed.iter().filter(|(_, high)| high.is_none()) {
                if let ast::ExprKind::Int(literal) = single.kind {
                    let literal = number(literal, &Scalar::int(0, 0), &single.span);
                    self.warn_if_outside(ast::Operator::Eq, [member, single], [&value, &literal]);
                }
            }
            return self.unless_none(value, span, |checker, member| checker.is_listed(member, listed, span));
        }
        let access = self.access(set, None)?;
        if let Type::Queue(..) = access.ty() {
            return self.is_queued(member, access, span);
        }
        let set = self.read_set(access, &set.span)?;
        let domain = set.ty.domain().clone();
        let member = self.member(member, Some(&Type::scalar(domain.clone())))?;
        if member.ty.domain().kind != domain.kind {
            return Err(mismatch(&domain, &Type::Leaf(member.ty), &member.span));
        }
        let none_looks_like_a_member = member.ty.domain().optional && member.ty.domain().lowest() >= domain.lo;
        let test = |checker: &mut Self, member: Expr| {
            Ok(checker.node(ExprKind::Member(member.into(), set.into()), Leaf::BOOL, span))
        };
        if none_looks_like_a_member { self.unless_none(member, span, test) } else { test(self, member) }
    }

    /// A test of `member` that is false for `none`, even where `none`'s number would pass it.
    fn unless_none(
        &mut self,
        member: Expr,
        span: &Span,
        test: impl FnOnce(&mut Self, Expr) -> Result<Expr>,
    ) -> Result<Expr> {
        self.sharing(member, |checker, member| {
            let ty = member.ty.domain().clone();
            if !ty.optional {
                return test(checker, member);
            }
            let is_some = checker.test(Binary::Lt, none_of(&ty, span), member.clone(), span);
            let passes = test(checker, member)?;
            Ok(checker.test(Binary::And, is_some, passes, span))
        })
    }

    /// `x in {a, b..c}` as comparisons, which need no set and so no limit on its size.
    fn is_listed(&mut self, member: Expr, listed: &Listed, span: &Span) -> Result<Expr> {
        let hint = Type::Leaf(member.ty.clone());
        let end = |checker: &mut Self, expr: &ast::Expr| {
            let end = checker.member(expr, Some(&hint))?;
            same_kind(&member, &end).map(|()| checker.present(end))
        };
        let mut tests = vec![truth(false, span)];
        for (low, high) in listed {
            let low = end(self, low)?;
            tests.push(match high {
                None => self.test(Binary::Eq, member.clone(), low, span),
                Some(high) => {
                    let high = end(self, high)?;
                    let above = self.test(Binary::Le, low, member.clone(), span);
                    let below = self.test(Binary::Le, member.clone(), high, span);
                    self.test(Binary::And, above, below, span)
                }
            });
        }
        Ok(self.joined(Binary::Or, tests, span))
    }

    /// Checks a binder and brings its name into scope. A queue that it runs through is prepared by `on_queue`.
    pub(super) fn binder(
        &mut self,
        binder: &ast::Binder,
        on_queue: impl FnOnce(&mut Self, Access) -> Result<Access>,
    ) -> Result<Binder> {
        let (name, domain, within) = match binder {
            ast::Binder::Typed(parameter) => (&parameter.name, self.domain(&parameter.ty)?, None),
            ast::Binder::Member(name, set) => {
                let access = self.access(set, None)?;
                if let Type::Queue(..) = access.ty() {
                    let queue = on_queue(self, access)?;
                    return self.queue_binder(name, queue, &set.span);
                }
                let set = self.read_set(access, &set.span)?;
                (name, set.ty.domain().clone(), Some(set))
            }
        };
        Ok(Binder { local: self.declare(name, &Type::scalar(domain.clone()))?[0], domain, within })
    }

    pub(super) fn bound_condition(&mut self, binder: &ast::Binder, body: &ast::Expr) -> Result<(Binder, Expr)> {
        self.scoped(|checker| Ok((checker.binder(binder, |_, queue| Ok(queue))?, checker.condition(body)?)))
    }

    pub(super) fn comprehension(&mut self, binder: &ast::Binder, body: &ast::Expr, span: &Span) -> Result<Expr> {
        let refuse = |_: &mut Self, _| {
            Err(Error::at(span, "a set is built from a type or a set, not from a queue")
                .hint("write `{x: T | x in q and condition}`".to_owned()))
        };
        let (binder, body) = self.scoped(|checker| Ok((checker.binder(binder, refuse)?, checker.condition(body)?)))?;
        let ty = set_of(binder.domain.clone(), span)?;
        Ok(self.node(ExprKind::Comprehension(binder.into(), body.into()), ty, span))
    }

    /// `sum x: T | body`, unrolled into one term for each value.
    pub(super) fn sum(&mut self, binder: &ast::Binder, body: &ast::Expr, span: &Span) -> Result<Expr> {
        let (binder, term) =
            self.scoped(|checker| Ok((checker.binder(binder, |_, queue| Ok(queue))?, checker.leaf(body, None)?)))?;
        if term.ty.is_set() || term.ty.domain().kind != Kind::Int {
            let hint = (term.ty == Leaf::BOOL).then(|| "to count, write `count({x: T | condition})`".to_owned());
            return Err(mismatch("a number", &Type::Leaf(term.ty), &body.span).hint(hint));
        }
        limits::ELEMENTS.admit(binder.domain.count() as u64, span)?;
        let term = self.present(term);
        let add_up = |checker: &mut Self, within: Option<Expr>| {
            let range = term.ty.domain();
            let mut terms = Vec::new();
            for value in binder.domain.values() {
                let value = number(value, &binder.domain, span);
                let bound = ExprKind::Let(binder.local, value.clone().into(), checker.copy(&term)?.into());
                let mut one = checker.node(bound, term.ty.clone(), span);
                if let Some(set) = &within {
                    let counts = checker.node(ExprKind::Member(value.into(), set.clone().into()), Leaf::BOOL, span);
                    let ty = Leaf::Scalar(Scalar::int(range.lo.min(0), range.hi.max(0)));
                    one =
                        checker.node(ExprKind::If(counts.into(), one.into(), number(0, range, span).into()), ty, span);
                }
                terms.push(one);
            }
            checker.total(terms, span)
        };
        match binder.within.clone() {
            Some(set) => self.sharing(set, |checker, set| add_up(checker, Some(set))),
            None => add_up(self, None),
        }
    }

    /// Adds a list that is not empty, as a shallow tree.
    fn total(&mut self, mut terms: Vec<Expr>, span: &Span) -> Result<Expr> {
        if terms.len() == 1 {
            return Ok(terms.remove(0));
        }
        let right = terms.split_off(terms.len() / 2);
        let (left, right) = (self.total(terms, span)?, self.total(right, span)?);
        self.arithmetic(ast::Operator::Add, left, right, span)
    }

    /// A call of a built-in function, if `name` is one.
    pub(super) fn built_in(
        &mut self,
        name: &Name,
        arguments: &[ast::Expr],
        span: &Span,
        hint: Option<&Type>,
    ) -> Result<Option<Expr>> {
        let function = name.text.as_str();
        if !["min", "max", "count", "first", "last", "all", "ord"].contains(&function) {
            return Ok(None);
        }
        if let ("min" | "max", [a, b]) = (function, arguments) {
            return self.extreme(function == "min", [a, b], span, hint).map(Some);
        }
        let [argument] = arguments else { return Err(Error::at(span, format!("`{function}` takes one argument"))) };
        Ok(Some(match (function, self.named_type(argument)?) {
            ("count" | "first" | "last" | "all", Some(Type::Leaf(Leaf::Scalar(ty)))) if !ty.optional => {
                match function {
                    "count" => number(ty.count() as i64, &Scalar::int(0, 0), span),
                    "first" => number(ty.lo, &ty, span),
                    "last" => number(ty.hi, &ty, span),
                    _ => {
                        let set = set_of(ty.clone(), span)?;
                        self.node(ExprKind::Const(Value::Set((0..ty.count()).collect())), set, span)
                    }
                }
            }
            ("first" | "last" | "all", _) => {
                return Err(Error::at(&argument.span, "expected the name of a range or an enum"));
            }
            ("ord", _) => {
                let value = self.member(argument, None).map(|value| self.present(value))?;
                let ty = Scalar::int(value.ty.domain().lo, value.ty.domain().hi);
                self.node(ExprKind::Checked(value.into()), Leaf::Scalar(ty), span)
            }
            _ => {
                let set = self.set(argument)?;
                let members = set.ty.domain().clone();
                let (kind, ty) = match function {
                    "count" => (ExprKind::Count(set.into()), Scalar::int(0, members.count() as i64)),
                    "min" => (ExprKind::Min(set.into()), members),
                    _ => (ExprKind::Max(set.into()), members),
                };
                self.node(kind, Leaf::Scalar(ty), span)
            }
        }))
    }

    fn extreme(&mut self, least: bool, sides: [&ast::Expr; 2], span: &Span, hint: Option<&Type>) -> Result<Expr> {
        let [left, right] = self.leaves(sides, hint)?;
        same_kind(&left, &right)?;
        let (left, right) = (self.ordered(left)?, self.ordered(right)?);
        let (a, b) = (left.ty.domain(), right.ty.domain());
        let (operator, ty) = if least {
            (Binary::Least, a.with_range(a.lo.min(b.lo), a.hi.min(b.hi)))
        } else {
            (Binary::Greatest, a.with_range(a.lo.max(b.lo), a.hi.max(b.hi)))
        };
        Ok(self.node(ExprKind::Binary(operator, left.into(), right.into()), Leaf::Scalar(ty), span))
    }
}
