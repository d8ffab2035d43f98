//! Machine code and circuits must do exactly what the interpreter does.

use std::collections::{HashSet, VecDeque};

use rayon::prelude::*;

use super::random_models::model_text;
use crate::compile;
use crate::input::{Origin, Source};
use crate::interpret::{Engine, EngineKind, Expansion, Finding, Plan, Watch};
use crate::model::ir::{PropertyId, ReductionId};
use crate::model::{Model, Overrides, PropertyKind};

/// More than one run of a circuit takes, and no multiple of that.
const BATCH: usize = 700;

type State = Vec<u64>;

fn pool() -> rayon::ThreadPool {
    rayon::ThreadPoolBuilder::new().stack_size(64 << 20).build().unwrap()
}

fn all_reductions(model: &Model) -> Vec<ReductionId> {
    (0..model.reductions.len()).map(ReductionId).collect()
}

/// Watches these properties and all lemmas.
fn watch(model: &Model, properties: impl Iterator<Item = PropertyId>) -> Watch {
    let mut watch = Watch::of_properties(model, &properties.collect::<Vec<_>>());
    watch.extend((0..model.lemmas.len()).map(Finding::BrokenLemma));
    watch
}

fn engines<'m>(model: &'m Model, plan: &'m Plan, pool: &rayon::ThreadPool) -> [Box<dyn Engine + 'm>; 2] {
    [EngineKind::Jit, EngineKind::Interpreter].map(|kind| {
        let (engine, fallback) = compile::engine(model, plan, kind, pool);
        assert_eq!(fallback, None);
        engine
    })
}

fn findings(plan: &Plan, expansion: &Expansion) -> Vec<Finding> {
    plan.watch.findings().iter().enumerate().filter(|(flag, _)| expansion.has(*flag)).map(|(_, found)| *found).collect()
}

/// Expands up to `most` states, one at a time. Returns all the states that it met.
fn compare_machine_code(model: &Model, plan: &Plan, most: usize, pool: &rayon::ThreadPool, name: &str) -> Vec<State> {
    let [compiled, reference] = engines(model, plan, pool);
    let (mut compiled, mut reference) = (compiled.worker(), reference.worker());
    let (mut queue, mut seen) = (VecDeque::from(model.initial_states.clone()), HashSet::new());
    let mut met = model.initial_states.clone();
    for round in 0..most {
        let Some(state) = (if round % 2 == 0 { queue.pop_back() } else { queue.pop_front() }) else { break };
        let outcome = |found: Expansion| (findings(plan, &found), found.transitions, found.successors.to_vec());
        let expected = outcome(reference.expand(&state));
        assert_eq!(outcome(compiled.expand(&state)), expected, "{name}");
        let in_state = |flags: &[u64]| -> Vec<Finding> {
            let found = findings(plan, &Expansion { successors: &[], transitions: 0, flags });
            found.into_iter().filter(|finding| !finding.in_step()).collect()
        };
        let of_state: Vec<Finding> = expected.0.iter().copied().filter(|finding| !finding.in_step()).collect();
        assert_eq!(in_state(compiled.judge(&state)), of_state, "{name}");
        for entry in expected.2.chunks(plan.stride(model)) {
            let successor = entry[..model.layout.words].to_vec();
            if seen.insert(successor.clone()) {
                met.push(successor.clone());
                queue.push_back(successor);
            }
        }
        let (mut expected, mut actual) = (state.clone(), state);
        assert_eq!(compiled.reduce(&mut actual, true), reference.reduce(&mut expected, true), "{name}");
        assert_eq!(actual, expected, "{name}");
    }
    met
}

