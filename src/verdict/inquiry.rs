//! The questions that a check must answer, and all that its methods have shown so far.

use std::cell::OnceCell;
use std::time::Instant;

use super::reasons::{Note, Warning};
use super::searcher::{Searched, Searcher};
use super::trust::Shipped;
use super::{Evidence, Method, Request, reductions};
use crate::input::Result;
use crate::interpret::{Finding, Pair, Watch};
use crate::model::ir::{PropertyId, ReductionId, TableId};
use crate::model::{Model, PropertyKind};
use crate::prove::{Proof, Solved};
use crate::run::Trace;
use crate::search::Resources;

/// Can any of these findings happen?
#[derive(Clone, Debug)]
pub struct Question {
    /// `None` for a survey of the rule tables, and for a model without properties.
    pub property: Option<PropertyId>,
    /// Those that decide the property, and then those that could hide them.
    pub findings: Vec<Finding>,
    pub deciding: usize,
    pub is_liveness: bool,
    /// The encoder of the prover knows all these findings.
    pub is_provable: bool,
}

pub fn endless_settles(model: &Model) -> impl Iterator<Item = Finding> + use<> {
    (0..model.tables.len()).map(|table| Finding::Endless(TableId(table)))
}

impl Question {
    pub fn about(model: &Model, id: PropertyId) -> Self {
        let (kind, mut findings) = (&model[id].kind, Finding::deciding(model, id));
        let deciding = findings.len();
        findings.extend([Finding::StepFault, Finding::StateFault]);
        match kind {
            PropertyKind::Confluent(table) => findings.push(Finding::TooManyOrders(*table)),
            // Nothing says whether a step that never ends is a way on.
            PropertyKind::DeadlockFree => findings.extend(endless_settles(model)),
            _ => {}
        }
        let is_provable = matches!(
            kind,
            PropertyKind::Invariant { .. }
                | PropertyKind::Assertion
                | PropertyKind::Reachable(_)
                | PropertyKind::Deterministic(_)
                | PropertyKind::LoopFree(_)
                | PropertyKind::DeadlockFree
                | PropertyKind::NoFault
        );
        Self { property: Some(id), findings, deciding, is_liveness: kind.is_liveness(), is_provable }
    }

    /// Is the model free of faults and endless settling, and in a survey of overlaps too?
    fn about_the_whole(model: &Model, is_survey: bool) -> Self {
        let tables = (0..model.tables.len()).map(TableId).filter(|_| is_survey);
        let mut findings: Vec<Finding> =
            tables.flat_map(|table| Pair::all(model, table)).map(Finding::Overlap).collect();
        findings.extend(endless_settles(model).chain([Finding::StepFault, Finding::StateFault]));
        Self { property: None, deciding: findings.len(), findings, is_liveness: false, is_provable: true }
    }

    pub fn deciding(&self) -> &[Finding] {
        &self.findings[..self.deciding]
    }
}

pub struct Inquiry<'a> {
    pub model: &'a Model,
    pub request: &'a Request,
    pub resources: &'a Resources<'a>,
    pub asked: Vec<PropertyId>,
    pub questions: Vec<Question>,
    pub watch: Watch,
    /// The reductions that a search may start with.
    pub reductions: Vec<ReductionId>,
    /// In the order in which they were made.
    pub searches: Vec<Searched>,
    /// The search whose counts are reported.
    pub main_search: Option<usize>,
    /// What random runs found, before and after a proof.
    pub hunt: Searched,
    pub proof: Option<Proof>,
    pub solved: Solved,
    pub notes: Vec<Note>,
    pub warnings: Vec<Warning>,
    pub has_searched: bool,
    pub started: Instant,
    shipped: OnceCell<Option<Shipped>>,
}

impl<'a> Inquiry<'a> {
    pub fn new(model: &'a Model, request: &'a Request, resources: &'a Resources<'a>) -> Result<Self> {
        let started = Instant::now();
        let named = request.named_properties(model)?;
        let is_asked = |id: &PropertyId| {
            if named.is_empty() { !request.survey && !model[*id].built_in } else { named.contains(id) }
        };
        let asked: Vec<PropertyId> = model.property_ids().filter(is_asked).collect();
        let mut questions: Vec<Question> = asked.iter().map(|id| Question::about(model, *id)).collect();
        if asked.is_empty() || request.survey {
            questions.push(Question::about_the_whole(model, request.survey));
        }
        let mut watch = Watch::of_properties(model, &asked);
        if request.survey {
            watch.add_survey(model);
        } else if request.count_rules {
            watch.add_firings(model);
        }
        // A checkpoint is of a search for certain findings, and older ones lack these.
        if resources.checkpoints.save_to.is_none() && resources.checkpoints.resume_from.is_none() {
            watch.extend(model.actions_that_should_fire().map(Finding::Enabled));
        }
        let (reductions, notes) = reductions::usable(model, &asked, &request.no_reduce)?;
        Ok(Self {
            model,
            request,
            resources,
            asked,
            questions,
            watch,
            reductions,
            searches: Vec::new(),
            main_search: None,
            hunt: Searched::default(),
            proof: None,
            solved: Solved::default(),
            notes,
            warnings: Vec::new(),
            has_searched: false,
            started,
            shipped: OnceCell::new(),
        })
    }

