//! The terms that a model's rules and properties can use, for `railcheck models`.

use std::sync::Arc;

use serde_json::{Value, json};

use super::terminal::{Page, Tone};
use crate::input::{Result, Source};
use crate::model::Model;
use crate::syntax::ast::{Declaration, DeclarationKind, Item, Name, Parameter};
use crate::syntax::{self, quote_name};

pub struct Term {
    keyword: &'static str,
    name: Name,
    /// The declaration as written, without its value or body.
    signature: String,
    doc: String,
}

fn typed<'p>(parameters: impl IntoIterator<Item = &'p Parameter>) -> String {
    let each = |parameter: &Parameter| format!("{}: {}", quote_name(&parameter.name.text), parameter.ty.span.quoted());
    parameters.into_iter().map(each).collect::<Vec<_>>().join(", ")
}

impl Term {
    /// `None` for what no rule can use, and for parameters, which are listed apart.
    fn of(model: &Model, declaration: &Declaration) -> Option<Self> {
        let DeclarationKind::Named(name, item) = &declaration.kind else { return None };
        let settles = || model.procedures.iter().any(|known| known.name == name.text && known.usage.settles);
        let (keyword, rest) = match item {
            Item::Def(parameters, result, _) => ("def", format!("({}): {}", typed(parameters), result.span.quoted())),
            Item::Proc(parameters, _) if !settles() => ("proc", format!("({})", typed(parameters))),
            Item::Var { transient, ty, .. } => {
                (if *transient { "transient" } else { "var" }, format!(": {}", ty.span.quoted()))
            }
            Item::Const(..) | Item::Column { .. } => ("const", format!(": {}", model.type_of(&name.text)?)),
            Item::Alias(ty) => ("type", format!(" = {}", ty.span.quoted())),
            Item::Enum(values) => {
                let values: Vec<String> = values.iter().map(|value| quote_name(&value.text)).collect();
                ("enum", format!(" {{ {} }}", values.join(", ")))
            }
            Item::EnumFrom(table) => ("enum", format!(" from {}", quote_name(&table.text))),
            Item::Record(fields) => ("record", format!(" {{ {} }}", typed(fields.iter().map(|(field, _)| field)))),
            Item::Param(..) | Item::Proc(..) | Item::Table(..) | Item::Rules { .. } => return None,
        };
        let signature = format!("{keyword} {}{rest}", quote_name(&name.text));
        Some(Self { keyword, name: name.clone(), signature, doc: declaration.doc.clone() })
    }

    pub fn json(&self) -> Value {
        json!({
            "name": self.name.text,
            "kind": self.keyword,
            "signature": self.signature,
            "doc": self.doc,
            "file": self.name.span.source.origin.to_string(),
            "line": self.name.span.line(),
        })
    }
}

/// In the order of their declarations.
pub fn terms(model: &Model) -> Result<Vec<Term>> {
    let program = syntax::load(&model.sources[..1], &crate::input::Shelf::default().of(model.edition.release))?;
    Ok(program.declarations.iter().filter_map(|declaration| Term::of(model, declaration)).collect())
}

/// The comment on a file's first line.
pub fn description(source: &Source) -> &str {
    source.text.lines().next().and_then(|line| line.strip_prefix("// ")).unwrap_or("")
}

/// File by file, since a file's first comment says whose knowledge its terms are.
pub fn list(page: &mut Page, terms: &[Term]) {
    for file in terms.chunk_by(|a, b| Arc::ptr_eq(&a.name.span.source, &b.name.span.source)) {
        let source = &file[0].name.span.source;
        page.line("");
        page.toned(Tone::Strong, format!("  terms of {}  {}", source.origin, description(source)));
        for term in file {
            page.hanging(Tone::Plain, &format!("    {}", term.signature), 6);
            if !term.doc.is_empty() {
                page.hanging(Tone::Plain, &format!("        {}", term.doc), 8);
            }
        }
    }
}
