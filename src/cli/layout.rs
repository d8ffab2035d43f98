//! `railcheck layout`

use std::path::PathBuf;

use clap::ValueEnum;

use super::output;
use crate::input::{Error, Result, text};
use crate::model::MAX_MEMBERS;
use crate::network::line::{Line, MAX_METRES};
use crate::network::railml;
use crate::report::{counted, grouped};
use crate::verdict::Verdict;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Direction {
    /// In the table's order, or from the track's start to its end
    Up,
    /// The other way
    Down,
}

#[derive(clap::Args)]
#[command(after_help = "Examples:
  railcheck layout station.railml --track tr0 --vss-length 200 --output line.csv
  railcheck layout ttds.csv --direction down")]
pub struct Args {
    /// A railML 2 file, or a CSV table with the columns ttd and length_m
    #[arg(value_name = "FILE")]
    file: PathBuf,
    /// The longest VSS, in metres
    #[arg(long, value_name = "METRES", default_value = "500", value_parser = clap::value_parser!(u64).range(1..=MAX_METRES))]
    vss_length: u64,
    /// The running direction
    #[arg(long, value_enum, default_value = "up")]
    direction: Direction,
    /// The id, code or name of a railML track
    #[arg(long, value_name = "TRACK")]
    track: Option<String>,
    /// Take the ends of a railML track as TTD borders too
    #[arg(long)]
    with_ends: bool,
    /// Write to this file [default: standard output]
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
}

pub fn run(args: &Args) -> Result<Verdict> {
    let source = super::model_options::read(&args.file)?;
    args.output.iter().try_for_each(|file| output::check_file(file))?;
    let reversed = args.direction == Direction::Down;
    let line = if text::is_xml(&source.text) {
        Line::from_track(railml::track(&source, args.track.as_deref())?, reversed, args.with_ends)?
    } else if args.track.is_some() || args.with_ends {
        return Err(Error::new(format!(
            "`--track` and `--with-ends` are for railML, and `{}` is not XML",
            source.origin
        )));
    } else {
        Line::from_table(&source, reversed)?
    };
    output::deliver(args.output.as_deref(), &line.layout(args.vss_length)?)?;

    line.notes.iter().for_each(|note| output::note(note));
    let (sections, metres) = (line.sections(args.vss_length), line.ttds.iter().map(|ttd| ttd.metres).sum());
    if sections > MAX_MEMBERS as u64 {
        output::note(&format!("a model's sets hold at most {MAX_MEMBERS} VSS; raise `--vss-length` or split the line"));
    }
    let ttds = counted(line.ttds.len(), "TTD");
    output::tell(&format!(
        "{ttds} over {} m, cut into {sections} VSS of at most {} m",
        grouped(metres),
        args.vss_length
    ));
    Ok(Verdict::Holds)
}
