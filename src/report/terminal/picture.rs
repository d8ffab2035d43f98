//! A state as its view draws it. Of a line that is too wide, a window on the action is shown.

use std::ops::Range;

use unicode_width::UnicodeWidthStr;

use super::{Page, padded};
use crate::model::{Model, Role, State};
use crate::report::story::extent;
use crate::run::picture::{self, EMPTY, Panel, Row};

const INDENT: &str = "        ";
/// Stands at the edge of a window where a row goes on beyond it.
const MORE: &str = "…";

/// A panel's filled rows, and the room that its columns take.
struct Grid<'a> {
    panel: &'a Panel,
    rows: Vec<&'a Row>,
    widths: Vec<usize>,
    /// The width of the rows' names.
    margin: usize,
}

impl<'a> Grid<'a> {
    fn new(panel: &'a Panel, margin: usize) -> Option<Self> {
        let rows: Vec<&Row> = panel.rows.iter().filter(|row| extent(row).is_some()).collect();
        let width = |column: usize| {
            let cells = rows.iter().map(|row| &row.cells[column]).chain(panel.headings.get(column));
            cells.map(|cell| cell.width()).max().unwrap_or(0)
        };
        let widths = (0..rows.first()?.cells.len()).map(width).collect();
        Some(Self { panel, rows, widths, margin })
    }

    fn gap(&self, column: usize) -> &'static str {
        if self.panel.starts_group(column) { " | " } else { " " }
    }

    fn fits(&self, window: &Range<usize>, room: usize) -> bool {
        let cells: usize = window.clone().skip(1).map(|column| self.gap(column).len() + self.widths[column]).sum();
        let edge = 2 * usize::from(window.end < self.widths.len()) + usize::from(window.start > 0);
        INDENT.len() + self.margin + 2 + self.widths[window.start] + cells + edge <= room
    }

    /// The window holds as many of the `wanted` columns as it can, the earlier first, and is then widened on both sides.
    fn window(&self, wanted: &[usize], room: usize) -> Range<usize> {
        let (whole, first) = (0..self.widths.len(), wanted.first().copied().unwrap_or(0));
        if self.fits(&whole, room) {
            return whole;
        }
        let mut window = first..first + 1;
        let include = |window: &mut Range<usize>, column: usize| {
            let wider = window.start.min(column)..window.end.max(column + 1);
            let grows = whole.contains(&column) && wider != *window && self.fits(&wider, room);
            *window = if grows { wider } else { window.clone() };
            grows
        };
        wanted.iter().for_each(|column| _ = include(&mut window, *column));
        loop {
            let (ahead, behind) = (window.end, window.start.wrapping_sub(1));
            if !(include(&mut window, ahead) | (window.start > 0 && include(&mut window, behind))) {
                return window;
            }
        }
    }

    fn line(&self, name: &str, cells: &[String], window: &Range<usize>, is_cut: bool) -> String {
        let goes_on = |hidden: &[String]| is_cut && hidden.iter().any(|cell| cell != EMPTY);
        let cell = |column: usize| {
            let gap = if column == window.start { "" } else { self.gap(column) };
            format!("{gap}{}", padded(&cells[column], self.widths[column]))
        };
        let [left, right] =
            [&cells[..window.start], &cells[window.end..]].map(|side| if goes_on(side) { MORE } else { " " });
        let left = if window.start > 0 { format!("{left} ") } else { left.to_owned() };
        format!("{INDENT}{} {left}{} {right}", padded(name, self.margin), window.clone().map(cell).collect::<String>())
    }

    /// Names the window, and says where the things are that it does not show.
    fn caption(&self, window: &Range<usize>) -> String {
        let headings = &self.panel.headings;
        let elsewhere = self.rows.iter().filter(|row| row.role == Some(Role::Position)).filter_map(|row| {
            let extent = extent(row).filter(|extent| *extent.end() < window.start || *extent.start() >= window.end)?;
            Some(format!("; {} is on {}", row.name, headings[*extent.end()]))
        });
        let (first, last) = (&headings[window.start], &headings[window.end - 1]);
        format!("{INDENT}({first} to {last}: {} of {}{})", window.len(), headings.len(), elsewhere.collect::<String>())
    }
}

impl Page {
    /// The view. A model without one shows its variables; with `before`, those that changed.
    pub fn state(&mut self, model: &Model, state: &State, before: Option<&State>) {
        self.state_around(model, state, before, None);
    }

    /// The same, with one place in sight: a panel and a column.
    pub fn state_around(
        &mut self,
        model: &Model,
        state: &State,
        before: Option<&State>,
        place: Option<(usize, usize)>,
    ) {
        if model.view.is_empty() {
            return self.variables(model, state, before);
        }
        let (panels, earlier) = (picture::draw(model, state), before.map(|before| picture::draw(model, before)));
        for (index, panel) in panels.iter().enumerate() {
            let Some(grid) = Grid::new(panel, margin(&panels)) else { continue };
            let place = place.filter(|(panel, _)| *panel == index).map(|(_, column)| column);
            let action = panel.action(earlier.as_ref().map(|panels| &panels[index]));
            let window = grid.window(&place.into_iter().chain(action).collect::<Vec<_>>(), self.room());
            self.window(&grid, &window);
            if window.len() < grid.widths.len() {
                self.line(grid.caption(&window));
            }
        }
    }

    /// Every column of the view, in as many windows as that takes.
    pub fn whole_state(&mut self, model: &Model, state: &State) {
        if model.view.is_empty() {
            return self.variables(model, state, None);
        }
        let panels = picture::draw(model, state);
        for grid in panels.iter().filter_map(|panel| Grid::new(panel, margin(&panels))) {
            let mut start = 0;
            while start < grid.widths.len() {
                let ends = (start + 1..=grid.widths.len()).take_while(|end| grid.fits(&(start..*end), self.room()));
                let end = ends.last().unwrap_or(start + 1);
                self.window(&grid, &(start..end));
                start = end;
            }
        }
    }

    pub fn variables(&mut self, model: &Model, state: &State, before: Option<&State>) {
        let values = picture::values(model, state, before, str::to_owned);
        if !values.is_empty() {
            self.wrapped(INDENT, INDENT, values.iter().map(|(name, value)| format!("{name} = {value} ")));
        }
    }

    fn window(&mut self, grid: &Grid, window: &Range<usize>) {
        if !grid.panel.headings.is_empty() {
            self.line(grid.line("", &grid.panel.headings, window, false));
        }
        grid.rows.iter().for_each(|row| self.line(grid.line(&row.name, &row.cells, window, true)));
    }
}

fn margin(panels: &[Panel]) -> usize {
    panels.iter().flat_map(|panel| &panel.rows).map(|row| row.name.width()).max().unwrap_or(0)
}
