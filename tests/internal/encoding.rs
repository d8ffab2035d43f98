//! The prover's formulas must allow exactly the interpreter's successors and findings: a slip there is a false `holds`.
//!
//! A formula is a circuit, so fixing the state and the arguments fixes every gate. The tests let the solver fix them,
//! which puts the clauses under test too, and read the successor and the findings off its answer.

use std::collections::{BTreeSet, HashSet};

use rayon::prelude::*;

use super::random_models::model_text;
use crate::input::{Shelf, Source};
use crate::interpret::{Finding, Interpreter, Watch};
use crate::model::{Event, Model, Overrides, Setting as Parameter, State, Value};
use crate::prove::budget::Budget;
use crate::prove::encode::{Failure, Setting, SweepBounds, state_of};
use crate::prove::logic::{Assignment, Circuit, Lit, Number};
use crate::prove::obligation::{Formula, Obligation};
use crate::prove::solver::{Answer, Solver};
use crate::search::{Clock, thread_pool};
use crate::verdict::Question;

type Operation = fn(i64, i64) -> Option<i64>;

/// Reachable states from random walks, and as many again in which some values are taken from another of them.
fn sample_states(model: &Model, count: usize, seed: u64) -> Vec<State> {
    let (nothing, mut random) = (Watch::default(), fastrand::Rng::with_seed(seed));
    let (mut interpreter, mut states) = (Interpreter::new(model, &nothing), Vec::new());
    for _ in 0..count {
        let mut state = model.unpack(random.choice(&model.initial_states).unwrap());
        for _ in 0..random.usize(..30) {
            let events = interpreter.enabled_events(&state);
            let action = random.choice(&events).map(|event| model.action_of(*event));
            let events: Vec<Event> =
                events.into_iter().filter(|event| Some(model.action_of(*event)) == action).collect();
            state = random.choice(events).and_then(|event| interpreter.after(event, &state)).unwrap_or(state);
        }
        states.push(state);
    }
    for index in 0..count {
        let other = &states[random.usize(..count)];
        let mixed = states[index].0.iter().zip(&other.0).map(|(a, b)| if random.u8(..4) == 0 { *b } else { *a });
        states.push(State(mixed.collect()));
    }
    let mut seen = HashSet::new();
    states.retain(|state| seen.insert(state.clone()));
    states
}

/// The solver's answer for each state and list of arguments, or `None` where the formula does not allow them.
fn solve(formula: &mut Formula, cases: &[(&State, Vec<i64>)]) -> Vec<Option<Assignment>> {
    let mut fix = |(state, arguments): &(&State, Vec<i64>)| {
        let values = state.0.iter().copied().chain(arguments.iter().map(|value| Value::Int(*value)));
        let pairs = formula.before.iter().chain(&formula.arguments).zip(values);
        let same: Vec<Lit> = pairs.map(|(unknown, value)| formula.circuit.same(unknown, &value.into())).collect();
        formula.circuit.all(same)
    };
    let cases: Vec<Lit> = cases.iter().map(&mut fix).collect();
    let mut solver = Solver::new(&formula.circuit, &formula.record.assumed, &|| false);
    let answer = |case: Lit| {
        let Answer::Possible(assignment) = solver.can_any(&[case], None) else { return None };
        assert!(assignment.of(case));
        Some(assignment)
    };
    cases.into_iter().map(answer).collect()
}

fn failures(formula: &Formula, assignment: &Assignment) -> Vec<Failure> {
    formula.record.goals.iter().filter(|goal| assignment.of(goal.happens)).map(|goal| goal.failure).collect()
}

fn findings(formula: &Formula, assignment: &Assignment) -> BTreeSet<Finding> {
    let found = |failure| if let Failure::Found(finding) = failure { Some(finding) } else { None };
    failures(formula, assignment).into_iter().filter_map(found).collect()
}

