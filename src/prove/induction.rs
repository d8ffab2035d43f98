//! Works through the obligations on all threads, dropping what does not hold, until all are met at once.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use super::budget::Budget;
use super::encode::{Failure, Goal, Hypothesis, Setting, SweepBounds};
use super::logic::{Assignment, Lit};
use super::obligation::{Formula, Obligation};
use super::solved::Solved;
use super::solver::{Answer, Solver};
use crate::interpret::{Finding, Watch};
use crate::model::ir::{ActionId, TableId};
use crate::model::{Event, Model, PropertyKind, State};
use crate::search::{Limit, Progress, Resources};

/// A loop that settles rules is cut if writing it out would take more operations than this.
pub const LONGEST_LOOP: u64 = 20_000;

/// Too low a bound on sweeps shows within this many conflicts, as a rule. It is looked for before any proof is begun.
const CONFLICTS_TO_PROBE: i32 = 1_000;

/// So many goals of one kind are put to the solver in one question.
const GOALS_AT_ONCE: usize = 8;

/// What to prove.
pub struct Induction<'m> {
    pub model: &'m Model,
    /// For each property, the findings that must all be ruled out. The proof is given up once none of these can be.
    pub aims: Vec<Vec<Finding>>,
    /// Findings whose conditions the model evaluates, so that their faults count.
    pub watch: &'m Watch,
    /// Findings that are known to happen.
    pub refuted: BTreeSet<Finding>,
    pub on_breach: OnBreach,
    /// From earlier tries with the same model and watch.
    pub solved: &'m Solved,
}

/// What to do when a hypothesis has to be dropped.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum OnBreach {
    GoOn,
    GiveUp,
}

/// A state in which all hypotheses of the time were true, and yet something was found. It may well be unreachable.
#[derive(Clone, Debug)]
pub struct Breach {
    pub findings: Vec<Finding>,
    pub state: State,
    /// The step in or after which they were found; `None` if they were found in the state itself.
    pub event: Option<Event>,
    /// `state` lies between two rounds of a loop within the step.
    pub within_loop: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// Every obligation is met, so none of these findings ever happens.
    Complete(BTreeSet<Finding>),
    /// No aim could be reached any more.
    Failed,
    /// A hypothesis was dropped, and the proof was not to go on without it.
    GivenUp,
    /// No bound on sweeps was enough for a `settle` of this action.
    Unsettled(ActionId),
    Stopped(Limit),
}

#[derive(Clone, Debug)]
pub struct Proof {
    pub outcome: Outcome,
    /// In the order in which they were found. The first is the cause, and later ones often its consequences.
    pub breaches: Vec<Breach>,
    pub met: usize,
    /// Each with the sweeps that its `settle`s were written out for.
    pub obligations: Vec<(Obligation, SweepBounds)>,
}

impl Proof {
    pub fn excludes(&self, finding: Finding) -> bool {
        matches!(&self.outcome, Outcome::Complete(excluded) if excluded.contains(&finding))
    }
}

/// What the threads share.
struct Board {
    /// The findings that may yet be ruled out.
    claimed: BTreeSet<Finding>,
    /// By obligation, how many hypotheses had been dropped when it was last met.
    met_after: BTreeMap<usize, usize>,
    in_work: BTreeSet<usize>,
    proof: Proof,
    ending: Option<Outcome>,
}

struct Prover<'m> {
    task: &'m Induction<'m>,
    budget: Budget<'m>,
    hypotheses: Vec<Hypothesis<'m>>,
    board: Mutex<Board>,
    changed: Condvar,
    /// How often hypotheses have been dropped, or `usize::MAX` at the end. Work begun at another count is in vain.
    drops: AtomicUsize,
}

/// A thread that panics must not leave the others waiting for its obligation.
struct EndsOnPanic<'p, 'm>(&'p Prover<'m>);

impl Drop for EndsOnPanic<'_, '_> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.0.end(&mut self.0.board(), Outcome::Failed);
        }
    }
}

enum Attempt {
    Met,
    /// The hypotheses or a bound have changed.
    Again,
}

/// The model's lemmas and invariants, whether or not they were asked for.
pub fn hypotheses(model: &Model) -> Vec<Hypothesis<'_>> {
    let lemmas = model.lemmas.iter().enumerate().map(|(n, lemma)| (Finding::BrokenLemma(n), &lemma.condition));
    let invariants = model.property_ids().filter_map(|id| match &model[id].kind {
        PropertyKind::Invariant { claim, .. } => Some((Finding::Violated(id), &claim.condition)),
        _ => None,
    });
    lemmas.chain(invariants).map(|(finding, condition)| Hypothesis { finding, condition }).collect()
}

