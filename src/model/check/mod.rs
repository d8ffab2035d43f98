//! The type checker: from a syntax tree to a [`Model`].

mod access;
mod behaviour;
mod convert;
mod data;
mod enabled;
mod expression;
mod initial;
mod items;
mod limits;
mod locals;
mod mistakes;
mod operators;
mod partial;
mod properties;
mod queues;
mod rules;
mod sets;
mod shape;
mod shipped;
mod statement;
mod temporal;

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use self::access::Access;
use self::mistakes::Wanted;
use self::shape::{Term, Type};
use super::ir::{FunctionId, ProcedureId, TableId};
use super::layout::Layout;
use super::{Enum, Model, find_named, find_typed};
use crate::input::{Error, Result, Shelf, Source, Span, bundled, table};
use crate::syntax::ast::{self, DeclarationKind, Item, Name};
use crate::syntax::{Program, parse_setting};

const MOST_ERRORS: usize = 20;

/// A value for a parameter, given from outside the model.
#[derive(Clone, Debug)]
pub struct Setting {
    pub name: Name,
    pub value: ast::Expr,
}

impl Setting {
    /// Reads `NAME=VALUE`.
    pub fn parse(text: &str) -> Result<Self> {
        parse_setting(&Source::in_memory("command line", text)).map(|(name, value)| Self { name, value })
    }
}

/// What the user changes without editing the model. A later entry wins over an earlier one.
#[derive(Clone, Debug, Default)]
pub struct Overrides {
    pub settings: Vec<Setting>,
    pub tables: Vec<(String, Arc<Source>)>,
    pub shelf: Shelf,
    pub fit_table: Option<FitTable>,
}

/// Turns the file given for a table, with that name and those columns, into the text to read. It may also refuse it.
pub type FitTable = fn(&str, &[&str], Arc<Source>) -> Result<Arc<Source>>;

/// What a declared name stands for.
#[derive(Clone, Debug)]
enum Global {
    Type(Type),
    Value(Term),
    Variable { ty: Type, first_field: usize },
    Def { parameters: Vec<Type>, result: Type, parts: Vec<FunctionId> },
    Proc { parameters: Vec<Type>, id: ProcedureId },
    Data(usize),
    Rules(TableId),
}

/// A model's names, kept so that scenarios can use them later.
#[derive(Debug, Default)]
pub struct Names {
    globals: HashMap<String, Global>,
    enum_values: HashMap<String, Vec<EnumValue>>,
    texts: HashMap<String, usize>,
    /// The name in each item's declaration.
    declared: HashMap<String, Name>,
    shipped: Vec<shipped::Shipped>,
    /// The condition of each action that `enabled` has asked about.
    guards: HashMap<String, FunctionId>,
    /// For a function that an invariant or assertion calls, the one that gives its premise.
    premises: HashMap<FunctionId, Option<FunctionId>>,
}

impl Names {
    pub fn type_of(&self, name: &str) -> Option<&Type> {
        match self.globals.get(name)? {
            Global::Value(Term { ty, .. }) | Global::Variable { ty, .. } => Some(ty),
            _ => None,
        }
    }

    /// Each variable or constant array, with its type and first field.
    pub fn variables(&self) -> impl Iterator<Item = (&Type, usize)> {
        self.globals.values().filter_map(|global| match global {
            Global::Variable { ty, first_field } => Some((ty, *first_field)),
            _ => None,
        })
    }
}

#[derive(Debug)]
struct EnumValue {
    owner: Arc<Enum>,
    value: i64,
    /// `None` for a value from a table.
    declared: Option<Name>,
}

/// The condition of an `amend`, and what it adds.
type Amendment<'a> = (Option<&'a ast::Expr>, &'a [ast::RuleItem]);

