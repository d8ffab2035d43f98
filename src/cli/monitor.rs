//! `railcheck monitor`

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::path::PathBuf;

use serde_json::{Value, json};

use super::model_options::ModelOptions;
use super::output;
use crate::input::{Error, Result, text};
use crate::interpret::Watch;
use crate::model::Model;
use crate::report::json::{self, SCHEMA};
use crate::run::monitor::{Monitor, Reaction};
use crate::run::picture;
use crate::verdict::Verdict;

const MAX_LINE_BYTES: u64 = 1 << 16;

#[derive(clap::Args)]
#[command(after_help = r#"For test benches; it is not certified. Example:
  echo '{"time": 0, "event": "occupy", "ttd": "TTD10"}' | railcheck monitor hl3-monitor"#)]
pub struct Args {
    #[command(flatten)]
    model: ModelOptions,
    /// A recorded log to read instead of standard input
    #[arg(value_name = "LOG")]
    log: Option<PathBuf>,
    /// Copy the input to this new file, from which the run can be repeated
    #[arg(long, value_name = "FILE")]
    record: Option<PathBuf>,
}

fn reaction(model: &Model, line: usize, reaction: &Reaction) -> Value {
    json!({
        "schema": SCHEMA,
        "line": line,
        "time": reaction.seconds,
        "event": reaction.event.map_or("tick".to_owned(), |event| model.event_name(event)),
        "timer": reaction.by_timer,
        "rows": json::object(picture::compact_rows(model, &reaction.state)),
        "rules": json::rules(model, &reaction.notes),
    })
}

/// A file is decoded as a whole if it is UTF-16; anything else is read as it comes.
fn open(args: &Args) -> io::Result<Box<dyn BufRead>> {
    let Some(path) = &args.log else { return Ok(Box::new(io::stdin().lock())) };
    let mut file = BufReader::new(File::open(path)?);
    if !matches!(file.fill_buf()?, [0xff, 0xfe, ..] | [0xfe, 0xff, ..] | [_, 0, ..] | [0, _, ..]) {
        return Ok(Box::new(file));
    }
    Ok(Box::new(io::Cursor::new(
        text::read_up_to(path, 256 << 20).map_err(|error| io::Error::other(error.message().to_owned()))?,
    )))
}

pub fn run(args: &Args) -> Result<Verdict> {
    let (model, nothing) = (args.model.load(&[])?, Watch::default());
    let name = args.log.as_ref().map_or("standard input".to_owned(), |path| path.display().to_string());
    let unreadable = |cause: io::Error| Error::new(format!("cannot read {name}: {cause}"));
    let mut input = open(args).map_err(unreadable)?;
    let record = args
        .record
        .as_ref()
        .map(|path| File::create_new(path).map(|file| (file, path)).map_err(|cause| output::unwritable(path, cause)));
    let (mut record, mut monitor) = (record.transpose()?, Monitor::new(&model, &nothing));
    let (mut bytes, mut bad_lines) = (Vec::new(), 0);
    for line in 1.. {
        bytes.clear();
        if input.by_ref().take(MAX_LINE_BYTES).read_until(b'\n', &mut bytes).map_err(unreadable)? == 0 {
            break;
        }
        let is_too_long = bytes.len() as u64 == MAX_LINE_BYTES && !bytes.ends_with(b"\n");
        if is_too_long {
            input.skip_until(b'\n').map_err(unreadable)?;
            bytes.push(b'\n');
        }
        record
            .iter_mut()
            .try_for_each(|(file, path)| file.write_all(&bytes).map_err(|cause| output::unwritable(path, cause)))?;
        let reactions = match text::decode(&bytes, "the line") {
            _ if is_too_long => Err(Error::new(format!("the line is longer than the limit of {MAX_LINE_BYTES} bytes"))),
            Ok(text) if text.trim().is_empty() => continue,
            text => text.and_then(|text| monitor.feed(text.trim())),
        };
        let answers = match reactions {
            Ok(reactions) => reactions.iter().map(|one| reaction(&model, line, one)).collect(),
            Err(error) => {
                bad_lines += 1;
                output::tell(&format!("error: {name}:{line}: {error}"));
                vec![json!({"schema": SCHEMA, "line": line, "error": error.message()})]
            }
        };
        if !output::print(&answers.iter().map(|answer| format!("{answer}\n")).collect::<String>())? {
            break;
        }
    }
    if bad_lines > 0 {
        Err(Error::new(format!("{bad_lines} of the lines were bad, and changed nothing")))
    } else {
        Ok(Verdict::Holds)
    }
}