impl Induction<'_> {
    pub fn prove(&self, resources: &Resources) -> Proof {
        let (model, hypotheses) = (self.model, hypotheses(self.model));
        let endless = (0..model.tables.len()).map(|table| Finding::Endless(TableId(table)));
        let mut claimed: BTreeSet<Finding> = hypotheses.iter().map(|hypothesis| hypothesis.finding).collect();
        claimed.extend(endless.chain(self.aims.concat()));
        let mut obligations =
            Vec::from_iter(Obligation::all(model).into_iter().map(|each| (each, SweepBounds::default())));
        // One that stands for many events can take long, and should not be left for last while other threads idle.
        obligations.sort_by_key(|(each, _)| matches!(each, Obligation::Step(_, given) if !given.contains(&None)));
        let board = Board {
            claimed: &claimed - &self.refuted,
            met_after: BTreeMap::new(),
            in_work: BTreeSet::new(),
            proof: Proof { outcome: Outcome::Failed, breaches: Vec::new(), met: 0, obligations },
            ending: None,
        };
        let budget = Budget::new(&resources.clock, resources.memory);
        let prover =
            Prover { task: self, budget, hypotheses, board: board.into(), changed: Condvar::new(), drops: 0.into() };
        let progress = resources.progress;
        resources.pool.broadcast(|_| prover.work(progress));
        let board = prover.board.into_inner().unwrap_or_else(PoisonError::into_inner);
        Proof { outcome: board.ending.unwrap_or(Outcome::Failed), ..board.proof }
    }

    /// What the encoder must look out for, to rule out the `claimed` findings.
    pub(super) fn watch_with(&self, claimed: &BTreeSet<Finding>) -> Watch {
        let mut watch = self.watch.clone();
        watch.extend(claimed.iter().copied());
        watch
    }
}

