//! The facts that an engine can notice, and the choice of those that it should.

use std::collections::HashMap;

use crate::model::ir::{ActionId, Claim, Expr, PropertyId, Sweep, TableId};
use crate::model::{Model, PropertyKind};

/// Two rules of a table, the one listed earlier first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Pair {
    pub table: TableId,
    pub first: usize,
    pub second: usize,
}

/// Something that can be true of a state, or of a step that leaves it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Finding {
    /// In this state an invariant is false, or no action is enabled.
    Violated(PropertyId),
    /// In this state the goal of a `reachable`, `recoverable` or `leads_to` is true.
    Goal(PropertyId),
    /// In this state the premise of an invariant or a `leads_to` is true.
    Premise(PropertyId),
    /// In this state the condition of an `ltl` formula with this number is true.
    Condition(PropertyId, usize),
    /// In this state the protected condition with this number goes against its formula, or faults.
    Adverse(PropertyId, usize),
    /// In this state the premise within the condition with this number is true, or faults.
    InnerPremise(PropertyId, usize),
    /// In this state the lemma of this number is false, or faults.
    BrokenLemma(usize),
    /// Judging this state faults.
    StateFault,
    /// Two events from this state give different results in the two orders.
    NotCommuting(PropertyId),
    /// A reduction rewrote a successor of this state to one that behaves differently.
    UnsoundReduction,
    // The rest happen within a step.
    /// An assertion, or an invariant over transients, is false.
    Failed(PropertyId),
    StepPremise(PropertyId),
    StepFault,
    Endless(TableId),
    Overlap(Pair),
    /// The two sides of an overlap settle to different states.
    OverlapMatters(Pair),
    /// Two orders of firing single rules end differently.
    Diverges(TableId),
    /// There were more orders than could be tried.
    TooManyOrders(TableId),
    /// This sweep settles to another state than the simultaneous one.
    SweepDiffers(TableId, Sweep),
    Fired(TableId, usize),
    PriorityUsed(TableId, usize),
    Enabled(ActionId),
}

impl Finding {
    /// Whether it happens in a step that leaves the state, rather than in the state.
    pub fn in_step(self) -> bool {
        use Finding::*;
        !matches!(
            self,
            Violated(_)
                | Goal(_)
                | Premise(_)
                | Condition(..)
                | Adverse(..)
                | InnerPremise(..)
                | BrokenLemma(_)
                | StateFault
                | NotCommuting(_)
                | UnsoundReduction
        )
    }

    /// What a state without an enabled event violates, unless it is one of the model's end states.
    pub fn deadlocks(model: &Model) -> impl Iterator<Item = Self> {
        model.property_ids().filter(|id| matches!(model[*id].kind, PropertyKind::DeadlockFree)).map(Self::Violated)
    }

    /// What is found if the condition of this finding faults. A lemma's fault is not the model's.
    pub fn fault(self) -> Self {
        match self {
            Self::BrokenLemma(_) | Self::Adverse(..) | Self::InnerPremise(..) => self,
            _ if self.in_step() => Self::StepFault,
            _ => Self::StateFault,
        }
    }

    /// A property's findings in a state: each with a condition, and the value of that condition which raises it.
    pub fn state_tests(model: &Model, id: PropertyId) -> Vec<(Self, &Expr, bool)> {
        let uses = model[id].kind.condition_uses().iter().enumerate();
        let premises =
            uses.filter_map(|(number, used)| Some((Self::InnerPremise(id, number), used.premise.as_ref()?, true)));
        Self::formula_tests(model, id).into_iter().chain(premises).collect()
    }

    /// Those of them that the verdict depends on. For a formula, one for each of its conditions.
    pub fn formula_tests(model: &Model, id: PropertyId) -> Vec<(Self, &Expr, bool)> {
        match &model[id].kind {
            PropertyKind::Invariant { claim, .. } => {
                vec![(Self::Violated(id), &claim.condition, false), (Self::Premise(id), &claim.premise, true)]
            }
            PropertyKind::Reachable(goal) | PropertyKind::Recoverable(goal) => vec![(Self::Goal(id), goal, true)],
            PropertyKind::LeadsTo { premise, goal, .. } => {
                vec![(Self::Premise(id), premise, true), (Self::Goal(id), goal, true)]
            }
            PropertyKind::Ltl { conditions, uses, .. } => {
                let test = |number: usize| match uses[number].is_protected {
                    true => (Self::Adverse(id, number), &conditions[number], !uses[number].is_claim),
                    false => (Self::Condition(id, number), &conditions[number], true),
                };
                (0..conditions.len()).map(test).collect()
            }
            _ => Vec::new(),
        }
    }

    /// The same for the lemmas.
    pub fn lemma_tests(model: &Model) -> impl Iterator<Item = (Self, &Expr, bool)> {
        model.lemmas.iter().enumerate().map(|(number, lemma)| (Self::BrokenLemma(number), &lemma.condition, false))
    }

    /// The same for a claim within a step.
    pub fn step_tests(id: PropertyId, claim: &Claim) -> [(Self, &Expr, bool); 2] {
        [(Self::Failed(id), &claim.condition, false), (Self::StepPremise(id), &claim.premise, true)]
    }

