//! From whatever file the user has to the one line that they mean, and to a layout that a model can read.

use std::path::Path;
use std::sync::Arc;

use super::line::{Line, MAX_METRES, SPEED_COLUMN};
use super::line_table::{self, Column};
use super::railml::{self, File};
use super::station::Station;
use crate::input::words::first_of;
use crate::input::{Error, Origin, Remarks, Result, Shelf, Source, table, text};
use crate::model::MAX_MEMBERS;

/// The table from which a model reads its line.
pub const LAYOUT_TABLE: &str = "layout";
const LAYOUT_COLUMNS: [&str; 4] = ["ttd", "vss", "length_m", SPEED_COLUMN];

const DEFAULT_VSS_LENGTH: u64 = 500;

/// Which part of a file is meant, and how it is cut.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Choice {
    /// The longest VSS, in metres.
    pub vss_length: Option<u64>,
    /// Whether to run against the file's direction. `None` if the user did not say.
    pub reversed: Option<bool>,
    pub track: Option<String>,
    /// Whether the ends of a track or a route are borders too.
    pub with_ends: bool,
    pub route: Option<String>,
    pub from: Option<String>,
    pub to: Option<String>,
    pub via: Vec<String>,
    /// The headings of a table's columns, where the user named them.
    pub columns: Vec<(Column, String)>,
}

impl Choice {
    pub fn vss_length(&self) -> u64 {
        self.vss_length.unwrap_or(DEFAULT_VSS_LENGTH)
    }

    pub fn chooses_routes(&self) -> bool {
        self.route.is_some() || self.from.is_some() || self.to.is_some() || !self.via.is_empty()
    }

    /// Refuses options that contradict each other or the kind of file.
    pub fn check(&self, source: &Source) -> Result<()> {
        let for_railml = self.chooses_routes() || self.with_ends;
        let narrows = self.from.is_some() || self.to.is_some() || !self.via.is_empty();
        Err(Error::new(if !(1..=MAX_METRES).contains(&self.vss_length()) {
            format!("the length of a VSS must be from 1 to {MAX_METRES} m")
        } else if for_railml && !text::is_xml(&source.text) {
            format!("routes and `--with-ends` are for railML, and `{}` is not XML", source.origin)
        } else if !self.columns.is_empty() && text::is_xml(&source.text) {
            format!("`--column` is for tables, and `{}` is XML", source.origin)
        } else if self.chooses_routes() && (self.track.is_some() || self.reversed.is_some()) {
            "a route has its own tracks and direction, so `--track` and `--direction` cannot go with it".to_owned()
        } else if self.route.is_some() && narrows {
            "`--route` names one route, so `--from`, `--to` and `--via` cannot go with it".to_owned()
        } else {
            return Ok(());
        }))
    }
}

/// Reads the file of a line. Of a workbook it takes the sheet that was named, or else the one that holds a line.
pub fn read_line_file(shelf: &Shelf, path: &Path, sheet: Option<&str>) -> Result<Arc<Source>> {
    let user = Origin::Memory(String::new());
    let path = match (shelf.locate(&user, path)?, sheet) {
        (Origin::Disk(file), Some(sheet)) => format!("{}#{sheet}", file.display()).into(),
        (origin, Some(_)) => return Err(Error::new(format!("`--sheet` is for workbooks, and `{origin}` is none"))),
        (_, None) => path.to_owned(),
    };
    shelf.read_choosing(&user, &path, line_table::is_line_table)
}

/// The one line that is meant. A table that has a row for each TTD is cut anew, whatever a `vss` column says.
pub fn line_of(source: &Arc<Source>, choice: &Choice) -> Result<Line> {
    read_line(source, choice, |source| {
        let with_vss = line_table::read(source, choice, true);
        let Ok(mut line) = line_table::read(source, choice, false) else { return with_vss };
        if with_vss.is_ok_and(|given| given.is_cut()) {
            line.remarks
                .notes
                .push("each TTD has one row, so it is cut anew and the column `vss` is not used".to_owned());
        }
        Ok(line)
    })
}

