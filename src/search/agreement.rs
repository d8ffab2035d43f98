//! The ranks of a cluster must all have been given the same job. Otherwise their states would mean different things.

use super::Resources;
use super::checkpoint::table_digest;
use crate::input::{Error, Result};
use crate::model::Model;
use crate::store::digest;

/// Something that all ranks must agree on.
#[derive(PartialEq, bincode::Encode, bincode::Decode)]
struct Term {
    subject: String,
    value: String,
    /// Whether the value means anything to a reader.
    is_legible: bool,
}

impl Resources<'_> {
    /// Fails on every rank, and names the first that differs from rank 0, unless all have the same model, the same
    /// bounds and store, and the same further `options`. Threads, memory, time limits and the places of files may
    /// differ.
    pub fn agree_on(&self, model: &Model, options: &[(&str, String)]) -> Result<()> {
        if self.cluster.size() == 1 {
            return Ok(());
        }
        let ranks = self.cluster.gather(self.terms(model, options));
        let Some(rank) = ranks.iter().position(|terms| *terms != ranks[0]) else { return Ok(()) };
        let difference = match ranks[rank].iter().zip(&ranks[0]).find(|(own, first)| own != first) {
            Some((own, first)) if own.is_legible && own.subject == first.subject => {
                format!("{}: it has {}, and rank 0 has {}", own.subject, own.value, first.value)
            }
            Some((own, _)) => own.subject.clone(),
            None => "the model".to_owned(),
        };
        Err(Error::new(format!("rank {rank} differs from rank 0 in {difference}"))
            .hint("start every rank with the same files and options".to_owned()))
    }

    fn terms(&self, model: &Model, options: &[(&str, String)]) -> Vec<Term> {
        let legible = |subject: &str, value: String| Term { subject: subject.to_owned(), value, is_legible: true };
        let hashed = |subject: &str, hash: u64| Term { is_legible: false, ..legible(subject, hash.to_string()) };
        let given = |is_given: bool| if is_given { "it" } else { "none" }.to_owned();
        let mut terms = Vec::new();
        for table in &model.data {
            terms.push(hashed(&format!("the table `{}`", table.name), table_digest(model, table)));
        }
        for param in &model.params {
            terms.push(legible(&format!("the parameter `{}`", param.name), param.ty.show(param.value)));
        }
        terms.extend([
            hashed("the model's files", model.form().short()),
            hashed("the initial states", digest(model.initial_states.iter().flatten().map(|word| word.to_le_bytes()))),
            legible("the store", format!("`{}`", self.store)),
            legible("`--max-depth`", self.max_depth.map_or("none".to_owned(), |depth| depth.to_string())),
            legible("`--audit`", given(self.audit_all)),
            legible("`--checkpoint`", given(self.checkpoints.save_to.is_some())),
            legible("`--resume`", given(self.checkpoints.resume_from.is_some())),
        ]);
        terms.extend(options.iter().map(|(subject, value)| legible(subject, value.clone())));
        terms
    }
}
