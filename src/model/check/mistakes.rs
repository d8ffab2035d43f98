//! Hints for unknown names, and warnings about what is allowed but probably not meant.

use super::{Checker, Global};
use crate::input::{Error, Span, suggestion};
use crate::model::ir::Expr;
use crate::model::{Kind, Leaf, Value};
use crate::syntax::ast::{self, ExprKind as Syntax, Item, Name, Operator};

pub const BUILT_IN: [&str; 16] = [
    "min", "max", "count", "first", "last", "all", "ord", "enabled", "len", "head", "empty", "full", "push", "pop",
    "remove", "is_set",
];

const MOST_WARNINGS: usize = 20;
const MOST_NEAR_NAMES: usize = 5;

/// What can stand where an unknown name does.
#[derive(Clone, Copy, PartialEq)]
pub enum Wanted {
    Function,
    Procedure,
    Anything,
}

/// What to write for a word of another language.
pub fn foreign_name(name: &str) -> Option<String> {
    let hint = match name {
        "any" | "random" | "choose" | "select" | "nondet" => {
            "`any` only gives a `var` its initial values. An action chooses by a parameter: `action pick(k: T) { x = k }`"
        }
        "int" | "Int" | "nat" | "Nat" | "byte" | "short" | "integer" | "unsigned" | "u8" | "u32" | "i32" => {
            "a number's type is a range, such as `0..255`"
        }
        "bit" | "boolean" | "Boolean" | "BOOLEAN" => "write `bool`",
        "null" | "nil" | "NULL" => "write `none`",
        "skip" | "pass" => "an empty block, `{}`, does nothing",
        "break" | "continue" | "return" => "a block always runs to its end; put what should be skipped under an `if`",
        "queue" | "chan" | "Seq" => "a queue's type gives its capacity and its items: `queue[2] T`",
        "length" | "size" | "Cardinality" => "write `count(S)` for a set and `len(q)` for a queue",
        "append" | "Append" | "enqueue" => "the statement `push(q, item)` adds an item",
        "tail" | "Tail" | "dequeue" => "`head(q)` is the oldest item, and the statement `pop(q)` removes it",
        "nempty" | "nfull" => "write `not empty(q)` or `not full(q)`",
        "push" | "pop" | "remove" => "this is a statement and has no value; `head(q)` is the oldest item",
        "sum" => "write `sum x: T | value`",
        "abs" => "write `max(x, -x)`",
        "assert" => "an assertion has a name: `assert name: condition`",
        "timeout" => "`not enabled(a)` says that the action `a` is blocked",
        _ => return None,
    };
    Some(hint.to_owned())
}

/// The names that have most words in common with `wrong`, where `_` separates words.
fn near_names<'n>(wrong: &str, known: &[&'n str]) -> Vec<&'n str> {
    let words = |name: &str| name.to_lowercase().split('_').take(20).map(str::to_owned).collect::<Vec<_>>();
    let wanted = words(wrong);
    let mut ranked: Vec<_> = known
        .iter()
        .filter_map(|name| {
            let own = words(name);
            let shared = wanted.iter().filter(|word| word.len() > 2 && own.contains(word)).count();
            (shared > 0).then(|| (std::cmp::Reverse(shared), own[0] != wanted[0], own.len(), *name))
        })
        .collect();
    ranked.sort_unstable();
    ranked.dedup();
    ranked.into_iter().take(MOST_NEAR_NAMES).map(|(.., name)| name).collect()
}

