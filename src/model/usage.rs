//! What a piece of a model reads and writes, and how large it is when unrolled.

use std::collections::BTreeSet;

use super::Model;
use super::ir::{Expr, ExprKind, FieldId, Stmt, TableId};

#[derive(Clone, Debug, Default)]
pub struct Usage {
    pub reads: BTreeSet<FieldId>,
    pub writes: BTreeSet<FieldId>,
    /// Operations, with calls inlined and loops unrolled. A `settle` counts as one.
    pub size: u64,
    /// Nesting, through calls.
    pub depth: u32,
    pub settles: bool,
    pub asserts: bool,
}

impl Model {
    /// Whether an action or a procedure has a `settle` of this table.
    pub fn settles(&self, table: TableId) -> bool {
        fn within(block: &[Stmt], table: TableId) -> bool {
            block.iter().any(|statement| {
                matches!(statement, Stmt::Settle(settled, _) if *settled == table)
                    || statement.blocks().into_iter().any(|inner| within(inner, table))
            })
        }
        self.actions
            .iter()
            .map(|action| &action.body)
            .chain(self.procedures.iter().map(|procedure| &procedure.body))
            .any(|body| within(body, table))
    }
}

impl Usage {
    pub fn of_expr(model: &Model, expr: &Expr) -> Self {
        let mut usage = Self::default();
        for child in expr.children() {
            usage.add(&Self::of_expr(model, child));
        }
        match &expr.kind {
            ExprKind::Read(place) => drop(usage.reads.insert(place.field)),
            ExprKind::Call(function, _) => usage.add(&model[*function].usage),
            ExprKind::Comprehension(binder, _) | ExprKind::Quantified(_, binder, _) => {
                usage.repeat(binder.domain.count())
            }
            _ => {}
        }
        usage.wrapped()
    }

    pub fn of_block(model: &Model, block: &[Stmt]) -> Self {
        let mut usage = Self::default();
        for statement in block {
            usage.add(&Self::of_statement(model, statement));
        }
        usage
    }

    fn of_statement(model: &Model, statement: &Stmt) -> Self {
        let mut usage = Self::default();
        statement.expressions().into_iter().for_each(|expr| usage.add(&Self::of_expr(model, expr)));
        statement.blocks().into_iter().for_each(|block| usage.add(&Self::of_block(model, block)));
        match statement {
            Stmt::Assign(pairs) => usage.writes.extend(pairs.iter().map(|(place, _)| place.field)),
            Stmt::For(binder, _) => usage.repeat(binder.domain.count()),
            Stmt::Call(procedure, _) => usage.add(&model[*procedure].usage),
            Stmt::Settle(table, _) => usage.add(&Self { size: 0, settles: true, ..model[*table].usage.clone() }),
            Stmt::Assert(..) => usage.asserts = true,
            Stmt::Let(..) | Stmt::If(..) | Stmt::Message { .. } => {}
        }
        usage.wrapped()
    }

    pub fn add(&mut self, other: &Self) {
        self.reads.extend(&other.reads);
        self.writes.extend(&other.writes);
        self.size = self.size.saturating_add(other.size);
        self.depth = self.depth.max(other.depth);
        self.settles |= other.settles;
        self.asserts |= other.asserts;
    }

    pub fn repeat(&mut self, times: usize) {
        self.size = self.size.max(1).saturating_mul(times as u64);
    }

    fn wrapped(self) -> Self {
        Self { size: self.size.saturating_add(1), depth: self.depth + 1, ..self }
    }
}
