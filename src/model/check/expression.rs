//! Expressions: literals, calls, choices and bindings.

use super::convert::{join, mismatch, none_of, number, optional_of, truth};
use super::shape::{Term, Type};
use super::{Checker, Global, Wanted, all_different, limits};
use crate::input::{Error, Result, Span};
use crate::model::ir::{Expr, ExprKind, LocalId};
use crate::model::{Kind, Leaf, Scalar, find_named};
use crate::syntax::ast::{self, ExprKind as Syntax, Name};

impl Checker<'_> {
    /// Checks an expression. The hint only gives a type to what has none of its own, such as `{}` or `none`.
    pub(super) fn term(&mut self, expr: &ast::Expr, hint: Option<&Type>) -> Result<Term> {
        let span = &expr.span;
        self.spend(1, span)?;
        let hinted = match hint.map(Type::innermost) {
            Some(Type::Leaf(Leaf::Scalar(scalar))) => Some(scalar),
            _ => None,
        };
        Ok(match &expr.kind {
            Syntax::Int(value) => self.integer(*value, hinted, span)?.into(),
            Syntax::Bool(value) => truth(*value, span).into(),
            Syntax::Text(text) => self.text(text, span).into(),
            Syntax::None => match hinted {
                Some(scalar) if scalar.optional => none_of(scalar, span).into(),
                Some(scalar) if scalar.kind != Kind::Text => none_of(&optional_of(scalar), span).into(),
                _ => return Err(Error::at(span, "`none` needs an optional type here")),
            },
            Syntax::Name(_) | Syntax::Field(..) | Syntax::Index(..) => {
                let access = self.access(expr, hint)?;
                self.read(access, span)?
            }
            Syntax::Call(name, arguments) => self.call(name, arguments, span, hint)?,
            Syntax::Not(operand) => {
                let operand = self.condition(operand)?;
                self.negation(operand, span).into()
            }
            Syntax::Binary(operator, left, right) => self.binary(*operator, [left, right], span, hint)?.into(),
            Syntax::If(condition, then, otherwise) => self.conditional(condition, [then, otherwise], span, hint)?,
            Syntax::Let(binding, body) => self.scoped(|checker| {
                let bound = checker.binding(binding)?;
                let body = checker.term(body, hint)?;
                checker.under(&bound, body)
            })?,
            Syntax::Block(statements, value) => self.value_block(statements, value, span, hint)?,
            Syntax::Sum(binder, body) => self.sum(binder, body, span)?.into(),
            Syntax::Quantified(quantifier, binder, body) => {
                let (binder, body) = self.bound_condition(binder, body)?;
                self.node(ExprKind::Quantified(*quantifier, binder.into(), body.into()), Leaf::BOOL, span).into()
            }
            Syntax::Set(members) => self.set_literal(members, span, hint)?.into(),
            Syntax::Comprehension(binder, body) => self.comprehension(binder, body, span)?.into(),
            Syntax::Array(elements) => self.array(elements, span, hint)?,
            Syntax::Tabulated(index, element) => self.tabulated(index, element, span, hint)?,
            Syntax::Record(name, fields) => self.record(name, fields, span)?,
        })
    }

    pub(super) fn expect(&mut self, expr: &ast::Expr, ty: &Type) -> Result<Term> {
        let term = self.term(expr, Some(ty))?;
        let needs_value = matches!(ty.innermost(), Type::Leaf(Leaf::Scalar(Scalar { optional: false, .. })));
        if needs_value && matches!(expr.kind, Syntax::None) {
            return Err(Error::at(&expr.span, format!("expected {ty}, found `none`")));
        }
        self.convert(term, ty, &expr.span)
    }

    pub(super) fn expect_scalar(&mut self, expr: &ast::Expr, ty: &Scalar) -> Result<Expr> {
        Ok(self.expect(expr, &Type::scalar(ty.clone()))?.parts.remove(0))
    }

    pub(super) fn condition(&mut self, expr: &ast::Expr) -> Result<Expr> {
        self.expect_scalar(expr, &Scalar::BOOL)
    }

    /// An expression that is neither an array nor a record.
    pub(super) fn leaf(&mut self, expr: &ast::Expr, hint: Option<&Type>) -> Result<Expr> {
        single(self.term(expr, hint)?, &expr.span)
    }

    fn integer(&self, value: i64, hinted: Option<&Scalar>, span: &Span) -> Result<Expr> {
        if let Some(scalar @ Scalar { kind: Kind::Enum(_), .. }) = hinted {
            // Enums from tables may have numbers for names.
            let name = Name { text: value.to_string(), span: span.clone() };
            if let Ok(named) = self.enum_value(&name, Some(&Type::scalar(scalar.clone())))
                && named.ty.domain().kind == scalar.kind
            {
                return Ok(named);
            }
        }
        super::operators::arithmetic_range([value.into()], span)?;
        Ok(number(value, &Scalar::int(value, value), span))
    }

    fn text(&mut self, text: &str, span: &Span) -> Expr {
        let texts = &mut self.model.texts;
        let index = *self.model.names.texts.entry(text.to_owned()).or_insert_with(|| {
            texts.push(text.to_owned());
            texts.len() - 1
        });
        number(index as i64, &Scalar::TEXT, span)
    }

    /// Whether an expression takes its type from its surroundings.
    fn needs_context(&self, expr: &ast::Expr) -> bool {
        match &expr.kind {
            Syntax::None | Syntax::Set(_) | Syntax::Int(_) | Syntax::Array(_) => true,
            Syntax::Name(name) => self.local(&name.text).is_none() && !self.names_an_item(name),
            Syntax::If(_, a, b) | Syntax::Binary(_, a, b) => self.needs_context(a) && self.needs_context(b),
            _ => false,
        }
    }

    /// Checks two expressions of one type. The one that has a type of its own goes first, and gives it to the other.
    pub(super) fn pair(&mut self, [left, right]: [&ast::Expr; 2], hint: Option<&Type>) -> Result<[Term; 2]> {
        let is_typeless = |expr: &ast::Expr| match &expr.kind {
            Syntax::Set(members) => members.is_empty(),
            Syntax::Array(items) => items.is_empty(),
            other => matches!(other, Syntax::None),
        };
        let swapped = self.needs_context(left) && (!self.needs_context(right) || (hint.is_none() && is_typeless(left)));
        let (first, second) = if swapped { (right, left) } else { (left, right) };
        let first = self.term(first, hint)?;
        let second = self.term(second, Some(&first.ty))?;
        Ok(if swapped { [second, first] } else { [first, second] })
    }

    fn conditional(
        &mut self,
        condition: &ast::Expr,
        branches: [&ast::Expr; 2],
        span: &Span,
        hint: Option<&Type>,
    ) -> Result<Term> {
        let condition = self.condition(condition)?;
        let [then, otherwise] = self.pair(branches, hint)?;
        let ty = join(&then.ty, &otherwise.ty);
        let then = self.convert(then, &ty, &branches[0].span)?;
        let otherwise = self.convert(otherwise, &ty, &branches[1].span)?;
        let mut parts = Vec::new();
        for ((then, otherwise), part) in then.parts.into_iter().zip(otherwise.parts).zip(ty.parts()) {
            let choice = ExprKind::If(self.copy(&condition)?.into(), then.into(), otherwise.into());
            parts.push(self.node(choice, part.leaf, span));
        }
        Ok(Term { ty, parts })
    }

    /// Checks a `let` and brings its name into scope.
    pub(super) fn binding(&mut self, binding: &ast::Binding) -> Result<Vec<(LocalId, Expr)>> {
        let value = match &binding.ty {
            Some(ty) => self.ty(ty).and_then(|ty| self.expect(&binding.value, &ty))?,
            None => self.term(&binding.value, None)?,
        };
        Ok(self.declare(&binding.name, &value.ty)?.into_iter().zip(value.parts).collect())
    }

    /// Wraps each part of `body` in a `Let` for each binding.
    fn under(&mut self, bindings: &[(LocalId, Expr)], body: Term) -> Result<Term> {
        limits::DEPTH.admit(bindings.len() as u64 * self.scope.len() as u64, &body.parts[0].span)?;
        let mut parts = Vec::new();
        for mut part in body.parts {
            for (local, value) in bindings.iter().rev() {
                let (ty, span) = (part.ty.clone(), part.span.clone());
                let kind = ExprKind::Let(*local, self.copy(value)?.into(), part.into());
                part = self.node(kind, ty, &span);
            }
            parts.push(part);
        }
        Ok(Term { ty: body.ty, parts })
    }

    pub(super) fn call(
        &mut self,
        name: &Name,
        arguments: &[ast::Expr],
        span: &Span,
        hint: Option<&Type>,
    ) -> Result<Term> {
        let global = self.callee(name)?;
        let Some(Global::Def { parameters, result, parts }) = global else {
            if name.text == "is_set" {
                return self.is_set(arguments, span);
            } else if name.text == "enabled" {
                return self.enabled(arguments, span).map(Term::from);
            }
            if let Some(term) = self.queue_function(name, arguments, span)? {
                return Ok(term);
            }
            return match self.built_in(name, arguments, span, hint)? {
                Some(value) => Ok(value.into()),
                None if global.is_none() => Err(self.unknown_name(name, Wanted::Function)),
                None => Err(Error::at(&name.span, format!("`{}` is not a `def`", name.text))),
            };
        };
        let arguments = self.arguments(name, arguments, &parameters)?;
        let mut calls = Vec::new();
        for (function, part) in parts.into_iter().zip(result.parts()) {
            let arguments = arguments.iter().map(|argument| self.copy(argument)).collect::<Result<_>>()?;
            calls.push(self.node(ExprKind::Call(function, arguments), part.leaf, span));
        }
        Ok(Term { ty: result, parts: calls })
    }

    pub(super) fn arguments(&mut self, name: &Name, arguments: &[ast::Expr], parameters: &[Type]) -> Result<Vec<Expr>> {
        if arguments.len() != parameters.len() {
            let (wanted, given) = (parameters.len(), arguments.len());
            return Err(Error::at(&name.span, format!("`{}` takes {wanted} argument(s), not {given}", name.text)));
        }
        let mut parts = Vec::new();
        for (argument, ty) in arguments.iter().zip(parameters) {
            parts.extend(self.expect(argument, ty)?.parts);
        }
        Ok(parts)
    }

    fn array(&mut self, elements: &[ast::Expr], span: &Span, hint: Option<&Type>) -> Result<Term> {
        // `[]` fills a whole array of queues, as any one value fills an array.
        if let Some(Type::Queue(capacity, item)) = if elements.is_empty() { hint.map(Type::innermost) } else { hint } {
            return self.queue_literal(elements, *capacity, item, span);
        }
        let (index, element_hint) = match hint {
            Some(Type::Array(index, element)) => (index.clone(), Some(&**element)),
            _ => (Scalar::int(0, elements.len().max(1) as i64 - 1), None),
        };
        if elements.len() != index.count() {
            return Err(Error::at(span, format!("expected {} elements, found {}", index.count(), elements.len())));
        }
        let terms = elements.iter().map(|element| self.term(element, element_hint)).collect::<Result<Vec<_>>>()?;
        let ty = terms.iter().fold(terms[0].ty.clone(), |ty, term| join(&ty, &term.ty));
        let mut parts = Vec::new();
        for (term, element) in terms.into_iter().zip(elements) {
            parts.extend(self.convert(term, &ty, &element.span)?.parts);
        }
        limits::ELEMENTS.admit(parts.len() as u64, span)?;
        Ok(Term { ty: Type::Array(index, ty.into()), parts })
    }

    fn tabulated(
        &mut self,
        index: &ast::Parameter,
        element: &ast::Expr,
        span: &Span,
        hint: Option<&Type>,
    ) -> Result<Term> {
        let domain = self.domain(&index.ty)?;
        let element_hint = if let Some(Type::Array(_, element)) = hint { Some(&**element) } else { None };
        let (local, element) = self.scoped(|checker| {
            Ok((checker.declare(&index.name, &Type::scalar(domain.clone()))?[0], checker.term(element, element_hint)?))
        })?;
        let ty = Type::Array(domain.clone(), element.ty.clone().into());
        limits::ELEMENTS.admit(ty.part_count() as u64, span)?;
        let mut parts = Vec::new();
        for value in domain.values() {
            let copies = element.parts.iter().map(|part| self.copy(part)).collect::<Result<_>>()?;
            let copy = Term { ty: element.ty.clone(), parts: copies };
            parts.extend(self.under(&[(local, number(value, &domain, span))], copy)?.parts);
        }
        Ok(Term { ty, parts })
    }

    fn record(&mut self, name: &Name, given: &[(Name, ast::Expr)], span: &Span) -> Result<Term> {
        let Global::Type(Type::Record(record)) = self.global(name)? else {
            return Err(Error::at(&name.span, format!("`{}` is not a record type", name.text)));
        };
        all_different(given.iter().map(|(field, _)| field))?;
        self.spend(record.defaults.len(), span)?;
        let mut term = Type::Record(record.clone()).constant(&record.defaults, span);
        for (field, value) in given {
            let position = find_named("field", &field.text, record.fields.iter().map(|(name, _)| name));
            let (before, rest) = record.fields.split_at(position.map_err(|error| error.or_at(&field.span))?);
            let start: usize = before.iter().map(|(_, ty)| ty.part_count()).sum();
            let value = self.expect(value, &rest[0].1)?;
            term.parts.splice(start..start + value.parts.len(), value.parts);
        }
        Ok(term)
    }
}

pub fn single(mut term: Term, span: &Span) -> Result<Expr> {
    match term.ty {
        Type::Leaf(_) => Ok(term.parts.remove(0)),
        other => Err(mismatch("a single value", &other, span)),
    }
}