fn read_line(source: &Arc<Source>, choice: &Choice, from_table: impl Fn(&Arc<Source>) -> Result<Line>) -> Result<Line> {
    choice.check(source)?;
    if text::is_xml(&source.text) {
        return railml::read(source, |file| line_in_railml(source, file, choice));
    }
    let mut line = from_table(source)?;
    if choice.reversed == Some(true) {
        line.reverse();
    }
    if line.is_cut() && choice.vss_length.is_some() {
        line.remarks.notes.push(format!("{} gives its own VSS, so `--vss-length` does not apply", line.name));
    }
    Ok(line)
}

fn line_in_railml(source: &Arc<Source>, file: &File, choice: &Choice) -> Result<Line> {
    let reversed = choice.reversed == Some(true);
    let track = match &choice.track {
        Some(name) => Some(file.track(name)?),
        None if choice.chooses_routes() => None,
        None => file.only_track()?,
    };
    if let Some(track) = track {
        return Line::from_track(track, reversed, choice.with_ends);
    }
    let station = Station::of_file(source, file, choice)?;
    let route = match &station.routes[..] {
        [only] => only,
        [up, down] if !choice.chooses_routes() && (&up.from, &up.to) == (&down.to, &down.from) => {
            if reversed {
                down
            } else {
                up
            }
        }
        routes => {
            let names = first_of(routes.iter().map(|route| &route.name), 8);
            let tracks = file.track_choices().filter(|_| !choice.chooses_routes());
            let tracks =
                tracks.map(|tracks| format!("; or take one track with `--track`: {tracks}")).unwrap_or_default();
            return Err(Error::new(format!("`{}` has {} routes to choose from", source.origin, routes.len())).hint(
                format!("name one with `--route`: {names} (`railcheck layout FILE --routes` lists them){tracks}"),
            ));
        }
    };
    let mut line = station.line(route)?;
    line.remarks.notes.splice(..0, station.remarks.notes.iter().cloned());
    line.remarks
        .warnings
        .extend(station.unreached.iter().map(|track| format!("left out, as it is on no route: {track}")));
    line.remarks.warnings.splice(..0, station.remarks.warnings.iter().cloned());
    Ok(line)
}

/// Refuses a railML file of which a verdict on one line would silently leave out a direction or a lost route.
pub fn require_one_line(source: &Arc<Source>, choice: &Choice) -> Result<()> {
    if !text::is_xml(&source.text) || choice.route.is_some() || choice.track.is_some() || choice.reversed.is_some() {
        return Ok(());
    }
    let station = Station::read(source, choice)?;
    let cause = match station.routes.len() {
        1 if station.is_covered() => return Ok(()),
        1 => format!("`{}` has track on no route, or may have lost routes through a flaw", source.origin),
        count => format!("`{}` has {count} routes to choose from", source.origin),
    };
    let names = first_of(station.routes.iter().map(|route| &route.name), 8);
    Err(Error::new(cause).hint(format!("this check takes a single line, so name one with `--route`: {names}")))
}

/// The layout for a model, from a layout in any unit, a table of TTDs or railML.
pub fn layout_of(source: &Arc<Source>, choice: &Choice) -> Result<Arc<Source>> {
    let mut line = read_line(source, choice, |source| line_table::read(source, choice, true))?;
    if !line.is_cut() && choice.vss_length.is_none() {
        let (name, count) = (&line.name, line.section_count(DEFAULT_VSS_LENGTH));
        line.remarks
            .notes
            .push(format!("{name} is cut into {count} VSS; `--vss-length` is {DEFAULT_VSS_LENGTH} m by default"));
    }
    line.remarks.notes.splice(..0, source.remarks.notes.iter().cloned());
    line.to_layout(source, choice)
}

