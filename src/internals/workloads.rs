//! Successor generation and the store, each without the rest of a search.

use std::collections::HashSet;
use std::path::Path;

use crate::compile;
use crate::compile::circuit::InstructionSet;
use crate::compile::circuit::encoder::{Encoder, Operand};
use crate::compile::circuit::program::Function;
use crate::input::Shelf;
use crate::interpret::{EngineKind, Plan, Watch};
use crate::model::{Model, Overrides, Setting};
use crate::search::thread_pool;
use crate::store::{Geometry, Keyer, StoreKind, VisitedSets};

/// As many states as a search hands to an engine or to a shard at once.
const BATCH: usize = 4096;

/// `settings` are as for `-D`, and `layout=NAME` is as `--layout NAME`.
pub(super) fn bundled(name: &str, settings: &[&str]) -> Model {
    let read = |name: &str| Shelf::default().read(Path::new(name));
    let load = || {
        let mut overrides = Overrides::default();
        for setting in settings {
            match setting.strip_prefix("layout=") {
                Some(layout) => overrides.tables.push(("layout".to_owned(), read(layout)?)),
                None => overrides.settings.push(Setting::parse(setting)?),
            }
        }
        Model::load(&[read(name)?], &overrides)
    };
    load().unwrap_or_else(|error| panic!("{error}"))
}

/// Gives `measure` a function that expands the first `states` states of a model, and the transitions that it makes.
/// `engine` is a value of `--engine`. Nothing is measured if this machine cannot run it.
pub fn successors(
    (model, settings): (&str, &[&str]),
    engine: &str,
    states: usize,
    measure: impl FnOnce(&mut dyn FnMut() -> u64, u64),
) {
    let (model, pool) = (bundled(model, settings), thread_pool(1).expect("one thread starts"));
    let watch = Watch::of_properties(&model, &model.property_ids().collect::<Vec<_>>());
    let plan = Plan { watch, ..Plan::default() };
    let kind = <EngineKind as clap::ValueEnum>::from_str(engine, false).expect("a value of `--engine`");
    let (engine, None) = compile::engine(&model, &plan, kind, &pool) else { return };
    assert_eq!(
        pool.install(|| engine.prepare_for_bulk()),
        !matches!(kind, EngineKind::Interpreter | EngineKind::JitScalar)
    );
    let (mut worker, words) = (engine.worker(), model.layout.words);
    let (mut found, mut seen) = (model.initial_states.concat(), HashSet::new());
    for next in 0..states {
        let successors = worker.expand(&found[next * words..][..words]).successors.chunks(words);
        found.extend(successors.filter(|state| seen.insert(state.to_vec())).flatten());
    }
    let batch = words * worker.batch(BATCH);
    let mut expand = || found[..states * words].chunks(batch).map(|batch| worker.expand(batch).transitions).sum();
    let transitions = expand();
    measure(&mut expand, transitions);
}

/// Gives `measure` a function that compiles a model and builds its circuits, on all cores.
pub fn compiling((model, settings): (&str, &[&str]), measure: impl FnOnce(&mut dyn FnMut())) {
    let (model, pool) = (bundled(model, settings), thread_pool(0).expect("the threads start"));
    let plan =
        Plan { watch: Watch::of_properties(&model, &model.property_ids().collect::<Vec<_>>()), ..Plan::default() };
    measure(&mut || {
        let (engine, _) = compile::engine(&model, &plan, EngineKind::Jit, &pool);
        assert!(pool.install(|| engine.prepare_for_bulk()));
    });
}

/// Inserts one-word states into an empty store, and returns how many were new.
/// `store` is `exact`, `fingerprint` or `bitstate`.
pub fn insert(store: &str, states: &[u64]) -> usize {
    let (kind, shard_bytes) = match store {
        "exact" => (StoreKind::Exact, 32 * states.len()),
        "fingerprint" => (StoreKind::Fingerprint { bits: 40 }, 32 * states.len()),
        _ => (StoreKind::Bitstate { hashes: 3 }, 2 * states.len()),
    };
    let keyer = Keyer::new(64);
    let mut visited =
        VisitedSets::new(&Geometry { keyer, kind, shard_bits: 0, shard_bytes, is_compressed: false }, 1, 0);
    let mut batch = Vec::new();
    let insert = |states: &[u64]| {
        states.clone_into(&mut batch);
        keyer.key_all(&mut batch);
        visited.reserve([(0, states.len())].into_iter(), shard_bytes, &|| false).expect("the states fit");
        visited.keep_new(0, &mut batch);
        batch.len()
    };
    states.chunks(BATCH).map(insert).sum()
}

/// Encodes a `vpternlogd` for each gate: its three registers, or with a slot the first two, and its truth table.
pub fn encode(gates: &[([u8; 3], Option<u32>, u8)]) -> Vec<u8> {
    let mut encoder = Encoder::new(InstructionSet::Avx512);
    for &([first, second, third], slot, table) in gates {
        encoder.gate(Function::Table(table), first, second, slot.map_or(Operand::Register(third), Operand::Slot));
    }
    encoder.code
}