impl Checker<'_> {
    pub(super) fn unknown_name(&self, name: &Name, wanted: Wanted) -> Error {
        let names = &self.model.names;
        let kind_of = |item: &str| match (self.unchecked.get(item), names.globals.get(item)) {
            (Some((.., Item::Def(..))), _) | (_, Some(Global::Def { .. })) => Wanted::Function,
            (Some((.., Item::Proc(..))), _) | (_, Some(Global::Proc { .. })) => Wanted::Procedure,
            _ => Wanted::Anything,
        };
        let items = names.declared.keys().map(String::as_str);
        let mut known: Vec<&str> = items.filter(|item| wanted == Wanted::Anything || kind_of(item) == wanted).collect();
        if wanted == Wanted::Anything {
            known.extend(names.enum_values.keys().chain(self.scope.iter().map(|(local, _)| local)).map(String::as_str));
            known.extend(["true", "false", "none", "bool"]);
        }
        let misspelt = || {
            let hint = suggestion(&name.text, known.iter().chain(&BUILT_IN));
            hint.filter(|hint| hint.starts_with("did") && !hint.contains(&format!("`{}`", name.text)))
        };
        let near = || {
            let near = near_names(&name.text, &known);
            (!near.is_empty()).then(|| format!("the nearest names are `{}`", near.join("`, `")))
        };
        let as_action = self.actions.contains_key(name.text.as_str()).then(|| match wanted {
            Wanted::Procedure => "it is an action; move what two actions share into a `proc`".to_owned(),
            _ => format!("it is an action; `enabled({})` says whether it can happen", name.text),
        });
        let hint = as_action.or_else(|| foreign_name(&name.text)).or_else(misspelt).or_else(near);
        Error::at(&name.span, format!("unknown name `{}`", name.text)).hint(hint)
    }

    /// Brings a name into scope.
    pub(super) fn bind(&mut self, name: &Name, access: super::Access) {
        let hidden = match self.unchecked.get(name.text.as_str()) {
            Some((declared, _, Item::Var { .. })) => Some(("variable", *declared)),
            Some((declared, _, Item::Param(..) | Item::Const(..))) => Some(("value", *declared)),
            _ => (self.model.names.enum_values.get(&name.text).into_iter().flatten())
                .find_map(|value| Some(("value", value.declared.as_ref()?))),
        };
        if let Some((kind, declared)) = hidden.filter(|_| !self.is_bundled(name)) {
            let remark = format!("this `{}` hides the {kind} of that name at {}", name.text, declared.span.place());
            self.warn(&name.span, &remark);
        }
        self.scope.push((name.text.clone(), access));
    }

    pub(super) fn warn(&mut self, span: &Span, remark: &str) {
        if self.model.warnings.len() < MOST_WARNINGS {
            let warning = format!("{}: {remark}", span.place());
            if !self.model.warnings.contains(&warning) {
                self.model.warnings.push(warning);
            }
        }
    }

    /// Warns of a comparison that the type of one side decides, because the constant on the other lies outside it.
    pub(super) fn warn_if_outside(&mut self, operator: Operator, written: [&ast::Expr; 2], checked: [&Expr; 2]) {
        for (subject, other) in [(0, 1), (1, 0)] {
            let (Leaf::Scalar(ty), None) = (&checked[subject].ty, checked[subject].constant()) else { continue };
            let Some(Value::Int(value)) = checked[other].constant() else { continue };
            let is_number = ty.kind == Kind::Int && checked[other].ty.domain().kind == Kind::Int;
            let has_declared_type = matches!(
                written[subject].kind,
                Syntax::Name(_) | Syntax::Field(..) | Syntax::Index(..) | Syntax::Call(..)
            );
            // `n < LIMIT` is a common guard, also where a parameter makes it always true.
            let is_suspect = match written[other].kind {
                Syntax::Int(_) => true,
                Syntax::Name(_) => {
                    matches!(operator, Operator::Eq | Operator::Ne) && !checked[other].ty.domain().optional
                }
                _ => false,
            };
            if !(is_number && has_declared_type && is_suspect) || (ty.lo..=ty.hi).contains(&value) {
                continue;
            }
            let span = &written[subject].span;
            if !self.is_shipped(&span.source) {
                let remark = format!(
                    "`{}` has the type {ty}, and is compared with {value}, which lies outside it",
                    span.quoted()
                );
                self.warn(span, &remark);
            }
        }
    }
}