struct Checker<'a> {
    model: &'a mut Model,
    /// Items are checked when first used, so their order does not matter.
    unchecked: HashMap<&'a str, (&'a Name, &'a str, &'a Item)>,
    being_checked: Vec<&'a str>,
    settings: HashMap<&'a str, &'a ast::Expr>,
    overridden: Vec<&'a str>,
    amendments: HashMap<&'a str, Vec<Amendment<'a>>>,
    raw_tables: HashMap<&'a str, data::RawTable<'a>>,
    /// The parameters and condition of each action.
    actions: HashMap<&'a str, (&'a [ast::Parameter], Option<&'a ast::Expr>)>,
    guards_being_checked: Vec<String>,
    scope: Vec<(String, Access)>,
    /// Within a block that gives a value: the fields of its own locals, which are all that it may change.
    own_fields: Option<Vec<usize>>,
    /// The fields of the variables whose `when` is false. They are constants, and changing one is a fault.
    left_out: HashSet<usize>,
    /// The place, type and first field of each `var` statement. `on_change` is checked once for every rule.
    scratch: Vec<(Span, Type, usize)>,
    /// How many expression nodes have been made.
    spent: usize,
    errors: Vec<Error>,
    /// The parameters that `is_set` has found to belong to a setting.
    linked: Vec<String>,
}

pub fn program(program: &Program, overrides: &Overrides) -> Result<Model> {
    let mut model = Model { sources: program.sources.clone(), copies: program.copies.clone(), ..Model::default() };
    model.edition.release = overrides.shelf.release();
    let shipped = program.sources.iter().filter_map(|source| shipped::Shipped::of(source, model.edition.release));
    model.names.shipped = shipped.collect();
    let mut checker = Checker::new(&mut model);
    checker.collect(program, overrides)?;
    let named = || {
        program.declarations.iter().filter_map(|declaration| match &declaration.kind {
            DeclarationKind::Named(name, item) => Some((name, item)),
            _ => None,
        })
    };
    // Enums come first, since any expression may name one of their values.
    let enums = named().filter(|(_, item)| matches!(item, Item::Enum(_) | Item::EnumFrom(_)));
    for (name, _) in enums.chain(named()) {
        checker.apart_from_errors(|checker| checker.global(name).map(drop));
    }
    checker.actions(program);
    checker.declared_properties(program);
    Error::all_of(std::mem::take(&mut checker.errors)).map_or(Ok(()), Err)?;
    checker.model.params.sort_by_cached_key(|param| named().position(|(name, _)| name.text == param.name));
    checker.model.params.iter_mut().for_each(|param| param.is_linked = checker.linked.contains(&param.name));
    checker.retire(program)?;
    checker.behaviour(program)?;
    checker.built_in_properties(program)?;
    checker.reductions(program)?;
    checker.model.layout = Layout::new(checker.model);
    checker.initial_states(program)?;
    // Last, so that a lemma changes the numbering of nothing else.
    checker.lemmas(program)?;
    Ok(model)
}

pub fn expression(model: &mut Model, expression: &ast::Expr, boolean: bool) -> Result<Term> {
    let mut checker = Checker::new(model);
    let term = if boolean { checker.expect(expression, &Type::BOOL)? } else { checker.term(expression, None)? };
    let parts = term.parts.into_iter().map(|part| checker.within_limits(part)).collect::<Result<_>>()?;
    Ok(Term { ty: term.ty, parts })
}

impl<'a> Checker<'a> {
    fn new(model: &'a mut Model) -> Self {
        Self {
            model,
            unchecked: HashMap::new(),
            being_checked: Vec::new(),
            settings: HashMap::new(),
            overridden: Vec::new(),
            amendments: HashMap::new(),
            raw_tables: HashMap::new(),
            actions: HashMap::new(),
            guards_being_checked: Vec::new(),
            scope: Vec::new(),
            own_fields: None,
            left_out: HashSet::new(),
            scratch: Vec::new(),
            spent: 0,
            errors: Vec::new(),
            linked: Vec::new(),
        }
    }

