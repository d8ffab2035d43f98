//! Liveness: `ltl`, `leads_to` and `recoverable`, judged on the states of a complete search.
//!
//! A run that violates such a property is infinite. In a finite model there is then also one that is a *lasso*: a path
//! followed by a cycle that repeats for ever. A dead end counts as a cycle that stays where it is. The method is that of
//! Vardi and Wolper, "An automata-theoretic approach to automatic program verification" (1986):
//!
//! 1. `numbering` numbers the states, and `letters` notes which of the properties' conditions are true in each.
//! 2. `automaton` turns the negation of a formula into an automaton that follows exactly the violating runs.
//! 3. `graph` generates the steps again and stores them, but only from states that some automaton can follow.
//! 4. `product` pairs states with automaton states, and looks for a *trap*: a set of pairs, each reachable from each,
//!    in which a fair run can go round for ever and the automaton accepts. `tarjan` supplies the candidates,
//!    among the pairs that `trim` cannot rule out at a glance.
//! 5. `lasso` finds a short way into a trap and round it, and `events` turns that into the model's own steps.
//!
//! # Fairness
//!
//! Without fairness a run may ignore an enabled event for ever, and few things happen on *every* run. Take a strongly
//! connected component, and a run that goes through all its states and inner steps again and again. A fair event that
//! is taken by an inner step is satisfied. For any other:
//!
//! - *Weak* fairness is broken if the event is enabled in every state of the component. It is then enabled in every
//!   state of any smaller cycle too, so the whole component is no trap.
//! - *Strong* fairness is broken if the event is enabled in some state. A cycle that avoids those states may still be
//!   fair, so they are removed, and the rest is split into components and examined again.
//!
//! This is the test of Lichtenstein and Pnueli, "Checking that finite state concurrent programs satisfy their linear
//! specification" (1985). Fairness never enters the automaton, so a hundred fair events cost little more than one.
//!
//! `recoverable c` uses the automaton that follows runs without `c`. It is violated in a state from which no step
//! leads out of that automaton's reach.
//!
//! # Steps that break off
//!
//! A step that faults, or whose `settle` never ends, has no successor. It still counts as enabled: its state is no dead
//! end, fairness may demand it, and it may be the way to recover. So no counterexample depends on what would follow it.

mod automaton;
mod events;
mod fairness;
mod graph;
mod lasso;
mod letters;
mod logged;
mod numbering;
mod order;
mod packed;
mod product;
mod tarjan;
mod trim;

use fixedbitset::FixedBitSet;

use self::automaton::Automaton;
use self::events::Follower;
pub use self::events::Lasso;
use self::fairness::Labels;
use self::graph::Graph;
use self::letters::Letters;
use self::logged::Logged;
use self::numbering::Numbering;
use self::order::DeepestFirst;
use self::product::Product;
use super::{Limit, Search};
use crate::input::Error;
use crate::interpret::{Engine, Finding, Plan};
use crate::model::ir::PropertyId;
use crate::model::temporal::Formula;
use crate::model::{Model, PropertyKind};

const MOST_LETTERS_IN_SUCCESSION: usize = 1 << 14;

/// Why a property was not decided.
#[derive(Debug)]
pub enum Undecided {
    Limit(Limit),
    /// The formula's automaton, or its product with the states, is too large.
    TooLarge,
    /// Whether the run that was found is a counterexample depends on a condition that faults.
    NeedsFault,
    Failed(Error),
}

impl From<Limit> for Undecided {
    fn from(limit: Limit) -> Self {
        Self::Limit(limit)
    }
}

type Outcome<T> = Result<T, Undecided>;

fn internal_error(what: &str) -> Undecided {
    Undecided::Failed(Error::new(format!("internal error in the liveness analysis: {what}")))
}

/// For `recoverable`, a formula whose violations are the runs that avoid the goal.
fn formula_of(model: &Model, id: PropertyId) -> Formula {
    model[id].kind.formula().unwrap_or_else(Formula::recurrence)
}

/// Marks the letters that the automata can read, and tells whether any was new.
fn follow(automata: &[Automaton], followed: &mut [bool]) -> bool {
    let is_new = |letter: &usize| !followed[*letter] && automata.iter().any(|automaton| automaton.can_read(*letter));
    let new = Vec::from_iter((0..followed.len()).filter(is_new));
    new.iter().for_each(|letter| followed[*letter] = true);
    !new.is_empty()
}

/// What the liveness properties of one check share.
pub struct Analysis<'a> {
    logged: Logged<'a>,
    numbering: Numbering,
    order: DeepestFirst,
    letters: Letters,
    labels: Labels,
    graph: Graph,
    frontier: FixedBitSet,
    /// By letter, whether the graph has the steps from its states.
    followed: Vec<bool>,
}

