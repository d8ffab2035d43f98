//! The parts of a model in a form that leaves out names, comments, places and layout. Parts with the same form behave
//! alike, since the form spells out the typed IR: constants by their values, and calls by the forms of what they call.
//!
//! Checkpoints hold forms, so what is spelt here for a given model must never change.

use std::collections::HashMap;
use std::fmt::Write;

use sha2::{Digest, Sha256};

use super::ir::{Binder, Expr, ExprKind, FieldId, LocalId, Stmt, TableId};
use super::temporal::Fair;
use super::{Leaf, Model, Property, PropertyKind, Reduction, Storage, Value};

/// The SHA-256 of a spelling.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Form([u8; 32]);

impl std::fmt::Debug for Form {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let (halves, _) = self.0.as_chunks::<16>();
        halves.iter().try_for_each(|half| write!(f, "{:032x}", u128::from_be_bytes(*half)))
    }
}

impl Form {
    /// Enough to catch a mistake, and what a checkpoint has room for.
    pub fn short(self) -> u64 {
        self.0[..8].iter().fold(0, |short, byte| short << 8 | u64::from(*byte))
    }
}

impl Model {
    /// All that a search depends on, but for its initial states: variables, steps, properties and reductions.
    pub fn form(&self) -> Form {
        Speller::new(self).form(Speller::searched_parts)
    }

    /// All that any verdict depends on.
    pub fn form_with_lemmas(&self) -> Form {
        Speller::new(self).form(|speller| {
            speller.searched_parts();
            speller.say((&self.initial_states, &self.history, &self.assumptions));
            for lemma in &self.lemmas {
                speller.say(&lemma.name);
                speller.expr(&lemma.condition);
            }
        })
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Definition {
    Function(usize),
    Procedure(usize),
    Table(usize),
    Field(usize),
}

/// Spells out the parts of one model.
pub struct Speller<'a> {
    model: &'a Model,
    spelt: HashMap<Definition, Form>,
    /// Variables, locals and rule tables are numbered as they are first met.
    variables: Vec<FieldId>,
    locals: Vec<LocalId>,
    tables: usize,
    text: String,
}

fn shape(ty: &Leaf) -> String {
    format!("{}{:?}", if ty.is_set() { "set" } else { "" }, (ty.domain().lo, ty.domain().hi, ty.domain().optional))
}

fn spelt(value: &Value) -> String {
    match value {
        Value::Int(number) => number.to_string(),
        Value::Set(members) => format!("{:?}", Vec::from_iter(members.iter())),
    }
}

impl<'a> Speller<'a> {
    pub fn new(model: &'a Model) -> Self {
        Self { model, spelt: HashMap::new(), variables: Vec::new(), locals: Vec::new(), tables: 0, text: String::new() }
    }

    /// All actions, with the rule tables, definitions and variables that they use. This must be spelt first.
    pub fn behaviour(&mut self) -> Form {
        self.form(|speller| {
            for action in &speller.model.actions {
                speller.locals(&action.parameters);
                speller.expr(&action.guard);
                speller.block(&action.body);
            }
        })
    }

    fn searched_parts(&mut self) {
        let model = self.model;
        // Locals that can change are left to those who use them, since a lemma may bring its own.
        model.variables().filter(|(_, field)| field.storage == Storage::Stored).for_each(|(id, _)| self.field(id));
        let behaviour = self.behaviour();
        let tables = Vec::from_iter((0..model.tables.len()).map(|id| self.table(TableId(id))));
        let reductions = Vec::from_iter(model.reductions.iter().map(|each| (&each.name, self.reduction(each))));
        let properties = Vec::from_iter(model.properties.iter().map(|each| (&each.name, self.property(each))));
        self.say((behaviour, tables, reductions, properties));
        model.end_states.iter().for_each(|condition| self.expr(condition));
    }

    pub fn reduction(&mut self, reduction: &Reduction) -> (bool, Form) {
        (reduction.widens, self.form(|speller| speller.block(&reduction.body)))
    }

    pub fn property(&mut self, property: &Property) -> Form {
        self.form(|speller| {
            speller.say((property.kind.keyword(), property.preserved));
            match &property.kind {
                PropertyKind::Invariant { claim, .. } => speller.expr(&claim.condition),
                PropertyKind::Reachable(goal) | PropertyKind::Recoverable(goal) => speller.expr(goal),
                PropertyKind::Deterministic(id) | PropertyKind::LoopFree(id) | PropertyKind::Confluent(id) => {
                    let form = speller.table(*id);
                    speller.say(form);
                }
                PropertyKind::Commutes { first, second, on } => {
                    speller.say((first.0, second.0));
                    on.iter().for_each(|id| speller.field(*id));
                }
                PropertyKind::LeadsTo { premise, goal, fair } => speller.temporal([premise, goal], fair),
                PropertyKind::Ltl { formula, conditions, fair, .. } => {
                    speller.say(formula);
                    speller.temporal(conditions, fair);
                }
                PropertyKind::Assertion => speller.say(&property.name),
                PropertyKind::DeadlockFree | PropertyKind::NoFault => {}
            }
        })
    }

    fn temporal<'e>(&mut self, conditions: impl IntoIterator<Item = &'e Expr>, fair: &[Fair]) {
        conditions.into_iter().for_each(|condition| self.expr(condition));
        fair.iter().for_each(|fair| self.say((fair.strength, fair.as_one, fair.action.0, &fair.arguments)));
    }

    fn form(&mut self, spell: impl FnOnce(&mut Self)) -> Form {
        let outer = (std::mem::take(&mut self.text), std::mem::take(&mut self.locals));
        spell(self);
        let form = Form(Sha256::digest(&self.text).into());
        (self.text, self.locals) = outer;
        form
    }

