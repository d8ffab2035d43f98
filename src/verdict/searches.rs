//! The searches of a check: with the reductions, with fewer where a trace does not replay, and without any to confirm.

use std::sync::Mutex;
use std::time::{Duration, Instant};

use super::Evidence;
use super::forecast::Forecast;
use super::inquiry::{Inquiry, Question};
use super::reasons::{Note, Warning};
use super::searcher::Searched;
use crate::input::Result;
use crate::interpret::Finding;
use crate::model::ir::ReductionId;
use crate::model::{Model, PropertyKind};
use crate::search::swarm::Swarm;
use crate::search::{Checkpoints, Enough, Limit, Resources};

/// If only overlaps are in doubt after a search with abstractions, the next search stops at this many states.
const STATES_TO_CONFIRM_OVERLAPS: u64 = 20_000_000;
/// The same for a survey, whose states cost more.
const STATES_TO_CONFIRM_SURVEY: u64 = 2_000_000;

/// How long a search may go on, within the user's limits.
#[derive(Clone, Copy)]
pub enum Patience {
    Endless,
    /// Until its forecast is more than the memory holds.
    WhileItMayFit,
    /// For this time, or until its forecast is longer.
    UpTo(Duration),
}

/// What to try after a trace that did not replay: of several abstractions the first, of one none, and else nothing at all.
fn milder(model: &Model, reductions: &[ReductionId]) -> Vec<ReductionId> {
    let abstractions: Vec<ReductionId> = reductions.iter().copied().filter(|id| model[*id].widens).collect();
    let dropped =
        if abstractions.is_empty() { reductions } else { &abstractions[usize::from(abstractions.len() > 1)..] };
    reductions.iter().copied().filter(|id| !dropped.contains(id)).collect()
}

impl Searched {
    /// The findings whose trace did not replay.
    fn doubts(&self) -> Vec<Finding> {
        let unconfirmed = self.evidence.iter().filter(|(_, evidence)| matches!(evidence, Evidence::Unconfirmed));
        unconfirmed.map(|(finding, _)| *finding).collect()
    }
}