impl<'a> Analysis<'a> {
    /// `search` is exact, and complete or complete to a depth. `engine` follows `plan`, which is labelled, watches
    /// `properties` and has the search's reductions.
    pub fn new(search: &'a Search, plan: &'a Plan, engine: &'a dyn Engine, properties: &[PropertyId]) -> Outcome<Self> {
        let logged = Logged::new(search, plan, engine);
        let numbering = Numbering::new(&logged)?;
        let (order, letters) = (DeepestFirst::new(&logged, &numbering)?, Letters::new(&logged)?);
        let mut followed = vec![false; letters.count()];
        for id in properties {
            match automaton::for_violations(&logged, *id, &formula_of(logged.model, *id), &letters, None) {
                Ok(automata) => _ = follow(&automata, &mut followed),
                Err(Undecided::TooLarge) => {}
                Err(other) => return Err(other),
            }
        }
        let (labels, frontier) = (Labels::new(logged.model, properties), logged.frontier(&numbering)?);
        let is_wanted = |state: u32| followed[letters.of(state)] && !frontier.contains(state as usize);
        let graph = Graph::new(&logged, &numbering, &labels, is_wanted)?;
        Ok(Self { logged, numbering, order, letters, labels, graph, frontier, followed })
    }

    /// Whether some state has this finding, which the plan watches.
    pub fn occurs(&self, finding: Finding) -> bool {
        let flag = self.logged.plan.watch.flag(finding);
        flag.is_some_and(|flag| (0..self.letters.count()).any(|letter| self.letters.has(letter, flag)))
    }

    /// A run that violates the property, if there is one.
    pub fn counterexample(&mut self, id: PropertyId) -> Outcome<Option<Lasso>> {
        self.counterexample_to(id, &formula_of(self.logged.model, id))
    }

    /// The same if a run may stop wherever no fair event is enabled. The lasso then ends where it stops.
    pub fn counterexample_by_stopping(&mut self, id: PropertyId) -> Outcome<Option<Lasso>> {
        let automata = self.automata(id, &formula_of(self.logged.model, id))?;
        self.graph.stays_anywhere = true;
        let lasso = self.accepted(id, &automata);
        self.graph.stays_anywhere = false;
        lasso
    }

    /// A run that violates another formula of the property's conditions, under the property's fairness.
    pub fn counterexample_to(&mut self, id: PropertyId, formula: &Formula) -> Outcome<Option<Lasso>> {
        let automata = self.automata(id, formula)?;
        self.accepted(id, &automata)
    }

    /// The automata of a formula. The graph then has all the steps that they can follow.
    fn automata(&mut self, id: PropertyId, formula: &Formula) -> Outcome<Vec<Automaton>> {
        match automaton::for_violations(&self.logged, id, formula, &self.letters, None) {
            Ok(automata) if follow(&automata, &mut self.followed) => self.extend_graph().map(|()| automata),
            Err(Undecided::TooLarge) if self.letters.count() <= MOST_LETTERS_IN_SUCCESSION => {
                self.followed.fill(true);
                self.extend_graph()?;
                automaton::for_violations(&self.logged, id, formula, &self.letters, Some(&self.succession()))
            }
            other => other,
        }
    }

    fn extend_graph(&mut self) -> Outcome<()> {
        let (followed, letters, frontier) = (&self.followed, &self.letters, &self.frontier);
        let is_wanted = |state: u32| followed[letters.of(state)] && !frontier.contains(state as usize);
        self.graph = Graph::new(&self.logged, &self.numbering, &self.labels, is_wanted)?;
        Ok(())
    }

    /// For each letter, those that follow it in some run. A run may stay, and anything may follow the history.
    fn succession(&self) -> Vec<FixedBitSet> {
        let count = self.letters.count();
        let mut next = Vec::from_iter((0..count).map(|letter| FixedBitSet::from_iter([letter])));
        self.letters.history.iter().for_each(|letter| next[*letter] = FixedBitSet::from_iter(0..count));
        for state in 0..self.graph.states {
            next[self.letters.of(state)].extend(self.graph.edges(state, 0).map(|edge| self.letters.of(edge.target)));
        }
        next
    }

    fn accepted(&self, id: PropertyId, automata: &[Automaton]) -> Outcome<Option<Lasso>> {
        let (model, logged) = (self.logged.model, &self.logged);
        let fair = model[id].kind.fair_events(model);
        let (strengths, follower) = (self.labels.strengths(&fair), Follower::new(logged, &self.numbering));
        let (initial_states, initial_numbers) = follower.initial_states()?;
        for automaton in automata {
            let is_recovery = matches!(model[id].kind, PropertyKind::Recoverable(_));
            let mut product = Product::new(logged, &self.graph, &self.letters, automaton, &strengths, is_recovery)?;
            let is_doomed_anywhere = logged.resources.pool.install(|| product.is_doomed_anywhere(&self.order))?;
            let (prefix, start) = if let Some((index, node)) = product.doomed_initial(&initial_numbers)? {
                (vec![initial_states[index].clone()], node)
            } else if is_doomed_anywhere {
                let (prefix, number) =
                    logged.nearest(&self.numbering, |state| product.doomed_start(state).is_some())?;
                (prefix, product.doomed_start(number).ok_or_else(|| internal_error("a doomed state was lost"))?)
            } else {
                continue;
            };
            let outline = lasso::outline(&product, start)?;
            return follower.lasso(&product, &self.labels, &fair, prefix, &outline).map(Some);
        }
        Ok(None)
    }
}