/// Compares every obligation with the interpreter on these states. Returns how many enabled steps were compared.
fn compare(model: &Model, states: &[State], name: &str) -> usize {
    let provable = Vec::from_iter(model.property_ids().filter(|id| Question::about(model, *id).is_provable));
    let (watch, clock) = (&Watch::of_properties(model, &provable), Clock::default());
    let budget = &Budget::new(&clock, u64::MAX);
    let setting = Setting { model, watch, hypotheses: &[], budget, longest_loop: u64::MAX };
    let (mut interpreter, mut steps, mut covered) = (Interpreter::new(model, watch), 0, 0);
    let mut random = fastrand::Rng::with_seed(states.len() as u64);
    for obligation in Obligation::all(model) {
        let name = format!("{} in {name}", obligation.name(model));
        let mut bounds = SweepBounds::default();
        let mut formula = obligation.encode(setting, &bounds).unwrap();
        let Obligation::Step(action, given) = &obligation else {
            let cases = Vec::from_iter(states.iter().map(|state| (state, Vec::new())));
            for (state, answer) in states.iter().zip(solve(&mut formula, &cases)) {
                if obligation == Obligation::Start {
                    assert_eq!(answer.is_some(), model.initial_states.contains(&model.pack(state)), "{name}");
                } else {
                    let expected = BTreeSet::from_iter(interpreter.judge(state).findings);
                    assert_eq!(findings(&formula, &answer.unwrap()), expected, "{name}");
                }
            }
            continue;
        };
        let fits = |event: &Event| model.arguments_of(*event).iter().zip(given).all(|(a, b)| b.is_none_or(|b| *a == b));
        let events: Vec<Event> = model[*action].events.clone().map(Event).filter(fits).collect();
        covered += events.len();
        let mut tried = Vec::new();
        for state in states {
            let enabled = events.iter().filter(|event| !matches!(interpreter.enabled(**event, state), Ok(false)));
            let picks = [random.choice(enabled.collect::<Vec<_>>()), random.choice(&events)];
            tried.extend(BTreeSet::from_iter(picks.into_iter().flatten()).into_iter().map(|event| (state, *event)));
        }
        let cases = Vec::from_iter(tried.iter().map(|(state, event)| (*state, model.arguments_of(*event))));
        let answers = loop {
            let answers = solve(&mut formula, &cases);
            let all = answers.iter().flatten().flat_map(|assignment| failures(&formula, assignment));
            let short =
                BTreeSet::from_iter(all.filter_map(|f| if let Failure::Unsettled(n) = f { Some(n) } else { None }));
            if short.is_empty() || bounds.most() > 12 {
                break answers;
            }
            short.into_iter().for_each(|settle| assert!(bounds.raise(settle)));
            formula = obligation.encode(setting, &bounds).unwrap();
        };
        for ((state, event), answer) in tried.into_iter().zip(answers) {
            let step = interpreter.step(event, state);
            assert_eq!(answer.is_some(), step.is_some(), "{name}: enabled?");
            let Some((assignment, step)) = answer.zip(step) else { continue };
            if failures(&formula, &assignment).iter().any(|failure| matches!(failure, Failure::Unsettled(_))) {
                continue;
            }
            assert_eq!(findings(&formula, &assignment), BTreeSet::from_iter(step.findings.clone()), "{name}");
            let (finishes, after) = &formula.outcome;
            let successor = assignment.of(*finishes).then(|| state_of(after, &assignment));
            assert_eq!(successor, step.finished.then(|| interpreter.successor(&step)), "{name}");
            steps += 1;
        }
    }
    assert_eq!(covered, model.event_count() as usize, "{name}: the obligations cover every event once");
    steps
}

#[test]
fn the_formulas_agree_with_the_interpreter_on_random_models() {
    let models: u64 = std::env::var("RAILCHECK_RANDOM_MODELS").map_or(150, |count| count.parse().unwrap());
    let one = |seed: u64| {
        let (text, is_small) = model_text(seed);
        let model = Model::load(&[Source::in_memory("random", &text)], &Overrides::default()).unwrap();
        let is_tried = is_small || seed.is_multiple_of(8);
        if is_tried { compare(&model, &sample_states(&model, 6, seed), &format!("seed {seed}:\n{text}")) } else { 0 }
    };
    let steps: usize = thread_pool(0).unwrap().install(|| (0..models).into_par_iter().map(one).sum());
    assert!(steps as u64 > 5 * models, "only {steps} steps");
}

#[test]
fn the_formulas_agree_with_the_interpreter_on_the_corpus_and_on_hl3() {
    let corpus = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/corpus")).unwrap();
    let corpus = corpus.map(|entry| entry.unwrap().path()).filter(|path| path.extension() == Some("rail".as_ref()));
    let hl3 = [
        ("hl3", "TIMERS=prompt"),
        ("hl3-1a", "SCRIPTED=true LITERAL_5A=true SHORTENING=true"),
        ("hl3-1c", "TRAINS=3 TIMERS=bounded MUTE_BORDERS=2 DISCONNECT_BORDERS=1 GHOSTS=true ROLLING=true"),
        ("etcs-session", ""),
        ("etcs-modes", ""),
    ];
    let models = Vec::from_iter(
        hl3.map(|(name, settings)| (name.into(), settings)).into_iter().chain(corpus.map(|path| (path, ""))),
    );
    let one = |(path, settings): &(std::path::PathBuf, &str)| {
        let settings = settings.split_whitespace().map(|text| Parameter::parse(text).unwrap()).collect();
        let overrides = Overrides { settings, ..Overrides::default() };
        let model = Model::load(&[Shelf::default().read(path).unwrap()], &overrides).unwrap();
        compare(&model, &sample_states(&model, 20, 1), &path.display().to_string())
    };
    let steps: Vec<usize> = thread_pool(0).unwrap().install(|| models.par_iter().with_max_len(1).map(one).collect());
    assert!(steps[..3].iter().all(|steps| *steps > 100) && steps.iter().sum::<usize>() > 1500, "{steps:?}");
}

