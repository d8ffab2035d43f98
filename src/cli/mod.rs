//! The command line: one file to a command.

mod check;
mod export;
mod init;
mod layout;
mod line_options;
mod model_options;
mod models;
mod monitor;
mod output;
mod overlaps;
mod progress;
mod punctual;
mod replay;
mod report_options;
mod search_options;
mod signals;
mod simulate;
mod sweep;
mod terminal;
mod track;

use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};
use encoding_rs::Encoding;

use crate::input::{Error, Result, text};
use crate::job::Exit;
use crate::report::{json, junit};

const EXAMPLES: &str = "\
Examples:
  railcheck check hl3                            check the main properties of Hybrid Level 3
  railcheck check hl3-1a --traces out            find what is wrong with version 1A, and save the traces
  railcheck check hl3 --layout my-line.csv       the same check on your own line
  railcheck overlaps hl3-1c                      every pair of rules that can clash
  railcheck init work                            copy the bundled models, to edit them

Exit codes: 0 every property holds, 1 one is violated, 2 bad input, 3 a verdict is unknown.";

/// A model checker for railway signalling rules, by search and by induction.
#[derive(Parser)]
#[command(name = "railcheck", version, after_help = EXAMPLES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// The code page of files that are not Unicode, such as windows-1250 [default: windows-1252, with a note]
    #[arg(long, global = true, value_name = "NAME", value_parser = parse_encoding, help_heading = "Files")]
    encoding: Option<&'static Encoding>,
}

fn parse_encoding(label: &str) -> std::result::Result<&'static Encoding, &'static str> {
    text::encoding_named(label).ok_or("expected a code page such as windows-1250, iso-8859-2, macintosh or shift_jis")
}

#[derive(Subcommand)]
enum Command {
    /// Decide whether each property of a model holds, and explain those that do not
    Check(check::Args),
    /// List every pair of rules that can clash, and every rule that never fires
    Overlaps(overlaps::Args),
    /// A table of verdicts over parameters or layouts
    Sweep(sweep::Args),
    /// Run scenarios and saved counterexamples
    Replay(replay::Args),
    /// Follow the set of states that fit the events seen, from an unknown start
    Track(track::Args),
    /// Step through a model by hand or at random
    Simulate(simulate::Args),
    /// Run a model on time-stamped events: JSON lines in, JSON lines out
    Monitor(monitor::Args),
    /// Write a model as Promela or Murphi, or draw its rules or states as DOT
    Export(export::Args),
    /// List the routes of a railML file, or make a layout from one of them or from a table of TTDs
    Layout(layout::Args),
    /// Copy the bundled files into a folder, for editing
    Init(init::Args),
    /// List the bundled models with their parameters
    Models(models::Args),
    /// Print a completion script for a shell
    #[command(
        after_help = "Example:\n  railcheck completions bash > ~/.local/share/bash-completion/completions/railcheck"
    )]
    Completions { shell: clap_complete::Shell },
}

fn dispatch(command: Command) -> Result<Exit> {
    match command {
        Command::Check(args) => check::run(&args),
        Command::Overlaps(args) => overlaps::run(&args),
        Command::Sweep(args) => sweep::run(&args),
        Command::Simulate(args) => simulate::run(&args),
        Command::Monitor(args) => monitor::run(&args),
        Command::Replay(args) => replay::run(&args),
        Command::Track(args) => track::run(&args),
        Command::Export(args) => export::run(&args),
        Command::Layout(args) => layout::run(&args),
        Command::Init(args) => init::run(&args),
        Command::Models(args) => models::run(&args),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "railcheck", &mut script);
            output::print(&String::from_utf8_lossy(&script)).map(|_| Exit::Success)
        }
    }
}

/// Runs the `railcheck` program on the process's arguments.
pub fn run() -> ExitCode {
    let any_case = |command: clap::Command| command.mut_args(|option| option.ignore_case(true));
    let matches = Cli::command().mut_subcommands(any_case).try_get_matches();
    let Cli { command, encoding } =
        matches.and_then(|matches| Cli::from_arg_matches(&matches)).unwrap_or_else(|error| {
            if error.use_stderr() {
                let text = error.to_string();
                print_for_programs(&Error::new(
                    text.split("\n\n").next().unwrap_or(&text).trim_start_matches("error: "),
                ));
            }
            error.exit()
        });
    encoding.into_iter().for_each(text::set_code_page);
    // A file that grows past the system's limit is then a failed write, which leaves no half file behind.
    drop(signal_hook::flag::register(signal_hook::consts::SIGXFSZ, std::sync::Arc::default()));
    let exit = crate::search::on_deep_stack(|| dispatch(command)).unwrap_or_else(|error| {
        let rank = crate::search::cluster::launched_rank();
        output::tell(&format!("{}error: {error}", rank.map(|rank| format!("rank {rank}: ")).unwrap_or_default()));
        if rank.is_none_or(|rank| rank == 0) {
            print_for_programs(&error);
        }
        Exit::BadInput
    });
    ExitCode::from(exit as u8)
}

/// Gives an error on standard output too, if a program expects a report there and has not had one. The arguments are
/// searched as they are, since they may be what is wrong.
fn print_for_programs(error: &Error) {
    let words = Vec::from_iter(std::env::args_os().map(|word| word.to_string_lossy().to_lowercase()));
    let asks_for = |form: &str| {
        words.contains(&format!("--format={form}"))
            || words.windows(2).any(|pair| pair[0] == "--format" && pair[1] == form)
    };
    let report = asks_for("json").then(|| output::json(&json::error(error)));
    if let Some(report) =
        report.or_else(|| asks_for("junit").then(|| junit::error(error))).filter(|_| !output::has_printed())
    {
        _ = output::print(&report);
    }
}
