//! What is asked of a check, and what it answers.

use std::collections::BTreeMap;
use std::path::PathBuf;

use super::reasons::{Advice, Note, Remark, Warning};
use super::{Ground, ProofReport};
use crate::input::Result;
use crate::interpret::{EngineKind, Finding, Pair};
use crate::model::ir::{PropertyId, ReductionId};
use crate::model::{Model, find_typed};
use crate::prove::Certificate;
use crate::run::Trace;
use crate::search::Summary;
use crate::search::swarm::Swarm;
use crate::store::StoreKind;

/// What a check showed of a property.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verdict {
    /// Shown to be true.
    Holds,
    /// Not decided: no search was complete, and no proof succeeded.
    Unknown,
    /// Shown to be false.
    Violated,
}

impl std::fmt::Display for Verdict {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(match self {
            Self::Holds => "holds",
            Self::Unknown => "unknown",
            Self::Violated => "violated",
        })
    }
}

/// How to decide the properties.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// Search where that can finish, and prove where it cannot.
    #[default]
    Auto,
    /// Visit every reachable state.
    Search,
    /// Prove by induction, from the model's lemmas and invariants.
    Induction,
}

#[derive(Clone, Debug, Default)]
pub struct Request {
    pub method: Method,
    /// The names of the properties to judge; all if there are none.
    pub properties: Vec<String>,
    /// Judge no property, and learn all about the rule tables instead.
    pub survey: bool,
    /// Also note which rules fire.
    pub count_rules: bool,
    pub engine: EngineKind,
    pub no_reduce: Vec<String>,
    /// The user vouches for the model's reductions.
    pub trust_reductions: bool,
    pub swarm: Option<Swarm>,
    /// The folder for the obligations of a proof.
    pub certificate: Option<PathBuf>,
}

impl Request {
    pub(super) fn named_properties(&self, model: &Model) -> Result<Vec<PropertyId>> {
        let (known, mut named) = (model.properties.iter().map(|property| &property.name), Vec::new());
        for name in &self.properties {
            let is_member =
                |id: &PropertyId| model[*id].family.as_ref().is_some_and(|family| family.eq_ignore_ascii_case(name));
            let family = Vec::from_iter(model.property_ids().filter(is_member));
            match find_typed("property", name, known.clone()) {
                Ok(index) => named.push(PropertyId(index)),
                Err(error) if family.is_empty() => return Err(error),
                Err(_) => named.extend(family),
            }
        }
        Ok(named)
    }

    /// Refuses a model that lacks a name which the request uses, or has nothing to check.
    pub fn require_fit(&self, model: &Model) -> Result<()> {
        model.require_something_to_check()?;
        super::reductions::usable(model, &self.named_properties(model)?, &self.no_reduce).map(drop)
    }
}

#[derive(Clone, Debug)]
pub struct Judgement {
    pub property: PropertyId,
    pub verdict: Verdict,
    /// A counterexample, or the witness of a `reachable`.
    pub trace: Option<Trace>,
    /// `None` exactly if the verdict is unknown.
    pub ground: Option<Ground>,
    /// Why the verdict is unknown, or why it says less than it seems to.
    pub remark: Option<Remark>,
}

#[derive(Clone, Debug)]
pub struct Assessment {
    /// Of the main search, or else of the random runs around a proof.
    pub summary: Summary,
    /// A breadth-first search or a swarm was made, and `summary` is its own.
    pub searched: bool,
    /// The search visited every reachable state, and no verdict is in doubt because of its reductions.
    pub complete: bool,
    /// The states of the complete unreduced search that confirmed the main one.
    pub confirmed_by: Option<u64>,
    /// The induction, if a verdict rests on it or is unknown after it.
    pub proof: Option<ProofReport>,
    /// In a survey, or without properties: why there is no overlap, fault or endless `settle`.
    pub ground: Option<Ground>,
    /// What was written into the folder for a certificate.
    pub certificate: Option<Certificate>,
    pub warnings: Vec<Warning>,
    pub notes: Vec<Note>,
    pub advice: Vec<Advice>,
    /// Built-in properties are among them only when they are violated or in doubt.
    pub judgements: Vec<Judgement>,
    pub evidence: BTreeMap<Finding, Evidence>,
    /// Whether the evidence tells of every rule that fired.
    pub rules_counted: bool,
    pub reductions: Vec<ReductionId>,
    pub engine: EngineKind,
    pub store: StoreKind,
    pub threads: usize,
    pub ranks: usize,
    pub swarm_runs: Option<u64>,
    pub seconds: f64,
}

#[derive(Clone, Debug)]
pub enum Evidence {
    /// Found, and of a kind that needs no trace.
    Seen,
    Shown(Trace),
    /// Found in a reduced model only; it may or may not be real.
    Unconfirmed,
}

impl Evidence {
    pub fn trace(&self) -> Option<&Trace> {
        if let Self::Shown(trace) = self { Some(trace) } else { None }
    }
}

impl Assessment {
    pub fn overlaps(&self) -> impl Iterator<Item = (Pair, &Evidence)> {
        self.evidence.iter().filter_map(|(finding, evidence)| {
            if let Finding::Overlap(pair) = finding { Some((*pair, evidence)) } else { None }
        })
    }
}
