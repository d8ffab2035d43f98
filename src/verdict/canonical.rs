//! The parts of a model in a form that leaves out names, comments, places and layout. Parts with the same form behave
//! alike, since the form spells out the typed IR: constants by their values, and calls by the forms of what they call.

use std::collections::HashMap;
use std::fmt::Write;

use crate::model::ir::{Binder, Expr, ExprKind, FieldId, LocalId, Place, Stmt, TableId};
use crate::model::{Leaf, Model, Property, PropertyKind, Reduction};

/// Gives each different text a number, so that a form need not repeat the forms within it.
#[derive(Default)]
pub struct Dictionary(HashMap<String, usize>);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Definition {
    Function(usize),
    Procedure(usize),
    Table(usize),
    Field(usize),
}

/// Spells out the parts of one model. Forms can be compared if they were made with the same dictionary.
pub struct Speller<'a> {
    model: &'a Model,
    dictionary: &'a mut Dictionary,
    spelt: HashMap<Definition, usize>,
    /// Variables and locals are numbered as they are first met.
    variables: Vec<FieldId>,
    locals: Vec<LocalId>,
    text: String,
}

fn shape(ty: &Leaf) -> String {
    format!("{}{:?}", if ty.is_set() { "set" } else { "" }, (ty.domain().lo, ty.domain().hi, ty.domain().optional))
}

impl<'a> Speller<'a> {
    pub fn new(model: &'a Model, dictionary: &'a mut Dictionary) -> Self {
        Self {
            model,
            dictionary,
            spelt: HashMap::new(),
            variables: Vec::new(),
            locals: Vec::new(),
            text: String::new(),
        }
    }

    /// All actions, with the rule tables, definitions and variables that they use. This must be spelt first.
    pub fn behaviour(&mut self) -> usize {
        self.form(|speller| {
            for action in &speller.model.actions {
                speller.locals(&action.parameters);
                speller.expr(&action.guard);
                speller.block(&action.body);
            }
        })
    }

    /// Every rule table, whether or not an action settles it.
    pub fn tables(&mut self) -> Vec<usize> {
        (0..self.model.tables.len()).map(|id| self.table(TableId(id))).collect()
    }

    pub fn reduction(&mut self, reduction: &Reduction) -> (bool, usize) {
        (reduction.widens, self.form(|speller| speller.block(&reduction.body)))
    }

    /// `None` for a kind of property that no bundled reduction is argued for.
    pub fn property(&mut self, property: &Property) -> Option<(&'static str, bool, usize)> {
        let form = match &property.kind {
            PropertyKind::Invariant { claim, .. } => self.form(|speller| speller.expr(&claim.condition)),
            PropertyKind::Reachable(goal) | PropertyKind::Recoverable(goal) => self.form(|speller| speller.expr(goal)),
            PropertyKind::NoFault => 0,
            other => self.table(other.table()?),
        };
        Some((property.kind.keyword(), property.preserved, form))
    }

    fn form(&mut self, spell: impl FnOnce(&mut Self)) -> usize {
        let outer = (std::mem::take(&mut self.text), std::mem::take(&mut self.locals));
        spell(self);
        let next = self.dictionary.0.len();
        let number = *self.dictionary.0.entry(std::mem::take(&mut self.text)).or_insert(next);
        (self.text, self.locals) = outer;
        number
    }

    fn definition(&mut self, definition: Definition, spell: impl FnOnce(&mut Self)) -> usize {
        let number = self.spelt.get(&definition).copied().unwrap_or_else(|| self.form(spell));
        self.spelt.insert(definition, number);
        number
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

    fn place(&mut self, place: &Place) {
        let (id, field) = (place.field, &self.model[place.field]);
        let form = self.definition(Definition::Field(id.0), |speller| {
            speller.variables.push(id);
            let dimensions = Vec::from_iter(field.dimensions.iter().map(|dimension| dimension.values()));
            speller.say((speller.variables.len(), &field.path, dimensions, shape(&field.leaf)));
            speller.say((field.storage, field.any, &field.initial));
        });
        self.say(form);
    }

    fn binder(&mut self, binder: &Binder) {
        self.say((binder.domain.values(), binder.within.is_some()));
        self.locals(&[binder.local]);
    }

    fn expr(&mut self, expr: &Expr) {
        let (model, children) = (self.model, expr.children());
        self.say((std::mem::discriminant(&expr.kind), shape(&expr.ty), children.len()));
        match &expr.kind {
            ExprKind::Const(value) => self.say(value),
            ExprKind::Local(local) | ExprKind::Let(local, ..) => self.locals(&[*local]),
            ExprKind::Read(place) => self.place(place),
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
            self.say((std::mem::discriminant(statement), statement.expressions().len()));
            match statement {
                Stmt::Assign(pairs) => pairs.iter().for_each(|(place, _)| self.place(place)),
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

    fn table(&mut self, id: TableId) -> usize {
        let table = &self.model[id];
        self.definition(Definition::Table(id.0), |speller| {
            speller.locals(&[table.cell]);
            speller.place(&table.over);
            for rule in &table.rules {
                speller.say((rule.from, rule.to, &rule.beaten_by));
                speller.expr(&rule.guard);
                speller.block(&rule.effect);
            }
        })
    }
}
