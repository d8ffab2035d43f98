//! Bounded queues, written out as a length and an array of items.
//!
//! The oldest item is always in place 0, and every operation leaves the item's default in the unused places. So two
//! queues with the same content have the same bits, and the search never counts a state twice.

use super::access::{Access, Location};
use super::convert::{mismatch, number, truth};
use super::shape::{Term, Type, set_of};
use super::{Checker, limits};
use crate::input::{Error, Result, Span};
use crate::model::ir::{Binary, Binder, Expr, ExprKind, Stmt};
use crate::model::{Leaf, Scalar, Value};
use crate::syntax::ast::{self, Name, Operator};

/// A queue taken apart.
struct Queue {
    capacity: usize,
    item: Type,
    length: Access,
    items: Access,
}

impl Queue {
    fn of(access: Access, span: &Span) -> Result<Self> {
        let Type::Queue(capacity, item) = access.ty().clone() else {
            let hint = matches!(access.ty(), Type::Leaf(Leaf::Set(_))).then(|| "`count(S)` counts a set".to_owned());
            return Err(mismatch("a queue", access.ty(), span).hint(hint));
        };
        let (length, items) = (Type::length(capacity), Type::items(capacity, &item));
        let (length, items) = match access {
            Access::Location(at) => (
                Access::Location(Location { ty: length, ..at.clone() }),
                Access::Location(Location { ty: items, first_field: at.first_field + 1, ..at }),
            ),
            Access::Value(Term { mut parts, .. }) => {
                let rest = parts.split_off(1);
                (Access::Value(Term { ty: length, parts }), Access::Value(Term { ty: items, parts: rest }))
            }
        };
        Ok(Self { capacity, item: *item, length, items })
    }

    fn lengths(&self) -> Scalar {
        Scalar::int(0, self.capacity as i64)
    }

    fn positions(&self) -> Scalar {
        Scalar::int(0, self.capacity as i64 - 1)
    }
}

fn int(value: usize, span: &Span) -> Expr {
    number(value as i64, &Scalar::int(0, 0), span)
}

