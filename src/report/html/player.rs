//! A trace on the page: its story, the list of its steps, and the data that its player steps through.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use serde::Serialize;
use serde_json::{Value, json};

use super::distance::{Course, Diagram, is_line, role_name, tint};
use super::sequence::{Arrow, Lifelines};
use super::{order, rounded};
use crate::interpret::sweeps::Firing;
use crate::interpret::{Finding, Note};
use crate::model::ir::TableId;
use crate::model::{Kind, Leaf, Model, Role};
use crate::report::story::{Story, extent, happenings, stretches};
use crate::report::{NamedTrace, counted, narrate};
use crate::run::picture::{self, Panel};
use crate::run::{Frame, Trace};

/// How many patterns the style sheet has for states.
const FILLS: usize = 6;
/// A longer line is cropped to this many columns, or to all that something moves over.
const WINDOW: usize = 10;

/// A line of the list: one step, or a stretch of plain ones.
#[derive(Serialize)]
struct Entry {
    /// The last of its steps.
    step: usize,
    numbers: String,
    events: String,
    /// The state rows, or what changed if the view has none.
    state: Vec<String>,
    rules: Vec<String>,
    arrows: Vec<Arrow>,
    alarms: Vec<String>,
}

#[derive(Serialize)]
struct Link {
    step: usize,
    event: String,
    effects: Vec<String>,
    /// If things first go wrong here: the sentence that says so.
    slip: Option<String>,
}

#[derive(Serialize)]
pub struct Player {
    title: String,
    length: String,
    last: usize,
    doc: String,
    headline: Option<String>,
    /// Whether something goes wrong in it.
    pub is_hazard: bool,
    chain: Vec<Link>,
    /// Those that are not the same for the whole page.
    settings: Vec<(String, String)>,
    entries: Vec<Entry>,
    lifelines: Lifelines,
    /// The line's columns, the first that is shown, how many are, and the length of the longest heading.
    window: [usize; 4],
    diagram: Option<Diagram>,
    /// JSON that cannot end its `script` element. Its form is described in picture.js.
    data: String,
}

/// The pattern for each value of a panel's state rows.
pub fn fills(model: &Model, panel: &Panel) -> Vec<(String, usize)> {
    let is_here = |name: &str| panel.rows.iter().any(|row| row.name == name);
    let mut fills = Vec::new();
    for row in model.view.iter().filter(|row| row.role == Some(Role::State) && is_here(&row.name)) {
        let Leaf::Scalar(ty) = &row.cell.ty else { continue };
        let Kind::Enum(names) = &ty.kind else { continue };
        for entry in names.values.iter().cloned().zip((0..FILLS).cycle()) {
            fills.extend((!fills.contains(&entry)).then_some(entry));
        }
    }
    fills
}

fn changes(model: &Model, trace: &Trace, steps: &RangeInclusive<usize>) -> Vec<String> {
    let before = steps.start().checked_sub(1).map(|before| &trace.frames()[before].state);
    let values = picture::values(model, &trace.frames()[*steps.end()].state, before, str::to_owned);
    values.into_iter().map(|(name, value)| format!("{name} = {value}")).collect()
}

fn rules_fired(model: &Model, frame: &Frame) -> impl Iterator<Item = (TableId, Firing, String)> {
    let lines = happenings(model, frame, true).into_iter();
    lines.filter_map(
        |(note, text)| if let Note::Fired(table, firing) = note { Some((*table, *firing, text)) } else { None },
    )
}

/// A trace with all that is worked out about it once.
struct Run<'a> {
    model: &'a Model,
    named: &'a NamedTrace<'a>,
    story: Option<Story>,
    pictures: Vec<Vec<Panel>>,
    /// Which panel is the line.
    line: Option<usize>,
    lifelines: Lifelines,
    alarms: Vec<Vec<String>>,
}

