//! From a formula to automata that accept exactly the runs that violate it.
//!
//! This is the tableau of Gerth, Peled, Vardi and Wolper, "Simple on-the-fly automatic verification of linear temporal
//! logic" (1995). A state of the automaton is a set of *obligations*: subformulas that the rest of the run must satisfy.
//! Reading a letter unfolds each into what must be true now, and what is left for later:
//!
//! ```text
//! always a      =  a now, and always a later
//! eventually a  =  a now, or eventually a later
//! a until b     =  b now, or a now and a until b later
//! ```
//!
//! An `eventually` or `until` that is left for later is a *promise*. A cycle is accepting if no promise is open in all
//! its states. Moves are worked out only for the letters that the model has, so many conditions cost little.
//!
//! Two shapes are taken apart first. An `or` gives one small automaton for each side. An outer `eventually` is dropped,
//! and the automaton may start anywhere instead. So the violations of `p ~> q`, which are
//! `eventually (p and always not q)`, need an automaton of one state.

use std::collections::{BTreeSet, VecDeque};

use ahash::AHashMap;
use fixedbitset::FixedBitSet;

use super::letters::Letters;
use super::logged::Logged;
use super::{Outcome, Undecided};
use crate::interpret::Finding;
use crate::model::ir::PropertyId;
use crate::model::temporal::Formula;

const MOST_STATES: usize = 4_096;
/// From one state on one letter.
const MOST_MOVES: usize = 1_024;
/// Moves from one state on one letter, before those that are needlessly strict are dropped.
const MOST_CANDIDATES: usize = 32 * MOST_MOVES;
/// Pairs of a state and a letter.
const LARGEST_TABLE: usize = 1 << 22;

/// A subformula in which `not` stands only before conditions. Operands are indices of other subformulas.
enum Subformula {
    Condition(usize, bool),
    And(Vec<usize>),
    Or(Vec<usize>),
    Always(usize),
    Eventually(usize),
    Until(usize, usize),
    /// The second is true up to and including the first state in which the first is, or for ever.
    Release(usize, usize),
}

/// A set of subformulas.
type Obligations = FixedBitSet;

pub struct Automaton {
    /// Whether it may start at any state of a run, or only at the first.
    pub starts_anywhere: bool,
    /// For each of the model's letters, its column in `starts` and `moves`.
    columns: Vec<u32>,
    starts: Vec<Vec<u32>>,
    /// By state, then by column.
    moves: Vec<Vec<Vec<u32>>>,
    /// By column, whether there is any move.
    readable: Vec<bool>,
    /// By state.
    pub promises: Vec<Obligations>,
}

/// For each letter, those that can follow it.
pub type Succession = [FixedBitSet];

/// A run violates `formula`, which has the property's conditions, if one of these accepts it. With a `succession`, they
/// lack the states and moves that no run of the model can lead to.
pub fn for_violations(
    logged: &Logged,
    id: PropertyId,
    formula: &Formula,
    letters: &Letters,
    succession: Option<&Succession>,
) -> Outcome<Vec<Automaton>> {
    let tests = Finding::formula_tests(logged.model, id).into_iter();
    let flags =
        tests.filter_map(|(finding, _, raised_by)| Some((logged.plan.watch.flag(finding)?, raised_by))).collect();
    let mut tableau = Tableau { subformulas: Vec::new(), flags, logged, letters, succession };
    let violation = tableau.add(formula, false);
    tableau.cases(violation, false).into_iter().map(|(root, anywhere)| tableau.automaton(root, anywhere)).collect()
}

impl Automaton {
    pub fn states(&self) -> usize {
        self.moves.len()
    }

    /// The states after reading a first letter.
    #[inline(always)]
    pub fn starts(&self, letter: usize) -> &[u32] {
        &self.starts[self.columns[letter] as usize]
    }

    #[inline(always)]
    pub fn moves(&self, state: u32, letter: usize) -> &[u32] {
        &self.moves[state as usize][self.columns[letter] as usize]
    }

    /// Whether it has one state, and can stay there on every letter that starts it. It then just filters the states.
    pub fn is_filter(&self) -> bool {
        self.states() == 1 && self.starts.iter().zip(&self.moves[0]).all(|(start, stay)| start.len() <= stay.len())
    }

    pub fn can_read(&self, letter: usize) -> bool {
        self.readable[self.columns[letter] as usize]
    }

    /// Whether it accepts whatever follows, because it can read every letter and stay in a state without promises.
    pub fn is_satisfied(&self, state: u32) -> bool {
        self.promises[state as usize].is_clear() && self.moves[state as usize][1..].iter().all(|to| to.contains(&state))
    }

    /// The states after reading the first letters of a run.
    pub fn after(&self, letters: impl IntoIterator<Item = usize>) -> BTreeSet<u32> {
        letters.into_iter().enumerate().fold(BTreeSet::new(), |states, (position, letter)| {
            let starts = if position == 0 || self.starts_anywhere { self.starts(letter) } else { &[] };
            states.iter().flat_map(|state| self.moves(*state, letter)).chain(starts).copied().collect()
        })
    }
}

