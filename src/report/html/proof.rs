//! A proof on the page: its lemmas, and if it failed, the states before and after the step at fault.

use serde::Serialize;

use super::distance::{role_name, tint};
use super::player::fills;
use super::{Cell, Table};
use crate::model::{Model, Role, ViewRow};
use crate::report::proof::{Setback, lemma_status, progress};
use crate::report::story::{extent, happenings};
use crate::run::picture::{self, EMPTY, Panel};
use crate::verdict::{Assessment, ProofReport};

/// A longer line is cropped to where the step acts.
const WINDOW: usize = 8;

#[derive(Serialize)]
pub struct Proof {
    progress: Vec<String>,
    lemmas: Table,
}

#[derive(Serialize)]
struct Row {
    name: String,
    class: String,
    /// Each cell's text and class.
    cells: Vec<(String, String)>,
}

#[derive(Serialize)]
struct Grid {
    headings: Vec<String>,
    rows: Vec<Row>,
    /// Names the window, if the line is cropped.
    window: Option<String>,
}

#[derive(Serialize)]
struct Picture {
    caption: String,
    grids: Vec<Grid>,
    happenings: Vec<String>,
    variables: Vec<(String, String)>,
}

#[derive(Serialize)]
pub struct Failure {
    title: String,
    claim: String,
    moral: String,
    reasons: Vec<String>,
    /// Empty if there is a run from the start, which is then the page's trace of this number.
    pictures: Vec<Picture>,
    trace: Option<usize>,
    /// The names of the rows that are drawn, with their doc comments.
    key: Vec<(String, String)>,
}

impl Proof {
    pub fn new(model: &Model, assessment: &Assessment, proof: &ProofReport) -> Self {
        let rows = model.lemmas.iter().zip(&proof.lemmas).map(|(lemma, status)| {
            let (tone, status) = lemma_status(*status);
            let meaning = if lemma.doc.is_empty() { lemma.condition.span.quoted() } else { lemma.doc.clone() };
            vec![Cell::toned(tone, status), Cell::plain(&lemma.name), Cell::plain(meaning)]
        });
        Self {
            progress: progress(model, assessment, proof),
            lemmas: Table::new("Lemmas", &["status", "lemma", "meaning"], rows.collect()),
        }
    }
}

impl Failure {
    pub fn new(model: &Model, setback: Setback, trace: Option<usize>) -> Self {
        let frames = setback.dropped.trace.frames();
        let [before, after] = [&frames[0], &frames[frames.len() - 1]].map(|frame| picture::draw(model, &frame.state));
        let picture = |(step, caption): (usize, String)| Picture {
            caption,
            grids: before.iter().zip(&after).map(|(before, after)| grid(model, [before, after], step)).collect(),
            happenings: happenings(model, &frames[step], true).into_iter().map(|(_, line)| line).collect(),
            variables: setback.variables(model, step),
        };
        let captions = if setback.dropped.is_reached { Vec::new() } else { setback.captions(model) };
        let pictures: Vec<Picture> = captions.into_iter().enumerate().map(picture).collect();
        let drawn = || pictures.iter().flat_map(|picture| &picture.grids).flat_map(|grid| &grid.rows);
        let rows: Vec<_> = model
            .view
            .iter()
            .filter(|row| !row.doc.is_empty() && drawn().any(|drawn| drawn.name == row.name))
            .collect();
        let entry = |rows: &[&ViewRow]| {
            (rows.iter().map(|row| row.name.as_str()).collect::<Vec<_>>().join(", "), rows[0].doc.clone())
        };
        let key = rows.chunk_by(|a, b| a.doc == b.doc).map(entry).collect();
        Self {
            title: setback.title,
            claim: setback.claim,
            moral: setback.moral,
            reasons: setback.reasons,
            pictures,
            trace,
            key,
        }
    }
}

/// One of two panels, with the same rows and columns as the other.
fn grid(model: &Model, panels: [&Panel; 2], which: usize) -> Grid {
    let ([before, after], panel, fills) = (panels, panels[which], fills(model, panels[0]));
    let count = panel.headings.len().max(1);
    let middle = after.action(Some(before)).first().copied().unwrap_or(0);
    let first = middle.saturating_sub(WINDOW / 2).min(count.saturating_sub(WINDOW));
    let columns = first..count.min(first + WINDOW);
    let is_used = |row: &usize| panels.iter().any(|panel| extent(&panel.rows[*row]).is_some());
    let row = |index: usize| {
        let row = &panel.rows[index];
        let cell = |column: usize| {
            let text = &row.cells[column];
            let fill = fills.iter().find(|(value, _)| value == text).map(|(_, fill)| format!("fill-{fill}"));
            let flags = [
                (text != EMPTY, "filled"),
                (panel.starts_group(column), "starts-group"),
                (*text != before.rows[index].cells[column], "changed"),
                (row.cells.get(column + 1).is_some_and(|next| next != EMPTY), "goes-on"),
            ];
            let classes = flags.into_iter().filter_map(|(is_set, class)| is_set.then_some(class));
            let fill = fill.filter(|_| row.role == Some(Role::State));
            (
                if text == EMPTY { String::new() } else { text.clone() },
                classes.chain(fill.as_deref()).collect::<Vec<_>>().join(" "),
            )
        };
        let class = format!("{} tint-{}", row.role.map_or("plain", role_name), tint(panel, index));
        Row { name: row.name.clone(), class, cells: columns.clone().map(cell).collect() }
    };
    let headings = panel.headings.get(columns.clone()).unwrap_or_default().to_vec();
    let window = (count > WINDOW).then(|| format!("{} to {}: {WINDOW} of {count}", headings[0], headings[WINDOW - 1]));
    Grid { rows: (0..panel.rows.len()).filter(is_used).map(row).collect(), headings, window }
}
