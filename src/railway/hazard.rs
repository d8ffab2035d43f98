//! Where on the view a finding lies, and who is involved.
//!
//! A row is *involved* if it is drawn from something that the failing condition read. Two involved `position` rows on
//! one cell have met, and an involved `position` row beyond an involved `authority` row has overrun it.

use std::ops::RangeInclusive;

use crate::input::words::listed;
use crate::interpret::{Finding, Note};
use crate::model::{Event, Model, Role};
use crate::run::Trace;
use crate::run::causes::Causes;
use crate::run::picture::{self, EMPTY, Panel, Row};

pub struct Hazard {
    pub panel: usize,
    pub column: usize,
    /// The names of the involved rows; none if the finding is about rules.
    pub rows: Vec<String>,
    /// The name of the row that another runs into.
    pub struck: Option<String>,
    pub sentence: String,
}

/// The columns from a row's first filled cell to its last.
pub fn extent(row: &Row) -> Option<RangeInclusive<usize>> {
    let is_filled = |cell: &String| cell != EMPTY;
    Some(row.cells.iter().position(is_filled)?..=row.cells.iter().rposition(is_filled)?)
}

pub fn covers(row: &Row, column: usize) -> bool {
    row.cells[column] != EMPTY
}

/// The names of the `position` rows on a column.
pub fn occupants(panel: &Panel, column: usize) -> Vec<&str> {
    let rows = panel.rows.iter().filter(|row| row.role == Some(Role::Position) && covers(row, column));
    rows.map(|row| row.name.as_str()).collect()
}

/// A column's heading. A bare number would not read as a place.
pub fn place(panel: &Panel, column: usize) -> String {
    let heading = &panel.headings[column];
    if heading.parse::<i64>().is_ok() { format!("cell {heading}") } else { heading.clone() }
}

/// Such as `VSS12, which is F`.
pub fn place_and_state(panel: &Panel, column: usize) -> String {
    let state = panel.rows.iter().find(|row| row.role == Some(Role::State));
    place(panel, column) + &state.map(|row| format!(", which is {}", row.cells[column])).unwrap_or_default()
}

/// One panel before and after the failing step.
struct Scene<'a> {
    before: &'a Panel,
    now: &'a Panel,
    /// For each row, the columns that show something which the failing condition read.
    read: Vec<Vec<usize>>,
    /// If the claim is about a step that changes nothing in the picture: the names of the rows that its event is about.
    actors: Vec<&'a str>,
}

impl Hazard {
    pub fn find(model: &Model, trace: &Trace, step: usize, finding: Finding, causes: &Causes) -> Option<Self> {
        let [before, now] =
            [step.saturating_sub(1), step].map(|step| picture::draw(model, &trace.frames()[step].state));
        let columns_read = |row: &Row| {
            let cells = causes.cells_read.iter().filter(|(index, _)| model.view[*index].name == row.name);
            cells.map(|(_, column)| *column).filter(|column| *column < row.cells.len()).collect()
        };
        before.iter().zip(&now).enumerate().find_map(|(panel, (before, now))| {
            let event = trace.frames()[step].event.filter(|_| matches!(finding, Finding::Failed(_)) && before == now);
            let actors = event.map(|event| rows_of(model, event)).unwrap_or_default();
            let scene = Scene { before, now, read: now.rows.iter().map(columns_read).collect(), actors };
            let is_claim = matches!(finding, Finding::Violated(_) | Finding::Failed(_));
            let collision = is_claim.then(|| scene.collision()).flatten();
            let struck = collision.as_ref().map(|(.., struck)| struck.clone());
            let (column, sentence) = if is_claim {
                collision
                    .map(|(column, sentence, _)| (column, sentence))
                    .or_else(|| scene.standing())
                    .or_else(|| scene.overrun())?
            } else {
                trace.frames()[step].notes.iter().find_map(|note| in_rules(model, now, finding, note))?
            };
            let involved = now.rows.iter().zip(&scene.read).filter(|(_, read)| is_claim && !read.is_empty());
            Some(Self { panel, column, rows: involved.map(|(row, _)| row.name.clone()).collect(), struck, sentence })
        })
    }
}

/// The rows made by a `for` whose value is the event's first argument: `train 2` for `move(2)`.
fn rows_of(model: &Model, event: Event) -> Vec<&str> {
    let first =
        model[model.action_of(event)].parameters.first().map(|local| (&model[*local].ty, model.arguments_of(event)[0]));
    let rows = model
        .view
        .iter()
        .filter(|row| first.is_some() && row.each.map(|(local, value)| (&model[local].ty, value)) == first);
    rows.map(|row| row.name.as_str()).collect()
}

