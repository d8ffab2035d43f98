//! Machine code and circuits must do exactly what the interpreter does.

mod encoder;

use std::collections::{HashSet, VecDeque};
use std::sync::atomic::{AtomicBool, Ordering};

use rayon::prelude::*;

use super::random_models::model_text;
use crate::compile;
use crate::input::{Shelf, Source};
use crate::interpret::{Engine, EngineKind, Expansion, Finding, Plan, Reference, Watch, Worker, has_flag};
use crate::model::ir::{PropertyId, ReductionId};
use crate::model::{Model, Overrides};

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

fn findings(plan: &Plan, flags: &[u64]) -> Vec<Finding> {
    plan.watch
        .findings()
        .iter()
        .enumerate()
        .filter(|(flag, _)| has_flag(flags, *flag))
        .map(|(_, found)| *found)
        .collect()
}

/// Expands up to `most` states, one at a time. Returns all the states that it met.
fn compare_machine_code(model: &Model, plan: &Plan, most: usize, pool: &rayon::ThreadPool, name: &str) -> Vec<State> {
    let [compiled, reference] = engines(model, plan, pool);
    let (mut compiled, mut reference) = (compiled.worker(), reference.worker());
    let (mut queue, mut seen) = (VecDeque::from(model.initial_states.clone()), HashSet::new());
    let mut met = model.initial_states.clone();
    for round in 0..most {
        let Some(state) = (if round % 2 == 0 { queue.pop_back() } else { queue.pop_front() }) else { break };
        let outcome = |found: Expansion| (findings(plan, found.flags), found.transitions, found.successors.to_vec());
        let expected = outcome(reference.expand(&state));
        assert_eq!(outcome(compiled.expand(&state)), expected, "{name}");
        let in_state = |found: &[Finding]| Vec::from_iter(found.iter().copied().filter(|finding| !finding.in_step()));
        assert_eq!(in_state(&findings(plan, compiled.judge(&state))), in_state(&expected.0), "{name}");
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

/// The engines with circuits that this processor can run.
fn circuit_engines() -> Vec<EngineKind> {
    #[cfg(all(target_arch = "x86_64", unix))]
    let native = [
        (EngineKind::JitAvx512, is_x86_feature_detected!("avx512f")),
        (EngineKind::JitAvx2, is_x86_feature_detected!("avx2")),
    ];
    #[cfg(not(all(target_arch = "x86_64", unix)))]
    let native: [(EngineKind, bool); 0] = [];
    native
        .into_iter()
        .filter_map(|(kind, is_there)| is_there.then_some(kind))
        .chain([EngineKind::JitPortable])
        .collect()
}

/// What the interpreter makes of one state.
struct Expected {
    state: State,
    flags: Vec<u64>,
    transitions: u64,
    successors: Vec<u64>,
    reduced: State,
    is_reduced_soundly: bool,
}

fn sorted(entries: &[u64], stride: usize) -> Vec<&[u64]> {
    let mut entries: Vec<&[u64]> = entries.chunks(stride).collect();
    entries.sort_unstable();
    entries
}

/// Fills a batch with the states, over and over.
fn compare_batch(worker: &mut dyn Worker, model: &Model, plan: &Plan, states: &[Expected], name: &str) {
    let (expected, stride) = (|| states.iter().cycle().take(BATCH), plan.stride(model));
    let mut batch: Vec<u64> = expected().flat_map(|one| &one.state).copied().collect();
    let flags: Vec<u64> =
        (0..plan.watch.flag_words()).map(|word| expected().fold(0, |all, one| all | one.flags[word])).collect();
    let mut successors: Vec<u64> = expected().flat_map(|one| &one.successors).copied().collect();
    let actual = worker.expand(&batch);
    assert_eq!(findings(plan, actual.flags), findings(plan, &flags), "{name}");
    assert_eq!(actual.transitions, expected().map(|one| one.transitions).sum::<u64>(), "{name}");
    assert!(sorted(actual.successors, stride) == sorted(&successors, stride), "{name}");
    if plan.labelled {
        let sources = expected().zip(0..).flat_map(|(one, source)| vec![source; one.successors.len() / stride]);
        successors
            .chunks_mut(stride)
            .zip(sources)
            .for_each(|(step, source): (_, u64)| step[stride - 1] |= source << 32);
        let (mut steps, mut found) = (Vec::new(), vec![0; flags.len()]);
        worker.labelled_steps(&batch, model.layout.words, &mut steps, &mut found);
        assert!(sorted(&steps, stride) == sorted(&successors, stride) && found == flags, "{name}");
    }
    assert_eq!(worker.reduce(&mut batch, true), expected().all(|one| one.is_reduced_soundly), "{name}");
    assert!(batch.iter().eq(expected().flat_map(|one| &one.reduced)), "{name}");
}

/// On each of the engines, expands all the states as one batch, and then some alone, so that a finding of one hides
/// none of another's. False if the model gets no circuits.
fn compare_circuits(
    model: &Model,
    plan: &Plan,
    states: &[State],
    kinds: &[EngineKind],
    pool: &rayon::ThreadPool,
    name: &str,
) -> bool {
    // Only machine code tries all orders of firing.
    let mut watch = Watch::default();
    watch.extend(plan.watch.findings().iter().copied().filter(|finding| !matches!(finding, Finding::Diverges(_))));
    let plan = Plan { watch, ..plan.clone() };
    let reference = Reference { model, plan: &plan };
    let mut reference = reference.worker();
    let mut expect = |state: &State| {
        let (found, mut reduced) = (reference.expand(state), state.clone());
        let (flags, transitions, successors) = (found.flags.to_vec(), found.transitions, found.successors.to_vec());
        let is_reduced_soundly = reference.reduce(&mut reduced, true);
        Expected { state: state.clone(), flags, transitions, successors, reduced, is_reduced_soundly }
    };
    let mut expected = Vec::new();
    for &kind in kinds {
        let (engine, fallback) = compile::engine(model, &plan, kind, pool);
        assert_eq!(fallback, None);
        if !pool.install(|| engine.prepare_for_bulk()) {
            assert!(expected.is_empty(), "{kind:?} alone has no circuits for {name}");
            return false;
        }
        expected.extend(states[expected.len()..].iter().map(&mut expect));
        let mut worker = engine.worker();
        for states in std::iter::once(&expected[..]).chain(expected.chunks(1).step_by(states.len().div_ceil(8))) {
            compare_batch(&mut *worker, model, &plan, states, &format!("{kind:?}, {name}"));
        }
    }
    true
}

/// `RAILCHECK_RANDOM_MODELS` sets how many models are tried.
#[test]
fn the_engines_agree_on_random_models() {
    let models: u64 = std::env::var("RAILCHECK_RANDOM_MODELS").map_or(200, |count| count.parse().unwrap());
    let (pool, kinds) = (pool(), circuit_engines());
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
        let most = if is_small { 90 } else { 8 };
        let states = compare_machine_code(&model, &plan, most, &pool, &name);
        let sample: Vec<State> = states.iter().step_by(states.len().div_ceil(most)).cloned().collect();
        // The instruction sets take turns.
        let kind = &[kinds[seed as usize / 2 % kinds.len()]];
        (states.len() as u64, u64::from(compare_circuits(&model, &plan, &sample, kind, &pool, &name)))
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
        let (source, name) = (Shelf::default().read(&path).unwrap(), path.display().to_string());
        pool.install(|| {
            let model = Model::load(&[source], &Overrides::default()).unwrap();
            let mut watch = watch(&model, model.property_ids());
            if name != "hl3" {
                watch.add_survey(&model);
            }
            let plan = Plan { watch, reductions: all_reductions(&model), labelled: false };
            let needs_circuits = ["hl3", "-long-", "wide-products"]
                .iter()
                .any(|part| path.file_name().unwrap().to_string_lossy().contains(part));
            let states = compare_machine_code(&model, &plan, if name == "hl3-1a" { 300 } else { 1000 }, &pool, &name);
            let sample: Vec<State> = states.iter().step_by(states.len().div_ceil(BATCH)).cloned().collect();
            assert!(compare_circuits(&model, &plan, &sample, &circuit_engines(), &pool, &name) || !needs_circuits);
        });
    }
}

#[test]
fn a_lemma_that_is_false_or_faults_is_broken_and_no_fault_of_the_model() {
    let text = "var n: 0..2\naction up when n < 2 { n += 1 }\nlemma low: n < 2\nlemma divides: 2 / n >= 0";
    let model = Model::load(&[Source::in_memory("lemmas", text)], &Overrides::default()).unwrap();
    let (plan, pool) = (Plan { watch: watch(&model, model.property_ids()), ..Plan::default() }, pool());
    for engine in engines(&model, &plan, &pool) {
        let found = [0, 1, 2].map(|n| findings(&plan, engine.worker().expand(&[n]).flags));
        assert_eq!(found, [vec![Finding::BrokenLemma(1)], vec![], vec![Finding::BrokenLemma(0)]]);
    }
}

/// A state of eight words, and sets that fill most of a word.
#[test]
fn the_engines_agree_on_a_long_line() {
    let pool = pool();
    let bundled = |name: &str| Shelf::default().read(name.as_ref()).unwrap();
    let overrides = Overrides { tables: vec![("layout".to_owned(), bundled("munich"))], ..Overrides::default() };
    pool.install(|| {
        let model = Model::load(&[bundled("hl3-1c")], &overrides).unwrap();
        assert!(model.layout.words >= 8);
        let plan =
            Plan { watch: watch(&model, model.property_ids()), reductions: all_reductions(&model), labelled: true };
        // The breadth of a search would stay on the first few sections.
        let (engine, _) = compile::engine(&model, &plan, EngineKind::JitScalar, &pool);
        let (mut worker, mut random) = (engine.worker(), fastrand::Rng::with_seed(1));
        let mut states = vec![model.initial_states[0].clone()];
        for _ in 0..3000 {
            let expansion = worker.expand(&states[states.len() - 1]);
            let steps: Vec<_> = expansion.labelled(model.layout.words).collect();
            let actions: Vec<_> = steps.chunk_by(|a, b| model.action_of(a.0) == model.action_of(b.0)).collect();
            let next = random.choice(actions).and_then(|steps| random.choice(steps)).filter(|_| random.u32(..300) > 0);
            states.push(next.map_or(states[0].clone(), |(_, next)| next.to_vec()));
        }
        let sample: Vec<State> = states.into_iter().step_by(100).collect();
        assert!(compare_circuits(&model, &plan, &sample, &circuit_engines(), &pool, "Munich"));
        let reference = Reference { model: &model, plan: &plan };
        let mut reference = reference.worker();
        let outcome = |found: Expansion| (found.flags.to_vec(), found.transitions, found.successors.to_vec());
        sample.iter().for_each(|state| assert_eq!(outcome(worker.expand(state)), outcome(reference.expand(state))));
    });
}

#[test]
fn a_stop_ends_compiling_and_building_circuits_without_a_warning() {
    let model = Model::load(&[Shelf::default().read("hl3".as_ref()).unwrap()], &Overrides::default()).unwrap();
    let (plan, pool, is_stopped) = (Plan::default(), pool(), AtomicBool::new(false));
    let engine = || compile::engine_until(&model, &plan, EngineKind::Jit, &pool, || is_stopped.load(Ordering::Relaxed));
    let [(finished, _), (compiled, _)] = [engine(), engine()];
    assert!(pool.install(|| finished.prepare_for_bulk()));
    is_stopped.store(true, Ordering::Relaxed);
    assert!(!pool.install(|| compiled.prepare_for_bulk()));
    let (abandoned, warning) = engine();
    // Only the interpreter takes one state at a time.
    assert_eq!((compiled.worker().batch(100) > 1, abandoned.worker().batch(100), warning), (true, 1, None));
    let start = &model.initial_states[0];
    assert_eq!(abandoned.worker().expand(start).successors, compiled.worker().expand(start).successors);
}