    /// The findings that violate a property, or for `reachable` satisfy it.
    pub fn deciding(model: &Model, id: PropertyId) -> Vec<Self> {
        match model[id].kind {
            PropertyKind::Invariant { each_step: true, .. } => vec![Self::Violated(id), Self::Failed(id)],
            PropertyKind::Invariant { .. } | PropertyKind::DeadlockFree => vec![Self::Violated(id)],
            PropertyKind::Assertion => vec![Self::Failed(id)],
            PropertyKind::Reachable(_) => vec![Self::Goal(id)],
            PropertyKind::Deterministic(table) => Pair::all(model, table).map(Self::Overlap).collect(),
            PropertyKind::LoopFree(table) => vec![Self::Endless(table)],
            PropertyKind::Confluent(table) => vec![Self::Diverges(table)],
            PropertyKind::Commutes { .. } => vec![Self::NotCommuting(id)],
            PropertyKind::NoFault => vec![Self::StateFault, Self::StepFault],
            PropertyKind::Recoverable(_) | PropertyKind::LeadsTo { .. } | PropertyKind::Ltl { .. } => Vec::new(),
        }
    }

    /// The findings that show a property's premise to occur. If none of them is found, it holds vacuously.
    pub fn premises(model: &Model, id: PropertyId) -> Vec<Self> {
        match model[id].kind {
            PropertyKind::Invariant { each_step: true, .. } => vec![Self::Premise(id), Self::StepPremise(id)],
            PropertyKind::Invariant { .. } | PropertyKind::LeadsTo { .. } => vec![Self::Premise(id)],
            PropertyKind::Assertion => vec![Self::StepPremise(id)],
            PropertyKind::Ltl { ref formula, .. } => {
                let tests = Self::formula_tests(model, id);
                formula.premises().into_iter().flatten().map(|number| tests[number].0).collect()
            }
            _ => Vec::new(),
        }
    }
}

impl Pair {
    pub fn all(model: &Model, table: TableId) -> impl Iterator<Item = Self> + use<> {
        model[table].unordered_pairs().into_iter().map(move |(first, second)| Self { table, first, second })
    }

    /// `#1A and #2A`
    pub fn name(self, model: &Model) -> String {
        self.labels(model).join(" and ")
    }

    pub fn labels(self, model: &Model) -> [&str; 2] {
        [self.first, self.second].map(|rule| model[self.table].rules[rule].label.as_str())
    }
}

/// The findings that an engine reports, each under its own flag.
#[derive(Clone, Debug, Default)]
pub struct Watch {
    findings: Vec<Finding>,
    flags: HashMap<Finding, usize>,
}

impl Watch {
    /// What it takes to judge these properties. Faults and endless settling are always watched.
    pub fn of_properties(model: &Model, properties: &[PropertyId]) -> Self {
        let mut watch = Self::default();
        watch.extend([Finding::StateFault, Finding::StepFault, Finding::UnsoundReduction]);
        watch.extend((0..model.tables.len()).map(|table| Finding::Endless(TableId(table))));
        for &id in properties {
            watch.extend(Finding::deciding(model, id));
            watch.extend(Finding::premises(model, id));
            match model[id].kind {
                PropertyKind::Recoverable(_) | PropertyKind::LeadsTo { .. } => watch.extend([Finding::Goal(id)]),
                PropertyKind::Ltl { .. } => {
                    watch.extend(Finding::formula_tests(model, id).into_iter().map(|test| test.0))
                }
                PropertyKind::Confluent(table) => watch.extend([Finding::TooManyOrders(table)]),
                _ => {}
            }
        }
        watch
    }

    /// Adds all that can be learnt about the rule tables and actions.
    pub fn add_survey(&mut self, model: &Model) {
        self.add_firings(model);
        for (table, rules) in model.tables.iter().enumerate().map(|(index, rules)| (TableId(index), rules)) {
            self.extend(
                Pair::all(model, table).flat_map(|pair| [Finding::Overlap(pair), Finding::OverlapMatters(pair)]),
            );
            self.extend([Sweep::Ascending, Sweep::Descending].map(|sweep| Finding::SweepDiffers(table, sweep)));
            self.extend((0..rules.priorities.len()).map(|priority| Finding::PriorityUsed(table, priority)));
        }
        self.extend((0..model.actions.len()).map(|action| Finding::Enabled(ActionId(action))));
    }

    pub fn add_firings(&mut self, model: &Model) {
        for (table, rules) in model.tables.iter().enumerate() {
            self.extend((0..rules.rules.len()).map(|rule| Finding::Fired(TableId(table), rule)));
        }
    }

    pub fn extend(&mut self, findings: impl IntoIterator<Item = Finding>) {
        for finding in findings {
            self.flags.entry(finding).or_insert_with(|| {
                self.findings.push(finding);
                self.findings.len() - 1
            });
        }
    }

    /// In the order of their flags.
    pub fn findings(&self) -> &[Finding] {
        &self.findings
    }

    pub fn flag(&self, finding: Finding) -> Option<usize> {
        self.flags.get(&finding).copied()
    }

    pub fn has(&self, finding: Finding) -> bool {
        self.flags.contains_key(&finding)
    }

    /// The watched findings that a deadlock raises.
    pub fn deadlocks(&self, model: &Model) -> Vec<Finding> {
        Finding::deadlocks(model).filter(|finding| self.has(*finding)).collect()
    }

    pub fn flag_words(&self) -> usize {
        self.findings.len().div_ceil(64)
    }

    /// Sets a finding's bit, if it is watched.
    pub fn raise(&self, finding: Finding, flags: &mut [u64]) {
        if let Some(flag) = self.flag(finding) {
            flags[flag / 64] |= 1 << (flag % 64);
        }
    }
}
