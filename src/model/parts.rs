//! What a checked model is made of.

use std::sync::Arc;

use super::ir::{ActionId, Claim, Expr, FieldId, LocalId, Place, PropertyId, Stmt, TableId};
use super::shape::{FieldKind, Term};
use super::temporal::{ConditionUse, Fair, Formula};
use super::types::{Leaf, Scalar, Value};
use super::usage::Usage;
use crate::input::{Source, Span};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Storage {
    Stored,
    Transient,
    Constant,
}

/// One scalar or set of a variable, with all the arrays around it: `train[Train].front`.
#[derive(Clone, Debug, PartialEq)]
pub struct Field {
    pub variable: String,
    /// The way from the variable to an element: a record field's name, or `None` for the next index.
    pub path: Vec<Option<String>>,
    pub dimensions: Vec<Scalar>,
    pub leaf: Leaf,
    pub kind: FieldKind,
    pub storage: Storage,
    /// One value for each element; the last index runs fastest.
    pub initial: Vec<Value>,
    /// Initial states take every value here, instead of `initial`.
    pub any: bool,
    /// Where the elements start in an unpacked state. Constants have no slots.
    pub first_slot: usize,
}

impl Field {
    /// The position in `initial` of the element with these indices.
    pub fn element(&self, indices: impl IntoIterator<Item = i64>) -> usize {
        self.dimensions.iter().zip(indices).fold(0, |element, (d, index)| element * d.count() + (index - d.lo) as usize)
    }

    pub fn indices(&self, mut element: usize) -> Vec<i64> {
        let mut indices = vec![0; self.dimensions.len()];
        for (index, dimension) in indices.iter_mut().zip(&self.dimensions).rev() {
            *index = dimension.lo + (element % dimension.count()) as i64;
            element /= dimension.count();
        }
        indices
    }

    /// Such as `train[1].front`, with each name passed through `spell`.
    pub fn element_name(&self, element: usize, spell: impl Fn(&str) -> String) -> String {
        let mut indices = self.indices(element).into_iter().zip(&self.dimensions);
        let steps = self.path.iter().map(|step| match step {
            Some(name) => format!(".{}", spell(name)),
            None => indices.next().map(|(index, d)| format!("[{}]", d.spell(index, &spell))).unwrap_or_default(),
        });
        std::iter::once(spell(&self.variable)).chain(steps).collect()
    }
}

#[derive(Debug)]
pub struct Local {
    pub name: String,
    pub ty: Leaf,
}

#[derive(Debug)]
pub struct Function {
    pub name: String,
    pub parameters: Vec<LocalId>,
    pub body: Expr,
    pub usage: Usage,
}

#[derive(Debug)]
pub struct Procedure {
    pub name: String,
    pub parameters: Vec<LocalId>,
    pub body: Vec<Stmt>,
    pub usage: Usage,
}

#[derive(Debug)]
pub struct Action {
    pub name: String,
    pub doc: String,
    /// All scalars.
    pub parameters: Vec<LocalId>,
    pub guard: Expr,
    pub body: Vec<Stmt>,
    /// The numbers of this action's events. The last parameter runs fastest.
    pub events: std::ops::Range<u32>,
    /// It is the user's own, and no constant switches it off. So it is probably meant to fire.
    pub should_fire: bool,
}

#[derive(Debug)]
pub struct RuleTable {
    pub name: String,
    /// A table over one value has a cell that runs over `0..0`.
    pub cell: LocalId,
    pub cells: Scalar,
    /// The place that the rules change. Its last index, if it has any, is `cell`.
    pub over: Place,
    pub states: Scalar,
    pub rules: Vec<Rule>,
    pub priorities: Vec<Priority>,
    /// What the conditions and effects read and write.
    pub usage: Usage,
}

#[derive(Debug)]
pub struct Rule {
    pub label: String,
    pub doc: String,
    pub from: i64,
    pub to: i64,
    /// Evaluated only on cells whose value is `from`.
    pub guard: Expr,
    /// The condition as written, amendments included.
    pub condition: String,
    /// The table's `on_change`, then the rule's own effect.
    pub effect: Vec<Stmt>,
    /// The rules with the same `from` that have priority over this one, directly or not.
    pub beaten_by: Vec<usize>,
}

/// One `higher over lower` of a `priority` line.
#[derive(Debug)]
pub struct Priority {
    pub text: String,
    /// The rules, winner first, that it orders and that could meet on a cell.
    pub pairs: Vec<(usize, usize)>,
}

impl RuleTable {
    /// Whether two rules make the table ambiguous if they are ever enabled together.
    pub fn clash(&self, a: usize, b: usize) -> bool {
        let (first, second) = (&self.rules[a], &self.rules[b]);
        first.from == second.from
            && first.to != second.to
            && !first.beaten_by.contains(&b)
            && !second.beaten_by.contains(&a)
    }

