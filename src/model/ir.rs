//! Typed expressions and statements.
//!
//! The checker has taken records and arrays apart into fields, turned optional values into plain numbers and made
//! every range check explicit. Nothing is recursive, so each local has one number in the whole model.

use super::types::{Leaf, Scalar, Value};
use crate::input::Span;
pub use crate::syntax::ast::{Quantifier, Sweep};

macro_rules! index_types {
    ($($name:ident),*) => {$(
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub struct $name(pub usize);
    )*};
}

index_types!(FieldId, LocalId, FunctionId, ProcedureId, ActionId, TableId, PropertyId, ReductionId);

#[derive(Clone, Debug)]
pub struct Expr {
    pub kind: ExprKind,
    /// A scalar's range bounds every value that the expression can take.
    pub ty: Leaf,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum ExprKind {
    Const(Value),
    Local(LocalId),
    Read(Place),
    Not(Box<Expr>),
    Binary(Binary, Box<Expr>, Box<Expr>),
    /// Only the branch taken is evaluated.
    If(Box<Expr>, Box<Expr>, Box<Expr>),
    Let(LocalId, Box<Expr>, Box<Expr>),
    /// All arguments are evaluated before any parameter is bound.
    Call(FunctionId, Vec<Expr>),
    /// The operand, or a fault if it lies outside this expression's type.
    Checked(Box<Expr>),
    /// Whether a scalar is in a set. A value outside the set's domain is not.
    Member(Box<Expr>, Box<Expr>),
    /// The set of one member, which lies in the domain.
    Singleton(Box<Expr>),
    /// The set `{a..b}`. A fault if it is not empty and leaves the domain.
    Range(Box<Expr>, Box<Expr>),
    Comprehension(Box<Binder>, Box<Expr>),
    /// The body is evaluated for every value, so a fault for any of them is a fault.
    Quantified(Quantifier, Box<Binder>, Box<Expr>),
    Count(Box<Expr>),
    /// The least member; a fault if there is none.
    Min(Box<Expr>),
    Max(Box<Expr>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Binary {
    /// `And`, `Or` and `Implies` skip the right side when the left decides.
    And,
    Or,
    Implies,
    /// On two scalars or two sets.
    Eq,
    Lt,
    Le,
    Add,
    Sub,
    Mul,
    /// `Div` and `Rem` are Euclidean, and fault on a zero divisor.
    Div,
    Rem,
    Least,
    Greatest,
    Union,
    Intersection,
    Difference,
}

/// An element of a field. There is one index for each of the field's dimensions, already checked to lie in it.
#[derive(Clone, Debug)]
pub struct Place {
    pub field: FieldId,
    pub indices: Vec<Expr>,
}

/// A local that runs through `domain` in ascending order, or through the members of `within`, a set over `domain`.
#[derive(Clone, Debug)]
pub struct Binder {
    pub local: LocalId,
    pub domain: Scalar,
    pub within: Option<Expr>,
}

#[derive(Clone, Debug)]
pub enum Stmt {
    /// All indices and values are evaluated before anything is stored.
    Assign(Vec<(Place, Expr)>),
    Let(LocalId, Expr),
    If(Expr, Vec<Stmt>, Vec<Stmt>),
    For(Binder, Vec<Stmt>),
    Call(ProcedureId, Vec<Expr>),
    Settle(TableId, Sweep),
    /// Judged only when its property is watched.
    Assert(PropertyId, Claim),
    /// Evaluated for traces only; a search skips it.
    Message {
        lost: bool,
        parts: Box<[Expr; 3]>,
    },
}

/// A condition that should be true, with the premise without which it holds vacuously.
#[derive(Clone, Debug)]
pub struct Claim {
    pub condition: Expr,
    /// For `forall x | p implies q`, this is `exists x | p`; otherwise `true`.
    pub premise: Expr,
}

impl Expr {
    pub fn constant(&self) -> Option<Value> {
        match self.kind {
            ExprKind::Const(value) => Some(value),
            _ => None,
        }
    }

    /// The expressions directly inside this one. A called function's body is not among them.
    pub fn children(&self) -> Vec<&Self> {
        match &self.kind {
            ExprKind::Const(_) | ExprKind::Local(_) => Vec::new(),
            ExprKind::Read(Place { indices: list, .. }) | ExprKind::Call(_, list) => list.iter().collect(),
            ExprKind::Not(a)
            | ExprKind::Checked(a)
            | ExprKind::Singleton(a)
            | ExprKind::Count(a)
            | ExprKind::Min(a)
            | ExprKind::Max(a) => vec![a],
            ExprKind::Binary(_, a, b) | ExprKind::Let(_, a, b) | ExprKind::Member(a, b) | ExprKind::Range(a, b) => {
                vec![a, b]
            }
            ExprKind::If(a, b, c) => vec![a, b, c],
            ExprKind::Comprehension(binder, body) | ExprKind::Quantified(_, binder, body) => {
                binder.within.iter().chain([&**body]).collect()
            }
        }
    }

    pub fn children_mut(&mut self) -> Vec<&mut Self> {
        match &mut self.kind {
            ExprKind::Const(_) | ExprKind::Local(_) => Vec::new(),
            ExprKind::Read(Place { indices: list, .. }) | ExprKind::Call(_, list) => list.iter_mut().collect(),
            ExprKind::Not(a)
            | ExprKind::Checked(a)
            | ExprKind::Singleton(a)
            | ExprKind::Count(a)
            | ExprKind::Min(a)
            | ExprKind::Max(a) => vec![a],
            ExprKind::Binary(_, a, b) | ExprKind::Let(_, a, b) | ExprKind::Member(a, b) | ExprKind::Range(a, b) => {
                vec![a, b]
            }
            ExprKind::If(a, b, c) => vec![a, b, c],
            ExprKind::Comprehension(binder, body) | ExprKind::Quantified(_, binder, body) => {
                binder.within.iter_mut().chain([&mut **body]).collect()
            }
        }
    }
}

impl Stmt {
    /// The expressions directly in this statement.
    pub fn expressions(&self) -> Vec<&Expr> {
        match self {
            Self::Assign(pairs) => {
                pairs.iter().flat_map(|(place, value)| place.indices.iter().chain([value])).collect()
            }
            Self::Let(_, value) | Self::If(value, ..) => vec![value],
            Self::For(binder, _) => binder.within.iter().collect(),
            Self::Call(_, arguments) => arguments.iter().collect(),
            Self::Settle(..) => Vec::new(),
            Self::Assert(_, claim) => vec![&claim.condition, &claim.premise],
            Self::Message { parts, .. } => parts.iter().collect(),
        }
    }

    /// The blocks directly in this statement.
    pub fn blocks(&self) -> Vec<&[Self]> {
        match self {
            Self::If(_, then, otherwise) => vec![then, otherwise],
            Self::For(_, body) => vec![body],
            _ => Vec::new(),
        }
    }
}
