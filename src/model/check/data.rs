//! CSV tables: their checks, and the enums and constants drawn from them.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use super::shape::Type;
use super::{Checker, Global, all_different, limits};
use crate::input::table::{self, Row};
use crate::input::{Error, Result, Shelf, Source, Span};
use crate::model::{DataTable, Kind, Leaf, Members, Scalar, Value, find_named};
use crate::syntax::ast::{self, Column, Name, TypeKind};

/// A table whose cells are still text.
#[derive(Clone)]
pub struct RawTable<'a> {
    source: Arc<Source>,
    replaced: bool,
    columns: &'a [Column],
    rows: Vec<Row>,
}

pub fn read_beside(file: &Name, shelf: &Shelf) -> Result<Arc<Source>> {
    shelf.read_beside(&file.span.source.origin, &file.text).map_err(|error| error.or_at(&file.span))
}

impl<'a> RawTable<'a> {
    pub fn new(source: Arc<Source>, replaced: bool, columns: &'a [Column], mut rows: Vec<Row>) -> Result<Self> {
        all_different(columns.iter().map(|column| &column.name))?;
        limits::ELEMENTS.admit(rows.len() as u64, &source.span(0, 0))?;
        for (position, column) in columns.iter().enumerate() {
            check_column(&mut rows, position, column)?;
        }
        Ok(Self { source, replaced, columns, rows })
    }
}

/// Fills a grouped column's empty cells from above, and refuses gaps, doubles and broken groups.
fn check_column(rows: &mut [Row], position: usize, column: &Column) -> Result<()> {
    let heading = &column.name.text;
    let mut last_row_of: HashMap<String, usize> = HashMap::new();
    for index in 0..rows.len() {
        if column.grouped && index > 0 && rows[index].cells[position].is_empty() {
            rows[index].cells[position] = rows[index - 1].cells[position].clone();
        }
        let (cell, span) = (&rows[index].cells[position], &rows[index].span);
        if cell.is_empty() {
            return Err(Error::at(span, format!("this row has no `{heading}`")));
        }
        let Some(earlier) = last_row_of.insert(cell.clone(), index) else { continue };
        let line = || rows[earlier].span.line();
        if column.unique {
            return Err(Error::at(span, format!("the {heading} `{cell}` occurs twice; it is also on line {}", line())));
        }
        if column.grouped && earlier + 1 != index {
            return Err(Error::at(
                span,
                format!("the {heading} `{cell}` is in two pieces; the first ends on line {}", line()),
            ));
        }
    }
    Ok(())
}

fn cell_value(cell: &str, heading: &str, ty: &Scalar) -> Result<i64> {
    if ty.kind != Kind::Int {
        return ty.parse(cell).map_err(|(cause, hint)| Error::new(format!("{heading}: {cause}")).hint(hint));
    }
    let exact = table::number(cell).map_err(|cause| Error::new(format!("{heading}: {cause}")))?;
    let rounded = exact.round() as i64;
    if exact < 0.0 && ty.lo >= 0 {
        return Err(Error::new(format!("{heading}: `{cell}` is negative")));
    }
    ty.values()
        .contains(&rounded)
        .then_some(rounded)
        .ok_or_else(|| Error::new(format!("{heading}: `{cell}` is not in {ty}")))
}

