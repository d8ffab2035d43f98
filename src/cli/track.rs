//! `railcheck track`

use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Read};
use std::path::{Path, PathBuf};

use clap::ValueEnum;

use super::model_options::ModelOptions;
use super::output;
use super::progress::Reporter;
use crate::input::{Error, Result, Source, text};
use crate::job::Exit;
use crate::model::{Event, Model};
use crate::report::tracking::{self, Observation};
use crate::report::{counted, grouped};
use crate::run::observed;
use crate::run::track::{Candidates, Tracker};
use crate::search::{Limit, Resources, thread_pool};

const LONGEST_LINE: u64 = 1 << 20;
const LARGEST_FILE: u64 = 256 << 20;

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    Text,
    /// One object to a line
    Json,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Drawing {
    /// The reachable states
    Automaton,
    /// The sets of states that tracking can come to
    #[value(alias = "determinized")]
    Determinised,
}

#[derive(clap::Args)]
#[command(after_help = "Examples:
  railcheck track etcs-modes 15 59 28 29
  tail -f recorder.log | railcheck track etcs-modes --format json
  railcheck track etcs-modes -D PAIRS=false --dot determinised")]
pub struct Args {
    #[command(flatten)]
    model: ModelOptions,
    /// Events such as `condition(15)`, or `15` if only one action takes that [default: read standard input]
    #[arg(value_name = "EVENT", allow_negative_numbers = true)]
    events: Vec<String>,
    /// Read the events from this file
    #[arg(long = "events", value_name = "FILE", conflicts_with = "events", help_heading = "Tracking")]
    file: Option<PathBuf>,
    /// Start from the initial states, and not from every reachable one
    #[arg(long, help_heading = "Tracking")]
    known_start: bool,
    /// This action happens unseen, at any time; may be repeated
    #[arg(long, value_name = "ACTION", value_delimiter = ',', help_heading = "Tracking")]
    hidden: Vec<String>,
    /// Give up on a model with more reachable states
    #[arg(long, value_name = "N", default_value = "10000000", help_heading = "Tracking")]
    max_states: u64,
    #[arg(long, value_enum, default_value = "text", help_heading = "Results")]
    format: Format,
    /// List the possible states while there are at most N
    #[arg(long, value_name = "N", default_value = "20", help_heading = "Results")]
    list: usize,
    /// Print an automaton for Graphviz, and read no events
    #[arg(long, value_enum, value_name = "WHICH", conflicts_with_all = ["events", "file", "format"], help_heading = "Results")]
    dot: Option<Drawing>,
    /// The most nodes that --dot draws
    #[arg(long, value_name = "N", default_value = "1000", help_heading = "Results")]
    max_nodes: usize,
}

pub fn run(args: &Args) -> Result<Exit> {
    let model = args.model.load(&[])?;
    let mut given = Vec::new();
    for argument in &args.events {
        let events = args.events_in(&model, "command line", argument);
        given.extend(events.map_err(|error| match Path::new(argument).is_file() {
            true => error.hint(format!("to read a file, write `--events {argument}`")),
            false => error,
        })?);
    }
    let input = open(args.file.as_deref())?;
    let Some(tracker) = args.explore(&model)? else { return Ok(Exit::Unknown) };
    let start = if args.known_start { tracker.at_start() } else { tracker.anywhere() };
    match args.dot {
        Some(Drawing::Automaton) => output::print(&tracking::automaton(&tracker, &start)).map(|_| Exit::Success),
        Some(Drawing::Determinised) => {
            let automaton = tracker.determinised(start, args.max_nodes).ok_or_else(|| args.too_large_to_draw())?;
            output::print(&tracking::determinised(&tracker, &automaton)).map(|_| Exit::Success)
        }
        None => {
            let mut watcher = Watcher { args, tracker, candidates: start, step: 0, exit: Exit::Success };
            if watcher.report(None, true)? && watcher.see(&given)? && args.events.is_empty() {
                watcher.follow(input)?;
            }
            Ok(watcher.exit)
        }
    }
}

/// A whole file may be in any encoding that a model may be in. A pipe is read as it fills, in UTF-8.
fn open(file: Option<&Path>) -> Result<(String, Box<dyn BufRead>)> {
    let Some(path) = file.filter(|path| *path != Path::new("-")) else {
        return Ok(("standard input".to_owned(), Box::new(BufReader::new(io::stdin()))));
    };
    let name = path.display().to_string();
    if path.is_file() || path.is_dir() {
        return Ok((name, Box::new(Cursor::new(text::read_up_to(path, LARGEST_FILE)?))));
    }
    let pipe = File::open(path).map_err(|cause| Error::new(format!("cannot read `{name}`: {cause}")))?;
    Ok((name, Box::new(BufReader::new(pipe))))
}