    fn definition(&mut self, definition: Definition, spell: impl FnOnce(&mut Self)) -> Form {
        let form = self.spelt.get(&definition).copied().unwrap_or_else(|| self.form(spell));
        self.spelt.insert(definition, form);
        form
    }

    fn say(&mut self, part: impl std::fmt::Debug) {
        _ = write!(self.text, "{part:?} ");
    }

    fn locals(&mut self, locals: &[LocalId]) {
        self.say(locals.len());
        for local in locals {
            let number = self.locals.iter().position(|known| known == local).unwrap_or(self.locals.len());
            self.locals.extend((number == self.locals.len()).then_some(*local));
            self.say((number, shape(&self.model[*local].ty)));
        }
    }

    fn field(&mut self, id: FieldId) {
        let field = &self.model[id];
        let form = self.definition(Definition::Field(id.0), |speller| {
            speller.variables.push(id);
            let dimensions = Vec::from_iter(field.dimensions.iter().map(|dimension| dimension.values()));
            speller.say((speller.variables.len(), &field.path, dimensions, shape(&field.leaf)));
            speller.say((field.storage, field.any, Vec::from_iter(field.initial.iter().map(spelt))));
        });
        self.say(form);
    }

    fn binder(&mut self, binder: &Binder) {
        self.say((binder.domain.values(), binder.within.is_some()));
        self.locals(&[binder.local]);
    }

    fn expr(&mut self, expr: &Expr) {
        let (model, children) = (self.model, expr.children());
        self.say((expression_word(&expr.kind), shape(&expr.ty), children.len()));
        match &expr.kind {
            ExprKind::Const(value) => self.say(spelt(value)),
            ExprKind::Local(local) | ExprKind::Let(local, ..) => self.locals(&[*local]),
            ExprKind::Read(place) => self.field(place.field),
            ExprKind::Binary(operator, ..) => self.say(operator),
            ExprKind::Call(id, _) => {
                let form = self.definition(Definition::Function(id.0), |speller| {
                    speller.locals(&model[*id].parameters);
                    speller.expr(&model[*id].body);
                });
                self.say(form);
            }
            ExprKind::Comprehension(binder, _) => self.binder(binder),
            ExprKind::Quantified(quantifier, binder, _) => {
                self.say(quantifier);
                self.binder(binder);
            }
            ExprKind::Not(_)
            | ExprKind::If(..)
            | ExprKind::Checked(_)
            | ExprKind::Member(..)
            | ExprKind::Singleton(_)
            | ExprKind::Range(..)
            | ExprKind::Count(_)
            | ExprKind::Min(_)
            | ExprKind::Max(_) => {}
        }
        children.into_iter().for_each(|child| self.expr(child));
    }

    fn block(&mut self, block: &[Stmt]) {
        let model = self.model;
        self.say(block.len());
        for statement in block {
            self.say((statement_word(statement), statement.expressions().len()));
            match statement {
                Stmt::Assign(pairs) => pairs.iter().for_each(|(place, _)| self.field(place.field)),
                Stmt::Let(local, _) => self.locals(&[*local]),
                Stmt::For(binder, _) => self.binder(binder),
                Stmt::Call(id, _) => {
                    let form = self.definition(Definition::Procedure(id.0), |speller| {
                        speller.locals(&model[*id].parameters);
                        speller.block(&model[*id].body);
                    });
                    self.say(form);
                }
                Stmt::Settle(table, order) => {
                    let form = self.table(*table);
                    self.say((form, order));
                }
                Stmt::Assert(id, _) => self.say(&model[*id].name),
                Stmt::If(..) | Stmt::Message { .. } => {}
            }
            statement.expressions().into_iter().for_each(|expr| self.expr(expr));
            statement.blocks().into_iter().for_each(|inner| self.block(inner));
        }
    }

    fn table(&mut self, id: TableId) -> Form {
        let table = &self.model[id];
        self.definition(Definition::Table(id.0), |speller| {
            // Findings tell two tables apart even if they have the same rules.
            speller.tables += 1;
            speller.say(speller.tables);
            speller.locals(&[table.cell]);
            speller.field(table.over.field);
            table.over.indices.iter().for_each(|index| speller.expr(index));
            for rule in &table.rules {
                speller.say((rule.from, rule.to, &rule.beaten_by));
                speller.expr(&rule.guard);
                speller.block(&rule.effect);
            }
        })
    }
}

fn expression_word(kind: &ExprKind) -> &'static str {
    match kind {
        ExprKind::Const(_) => "const",
        ExprKind::Local(_) => "local",
        ExprKind::Read(_) => "read",
        ExprKind::Not(_) => "not",
        ExprKind::Binary(..) => "binary",
        ExprKind::If(..) => "if",
        ExprKind::Let(..) => "let",
        ExprKind::Call(..) => "call",
        ExprKind::Checked(_) => "checked",
        ExprKind::Member(..) => "member",
        ExprKind::Singleton(_) => "singleton",
        ExprKind::Range(..) => "range",
        ExprKind::Comprehension(..) => "comprehension",
        ExprKind::Quantified(..) => "quantified",
        ExprKind::Count(_) => "count",
        ExprKind::Min(_) => "min",
        ExprKind::Max(_) => "max",
    }
}

fn statement_word(statement: &Stmt) -> &'static str {
    match statement {
        Stmt::Assign(_) => "assign",
        Stmt::Let(..) => "let",
        Stmt::If(..) => "if",
        Stmt::For(..) => "for",
        Stmt::Call(..) => "call",
        Stmt::Settle(..) => "settle",
        Stmt::Assert(..) => "assert",
        Stmt::Message { .. } => "message",
    }
}
