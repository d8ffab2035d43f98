//! A state as its model's view draws it, and as a list of variables.

use crate::model::eval::Evaluator;
use crate::model::ir::{Expr, TableId};
use crate::model::{Leaf, Model, Role, Scalar, State, Value, ViewRow};

/// What a cell shows when nothing is there.
pub const EMPTY: &str = ".";

/// Rows that share their columns.
#[derive(Clone, Debug, PartialEq)]
pub struct Panel {
    /// Empty for rows of one cell.
    pub headings: Vec<String>,
    /// Each column's group; empty if the columns are not grouped.
    pub groups: Vec<String>,
    pub rows: Vec<Row>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Row {
    pub name: String,
    pub role: Option<Role>,
    pub cells: Vec<String>,
}

impl Panel {
    /// Whether a new group begins at this column.
    pub fn starts_group(&self, column: usize) -> bool {
        column > 0 && self.groups.get(column) != self.groups.get(column - 1)
    }

    /// The columns worth seeing, the most telling first: where things moved, where they are, and what else changed.
    pub fn action(&self, before: Option<&Self>) -> Vec<usize> {
        let columns = |role: Role, changed_only: bool| {
            let rows = self.rows.iter().enumerate().filter(move |(_, row)| row.role == Some(role));
            rows.flat_map(move |(index, row)| {
                let is_new =
                    move |column: usize| before.is_some_and(|old| old.rows[index].cells[column] != row.cells[column]);
                (0..row.cells.len())
                    .filter(move |column| row.cells[*column] != EMPTY && (!changed_only || is_new(*column)))
            })
        };
        let order = [(Role::Position, true), (Role::State, true), (Role::Position, false), (Role::Belief, false)];
        order.into_iter().flat_map(|(role, changed_only)| columns(role, changed_only)).collect()
    }

    /// A row on one line, as scenarios spell it: `AF FFF FFF`.
    pub fn compact(&self, row: &Row) -> String {
        let is_narrow = row.cells.iter().all(|cell| cell.chars().count() == 1);
        let gap = |column: usize| if self.starts_group(column) || (column > 0 && !is_narrow) { " " } else { "" };
        row.cells.iter().enumerate().flat_map(|(column, cell)| [gap(column), cell]).collect()
    }
}

fn columns<'m>(model: &'m Model, row: &ViewRow) -> Option<&'m Scalar> {
    row.column.map(|local| model[local].ty.domain())
}

fn cells(evaluator: &mut Evaluator, row: &ViewRow, expr: &Expr, state: &State) -> Vec<String> {
    let model = evaluator.model;
    row.each.iter().for_each(|(local, value)| evaluator.bind(*local, Value::Int(*value)));
    let cell = |column: i64| {
        row.column.iter().for_each(|local| evaluator.bind(*local, Value::Int(column)));
        if let Some(queue) = row.queue.as_ref().filter(|_| std::ptr::eq(expr, &row.cell)) {
            return evaluator.show(queue, &state.0).unwrap_or_else(|_| "!".to_owned());
        }
        match (evaluator.value(expr, &state.0), &expr.ty) {
            (Err(_), _) => "!".to_owned(),
            (Ok(value), &Leaf::BOOL) => if value == Value::Int(1) { "x" } else { EMPTY }.to_owned(),
            (Ok(Value::Int(value)), Leaf::Scalar(scalar)) if value < scalar.lo => EMPTY.to_owned(),
            (Ok(value), ty) => model.show(ty, value),
        }
    };
    columns(model, row).map_or(0..=0, Scalar::values).map(cell).collect()
}

/// One panel for each type that rows run over. A cell whose expression faults shows `!`.
pub fn draw(model: &Model, state: &State) -> Vec<Panel> {
    Evaluator::new(model).on_one_state(|evaluator| panels(evaluator, state))
}

fn panels(evaluator: &mut Evaluator, state: &State) -> Vec<Panel> {
    let model = evaluator.model;
    let mut panels: Vec<(Option<&Scalar>, Panel)> = Vec::new();
    for row in &model.view {
        let domain = columns(model, row);
        let index = panels.iter().position(|(known, _)| *known == domain).unwrap_or_else(|| {
            let headings = domain.iter().flat_map(|domain| domain.values().map(|value| domain.show(value))).collect();
            panels.push((domain, Panel { headings, groups: Vec::new(), rows: Vec::new() }));
            panels.len() - 1
        });
        let panel = &mut panels[index].1;
        if let Some(group) = row.group.as_ref().filter(|_| panel.groups.is_empty()) {
            panel.groups = cells(evaluator, row, group, state);
        }
        panel.rows.push(Row { name: row.name.clone(), role: row.role, cells: cells(evaluator, row, &row.cell, state) });
    }
    panels.into_iter().map(|(_, panel)| panel).collect()
}

/// Each row's name and its cells on one line.
pub fn compact_rows(model: &Model, state: &State) -> Vec<(String, String)> {
    draw(model, state)
        .iter()
        .flat_map(|panel| panel.rows.iter().map(|row| (row.name.clone(), panel.compact(row))))
        .collect()
}

/// The name and value of each stored element or queue; with `before`, only those that differ from it.
pub fn values(
    model: &Model,
    state: &State,
    before: Option<&State>,
    spell: impl Fn(&str) -> String + Copy,
) -> Vec<(String, String)> {
    let entries = model.entries().into_iter().filter(|entry| before.is_none_or(|before| entry.differs(before, state)));
    entries.map(|entry| (entry.name(model, spell), entry.show(model, state, spell))).collect()
}

/// The cell's name, or nothing for a table over one value.
pub fn cell_name(model: &Model, table: TableId, cell: usize) -> Option<String> {
    let table = &model[table];
    (!table.over.indices.is_empty()).then(|| table.cells.show(table.cells.lo + cell as i64))
}

/// The column of a panel that stands for a rule table's cell.
pub fn column_of(model: &Model, panel: &Panel, table: TableId, cell: usize) -> Option<usize> {
    let name = cell_name(model, table, cell)?;
    panel.headings.iter().position(|heading| *heading == name)
}
