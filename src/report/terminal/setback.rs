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

    fn before_and_after(&mut self, model: &Model, setback: &Setback) {
        let trace = &setback.dropped.trace;
        let [before, after] = [&trace.frames()[0], trace.last()].map(|frame| picture::draw(model, &frame.state));
        let actions = after.iter().zip(&before).map(|(now, before)| now.action(Some(before)).first().copied());
        let place = actions.enumerate().find_map(|(panel, column)| Some((panel, column?)));
        for (step, (frame, caption)) in trace.frames().iter().zip(setback.captions(model)).enumerate() {
            self.toned(Tone::Strong, format!("{caption}:"));
            self.happenings(model, frame);
            if !model.view.is_empty() {
                self.state_around(model, &frame.state, None, place);
            }
            if let values @ [_, ..] = &setback.variables(model, step)[..] {
                self.line(if step == 0 { "      Variables, where not as declared:" } else { "      Changed:" });
                self.wrapped("        ", "        ", values.iter().map(|(name, value)| format!("{name} = {value} ")));
            }
        }
    }
}
