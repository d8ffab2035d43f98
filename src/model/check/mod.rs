//! The type checker: from a syntax tree to a [`Model`].

mod access;
mod behaviour;
mod convert;
mod data;
mod expression;
mod initial;
mod items;
mod limits;
mod operators;
mod properties;
mod rules;
mod sets;
mod shape;
mod statement;
mod temporal;

use std::collections::HashMap;
use std::sync::Arc;

use self::shape::{Term, Type};
use super::ir::{Expr, FunctionId, ProcedureId, TableId};
use super::layout::Layout;
use super::{Enum, Model, find_named};
use crate::input::{Error, Result, Source, table};
use crate::syntax::ast::{self, DeclarationKind, Item, Name};
use crate::syntax::{Program, parse_setting};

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
}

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
}

#[derive(Debug)]
struct EnumValue {
    owner: Arc<Enum>,
    value: i64,
    from_table: bool,
}

struct Checker<'a> {
    model: &'a mut Model,
    /// Items are checked when first used, so their order does not matter.
    unchecked: HashMap<&'a str, (&'a Name, &'a str, &'a Item)>,
    being_checked: Vec<&'a str>,
    settings: HashMap<&'a str, &'a ast::Expr>,
    overridden: Vec<&'a str>,
    amendments: HashMap<&'a str, Vec<&'a ast::RuleItem>>,
    raw_tables: HashMap<&'a str, data::RawTable<'a>>,
    scope: Vec<(String, Term)>,
    /// How many expression nodes have been made.
    spent: usize,
}

pub fn program(program: &Program, overrides: &Overrides) -> Result<Model> {
    let mut model = Model { sources: program.sources.clone(), ..Model::default() };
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
        checker.global(name)?;
    }
    checker.model.params.sort_by_cached_key(|param| named().position(|(name, _)| name.text == param.name));
    checker.behaviour(program)?;
    checker.properties(program)?;
    checker.reductions(program)?;
    checker.model.layout = Layout::new(checker.model);
    checker.initial_states(program)?;
    // Last, so that a lemma changes the numbering of nothing else.
    checker.lemmas(program)?;
    Ok(model)
}

pub fn expression(model: &mut Model, expression: &ast::Expr, boolean: bool) -> Result<Vec<(String, Expr)>> {
    let mut checker = Checker::new(model);
    let term = if boolean { checker.expect(expression, &Type::BOOL)? } else { checker.term(expression, None)? };
    term.ty.paths().into_iter().zip(term.parts).map(|(path, part)| Ok((path, checker.within_limits(part)?))).collect()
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
            scope: Vec::new(),
            spent: 0,
        }
    }

    fn collect(&mut self, program: &'a Program, overrides: &'a Overrides) -> Result<()> {
        let (mut params, mut tables, mut rule_tables) = (Vec::new(), Vec::new(), Vec::new());
        for declaration in &program.declarations {
            let DeclarationKind::Named(name, item) = &declaration.kind else { continue };
            if let Some((earlier, ..)) = self.unchecked.insert(&name.text, (name, &declaration.doc, item)) {
                return Err(declared_twice(name).hint(format!("the first is at {}", earlier.span.place())));
            }
            match item {
                Item::Param(..) => params.push(name.text.as_str()),
                Item::Rules { .. } => rule_tables.push(name.text.as_str()),
                Item::Table(file, columns) => {
                    let replacement = overrides.tables.iter().rev().find(|(table, _)| *table == name.text);
                    let source = match replacement {
                        Some((_, source)) => Arc::clone(source),
                        None => data::read_beside(file)?,
                    };
                    let headings: Vec<&str> = columns.iter().map(|column| column.name.text.as_str()).collect();
                    let rows = table::read(&source, &headings)?;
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
        self.overridden = overrides.settings.iter().map(|setting| setting.name.text.as_str()).collect();
        let mut settings = Vec::new();
        for declaration in &program.declarations {
            match &declaration.kind {
                DeclarationKind::Set(name, value) => settings.push((name, value)),
                DeclarationKind::Amend(name, items) => {
                    find_named("rule table", &name.text, rule_tables.iter()).map_err(|e| e.or_at(&name.span))?;
                    self.amendments.entry(&name.text).or_default().extend(items);
                }
                _ => {}
            }
        }
        for (name, value) in settings.into_iter().chain(overrides.settings.iter().map(|s| (&s.name, &s.value))) {
            find_named("parameter", &name.text, params.iter()).map_err(|error| error.or_at(&name.span))?;
            self.settings.insert(&name.text, value);
        }
        Ok(())
    }

    fn is_global(&self, name: &str) -> bool {
        self.model.names.globals.contains_key(name) || self.unchecked.contains_key(name)
    }

    /// What a declared name stands for, checking its declaration if this is the first use.
    fn global(&mut self, name: &Name) -> Result<Global> {
        if let Some(global) = self.model.names.globals.get(&name.text) {
            return Ok(global.clone());
        }
        let Some(&(declared, doc, item)) = self.unchecked.get(name.text.as_str()) else {
            return Err(self.unknown_name(name));
        };
        if let Some(start) = self.being_checked.iter().position(|open| *open == name.text) {
            let cycle = format!("{} -> {}", self.being_checked[start..].join(" -> "), name.text);
            return Err(Error::at(&name.span, format!("`{}` depends on itself: {cycle}", name.text)));
        }
        limits::DEFINITION_CHAIN.admit(self.being_checked.len() as u64, &name.span)?;
        self.being_checked.push(&declared.text);
        let outer_scope = std::mem::take(&mut self.scope);
        let global = self.item(declared, doc, item)?;
        self.scope = outer_scope;
        self.being_checked.pop();
        self.model.names.globals.insert(name.text.clone(), global.clone());
        Ok(global)
    }

    fn unknown_name(&self, name: &Name) -> Error {
        let names = &self.model.names;
        let declared = names.globals.keys().chain(names.enum_values.keys()).chain(self.scope.iter().map(|(n, _)| n));
        let built_in = ["true", "false", "none", "bool", "min", "max", "count", "first", "last", "all", "ord"];
        let known = declared.map(String::as_str).chain(self.unchecked.keys().copied()).chain(built_in);
        let hint = crate::input::suggestion(&name.text, known).filter(|hint| hint.starts_with("did"));
        Error::at(&name.span, format!("unknown name `{}`", name.text)).hint(hint)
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
    let mut seen = std::collections::HashSet::new();
    names.into_iter().find(|name| !seen.insert(&name.text)).map_or(Ok(()), |name| Err(declared_twice(name)))
}
