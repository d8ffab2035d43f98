//! The syntax tree of a model.

use super::temporal::{Fair, Formula};
use crate::input::Span;

#[derive(Clone, Debug)]
pub struct Name {
    pub text: String,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Type {
    pub kind: TypeKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum TypeKind {
    Named(Name),
    Range(Box<Expr>, Box<Expr>),
    Optional(Box<Type>),
    Set(Box<Type>),
    Array(Box<Type>, Box<Type>),
    /// The capacity and the type of an item.
    Queue(Box<Expr>, Box<Type>),
}

#[derive(Clone, Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum ExprKind {
    Int(i64),
    Bool(bool),
    Text(String),
    None,
    Name(Name),
    Field(Box<Expr>, Name),
    Index(Box<Expr>, Box<Expr>),
    Call(Name, Vec<Expr>),
    Not(Box<Expr>),
    Binary(Operator, Box<Expr>, Box<Expr>),
    If(Box<Expr>, Box<Expr>, Box<Expr>),
    Let(Box<Binding>, Box<Expr>),
    /// Statements that change only their own locals, then a value.
    Block(Vec<Stmt>, Box<Expr>),
    Quantified(Quantifier, Box<Binder>, Box<Expr>),
    Sum(Box<Binder>, Box<Expr>),
    /// Single members, and ranges with their upper end.
    Set(Vec<(Expr, Option<Expr>)>),
    Comprehension(Box<Binder>, Box<Expr>),
    Array(Vec<Expr>),
    Tabulated(Box<Parameter>, Box<Expr>),
    Record(Name, Vec<(Name, Expr)>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Implies,
    Or,
    And,
    Eq,
    Ne,
    Lt,
    Le,
    Gt,
    Ge,
    In,
    NotIn,
    Add,
    Sub,
    Mul,
    Div,
    Rem,
    Intersect,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quantifier {
    Forall,
    Exists,
}

#[derive(Clone, Debug)]
pub struct Parameter {
    pub name: Name,
    pub ty: Type,
}

/// `x: T` or `x in S`
#[derive(Clone, Debug)]
pub enum Binder {
    Typed(Parameter),
    Member(Name, Expr),
}

/// `name = value` or `name: T = value`
#[derive(Clone, Debug)]
pub struct Binding {
    pub name: Name,
    pub ty: Option<Type>,
    pub value: Expr,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Sweep {
    Simultaneous,
    Ascending,
    Descending,
}

#[derive(Clone, Debug)]
pub enum Stmt {
    Assign {
        target: Expr,
        operator: Option<Operator>,
        value: Expr,
    },
    Reset(Expr),
    Let(Binding),
    /// A local that can change.
    Var(Parameter, Option<Expr>),
    If(Expr, Vec<Stmt>, Vec<Stmt>),
    For(Binder, Vec<Stmt>),
    Call(Name, Vec<Expr>),
    Settle(Name, Sweep),
    Assert {
        name: Name,
        doc: String,
        condition: Expr,
    },
    Message {
        lost: bool,
        from: Expr,
        to: Expr,
        what: Expr,
    },
}

#[derive(Debug)]
pub struct Declaration {
    pub doc: String,
    pub kind: DeclarationKind,
}

#[derive(Debug)]
pub enum DeclarationKind {
    Import(Name),
    Release(Name),
    Set(Name, Expr),
    /// Something that expressions, types and statements can refer to.
    Named(Name, Item),
    Action {
        name: Name,
        parameters: Vec<Parameter>,
        guard: Option<Expr>,
        body: Vec<Stmt>,
    },
    Initially(Expr),
    EndState(Expr),
    Assumption(String, Option<Expr>),
    /// The table, the constant on which the amendment depends, and what it adds.
    Amend(Name, Option<Expr>, Vec<RuleItem>),
    /// With a parameter, one property for each of its values.
    Property(Name, Option<Parameter>, Property),
    Lemma {
        name: Name,
        when: Option<Expr>,
        condition: Expr,
    },
    View(Option<Expr>, Vec<Row>),
    Reduction {
        name: Name,
        widens: bool,
        when: Option<Expr>,
        body: Vec<Stmt>,
    },
    Preserved(Vec<Name>),
    /// Parameters that are still accepted, but have no effect any more.
    Retired(Vec<Name>),
    Timer {
        action: Name,
        parameters: Vec<Parameter>,
        seconds: Expr,
        restart: Option<Expr>,
    },
}

#[derive(Debug)]
pub enum Item {
    Param(Option<Type>, Expr),
    Const(Option<Type>, Expr),
    /// `const name = table.column by key`
    Column {
        ty: Option<Type>,
        table: Name,
        column: Name,
        key: Name,
    },
    Alias(Type),
    Enum(Vec<Name>),
    EnumFrom(Name),
    Record(Vec<(Parameter, Option<Expr>)>),
    Var {
        transient: bool,
        ty: Type,
        initial: Initial,
        when: Option<Expr>,
    },
    Def(Vec<Parameter>, Type, Expr),
    Proc(Vec<Parameter>, Vec<Stmt>),
    Table(Name, Vec<Column>),
    Rules {
        cell: Option<Parameter>,
        over: Expr,
        items: Vec<RuleItem>,
    },
}

#[derive(Debug)]
pub enum Initial {
    Default,
    Any,
    Value(Expr),
}

#[derive(Debug)]
pub struct Column {
    pub name: Name,
    pub ty: Type,
    pub unique: bool,
    pub grouped: bool,
}

#[derive(Debug)]
pub enum RuleItem {
    Rule(Box<Rule>),
    Priority { higher: Vec<Name>, lower: Vec<Name>, when: Option<Expr> },
    Requires { label: Name, doc: String, condition: Expr },
    OnChange(Vec<Stmt>),
}

#[derive(Debug)]
pub struct Rule {
    pub doc: String,
    /// `for row in table`
    pub rows: Option<(Name, Name)>,
    pub label: Name,
    pub from: Expr,
    pub to: Expr,
    pub guard: Option<Expr>,
    pub rank: Option<Expr>,
    pub effect: Vec<Stmt>,
}

#[derive(Debug)]
pub enum Property {
    Invariant(Expr),
    Reachable(Expr),
    Deterministic(Name),
    LoopFree(Name),
    Confluent(Name),
    Commutes { first: Name, second: Name, on: Option<Name> },
    DeadlockFree,
    Recoverable(Expr),
    LeadsTo { premise: Expr, goal: Expr, fair: Vec<Fair> },
    Ltl { formula: Formula, fair: Vec<Fair>, is_leads_to: bool },
}

#[derive(Debug)]
pub struct Row {
    pub doc: String,
    pub each: Option<Parameter>,
    pub name: Name,
    pub column: Option<Parameter>,
    pub group: Option<Expr>,
    pub role: Option<Name>,
    pub cell: Expr,
}

impl Binder {
    pub fn name(&self) -> &Name {
        let (Self::Member(name, _) | Self::Typed(Parameter { name, .. })) = self;
        name
    }
}
