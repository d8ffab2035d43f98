//! The comparison of one state with the one that it is rewritten to.

use std::collections::{BTreeSet, HashMap};

use crate::interpret::{Finding, Interpreter, Plan, Watch, Worker, has_flag};
use crate::model::{Event, Model, Scalar, State, Value};
use crate::store::digest;

const LOOKAHEAD: usize = 2;
const MOST_REMEMBERED_SIGNATURES: usize = 1 << 15;

/// Why a state fails the audit.
pub enum Mismatch {
    /// Rewriting it faults.
    Fault,
    /// Only one of the two states has the finding with this flag.
    Finding { flag: usize, side: Side },
    /// This successor of one of the two states matches none of the other.
    Successor { state: Vec<u64>, side: Side },
    /// This event has a successor in the original, and breaks off in the rewritten state, where no other makes up for
    /// it.
    BrokenStep(Event),
}

#[derive(Clone, Copy, PartialEq)]
pub enum Side {
    Original,
    Rewritten,
}

/// The findings of a state that a reduction must keep, and the representatives of its successors.
struct Behaviour {
    flags: Vec<u64>,
    successors: BTreeSet<Vec<u64>>,
}

pub struct Auditor<'a> {
    model: &'a Model,
    plan: &'a Plan,
    /// The flags on which a state and its representative must agree.
    essential: Vec<u64>,
    /// The flags of a step without a successor.
    breaking: Vec<u64>,
    signatures: HashMap<(Vec<u64>, usize), u64>,
}

impl<'a> Auditor<'a> {
    pub fn new(model: &'a Model, plan: &'a Plan) -> Self {
        use Finding::*;
        let flags_where = |is_among: fn(&Finding) -> bool| {
            let mut flags = vec![0; plan.watch.flag_words()];
            let findings = plan.watch.findings().iter().filter(|finding| is_among(finding));
            findings.for_each(|finding| plan.watch.raise(*finding, &mut flags));
            flags
        };
        let essential =
            flags_where(|found| !matches!(found, Enabled(_) | Premise(_) | StepPremise(_) | BrokenLemma(_)));
        let breaking = flags_where(|found| matches!(found, Endless(_) | StepFault));
        Self { model, plan, essential, breaking, signatures: HashMap::new() }
    }

    /// Audits the rewriting of one state. A failure comes with the state that it was rewritten to.
    pub fn audit(&mut self, worker: &mut dyn Worker, state: &[u64]) -> Result<(), (Mismatch, Vec<u64>)> {
        let (mut exact, mut widened) = (state.to_vec(), state.to_vec());
        if !(worker.reduce(&mut exact, false) && worker.reduce(&mut widened, true)) {
            return Err((Mismatch::Fault, state.to_vec()));
        } else if exact == state && widened == state {
            return Ok(());
        }
        let own = self.behaviour(worker, state);
        if exact != state {
            self.audit_reduction(worker, &own, &exact).map_err(|mismatch| (mismatch, exact.clone()))?;
        }
        if widened != exact {
            self.audit_abstraction(worker, &own, &exact, &widened).map_err(|mismatch| (mismatch, widened))?;
        }
        Ok(())
    }

    fn audit_reduction(&mut self, worker: &mut dyn Worker, own: &Behaviour, exact: &[u64]) -> Result<(), Mismatch> {
        let rewritten = self.behaviour(worker, exact);
        for (side, one, other) in [(Side::Original, own, &rewritten), (Side::Rewritten, &rewritten, own)] {
            if let Some(flag) = self.first_lacking(&one.flags, &other.flags) {
                return Err(Mismatch::Finding { flag, side });
            }
            for state in one.successors.difference(&other.successors).filter(|state| *state != exact) {
                let mut partners = other.successors.iter().map(Vec::as_slice).chain([exact]);
                if !partners.any(|partner| self.are_tied(worker, state, partner)) {
                    return Err(Mismatch::Successor { state: state.clone(), side });
                }
            }
        }
        Ok(())
    }

    fn audit_abstraction(
        &mut self,
        worker: &mut dyn Worker,
        own: &Behaviour,
        exact: &[u64],
        widened: &[u64],
    ) -> Result<(), Mismatch> {
        let wide = self.behaviour(worker, widened).flags;
        if let Some(flag) = self.first_lacking(&own.flags, &wide) {
            return Err(Mismatch::Finding { flag, side: Side::Original });
        }
        let may_break_off = wide.iter().zip(&self.breaking).any(|(wide, breaking)| wide & breaking != 0);
        let broken = may_break_off.then(|| broken_step(self.model, self.plan, exact, widened)).flatten();
        broken.map_or(Ok(()), |event| Err(Mismatch::BrokenStep(event)))
    }

