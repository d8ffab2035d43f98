//! A trace: its story first, and then its steps.

use std::ops::RangeInclusive;

use super::{Page, Tone};
use crate::model::Model;
use crate::report::story::{Story, happenings, stretches};
use crate::report::{NamedTrace, counted, narrate};
use crate::run::{Frame, Trace, picture};

impl Page {
    /// A trace under its title.
    pub fn counterexample(&mut self, model: &Model, named: &NamedTrace, story: Option<&Story>) {
        let outcome = named.trace.owed_from.and_then(|_| narrate::epilogue(model, named.trace).into_iter().next());
        let headline =
            story.and_then(Story::headline).or(outcome.as_deref()).map(|line| format!(" {line}.")).unwrap_or_default();
        self.toned(Tone::Bad, format!("{} ({}):{headline}", named.title, counted(named.trace.steps(), "step")));
        self.told(model, named, story);
    }

    /// A run that is about no property in particular.
    pub fn trace(&mut self, model: &Model, trace: &Trace) {
        let named = NamedTrace::of_run(String::new(), String::new(), trace);
        let story = Story::of(model, &named);
        if let Some((story, headline)) = story.as_ref().and_then(|story| Some((story, story.headline()?))) {
            self.toned(Tone::Bad, format!("At step {}, {headline}.", story.step));
        }
        self.told(model, &named, story.as_ref());
    }

    /// Unless the page is verbose, plain steps are folded, and only the story's steps have a picture.
    pub(super) fn told(&mut self, model: &Model, named: &NamedTrace, story: Option<&Story>) {
        let (trace, frames) = (named.trace, named.trace.frames());
        if let Some(story) = story.filter(|story| story.links.len() > 1) {
            self.chain(model, trace, story);
            self.toned(Tone::Strong, "The whole run:");
        }
        let every_step = || (0..frames.len()).map(|step| step..=step).collect();
        let mut drawn: Option<usize> = None;
        for stretch in if self.verbose { every_step() } else { stretches(model, named, story) } {
            let (step, mut alarms) = (*stretch.end(), narrate::own_alarms(model, named, *stretch.end()));
            self.heading(model, trace, &stretch);
            self.happenings(model, &frames[step]);
            let hazard = story.filter(|story| story.has_link(step)).and_then(|story| story.hazard.as_ref());
            let has_picture = self.verbose
                || model.view.is_empty()
                || story.is_none_or(|story| story.has_link(step) || step >= story.step);
            if has_picture && looks_different(model, trace, drawn, step) {
                self.state_around(
                    model,
                    &frames[step].state,
                    drawn.map(|drawn| &frames[drawn].state),
                    hazard.map(|hazard| (hazard.panel, hazard.column)),
                );
                drawn = Some(step);
            }
            alarms
                .extend(story.iter().filter(|story| story.step == step).flat_map(|story| story.details(self.verbose)));
            self.alarms(&alarms);
        }
        narrate::epilogue(model, trace).iter().for_each(|line| self.toned(Tone::Bad, format!("      {line}")));
    }

    fn chain(&mut self, model: &Model, trace: &Trace, story: &Story) {
        self.toned(Tone::Strong, "What led to it:");
        let mut rows = Vec::new();
        for link in &story.links {
            let tone = if link.step == story.step { Tone::Bad } else { Tone::Plain };
            let event = narrate::event(model, trace, link.step);
            rows.push((tone, vec![format!("{:>4}", link.step), event, link.effects.join("; ")]));
            let slip = story.slip.as_ref().filter(|slip| slip.step == link.step);
            rows.extend(slip.map(|slip| (Tone::Doubtful, vec![String::new(), String::new(), slip.sentence(model)])));
        }
        self.table("", &rows);
    }

    /// One step: its event, the rules it fired, the state if it looks different, and what went wrong.
    pub fn step(&mut self, model: &Model, trace: &Trace, step: usize) {
        let (frame, before) = (&trace.frames()[step], step.checked_sub(1));
        self.heading(model, trace, &(step..=step));
        self.happenings(model, frame);
        if looks_different(model, trace, before, step) {
            self.state(model, &frame.state, before.map(|before| &trace.frames()[before].state));
        }
        self.alarms(&narrate::alarms(model, frame));
    }

    pub fn alarms(&mut self, lines: &[String]) {
        lines.iter().for_each(|line| self.hanging(Tone::Bad, &format!("      ! {line}"), 12));
    }

    fn heading(&mut self, model: &Model, trace: &Trace, steps: &RangeInclusive<usize>) {
        let line = format!("{:>4}  {}", narrate::step_numbers(steps), narrate::events(model, trace, steps));
        self.hanging(Tone::Strong, &line, 6);
    }

    pub(super) fn happenings(&mut self, model: &Model, frame: &Frame) {
        const SHOWN: usize = 40;
        let lines = happenings(model, frame, !self.verbose);
        lines.iter().take(SHOWN).for_each(|(_, line)| self.line(format!("      {line}")));
        if lines.len() > SHOWN {
            self.line(format!("      and {} more", lines.len() - SHOWN));
        }
    }
}

fn looks_different(model: &Model, trace: &Trace, before: Option<usize>, step: usize) -> bool {
    let draw = |step: usize| picture::draw(model, &trace.frames()[step].state);
    model.view.is_empty() || before.is_none_or(|before| draw(before) != draw(step))
}
