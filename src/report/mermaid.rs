//! A trace as a Mermaid sequence diagram.

use super::{NamedTrace, narrate};
use crate::input::text::printable;
use crate::interpret::Note;
use crate::model::{Event, Kind, Model};
use crate::run::{Frame, picture};

/// An action's first parameter tells who acts, if it has no more values than this.
const MOST_ACTORS: usize = 8;
const MOST_NOTE_LINES: usize = 12;

/// Mermaid obeys `;`, `#`, `%`, `:`, `$` and HTML in a text, so all but the harmless is written as a code.
fn escaped(text: &str) -> String {
    let spell = |c: char| match c {
        _ if c.is_alphanumeric() || " _.,()[]=+-!?/'".contains(c) => c.to_string(),
        _ => format!("#{};", u32::from(c)),
    };
    if text.trim().is_empty() { "#32;".to_owned() } else { printable(text).chars().map(spell).collect() }
}

struct Diagram {
    participants: Vec<String>,
    lines: Vec<String>,
}

impl Diagram {
    fn participant(&mut self, name: &str) -> usize {
        self.participants.iter().position(|known| known == name).unwrap_or_else(|| {
            self.participants.push(name.to_owned());
            self.participants.len() - 1
        })
    }

    fn arrow(&mut self, from: &str, head: &str, to: &str, text: &str) {
        let (from, to) = (self.participant(from), self.participant(to));
        self.lines.push(format!("P{from}{head}P{to}: {}", escaped(text)));
    }

    fn note(&mut self, over: &str, lines: &[String]) {
        let mut shown: Vec<String> = lines.iter().take(MOST_NOTE_LINES).map(|line| escaped(line.trim())).collect();
        shown.extend((lines.len() > MOST_NOTE_LINES).then(|| format!("and {} more", lines.len() - MOST_NOTE_LINES)));
        if !shown.is_empty() {
            self.lines.push(format!("Note over {over}: {}", shown.join("<br/>")));
        }
    }
}

fn actor(model: &Model, event: Event) -> String {
    let first = model[model.action_of(event)].parameters.first().map(|local| &model[*local]);
    match first
        .map(|local| (local, local.ty.domain()))
        .filter(|(_, ty)| ty.kind != Kind::Bool && ty.count() <= MOST_ACTORS)
    {
        Some((local, ty)) => format!("{} = {}", local.name, ty.show(model.arguments_of(event)[0])),
        None => "Environment".to_owned(),
    }
}

/// The rows of the view that a step changed, or without a view the variables.
fn changes(model: &Model, before: &Frame, frame: &Frame) -> Vec<String> {
    let mut now = picture::values(model, &frame.state, Some(&before.state), str::to_owned);
    if !model.view.is_empty() {
        let old = picture::compact_rows(model, &before.state);
        now = picture::compact_rows(model, &frame.state).into_iter().filter(|row| !old.contains(row)).collect();
    }
    now.iter().map(|(name, value)| format!("{name} = {value}")).collect()
}

/// The model's own messages. In a trace without any, each event is an arrow to the model, and its outcome a note.
pub fn write(model: &Model, named: &NamedTrace) -> String {
    let (trace, mut diagram) =
        (named.trace, Diagram { participants: narrate::correspondents(named.trace), lines: Vec::new() });
    let has_messages = !diagram.participants.is_empty();
    if !has_messages {
        for event in trace.events() {
            diagram.participant(&actor(model, event));
        }
        diagram.participant("Model");
    }
    let last = diagram.participants.len() - 1;
    let (everyone, system) = (if last == 0 { "P0".to_owned() } else { format!("P0,P{last}") }, format!("P{last}"));
    let repeats_from = trace.cycle_from.filter(|start| *start < trace.steps());
    for (step, frame) in trace.frames().iter().enumerate() {
        let fired = narrate::fired(frame).map(|(table, firing)| narrate::firing(model, table, firing));
        let drawn = diagram.lines.len();
        for note in &frame.notes {
            let Note::Message { lost, from, to, what } = note else { continue };
            let (head, remark) = if *lost { ("--x", " (lost)") } else { ("->>", "") };
            diagram.arrow(from, head, to, &format!("{step}. {what}{remark}"));
        }
        if let Some(event) = frame.event {
            let name = format!("{step}. {}", model.event_name(event));
            if has_messages {
                let silent_event = (diagram.lines.len() == drawn).then_some(name);
                diagram.note(&everyone, &silent_event.into_iter().chain(fired).collect::<Vec<_>>());
            } else {
                diagram.arrow(&actor(model, event), "->>", "Model", &name);
                let outcome: Vec<String> = fired.chain(changes(model, &trace.frames()[step - 1], frame)).collect();
                diagram.note(&system, &outcome);
            }
        }
        diagram.note(&everyone, &narrate::alarms(model, frame));
        diagram.lines.extend((repeats_from == Some(step)).then(|| "loop for ever".to_owned()));
    }
    diagram.lines.extend(repeats_from.map(|_| "end".to_owned()));
    diagram.note(&everyone, &narrate::epilogue(model, trace));
    let participants =
        diagram.participants.iter().enumerate().map(|(id, name)| format!("participant P{id} as {}", escaped(name)));
    let lines = [format!("title {}", escaped(&named.title))].into_iter().chain(participants).chain(diagram.lines);
    lines.fold("sequenceDiagram\n".to_owned(), |text, line| text + "    " + &line + "\n")
}
