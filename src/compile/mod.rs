//! The compiler: a model as word operations, and those as code for this processor.
//!
//! `words` turns the model into routines of word operations. Two back ends start from those: `machine` makes machine
//! code for one state at a time, and `circuit` makes circuits for hundreds of states at once. `jit` joins the two as one
//! [`Engine`].

pub mod circuit;
mod jit;
mod machine;
mod words;

use self::circuit::InstructionSet;
use self::jit::Jit;
use self::words::job::Job;
use crate::interpret::{Engine, EngineKind, Plan, Reference};
use crate::model::Model;

/// As [`engine_until`], with no limit on the time that compiling takes.
#[cfg(any(test, feature = "internals"))]
pub fn engine<'m>(
    model: &'m Model,
    plan: &'m Plan,
    kind: EngineKind,
    pool: &rayon::ThreadPool,
) -> (Box<dyn Engine + 'm>, Option<String>) {
    engine_until(model, plan, kind, pool, || false)
}

/// An engine, and the reason if it is the interpreter although the JIT was asked for.
///
/// Once `stop` is true, compiling is abandoned, here and in [`Engine::prepare_for_bulk`]. The engine that is returned
/// still gives the right answers, so the caller needs no other way out than its own next look at the clock.
pub fn engine_until<'m>(
    model: &'m Model,
    plan: &'m Plan,
    kind: EngineKind,
    pool: &rayon::ThreadPool,
    stop: impl Fn() -> bool + Clone + Send + Sync + 'm,
) -> (Box<dyn Engine + 'm>, Option<String>) {
    let reference = || Box::new(Reference { model, plan });
    let job = Job { model, plan, stop: Box::new(stop.clone()) };
    let instruction_set = match kind {
        EngineKind::Interpreter => return (reference(), None),
        EngineKind::Jit => Some(InstructionSet::best()),
        EngineKind::JitAvx512 => Some(InstructionSet::Avx512),
        EngineKind::JitAvx2 => Some(InstructionSet::Avx2),
        EngineKind::JitPortable => Some(InstructionSet::Portable),
        EngineKind::JitScalar => None,
    };
    if instruction_set.is_some_and(|set| !set.is_available()) {
        return (reference(), Some(format!("this machine lacks the instructions for `--engine {}`", kind.name())));
    }
    match pool.install(|| Jit::new(job, instruction_set)) {
        Ok(jit) => (Box::new(jit), None),
        Err(cause) => (reference(), Some(cause).filter(|_| !stop())),
    }
}
