//! Lines, tables, states and traces in a terminal.

mod picture;
mod setback;
mod trace;

use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

use crate::input::text::printable;
use crate::verdict::Verdict;

/// In a file or pipe, paragraphs and pictures keep to this width, and other lines stay whole for `grep`.
const PIPE_WIDTH: usize = 110;
const NARROWEST: usize = 30;
/// A table's last column is wrapped in place if this much room is left for it.
const NARROWEST_COLUMN: usize = 28;

/// Lines of output. All text passes through `printable`, so no file can steer the terminal.
#[derive(Default)]
pub struct Page {
    text: String,
    colour: bool,
    /// The terminal's, if there is one.
    width: Option<usize>,
    /// Leave nothing out.
    pub verbose: bool,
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

/// Splits off as much as fits `room`, at a space if there is one.
fn first_line(text: &str, room: usize) -> (&str, &str) {
    let mut used = 0;
    let is_over = |(_, c): &(usize, char)| {
        used += c.width().unwrap_or(0);
        used > room
    };
    let Some((end, next)) = text.char_indices().find(is_over) else { return (text, "") };
    let space = if next == ' ' { Some(end) } else { text[..end].rfind(' ') };
    let end = space.filter(|space| !text[..*space].trim().is_empty()).unwrap_or(end);
    (text[..end].trim_end(), text[end..].trim_start())
}

impl Page {
    pub fn new(colour: bool) -> Self {
        Self { colour, ..Self::default() }
    }

    /// No line will be wider than this.
    pub fn within(self, width: Option<usize>) -> Self {
        Self { width: width.map(|width| width.max(NARROWEST)), ..self }
    }

    /// An empty page of the same kind, to be measured before it is `append`ed.
    pub fn draft(&self) -> Self {
        Self { text: String::new(), ..*self }
    }

    pub fn append(&mut self, other: Self) {
        self.text += &other.text;
    }

    pub fn height(&self) -> usize {
        self.text.lines().count()
    }

    pub fn room(&self) -> usize {
        self.width.unwrap_or(PIPE_WIDTH)
    }

    pub fn finish(self) -> String {
        self.text
    }

    pub fn line(&mut self, text: impl AsRef<str>) {
        self.toned(Tone::Plain, text);
    }

    pub fn toned(&mut self, tone: Tone, text: impl AsRef<str>) {
        let text = text.as_ref();
        self.hanging(tone, text, text.len() - text.trim_start_matches(' ').len() + 2);
    }

    /// A line whose overflow is indented by `indent`.
    pub fn hanging(&mut self, tone: Tone, text: &str, indent: usize) {
        let (text, width) = (printable(text.trim_end()), self.width.unwrap_or(usize::MAX));
        let (mut rest, mut margin) = (text.as_str(), 0);
        loop {
            let line;
            (line, rest) = first_line(rest, width - margin);
            self.put(tone, &format!("{:margin$}{line}", ""));
            if rest.is_empty() {
                return;
            }
            margin = indent.min(width - NARROWEST / 2);
        }
    }

    fn put(&mut self, tone: Tone, line: &str) {
        let code = match tone {
            _ if !self.colour => None,
            Tone::Plain => None,
            Tone::Strong => Some("1"),
            Tone::Good => Some("32"),
            Tone::Doubtful => Some("33"),
            Tone::Bad => Some("1;31"),
        };
        self.text += &code.map_or_else(|| format!("{line}\n"), |code| format!("\x1b[{code}m{line}\x1b[0m\n"));
    }

    /// Words filled into lines, each line indented.
    pub fn wrapped<S: AsRef<str>>(&mut self, first: &str, rest: &str, words: impl IntoIterator<Item = S>) {
        let (mut line, mut is_empty) = (first.to_owned(), true);
        for word in words {
            if !is_empty && line.width() + word.as_ref().trim_end().width() > self.room() {
                self.line(std::mem::replace(&mut line, rest.to_owned()));
            }
            line = format!("{line}{} ", word.as_ref());
            is_empty = false;
        }
        self.line(line);
    }

    /// Rows of cells in columns. If they are too wide, the last column is wrapped, or else the table is cut into parts
    /// that each repeat its first column.
    pub fn table(&mut self, indent: &str, rows: &[(Tone, Vec<String>)]) {
        let count = rows.iter().map(|(_, cells)| cells.len()).max().unwrap_or(0);
        let width =
            |column| rows.iter().filter_map(|(_, cells)| cells.get(column)).map(|cell: &String| cell.width()).max();
        let widths: Vec<usize> = (0..count).map(|column| width(column).unwrap_or(0) + 2).collect();
        let room = self.width.unwrap_or(usize::MAX).saturating_sub(indent.len());
        let mut parts: Vec<Vec<usize>> = vec![Vec::new()];
        for column in 0..count {
            let part = parts.len() - 1;
            let used: usize = parts[part].iter().map(|column| widths[*column]).sum();
            if count > 4 && parts[part].len() > 1 && used + widths[column] - 2 > room {
                parts.push(vec![0, column]);
            } else {
                parts[part].push(column);
            }
        }
        for (number, part) in parts.iter().enumerate() {
            if number > 0 {
                self.line("");
            }
            let before_last: usize = part.iter().rev().skip(1).map(|column| widths[*column]).sum();
            let hang = indent.len() + if before_last + NARROWEST_COLUMN <= room { before_last } else { 4 };
            for (tone, cells) in rows {
                let cells = part.iter().filter_map(|column| Some(padded(cells.get(*column)?, widths[*column])));
                self.hanging(*tone, &format!("{indent}{}", cells.collect::<String>()), hang);
            }
        }
    }
}
