//! Random runs around a proof. They tell false lemmas from weak ones, and find counterexamples on lines that are too long
//! to search.
//!
//! A violation may lie a hundred steps deep, where random runs from the start miss it. But something goes wrong long
//! before, and a lemma marks the place. So the runs first look for states that break a lemma, and then go on from those.

use std::collections::BTreeMap;

use super::Evidence;
use super::inquiry::Inquiry;
use super::searcher::replayed;
use crate::input::Result;
use crate::interpret::{Engine, Finding, Plan, Watch};
use crate::search::shorten::{Find, shorten};
use crate::search::swarm::Swarm;

/// For each bit of a state, how many states the runs visit from the start, and how many from each state that breaks a
/// lemma. A longer line has more bits, and needs more.
const BRIEF: (u64, u64) = (200, 200);
const LONGER: (u64, u64) = (4000, 1000);
const BITS_COUNTED: std::ops::RangeInclusive<u64> = 10..=1000;
const RUNS_AT_ONCE: u64 = 16;
/// A run counts as at least so many states, so that a tiny model is not run through for ever.
const LEAST_STATES_PER_RUN: u64 = 300;
/// The runs go on from so many broken lemmas, the earliest first.
const MOST_LEADS: usize = 6;

pub struct Hunter<'p> {
    plan: &'p Plan,
    engine: Box<dyn Engine + 'p>,
    /// The shortest known way to each finding, from an initial state.
    finds: BTreeMap<Finding, Find>,
    next_seed: u64,
}

impl<'p> Hunter<'p> {
    pub fn plan(inquiry: &Inquiry) -> Plan {
        let provable = inquiry.questions.iter().filter(|question| question.is_provable);
        let properties = Vec::from_iter(provable.clone().filter_map(|question| question.property));
        let mut watch = Watch::of_properties(inquiry.model, &properties);
        watch.extend(provable.flat_map(|question| question.findings.clone()));
        watch.extend((0..inquiry.model.lemmas.len()).map(Finding::BrokenLemma));
        Plan { watch, reductions: Vec::new(), labelled: true }
    }

    pub fn new<'m: 'p>(inquiry: &mut Inquiry<'m>, plan: &'p Plan) -> Self {
        let (engine, fallback) = inquiry.resources.engine(inquiry.model, plan, inquiry.request.engine);
        inquiry.hunt.note_engine(inquiry.request.engine, fallback);
        Self { plan, engine, finds: BTreeMap::new(), next_seed: 1 }
    }

    pub fn look_briefly(&mut self, inquiry: &mut Inquiry) -> Result<()> {
        self.look(inquiry, BRIEF)
    }

    pub fn look_longer(&mut self, inquiry: &mut Inquiry) -> Result<()> {
        self.look(inquiry, LONGER)
    }

    fn look(&mut self, inquiry: &mut Inquiry, (from_the_start, from_each_lead): (u64, u64)) -> Result<()> {
        self.visit(inquiry, None, from_the_start)?;
        let broken = self.finds.iter().filter(|(finding, _)| matches!(finding, Finding::BrokenLemma(_)));
        let mut leads: Vec<(Finding, Find)> = broken.map(|(finding, find)| (*finding, find.clone())).collect();
        leads.sort_by_key(|(_, find)| (find.events.len(), find.events.clone()));
        leads.dedup_by(|a, b| a.1.events == b.1.events);
        leads.iter().take(MOST_LEADS).try_for_each(|lead| self.visit(inquiry, Some(lead), from_each_lead))
    }

    /// Makes runs from the initial states or from the end of a lead, for as long as a question is left for them.
    fn visit(&mut self, inquiry: &mut Inquiry, lead: Option<&(Finding, Find)>, states_per_bit: u64) -> Result<()> {
        let mut left =
            states_per_bit * (inquiry.model.layout.bits as u64).clamp(*BITS_COUNTED.start(), *BITS_COUNTED.end());
        while left > 0 && inquiry.has_work_for_a_proof() {
            left = left.saturating_sub(self.run(inquiry, lead)?.max(RUNS_AT_ONCE * LEAST_STATES_PER_RUN));
        }
        Ok(())
    }

    /// One swarm. Returns how many states it visited.
    fn run(&mut self, inquiry: &mut Inquiry, lead: Option<&(Finding, Find)>) -> Result<u64> {
        let (model, resources, plan) = (inquiry.model, inquiry.resources, self.plan);
        let mut open = inquiry.open_questions();
        open.retain(|question| question.is_provable);
        let lead_end = lead.and_then(|(finding, _)| inquiry.hunt.evidence.get(finding)?.trace());
        let starts = lead_end.map(|trace| vec![model.pack(&trace.last().state)]);
        let is_new =
            |finding: &Finding| !inquiry.hunt.evidence.contains_key(finding) && inquiry.trace_of(*finding).is_none();
        let wanted: Vec<Finding> = plan.watch.findings().iter().copied().filter(is_new).collect();
        let enough =
            |is_found: &dyn Fn(Finding) -> bool, _| open.iter().all(|open| open.findings.iter().copied().any(is_found));
        let swarm = Swarm { first_seed: self.next_seed, runs: Some(RUNS_AT_ONCE), shard: (0, 1) };
        self.next_seed += RUNS_AT_ONCE;
        let starts = starts.as_ref().unwrap_or(&model.initial_states);
        let (harvest, _) = swarm.run_from(starts, model, plan, &*self.engine, resources, &wanted, &enough);
        let summary = &mut inquiry.hunt.summary;
        summary.states += harvest.progress.states;
        summary.transitions += harvest.progress.transitions;
        summary.depth = summary.depth.max(harvest.progress.depth);
        for (finding, mut find) in harvest.finds {
            if !inquiry.searcher().needs_trace(finding) {
                inquiry.hunt.evidence.insert(finding, Evidence::Seen);
                continue;
            }
            if let (Some((_, lead)), Some(flag)) = (lead, plan.watch.flag(finding)) {
                find = Find { start: lead.start.clone(), events: [&lead.events[..], &find.events].concat(), ..find };
                find.events = shorten(model, &mut *self.engine.worker(), flag, &find, &resources.clock);
            }
            inquiry.hunt.evidence.insert(finding, Evidence::Shown(replayed(model, plan, finding, &find)?));
            self.finds.insert(finding, find);
        }
        Ok(harvest.progress.states)
    }
}
