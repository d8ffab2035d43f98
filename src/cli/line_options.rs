//! The arguments that say which line of a file is meant, and how it is cut.

use clap::ValueEnum;

use crate::railway::network::line::MAX_METRES;
use crate::railway::network::{Choice, Column};

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Direction {
    /// In the table's order, or from the track's start to its end
    Up,
    /// The other way
    Down,
}

#[derive(Clone, clap::Args)]
pub struct LineOptions {
    /// Cut TTDs into VSS of at most this length [default: 500]
    #[arg(long, value_name = "METRES", value_parser = parse_length, help_heading = "Line")]
    vss_length: Option<u64>,
    /// One route of a railML file, as `layout FILE --routes` names it
    #[arg(long, value_name = "NAME", help_heading = "Line")]
    route: Option<String>,
    /// Only routes over this track, set of points, section or detector; may be repeated
    #[arg(long, value_name = "PLACE", value_delimiter = ',', help_heading = "Line")]
    via: Vec<String>,
    /// One track by itself: in railML by its id, code or name, in a table by its column of tracks
    #[arg(long, value_name = "TRACK", help_heading = "Line")]
    track: Option<String>,
    /// The running direction through a table or a track [default: up]
    #[arg(long, value_enum, hide_possible_values = true, value_name = "up|down", help_heading = "Line")]
    direction: Option<Direction>,
    /// Take the ends of a route or a track as TTD borders too
    #[arg(long, help_heading = "Line")]
    with_ends: bool,
    /// The heading of a table's column, as in length=Distance: for ttd, vss, length, start, end, speed or track
    #[arg(long, value_name = "KIND=HEADING", value_parser = parse_column, help_heading = "Line")]
    column: Vec<(Column, String)>,
    /// The sheet of an .xlsx or .ods workbook; `FILE#SHEET` does the same
    #[arg(long, value_name = "NAME", help_heading = "Line")]
    pub sheet: Option<String>,
}

fn parse_length(text: &str) -> std::result::Result<u64, String> {
    let metres =
        text.trim_end_matches(['m', 'M']).trim().parse().ok().filter(|metres| (1..=MAX_METRES).contains(metres));
    metres.ok_or_else(|| format!("expected whole metres from 1 to {MAX_METRES}, such as 200"))
}

fn parse_column(text: &str) -> std::result::Result<(Column, String), String> {
    let named = text.split_once('=').and_then(|(kind, heading)| {
        let (_, column) = Column::NAMED.iter().find(|(word, _)| word.eq_ignore_ascii_case(kind.trim()))?;
        Some((*column, heading.trim().to_owned()))
    });
    named.ok_or_else(|| {
        format!("expected KIND=HEADING, with a KIND of {}", Column::NAMED.map(|(word, _)| word).join(", "))
    })
}

impl LineOptions {
    /// `from` and `to` are the ends of the routes. Commands declare those flags themselves, or use the words otherwise.
    pub fn choice(&self, from: Option<String>, to: Option<String>) -> Choice {
        Choice {
            vss_length: self.vss_length,
            reversed: self.direction.map(|direction| direction == Direction::Down),
            track: self.track.clone(),
            with_ends: self.with_ends,
            route: self.route.clone(),
            from,
            to,
            via: self.via.clone(),
            columns: self.column.clone(),
        }
    }
}