    fn collect(&mut self, program: &'a Program, overrides: &'a Overrides) -> Result<()> {
        let (mut params, mut tables, mut rule_tables) = (Vec::new(), Vec::new(), Vec::new());
        for declaration in &program.declarations {
            let DeclarationKind::Named(name, item) = &declaration.kind else { continue };
            if let Some((earlier, ..)) = self.unchecked.insert(&name.text, (name, &declaration.doc, item)) {
                return Err(declared_twice(name).hint(format!("the first is at {}", earlier.span.place())));
            }
            self.model.names.declared.insert(name.text.clone(), name.clone());
            match item {
                Item::Param(..) => params.push(name.text.as_str()),
                Item::Rules { .. } => rule_tables.push(name.text.as_str()),
                Item::Table(file, columns) => {
                    let replacement = overrides.tables.iter().rev().find(|(table, _)| *table == name.text);
                    let source = match replacement {
                        Some((_, source)) => Arc::clone(source),
                        None => data::read_beside(file, &overrides.shelf)?,
                    };
                    let headings: Vec<&str> = columns.iter().map(|column| column.name.text.as_str()).collect();
                    let source = match overrides.fit_table {
                        Some(fit) => fit(&name.text, &headings, source).map_err(|error| match replacement {
                            Some(_) => error,
                            None => error.or_at(&file.span),
                        })?,
                        None => source,
                    };
                    let (rows, mut others) = table::read_with_others(&source, &headings)?;
                    others.retain(|heading| !source.remarks.derived_columns.contains(heading));
                    let others = [others, source.remarks.unused_columns.clone()].concat();
                    if !others.is_empty() && source.read_from.is_some() && bundled::originals(&source).next().is_none()
                    {
                        let (file, columns) = (&source.origin, others.join("`, `"));
                        self.model
                            .warnings
                            .push(format!("the model does not read these columns of {file}: `{columns}`"));
                    }
                    self.raw_tables
                        .insert(&name.text, data::RawTable::new(source, replacement.is_some(), columns, rows)?);
                    tables.push(name.text.as_str());
                }
                _ => {}
            }
        }
        for (name, _) in &overrides.tables {
            find_named("table", name, tables.iter())?;
        }
        let mut settings = Vec::new();
        for declaration in &program.declarations {
            match &declaration.kind {
                DeclarationKind::Set(name, value) => settings.push((name, value)),
                DeclarationKind::Amend(name, when, items) => {
                    let table = find_named("rule table", &name.text, rule_tables.iter());
                    let table = rule_tables[table.map_err(|error| error.or_at(&name.span))?];
                    self.amendments.entry(table).or_default().push((when.as_ref(), items));
                }
                DeclarationKind::Action { name, parameters, guard, .. } => {
                    let earlier = self.actions.insert(&name.text, (parameters, guard.as_ref()));
                    earlier.map_or(Ok(()), |_| Err(declared_twice(name)))?;
                }
                _ => {}
            }
        }
        for (name, value) in settings {
            let param = find_named("parameter", &name.text, params.iter());
            self.settings.insert(params[param.map_err(|error| error.or_at(&name.span))?], value);
        }
        for Setting { name, value } in &overrides.settings {
            let index = find_typed("parameter", &name.text, params.iter()).map_err(|error| error.or_at(&name.span))?;
            self.settings.insert(params[index], value);
            self.overridden.push(params[index]);
        }
        Ok(())
    }

    /// Keeps the error of one declaration, so that those of the others are found too. One that merely uses a faulty
    /// declaration gives that one's error again, or does not know a faulty action.
    fn apart_from_errors(&mut self, check: impl FnOnce(&mut Self) -> Result<()>) {
        let is_limit = |error: &Error| error.message().contains("past the limit");
        if self.errors.len() == MOST_ERRORS || self.errors.iter().any(is_limit) {
            return;
        }
        let Err(error) = self.scoped(check) else { return };
        self.being_checked.clear();
        let names_action = |name: &&str| error.message() == format!("unknown action `{name}`");
        let is_cycle = |error: &Error| error.message().contains("depends on itself");
        let is_same = |known: &Error| {
            (known.message() == error.message() && known.place() == error.place())
                || (is_cycle(known) && is_cycle(&error))
        };
        if self.errors.is_empty() || !(self.actions.keys().any(names_action) || self.errors.iter().any(is_same)) {
            self.errors.push(error);
        }
    }

