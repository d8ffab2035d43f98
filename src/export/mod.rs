//! The model as Promela and Murphi, with the same states and the same safety verdicts.
//!
//! The model is first lowered to a small language of integers ([`code`]), which each target then spells.

mod code;
mod expression;
mod facts;
mod liveness;
mod lower;
mod murphi;
mod names;
mod promela;
mod sets;
mod settle;
mod spell;
mod statement;
mod steps;
mod term;

use std::collections::BTreeSet;

use self::names::quotable;
use self::steps::Instances;
use crate::input::{Error, Result};
use crate::interpret::{Interpreter, Watch};
use crate::model::ir::{PropertyId, ReductionId};
use crate::model::{Model, PropertyKind, State};

/// Bounds on the size of an expression that is written in one piece. A larger one becomes a loop, which takes more
/// statements, so the next bound is tried while some step has too many statements for SPIN.
const EXPRESSION_SIZES: [u64; 5] = [300, 1_000, 4_000, 16_000, 64_000];

/// The most initial states of an export, which has code for each of them.
const MOST_STARTS: usize = 4_096;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Target {
    Promela,
    Murphi,
}

/// What is exported besides the model's behaviour. Faults and endless `settle`s are always reported.
#[derive(Debug, Default)]
pub struct Selection {
    pub properties: Vec<PropertyId>,
    pub reductions: Vec<ReductionId>,
    /// A warning for the head of the file.
    pub caveat: Option<&'static str>,
    /// Murphi only: count violations instead of stopping, since Rumur never expands a violating state.
    pub keep_going: bool,
    /// Promela only: no two instances of an action share a `d_step`.
    pub per_instance: bool,
}

impl Target {
    pub fn supports(self, kind: &PropertyKind) -> bool {
        match kind {
            PropertyKind::Confluent(_) | PropertyKind::Commutes { .. } | PropertyKind::Recoverable(_) => false,
            _ if kind.fairness().iter().any(|fair| fair.as_one) => false,
            PropertyKind::LeadsTo { .. } | PropertyKind::Ltl { .. } => self == Self::Promela,
            _ => true,
        }
    }

    /// Refuses, by name, the properties that the target cannot judge.
    pub fn admit(self, model: &Model, properties: &[PropertyId]) -> Result<()> {
        let refused = properties.iter().map(|id| &model[*id]).filter(|property| !self.supports(&property.kind));
        let refused: Vec<String> = refused.map(|p| format!("`{} {}`", p.kind.keyword(), p.name)).collect();
        if refused.is_empty() {
            return Ok(());
        }
        Err(Error::new(format!("cannot export {} to {self:?}", refused.join(", ")))
            .hint("choose properties with `--property`, or leave these out with `--skip-unsupported`".to_owned()))
    }
}

pub fn promela(model: &Model, selection: &Selection) -> Result<String> {
    Target::Promela.admit(model, &selection.properties)?;
    let starts = starts(model, selection)?;
    let mut too_long = "";
    for largest in EXPRESSION_SIZES {
        let program = steps::program(model, selection, &starts, Instances::Listed, largest)?;
        match program.steps.iter().find(|step| promela::statements(&program, step) > promela::MOST_STATEMENTS) {
            Some(step) => too_long = &model[step.action].name,
            None => return promela::write(model, selection, &program),
        }
    }
    Err(Error::new(format!("cannot export action `{too_long}` to Promela: it is too long for one `d_step`"))
        .hint("try `--to murphi`".to_owned()))
}

pub fn murphi(model: &Model, selection: &Selection) -> Result<String> {
    Target::Murphi.admit(model, &selection.properties)?;
    let starts = starts(model, selection)?;
    let program = steps::program(model, selection, &starts, Instances::Quantified, EXPRESSION_SIZES[0])?;
    Ok(murphi::write(model, selection, &program))
}

/// The initial states as the reductions rewrite them.
fn starts(model: &Model, selection: &Selection) -> Result<Vec<State>> {
    if model.initial_states.len() > MOST_STARTS {
        return Err(Error::new(format!("cannot export more than {MOST_STARTS} initial states")));
    }
    let nothing = Watch::default();
    let mut interpreter = Interpreter::new(model, &nothing);
    let reduced =
        model.initial_states.iter().map(|words| interpreter.reduced(&model.unpack(words), &selection.reductions));
    let starts: Option<BTreeSet<State>> = reduced.collect();
    let faults = || Error::new("a reduction faults on an initial state").hint("try `--no-reduce all`".to_owned());
    Ok(starts.ok_or_else(faults)?.into_iter().collect())
}

/// The lines that say what a file was made from, and what it leaves out.
fn heading(model: &Model, selection: &Selection) -> Vec<String> {
    let source = model.sources.first().map(|source| source.origin.to_string()).unwrap_or_default();
    let mut lines = vec![format!("{source}, exported by railcheck {}.", env!("CARGO_PKG_VERSION"))];
    lines.extend(model.params.iter().map(|param| format!("param {} = {}", param.name, param.ty.show(param.value))));
    lines.extend(model.assumptions.iter().map(|text| format!("assumption: {text}")));
    let reductions = selection.reductions.iter().map(|id| &model[*id]).filter(|reduction| !reduction.body.is_empty());
    lines.extend(reductions.map(|reduction| match reduction.widens {
        true => format!("abstraction, under which a violation may be spurious: {}", reduction.name),
        false => format!("reduction: {}", reduction.name),
    }));
    lines.extend(selection.caveat.iter().map(|caveat| format!("WARNING: {caveat}")));
    let left_out = model.property_ids().filter(|id| !model[*id].built_in && !selection.properties.contains(id));
    lines.extend(left_out.map(|id| format!("NOT exported: {} {}", model[id].kind.keyword(), model[id].name)));
    lines.iter().map(|line| quotable(line)).collect()
}
