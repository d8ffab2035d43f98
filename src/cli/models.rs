//! `railcheck models`

use std::path::PathBuf;

use serde_json::{Value, json};

use super::output;
use super::terminal::Terminal;
use crate::input::{Release, Result};
use crate::job::{Exit, ModelText, Subject};
use crate::model::Model;
use crate::report::glossary::{self, Term, description};
use crate::report::json::{SCHEMA, scalar};
use crate::report::terminal::{Page, Tone};
use crate::report::text::first_sentence;

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    Text,
    Json,
}

#[derive(clap::Args)]
#[command(after_help = "Examples:\n  railcheck models\n  railcheck models hl3 my.rail")]
pub struct Args {
    /// Describe these models, with the terms that their rules can use, and not all bundled ones
    #[arg(value_name = "MODEL")]
    models: Vec<PathBuf>,
    #[arg(long, value_enum, default_value = "text")]
    format: Format,
}

pub fn run(args: &Args) -> Result<Exit> {
    let names = if args.models.is_empty() {
        Vec::from_iter(Release::NEWEST.model_names().into_iter().map(str::to_owned))
    } else {
        args.models.iter().map(|path| path.display().to_string()).collect()
    };
    let load = |name: String| {
        let model = Subject::new(ModelText::Named(name.clone().into())).load(&Terminal::default())?;
        let terms = if args.models.is_empty() { Vec::new() } else { glossary::terms(&model)? };
        Ok((name, model, terms))
    };
    let models = names.into_iter().map(load).collect::<Result<Vec<_>>>()?;
    output::print(&match args.format {
        Format::Text => output::page(|page| {
            for (name, model, terms) in &models {
                describe(page, name, model);
                glossary::list(page, terms);
                page.line("");
            }
            if args.models.is_empty() {
                page.line("`railcheck models NAME` also lists the terms that a model's rules can use.");
            }
        }),
        Format::Json => {
            let entries = models.iter().map(|(name, model, terms)| {
                let mut entry = entry(name, model);
                if !args.models.is_empty() {
                    entry["terms"] = terms.iter().map(Term::json).collect();
                }
                entry
            });
            output::json(&json!({"schema": SCHEMA, "models": entries.collect::<Value>()}))
        }
    })?;
    Ok(Exit::Success)
}

fn declared_properties(model: &Model) -> Vec<&str> {
    model.properties.iter().filter(|property| !property.built_in).map(|property| property.name.as_str()).collect()
}

fn describe(page: &mut Page, name: &str, model: &Model) {
    page.toned(Tone::Strong, format!("{name}  {}", description(&model.sources[0])));
    let params = model.params.iter().filter(|param| !param.is_retired).map(|param| {
        vec![format!("-D {}={}", param.name, param.ty.show(param.value)), first_sentence(&param.doc).to_owned()]
    });
    let tables =
        model.data.iter().map(|table| vec![format!("--table {}=FILE", table.name), table.source.origin.to_string()]);
    page.table("  ", &params.chain(tables).map(|cells| (Tone::Plain, cells)).collect::<Vec<_>>());
    if let properties @ [_, ..] = &declared_properties(model)[..] {
        page.wrapped("  properties: ", "    ", properties);
    }
}

fn entry(name: &str, model: &Model) -> Value {
    let parameters = model.params.iter().map(|param| json!({"name": param.name, "type": param.ty.to_string(), "default": scalar(&param.ty, param.value), "doc": param.doc}));
    let tables: Vec<&str> = model.data.iter().map(|table| table.name.as_str()).collect();
    json!({"name": name, "description": description(&model.sources[0]), "parameters": parameters.collect::<Value>(), "tables": tables, "properties": declared_properties(model)})
}