/// The cell on which rules overlap or go round for ever.
fn in_rules(model: &Model, panel: &Panel, finding: Finding, note: &Note) -> Option<(usize, String)> {
    let (table, cell, what) = match (finding, note) {
        (Finding::Overlap(wanted) | Finding::OverlapMatters(wanted), Note::Overlap { pair, cell })
            if wanted == *pair =>
        {
            (pair.table, *cell, format!("{} are both enabled", pair.name(model)))
        }
        (Finding::Endless(_), Note::Cycle(table, fired)) => {
            let (cell, mut labels) = (fired.first()?.cell, Vec::new());
            for firing in fired.iter().filter(|firing| firing.cell == cell) {
                let label = model[*table].rules[firing.rule].label.as_str();
                labels.extend((!labels.contains(&label)).then_some(label));
            }
            (*table, cell, format!("{} fire in turn for ever", listed(&labels)))
        }
        _ => return None,
    };
    let column = picture::column_of(model, panel, table, cell)?;
    Some((column, format!("{what} on {}", place(panel, column))))
}

impl Scene<'_> {
    fn involved(&self, role: Role) -> impl Iterator<Item = usize> {
        (0..self.now.rows.len())
            .filter(move |row| self.now.rows[*row].role == Some(role) && !self.read[*row].is_empty())
    }

    /// The one column whose state the condition read.
    fn state_column(&self) -> Option<usize> {
        self.involved(Role::State)
            .find_map(|row| <[usize; 1]>::try_from(&self.read[row][..]).ok())
            .map(|[column]| column)
    }

    /// The columns that a row has newly covered in this step.
    fn gained(&self, row: usize) -> impl DoubleEndedIterator<Item = usize> {
        let (before, now) = (&self.before.rows[row], &self.now.rows[row]);
        (0..now.cells.len()).filter(move |column| covers(now, *column) && !covers(before, *column))
    }

    /// The column, the sentence, and who is struck. A condition that looks at a cell's state is about that state, and not about a collision.
    fn collision(&self) -> Option<(usize, String, String)> {
        if self.state_column().is_some() {
            return None;
        }
        let pairs = self.involved(Role::Position).flat_map(|a| self.involved(Role::Position).map(move |b| (a, b)));
        pairs.filter(|(mover, other)| mover != other).find_map(|(mover, other)| {
            let (was, obstacle) = (&self.before.rows[mover], &self.now.rows[other]);
            if self.gained(mover).next().is_none() && !self.actors.contains(&was.name.as_str()) {
                return None;
            }
            let entered = self.gained(mover).find(|column| covers(obstacle, *column));
            // One that stood behind the other within a cell has run into it there.
            let shared = || (0..was.cells.len()).rfind(|column| covers(was, *column) && covers(obstacle, *column));
            let column = entered.or_else(shared).filter(|column| covers(&self.before.rows[other], *column))?;
            let (mover, struck, place) = (&was.name, &obstacle.name, place(self.now, column));
            let sentence = match extent(was) {
                Some(_) => format!("{mover} runs into {struck} on {place}"),
                None => format!("{mover} enters {place} and runs into {struck}"),
            };
            Some((column, sentence, struck.clone()))
        })
    }

    fn standing(&self) -> Option<(usize, String)> {
        let column = self.state_column()?;
        let names = occupants(self.now, column);
        let verb = if names.len() == 1 { "is" } else { "are" };
        let promise = self.involved(Role::Authority).map(|row| &self.now.rows[row]).find(|row| covers(row, column));
        let promise = promise.map(|row| format!(", inside {}", row.name)).unwrap_or_default();
        let sentence = format!("{} {verb} on {}{promise}", listed(&names), place_and_state(self.now, column));
        (!names.is_empty()).then_some((column, sentence))
    }

    fn overrun(&self) -> Option<(usize, String)> {
        self.involved(Role::Position).find_map(|mover| {
            let (column, name) = (self.gained(mover).next_back()?, &self.now.rows[mover].name);
            let passed = self.involved(Role::Authority).map(|row| &self.now.rows[row]).find(|row| !covers(row, column));
            let remark = passed.map(|row| format!(", outside {}", row.name)).unwrap_or_default();
            Some((column, format!("{name} runs onto {}{remark}", place(self.now, column))))
        })
    }
}
