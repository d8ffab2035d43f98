//! `cargo bench --features internals`: successor generation in transitions a second, and the store in insertions.

use divan::Bencher;
use railcheck::internals::workloads;

fn main() {
    // One thread, also when a table grows.
    rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread().build_global().expect("no pool exists yet");
    divan::main();
}

fn successors(bencher: Bencher, model: (&str, &[&str]), backend: &str) {
    workloads::successors(model, backend, 16_384, |expand, transitions| {
        bencher.counter(transitions).bench_local(expand)
    });
}

#[divan::bench(args = ["interpreter", "machine code", "circuits"], max_time = 2)]
fn successors_of_hl3(bencher: Bencher, backend: &str) {
    successors(bencher, ("hl3", &[]), backend);
}

#[divan::bench(args = ["interpreter", "machine code"], max_time = 2)]
fn successors_of_two_phase_commit(bencher: Bencher, backend: &str) {
    successors(bencher, ("two-phase-commit", &["N=9"]), backend);
}

/// Twenty million insertions of five million different states, into a store that starts empty.
#[divan::bench(args = ["exact", "fingerprint", "bitstate", "std HashSet with ahash"], sample_count = 5)]
fn store(bencher: Bencher, store: &str) {
    let mut random = fastrand::Rng::with_seed(1);
    let states: Vec<u64> = (0..20_000_000).map(|_| random.u64(..5_000_000)).collect();
    bencher.counter(states.len()).bench_local(|| {
        if store.starts_with("std") {
            let mut set = ahash::AHashSet::new();
            states.iter().filter(|state| set.insert(**state)).count()
        } else {
            workloads::insert(store, &states)
        }
    });
}
