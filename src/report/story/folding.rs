//! What a reader need not see one by one: runs of plain steps, and one rule firing on cell after cell.

use std::ops::RangeInclusive;

use super::Story;
use crate::interpret::Note;
use crate::model::Model;
use crate::report::{NamedTrace, narrate};
use crate::run::Frame;

/// Fewer than this are not folded.
const SHORTEST_FOLD: usize = 3;

fn if_long<T>(run: &[T]) -> impl Iterator<Item = &[T]> {
    run.chunks(if run.len() < SHORTEST_FOLD { 1 } else { run.len() })
}

/// The steps in stretches. Several make one stretch only if they are plain: they fire no rule, send no message, raise
/// no alarm and are no link of the story. Without a view they must also be of one action.
pub fn stretches(model: &Model, named: &NamedTrace, story: Option<&Story>) -> Vec<RangeInclusive<usize>> {
    let (trace, frames) = (named.trace, named.trace.frames());
    let landmarks = [Some(0), Some(trace.steps()), trace.owed_from, trace.false_at, trace.cycle_from];
    let is_plain = |step: usize| {
        frames[step].notes.is_empty()
            && !landmarks.contains(&Some(step))
            && !story.is_some_and(|story| story.has_link(step))
            && narrate::own_alarms(model, named, step).is_empty()
    };
    let action = |step: usize| frames[step].event.filter(|_| model.view.is_empty()).map(|event| model.action_of(event));
    let kinds: Vec<_> = (0..frames.len()).map(|step| (step, is_plain(step).then(|| action(step)))).collect();
    let runs = kinds.chunk_by(|(_, a), (_, b)| a.is_some() && a == b);
    runs.flat_map(if_long).map(|run| run[0].0..=run[run.len() - 1].0).collect()
}

/// A step's rules and messages in order, each line with its first note: `#1B on VSS21 to VSS33: F -> U`.
pub fn happenings<'f>(model: &Model, frame: &'f Frame, is_folded: bool) -> Vec<(&'f Note, String)> {
    let goes_on = |a: &Note, b: &Note| matches!((a, b), (Note::Fired(s, a), Note::Fired(t, b)) if s == t && a.rule == b.rule && a.cell + 1 == b.cell);
    let line = |notes: &[Note]| match notes {
        [Note::Fired(table, firing)] => Some(narrate::firing(model, *table, *firing)),
        [Note::Fired(table, first), .., Note::Fired(_, last)] => {
            Some(narrate::firing_on_cells(model, *table, first.rule, first.cell..=last.cell))
        }
        [Note::Message { lost, from, to, what }] => {
            Some(format!("{from} -> {to}: {what}{}", if *lost { " (lost)" } else { "" }))
        }
        _ => None,
    };
    let runs = frame.notes.chunk_by(|a, b| is_folded && goes_on(a, b)).flat_map(if_long);
    runs.filter_map(|notes| Some((&notes[0], line(notes)?))).collect()
}
