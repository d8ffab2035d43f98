//! `cargo bench --features internals`: successor generation in transitions a second, and the store in insertions.

use divan::Bencher;
use railcheck::internals::{stores, workloads};
use rayon::prelude::*;

fn main() {
    // One thread, also when a table grows.
    rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread().build_global().expect("no pool exists yet");
    divan::main();
}

fn successors(bencher: Bencher, model: (&str, &[&str]), engine: &str) {
    workloads::successors(model, engine, 16_384, |expand, transitions| {
        bencher.counter(transitions).bench_local(expand)
    });
}

#[divan::bench(args = ["interpreter", "jit-scalar", "jit-portable", "jit-avx2", "jit-avx512"], max_time = 2)]
fn successors_of_hl3(bencher: Bencher, engine: &str) {
    successors(bencher, ("hl3@0.2", &[]), engine);
}

#[divan::bench(args = ["jit-scalar", "jit-portable", "jit-avx2", "jit-avx512"], max_time = 2)]
fn successors_of_hl3_on_munich(bencher: Bencher, engine: &str) {
    successors(bencher, ("hl3@0.2", &["layout=munich"]), engine);
}

#[divan::bench(args = ["interpreter", "jit-scalar"], max_time = 2)]
fn successors_of_two_phase_commit(bencher: Bencher, engine: &str) {
    successors(bencher, ("two-phase-commit", &["N=9"]), engine);
}

/// Machine code and circuits together, on all cores.
#[divan::bench(args = ["layout=small", "layout=munich"], sample_count = 5)]
fn compiling_hl3(bencher: Bencher, layout: &str) {
    workloads::compiling(("hl3@0.2", &[layout]), |compile| bencher.bench_local(compile));
}

/// A million gates of a circuit as AVX-512 instructions. Half of them read a wire from memory.
#[divan::bench(args = ["railcheck", "iced-x86"], sample_count = 5)]
fn encoder(bencher: Bencher, encoder: &str) {
    use iced_x86::{Code, Encoder, Instruction, MemoryOperand, Register};
    let mut random = fastrand::Rng::with_seed(1);
    let gate = |_| ([(); 3].map(|()| random.u8(..32)), random.bool().then(|| random.u32(..4000)), random.u8(..));
    let gates: Vec<([u8; 3], Option<u32>, u8)> = (0..1_000_000).map(gate).collect();
    bencher.counter(gates.len()).bench_local(|| {
        if encoder == "railcheck" {
            return workloads::encode(&gates);
        }
        let (mut encoder, code) = (Encoder::new(64), Code::EVEX_Vpternlogd_zmm_k1z_zmm_zmmm512b32_imm8);
        for &(registers, slot, table) in &gates {
            let ([first, second, third], table) =
                (registers.map(|number| Register::ZMM0 + u32::from(number)), u32::from(table));
            let instruction = match slot.map(|slot| MemoryOperand::with_base_displ(Register::RDI, 64 * i64::from(slot)))
            {
                Some(wire) => Instruction::with4(code, first, second, wire, table),
                None => Instruction::with4(code, first, second, third, table),
            };
            encoder.encode(&instruction.expect("the operands fit"), 0).expect("the instruction exists");
        }
        encoder.take_buffer()
    });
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

/// Forty million insertions of ten million different states of 64 bits, by two threads.
#[divan::bench(args = ["exact, in rounds", "DashSet with ahash"], sample_count = 3)]
fn store_on_two_threads(bencher: Bencher, store: &str) {
    let mut random = fastrand::Rng::with_seed(1);
    let states: Vec<u64> = (0..40_000_000).map(|_| random.u64(..10_000_000)).collect();
    let pool = rayon::ThreadPoolBuilder::new().num_threads(2).build().expect("two threads start");
    let insert = || {
        if store.starts_with("exact") {
            return stores::insert_in_rounds(&states);
        }
        let set = dashmap::DashSet::with_hasher(ahash::RandomState::new());
        states.par_iter().filter(|state| set.insert(**state)).count()
    };
    bencher.counter(states.len()).bench_local(|| pool.install(insert));
}