impl Prover<'_> {
    fn board(&self) -> MutexGuard<'_, Board> {
        self.board.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn end(&self, board: &mut Board, outcome: Outcome) {
        board.ending.get_or_insert(outcome);
        self.drops.store(usize::MAX, Ordering::SeqCst);
        self.changed.notify_all();
    }

    fn work(&self, progress: &(dyn Fn(Progress) + Sync)) {
        let _guard = EndsOnPanic(self);
        while let Some(index) = self.next() {
            let result = self.discharge(index, progress);
            let mut board = self.board();
            board.in_work.remove(&index);
            match result {
                Ok(drops) => drop(board.met_after.insert(index, drops)),
                Err(outcome) => self.end(&mut board, outcome),
            }
            self.changed.notify_all();
        }
    }

    /// An obligation that is not met under the present hypotheses. Those never met come first: they fail more often.
    fn next(&self) -> Option<usize> {
        let mut board = self.board();
        while board.ending.is_none() {
            let drops = self.drops.load(Ordering::SeqCst);
            let open = || (0..board.proof.obligations.len()).filter(|index| board.met_after.get(index) != Some(&drops));
            let free = open().filter(|index| !board.in_work.contains(index));
            let (next, left) = (free.min_by_key(|index| board.met_after.get(index).copied()), open().count());
            board.proof.met = board.proof.obligations.len() - left;
            if !self.is_worthwhile(&board) {
                self.end(&mut board, Outcome::Failed);
            } else if left == 0 {
                let excluded = board.claimed.clone();
                self.end(&mut board, Outcome::Complete(excluded));
            } else if let Some(index) = next {
                board.in_work.insert(index);
                return Some(index);
            } else {
                board = self.changed.wait(board).unwrap_or_else(PoisonError::into_inner);
            }
        }
        None
    }

    fn is_worthwhile(&self, board: &Board) -> bool {
        self.task.aims.iter().any(|aim| aim.iter().all(|finding| board.claimed.contains(finding)))
    }

    /// Tries an obligation until it is met, and returns the count of drops at which it was.
    fn discharge(&self, index: usize, progress: &(dyn Fn(Progress) + Sync)) -> Result<usize, Outcome> {
        loop {
            let board = self.board();
            if let Some(ending) = &board.ending {
                return Err(ending.clone());
            }
            let (drops, claimed) = (self.drops.load(Ordering::SeqCst), board.claimed.clone());
            let (obligation, bounds) = board.proof.obligations[index].clone();
            drop(board);
            let hypotheses: Vec<Hypothesis> =
                self.hypotheses.iter().copied().filter(|hypothesis| claimed.contains(&hypothesis.finding)).collect();
            if let Some(bounds) = self.task.solved.get(index, &hypotheses, &claimed) {
                self.board().proof.obligations[index].1 = bounds;
                return Ok(drops);
            }
            let (model, watch) = (self.task.model, &self.task.watch_with(&claimed));
            let setting =
                Setting { model, watch, hypotheses: &hypotheses, budget: &self.budget, longest_loop: LONGEST_LOOP };
            let formula = obligation.encode(setting, &bounds).map_err(Outcome::Stopped)?;
            let report = || {
                let counts = self.board.try_lock().map(|board| (board.proof.met, board.proof.obligations.len()));
                counts
                    .into_iter()
                    .for_each(|(met, all)| progress(Progress { obligations: Some((met, all)), ..Progress::default() }));
            };
            report();
            let attempt = self.attempt(index, &formula, formula.goals(|f| claimed.contains(&f)), drops, &report)?;
            if let Attempt::Met = attempt {
                let board = self.board();
                // Findings may have been given up on the way, and after the end none is taken off the board.
                if board.ending.is_none() {
                    self.task.solved.add(index, &hypotheses, &claimed & &board.claimed, bounds);
                }
                return Ok(drops);
            }
        }
    }

    fn attempt(
        &self,
        index: usize,
        formula: &Formula,
        mut goals: Vec<Goal>,
        drops: usize,
        report: &dyn Fn(),
    ) -> Result<Attempt, Outcome> {
        let polls = std::cell::Cell::new(0u32);
        let should_stop = || {
            polls.set(polls.get().wrapping_add(1));
            if polls.get().is_multiple_of(256) {
                report();
            }
            self.drops.load(Ordering::Relaxed) != drops || self.budget.check().is_err()
        };
        if goals.is_empty() {
            return Ok(Attempt::Met);
        }
        let mut solver = Solver::new(&formula.circuit, &formula.record.assumed, &should_stop);
        // Asking for the causes is quicker, until one proves possible without its goal.
        let mut is_exact = false;
        let unsettled =
            Vec::from_iter(goals.iter().copied().filter(|goal| matches!(goal.failure, Failure::Unsettled(_))));
        let mut probes = unsettled.chunk_by(|a, b| a.failure == b.failure);
        while !goals.is_empty() {
            if should_stop() {
                return self.budget.check().map(|()| Attempt::Again).map_err(Outcome::Stopped);
            }
            let batch = goals.iter().take(GOALS_AT_ONCE).take_while(|goal| goal.kind() == goals[0].kind()).count();
            let cases = |goals: &[Goal]| {
                let mut cases =
                    Vec::<Lit>::from_iter(goals.iter().map(|goal| if is_exact { goal.happens } else { goal.cause }));
                cases.dedup();
                cases
            };
            let probe = probes.next();
            let answer = match probe {
                Some(unsettled) => solver.can_any(&cases(unsettled), Some(CONFLICTS_TO_PROBE)),
                None => solver.can_any(&cases(&goals[..batch]), None),
            };
            match (answer, probe) {
                (Answer::Impossible, None) => drop(goals.drain(..batch)),
                (Answer::Impossible | Answer::GaveUp, _) => {}
                (Answer::Possible(assignment), _) => {
                    let failed: Vec<Goal> = goals.iter().copied().filter(|goal| assignment.of(goal.happens)).collect();
                    is_exact |= failed.is_empty();
                    if !self.give_way(index, formula, &failed, &assignment)? {
                        return Ok(Attempt::Again);
                    }
                    goals.retain(|goal| failed.iter().all(|failed| failed.failure != goal.failure));
                }
            }
        }
        Ok(Attempt::Met)
    }

    /// Raises a bound or drops findings, since these goals can happen. False if the formula is then out of date.
    fn give_way(
        &self,
        index: usize,
        formula: &Formula,
        failed: &[Goal],
        assignment: &Assignment,
    ) -> Result<bool, Outcome> {
        let mut board = self.board();
        if let Some(ending) = &board.ending {
            return Err(ending.clone());
        }
        let (obligation, bounds) = &mut board.proof.obligations[index];
        let action = if let Obligation::Step(action, _) = obligation { Some(*action) } else { None };
        let mut findings = Vec::new();
        for goal in failed {
            match goal.failure {
                Failure::Unsettled(settle) if bounds.raise(settle) => return Ok(false),
                Failure::Unsettled(_) => return Err(action.map_or(Outcome::Failed, Outcome::Unsettled)),
                Failure::Found(finding) => findings.push(finding),
            }
        }
        let is_hypothesis = |finding: &Finding| self.hypotheses.iter().any(|hypothesis| hypothesis.finding == *finding);
        let is_still_valid = !findings.iter().any(is_hypothesis);
        findings.retain(|finding| board.claimed.remove(finding));
        if findings.iter().any(is_hypothesis) {
            self.drops.fetch_add(1, Ordering::SeqCst);
        }
        if let Some(first) =
            failed.iter().find(|goal| findings.first().map(|f| Failure::Found(*f)) == Some(goal.failure))
        {
            board.proof.breaches.push(Breach {
                findings,
                state: formula.state_before(first, assignment),
                event: action.map(|action| formula.event(self.task.model, action, assignment)),
                within_loop: first.round.is_some(),
            });
        }
        self.changed.notify_all();
        if !is_still_valid && self.task.on_breach == OnBreach::GiveUp && self.is_worthwhile(&board) {
            return Err(Outcome::GivenUp);
        }
        if self.is_worthwhile(&board) { Ok(is_still_valid) } else { Err(Outcome::Failed) }
    }
}

impl Goal {
    /// Goals of one kind are put to the solver together.
    fn kind(&self) -> Option<Failure> {
        match self.failure {
            Failure::Unsettled(_) | Failure::Found(Finding::Endless(_)) => Some(Failure::Unsettled(0)),
            Failure::Found(Finding::Overlap(_)) => None,
            failure => Some(failure),
        }
    }
}