struct Tableau<'a, 's> {
    subformulas: Vec<Subformula>,
    /// For each of the formula's conditions, its flag and the value that raises it.
    flags: Vec<(usize, bool)>,
    succession: Option<&'a Succession>,
    logged: &'a Logged<'s>,
    letters: &'a Letters,
}

impl Tableau<'_, '_> {
    /// Adds the formula, or with `truth` false its negation.
    fn add(&mut self, formula: &Formula, truth: bool) -> usize {
        let both = |parts: Vec<usize>, all: bool| if all { Subformula::And(parts) } else { Subformula::Or(parts) };
        let subformula = match (formula, truth) {
            (Formula::Not(operand), _) => return self.add(operand, !truth),
            (Formula::Condition(number), _) => Subformula::Condition(*number, truth),
            (Formula::And(parts), _) => both(parts.iter().map(|part| self.add(part, truth)).collect(), truth),
            (Formula::Or(parts), _) => both(parts.iter().map(|part| self.add(part, truth)).collect(), !truth),
            (Formula::Implies(a, b), _) => both(vec![self.add(a, !truth), self.add(b, truth)], !truth),
            (Formula::Always(body), true) | (Formula::Eventually(body), false) => {
                Subformula::Always(self.add(body, truth))
            }
            (Formula::Always(body), false) | (Formula::Eventually(body), true) => {
                Subformula::Eventually(self.add(body, truth))
            }
            (Formula::Until(a, b), true) => Subformula::Until(self.add(a, true), self.add(b, true)),
            (Formula::Until(a, b), false) => Subformula::Release(self.add(a, false), self.add(b, false)),
        };
        let subformula = if let Subformula::And(parts) = subformula { self.conjunction(parts) } else { subformula };
        self.push(subformula)
    }

    fn push(&mut self, subformula: Subformula) -> usize {
        self.subformulas.push(subformula);
        self.subformulas.len() - 1
    }

    /// Parts of the form `eventually always f` become one, since each by itself would double the states.
    fn conjunction(&mut self, mut parts: Vec<usize>) -> Subformula {
        let lasting = |part: &usize| match self.subformulas[*part] {
            Subformula::Eventually(body) if matches!(self.subformulas[body], Subformula::Always(_)) => Some(body),
            _ => None,
        };
        let bodies = Vec::from_iter(parts.iter().filter_map(lasting));
        if bodies.len() > 1 {
            parts.retain(|part| lasting(part).is_none());
            let all = self.push(Subformula::And(bodies));
            parts.push(self.push(Subformula::Eventually(all)));
        }
        Subformula::And(parts)
    }

    /// Subformulas of which one must be true, each with whether any state of the run will do.
    fn cases(&self, root: usize, anywhere: bool) -> Vec<(usize, bool)> {
        match &self.subformulas[root] {
            Subformula::Or(parts) => parts.iter().flat_map(|part| self.cases(*part, anywhere)).collect(),
            Subformula::Eventually(body) => self.cases(*body, true),
            _ => vec![(root, anywhere)],
        }
    }

    /// The flags of the conditions within a subformula.
    fn flags_in(&self, root: usize) -> Vec<usize> {
        match &self.subformulas[root] {
            Subformula::Condition(number, _) => vec![self.flags[*number].0],
            Subformula::And(parts) | Subformula::Or(parts) => {
                parts.iter().flat_map(|part| self.flags_in(*part)).collect()
            }
            Subformula::Always(body) | Subformula::Eventually(body) => self.flags_in(*body),
            Subformula::Until(a, b) | Subformula::Release(a, b) => [self.flags_in(*a), self.flags_in(*b)].concat(),
        }
    }

    /// Letters that agree on a subformula's conditions share a column. Returns each letter's column, and a letter for
    /// each column after the first. The first has no moves: it is for a condition that faults, and a step that does.
    fn columns(&self, root: usize) -> Outcome<(Vec<u32>, Vec<usize>)> {
        let (flags, fault) = (self.flags_in(root), self.logged.plan.watch.flag(Finding::StateFault));
        // The search never sees the history, so it reports no fault in it.
        if fault.is_some_and(|flag| self.letters.history.iter().any(|letter| self.letters.has(*letter, flag))) {
            return Err(super::Undecided::NeedsFault);
        }
        let (mut columns, mut examples, mut known) = (vec![0; self.letters.count() + 1], Vec::new(), AHashMap::new());
        for letter in
            (0..self.letters.count()).filter(|letter| !fault.is_some_and(|flag| self.letters.has(*letter, flag)))
        {
            self.logged.keep_limits(0)?;
            let truths: Vec<bool> = flags.iter().map(|flag| self.letters.has(letter, *flag)).collect();
            columns[letter] = *known.entry(truths).or_insert_with(|| {
                examples.push(letter);
                examples.len() as u32
            });
        }
        Ok((columns, examples))
    }