impl Player {
    /// `remarks` are further alarms, each with its step.
    pub fn new(
        model: &Model,
        named: &NamedTrace,
        settings: Vec<(String, String)>,
        remarks: &[(usize, String)],
    ) -> Self {
        let (trace, story) = (named.trace, Story::of(model, named));
        let pictures: Vec<Vec<Panel>> = trace.frames().iter().map(|frame| picture::draw(model, &frame.state)).collect();
        let mut alarms: Vec<Vec<String>> =
            (0..pictures.len()).map(|step| narrate::own_alarms(model, named, step)).collect();
        story.iter().for_each(|story| alarms[story.step].extend(story.details(false)));
        remarks.iter().for_each(|(step, line)| alarms[*step].push(line.clone()));
        alarms[trace.steps()].extend(narrate::epilogue(model, trace));
        let (line, lifelines) = (pictures[0].iter().position(is_line), Lifelines::of(trace));
        let run = Run { model, named, story, pictures, line, lifelines, alarms };

        let unfolded = |steps: RangeInclusive<usize>| {
            let is_remarked = remarks.iter().any(|(step, _)| steps.contains(step));
            if is_remarked { steps.map(|step| step..=step).collect() } else { vec![steps] }
        };
        let stretches: Vec<_> = stretches(model, named, run.story.as_ref()).into_iter().flat_map(unfolded).collect();
        let entries: Vec<Entry> = stretches.iter().map(|steps| run.entry(steps)).collect();
        let course = run.course(stretches);
        let diagram = course
            .as_ref()
            .map(|course| Diagram::new(model, named, run.story.as_ref(), course, fills(model, course.line[0])));
        let is_hazard =
            named.violates.is_some() || matches!(named.about[..], [Finding::BrokenLemma(_)]) || !remarks.is_empty();
        let is_violated_at = |step: usize| !trace.frames()[step].findings.is_empty();
        let first_step = match (&run.story, remarks.first()) {
            // A violation on the way may only be what leads to the hazard.
            (Some(story), Some((step, _))) if story.hazard.is_some() && is_violated_at(*step) => story.step,
            (_, Some((step, _))) => *step,
            (Some(story), _) => story.step,
            _ if is_hazard => trace.steps(),
            _ => 0,
        };
        let mut data = run.data(course.as_ref());
        (data["opensAt"], data["tops"]) = (first_step.into(), json!(diagram.as_ref().map(|diagram| &diagram.tops)));
        Self {
            title: named.title.clone(),
            length: counted(trace.steps(), "step"),
            last: trace.steps(),
            doc: named.violates.map(|id| model[id].doc.clone()).unwrap_or_default(),
            headline: run.story.as_ref().and_then(Story::headline).map(str::to_owned),
            is_hazard: is_hazard || run.story.as_ref().is_some_and(|story| story.hazard.is_some()),
            chain: run.chain(),
            settings,
            entries,
            window: course.as_ref().map_or([1, 0, 1, 1], window),
            diagram,
            data: data.to_string().replace('<', "\\u003c"),
            lifelines: run.lifelines.clone(),
        }
    }
}

/// Around the hazard, or else over all that vehicles cover.
fn window(course: &Course) -> [usize; 4] {
    let headings = &course.line[0].headings;
    let hazard = course.marks.iter().flatten().find(|mark| mark.1 == "hazard").map(|mark| mark.0);
    let covered = || course.slots.iter().flatten().flatten().flatten().map(|slot| slot.column);
    let first = hazard.or_else(|| covered().min()).unwrap_or(0);
    let last = hazard.or_else(|| covered().max()).unwrap_or(headings.len() - 1);
    let shown = (last + 3 - first).max(WINDOW).min(headings.len());
    let start = (first + last + 1).saturating_sub(shown).div_ceil(2).min(headings.len() - shown);
    [headings.len(), start, shown, headings.iter().map(|name| name.chars().count()).max().unwrap_or(1)]
}