    /// `is_set(A, B)`: whether one of these parameters was set. Reports then give them all.
    fn is_set(&mut self, arguments: &[ast::Expr], span: &Span) -> Result<Term> {
        let parameter = |argument: &ast::Expr| match &argument.kind {
            ast::ExprKind::Name(name)
                if matches!(self.unchecked.get(name.text.as_str()), Some((.., Item::Param(..)))) =>
            {
                Ok(name.text.clone())
            }
            _ => Err(Error::at(&argument.span, "`is_set` takes the names of parameters")),
        };
        let names = arguments.iter().map(parameter).collect::<Result<Vec<_>>>()?;
        let is_set = names.iter().any(|name| self.settings.contains_key(name.as_str()));
        if is_set {
            self.linked.extend(names.into_iter().chain(self.being_checked.last().map(|name| (*name).to_owned())));
        }
        Ok(convert::truth(is_set, span).into())
    }

    /// Whoever sets a retired parameter must learn that the model takes no notice.
    fn retire(&mut self, program: &Program) -> Result<()> {
        for declaration in &program.declarations {
            let DeclarationKind::Retired(names) = &declaration.kind else { continue };
            for name in names {
                let known = self.model.params.iter().map(|param| &param.name);
                let index = find_named("parameter", &name.text, known).map_err(|error| error.or_at(&name.span))?;
                let param = &mut self.model.params[index];
                param.is_retired = true;
                if self.settings.contains_key(name.text.as_str()) {
                    self.model.warnings.push(format!("`{}` has no effect any more. {}", name.text, param.doc));
                }
            }
        }
        Ok(())
    }

    fn is_global(&self, name: &Name) -> bool {
        self.model.names.declared.contains_key(&name.text)
    }

    /// What a declared name stands for, checking its declaration if this is the first use.
    fn global(&mut self, name: &Name) -> Result<Global> {
        let meant = name.text.as_str();
        if let Some(global) = self.model.names.globals.get(meant) {
            return Ok(global.clone());
        }
        let Some(&(declared, doc, item)) = self.unchecked.get(meant) else {
            return Err(self.unknown_name(name, Wanted::Anything));
        };
        if let Some(start) = self.being_checked.iter().position(|open| *open == meant) {
            let cycle = format!("{} -> {}", self.being_checked[start..].join(" -> "), name.text);
            return Err(Error::at(&name.span, format!("`{}` depends on itself: {cycle}", name.text)));
        }
        self.being_checked.push(&declared.text);
        let global = self.apart(&name.span, |checker| checker.item(declared, doc, item))?;
        self.being_checked.pop();
        self.model.names.globals.insert(declared.text.clone(), global.clone());
        Ok(global)
    }

    /// What a call refers to, unless that is built in. A user's item never replaces a built-in one in a bundled file.
    fn callee(&mut self, name: &Name) -> Result<Option<Global>> {
        let Some(declared) = self.model.names.declared.get(&name.text) else { return Ok(None) };
        let is_built_in = mistakes::BUILT_IN.contains(&name.text.as_str());
        if is_built_in && self.is_bundled(name) && !self.is_bundled(declared) {
            return Ok(None);
        }
        self.global(name).map(Some)
    }

    /// Checks another declaration, which sees none of the present locals.
    fn apart<T>(&mut self, span: &Span, check: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        limits::DEFINITION_CHAIN
            .admit((self.being_checked.len() + self.guards_being_checked.len() - 1) as u64, span)?;
        let outer = (std::mem::take(&mut self.scope), self.own_fields.take());
        let result = check(self);
        (self.scope, self.own_fields) = outer;
        result
    }

    /// Runs `check`, then forgets the locals that it declared.
    fn scoped<T>(&mut self, check: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let depth = self.scope.len();
        let result = check(self);
        self.scope.truncate(depth);
        result
    }
}

fn declared_twice(name: &Name) -> Error {
    Error::at(&name.span, format!("`{}` is declared twice", name.text))
}

fn all_different<'n>(names: impl IntoIterator<Item = &'n Name>) -> Result<()> {
    let mut seen = HashSet::new();
    names.into_iter().find(|name| !seen.insert(&name.text)).map_or(Ok(()), |name| Err(declared_twice(name)))
}