impl Inquiry<'_> {
    pub(super) fn swarm(&mut self, swarm: &Swarm) -> Result<()> {
        let (model, questions) = (self.model, &self.questions);
        let enough = |is_found: &dyn Fn(Finding) -> bool, _| is_decided(model, questions, true, is_found);
        let searched = self.searcher().swarm(swarm, self.resources, &enough)?;
        self.notes.clear();
        self.main_search = Some(self.add(searched));
        Ok(())
    }

    /// The search whose counts are reported, and those that it takes to resolve its doubts.
    pub(super) fn search(&mut self, patience: Patience) -> Result<()> {
        if self.main_search.is_some() {
            let was_cut_short = self.searches.iter().any(|search| search.was_cut_short);
            if !was_cut_short || self.open_questions().is_empty() || self.must_stop() || self.lacks_trust() {
                return Ok(());
            }
        }
        let (model, mut reductions, deadline) = (self.model, self.reductions.clone(), patience.deadline());
        let main = loop {
            let searched = self.search_until_decided(&reductions, patience, deadline)?;
            let has_abstractions = reductions.iter().any(|id| model[*id].widens);
            if searched.evidence.contains_key(&Finding::UnsoundReduction) {
                self.note_failed_audit(&searched);
                reductions.clear();
            } else if !searched.doubts().is_empty()
                && (searched.summary.limit == Some(Limit::Decided) || !has_abstractions)
            {
                // It has shown nothing to hold, so the whole question is open again.
                reductions = milder(model, &reductions);
            } else {
                break self.add(searched);
            }
        };
        self.main_search = Some(main);
        let mut doubts = self.searches[main].doubts();
        while !doubts.is_empty() && !reductions.is_empty() && !self.searches[main].was_cut_short {
            reductions = milder(model, &reductions);
            let searched = self.resolve(&doubts, &reductions, patience, deadline)?;
            if searched.evidence.contains_key(&Finding::UnsoundReduction) {
                self.note_failed_audit(&searched);
            } else {
                doubts.retain(|doubt| searched.doubts().contains(doubt));
                self.add(searched);
            }
        }
        Ok(())
    }

    /// Whether a question is open although a search under reductions has answered it, or could have.
    pub(super) fn lacks_trust(&self) -> bool {
        self.open_questions().iter().any(|question| self.lacks_trust_for(question))
    }

    pub(super) fn lacks_trust_for(&self, question: &Question) -> bool {
        self.searches.iter().any(|search| {
            let is_silent = question.findings.iter().all(|finding| !search.evidence.contains_key(finding));
            search.summary.is_exhaustive() && is_silent && self.ground_of(search, question).is_none()
        })
    }

    /// Searches the unreduced model, if reductions that nobody has vouched for found nothing.
    pub(super) fn confirm_without_reductions(&mut self, patience: Patience) -> Result<()> {
        // A survey also says what never happens, even when it has found an overlap.
        let is_wanted = self.lacks_trust()
            || (self.request.survey && !self.is_surveyed_in_full() && matches!(patience, Patience::UpTo(_)));
        let is_reduced =
            self.main_search.map(|main| &self.searches[main]).is_some_and(|main| main.summary.is_exhaustive());
        if !is_wanted || !is_reduced || self.must_stop() {
            return Ok(());
        }
        let searched = self.search_until_decided(&[], patience, patience.deadline())?;
        let confirmation = self.add(searched);
        if let Some(main) = self.main_search.filter(|main| self.has_missed_a_run(&self.searches[*main])) {
            let warning = Warning::ReductionsLoseRuns(self.searches[main].reductions.clone());
            self.searches[confirmation].warnings.push(warning);
            self.main_search = Some(confirmation);
        }
        Ok(())
    }

    /// Whether a search that can be trusted has seen everything.
    pub(super) fn is_surveyed_in_full(&self) -> bool {
        let covers_all = |search| self.questions.iter().all(|question| self.ground_of(search, question).is_some());
        self.searches.iter().any(covers_all)
    }

    fn add(&mut self, searched: Searched) -> usize {
        self.searches.push(searched);
        self.searches.len() - 1
    }

    fn note_failed_audit(&mut self, searched: &Searched) {
        self.warnings.push(Warning::FailedAudit(searched.reductions.clone(), searched.audit_failure.clone()));
    }

    fn search_until_decided(
        &mut self,
        reductions: &[ReductionId],
        patience: Patience,
        deadline: Option<Instant>,
    ) -> Result<Searched> {
        let (model, questions) = (self.model, self.questions.clone());
        self.breadth_first(reductions, patience, deadline, &|is_found, _| {
            is_decided(model, &questions, false, is_found)
        })
    }

    /// Searches under milder reductions, until the findings in doubt are shown or ruled out.
    fn resolve(
        &mut self,
        doubts: &[Finding],
        reductions: &[ReductionId],
        patience: Patience,
        deadline: Option<Instant>,
    ) -> Result<Searched> {
        let mut open = self.questions.clone();
        open.retain(|question| question.property.is_some() && self.trace_for(question).is_none());
        open.retain(|question| question.deciding().iter().any(|finding| doubts.contains(finding)));
        let most = if self.asked.is_empty() { STATES_TO_CONFIRM_SURVEY } else { STATES_TO_CONFIRM_OVERLAPS };
        let is_resolved = |is_found: &dyn Fn(Finding) -> bool, states: u64| {
            open.iter().all(|question| question.deciding().iter().copied().any(is_found))
                && (states > most || doubts.iter().copied().all(is_found))
        };
        let searched = self.breadth_first(reductions, patience, deadline, &is_resolved)?;
        let abstraction = reductions.iter().copied().find(|id| self.model[*id].widens);
        self.notes.push(Note::SearchedAgain { states: searched.summary.states, abstraction });
        Ok(searched)
    }

    fn breadth_first(
        &mut self,
        reductions: &[ReductionId],
        patience: Patience,
        deadline: Option<Instant>,
        enough: Enough,
    ) -> Result<Searched> {
        // A checkpoint belongs to the first search alone.
        let is_first = !std::mem::replace(&mut self.has_searched, true);
        let checkpoints = if is_first { self.resources.checkpoints.clone() } else { Checkpoints::default() };
        let mut resources = Resources { checkpoints, ..self.resources.clone() };
        resources.clock.deadline = deadline.into_iter().chain(resources.clock.deadline).min();
        // The forecast is fitted to models whose states spread slowly along a line, and those come with lemmas.
        let is_forecast = !self.model.lemmas.is_empty();
        let (forecast, memory) = (Mutex::new((Forecast::new(self.model), false)), resources.memory);
        let enough_or_too_long = |is_found: &dyn Fn(Finding) -> bool, states: u64| {
            let mut forecast = forecast.lock().unwrap_or_else(std::sync::PoisonError::into_inner);
            forecast.0.add_level(states);
            enough(is_found, states) || {
                forecast.1 = is_forecast && patience.is_exceeded(&forecast.0, memory);
                forecast.1
            }
        };
        let mut searched = self.searcher().breadth_first(reductions, &resources, &enough_or_too_long)?;
        // The time may also have run out after the last state, in the analysis of liveness.
        let is_late = deadline.is_some_and(|deadline| Instant::now() >= deadline) && !self.must_stop();
        let is_too_long = forecast.lock().is_ok_and(|forecast| forecast.1);
        searched.was_cut_short = is_late || is_too_long;
        if is_too_long || (is_late && searched.summary.limit == Some(Limit::Time)) {
            searched.summary.limit = Some(Limit::TooLong);
        }
        Ok(searched)
    }
}

impl Patience {
    fn deadline(self) -> Option<Instant> {
        if let Self::UpTo(time) = self { Some(Instant::now() + time) } else { None }
    }

    fn is_exceeded(self, forecast: &Forecast, memory: u64) -> bool {
        match self {
            Self::Endless => false,
            Self::WhileItMayFit => forecast.exceeds_memory(memory),
            Self::UpTo(time) => forecast.exceeds_time(time),
        }
    }
}

/// Whether a search has found all that it can be asked for.
fn is_decided(model: &Model, questions: &[Question], is_swarm: bool, is_found: &dyn Fn(Finding) -> bool) -> bool {
    let asked = || questions.iter().filter_map(|question| Some((&model[question.property?].kind, question.deciding())));
    // A search for `reachable` goals alone goes on to its end, so that it gives the model's size.
    let may_end_early = asked().any(|(kind, _)| is_swarm || !matches!(kind, PropertyKind::Reachable(_)));
    may_end_early
        && asked().all(|(_, deciding)| match deciding.first() {
            // One overlap decides `deterministic`, but a search goes on to list them all.
            Some(Finding::Overlap(_)) if !is_swarm => deciding.iter().copied().all(is_found),
            _ => deciding.iter().copied().any(is_found),
        })
}
