//! A failed audit in words: which reduction, in which state, and why.

use super::auditor::{Auditor, Mismatch, Side};
use crate::interpret::{Engine, Finding, Interpreter, Plan, Reference, Watch};
use crate::model::ir::ReductionId;
use crate::model::{Model, State, Storage};
use crate::search::tally::Witness;

/// The most variables that are listed of one state.
const MOST_LISTED: usize = 40;

/// The sentence for the witness of [`Finding::UnsoundReduction`]. The audit is repeated on the reference interpreter.
pub fn explain(model: &Model, plan: &Plan, witness: &Witness) -> String {
    let nothing = Watch::default();
    let (mut interpreter, parent) = (Interpreter::new(model, &nothing), model.unpack(&witness.state));
    let initial = model.initial_states.iter().filter(|_| witness.depth == 0);
    let initial = initial.map(|state| (state.clone(), "an initial state".to_owned()));
    let successors = model.events().filter_map(|event| {
        let place = format!("the state after `{}` as step {}", model.event_name(event), witness.depth + 1);
        Some((model.pack(&interpreter.after(event, &parent)?), place))
    });
    let Some((state, place)) = initial.chain(successors).find(|(state, _)| audit(model, plan, state).is_some()) else {
        let state = differences(model, &parent, &model.declared_state());
        return format!("the reductions fail their audit in the compiled code only, after the state with {state}");
    };
    let (culprit, plan, (mismatch, rewritten)) = blame(model, plan, &state);
    let (state, rewritten) = (model.unpack(&state), model.unpack(&rewritten));
    let rewrite = match mismatch {
        Mismatch::Fault => String::new(),
        _ => format!("the state is rewritten to have {}, and ", differences(model, &rewritten, &state)),
    };
    format!(
        "the {} `{}` fails its audit in {place}, which has {}: {rewrite}{}",
        if model[culprit].widens { "abstraction" } else { "reduction" },
        model[culprit].name,
        match differences(model, &state, &model.declared_state()) {
            listed if listed.is_empty() => "every variable as declared".to_owned(),
            listed => format!("{listed} and all else as declared"),
        },
        reason(model, &plan, &mismatch, [&state, &rewritten]),
    )
}

fn audit(model: &Model, plan: &Plan, state: &[u64]) -> Option<(Mismatch, Vec<u64>)> {
    Auditor::new(model, plan).audit(&mut *Reference { model, plan }.worker(), state).err()
}

/// The reduction with which a state that fails its audit starts to fail it, when they are added in their order.
fn blame(model: &Model, plan: &Plan, state: &[u64]) -> (ReductionId, Plan, (Mismatch, Vec<u64>)) {
    let failure_up_to = |last: usize| {
        let plan = Plan { reductions: plan.reductions[..=last].to_vec(), ..plan.clone() };
        audit(model, &plan, state).map(|failure| (plan.reductions[last], plan, failure))
    };
    let failures = (0..plan.reductions.len()).rev().map_while(failure_up_to);
    failures.last().expect("the state fails its audit under all the reductions")
}

fn reason(model: &Model, plan: &Plan, mismatch: &Mismatch, [original, rewritten]: [&State; 2]) -> String {
    let names = |side: Side| if side == Side::Original { ["original", "rewritten"] } else { ["rewritten", "original"] };
    match mismatch {
        Mismatch::Fault => "rewriting it faults".to_owned(),
        Mismatch::Finding { flag, side } => {
            let ([one, other], what) = (names(*side), finding(model, plan.watch.findings()[*flag]));
            format!("{what} in or right after the {one} state, but not the {other} one")
        }
        Mismatch::Successor { state, side } => {
            let ([one, other], nothing) = (names(*side), Watch::default());
            let (from, exact) =
                (if *side == Side::Original { original } else { rewritten }, plan.reductions(model, false));
            let (mut interpreter, target) = (Interpreter::new(model, &nothing), model.unpack(state));
            let event = model.events().find(|event| {
                let after = interpreter.after(*event, from);
                after.and_then(|after| interpreter.reduced(&after, &exact)).is_some_and(|after| after == target)
            });
            let event = event.map_or("a step".to_owned(), |event| format!("`{}`", model.event_name(event)));
            let changes = differences(model, &target, rewritten);
            format!(
                "{event} leads from the {one} state to one with {changes}, which no step of the {other} one matches"
            )
        }
        Mismatch::BrokenStep(event) => {
            let event = model.event_name(*event);
            format!(
                "`{event}` then faults or never settles, and no other step leads to where it did from the original state"
            )
        }
    }
}

fn finding(model: &Model, finding: Finding) -> String {
    use Finding::*;
    match finding {
        Violated(id) | Failed(id) | NotCommuting(id) => format!("`{}` is violated", model[id].name),
        Goal(id) | Condition(id, _) => format!("a condition of `{}` is met", model[id].name),
        StateFault | StepFault => "there is a fault".to_owned(),
        Endless(table) => format!("the rules `{}` never settle", model[table].name),
        Overlap(pair) | OverlapMatters(pair) => format!("{} overlap", pair.labels(model).join(" and ")),
        Fired(table, rule) => format!("rule {} fires", model[table].rules[rule].label),
        PriorityUsed(table, index) => format!("`{}` decides", model[table].priorities[index].text),
        Diverges(table) | TooManyOrders(table) | SweepDiffers(table, _) => {
            format!("the order of the rules `{}` may matter", model[table].name)
        }
        other => format!("{other:?} is found"),
    }
}

/// The variables of `state` that differ from those of `base`, as `a = 1, b = true`.
fn differences(model: &Model, state: &State, base: &State) -> String {
    let mut listed = Vec::new();
    for (_, field) in model.variables().filter(|(_, field)| field.storage == Storage::Stored) {
        let slots = (0..field.initial.len()).map(|element| (element, field.first_slot + element));
        for (element, slot) in slots.filter(|(_, slot)| state.0[*slot] != base.0[*slot]) {
            let name = field.element_name(element, str::to_owned);
            listed.push(format!("{name} = {}", model.show(&field.leaf, state.0[slot])));
        }
    }
    if listed.len() > MOST_LISTED {
        let more = listed.drain(MOST_LISTED..).count();
        listed.push(format!("{more} more"));
    }
    listed.join(", ")
}
