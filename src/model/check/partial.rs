//! What a condition can be when only a part of the state is known.

use crate::model::ir::{Binary, Binder, Expr, ExprKind, Quantifier};
use crate::model::{Leaf, Members, Model, Storage, Value};

/// The least and the greatest value. Of sets: the members that it must have, and those that it may have.
pub type Bounds = (Value, Value);

pub fn bounds_of(ty: &Leaf) -> Bounds {
    match ty {
        Leaf::Scalar(scalar) => numbers(scalar.lowest(), scalar.hi),
        Leaf::Set(members) => (Value::Set(Members::EMPTY), set_where(members.count(), |_| true)),
    }
}

fn numbers(least: i64, greatest: i64) -> Bounds {
    (Value::Int(least), Value::Int(greatest))
}

fn truth(certainly: bool, possibly: bool) -> Bounds {
    numbers(certainly.into(), possibly.into())
}

fn set_where(count: usize, has: impl Fn(usize) -> bool) -> Value {
    let mut set = Members::EMPTY;
    (0..count).filter(|member| has(*member)).for_each(|member| set.insert(member));
    Value::Set(set)
}

pub struct Estimator<'m> {
    model: &'m Model,
    /// For each slot of a state.
    pub slots: Vec<Bounds>,
    locals: Vec<Bounds>,
    /// How many nodes have been looked at.
    pub work: u64,
}

impl<'m> Estimator<'m> {
    pub fn new(model: &'m Model) -> Self {
        let slots = model.declared_state().0.into_iter().map(|value| (value, value)).collect();
        Self { model, slots, locals: model.locals.iter().map(|local| bounds_of(&local.ty)).collect(), work: 0 }
    }

    pub fn may_be_true(&mut self, condition: &Expr) -> bool {
        self.range(condition).1 != 0
    }

    fn range(&mut self, expr: &Expr) -> (i64, i64) {
        let (least, greatest) = self.bounds(expr);
        (least.int(), greatest.int())
    }

    fn bounds(&mut self, expr: &Expr) -> Bounds {
        self.work += 1;
        self.narrowed(expr).unwrap_or_else(|| bounds_of(&expr.ty))
    }

    /// `None` where only the type tells anything.
    fn narrowed(&mut self, expr: &Expr) -> Option<Bounds> {
        let model = self.model;
        Some(match &expr.kind {
            ExprKind::Const(value) => (*value, *value),
            ExprKind::Local(local) => self.locals[local.0],
            ExprKind::Read(place) => {
                let field = &model[place.field];
                let exact = |(least, greatest): (i64, i64)| (least == greatest).then_some(least);
                let indices: Vec<i64> =
                    place.indices.iter().map(|index| exact(self.range(index))).collect::<Option<_>>()?;
                let element = field.element(indices);
                match field.storage {
                    Storage::Constant => (field.initial[element], field.initial[element]),
                    _ => self.slots[field.first_slot + element],
                }
            }
            ExprKind::Not(operand) => {
                let (least, greatest) = self.range(operand);
                numbers(1 - greatest, 1 - least)
            }
            ExprKind::Binary(operator, left, right) => binary(*operator, self.bounds(left), self.bounds(right))?,
            ExprKind::If(condition, then, otherwise) => match self.range(condition) {
                (1, _) => self.bounds(then),
                (_, 0) => self.bounds(otherwise),
                _ => match (self.bounds(then), self.bounds(otherwise)) {
                    (a @ (Value::Int(_), _), b) => (a.0.min(b.0), a.1.max(b.1)),
                    _ => return None,
                },
            },
            ExprKind::Let(local, value, body) => {
                self.locals[local.0] = self.bounds(value);
                self.bounds(body)
            }
            ExprKind::Call(id, arguments) => {
                let values = Vec::from_iter(arguments.iter().map(|argument| self.bounds(argument)));
                model[*id].parameters.iter().zip(values).for_each(|(local, value)| self.locals[local.0] = value);
                self.bounds(&model[*id].body)
            }
            ExprKind::Checked(operand) => {
                let ((least, greatest), ty) = (self.range(operand), expr.ty.domain());
                (ty.lowest() <= least && greatest <= ty.hi).then_some(numbers(least, greatest))?
            }
            ExprKind::Member(value, set) => {
                let ((least, greatest), (must, may)) = (self.range(value), self.bounds(set));
                let domain = set.ty.domain();
                let member =
                    (least == greatest && domain.values().contains(&least)).then_some((least - domain.lo) as usize)?;
                truth(must.set().contains(member), may.set().contains(member))
            }
            ExprKind::Comprehension(binder, body) => {
                let each = self.for_each(binder, body, Binary::And)?;
                (set_where(each.len(), |at| each[at].0 == 1), set_where(each.len(), |at| each[at].1 == 1))
            }
            ExprKind::Quantified(Quantifier::Forall, binder, body) => {
                let each = self.for_each(binder, body, Binary::Implies)?;
                truth(each.iter().all(|one| one.0 == 1), each.iter().all(|one| one.1 == 1))
            }
            ExprKind::Quantified(Quantifier::Exists, binder, body) => {
                let each = self.for_each(binder, body, Binary::And)?;
                truth(each.iter().any(|one| one.0 == 1), each.iter().any(|one| one.1 == 1))
            }
            ExprKind::Count(set) => {
                let (must, may) = self.bounds(set);
                numbers(must.set().count() as i64, may.set().count() as i64)
            }
            ExprKind::Singleton(_) | ExprKind::Range(..) | ExprKind::Min(_) | ExprKind::Max(_) => return None,
        })
    }