impl Run<'_> {
    fn entry(&self, steps: &RangeInclusive<usize>) -> Entry {
        let (model, trace, step) = (self.model, self.named.trace, *steps.end());
        let rows = self.pictures[step].iter().flat_map(|panel| panel.rows.iter().map(move |row| (panel, row)));
        let state: Vec<String> =
            rows.filter(|(_, row)| row.role == Some(Role::State)).map(|(panel, row)| panel.compact(row)).collect();
        Entry {
            step,
            numbers: narrate::step_numbers(steps),
            events: narrate::events(model, trace, steps),
            state: if state.is_empty() && step > 0 { changes(model, trace, steps) } else { state },
            rules: rules_fired(model, &trace.frames()[step]).map(|(.., text)| text).collect(),
            arrows: self.lifelines.arrows(&trace.frames()[step]),
            alarms: self.alarms[step].clone(),
        }
    }

    fn chain(&self) -> Vec<Link> {
        let Some(story) = self.story.as_ref().filter(|story| story.links.len() > 1) else { return Vec::new() };
        let links = story.links.iter().map(|link| Link {
            step: link.step,
            event: narrate::event(self.model, self.named.trace, link.step),
            effects: link.effects.iter().map(|effect| effect.replace(" -> ", "\u{a0}→\u{a0}")).collect(),
            slip: story.slip.as_ref().filter(|slip| slip.step == link.step).map(|slip| slip.sentence(self.model)),
        });
        links.collect()
    }

    fn course(&self, stretches: Vec<RangeInclusive<usize>>) -> Option<Course<'_>> {
        let index = self.line?;
        let line: Vec<&Panel> = self.pictures.iter().map(|panels| &panels[index]).collect();
        let mut marks = vec![Vec::new(); line.len()];
        if let Some(story) = &self.story {
            for link in &story.links {
                let mut labels: BTreeMap<usize, Vec<&str>> = BTreeMap::new();
                for (table, firing) in &link.rules {
                    let Some(column) = picture::column_of(self.model, line[0], *table, firing.cell) else { continue };
                    labels.entry(column).or_default().push(&self.model[*table].rules[firing.rule].label);
                }
                marks[link.step].extend(labels.into_iter().map(|(column, label)| (column, "cause", label.join(" "))));
            }
            let hazard = story.hazard.as_ref().filter(|hazard| hazard.panel == index);
            marks[story.step].extend(hazard.map(|hazard| (hazard.column, "hazard", String::new())));
        }
        Some(Course { slots: order::slots(&line), line, marks, stretches })
    }

    /// What the player needs of the line at one step: the marks, the vehicles' ends, and the column to keep in sight.
    fn line_data(&self, course: &Course, step: usize) -> Value {
        let ends = course.slots[step].iter().map(|slots| {
            slots.map(|[rear, front]| {
                [rear.column as f64 + rear.start, front.column as f64 + front.start + front.width].map(rounded)
            })
        });
        let rows = course.line[step.saturating_sub(1)].rows.iter().zip(&course.line[step].rows);
        let mut moved = rows.filter(|(was, row)| row.role == Some(Role::Position) && extent(was) != extent(row));
        let moved = moved.find_map(|(_, row)| Some(*extent(row)?.end()));
        let struck = self
            .story
            .as_ref()
            .filter(|story| story.step == step)
            .and_then(|story| story.hazard.as_ref()?.struck.as_ref());
        json!({
            "ends": ends.collect::<Vec<_>>(),
            "marks": course.marks[step].iter().map(|(column, class, _)| json!([column, class])).collect::<Value>(),
            "focus": course.marks[step].last().map(|mark| mark.0).or(moved),
            "struck": struck,
        })
    }

    fn data(&self, course: Option<&Course>) -> Value {
        let (model, trace, pictures) = (self.model, self.named.trace, &self.pictures);
        let panels = pictures[0].iter().enumerate().map(|(number, panel)| {
            let rows = panel.rows.iter().enumerate().map(|(index, row)| {
                let doc = model.view.iter().find(|declared| declared.name == row.name).map(|declared| &declared.doc);
                let is_used = pictures.iter().any(|panels| extent(&panels[number].rows[index]).is_some());
                json!({"name": row.name, "role": row.role.map(role_name), "doc": doc, "tint": tint(panel, index), "used": is_used})
            });
            json!({"headings": panel.headings, "fills": fills(model, panel), "rows": rows.collect::<Value>()})
        });
        let mut rules = BTreeMap::new();
        let frames = trace.frames().iter().enumerate().map(|(step, frame)| {
            // A row that is as it was is left out, which keeps long traces of long lines small.
            let panels = pictures[step].iter().enumerate().map(|(number, panel)| {
                let before = step.checked_sub(1).map(|before| &pictures[before][number]);
                let is_new = |row: usize| before.is_none_or(|old| old.rows[row] != panel.rows[row]);
                let rows: Vec<_> = (0..panel.rows.len()).map(|row| is_new(row).then_some(&panel.rows[row].cells)).collect();
                json!({"groups": before.is_none_or(|old| old.groups != panel.groups).then_some(&panel.groups), "rows": rows})
            });
            let fired = rules_fired(model, frame).map(|(table, firing, text)| {
                let (key, rule) = (format!("{}.{}", table.0, firing.rule), &model[table].rules[firing.rule]);
                rules.entry(key.clone()).or_insert_with(|| json!({"doc": rule.doc, "condition": rule.condition}));
                json!({"text": text, "rule": key})
            });
            json!({
                "event": narrate::event(model, trace, step),
                "doc": frame.event.map_or("", |event| &model[model.action_of(event)].doc),
                "panels": panels.collect::<Value>(),
                "line": course.map(|course| self.line_data(course, step)),
                "fired": fired.collect::<Value>(),
                "messages": self.lifelines.arrows(frame).into_iter().map(|arrow| arrow.sentence).collect::<Value>(),
                "alarms": self.alarms[step],
                "changes": changes(model, trace, &(step..=step)),
            })
        });
        let frames: Value = frames.collect();
        json!({"panels": panels.collect::<Value>(), "line": self.line, "frames": frames, "rules": rules})
    }
}