impl Args {
    /// `None`, after saying why, if the reachable states cannot all be had.
    fn explore<'m>(&self, model: &'m Model) -> Result<Option<Tracker<'m>>> {
        let (pool, reporter) = (thread_pool(0)?, Reporter::new(true));
        let resources = Resources { progress: &|progress| reporter.show(progress), ..Resources::plain(&pool) };
        let is_drawn = self.dot == Some(Drawing::Automaton);
        let most_states = if is_drawn { self.max_nodes as u64 } else { self.max_states };
        let cause = match Tracker::new(model, &self.hidden, most_states, &resources)? {
            Ok(tracker) => return Ok(Some(tracker)),
            Err(Limit::Decided) if is_drawn => return Err(self.too_large_to_draw()),
            Err(Limit::Decided) => format!("there are more than {} (see `--max-states`)", grouped(most_states)),
            Err(limit) => limit.to_string(),
        };
        drop(reporter);
        output::tell(&format!("tracking needs every reachable state, but {cause}; try a smaller instance with `-D`"));
        Ok(None)
    }

    fn too_large_to_draw(&self) -> Error {
        Error::new(format!("the automaton has more than {}", counted(self.max_nodes, "node")))
            .hint("draw a smaller instance with `-D`, or raise `--max-nodes`".to_owned())
    }

    fn events_in(&self, model: &Model, origin: &str, line: &str) -> Result<Vec<Event>> {
        let seen = |(event, span)| match &model[model.action_of(event)].name {
            name if self.hidden.contains(name) => {
                Err(Error::at(&span, format!("`{name}` is `--hidden`, so it cannot be seen")))
            }
            _ => Ok(event),
        };
        observed::events(model, &Source::in_memory(origin, line))?.into_iter().map(seen).collect()
    }
}

struct Watcher<'a> {
    args: &'a Args,
    tracker: Tracker<'a>,
    candidates: Candidates,
    step: usize,
    exit: Exit,
}

impl Watcher<'_> {
    /// False if nobody reads the output any more.
    fn report(&self, event: Option<Event>, fits: bool) -> Result<bool> {
        let observation = Observation { step: self.step, event, fits, candidates: &self.candidates };
        output::print(&match self.args.format {
            Format::Text => output::page(|page| observation.text(page, &self.tracker, self.args.list)),
            Format::Json => format!("{}\n", observation.json(&self.tracker, self.args.list)),
        })
    }

    fn see(&mut self, events: &[Event]) -> Result<bool> {
        for &event in events {
            let next = self.tracker.after(&self.candidates, event);
            let fits = !next.is_empty();
            if fits {
                self.candidates = next;
            } else {
                self.exit = Exit::Violated;
            }
            self.step += 1;
            if !self.report(Some(event), fits)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// A line that cannot be understood is reported and passed over, so that a live feed goes on.
    fn follow(&mut self, (name, mut input): (String, Box<dyn BufRead>)) -> Result<()> {
        let (model, mut bad_lines) = (self.tracker.model, 0);
        for number in 0.. {
            let mut bytes = Vec::new();
            let read = input.by_ref().take(LONGEST_LINE).read_until(b'\n', &mut bytes);
            match read.map_err(|cause| Error::new(format!("cannot read {name}: {cause}")))? as u64 {
                0 => break,
                LONGEST_LINE => {
                    return Err(Error::new(format!("{name}:{}: the line is longer than 1 MiB", number + 1)));
                }
                _ => {}
            }
            let line = String::from_utf8_lossy(&bytes);
            let line = line.trim_start_matches('\u{feff}').trim_end();
            // Read again behind as many empty lines as came before it, an error names the right line.
            let in_place = |_| self.args.events_in(model, &name, &("\n".repeat(number) + line));
            match self.args.events_in(model, &name, line).or_else(in_place) {
                Ok(events) if !self.see(&events)? => break,
                Ok(_) => {}
                Err(error) => {
                    output::tell(&format!("error: {error}"));
                    bad_lines += 1;
                }
            }
        }
        if bad_lines > 0 {
            Err(Error::new(format!("passed over {} of {name}", counted(bad_lines, "line"))))
        } else {
            Ok(())
        }
    }
}
