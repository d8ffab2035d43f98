//! Which routes of a station can share one check.

use std::collections::HashMap;

use super::canonical::{Dictionary, Speller};
use crate::model::{Kind, Model, Value};
use crate::railway::network::LAYOUT_TABLE;

/// All that a model can tell about its line. Two routes with the same pattern give the same model, apart from the names
/// of the sections, and so need one check.
///
/// For HL3 that is the number of VSS in each TTD. An edited model may also read the lengths, or name a section.
#[derive(PartialEq, Eq, Hash)]
struct Pattern {
    /// The row's labels besides its route.
    labels: Vec<String>,
    /// The layout's columns of names, as numbers.
    sections: Vec<i64>,
    /// A table reaches a model only through constants, parameters and rules.
    constants: Vec<Vec<Value>>,
    parameters: Vec<i64>,
    /// A rule that is made from a table's row has the row's values in its condition and its effect.
    rules: Vec<usize>,
    /// The sections whose names occur in the model's text, with their places.
    named: Vec<(usize, String)>,
}

/// The first row that had each pattern.
#[derive(Default)]
pub struct Patterns {
    first_with: HashMap<Pattern, usize>,
    dictionary: Dictionary,
}

impl Patterns {
    /// The first row with the same pattern as this one, which may be itself. `labels` leaves out the route.
    pub fn first_like(&mut self, row: usize, model: &Model, labels: &[String]) -> usize {
        *self.first_with.entry(Pattern::of(model, labels, &mut self.dictionary)).or_insert(row)
    }
}

impl Pattern {
    fn of(model: &Model, labels: &[String], dictionary: &mut Dictionary) -> Self {
        let (mut sections, mut named) = (Vec::new(), Vec::new());
        for layout in model.data.iter().filter(|table| table.name == LAYOUT_TABLE) {
            for (column, (_, ty)) in layout.columns.iter().enumerate() {
                let Kind::Enum(names) = &ty.kind else { continue };
                sections.extend(layout.rows.iter().map(|(row, _)| row[column]));
                let texts = model.sources.iter().map(|source| &source.text);
                // Quotes and backslashes are spelt otherwise in a model, so a name with those may always be there.
                let is_named =
                    |name: &String| name.contains(['`', '"', '\\']) || texts.clone().any(|text| text.contains(name));
                named.extend(names.values.iter().cloned().enumerate().filter(|(_, name)| is_named(name)));
            }
        }
        Self {
            labels: labels.to_vec(),
            sections,
            constants: model.fields.iter().map(|field| field.initial.clone()).collect(),
            parameters: model.params.iter().map(|param| param.value).collect(),
            rules: Speller::new(model, dictionary).tables(),
            named,
        }
    }
}
