//! `railcheck simulate`

mod prompt;
mod session;

use std::io::IsTerminal;
use std::path::PathBuf;

use self::session::Session;
use super::model_options::ModelOptions;
use super::output;
use crate::input::{Error, Result};
use crate::job::{Exit, files};
use crate::report::terminal::Tone;
use crate::report::{counted, subject};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  railcheck simulate hl3 -D SCRIPTED=true
  railcheck simulate hl3-1a --from out/collision_free.scenario
  railcheck simulate hl3 --layout munich.csv --random --seed 7 --steps 500 --save run.scenario")]
pub struct Args {
    #[command(flatten)]
    model: ModelOptions,
    /// Files with further properties
    #[arg(value_name = "PROPERTY_FILE")]
    property_files: Vec<PathBuf>,
    /// Start where this scenario ends
    #[arg(long, value_name = "SCENARIO")]
    from: Option<PathBuf>,
    /// Take random events unattended, until a property is violated
    #[arg(long)]
    random: bool,
    /// The same seed gives the same run
    #[arg(long, value_name = "N", default_value = "1")]
    seed: u64,
    /// How many events --random takes
    #[arg(long, value_name = "N", default_value = "1000", value_parser = clap::value_parser!(u32).range(..=session::MAX_STEPS as i64))]
    steps: u32,
    /// At the end, save the run as a scenario
    #[arg(long, value_name = "FILE")]
    save: Option<PathBuf>,
    /// Draw every step of a random run, also if nothing is violated
    #[arg(long, short)]
    verbose: bool,
}

pub fn run(args: &Args) -> Result<Exit> {
    // A counterexample is a good place to start from, so only a scenario that cannot be run to its end is refused.
    let (model, lead_in) = args
        .model
        .subject(&args.property_files)?
        .load_from(args.from.as_deref(), &super::terminal::Terminal::default())?;
    // The saved run begins with the scenario's events, so it may take that file's place.
    let real = |path: &Option<PathBuf>| path.as_ref().and_then(|path| path.canonicalize().ok());
    subject::notices(&model).iter().filter(|notice| !notice.is_urgent).for_each(|notice| output::note(&notice.text));
    let continues_scenario = real(&args.save).is_some_and(|file| Some(file) == real(&args.from));
    args.save.iter().filter(|_| !continues_scenario).try_for_each(|file| files::check_file(file))?;
    let mut session = Session::new(model, lead_in, args.seed, args.random);
    let mistakes = if args.random { unattended(&mut session, args).map(|()| 0)? } else { attended(&mut session)? };
    args.save.iter().try_for_each(|file| files::update_file(file, session.scenario()))?;
    match (mistakes, session.violations().is_empty()) {
        (1.., _) => Err(Error::new(format!("{} could not be carried out", counted(mistakes, "command")))),
        (0, false) => Ok(Exit::Violated),
        // One run proves nothing.
        (0, true) => Ok(if args.random { Exit::Unknown } else { Exit::Success }),
    }
}

fn unattended(session: &mut Session, args: &Args) -> Result<()> {
    let (taken, violations) = (session.walk(args.steps as usize), session.violations());
    let (model, trace) = (&session.model, &session.trace);
    output::print(&output::page(|page| {
        page.verbose = args.verbose;
        if args.verbose || !violations.is_empty() {
            page.trace(model, trace);
        } else {
            page.state(model, &trace.last().state, None);
        }
        for id in &violations {
            page.toned(
                Tone::Bad,
                format!(
                    "{} is violated after {} (seed {})",
                    model[*id].name,
                    counted(trace.steps(), "step"),
                    args.seed
                ),
            );
        }
        if violations.is_empty() {
            let end = if taken < args.steps as usize { ", to a dead end" } else { "" };
            page.toned(
                Tone::Doubtful,
                format!(
                    "nothing was violated in {}{end} (seed {}); one run proves nothing",
                    counted(taken, "random step"),
                    args.seed
                ),
            );
        }
    }))
    .map(drop)
}

/// Obeys commands. Returns how many failed, unless a person was there to see it.
fn attended(session: &mut Session) -> Result<usize> {
    let (mut prompt, mut mistakes) = (prompt::Prompt::new(), 0);
    let mut line = Some("show".to_owned());
    output::tell("Type an event or its number, or `help`.");
    while let Some(command) = line.filter(|command| !matches!(command.trim(), "quit" | "exit")) {
        let mut result = Ok(());
        if !output::print(&output::page(|page| result = session.obey(command.trim(), page)))? {
            break;
        }
        if let Err(error) = result {
            output::tell(&format!("error: {error}"));
            mistakes += usize::from(!std::io::stdin().is_terminal());
        }
        line = prompt.read(&format!("step {}> ", session.trace.steps()), || session.completions())?;
    }
    Ok(mistakes)
}
