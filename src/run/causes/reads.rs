//! Which earlier deeds decide the value of an expression.

use std::rc::Rc;

use super::graph::{Deed, Graph, NOTHING, NodeId};
use crate::model::eval::Evaluator;
use crate::model::ir::{Binary, Binder, Expr, ExprKind, LocalId, Place, Quantifier};
use crate::model::{Members, Model, Storage, Value};

/// What a value depends on.
#[derive(Clone)]
pub enum Source {
    Whole(NodeId),
    /// For each possible member of a set, why it is in or out.
    Members(Rc<[NodeId]>),
}

impl Source {
    pub fn member(&self, bit: usize) -> NodeId {
        match self {
            Self::Whole(node) => *node,
            Self::Members(nodes) => nodes.get(bit).copied().unwrap_or(NOTHING),
        }
    }
}

/// Evaluation that also tells where a value came from. A method gives `None` if its expression faults.
pub struct Reads<'m> {
    pub evaluator: Evaluator<'m>,
    pub graph: Graph,
    /// What last changed each slot of the state.
    pub slots: Vec<Source>,
    locals: Vec<Source>,
}

impl<'m> Reads<'m> {
    pub fn new(model: &'m Model, step: usize) -> Self {
        let mut graph = Graph::new(step);
        let initial = |_| Source::Whole(graph.record(Deed::Initial, [NOTHING; 2]));
        let slots = model.declared_state().0.iter().map(initial).collect();
        let locals = vec![Source::Whole(NOTHING); model.locals.len()];
        Self { evaluator: Evaluator::new(model), graph, slots, locals }
    }

    /// Binds a local to a value that was chosen, and so depends on nothing.
    pub fn choose(&mut self, local: LocalId, value: i64) {
        self.evaluator.bind(local, Value::Int(value));
        self.locals[local.0] = Source::Whole(NOTHING);
    }

    pub fn pass(&mut self, parameters: &[LocalId], arguments: &[Expr], state: &[Value]) -> Option<()> {
        let sources: Vec<Source> =
            arguments.iter().map(|argument| self.source(argument, state)).collect::<Option<_>>()?;
        parameters.iter().zip(sources).for_each(|(local, source)| self.locals[local.0] = source);
        self.evaluator.pass(parameters, arguments, state).ok()
    }

    /// What the value as a whole depends on.
    pub fn whole(&mut self, expr: &Expr, state: &[Value]) -> Option<NodeId> {
        Some(match self.source(expr, state)? {
            Source::Whole(node) => node,
            Source::Members(nodes) => nodes.iter().fold(NOTHING, |all, node| self.graph.join(all, *node)),
        })
    }

