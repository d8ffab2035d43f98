//! Properties, and the reductions that must keep them.

use super::access::Access;
use super::convert::truth;
use super::shape::Type;
use super::{Checker, Global, all_different, declared_twice, limits};
use crate::input::{Error, Result};
use crate::model::ir::{Binary, Claim, Expr, ExprKind, FieldId, FunctionId, PropertyId, Quantifier, TableId};
use crate::model::{FieldKind, Function, Leaf, Lemma, Model, Property, PropertyKind, Reduction, Storage, Usage, Value};
use crate::syntax::Program;
use crate::syntax::ast::{self, DeclarationKind, Name};

const NO_FAULT: &str = "no_fault";

pub fn claim(model: &mut Model, condition: Expr) -> Claim {
    Claim { premise: premise(model, &condition).unwrap_or_else(|| truth(true, &condition.span)), condition }
}

/// The premise of a condition of the form `forall x | p implies q`, which is `exists x | p`. Where that is false, the
/// condition holds vacuously. `None` for any other form.
pub fn premise(model: &mut Model, condition: &Expr) -> Option<Expr> {
    let kind = match &condition.kind {
        ExprKind::Binary(Binary::Implies, left, right) => match premise(model, right) {
            Some(inner) => ExprKind::Binary(Binary::And, left.clone(), inner.into()),
            None => return Some((**left).clone()),
        },
        // `not p or q` and `not (p and q)` are the same in other words.
        ExprKind::Binary(Binary::Or, left, _) => match &left.kind {
            ExprKind::Not(premise) => return Some((**premise).clone()),
            _ => return None,
        },
        ExprKind::Not(operand) => match &operand.kind {
            ExprKind::Binary(Binary::And, premise, _) => return Some((**premise).clone()),
            _ => return None,
        },
        ExprKind::Quantified(Quantifier::Forall, binder, body) => {
            let inner = premise(model, body).or_else(|| binder.within.is_some().then(|| truth(true, &body.span)))?;
            ExprKind::Quantified(Quantifier::Exists, binder.clone(), inner.into())
        }
        ExprKind::Let(local, value, body) => ExprKind::Let(*local, value.clone(), premise(model, body)?.into()),
        ExprKind::Call(function, arguments) => {
            ExprKind::Call(premise_of_function(model, *function)?, arguments.clone())
        }
        _ => return None,
    };
    Some(Expr { kind, ty: Leaf::BOOL, span: condition.span.clone() })
}

/// A function with the same parameters that gives this one's premise.
fn premise_of_function(model: &mut Model, id: FunctionId) -> Option<FunctionId> {
    if let Some(known) = model.names.premises.get(&id) {
        return *known;
    }
    let (name, parameters, body) = (model[id].name.clone(), model[id].parameters.clone(), model[id].body.clone());
    let made = premise(model, &body).map(|body| {
        let usage = Usage::of_expr(model, &body);
        model.functions.push(Function { name, parameters, body, usage });
        FunctionId(model.functions.len() - 1)
    });
    model.names.premises.insert(id, made);
    made
}

