//! A trace on the page: the list of its steps, and the data that its player steps through.

use std::collections::BTreeMap;

use serde::Serialize;
use serde_json::{Value, json};

use super::distance::{Diagram, role_name};
use super::rounded;
use crate::interpret::Note;
use crate::model::{Kind, Leaf, Model, Role};
use crate::report::{NamedTrace, counted, narrate};
use crate::run::picture::{self, Panel};
use crate::run::{Frame, Trace};

/// How many patterns the style sheet has for states.
const FILLS: usize = 6;

/// A message between two lifelines, placed in per cent of their column.
#[derive(Serialize)]
struct Arrow {
    left: f64,
    width: f64,
    leftwards: bool,
    lost: bool,
    text: String,
    sentence: String,
}

#[derive(Serialize)]
struct Step {
    event: String,
    /// The state rows, or what changed if the view has none.
    state: Vec<String>,
    rules: Vec<String>,
    arrows: Vec<Arrow>,
    alarms: Vec<String>,
}

#[derive(Serialize)]
pub struct Player {
    title: String,
    length: String,
    doc: String,
    /// Those that are not the same for the whole page.
    settings: Vec<(String, String)>,
    steps: Vec<Step>,
    lifelines: Vec<String>,
    diagram: Option<Diagram>,
    /// JSON that cannot end its `script` element. Its form is described in player.js.
    data: String,
}

/// The pattern for each value of a panel's state rows.
pub fn fills(model: &Model, panel: &Panel) -> Vec<(String, usize)> {
    let is_here = |name: &str| panel.rows.iter().any(|row| row.name == name);
    let rows = model.view.iter().filter(|row| row.role == Some(Role::State) && is_here(&row.name));
    let names = rows.filter_map(|row| match &row.cell.ty {
        Leaf::Scalar(ty) => {
            if let Kind::Enum(names) = &ty.kind {
                Some(names)
            } else {
                None
            }
        }
        Leaf::Set(_) => None,
    });
    let mut fills = Vec::new();
    for entry in names.flat_map(|names| names.values.iter().cloned().zip((0..FILLS).cycle())) {
        fills.extend((!fills.contains(&entry)).then_some(entry));
    }
    fills
}

fn arrows(frame: &Frame, lifelines: &[String]) -> Vec<Arrow> {
    let place = |name: &String| {
        let index = lifelines.iter().position(|known| known == name).unwrap_or(0);
        100.0 * (index as f64 + 0.5) / lifelines.len() as f64
    };
    let arrow = |note: &Note| {
        let Note::Message { lost, from, to, what } = note else { return None };
        let (start, end, text) = (place(from), place(to), format!("{what}{}", if *lost { " (lost)" } else { "" }));
        let (left, width) = (rounded(start.min(end)), rounded((end - start).abs()));
        Some(Arrow {
            left,
            width,
            leftwards: end < start,
            lost: *lost,
            sentence: format!("{from} → {to}: {text}"),
            text,
        })
    };
    frame.notes.iter().filter_map(arrow).collect()
}

fn changes(model: &Model, trace: &Trace, step: usize) -> Vec<String> {
    let before = step.checked_sub(1).map(|before| &trace.frames()[before].state);
    let values = picture::values(model, &trace.frames()[step].state, before, str::to_owned);
    values.into_iter().map(|(name, value)| format!("{name} = {value}")).collect()
}

impl Player {
    /// `remarks` are further alarms, each with its step.
    pub fn new(
        model: &Model,
        named: &NamedTrace,
        settings: Vec<(String, String)>,
        remarks: &[(usize, String)],
    ) -> Self {
        let (trace, lifelines) = (named.trace, narrate::correspondents(named.trace));
        let pictures: Vec<Vec<Panel>> = trace.frames().iter().map(|frame| picture::draw(model, &frame.state)).collect();
        let step = |(index, frame): (usize, &Frame)| {
            let mut alarms = narrate::alarms(model, frame);
            alarms.extend(remarks.iter().filter(|(step, _)| *step == index).map(|(_, line)| line.clone()));
            alarms.extend(if index == trace.steps() { narrate::epilogue(model, trace) } else { Vec::new() });
            let rows = pictures[index].iter().flat_map(|panel| panel.rows.iter().map(move |row| (panel, row)));
            let state: Vec<String> =
                rows.filter(|(_, row)| row.role == Some(Role::State)).map(|(panel, row)| panel.compact(row)).collect();
            Step {
                event: frame.event.map_or("start".to_owned(), |event| model.event_name(event)),
                state: if state.is_empty() && index > 0 { changes(model, trace, index) } else { state },
                rules: narrate::fired(frame).map(|(table, firing)| narrate::firing(model, table, firing)).collect(),
                arrows: arrows(frame, &lifelines),
                alarms,
            }
        };
        let steps: Vec<Step> = trace.frames().iter().enumerate().map(step).collect();
        let (events, alarmed): (Vec<String>, Vec<bool>) =
            steps.iter().map(|step| (step.event.clone(), !step.alarms.is_empty())).unzip();
        Self {
            title: named.title.clone(),
            length: counted(trace.steps(), "step"),
            doc: named.violates.map(|id| model[id].doc.clone()).unwrap_or_default(),
            settings,
            diagram: Diagram::new(model, &pictures, &events, &alarmed),
            data: data(model, trace, &pictures, &steps).to_string().replace('<', "\\u003c"),
            steps,
            lifelines,
        }
    }
}

fn data(model: &Model, trace: &Trace, pictures: &[Vec<Panel>], steps: &[Step]) -> Value {
    let panels = pictures[0].iter().map(|panel| {
        let rows = panel.rows.iter().map(|row| {
            let doc = model.view.iter().find(|declared| declared.name == row.name).map(|declared| &declared.doc);
            json!({"name": row.name, "role": row.role.map(role_name), "doc": doc})
        });
        json!({"headings": panel.headings, "fills": fills(model, panel), "rows": rows.collect::<Value>()})
    });
    let mut rules = BTreeMap::new();
    let frames = trace.frames().iter().zip(steps).enumerate().map(|(index, (frame, step))| {
        // A row that is as it was is left out, which keeps long traces of long lines small.
        let panels = pictures[index].iter().enumerate().map(|(number, panel)| {
            let before = index.checked_sub(1).map(|before| &pictures[before][number]);
            let rows = panel.rows.iter().enumerate().map(|(row, now)| before.is_none_or(|old| old.rows[row] != *now).then_some(&now.cells));
            json!({"groups": before.is_none_or(|old| old.groups != panel.groups).then_some(&panel.groups), "rows": rows.collect::<Vec<_>>()})
        });
        let fired = narrate::fired(frame).zip(&step.rules).map(|((table, firing), text)| {
            let (key, rule) = (format!("{}.{}", table.0, firing.rule), &model[table].rules[firing.rule]);
            rules.entry(key.clone()).or_insert_with(|| json!({"doc": rule.doc, "condition": rule.condition}));
            json!({"text": text, "rule": key})
        });
        json!({
            "event": step.event,
            "doc": frame.event.map_or("", |event| &model[model.action_of(event)].doc),
            "panels": panels.collect::<Value>(),
            "fired": fired.collect::<Value>(),
            "messages": step.arrows.iter().map(|arrow| &arrow.sentence).collect::<Vec<_>>(),
            "alarms": step.alarms,
            "changes": changes(model, trace, index),
        })
    });
    let frames: Value = frames.collect();
    json!({"panels": panels.collect::<Value>(), "frames": frames, "rules": rules})
}
