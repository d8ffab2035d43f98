//! A complete proof as DIMACS files, for any SAT solver to confirm.

use std::collections::BTreeSet;
use std::fmt::Write;
use std::path::Path;

use super::budget::Budget;
use super::clauses::{ClauseSink, Clauses};
use super::encode::Setting;
use super::induction::{LONGEST_LOOP, hypotheses};
use super::obligation::Formula;
use super::{Induction, Outcome, Proof};
use crate::input::{Error, Result};
use crate::interpret::Finding;
use crate::search::Resources;

/// What the files of a certificate are. Its index is a report, and is written once all verdicts are known.
#[derive(Clone, Debug)]
pub struct Certificate {
    /// The names of the lemmas and invariants that the obligations assume and prove.
    pub hypotheses: Vec<String>,
    pub obligations: Vec<ObligationFile>,
}

#[derive(Clone, Debug, serde::Serialize)]
pub struct ObligationFile {
    file: String,
    about: String,
    most_sweeps: usize,
}

/// Whether a certificate could have a file of this name.
pub fn is_obligation_file(name: &str) -> bool {
    let number = name.strip_prefix("obligation-").and_then(|rest| rest.strip_suffix(".cnf"));
    number.is_some_and(|number| number.parse::<usize>().is_ok())
}

#[derive(Default)]
struct Dimacs {
    text: String,
    clauses: usize,
}

impl ClauseSink for Dimacs {
    fn add(&mut self, clause: &[i32]) {
        clause.iter().for_each(|literal| _ = write!(self.text, "{literal} "));
        self.text.push_str("0\n");
        self.clauses += 1;
    }
}

/// Clauses that have a solution exactly if some goal can happen.
fn dimacs(formula: &Formula, excluded: &BTreeSet<Finding>) -> String {
    let mut clauses = Clauses::new(&formula.circuit, Dimacs::default());
    formula.record.assumed.iter().for_each(|lit| clauses.assert(*lit));
    let goals = formula.goals(|finding| excluded.contains(&finding));
    let some_goal_happens: Vec<i32> = goals.iter().map(|goal| clauses.literal(goal.happens)).collect();
    clauses.sink.add(&some_goal_happens);
    format!("p cnf {} {}\n{}", clauses.variable_count(), clauses.sink.clauses, clauses.sink.text)
}

impl Induction<'_> {
    /// Writes a file for each obligation of a complete proof.
    pub fn certify(&self, proof: &Proof, folder: &Path, resources: &Resources) -> Result<Option<Certificate>> {
        let Outcome::Complete(excluded) = &proof.outcome else { return Ok(None) };
        let (model, budget) = (self.model, Budget::new(&resources.clock, resources.memory));
        let failed = |cause: &dyn std::fmt::Display| {
            Error::new(format!("cannot write the certificate into `{}`: {cause}", folder.display()))
        };
        let mut kept = hypotheses(model);
        kept.retain(|hypothesis| excluded.contains(&hypothesis.finding));
        let watch = &self.watch_with(excluded);
        let setting = Setting { model, watch, hypotheses: &kept, budget: &budget, longest_loop: LONGEST_LOOP };
        std::fs::create_dir_all(folder).map_err(|cause| failed(&cause))?;
        let mut obligations = Vec::new();
        for (number, (obligation, bounds)) in proof.obligations.iter().enumerate() {
            let formula = obligation.encode(setting, bounds).map_err(|limit| failed(&limit))?;
            let file = format!("obligation-{number:04}.cnf");
            std::fs::write(folder.join(&file), dimacs(&formula, excluded)).map_err(|cause| failed(&cause))?;
            obligations.push(ObligationFile { file, about: obligation.name(model), most_sweeps: bounds.most() });
        }
        let name = |finding: Finding| match finding {
            Finding::BrokenLemma(number) => Some(&model.lemmas[number].name),
            Finding::Violated(id) => Some(&model[id].name),
            _ => None,
        };
        let hypotheses = kept.iter().filter_map(|hypothesis| name(hypothesis.finding)).cloned().collect();
        Ok(Some(Certificate { hypotheses, obligations }))
    }
}
