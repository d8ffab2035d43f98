//! Why a proof failed: a run that breaks a lemma, or the states before and after a step that does.

use super::{Page, Tone};
use crate::model::Model;
use crate::report::counted;
use crate::report::proof::Setback;
use crate::report::story::Story;
use crate::run::picture;

impl Page {
    pub fn setback(&mut self, model: &Model, setback: &Setback) {
        let steps = if setback.dropped.is_reached {
            format!(" ({})", counted(setback.dropped.trace.steps(), "step"))
        } else {
            String::new()
        };
        self.toned(Tone::Doubtful, format!("{}{steps}.", setback.title));
        if !setback.claim.is_empty() {
            self.line(format!("  It says: {}", setback.claim));
        }
        match setback.run() {
            Some(run) => self.told(model, &run, Story::of(model, &run).as_ref()),
            None => self.before_and_after(model, setback),
        }
        setback.reasons.iter().for_each(|line| self.line(format!("      {line}")));
        self.wrapped("", "", setback.moral.split(' '));
        self.line("");
    }

    /// Below each picture stand the variables: first those that differ from their declared values, then those that change.
    fn before_and_after(&mut self, model: &Model, setback: &Setback) {
        let (trace, declared) = (&setback.dropped.trace, model.declared_state());
        let [before, after] = [&trace.frames()[0], trace.last()].map(|frame| picture::draw(model, &frame.state));
        let actions = after.iter().zip(&before).map(|(now, before)| now.action(Some(before)).first().copied());
        let place = actions.enumerate().find_map(|(panel, column)| Some((panel, column?)));
        let mut earlier = &declared;
        for (frame, caption) in trace.frames().iter().zip(setback.captions(model)) {
            self.toned(Tone::Strong, format!("{caption}:"));
            self.happenings(model, frame);
            if model.view.is_empty() {
                self.variables(model, &frame.state, frame.event.map(|_| earlier));
            } else {
                self.state_around(model, &frame.state, None, place);
                self.variables(model, &frame.state, Some(earlier));
            }
            earlier = &frame.state;
        }
    }
}
