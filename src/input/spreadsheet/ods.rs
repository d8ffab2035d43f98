//! OpenDocument workbooks. `calamine` would fill the whole rectangle around the cells, so they are read from their XML.

use std::sync::Arc;

use roxmltree::{Document, Node};

use super::{Cell, Cells, Workbook, unit_shown};
use crate::input::{Source, table, xml};

const MOST_SPACES: usize = 100;

pub fn open(content: &Arc<Source>) -> Result<Document<'_>, String> {
    xml::parse(content).map_err(|error| error.message().to_owned())
}

fn below<'a, 's>(node: Node<'a, 's>, name: &'static str) -> impl Iterator<Item = Node<'a, 's>> {
    node.descendants().filter(move |node| node.tag_name().name() == name)
}

fn tables<'a, 's>(document: &'a Document<'s>) -> impl Iterator<Item = Node<'a, 's>> {
    let is_sheet = |table: &Node| table.parent().is_some_and(|up| up.tag_name().name() == "spreadsheet");
    below(document.root(), "table").filter(is_sheet)
}

fn count(node: Node, attribute: &str) -> u32 {
    node.attribute(attribute).and_then(|count| count.parse().ok()).unwrap_or(1)
}

/// What a cell shows, without its comments.
fn shown(cell: Node) -> String {
    let piece = |node: Node| match node.tag_name().name() {
        "s" => " ".repeat(MOST_SPACES.min(count(node, "c") as usize)),
        "tab" | "line-break" => " ".to_owned(),
        _ => node.text().filter(|_| node.is_text()).unwrap_or_default().to_owned(),
    };
    let paragraphs = cell.children().filter(|child| child.tag_name().name() == "p");
    Vec::from_iter(paragraphs.map(|paragraph| String::from_iter(paragraph.descendants().map(piece)))).join(" ")
}

fn value(cell: Node) -> Option<Cell> {
    let has_type = |name: &str| cell.attributes().any(|it| it.name() == "value-type" && it.value() == name);
    let (text, is_formula) = (shown(cell), cell.has_attribute("formula"));
    Some(if has_type("error") || (is_formula && (text.starts_with('#') || text.starts_with("Err:"))) {
        Cell::Error(text)
    } else if has_type("date") || has_type("time") {
        Cell::Date
    } else if let Some(number) = cell.attribute("value").and_then(|number| number.parse::<f64>().ok()) {
        // A format may also scale the number, and its unit is then not that of the value.
        let digits = table::reading(&text.replace(|c: char| c.is_alphabetic() || c == '+', ""));
        let is_close = |shown: f64| (shown - number).abs() <= 0.5 + 0.01 * shown.abs();
        let is_unscaled = digits.is_some_and(|shown| is_close(shown.value) || shown.as_thousands.is_some_and(is_close));
        Cell::Number(number, unit_shown(&text).filter(|_| is_unscaled))
    } else if is_formula && !cell.has_attribute("value-type") && !cell.has_children() {
        Cell::FormulaWithoutValue
    } else {
        let text = cell.attribute("boolean-value").or(cell.attribute("string-value")).map_or(text, str::to_owned);
        Cell::Text(Some(text).filter(|text| !text.is_empty())?)
    })
}

impl Workbook for Document<'_> {
    fn sheets(&self) -> Vec<(String, bool)> {
        let hidden = below(self.root(), "table-properties").filter(|it| it.attribute("display") == Some("false"));
        let hidden: std::collections::HashSet<&str> = hidden.filter_map(|it| it.parent()?.attribute("name")).collect();
        let is_visible = |table: Node| table.attribute("style-name").is_none_or(|style| !hidden.contains(style));
        tables(self).map(|table| (table.attribute("name").unwrap_or_default().to_owned(), is_visible(table))).collect()
    }

    fn cells(&mut self, sheet: &str) -> Result<Cells, String> {
        let table = tables(self).find(|table| table.attribute("name").unwrap_or_default() == sheet);
        let (mut cells, mut top) = (Cells::new(), 0u32);
        for row in table.into_iter().flat_map(|table| below(table, "table-row")) {
            let (rows, mut left) = (top..top.saturating_add(count(row, "number-rows-repeated")), 0u32);
            for cell in row.children().filter(|cell| cell.tag_name().name().ends_with("table-cell")) {
                let columns = left..left.saturating_add(count(cell, "number-columns-repeated"));
                if let Some(value) = value(cell).filter(|_| !columns.is_empty()) {
                    let mut positions = rows.clone().flat_map(|row| columns.clone().map(move |column| (row, column)));
                    positions.try_for_each(|position| cells.add(position, value.clone(), sheet))?;
                }
                left = columns.end;
            }
            top = rows.end;
        }
        Ok(cells)
    }
}
