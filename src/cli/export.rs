//! `railcheck export`

use std::path::PathBuf;

use clap::ValueEnum;

use super::model_options::ModelOptions;
use super::output;
use crate::export::{self, Selection, Target};
use crate::input::{Error, Result};
use crate::job::{Exit, files};
use crate::model::Model;
use crate::model::ir::{PropertyId, ReductionId};
use crate::report::dot;
use crate::verdict::reductions;
use crate::verdict::trust::Shipped;

const UNTRUSTED: &str = "untrusted reductions may hide a violation; export with `--no-reduce all` to leave them out";

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum To {
    /// For SPIN
    Promela,
    /// For Rumur
    Murphi,
    /// For Graphviz: the rule tables as state machines, or with --graph the state graph
    Dot,
}

#[derive(clap::Args)]
#[command(after_help = "Examples:
  railcheck export hl3 --to promela --no-reduce all --output hl3.pml
  railcheck export two-phase-commit -D N=5 --to murphi
  railcheck export hl3-1c --to dot | dot -Tsvg > rules.svg")]
pub struct Args {
    #[command(flatten)]
    model: ModelOptions,
    /// Files with further properties
    #[arg(value_name = "PROPERTY_FILE")]
    property_files: Vec<PathBuf>,
    /// The language to write
    #[arg(long, value_enum, value_name = "FORMAT")]
    to: To,
    /// Write to this file [default: standard output]
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Export only this property; may be repeated
    #[arg(long = "property", value_name = "NAME", value_delimiter = ',')]
    properties: Vec<String>,
    /// Leave out the properties that the target cannot judge, instead of refusing them
    #[arg(long)]
    skip_unsupported: bool,
    /// Leave out one of the model's reductions, or `all`
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    no_reduce: Vec<String>,
    /// Murphi: count violations and go on, so that every state is reached
    #[arg(long)]
    keep_going: bool,
    /// Promela: repeat long bodies for each instance of their action; slower to compile, and needed for -DBFS_PAR
    #[arg(long)]
    per_instance: bool,
    /// DOT: draw the graph of all reachable states
    #[arg(long)]
    graph: bool,
    /// DOT: refuse a graph of more states than this
    #[arg(long, value_name = "N", default_value = "1000", requires = "graph", value_parser = clap::value_parser!(u32).range(1..=100_000))]
    max_states: u32,
}

pub fn run(args: &Args) -> Result<Exit> {
    args.output.iter().try_for_each(|file| files::check_file(file))?;
    if args.graph && args.to != To::Dot {
        return Err(Error::new("`--graph` needs `--to dot`"));
    }
    if args.keep_going && args.to != To::Murphi {
        return Err(Error::new("`--keep-going` needs `--to murphi`").hint("SPIN goes on with `./pan -c0`".to_owned()));
    }
    if args.per_instance && args.to != To::Promela {
        return Err(Error::new("`--per-instance` needs `--to promela`"));
    }
    let model = args.model.load(&args.property_files)?;
    let properties = args.properties(&model)?;
    let text = match args.to {
        To::Promela => export::promela(&model, &args.selection(&model, properties, Target::Promela)?)?,
        To::Murphi => export::murphi(&model, &args.selection(&model, properties, Target::Murphi)?)?,
        To::Dot if args.graph => dot::state_graph(&model, &properties, args.max_states as usize)?,
        To::Dot => dot::rule_machines(&model)?,
    };
    output::deliver(args.output.as_deref(), &text).map(|()| Exit::Success)
}

/// Whether the reductions were shipped with this very model, for these properties.
fn is_trusted(model: &Model, reductions: &[ReductionId], properties: &[PropertyId]) -> bool {
    let declared: Vec<PropertyId> = properties.iter().copied().filter(|id| !model[*id].built_in).collect();
    reductions.is_empty()
        || Shipped::find(model, &declared).is_some_and(|shipped| {
            shipped.covers(reductions, None) && declared.iter().all(|id| shipped.covers(reductions, Some(*id)))
        })
}

impl Args {
    fn properties(&self, model: &Model) -> Result<Vec<PropertyId>> {
        let named = self.properties.iter().map(|name| model.property_named(name)).collect::<Result<Vec<_>>>()?;
        Ok(model.property_ids().filter(|id| named.is_empty() || named.contains(id)).collect())
    }

    fn selection(&self, model: &Model, mut properties: Vec<PropertyId>, target: Target) -> Result<Selection> {
        if self.skip_unsupported {
            for id in properties.extract_if(.., |id| !target.supports(&model[*id].kind)) {
                output::note(&format!("left out: {} `{}`", model[id].kind.keyword(), model[id].name));
            }
        }
        target.admit(model, &properties)?;
        let (reductions, reasons) = reductions::usable(model, &properties, &self.no_reduce)?;
        reasons.iter().for_each(|reason| output::note(&crate::report::wording::note(model, reason)));
        let caveat = (!is_trusted(model, &reductions, &properties)).then_some(UNTRUSTED);
        caveat.iter().for_each(|caveat| output::note(caveat));
        Ok(Selection { properties, reductions, caveat, keep_going: self.keep_going, per_instance: self.per_instance })
    }
}
