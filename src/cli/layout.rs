//! `railcheck layout`

use std::path::PathBuf;
use std::sync::Arc;

use super::line_options::LineOptions;
use super::output;
use super::terminal::Terminal;
use crate::input::Shelf;
use crate::input::{Error, Result, Source, text};
use crate::job::{Exit, Host, files};
use crate::model::MAX_MEMBERS;
use crate::railway::network::station::Station;
use crate::railway::network::{self, Choice};
use crate::report::{counted, grouped, html, routes};

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Format {
    Text,
    Json,
}

#[derive(clap::Args)]
#[command(after_help = "Examples:
  railcheck layout ashby --routes
  railcheck layout station.railml --route west-east-via-loop --vss-length 200 --output line.csv
  railcheck layout station.railml --routes --from west --via platform2
  railcheck layout ttds.xlsx --sheet 'Up line' --direction down")]
pub struct Args {
    /// A railML 2 or 3 file, or a table of TTDs as CSV, .xlsx or .ods
    #[arg(value_name = "FILE")]
    file: PathBuf,
    /// List the routes of a railML file, instead of writing a layout
    #[arg(long, conflicts_with_all = ["track", "direction"])]
    routes: bool,
    /// The form of the list of routes [default: text]
    #[arg(long, value_enum, requires = "routes")]
    format: Option<Format>,
    /// Write to this file [default: standard output]
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Also draw the line or the station on a page, to compare with the plan
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
    /// Only routes that begin at this end
    #[arg(long, value_name = "END", help_heading = "Line")]
    from: Option<String>,
    /// Only routes that finish at this end
    #[arg(long, value_name = "END", help_heading = "Line")]
    to: Option<String>,
    #[command(flatten)]
    line: LineOptions,
}

pub fn run(args: &Args) -> Result<Exit> {
    let read = |shelf: &Shelf| network::read_line_file(shelf, &args.file, args.line.sheet.as_deref());
    let source =
        read(&Shelf::default()).or_else(|error| read(&Shelf::default().of(error.release_asked_for().ok_or(error)?)))?;
    let choice = args.line.choice(args.from.clone(), args.to.clone());
    Terminal::default().remarks(&source.remarks);
    args.output.iter().chain(&args.html).try_for_each(|file| files::check_file(file))?;
    // A drawing of a network shows all of it, unless one line of it is asked for.
    let is_one_line =
        choice.route.is_some() || choice.track.is_some() || choice.reversed.is_some() || args.output.is_some();
    if args.routes || (args.html.is_some() && text::is_xml(&source.text) && !is_one_line) {
        list_routes(args, &source, &choice)
    } else {
        write_layout(args, &source, &choice)
    }?;
    Ok(Exit::Success)
}

fn list_routes(args: &Args, source: &Arc<Source>, choice: &Choice) -> Result<()> {
    if !text::is_xml(&source.text) {
        return Err(Error::new(format!("`--routes` is for railML, and `{}` is not XML", source.origin)));
    }
    let station = Station::read(source, choice)?;
    let text = match args.format {
        Some(Format::Json) => output::json(&routes::to_json(&station)),
        _ if args.output.is_some() => routes::plain_list(&station),
        _ => output::page(|page| page.routes(&station)),
    };
    output::deliver(args.output.as_deref(), &text)?;
    Terminal::default().remarks(&station.remarks);
    args.html.iter().try_for_each(|file| files::write_file(file, html::station(&station)?))
}

fn write_layout(args: &Args, source: &Arc<Source>, choice: &Choice) -> Result<()> {
    let (line, longest) = (network::line_of(source, choice)?, choice.vss_length());
    output::deliver(args.output.as_deref(), &line.layout(longest)?)?;

    args.html.iter().try_for_each(|file| files::write_file(file, html::line(&line, longest)?))?;
    let remarks = line.remarks(longest);
    Terminal::default().remarks(&remarks);
    // A layout has no room for them, so a check of the written file will not repeat these.
    remarks.assumptions.iter().for_each(|assumption| output::note(&format!("this layout assumes: {assumption}")));
    let sections = line.section_count(longest);
    if sections > MAX_MEMBERS as u64 {
        output::note(&format!("a model's sets hold at most {MAX_MEMBERS} VSS; raise `--vss-length` or split the line"));
    }
    let size = format!("{} over {} m", counted(line.ttds.len(), "TTD"), grouped(line.metres()));
    let fits = |ttd: &network::line::Ttd| ttd.metres <= longest * ttd.section_count(longest);
    output::tell(&match (line.is_cut(), line.ttds.iter().all(fits)) {
        (true, _) => format!("{size}, with {sections} VSS"),
        (false, true) => format!("{size}, cut into {sections} VSS of at most {longest} m"),
        (false, false) => format!("{size}, cut into {sections} VSS of at most {longest} m, except at points"),
    });
    Ok(())
}