impl Line {
    /// The line as a table for a model. It was taken from `source` by `choice`.
    pub fn to_layout(&self, source: &Source, choice: &Choice) -> Result<Arc<Source>> {
        let vss_length = choice.vss_length();
        let count = self.section_count(vss_length);
        if count > MAX_MEMBERS as u64 {
            let can_merge = !self.is_cut() && self.ttds.len() <= MAX_MEMBERS;
            return Err(Error::new(format!("`{}` gives {count} VSS, past the limit of {MAX_MEMBERS}", self.name))
                .hint(if can_merge { "raise `--vss-length`" } else { "split the line" }.to_owned()));
        }
        // It is a text in memory, so that a saved scenario holds a copy and not a name that needs the same options.
        let layout = Source::plain(Origin::Memory(self.name.clone()), self.layout(vss_length)?);
        let columns = Vec::from_iter(choice.columns.iter().map(|(column, name)| format!("{}={name}", column.word())));
        let options = [
            ("route", self.route.clone()),
            ("track", choice.track.clone()),
            ("direction", choice.reversed.map(|reversed| if reversed { "down" } else { "up" }.to_owned())),
            ("with_ends", choice.with_ends.then(|| true.to_string())),
            ("column", (!columns.is_empty()).then(|| columns.join(", "))),
            ("vss_length", (!self.is_cut()).then(|| vss_length.to_string())),
        ];
        let options = options.into_iter().filter_map(|(option, value)| Some((option, value?)));
        let (read_from, taken_by) =
            (source.read_from.clone(), source.taken_by.iter().cloned().chain(options).collect());
        Ok(Arc::new(Source { remarks: self.remarks(vss_length), is_converted: true, read_from, taken_by, ..layout }))
    }
}

/// Like `fit_table`, for work that gives a verdict.
pub fn fit_only_line(name: &str, columns: &[&str], source: Arc<Source>) -> Result<Arc<Source>> {
    if name == LAYOUT_TABLE {
        require_one_line(&source, &Choice::default())?;
    }
    fit_table(name, columns, source)
}

/// The source from which a model reads a table with these columns. If that table is a line, the user's file is checked as
/// one, and converted if it is not a layout yet. Any other table is left alone.
pub fn fit_table(name: &str, columns: &[&str], source: Arc<Source>) -> Result<Arc<Source>> {
    if source.is_converted || name != LAYOUT_TABLE || !LAYOUT_COLUMNS[..2].iter().all(|name| columns.contains(name)) {
        return Ok(source);
    }
    let can_convert = columns.iter().all(|name| LAYOUT_COLUMNS.contains(name));
    let length_at = columns.iter().position(|name| *name == "length_m");
    let is_plain =
        |row: &table::Row| length_at.is_none_or(|at| row.cells[at].is_empty() || table::number(&row.cells[at]).is_ok());
    let is_layout =
        !text::is_xml(&source.text) && table::read(&source, columns).is_ok_and(|rows| rows.iter().all(is_plain));
    if !is_layout {
        return if can_convert { layout_of(&source, &Choice::default()) } else { Ok(source) };
    }
    // The table inside a saved scenario was accepted once, and must go on replaying.
    if !matches!(source.origin, Origin::Memory(_)) {
        if !line_table::is_plain(&source) {
            let converted = layout_of(&source, &Choice::default())?;
            let rows = |source| table::read(source, &LAYOUT_COLUMNS[..2]).map(|rows| rows.len());
            if can_convert {
                return Ok(converted);
            } else if rows(&converted)? != rows(&source)? {
                return Err(Error::new(format!(
                    "`{}` has totals, which this model would read as sections",
                    source.origin
                )));
            }
        }
        line_table::refuse_lookalikes(&table::read(&source, &LAYOUT_COLUMNS[..2])?)?;
    }
    // The model's own declaration decides what else is an error, so a line that cannot be read here just gets no remarks.
    let Ok(line) = line_table::read(&source, &Choice::default(), true) else { return Ok(source) };
    let Remarks { warnings, mut notes, .. } = line.remarks(DEFAULT_VSS_LENGTH);
    notes.splice(..0, source.remarks.notes.iter().cloned());
    Ok(Arc::new(Source { remarks: Remarks { warnings, notes, ..source.remarks.clone() }, ..Source::clone(&source) }))
}