impl Checker<'_> {
    fn length(&mut self, queue: &Queue, span: &Span) -> Result<Expr> {
        let length = self.read(queue.length.clone(), span)?.parts.remove(0);
        self.copy(&length)
    }

    /// Like `checked`, with a cause of its own for the fault. No other check may have this span.
    pub(super) fn demand(&mut self, value: Expr, to: &Scalar, span: &Span, cause: String) -> Expr {
        self.model.fault_causes.push((span.clone(), cause));
        self.checked(Expr { span: span.clone(), ..value }, to)
    }

    /// The index itself, or a fault if no item stands there.
    fn held(&mut self, queue: &Queue, index: Expr, span: &Span, cause: String) -> Result<Expr> {
        let length = self.length(queue, span)?;
        self.sharing(index, |checker, index| {
            let range = match index.constant() {
                Some(known) => Scalar::int(known.int(), known.int()),
                None => index.ty.domain().clone(),
            };
            let is_held = checker.test(Binary::Lt, index.clone(), length, span);
            let beyond = number(range.hi + 1, &range, span);
            let ty = Leaf::Scalar(range.with_range(range.lo, range.hi + 1));
            let chosen = checker.node(ExprKind::If(is_held.into(), index.into(), beyond.into()), ty, span);
            Ok(checker.demand(chosen, &range, span, cause))
        })
    }

    /// Keeps an explanation from showing the parts of a test on a queue as if they were the user's own words.
    fn as_one_fact(&mut self, test: Expr, span: &Span) -> Expr {
        self.node(ExprKind::If(test.into(), truth(true, span).into(), truth(false, span).into()), Leaf::BOOL, span)
    }

    pub(super) fn queue_literal(
        &mut self,
        items: &[ast::Expr],
        capacity: usize,
        item: &Type,
        span: &Span,
    ) -> Result<Term> {
        let ty = Type::Queue(capacity, item.clone().into());
        if items.len() > capacity {
            return Err(Error::at(span, format!("{} items do not fit into {ty}", items.len())));
        }
        self.spend(ty.part_count(), span)?;
        let mut parts = vec![int(items.len(), span)];
        for given in items {
            parts.extend(self.expect(given, item)?.parts);
        }
        for _ in items.len()..capacity {
            parts.extend(item.constant(&item.defaults(), span).parts);
        }
        Ok(Term { ty, parts })
    }

    /// `q[i]`
    pub(super) fn indexed_item(
        &mut self,
        queue: Access,
        written: &ast::Expr,
        index: &ast::Expr,
        span: &Span,
    ) -> Result<Access> {
        let queue = Queue::of(queue, &written.span)?;
        let brackets = span.source.span(written.span.range().end, span.range().end);
        let index = self.position(&queue, written, index, &brackets)?;
        self.element(queue.items, index, span)
    }

    fn position(&mut self, queue: &Queue, written: &ast::Expr, index: &ast::Expr, span: &Span) -> Result<Expr> {
        let cause = format!("the queue `{}` has no item at `{}`", written.span.quoted(), index.span.quoted());
        let index = self.expect_scalar(index, &queue.positions())?;
        self.held(queue, index, span, cause)
    }

    /// `len`, `empty`, `full` or `head`, if `name` is one.
    pub(super) fn queue_function(&mut self, name: &Name, arguments: &[ast::Expr], span: &Span) -> Result<Option<Term>> {
        let function = name.text.as_str();
        if !["len", "empty", "full", "head"].contains(&function) {
            return Ok(None);
        }
        let [written] = arguments else { return Err(Error::at(span, format!("`{function}` takes one argument"))) };
        let queue = Queue::of(self.access(written, None)?, &written.span)?;
        Ok(Some(match function {
            "len" => self.length(&queue, span)?.into(),
            "head" => {
                let cause = format!("the queue `{}` is empty", written.span.quoted());
                let index = self.held(&queue, int(0, span), &name.span, cause)?;
                let item = self.element(queue.items, index, span)?;
                self.read(item, span)?
            }
            _ => {
                let (length, wanted) =
                    (self.length(&queue, span)?, if function == "full" { queue.capacity } else { 0 });
                let test = self.test(Binary::Eq, length, int(wanted, span), span);
                self.as_one_fact(test, span).into()
            }
        }))
    }

    /// `push`, `pop` or `remove`, if `name` is one.
    pub(super) fn queue_statement(&mut self, name: &Name, arguments: &[ast::Expr]) -> Result<Option<Vec<Stmt>>> {
        let form = match (name.text.as_str(), arguments) {
            ("push", [queue, item]) => return self.push(queue, item, &name.span).map(Some),
            ("pop", [queue]) => return self.remove(queue, None, &name.span).map(Some),
            ("remove", [queue, index]) => return self.remove(queue, Some(index), &name.span).map(Some),
            ("push", _) => "push(q, item)",
            ("pop", _) => "pop(q)",
            ("remove", _) => "remove(q, position)",
            _ => return Ok(None),
        };
        Err(Error::at(&name.span, format!("write `{form}`")))
    }

    fn push(&mut self, written: &ast::Expr, item: &ast::Expr, span: &Span) -> Result<Vec<Stmt>> {
        let queue = Queue::of(Access::Location(self.target(written)?), &written.span)?;
        let item = self.expect(item, &queue.item)?;
        let cause = format!("the queue `{}` is full", written.span.quoted());
        let length = self.length(&queue, span)?;
        let end = self.demand(length.clone(), &queue.positions(), span, cause);
        let longer = self.arithmetic(Operator::Add, length, int(1, span), span)?;
        let mut values = vec![self.checked(longer, &queue.lengths())];
        values.extend(item.parts);
        let mut places = Vec::new();
        for access in [queue.length, self.element(queue.items, end, span)?] {
            if let Access::Location(location) = access {
                places.extend(self.places(&location, span)?);
            }
        }
        Ok(vec![Stmt::Assign(places.into_iter().zip(values).collect())])
    }

    /// Takes out the item at `index`, or the oldest, and moves the later ones up.
    fn remove(&mut self, written: &ast::Expr, index: Option<&ast::Expr>, span: &Span) -> Result<Vec<Stmt>> {
        let location = self.target(written)?;
        let queue = Queue::of(Access::Location(location.clone()), &written.span)?;
        let length = self.length(&queue, span)?;
        let shorter = self.arithmetic(Operator::Sub, length, int(1, span), span)?;
        let mut statements = Vec::new();
        let (gap, shorter) = match index {
            Some(index) => {
                let index = self.position(&queue, written, index, span)?;
                let (local, gap) = self.new_local("position", index.ty.clone(), span);
                statements.push(Stmt::Let(local, index));
                (gap, self.checked(shorter, &queue.lengths()))
            }
            None => {
                let cause = format!("the queue `{}` is empty", written.span.quoted());
                (int(0, span), self.demand(shorter, &queue.lengths(), span, cause))
            }
        };
        let (old, width) = (self.read(queue.items, span)?.parts, queue.item.part_count());
        let vacant = queue.item.constant(&queue.item.defaults(), span).parts;
        let mut values = vec![shorter];
        for (at, (kept, next)) in old.iter().zip(old[width..].iter().chain(&vacant)).enumerate() {
            let stays = self.test(Binary::Lt, int(at / width, span), gap.clone(), span);
            let choice = ExprKind::If(stays.into(), self.copy(kept)?.into(), self.copy(next)?.into());
            values.push(self.node(choice, kept.ty.clone(), span));
        }
        statements.push(Stmt::Assign(self.places(&location, span)?.into_iter().zip(values).collect()));
        Ok(statements)
    }

    /// `x in q`
    pub(super) fn is_queued(&mut self, member: &ast::Expr, queue: Access, span: &Span) -> Result<Expr> {
        let queue = Queue::of(queue, span)?;
        let wanted = self.term(member, Some(&queue.item))?;
        let (length, items) = (self.length(&queue, span)?, self.read(queue.items, span)?);
        let mut tests = Vec::new();
        for (at, parts) in items.ty.split(&items.parts).into_iter().enumerate() {
            let length = self.copy(&length)?;
            let is_held = self.test(Binary::Lt, int(at, span), length, span);
            let copies = wanted.parts.iter().map(|part| self.copy(part)).collect::<Result<_>>()?;
            let (item, wanted) =
                (Term { ty: queue.item.clone(), parts: parts.to_vec() }, Term { ty: wanted.ty.clone(), parts: copies });
            let is_equal = self.equality(item, wanted, &member.span, span)?;
            tests.push(self.test(Binary::And, is_held, is_equal, span));
        }
        let any = self.joined(Binary::Or, tests, span);
        Ok(self.as_one_fact(any, span))
    }

    /// Equality that never looks at a queue's unused places, so that a proof needs no lemma about them.
    pub(super) fn same_contents(&mut self, ty: &Type, left: &[Expr], right: &[Expr], span: &Span) -> Result<Expr> {
        let mut tests = Vec::new();
        for (at, (a, b)) in ty.split(left).into_iter().zip(ty.split(right)).enumerate() {
            tests.push(match ty {
                Type::Array(_, element) => self.same_contents(element, a, b, span)?,
                Type::Record(record) => self.same_contents(&record.fields[at].1, a, b, span)?,
                Type::Queue(_, item) if at > 0 => {
                    let length = self.copy(if right[0].constant().is_some() { &right[0] } else { &left[0] })?;
                    let is_unused = self.test(Binary::Lt, length, int(at, span), span);
                    if is_unused.constant() == Some(Value::Int(1)) {
                        break;
                    }
                    let is_equal = self.same_contents(item, a, b, span)?;
                    self.test(Binary::Or, is_unused, is_equal, span)
                }
                Type::Queue(..) | Type::Leaf(_) => self.test(Binary::Eq, a[0].clone(), b[0].clone(), span),
            });
        }
        let all = self.joined(Binary::And, tests, span);
        Ok(if let Type::Queue(..) = ty { self.as_one_fact(all, span) } else { all })
    }

    /// `x in q` as a binder: its local runs through the positions that hold an item, and `x` names that item.
    pub(super) fn queue_binder(&mut self, name: &Name, queue: Access, span: &Span) -> Result<Binder> {
        let queue = Queue::of(queue, span)?;
        let domain = queue.positions();
        let length = self.length(&queue, span)?;
        let last = self.arithmetic(Operator::Sub, length, int(1, span), span)?;
        let within = self.node(ExprKind::Range(int(0, span).into(), last.into()), set_of(domain.clone(), span)?, span);
        let (local, position) =
            self.new_local(&format!("position of {}", name.text), Leaf::Scalar(domain.clone()), span);
        let item = self.element(queue.items, position, span)?;
        let item = self.read(item, &name.span)?;
        limits::LOCALS.admit(self.scope.len() as u64, &name.span)?;
        self.bind(name, Access::Value(item));
        Ok(Binder { local, domain, within: Some(within) })
    }

    /// The queue as it is now, for a loop whose body may change it.
    pub(super) fn snapshot(&mut self, queue: Access, before: &mut Vec<Stmt>, span: &Span) -> Result<Access> {
        let mut term = self.read(queue, span)?;
        for part in &mut term.parts {
            let (local, copy) = self.new_local("queued", part.ty.clone(), span);
            before.push(Stmt::Let(local, std::mem::replace(part, copy)));
        }
        Ok(Access::Value(term))
    }
}
