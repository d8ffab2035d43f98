//! States and traces drawn in a terminal.

use unicode_width::UnicodeWidthStr;

use super::narrate;
use crate::input::text::printable;
use crate::interpret::Note;
use crate::model::{Model, State};
use crate::run::picture::{self, EMPTY, Panel};
use crate::run::{Frame, Trace};
use crate::verdict::Verdict;

/// A panel wider than this is drawn without its column headings.
const WIDEST: usize = 110;

/// Lines of output. All text passes through `printable`, so no file can steer the terminal.
#[derive(Default)]
pub struct Page {
    text: String,
    colour: bool,
}

#[derive(Clone, Copy)]
pub enum Tone {
    Plain,
    Strong,
    Good,
    Doubtful,
    Bad,
}

impl From<Verdict> for Tone {
    fn from(verdict: Verdict) -> Self {
        match verdict {
            Verdict::Holds => Self::Good,
            Verdict::Unknown => Self::Doubtful,
            Verdict::Violated => Self::Bad,
        }
    }
}

pub fn padded(text: &str, width: usize) -> String {
    format!("{text}{}", " ".repeat(width.saturating_sub(text.width())))
}

impl Page {
    pub fn new(colour: bool) -> Self {
        Self { text: String::new(), colour }
    }

    pub fn finish(self) -> String {
        self.text
    }

    pub fn line(&mut self, text: impl AsRef<str>) {
        self.toned(Tone::Plain, text);
    }

    pub fn toned(&mut self, tone: Tone, text: impl AsRef<str>) {
        let text = printable(text.as_ref().trim_end());
        let code = match tone {
            _ if !self.colour => None,
            Tone::Plain => None,
            Tone::Strong => Some("1"),
            Tone::Good => Some("32"),
            Tone::Doubtful => Some("33"),
            Tone::Bad => Some("1;31"),
        };
        self.text += &code.map_or_else(|| format!("{text}\n"), |code| format!("\x1b[{code}m{text}\x1b[0m\n"));
    }

    /// Words filled into lines, each line indented.
    pub fn wrapped<S: AsRef<str>>(&mut self, first: &str, rest: &str, words: impl IntoIterator<Item = S>) {
        let (mut line, mut is_empty) = (first.to_owned(), true);
        for word in words {
            if !is_empty && line.width() + word.as_ref().width() > WIDEST {
                self.line(std::mem::replace(&mut line, rest.to_owned()));
            }
            line = format!("{line}{} ", word.as_ref());
            is_empty = false;
        }
        self.line(line);
    }

    /// Rows of cells in columns.
    pub fn table(&mut self, indent: &str, rows: &[(Tone, Vec<String>)]) {
        let width = |column: usize| {
            rows.iter().filter_map(|(_, cells)| cells.get(column)).map(|cell| cell.width()).max().unwrap_or(0)
        };
        for (tone, cells) in rows {
            let cells: Vec<String> =
                cells.iter().enumerate().map(|(column, cell)| padded(cell, width(column))).collect();
            self.toned(*tone, format!("{indent}{}", cells.join("  ")));
        }
    }

    pub fn trace(&mut self, model: &Model, trace: &Trace) {
        (0..=trace.steps()).for_each(|index| self.step(model, trace, index));
        narrate::epilogue(model, trace).iter().for_each(|line| self.toned(Tone::Bad, format!("      {line}")));
    }

    /// One step: its event, the rules it fired, the state if it looks different, and what went wrong.
    pub fn step(&mut self, model: &Model, trace: &Trace, index: usize) {
        let (frame, before) =
            (&trace.frames()[index], index.checked_sub(1).map(|before| &trace.frames()[before].state));
        self.toned(
            Tone::Strong,
            format!("{index:>4}  {}", frame.event.map_or("start".to_owned(), |event| model.event_name(event))),
        );
        self.happenings(model, frame);
        if model.view.is_empty()
            || before.is_none_or(|before| picture::draw(model, before) != picture::draw(model, &frame.state))
        {
            self.state(model, &frame.state, before);
        }
        narrate::alarms(model, frame).iter().for_each(|line| self.toned(Tone::Bad, format!("      ! {line}")));
    }

    fn happenings(&mut self, model: &Model, frame: &Frame) {
        const SHOWN: usize = 40;
        let lines = frame.notes.iter().filter_map(|note| match note {
            Note::Fired(table, firing) => Some(narrate::firing(model, *table, *firing)),
            Note::Message { lost, from, to, what } => {
                Some(format!("{from} -> {to}: {what}{}", if *lost { " (lost)" } else { "" }))
            }
            _ => None,
        });
        let mut lines = lines.fuse();
        lines.by_ref().take(SHOWN).for_each(|line| self.line(format!("      {line}")));
        if let more @ 1.. = lines.count() {
            self.line(format!("      and {more} more"));
        }
    }

    /// The view. A model without one shows its variables; with `before`, those that changed.
    pub fn state(&mut self, model: &Model, state: &State, before: Option<&State>) {
        if model.view.is_empty() {
            return self.variables(model, state, before);
        }
        let panels = picture::draw(model, state);
        let margin = panels.iter().flat_map(|panel| &panel.rows).map(|row| row.name.width()).max().unwrap_or(0);
        panels.iter().for_each(|panel| self.panel(panel, margin));
    }

    pub fn variables(&mut self, model: &Model, state: &State, before: Option<&State>) {
        let values = picture::values(model, state, before, str::to_owned);
        if !values.is_empty() {
            self.wrapped("        ", "        ", values.iter().map(|(name, value)| format!("{name} = {value} ")));
        }
    }

    fn panel(&mut self, panel: &Panel, margin: usize) {
        let rows: Vec<_> = panel.rows.iter().filter(|row| row.cells.iter().any(|cell| cell != EMPTY)).collect();
        let Some(columns) = rows.first().map(|row| row.cells.len()) else { return };
        let cell_width = |column: usize| rows.iter().map(|row| row.cells[column].width()).max().unwrap_or(0);
        let headed: Vec<usize> = (0..columns)
            .map(|column| cell_width(column).max(panel.headings.get(column).map_or(0, |name| name.width())))
            .collect();
        let is_roomy = headed.iter().sum::<usize>() + 2 * columns + margin <= WIDEST;
        let widths = if is_roomy { headed } else { (0..columns).map(cell_width).collect() };
        let is_dense = !is_roomy && widths.iter().all(|width| *width <= 1);
        let gap = |column: usize| match (panel.starts_group(column), is_dense) {
            (true, true) => "|",
            (true, false) => " | ",
            (false, true) => "",
            (false, false) => " ",
        };
        let mut line = |name: &str, cells: &[String]| {
            let cells: String = cells
                .iter()
                .enumerate()
                .map(|(column, cell)| format!("{}{}", gap(column), padded(cell, widths[column])))
                .collect();
            self.line(format!("        {} {cells}", padded(name, margin)));
        };
        if is_roomy && !panel.headings.is_empty() {
            line("", &panel.headings);
        }
        rows.iter().for_each(|row| line(&row.name, &row.cells));
    }
}
