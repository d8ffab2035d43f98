//! The meaning of expressions, on unpacked states. Constants and the reference interpreter both use it.

use std::sync::Arc;

use super::ir::{Binary, Binder, Expr, ExprKind, FunctionId, LocalId, Place, Quantifier};
use super::{Event, Members, Model, Storage, Term, Value};
use crate::input::{Error, Result, Span};

const REMEMBERED_CALLS: usize = 8;

/// Evaluates expressions. An `Err` is a fault, and points at the expression that caused it.
pub struct Evaluator<'m> {
    pub model: &'m Model,
    locals: Vec<Value>,
    /// Arguments that wait for the rest of their call's arguments.
    pending: Vec<Value>,
    /// While the state stands still: for each function, some arguments with their results.
    remembered: Vec<Vec<(Option<Value>, Value)>>,
    is_remembering: bool,
}

impl<'m> Evaluator<'m> {
    pub fn new(model: &'m Model) -> Self {
        Self { model, locals: Vec::new(), pending: Vec::new(), remembered: Vec::new(), is_remembering: false }
    }

    /// Does work in which every evaluation is on the same state, so that a function need not build a set twice. A rule
    /// table or a view asks for the same sets in every cell.
    pub fn on_one_state<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        self.remembered.resize(self.model.functions.len(), Vec::new());
        self.remembered.iter_mut().for_each(Vec::clear);
        self.is_remembering = true;
        let result = work(self);
        self.is_remembering = false;
        result
    }

    pub fn bind(&mut self, local: LocalId, value: Value) {
        if self.locals.len() <= local.0 {
            self.locals.resize(local.0 + 1, Value::Int(0));
        }
        self.locals[local.0] = value;
    }

    pub fn bind_scalars(&mut self, parameters: &[LocalId], values: &[i64]) {
        parameters.iter().zip(values).for_each(|(local, value)| self.bind(*local, Value::Int(*value)));
    }

    /// Evaluates all arguments, then binds the parameters to them.
    pub fn pass(&mut self, parameters: &[LocalId], arguments: &[Expr], state: &[Value]) -> Result<()> {
        let base = self.pending.len();
        for argument in arguments {
            let value = self.value(argument, state).inspect_err(|_| self.pending.truncate(base))?;
            self.pending.push(value);
        }
        for (offset, parameter) in parameters.iter().enumerate() {
            self.bind(*parameter, self.pending[base + offset]);
        }
        self.pending.truncate(base);
        Ok(())
    }

    /// Whether the event's condition holds. Leaves the event's arguments bound.
    pub fn is_enabled(&mut self, event: Event, state: &[Value]) -> Result<bool> {
        let action = &self.model[self.model.action_of(event)];
        self.bind_scalars(&action.parameters, &self.model.arguments_of(event));
        self.truth(&action.guard, state)
    }

    pub fn truth(&mut self, expr: &Expr, state: &[Value]) -> Result<bool> {
        Ok(self.int(expr, state)? != 0)
    }

    pub fn int(&mut self, expr: &Expr, state: &[Value]) -> Result<i64> {
        Ok(self.value(expr, state)?.int())
    }

    /// A value of any type, for people.
    pub fn show(&mut self, term: &Term, state: &[Value]) -> Result<String> {
        let values = term.parts.iter().map(|part| self.value(part, state)).collect::<Result<Vec<_>>>()?;
        Ok(self.model.spell(&term.ty, &values, &str::to_owned))
    }

    fn set(&mut self, expr: &Expr, state: &[Value]) -> Result<Members> {
        Ok(self.value(expr, state)?.set())
    }

    /// The position of a place within its field.
    pub fn element(&mut self, place: &Place, state: &[Value]) -> Result<usize> {
        let mut element = 0;
        for (index, dimension) in place.indices.iter().zip(&self.model[place.field].dimensions) {
            element = element * dimension.count() + (self.int(index, state)? - dimension.lo) as usize;
        }
        Ok(element)
    }

    /// The values that a binder runs through.
    pub fn range_of(&mut self, binder: &Binder, state: &[Value]) -> Result<impl Iterator<Item = i64> + use<>> {
        let within = binder.within.as_ref().map(|set| self.set(set, state)).transpose()?;
        let lo = binder.domain.lo;
        Ok(binder.domain.values().filter(move |value| within.is_none_or(|set| set.contains((value - lo) as usize))))
    }

    #[inline(always)]
    pub fn value(&mut self, expr: &Expr, state: &[Value]) -> Result<Value> {
        // Half of all nodes are leaves, and they cost less than a call.
        match &expr.kind {
            ExprKind::Const(value) => Ok(*value),
            ExprKind::Local(local) => Ok(self.locals[local.0]),
            _ => self.any_value(expr, state),
        }
    }

    fn any_value(&mut self, expr: &Expr, state: &[Value]) -> Result<Value> {
        let model = self.model;
        let domain = expr.ty.domain();
        Ok(match &expr.kind {
            ExprKind::Const(_) | ExprKind::Local(_) => return self.value(expr, state),
            ExprKind::Read(place) => {
                let (field, element) = (&model[place.field], self.element(place, state)?);
                if field.storage == Storage::Constant {
                    field.initial[element]
                } else {
                    state[field.first_slot + element]
                }
            }
            ExprKind::Not(operand) => Value::Int(1 - self.int(operand, state)?),
            ExprKind::Binary(operator, left, right) => return self.binary(expr, *operator, [left, right], state),
            ExprKind::If(condition, then, otherwise) => {
                let branch = if self.truth(condition, state)? { then } else { otherwise };
                return self.value(branch, state);
            }
            ExprKind::Let(local, value, body) => {
                let value = self.value(value, state)?;
                self.bind(*local, value);
                return self.value(body, state);
            }
            ExprKind::Call(function, arguments) => return self.call(*function, arguments, state),
            ExprKind::Checked(operand) => match self.int(operand, state)? {
                value if domain.values().contains(&value) => Value::Int(value),
                value => {
                    let is_here = |(span, _): &&(Span, String)| {
                        span.range() == expr.span.range() && Arc::ptr_eq(&span.source, &expr.span.source)
                    };
                    return Err(match model.fault_causes.iter().find(is_here) {
                        Some((span, cause)) => Error::at(span, cause),
                        None => outside(expr, &operand.ty.domain().show(value)),
                    });
                }
            },
            ExprKind::Member(member, set) => {
                let bit = self.int(member, state)? - set.ty.domain().lo;
                let set = self.set(set, state)?;
                Value::Int(usize::try_from(bit).is_ok_and(|bit| set.contains(bit)).into())
            }
            ExprKind::Singleton(member) => {
                Value::Set([(self.int(member, state)? - domain.lo) as usize].into_iter().collect())
            }
            ExprKind::Range(low, high) => {
                let (low, high) = (self.int(low, state)?, self.int(high, state)?);
                if low <= high && (low < domain.lo || high > domain.hi) {
                    return Err(outside(expr, &format!("{{{}..{}}}", domain.show(low), domain.show(high))));
                }
                Value::Set((low..=high).map(|member| (member - domain.lo) as usize).collect())
            }
            ExprKind::Comprehension(binder, body) => {
                let mut set = Members::EMPTY;
                self.for_each(binder, body, state, |value, holds| {
                    if holds {
                        set.insert((value - domain.lo) as usize);
                    }
                })?;
                Value::Set(set)
            }
            ExprKind::Quantified(quantifier, binder, body) => {
                let (mut all, mut any) = (true, false);
                self.for_each(binder, body, state, |_, holds| (all, any) = (all && holds, any || holds))?;
                Value::Int(if *quantifier == Quantifier::Forall { all } else { any }.into())
            }
            ExprKind::Count(set) => Value::Int(self.set(set, state)?.count() as i64),
            ExprKind::Min(set) | ExprKind::Max(set) => {
                let mut members = self.set(set, state)?.iter();
                let end = if matches!(expr.kind, ExprKind::Min(_)) { members.next() } else { members.last() };
                let empty = || Error::at(&expr.span, format!("the set in `{}` is empty", expr.span.quoted()));
                Value::Int(set.ty.domain().lo + end.ok_or_else(empty)? as i64)
            }
        })
    }

    fn call(&mut self, id: FunctionId, arguments: &[Expr], state: &[Value]) -> Result<Value> {
        let function = &self.model[id];
        self.pass(&function.parameters, arguments, state)?;
        if !self.is_remembering || arguments.len() > 1 || !function.body.ty.is_set() {
            return self.value(&function.body, state);
        }
        let argument = function.parameters.first().map(|parameter| self.locals[parameter.0]);
        if let Some((_, result)) = self.remembered[id.0].iter().find(|(known, _)| *known == argument) {
            return Ok(*result);
        }
        let result = self.value(&function.body, state)?;
        self.remembered[id.0].truncate(REMEMBERED_CALLS - 1);
        self.remembered[id.0].push((argument, result));
        Ok(result)
    }

    fn for_each(
        &mut self,
        binder: &Binder,
        body: &Expr,
        state: &[Value],
        mut note: impl FnMut(i64, bool),
    ) -> Result<()> {
        for value in self.range_of(binder, state)? {
            self.bind(binder.local, Value::Int(value));
            note(value, self.truth(body, state)?);
        }
        Ok(())
    }

    fn binary(&mut self, whole: &Expr, operator: Binary, [left, right]: [&Expr; 2], state: &[Value]) -> Result<Value> {
        let left = self.value(left, state)?;
        match (operator, left) {
            (Binary::And, Value::Int(0)) | (Binary::Or, Value::Int(1)) => return Ok(left),
            (Binary::Implies, Value::Int(0)) => return Ok(Value::Int(1)),
            (Binary::And | Binary::Or | Binary::Implies, _) => return self.value(right, state),
            _ => {}
        }
        let right = self.value(right, state)?;
        let on_sets = |operation: fn(u64, u64) -> u64| Ok(Value::Set(left.set().combine(right.set(), operation)));
        Ok(Value::Int(match operator {
            Binary::Union => return on_sets(|a, b| a | b),
            Binary::Intersection => return on_sets(|a, b| a & b),
            Binary::Difference => return on_sets(|a, b| a & !b),
            Binary::Div | Binary::Rem if right.int() == 0 => {
                return Err(Error::at(&whole.span, format!("`{}` divides by zero", whole.span.quoted())));
            }
            Binary::Eq => (left == right).into(),
            Binary::Lt => (left.int() < right.int()).into(),
            Binary::Le => (left.int() <= right.int()).into(),
            Binary::Add => left.int() + right.int(),
            Binary::Sub => left.int() - right.int(),
            Binary::Mul => left.int() * right.int(),
            Binary::Div => left.int().div_euclid(right.int()),
            Binary::Rem => left.int().rem_euclid(right.int()),
            Binary::Least => left.int().min(right.int()),
            Binary::Greatest => left.int().max(right.int()),
            Binary::And | Binary::Or | Binary::Implies => unreachable!("handled above"),
        }))
    }
}

fn outside(expr: &Expr, value: &str) -> Error {
    let (text, domain) = (expr.span.quoted(), expr.ty.domain());
    let subject = if text == value { value.to_owned() } else { format!("`{text}` is {value}, which") };
    Error::at(&expr.span, format!("{subject} is out of range for {domain}"))
}