impl Checker<'_> {
    pub(super) fn add_property(&mut self, name: &Name, doc: &str, kind: PropertyKind) -> Result<PropertyId> {
        limits::NAMED_THINGS.admit(self.model.properties.len() as u64 + 1, &name.span)?;
        if name.text == NO_FAULT || self.model.properties.iter().any(|known| known.name == name.text) {
            return Err(declared_twice(name));
        }
        self.model.properties.push(Property {
            name: name.text.clone(),
            doc: doc.to_owned(),
            kind,
            family: None,
            preserved: false,
            built_in: false,
        });
        Ok(PropertyId(self.model.properties.len() - 1))
    }

    fn add_built_in(&mut self, name: String, doc: &str, kind: PropertyKind) {
        self.model.properties.push(Property {
            name,
            doc: doc.to_owned(),
            kind,
            family: None,
            preserved: true,
            built_in: true,
        });
    }

    pub(super) fn declared_properties(&mut self, program: &Program) {
        for declaration in &program.declarations {
            let DeclarationKind::Property(name, each, property) = &declaration.kind else { continue };
            self.apart_from_errors(|checker| match each {
                Some(each) => checker.family(name, &declaration.doc, each, property),
                None => checker
                    .property(property)
                    .and_then(|kind| checker.add_property(name, &declaration.doc, kind))
                    .map(drop),
            });
        }
    }

    pub(super) fn built_in_properties(&mut self, program: &Program) -> Result<()> {
        let mut end_states = Vec::new();
        for declaration in &program.declarations {
            if let DeclarationKind::EndState(condition) = &declaration.kind {
                end_states.push(self.on_states(condition)?);
            }
        }
        if let Some(span) = end_states.first().map(|condition| condition.span.clone()) {
            let any = self.joined(Binary::Or, end_states, &span);
            self.model.end_states = Some(self.within_limits(any)?);
        }
        for table in (0..self.model.tables.len()).map(TableId) {
            if !self.model.properties.iter().any(|known| matches!(known.kind, PropertyKind::LoopFree(t) if t == table))
            {
                let mut name = format!("{}_settles", self.model[table].name);
                while self.model.property_named(&name).is_ok() {
                    name.push('_');
                }
                self.add_built_in(name, "Every `settle` of the table ends.", PropertyKind::LoopFree(table));
            }
        }
        self.add_built_in(NO_FAULT.to_owned(), "No value or index leaves its range.", PropertyKind::NoFault);
        Ok(())
    }

    /// One property for each value of a parameter, called `name_value`.
    fn family(&mut self, name: &Name, doc: &str, each: &ast::Parameter, property: &ast::Property) -> Result<()> {
        let (domain, hole) = (self.domain(&each.ty)?, format!("{{{}}}", each.name.text));
        limits::NAMED_THINGS.admit(domain.count() as u64, &each.ty.span)?;
        for value in domain.values() {
            let kind = self.scoped(|checker| {
                let term = Type::scalar(domain.clone()).constant(&[Value::Int(value)], &each.name.span);
                checker.bind(&each.name, Access::Value(term));
                checker.property(property)
            })?;
            let shown = domain.show(value);
            let member = Name { text: format!("{}_{shown}", name.text), span: name.span.clone() };
            let id = self.add_property(&member, &doc.replace(&hole, &shown), kind)?;
            self.model.properties[id.0].family = Some(name.text.clone());
        }
        Ok(())
    }

    fn judged(&mut self, condition: &ast::Expr) -> Result<Expr> {
        let condition = self.condition(condition)?;
        self.within_limits(condition)
    }

    fn reads_transient(&self, condition: &Expr) -> bool {
        Usage::of_expr(self.model, condition).reads.iter().any(|field| self.model[*field].storage == Storage::Transient)
    }

    /// A condition on states between steps, where a transient would never be anything but its initial value.
    pub(super) fn on_states(&mut self, condition: &ast::Expr) -> Result<Expr> {
        match self.judged(condition)? {
            checked if self.reads_transient(&checked) => {
                Err(Error::at(&condition.span, "only an invariant can read a transient"))
            }
            checked => Ok(checked),
        }
    }

    fn property(&mut self, property: &ast::Property) -> Result<PropertyKind> {
        Ok(match property {
            ast::Property::Invariant(condition) => {
                let condition = self.judged(condition)?;
                PropertyKind::Invariant {
                    each_step: self.reads_transient(&condition),
                    claim: claim(self.model, condition),
                }
            }
            ast::Property::Reachable(goal) => PropertyKind::Reachable(self.on_states(goal)?),
            ast::Property::Recoverable(goal) => PropertyKind::Recoverable(self.on_states(goal)?),
            ast::Property::Deterministic(table) => PropertyKind::Deterministic(self.rule_table_named(table)?),
            ast::Property::LoopFree(table) => PropertyKind::LoopFree(self.rule_table_named(table)?),
            ast::Property::Confluent(table) => PropertyKind::Confluent(self.rule_table_named(table)?),
            ast::Property::DeadlockFree => PropertyKind::DeadlockFree,
            ast::Property::Commutes { first, second, on } => PropertyKind::Commutes {
                first: self.action_named(first)?,
                second: self.action_named(second)?,
                on: self.stored_fields(on.as_ref())?,
            },
            ast::Property::LeadsTo { premise, goal, fair } => PropertyKind::LeadsTo {
                premise: self.on_states(premise)?,
                goal: self.on_states(goal)?,
                fair: self.fairness(fair)?,
            },
            ast::Property::Ltl { formula, fair, is_leads_to } => self.ltl(formula, fair, *is_leads_to)?,
        })
    }

    pub(super) fn lemmas(&mut self, program: &Program) -> Result<()> {
        let mut names = Vec::new();
        for declaration in &program.declarations {
            let DeclarationKind::Lemma { name, when, condition } = &declaration.kind else { continue };
            names.push(name);
            limits::NAMED_THINGS.admit(names.len() as u64, &name.span)?;
            let condition = self.condition(condition)?;
            if self.reads_transient(&condition) {
                return Err(Error::at(&condition.span, "a lemma cannot read a transient"));
            }
            // A proof can do without a lemma, so a bundled one is no reason to refuse a long line.
            let condition = match self.within_limits(condition) {
                Err(_) if self.is_bundled(name) => continue,
                other => other?,
            };
            if self.applies(when.as_ref())? {
                self.model.lemmas.push(Lemma { name: name.text.clone(), doc: declaration.doc.clone(), condition });
            }
        }
        all_different(names)
    }

    /// The fields of one stored variable, or of all.
    fn stored_fields(&mut self, variable: Option<&Name>) -> Result<Vec<FieldId>> {
        if let Some(name) = variable {
            let global = self.global(name)?;
            if !matches!(global, Global::Variable { first_field, .. } if self.model.fields[first_field].storage == Storage::Stored)
            {
                return Err(Error::at(&name.span, format!("`{}` is not a `var`", name.text)));
            }
        }
        let stored = self.model.variables().filter(|(_, field)| field.storage == Storage::Stored);
        Ok(stored
            .filter(|(_, field)| variable.is_none_or(|name| name.text == field.variable))
            .map(|(id, _)| id)
            .collect())
    }

    pub(super) fn reductions(&mut self, program: &Program) -> Result<()> {
        for declaration in &program.declarations {
            if let DeclarationKind::Preserved(names) = &declaration.kind {
                for name in names {
                    let property = self.model.property_named(&name.text).map_err(|error| error.or_at(&name.span))?;
                    self.model.properties[property.0].preserved = true;
                }
            }
        }
        let mut names = Vec::new();
        for declaration in &program.declarations {
            let DeclarationKind::Reduction { name, widens, when, body } = &declaration.kind else { continue };
            names.push(name);
            let body = self.block(body)?;
            let usage = Usage::of_block(self.model, &body);
            limits::admit_usage(&usage, &name.span)?;
            if usage.settles || usage.asserts {
                return Err(Error::at(&name.span, "a reduction can neither `settle` nor `assert`"));
            }
            let disturbs = self.model.property_ids().filter(|id| self.is_disturbed(&self.model[*id], &usage)).collect();
            let body = if self.applies(when.as_ref())? { body } else { Vec::new() };
            self.model.reductions.push(Reduction {
                name: name.text.clone(),
                doc: declaration.doc.clone(),
                widens: *widens,
                body,
                disturbs,
            });
        }
        all_different(names)
    }

    fn is_disturbed(&self, property: &Property, reduction: &Usage) -> bool {
        let model = &*self.model;
        let reads = match &property.kind {
            PropertyKind::Invariant { claim, .. } => Usage::of_expr(model, &claim.condition).reads,
            PropertyKind::Reachable(goal) | PropertyKind::Recoverable(goal) => Usage::of_expr(model, goal).reads,
            PropertyKind::Deterministic(table) | PropertyKind::LoopFree(table) | PropertyKind::Confluent(table) => {
                &model[*table].usage.reads | &model[*table].usage.writes
            }
            PropertyKind::DeadlockFree => {
                model.end_states.iter().flat_map(|condition| Usage::of_expr(model, condition).reads).collect()
            }
            PropertyKind::Assertion => {
                let usages = model.actions.iter().map(|action| Usage::of_block(model, &action.body));
                usages.filter(|usage| usage.asserts).flat_map(|usage| usage.reads).collect()
            }
            _ => return false,
        };
        !property.preserved && reads.intersection(&reduction.writes).any(|field| model[*field].kind != FieldKind::Local)
    }
}