/// Expands all the states as one batch, and then some alone, so that a finding of one hides none of another's.
/// False if the model gets no circuits.
fn compare_circuits(model: &Model, states: &[State], pool: &rayon::ThreadPool, name: &str) -> bool {
    let watched = model.property_ids().filter(|id| !matches!(model[*id].kind, PropertyKind::Confluent(_)));
    let watch = watch(model, watched);
    let plan = Plan { watch, reductions: all_reductions(model), labelled: false };
    let [compiled, reference] = engines(model, &plan, pool);
    if !pool.install(|| compiled.prepare_for_bulk()) {
        return false;
    }
    let (mut compiled, mut reference, words) = (compiled.worker(), reference.worker(), model.layout.words);
    for states in std::iter::once(states).chain(states.chunks(1).step_by(states.len().div_ceil(8))) {
        let alone: Vec<_> = states
            .iter()
            .map(|state| {
                let (found, mut reduced) = (reference.expand(state), state.clone());
                let outcome = (found.flags.to_vec(), found.transitions, found.successors.to_vec());
                (outcome, reference.reduce(&mut reduced, true), reduced)
            })
            .collect();
        let expected = || alone.iter().cycle().take(BATCH);
        let mut batch: Vec<u64> = states.iter().cycle().take(BATCH).flatten().copied().collect();
        let actual = compiled.expand(&batch);
        let flags = (0..actual.flags.len()).map(|word| expected().fold(0, |all, ((flags, ..), ..)| all | flags[word]));
        assert_eq!(actual.flags, flags.collect::<Vec<_>>(), "{name}");
        assert_eq!(actual.transitions, expected().map(|((_, count, _), ..)| count).sum::<u64>(), "{name}");
        let mut successors: [Vec<&[u64]>; 2] = [
            actual.successors.chunks(words).collect(),
            expected().flat_map(|((.., successors), ..)| successors.chunks(words)).collect(),
        ];
        successors.iter_mut().for_each(|states| states.sort_unstable());
        assert!(successors[0] == successors[1], "{name}");
        assert_eq!(compiled.reduce(&mut batch, true), expected().all(|(_, is_sound, _)| *is_sound), "{name}");
        assert!(batch.chunks(words).eq(expected().map(|(.., reduced)| reduced)), "{name}");
    }
    true
}

/// `RAILCHECK_RANDOM_MODELS` sets how many models are tried.
#[test]
fn the_engines_agree_on_random_models() {
    let models: u64 = std::env::var("RAILCHECK_RANDOM_MODELS").map_or(200, |count| count.parse().unwrap());
    let pool = pool();
    let compare = |seed: u64| {
        let (text, is_small) = model_text(seed);
        let name = format!("seed {seed}:\n{text}");
        let model = Model::load(&[Source::in_memory("random", &text)], &Overrides::default())
            .unwrap_or_else(|error| panic!("{error}\n{name}"));
        let mut watch = watch(&model, model.property_ids());
        if is_small {
            watch.add_survey(&model);
        }
        let plan = Plan { watch, reductions: all_reductions(&model), labelled: seed.is_multiple_of(2) };
        let most = if is_small { 60 } else { 6 };
        let states = compare_machine_code(&model, &plan, most, &pool, &name);
        let sample: Vec<State> = states.iter().step_by(states.len().div_ceil(most)).cloned().collect();
        (states.len() as u64, u64::from(compare_circuits(&model, &sample, &pool, &name)))
    };
    let (states, sliced) =
        pool.install(|| (0..models).into_par_iter().map(compare).reduce(|| (0, 0), |a, b| (a.0 + b.0, a.1 + b.1)));
    assert!(states > 20 * models && sliced > models / 2, "only {states} states, and {sliced} models with circuits");
}

#[test]
fn the_engines_agree_on_the_corpus_and_on_hl3() {
    let corpus = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/corpus")).unwrap();
    let corpus = corpus.map(|entry| entry.unwrap().path()).filter(|path| path.extension() == Some("rail".as_ref()));
    let pool = pool();
    for path in corpus.chain(["hl3".into(), "hl3-1a".into()]) {
        let (source, name) = (Origin::find(&path).unwrap().read().unwrap(), path.display().to_string());
        pool.install(|| {
            let model = Model::load(&[source], &Overrides::default()).unwrap();
            let watch = watch(&model, model.property_ids());
            let plan = Plan { watch, reductions: all_reductions(&model), labelled: false };
            let states = compare_machine_code(&model, &plan, 1000, &pool, &name);
            let sample: Vec<State> = states.iter().step_by(states.len().div_ceil(BATCH)).cloned().collect();
            assert!(compare_circuits(&model, &sample, &pool, &name) || !name.starts_with("hl3"));
        });
    }
}

#[test]
fn a_lemma_that_is_false_or_faults_is_broken_and_no_fault_of_the_model() {
    let text = "var n: 0..2\naction up when n < 2 { n += 1 }\nlemma low: n < 2\nlemma divides: 2 / n >= 0";
    let model = Model::load(&[Source::in_memory("lemmas", text)], &Overrides::default()).unwrap();
    let (plan, pool) = (Plan { watch: watch(&model, model.property_ids()), ..Plan::default() }, pool());
    for engine in engines(&model, &plan, &pool) {
        let found = [0, 1, 2].map(|n| findings(&plan, &engine.worker().expand(&[n])));
        assert_eq!(found, [vec![Finding::BrokenLemma(1)], vec![], vec![Finding::BrokenLemma(0)]]);
    }
}