impl Checker<'_> {
    fn raw_table(&self, name: &Name) -> Result<&RawTable<'_>> {
        self.raw_tables
            .get(name.text.as_str())
            .ok_or_else(|| Error::at(&name.span, format!("`{}` is not a table", name.text)))
    }

    /// The different cells of the columns whose type is the enum `name`, in order of first appearance, and their rows.
    pub(super) fn values_in_table(&self, name: &Name, table: &Name) -> Result<(Vec<String>, Vec<Span>)> {
        let raw = self.raw_table(table)?;
        let is_ours = |column: &Column| matches!(&column.ty.kind, TypeKind::Named(ty) if ty.text == name.text);
        let cells = raw.rows.iter().flat_map(|row| {
            row.cells.iter().zip(raw.columns).filter(|(_, column)| is_ours(column)).map(|(cell, _)| (cell, &row.span))
        });
        let mut seen = HashSet::new();
        let (values, rows): (Vec<_>, Vec<_>) =
            cells.filter(|(cell, _)| seen.insert(*cell)).map(|(cell, row)| (cell.clone(), row.clone())).unzip();
        if values.is_empty() {
            return Err(Error::at(&table.span, format!("no column of `{}` has the type `{}`", table.text, name.text)));
        }
        Ok((values, rows))
    }

    pub(super) fn data_table(&mut self, name: &Name) -> Result<Global> {
        let raw = self.raw_tables[name.text.as_str()].clone();
        let typed = raw.columns.iter().map(|column| Ok((column.name.text.clone(), self.domain(&column.ty)?)));
        let columns = typed.collect::<Result<Vec<_>>>()?;
        let mut rows = Vec::new();
        for row in raw.rows {
            let values = row.cells.iter().zip(&columns).map(|(cell, (heading, ty))| self.cell(cell, heading, ty));
            rows.push((values.collect::<Result<_>>().map_err(|error| error.or_at(&row.span))?, row.span));
        }
        self.model.warnings.extend(raw.source.remarks.warnings.iter().cloned());
        self.model.assumptions.extend(raw.source.remarks.assumptions.iter().cloned());
        self.model.data.push(DataTable {
            name: name.text.clone(),
            source: raw.source,
            replaced: raw.replaced,
            grouped: raw.columns.iter().position(|column| column.grouped),
            columns,
            rows,
        });
        Ok(Global::Data(self.model.data.len() - 1))
    }

    fn cell(&self, cell: &str, heading: &str, ty: &Scalar) -> Result<i64> {
        let mut named = self.model.names.enum_values.get(cell).into_iter().flatten();
        let known = named.find(|value| matches!(&ty.kind, Kind::Enum(owner) if Arc::ptr_eq(owner, &value.owner)));
        known.map_or_else(|| cell_value(cell, heading, ty), |known| Ok(known.value))
    }

    pub(super) fn data_named(&mut self, name: &Name) -> Result<usize> {
        match self.global(name)? {
            Global::Data(index) => Ok(index),
            _ => Err(Error::at(&name.span, format!("`{}` is not a table", name.text))),
        }
    }

    pub(super) fn column_by_key(
        &mut self,
        declared: Option<&ast::Type>,
        table: &Name,
        column: &Name,
        key: &Name,
    ) -> Result<(Type, Vec<Value>)> {
        let declared = declared.map(|ty| self.ty(ty).map(|checked| (checked, &ty.span))).transpose()?;
        let index = self.data_named(table)?;
        let data = &self.model.data[index];
        let position = |name: &Name| {
            find_named("column", &name.text, data.columns.iter().map(|(heading, _)| heading))
                .map_err(|e| e.or_at(&name.span))
        };
        let (value_at, key_at) = (position(column)?, position(key)?);
        let keys = &data.columns[key_at].1;
        limits::ELEMENTS.admit(keys.count() as u64, &key.span)?;
        let cells = &data.columns[value_at].1;
        let array_of = |element: Leaf| Type::Array(keys.clone(), Type::Leaf(element).into());
        let (single, gathered) = (array_of(Leaf::Scalar(cells.clone())), array_of(Leaf::Set(cells.clone())));
        match declared {
            Some((ty, _)) if ty == gathered => {
                let mut sets = vec![Members::EMPTY; keys.count()];
                for (row, _) in &data.rows {
                    sets[(row[key_at] - keys.lo) as usize].insert((row[value_at] - cells.lo) as usize);
                }
                return Ok((gathered, sets.into_iter().map(Value::Set).collect()));
            }
            Some((ty, span)) if ty != single => {
                return Err(Error::at(span, format!("expected {single} or {gathered}, found {ty}")));
            }
            _ => {}
        }
        let mut values = vec![None; keys.count()];
        for (row, span) in &data.rows {
            let earlier = values[(row[key_at] - keys.lo) as usize].replace(row[value_at]);
            if earlier.is_some_and(|value| value != row[value_at]) {
                let shown = keys.show(row[key_at]);
                return Err(Error::at(span, format!("the {} `{shown}` has two values of `{}`", key.text, column.text)));
            }
        }
        let missing = |key_value: i64| {
            Error::at(&key.span, format!("no row of {} has `{}`", data.source.origin, keys.show(key_value)))
        };
        let values =
            values.into_iter().zip(keys.values()).map(|(value, key)| value.map(Value::Int).ok_or_else(|| missing(key)));
        Ok((single, values.collect::<Result<_>>()?))
    }
}
