//! Events as an observer writes them down: as in a scenario, or by a bare argument.

use std::sync::Arc;

use super::scenario::resolve;
use crate::input::{Error, Result, Source, Span};
use crate::model::ir::ActionId;
use crate::model::{Event, Model};
use crate::syntax::scenario::{self, Line};

/// The words that start the lines of a scenario which are no events.
const KEYWORDS: [&str; 7] = ["version", "set", "table", "start", "check", "expect", "loop"];

/// The events on one line. A scenario's expectations are passed over, so that a saved trace can be tracked.
pub fn events(model: &Model, line: &Arc<Source>) -> Result<Vec<(Event, Span)>> {
    let text = line.text.split("//").next().unwrap_or_default();
    let words = || text.split(|c: char| c.is_whitespace() || c == ',' || c == ';').filter(|word| !word.is_empty());
    let is_keyword = |word: &str| KEYWORDS.contains(&word) && model.action_named(word).is_err();
    if !text.contains(['(', '`']) && !words().any(is_keyword) {
        let event = |word: &str| {
            let start = word.as_ptr().addr() - text.as_ptr().addr();
            let span = line.span(start, start + word.len());
            bare(model, word).map_err(|error| error.or_at(&span)).map(|event| (event, span))
        };
        return words().map(event).collect();
    }
    let parsed = scenario::parse(line, &crate::input::Shelf::default().of(model.edition.release))?;
    if let Some(name) =
        parsed.settings.iter().map(|(name, _)| name).chain(parsed.tables.iter().map(|(name, _)| name)).next()
    {
        return Err(Error::at(&name.span, "the model cannot be changed among the events")
            .hint("leave this line out, and use `-D` or `--table`".to_owned()));
    }
    let events = parsed.lines.iter().filter_map(|line| if let Line::Event(event) = line { Some(event) } else { None });
    events.map(|event| Ok((resolve(model, event)?, event.span.clone()))).collect()
}

/// An action without parameters, or the argument of the only one-parameter action that takes it.
fn bare(model: &Model, word: &str) -> Result<Event> {
    let with_argument = |id: ActionId| match model[id].parameters[..] {
        [only] => model[only].ty.domain().parse(word).ok().map(|value| model.event(id, &[value])),
        _ => None,
    };
    let meanings: Vec<Event> = (0..model.actions.len()).map(ActionId).filter_map(with_argument).collect();
    match (model.action_named(word), &meanings[..]) {
        (Ok(id), _) if model[id].parameters.is_empty() => Ok(model.event(id, &[])),
        (_, [only]) => Ok(*only),
        (Ok(id), []) => Err(Error::new(format!("`{word}` takes {} argument(s)", model[id].parameters.len()))),
        (Err(_), []) if !word.starts_with(char::is_alphabetic) => {
            Err(Error::new(format!("no action takes `{word}` as its only argument")))
        }
        (Err(unknown), []) => Err(unknown),
        (_, several) => {
            let names: Vec<String> = several.iter().map(|event| model.event_name(*event)).collect();
            Err(Error::new(format!("`{word}` could mean several events"))
                .hint(format!("write one of {}", names.join(", "))))
        }
    }
}