    pub fn all<'e>(&mut self, exprs: impl IntoIterator<Item = &'e Expr>, state: &[Value]) -> Option<NodeId> {
        exprs.into_iter().try_fold(NOTHING, |all, expr| self.whole(expr, state).map(|node| self.graph.join(all, node)))
    }

    pub fn slot(&mut self, place: &Place, state: &[Value]) -> Option<usize> {
        Some(self.evaluator.model[place.field].first_slot + self.evaluator.element(place, state).ok()?)
    }

    /// Why each value is among those that a binder runs through, or is not.
    pub fn range(&mut self, binder: &Binder, state: &[Value]) -> Option<Source> {
        binder.within.as_ref().map_or(Some(Source::Whole(NOTHING)), |set| self.source(set, state))
    }

    fn with(&mut self, source: Source, also: NodeId) -> Source {
        match source {
            Source::Whole(node) => Source::Whole(self.graph.join(node, also)),
            Source::Members(nodes) => Source::Members(nodes.iter().map(|node| self.graph.join(*node, also)).collect()),
        }
    }

    fn truth(&mut self, expr: &Expr, state: &[Value]) -> Option<bool> {
        self.evaluator.truth(expr, state).ok()
    }

    fn set(&mut self, expr: &Expr, state: &[Value]) -> Option<(Members, Source)> {
        Some((self.evaluator.value(expr, state).ok()?.set(), self.source(expr, state)?))
    }

    pub fn source(&mut self, expr: &Expr, state: &[Value]) -> Option<Source> {
        let model = self.evaluator.model;
        Some(match &expr.kind {
            ExprKind::Local(local) => self.locals[local.0].clone(),
            ExprKind::Read(place) if model[place.field].storage != Storage::Constant => {
                let (indices, slot) = (self.all(&place.indices, state)?, self.slot(place, state)?);
                self.with(self.slots[slot].clone(), indices)
            }
            ExprKind::Binary(operator @ (Binary::And | Binary::Or | Binary::Implies), left, right) => {
                Source::Whole(self.connective(*operator, left, right, state)?)
            }
            ExprKind::Binary(operator, left, right) if left.ty.is_set() => {
                self.on_sets(*operator, left, right, state)?
            }
            ExprKind::If(condition, then, otherwise) => {
                let branch = if self.truth(condition, state)? { then } else { otherwise };
                let (choice, value) = (self.whole(condition, state)?, self.source(branch, state)?);
                self.with(value, choice)
            }
            ExprKind::Let(local, value, body) => {
                self.pass(&[*local], std::slice::from_ref(value), state)?;
                self.source(body, state)?
            }
            ExprKind::Call(function, arguments) => {
                self.pass(&model[*function].parameters, arguments, state)?;
                self.source(&model[*function].body, state)?
            }
            ExprKind::Member(member, set) => {
                let bit = self.evaluator.int(member, state).ok()? - set.ty.domain().lo;
                let (asked, members) = (self.whole(member, state)?, self.source(set, state)?);
                Source::Whole(self.graph.join(asked, usize::try_from(bit).map_or(NOTHING, |bit| members.member(bit))))
            }
            // The least or greatest member depends on itself, and on the absence of all beyond it.
            ExprKind::Min(set) | ExprKind::Max(set) => {
                let (members, source) = self.set(set, state)?;
                let bits = match expr.kind {
                    ExprKind::Min(_) => 0..members.iter().next()? + 1,
                    _ => members.iter().last()?..set.ty.domain().count(),
                };
                Source::Whole(bits.fold(NOTHING, |all, bit| self.graph.join(all, source.member(bit))))
            }
            ExprKind::Comprehension(binder, body) => {
                Source::Members(self.instances(binder, body, state)?.into_iter().map(|(_, node)| node).collect())
            }
            ExprKind::Quantified(quantifier, binder, body) => {
                let (instances, deciding) = (self.instances(binder, body, state)?, *quantifier == Quantifier::Exists);
                Source::Whole(match instances.iter().find(|(value, _)| *value == Some(deciding)) {
                    Some((_, witness)) => *witness,
                    None => instances.iter().fold(NOTHING, |all, (_, node)| self.graph.join(all, *node)),
                })
            }
            _ => Source::Whole(self.all(expr.children(), state)?),
        })
    }

    /// A side that decides the result alone is its only cause.
    fn connective(&mut self, operator: Binary, left: &Expr, right: &Expr, state: &[Value]) -> Option<NodeId> {
        if self.truth(left, state)? == (operator == Binary::Or) {
            self.whole(left, state)
        } else if self.truth(right, state)? == (operator != Binary::And) {
            self.whole(right, state)
        } else {
            self.all([left, right], state)
        }
    }

    /// The same, member by member. Two sets differ because of the first member that only one has.
    fn on_sets(&mut self, operator: Binary, left: &Expr, right: &Expr, state: &[Value]) -> Option<Source> {
        let ((a, of_a), (b, of_b)) = (self.set(left, state)?, self.set(right, state)?);
        let bits = 0..left.ty.domain().count().max(right.ty.domain().count());
        let mut of_member = |bit: usize| match (operator, a.contains(bit), b.contains(bit)) {
            (Binary::Union, true, _) | (Binary::Intersection | Binary::Difference, false, _) => of_a.member(bit),
            (Binary::Union, _, true) | (Binary::Intersection, _, false) => of_b.member(bit),
            _ => self.graph.join(of_a.member(bit), of_b.member(bit)),
        };
        if operator != Binary::Eq {
            return Some(Source::Members(bits.map(of_member).collect()));
        }
        if let Some(bit) = bits.clone().find(|bit| a.contains(*bit) != b.contains(*bit)) {
            return Some(Source::Whole(of_member(bit)));
        }
        let nodes: Vec<NodeId> = bits.map(of_member).collect();
        Some(Source::Whole(nodes.into_iter().fold(NOTHING, |all, node| self.graph.join(all, node))))
    }

    /// For each value of a binder's domain: the truth of the body if the binder takes that value, and its causes.
    fn instances(&mut self, binder: &Binder, body: &Expr, state: &[Value]) -> Option<Vec<(Option<bool>, NodeId)>> {
        let range = self.range(binder, state)?;
        let mut taken = self.evaluator.range_of(binder, state).ok()?.peekable();
        let instance = |(bit, value): (usize, i64)| {
            if taken.next_if_eq(&value).is_none() {
                return Some((None, range.member(bit)));
            }
            self.choose(binder.local, value);
            let (truth, node) = (self.truth(body, state)?, self.whole(body, state)?);
            Some((Some(truth), self.graph.join(node, range.member(bit))))
        };
        binder.domain.values().enumerate().map(instance).collect()
    }
}