/// Ranges on both sides of the limit of unary numbers, and up to the largest that a variable can have.
#[test]
fn arithmetic_agrees_with_the_machine_in_unary_and_in_binary() {
    let ranges = [(0, 1), (3, 3), (-4, 3), (-300, 200), (0, 519), (-1, 520), (1000, 70_000), (-(1 << 30), 1 << 30)];
    let mut random = fastrand::Rng::with_seed(7);
    for (left, right) in ranges.iter().flat_map(|left| ranges.iter().map(move |right| (*left, *right))) {
        let mut circuit = Circuit::default();
        let [(a, a_is_valid), (b, b_is_valid)] = [left, right].map(|(lo, hi)| circuit.unknown_number(lo..=hi));
        let is_less = !circuit.at_most(&b, &a);
        let wide = -(1 << 61)..=1 << 61;
        let results: [(Number, Operation); 9] = [
            (circuit.sum(&a, &b, false), i64::checked_add),
            (circuit.sum(&a, &b, true), i64::checked_sub),
            (circuit.product(&a, &b, wide.clone()), i64::checked_mul),
            (circuit.division(&a, &b, false, wide.clone()), i64::checked_div_euclid),
            (circuit.division(&a, &b, true, wide), i64::checked_rem_euclid),
            (circuit.extreme(&a, &b, true), |a, b| Some(a.max(b))),
            (circuit.extreme(&a, &b, false), |a, b| Some(a.min(b))),
            (circuit.mux_number(is_less, &a, &b), |a, b| Some(a.min(b))),
            (circuit.equal(&a, &b).into(), |a, b| Some((a == b).into())),
        ];
        let mut pick = |(lo, hi): (i64, i64)| [lo, hi, 0.clamp(lo, hi), random.i64(lo..=hi), random.i64(lo..=hi)];
        let (xs, ys) = (pick(left), pick(right));
        let mut case = |x: i64, y: i64| {
            let both = [circuit.within(&a, x, x), circuit.within(&b, y, y)];
            (x, y, circuit.all(both))
        };
        let cases = Vec::from_iter(xs.into_iter().flat_map(|x| ys.map(|y| case(x, y))));
        let mut solver = Solver::new(&circuit, &[a_is_valid, b_is_valid], &|| false);
        for (x, y, case) in cases {
            let Answer::Possible(assignment) = solver.can_any(&[case], None) else {
                panic!("{x} and {y} are in range")
            };
            for (number, (result, expected)) in results.iter().enumerate() {
                let is_right = expected(x, y).is_none_or(|expected| result.value(&assignment) == expected);
                assert!(is_right, "operation {number} on {x} in {left:?} and {y} in {right:?}");
            }
        }
    }
}

/// The tests above read values off the circuit. This one demands that the clauses allow no others.
#[test]
fn the_clauses_allow_exactly_the_values_of_the_gates() {
    for seed in 0..200 {
        let (mut random, mut circuit) = (fastrand::Rng::with_seed(seed), Circuit::default());
        // Each literal with its truth table over six inputs, worked out without the circuit.
        let input = |bit: u32| (circuit.input(), (0..64).fold(0u64, |table, row| table | (row >> bit & 1) << row));
        let mut known: Vec<(Lit, u64)> = (0..6).map(input).chain([(Lit::FALSE, 0)]).collect();
        for _ in 0..30 {
            let [(a, x), (b, y), (c, z)] = [0; 3].map(|_| {
                let (lit, table) = *random.choice(&known).unwrap();
                if random.bool() { (lit, table) } else { (!lit, !table) }
            });
            known.push(match random.u8(..4) {
                0 => (circuit.all([a, b, c]), x & y & z),
                1 => (circuit.or(a, b), x | y),
                2 => (circuit.xor(a, b), x ^ y),
                _ => (circuit.mux(a, b, c), x & y | !x & z),
            });
        }
        let (assumed, allowed) = *random.choice(&known).unwrap();
        let mut solver = Solver::new(&circuit, &[assumed], &|| false);
        for pair in known.chunks(2) {
            let is_possible =
                matches!(solver.can_any(&Vec::from_iter(pair.iter().map(|p| p.0)), None), Answer::Possible(_));
            assert_eq!(is_possible, pair.iter().any(|(_, table)| table & allowed != 0), "seed {seed}");
        }
    }
}
