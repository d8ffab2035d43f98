//! A complete proof as DIMACS files, for any SAT solver to confirm.

use std::collections::BTreeSet;
use std::fmt::Write;
use std::path::Path;

use serde_json::json;

use super::budget::Budget;
use super::clauses::{ClauseSink, Clauses};
use super::encode::Setting;
use super::induction::{LONGEST_LOOP, hypotheses};
use super::obligation::Formula;
use super::{Induction, Outcome, Proof};
use crate::input::{Error, Result};
use crate::interpret::Finding;
use crate::search::Resources;

const VERSION: u32 = 1;
const INDEX: &str = "index.json";
const MEANING: &str = "The properties are proved if every file is unsatisfiable.";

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

/// Removes the index of an earlier proof, which must not vouch for this model or for files that are being replaced.
pub fn withdraw_certificate(folder: &Path) {
    let is_ours = std::fs::read_to_string(folder.join(INDEX)).is_ok_and(|text| text.contains(MEANING));
    if is_ours {
        _ = std::fs::remove_file(folder.join(INDEX));
    }
}

impl Induction<'_> {
    /// Writes a file for each obligation of a complete proof, and last an index. `proved` names the properties.
    pub fn certify(&self, proof: &Proof, proved: &[&str], folder: &Path, resources: &Resources) -> Result<()> {
        let Outcome::Complete(excluded) = &proof.outcome else { return Ok(()) };
        let (model, budget) = (self.model, Budget::new(&resources.clock, resources.memory));
        let failed = |cause: &dyn std::fmt::Display| {
            Error::new(format!("cannot write the certificate into `{}`: {cause}", folder.display()))
        };
        let mut kept = hypotheses(model);
        kept.retain(|hypothesis| excluded.contains(&hypothesis.finding));
        let watch = &self.watch_with(excluded);
        let setting = Setting { model, watch, hypotheses: &kept, budget: &budget, longest_loop: LONGEST_LOOP };
        std::fs::create_dir_all(folder).map_err(|cause| failed(&cause))?;
        if folder.join(INDEX).exists() {
            return Err(failed(&format!("its {INDEX} is not that of a certificate")));
        }
        let mut entries = Vec::new();
        for (number, (obligation, bounds)) in proof.obligations.iter().enumerate() {
            let formula = obligation.encode(setting, bounds).map_err(|limit| failed(&limit))?;
            let file = format!("obligation-{number:04}.cnf");
            std::fs::write(folder.join(&file), dimacs(&formula, excluded)).map_err(|cause| failed(&cause))?;
            entries.push(json!({"file": file, "about": obligation.name(model), "most_sweeps": bounds.most()}));
        }
        let name = |finding: Finding| match finding {
            Finding::BrokenLemma(number) => Some(&model.lemmas[number].name),
            Finding::Violated(id) => Some(&model[id].name),
            _ => None,
        };
        let index = json!({
            "version": VERSION,
            "meaning": MEANING,
            "model": model.sources[0].origin.to_string(),
            "properties": proved,
            "hypotheses": Vec::from_iter(kept.iter().filter_map(|hypothesis| name(hypothesis.finding))),
            "obligations": entries,
        });
        std::fs::write(folder.join(INDEX), format!("{index:#}\n")).map_err(|cause| failed(&cause))
    }
}
