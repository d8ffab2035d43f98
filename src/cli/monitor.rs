//! `railcheck monitor`

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::path::PathBuf;
use std::time::{Duration, UNIX_EPOCH};

use serde_json::{Value, json};

use super::model_options::ModelOptions;
use super::output;
use crate::input::{Error, Result, disk, text};
use crate::interpret::Watch;
use crate::job::{Exit, files};
use crate::model::Model;
use crate::railway::monitor::{Monitor, Reaction};
use crate::report::json::{self, SCHEMA};
use crate::run::picture;

const MAX_LINE_BYTES: u64 = 1 << 16;
const MAX_WHOLE_BYTES: u64 = 256 << 20;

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
    let mut answer = json!({
        "schema": SCHEMA,
        "line": line,
        "time": reaction.seconds,
        "event": reaction.event.as_deref().unwrap_or("tick"),
        "timer": reaction.by_timer,
        "rows": json::object(picture::compact_rows(model, &reaction.state)),
        "rules": json::rules(model, &reaction.notes),
    });
    if reaction.is_dated {
        let since_1970 = Duration::from_millis((reaction.seconds * 1e3).round() as u64);
        answer["date"] = humantime::format_rfc3339_millis(UNIX_EPOCH + since_1970).to_string().into();
    }
    if !reaction.trains.is_empty() {
        answer["trains"] = json::object(reaction.trains.iter().cloned());
    }
    answer
}

/// A log in UTF-16, or one that is a JSON array, is read as a whole. Anything else is read as it comes.
fn open(args: &Args) -> io::Result<Box<dyn BufRead>> {
    let mut input: Box<dyn BufRead> = match &args.log {
        Some(path) => Box::new(BufReader::new(disk::open(path)?)),
        None => Box::new(io::stdin().lock()),
    };
    let start = input.fill_buf()?;
    let mut marks = start.iter().filter(|byte| byte.is_ascii_graphic());
    let is_array = marks.next() == Some(&b'[') && matches!(marks.next(), None | Some(b'{' | b']'));
    if !is_array && !matches!(start, [0xff, 0xfe, ..] | [0xfe, 0xff, ..] | [b'{', 0, ..] | [0, b'{', ..]) {
        return Ok(input);
    }
    let mut bytes = Vec::new();
    if input.take(MAX_WHOLE_BYTES + 1).read_to_end(&mut bytes)? as u64 > MAX_WHOLE_BYTES {
        return Err(io::Error::other(format!(
            "it is UTF-16 or one array, and larger than the limit of {} MiB",
            MAX_WHOLE_BYTES >> 20
        )));
    }
    let text = text::decode(&bytes, "the log").map_err(|error| io::Error::other(error.message().to_owned()))?;
    if !is_array {
        return Ok(Box::new(io::Cursor::new(text)));
    }
    let events: Vec<Value> = serde_json::from_str(&text).map_err(io::Error::other)?;
    Ok(Box::new(io::Cursor::new(String::from_iter(events.iter().map(|event| format!("{event}\n"))))))
}

pub fn run(args: &Args) -> Result<Exit> {
    let (model, nothing) = (args.model.load(&[])?, Watch::default());
    let name = args.log.as_ref().map_or("standard input".to_owned(), |path| path.display().to_string());
    let unreadable = |cause: io::Error| Error::new(format!("cannot read {name}: {cause}"));
    // A log is opened first, so that a wrong name leaves no empty record. Standard input may keep us waiting.
    let log = args.log.as_ref().map(|_| open(args).map_err(unreadable)).transpose()?;
    let record = args
        .record
        .as_ref()
        .map(|path| File::create_new(path).map(|file| (file, path)).map_err(|cause| files::unwritable(path, cause)));
    let (mut record, mut monitor) = (record.transpose()?, Monitor::new(&model, &nothing));
    let mut input = log.map_or_else(|| open(args).map_err(unreadable), Ok)?;
    let (mut bytes, mut bad_lines, mut has_guessed) = (Vec::new(), 0, false);
    let start = input.fill_buf().map_err(unreadable)?;
    let (line_end, mut is_empty) =
        (if start.contains(&b'\r') && !start.contains(&b'\n') { b'\r' } else { b'\n' }, true);
    for line in 1.. {
        bytes.clear();
        if input.by_ref().take(MAX_LINE_BYTES).read_until(line_end, &mut bytes).map_err(unreadable)? == 0 {
            break;
        }
        let is_too_long = bytes.len() as u64 == MAX_LINE_BYTES && !bytes.ends_with(&[line_end]);
        if is_too_long {
            input.skip_until(line_end).map_err(unreadable)?;
            bytes.push(line_end);
        }
        record
            .iter_mut()
            .try_for_each(|(file, path)| file.write_all(&bytes).map_err(|cause| files::unwritable(path, cause)))?;
        let reactions = match text::decode_with_note(&bytes, "the log") {
            _ if is_too_long => Err(Error::new(format!("the line is longer than the limit of {MAX_LINE_BYTES} bytes"))),
            Ok((text, _)) if text.trim().is_empty() => continue,
            decoded => decoded.and_then(|(text, guess)| {
                monitor.notes.extend(guess.filter(|_| !std::mem::replace(&mut has_guessed, true)));
                monitor.feed(text.trim())
            }),
        };
        is_empty = false;
        monitor.notes.drain(..).for_each(|note| output::note(&format!("{name}:{line}: {note}")));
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
    } else if is_empty && args.log.is_some() {
        Err(Error::new(format!("{name} holds no event")))
    } else {
        Ok(Exit::Success)
    }
}
