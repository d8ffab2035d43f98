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

use std::collections::BTreeMap;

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
use crate::interpret::{Engine, Plan};
use crate::model::PropertyKind;
use crate::model::ir::PropertyId;

/// Why a property was not decided.
#[derive(Debug)]
pub enum Undecided {
    Limit(Limit),
    /// The formula's automaton, or its product with the states, is too large.
    TooLarge,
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

/// What the liveness properties of one check share.
pub struct Analysis<'a> {
    logged: Logged<'a>,
    numbering: Numbering,
    order: DeepestFirst,
    letters: Letters,
    labels: Labels,
    graph: Graph,
    /// A run violates a property if one of its automata accepts it. A formula that is too large has no entry.
    automata: BTreeMap<PropertyId, Vec<Automaton>>,
}

impl<'a> Analysis<'a> {
    /// `search` is complete and exact. `engine` follows `plan`, which is labelled, watches `properties` and has the
    /// search's reductions.
    pub fn new(search: &'a Search, plan: &'a Plan, engine: &'a dyn Engine, properties: &[PropertyId]) -> Outcome<Self> {
        let logged = Logged::new(search, plan, engine);
        let numbering = Numbering::new(&logged)?;
        let (order, letters) = (DeepestFirst::new(&logged, &numbering)?, Letters::new(&logged)?);
        let mut automata = BTreeMap::new();
        for id in properties {
            match automaton::for_violations(&logged, *id, &letters) {
                Ok(cases) => drop(automata.insert(*id, cases)),
                Err(Undecided::TooLarge) => {}
                Err(other) => return Err(other),
            }
        }
        let is_followed = |letter| automata.values().flatten().any(|automaton| automaton.can_read(letter));
        let followed: Vec<bool> = (0..letters.count()).map(is_followed).collect();
        let labels = Labels::new(logged.model, properties);
        let graph = Graph::new(&logged, &numbering, &labels, |state| followed[letters.of(state)])?;
        Ok(Self { logged, numbering, order, letters, labels, graph, automata })
    }

    /// A run that violates the property, if there is one.
    pub fn counterexample(&self, id: PropertyId) -> Outcome<Option<Lasso>> {
        let (model, logged) = (self.logged.model, &self.logged);
        let fair = model[id].kind.fair_events(model);
        let (strengths, follower) = (self.labels.strengths(&fair), Follower::new(logged, &self.numbering));
        let (initial_states, initial_numbers) = follower.initial_states()?;
        for automaton in self.automata.get(&id).ok_or(Undecided::TooLarge)? {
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