    /// For each value of the binder's domain: that it is among the binder's, joined with the body.
    fn for_each(&mut self, binder: &Binder, body: &Expr, join: Binary) -> Option<Vec<(i64, i64)>> {
        let within = binder.within.as_ref().map(|set| self.bounds(set));
        let one = |(at, value): (usize, i64)| {
            self.locals[binder.local.0] = numbers(value, value);
            let is_in =
                within.map_or(truth(true, true), |(must, may)| truth(must.set().contains(at), may.set().contains(at)));
            binary(join, is_in, self.bounds(body)).map(|(least, greatest)| (least.int(), greatest.int()))
        };
        binder.domain.values().enumerate().map(one).collect()
    }
}

fn binary(operator: Binary, left: Bounds, right: Bounds) -> Option<Bounds> {
    if let (Value::Set(must), Value::Set(may)) = left {
        let (other_must, other_may) = (right.0.set(), right.1.set());
        let (less, sets) = (|a: Members, b| a.combine(b, |a, b| a & !b), |a, b| (Value::Set(a), Value::Set(b)));
        return Some(match operator {
            Binary::Union => sets(must.combine(other_must, |a, b| a | b), may.combine(other_may, |a, b| a | b)),
            Binary::Intersection => sets(must.combine(other_must, |a, b| a & b), may.combine(other_may, |a, b| a & b)),
            Binary::Difference => sets(less(must, other_may), less(may, other_must)),
            Binary::Eq => truth(
                must == may && left == right,
                less(must, other_may) == Members::EMPTY && less(other_must, may) == Members::EMPTY,
            ),
            _ => return None,
        });
    }
    let [a, b, c, d] = [left.0, left.1, right.0, right.1].map(Value::int);
    Some(match operator {
        Binary::And | Binary::Least => numbers(a.min(c), b.min(d)),
        Binary::Or | Binary::Greatest => numbers(a.max(c), b.max(d)),
        Binary::Implies => numbers((1 - b).max(c), (1 - a).max(d)),
        Binary::Eq => truth(a == b && left == right, a <= d && c <= b),
        Binary::Lt => truth(b < c, a < d),
        Binary::Le => truth(b <= c, a <= d),
        Binary::Add => numbers(a + c, b + d),
        Binary::Sub => numbers(a - d, b - c),
        Binary::Mul if a >= 0 && c >= 0 => numbers(a * c, b * d),
        Binary::Div if c == d && c > 0 => numbers(a.div_euclid(c), b.div_euclid(c)),
        Binary::Rem if a == b && c == d && c != 0 => numbers(a.rem_euclid(c), a.rem_euclid(c)),
        _ => return None,
    })
}