    fn first_lacking(&self, flags: &[u64], others: &[u64]) -> Option<usize> {
        (0..self.plan.watch.findings().len()).find(|flag| has_flag(flags, *flag) && !has_flag(others, *flag))
    }

    fn behaviour(&self, worker: &mut dyn Worker, state: &[u64]) -> Behaviour {
        let (expansion, words) = (worker.expand(state), self.model.layout.words);
        let flags = expansion.flags.iter().zip(&self.essential).map(|(flags, essential)| flags & essential).collect();
        let entries = expansion.successors.chunks_exact(self.plan.stride(self.model));
        let mut successors: Vec<u64> = entries.flat_map(|entry| &entry[..words]).copied().collect();
        worker.reduce(&mut successors, false);
        Behaviour { flags, successors: successors.chunks_exact(words).map(<[u64]>::to_vec).collect() }
    }

    /// Whether two representatives may be those of one class.
    fn are_tied(&mut self, worker: &mut dyn Worker, one: &[u64], other: &[u64]) -> bool {
        if self.signatures.len() > MOST_REMEMBERED_SIGNATURES {
            self.signatures.clear();
        }
        inventory(self.model, one) == inventory(self.model, other)
            && (0..=LOOKAHEAD).all(|steps| self.signature(worker, one, steps) == self.signature(worker, other, steps))
    }

    /// A hash of all that runs of so many steps from a state can find. A step may also stay where it is.
    fn signature(&mut self, worker: &mut dyn Worker, state: &[u64], steps: usize) -> u64 {
        let key = (state.to_vec(), steps);
        if let Some(known) = self.signatures.get(&key) {
            return *known;
        }
        let Behaviour { flags, successors } = self.behaviour(worker, state);
        let next = successors.iter().map(Vec::as_slice).chain([state]).filter(|_| steps > 0);
        let next: BTreeSet<u64> = next.map(|next| self.signature(worker, next, steps - 1)).collect();
        let signature = digest(flags.into_iter().chain(next).map(u64::to_le_bytes));
        self.signatures.insert(key, signature);
        signature
    }
}

/// What renumbering trains or the like leaves unchanged in a state: its values, without their places. Of a set only the
/// size counts, and of a value that can index an array only whether it is `none`.
fn inventory(model: &Model, words: &[u64]) -> Vec<(i64, i64, i64)> {
    let is_index = |domain: &Scalar| {
        let mut dimensions = model.variables().flat_map(|(_, field)| &field.dimensions);
        dimensions.any(|index| (&index.kind, index.lo, index.hi) == (&domain.kind, domain.lo, domain.hi))
    };
    let (state, mut items) = (model.unpack(words), Vec::new());
    for (_, field) in model.variables() {
        let (domain, values) = (field.leaf.domain(), &state.0[field.first_slot..][..field.initial.len()]);
        let is_index = is_index(domain);
        items.extend(values.iter().map(|value| match value {
            Value::Set(members) => (domain.lo, domain.hi, members.iter().count() as i64),
            Value::Int(value) => (domain.lo, domain.hi, if is_index { domain.lo.min(*value) } else { *value }),
        }));
    }
    items.sort_unstable();
    items
}

/// An event that has a successor in a state and breaks off in the one that stands for it, unless another event leads
/// from there to the same representative.
fn broken_step(model: &Model, plan: &Plan, state: &[u64], representative: &[u64]) -> Option<Event> {
    let (nothing, [state, representative]) =
        (Watch::default(), [state, representative].map(|words| model.unpack(words)));
    let mut interpreter = Interpreter::new(model, &nothing);
    let mut broken = interpreter.enabled_events(&state);
    broken.retain(|event| interpreter.step(*event, &representative).is_some_and(|step| !step.finished));
    let mut reduced_after = |event: Event, from: &State| {
        let after = interpreter.after(event, from)?;
        Some(interpreter.reduced(&after, &plan.reductions).unwrap_or(after))
    };
    broken.into_iter().find(|event| {
        reduced_after(*event, &state).is_some_and(|target| {
            target != representative
                && !model.events().any(|other| reduced_after(other, &representative).as_ref() == Some(&target))
        })
    })
}