    /// All pairs that clash.
    pub fn unordered_pairs(&self) -> Vec<(usize, usize)> {
        let pairs = (0..self.rules.len()).flat_map(|a| (a + 1..self.rules.len()).map(move |b| (a, b)));
        pairs.filter(|(a, b)| self.clash(*a, *b)).collect()
    }
}

#[derive(Debug)]
pub struct Property {
    pub name: String,
    pub doc: String,
    pub kind: PropertyKind,
    /// The name of the declaration that made one such property for each value.
    pub family: Option<String>,
    /// Named in a `preserved` declaration.
    pub preserved: bool,
    /// Not declared by the model, and reported only when violated.
    pub built_in: bool,
}

#[derive(Debug)]
pub enum PropertyKind {
    /// `each_step`: it reads a transient, so it is also judged at the end of every step.
    Invariant {
        claim: Claim,
        each_step: bool,
    },
    /// Judged by `Stmt::Assert`.
    Assertion,
    Reachable(Expr),
    Deterministic(TableId),
    LoopFree(TableId),
    Confluent(TableId),
    Commutes {
        first: ActionId,
        second: ActionId,
        on: Vec<FieldId>,
    },
    DeadlockFree,
    Recoverable(Expr),
    LeadsTo {
        premise: Expr,
        goal: Expr,
        fair: Vec<Fair>,
    },
    Ltl {
        formula: Formula,
        conditions: Vec<Expr>,
        /// One for each condition.
        uses: Vec<ConditionUse>,
        fair: Vec<Fair>,
        /// Written as `forall x | p ~> q`.
        is_leads_to: bool,
    },
    NoFault,
}

impl PropertyKind {
    /// The rule table that it is about.
    pub fn table(&self) -> Option<TableId> {
        if let Self::Deterministic(table) | Self::LoopFree(table) | Self::Confluent(table) = self {
            Some(*table)
        } else {
            None
        }
    }

    /// Whether judging it takes the whole state graph.
    pub fn is_liveness(&self) -> bool {
        matches!(self, Self::Recoverable(_) | Self::LeadsTo { .. } | Self::Ltl { .. })
    }

    pub fn keyword(&self) -> &'static str {
        match self {
            Self::Invariant { .. } => "invariant",
            Self::Assertion => "assertion",
            Self::Reachable(_) => "reachable",
            Self::Deterministic(_) => "deterministic",
            Self::LoopFree(_) => "loop_free",
            Self::Confluent(_) => "confluent",
            Self::Commutes { .. } => "commutes",
            Self::DeadlockFree => "deadlock_free",
            Self::Recoverable(_) => "recoverable",
            Self::LeadsTo { .. } | Self::Ltl { is_leads_to: true, .. } => "leads_to",
            Self::Ltl { .. } => "ltl",
            Self::NoFault => "no_fault",
        }
    }
}

/// A condition on states that may help a proof by induction. It has no verdict, and is never assumed without proof.
#[derive(Debug)]
pub struct Lemma {
    pub name: String,
    pub doc: String,
    /// Reads no transient.
    pub condition: Expr,
}

#[derive(Debug)]
pub struct Reduction {
    pub name: String,
    pub doc: String,
    /// An abstraction: it may rewrite a state to one that can do more.
    pub widens: bool,
    pub body: Vec<Stmt>,
    /// The properties that read what it writes and are not declared `preserved`.
    pub disturbs: Vec<PropertyId>,
}

#[derive(Debug)]
pub struct Timer {
    pub action: ActionId,
    pub parameters: Vec<LocalId>,
    pub seconds: Expr,
    pub restart: Expr,
}

#[derive(Debug)]
pub struct ViewRow {
    pub name: String,
    pub doc: String,
    pub role: Option<Role>,
    /// For a row made by `for`, that local and its value here.
    pub each: Option<(LocalId, i64)>,
    /// A row without one has a single cell.
    pub column: Option<LocalId>,
    pub group: Option<Expr>,
    pub cell: Expr,
    /// What a cell shows if it shows a queue. `cell` is then its length.
    pub queue: Option<Term>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    State,
    Position,
    Belief,
    Authority,
}

#[derive(Debug)]
pub struct Param {
    pub name: String,
    pub doc: String,
    pub ty: Scalar,
    pub value: i64,
    /// Whether the value came from outside the model.
    pub overridden: bool,
    /// It is still accepted, but has no effect.
    pub is_retired: bool,
    /// It belongs with one that was set, so reports give its value too.
    pub is_linked: bool,
}

/// A CSV table as it was read.
#[derive(Debug)]
pub struct DataTable {
    pub name: String,
    pub source: Arc<Source>,
    /// Whether the user replaced the model's own file.
    pub replaced: bool,
    pub columns: Vec<(String, Scalar)>,
    /// The first column that is `grouped`.
    pub grouped: Option<usize>,
    pub rows: Vec<(Vec<i64>, Span)>,
}