    /// Whether the user counts on a proof, and so wants to hear why one failed.
    pub fn wants_proof(&self) -> bool {
        self.request.method == Method::Induction || !self.model.lemmas.is_empty()
    }

    pub fn searcher(&self) -> Searcher<'_> {
        Searcher { model: self.model, properties: &self.asked, watch: &self.watch, engine: self.request.engine }
    }

    /// The bundled model that behaves exactly as this one, if there is one.
    pub fn shipped(&self) -> Option<&Shipped> {
        self.shipped.get_or_init(|| Shipped::find(self.model, &self.asked)).as_ref()
    }

    pub fn all_searches(&self) -> impl Iterator<Item = &Searched> {
        self.searches.iter().chain([&self.hunt])
    }

    /// The shortest replayed run that shows the finding; of equals, that of the main search.
    pub fn trace_of(&self, finding: Finding) -> Option<&Trace> {
        let searches = self.main_search.map(|main| &self.searches[main]).into_iter().chain(self.all_searches());
        searches.filter_map(|search| search.evidence.get(&finding).and_then(Evidence::trace)).min_by_key(|t| t.steps())
    }

    /// The run that answers the question with yes.
    pub fn trace_for(&self, question: &Question) -> Option<&Trace> {
        let shown = question.deciding().iter().filter_map(|finding| self.trace_of(*finding));
        // That a goal is out of reach is no more certain than the reductions under which it was.
        let is_trusted =
            |search: &&Searched| search.reductions.is_empty() || self.ground_of(search, question).is_some();
        let mut trusted = self.searches.iter().filter(is_trusted);
        let lasso = || trusted.find_map(|search| search.liveness.decided.get(&question.property?)?.as_ref());
        shown.min_by_key(|trace| trace.steps()).or_else(|| question.is_liveness.then(lasso).flatten())
    }

    pub fn has_violation(&self) -> bool {
        let is_wanted = |id: PropertyId| matches!(self.model[id].kind, PropertyKind::Reachable(_));
        self.questions
            .iter()
            .any(|question| !question.property.is_some_and(is_wanted) && self.trace_for(question).is_some())
    }

    /// Whether a further method could change the answer. After a fault none can.
    pub fn is_open(&self, question: &Question) -> bool {
        question.findings.iter().all(|finding| self.trace_of(*finding).is_none())
            && self.trace_for(question).is_none()
            && self.ground(question).is_none()
    }

    /// With the asked questions goes that of endless settling, which is never passed over in silence.
    pub fn open_questions(&self) -> Vec<Question> {
        let mut open: Vec<Question> =
            self.questions.iter().filter(|question| self.is_open(question)).cloned().collect();
        open.extend(self.unasked_loop_questions().into_iter().filter(|question| self.is_open(question)));
        open
    }

    /// The `loop_free` properties that were not asked for, where a proof has left them in doubt. A search needs no such
    /// question, since it notices every endless `settle` on its way.
    pub fn unasked_loop_questions(&self) -> Vec<Question> {
        let is_proved = |question: &Question| self.ground(question) == Some(super::Ground::Induction);
        let Some(proof) = self.proof.as_ref().filter(|_| self.questions.iter().any(is_proved)) else {
            return Vec::new();
        };
        let is_in_doubt = |id: &PropertyId| match self.model[*id].kind {
            PropertyKind::LoopFree(table) => !self.asked.contains(id) && !proof.excludes(Finding::Endless(table)),
            _ => false,
        };
        self.model.property_ids().filter(is_in_doubt).map(|id| Question::about(self.model, id)).collect()
    }

    /// The user's time has run out, or a signal has come.
    pub fn must_stop(&self) -> bool {
        self.resources.cluster.least(self.resources.clock.limit()).is_some()
    }
}