    /// For each column, those that can follow it. Without a succession, one entry stands for all.
    fn followers(&self, columns: &[u32], count: usize) -> Vec<FixedBitSet> {
        let Some(succession) = self.succession else { return vec![FixedBitSet::from_iter(1..count)] };
        let mut followers = vec![FixedBitSet::with_capacity(count); count];
        for (letter, next) in succession.iter().enumerate() {
            followers[columns[letter] as usize]
                .extend(next.ones().map(|next| columns[next] as usize).filter(|next| *next > 0));
        }
        followers
    }

    fn automaton(&self, root: usize, starts_anywhere: bool) -> Outcome<Automaton> {
        let (columns, examples) = self.columns(root)?;
        let followers = self.followers(&columns, examples.len() + 1);
        let (mut states, mut numbers) = (Vec::<Obligations>::new(), AHashMap::new());
        // The first row is that of the root, which holds the starts. A pending move is a row and a column.
        let mut rows = vec![vec![Vec::new(); examples.len() + 1]];
        let mut pending = VecDeque::from_iter((1..=examples.len()).map(|column| (0, column)));
        let mut asked = vec![FixedBitSet::new()];
        while let Some((row, column)) = pending.pop_front() {
            let obligations: Vec<usize> =
                usize::checked_sub(row, 1).map_or(vec![root], |state| states[state].ones().collect());
            for next in self.unfold_all(&obligations, examples[column - 1])? {
                let state = *numbers.entry(next).or_insert_with_key(|next| {
                    states.push(next.clone());
                    rows.push(vec![Vec::new(); examples.len() + 1]);
                    asked.push(FixedBitSet::with_capacity(examples.len() + 1));
                    states.len()
                });
                rows[row][column].push(state as u32 - 1);
                let followers = followers.get(column).unwrap_or(&followers[0]);
                pending.extend(followers.difference(&asked[state]).map(|column| (state, column)));
                asked[state].union_with(followers);
            }
            if states.len() > MOST_STATES || states.len() * examples.len() > LARGEST_TABLE {
                return Err(Undecided::TooLarge);
            }
        }
        let readable = (0..=examples.len()).map(|column| rows.iter().any(|row| !row[column].is_empty())).collect();
        let is_promise =
            |index: &usize| matches!(self.subformulas[*index], Subformula::Eventually(_) | Subformula::Until(..));
        let promises = states.iter().map(|state| state.ones().filter(is_promise).collect()).collect();
        Ok(Automaton { starts_anywhere, columns, starts: rows.remove(0), moves: rows, readable, promises })
    }

    /// The ways to satisfy a subformula in a state with this letter: for each, what is left for the next state.
    fn unfold(&self, index: usize, letter: usize) -> Outcome<Vec<Obligations>> {
        let now = |part: &usize| self.unfold(*part, letter);
        let later = || vec![self.obligations([index])];
        match &self.subformulas[index] {
            Subformula::Condition(number, truth) => {
                let (flag, raised_by) = self.flags[*number];
                let is_met = self.letters.has(letter, flag) == (*truth == raised_by);
                Ok(Vec::from_iter(is_met.then(|| self.obligations([]))))
            }
            Subformula::And(parts) => self.unfold_all(parts, letter),
            Subformula::Or(parts) => parts.iter().try_fold(Vec::new(), |ways, part| either(ways, now(part)?)),
            Subformula::Always(body) => self.together(&now(body)?, &later()),
            Subformula::Eventually(body) => either(now(body)?, later()),
            Subformula::Until(a, b) => either(now(b)?, self.together(&now(a)?, &later())?),
            Subformula::Release(a, b) => self.together(&now(b)?, &either(now(a)?, later())?),
        }
    }

    fn unfold_all(&self, parts: &[usize], letter: usize) -> Outcome<Vec<Obligations>> {
        parts
            .iter()
            .try_fold(vec![self.obligations([])], |ways, part| self.together(&ways, &self.unfold(*part, letter)?))
    }

    fn obligations<const N: usize>(&self, members: [usize; N]) -> Obligations {
        let mut set = Obligations::with_capacity(self.subformulas.len());
        set.extend(members);
        set
    }

    fn together(&self, a: &[Obligations], b: &[Obligations]) -> Outcome<Vec<Obligations>> {
        self.logged.keep_limits(0)?;
        if a.len() * b.len() > MOST_CANDIDATES {
            return Err(Undecided::TooLarge);
        }
        either(a.iter().flat_map(|a| b.iter().map(move |b| a | b)).collect(), Vec::new())
    }
}

/// The ways of both lists, less those that demand all that another does and more.
fn either(mut ways: Vec<Obligations>, more: Vec<Obligations>) -> Outcome<Vec<Obligations>> {
    ways.extend(more);
    ways.sort_by_cached_key(|way| way.count_ones(..));
    let mut kept: Vec<Obligations> = Vec::new();
    for way in ways {
        if !kept.iter().any(|milder| milder.is_subset(&way)) {
            kept.push(way);
        }
        if kept.len() > MOST_MOVES {
            return Err(Undecided::TooLarge);
        }
    }
    Ok(kept)
}
