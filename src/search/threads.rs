//! Threads with stacks deep enough for the most deeply nested model that the checker admits, and tasks for them.

use rayon::prelude::*;

use super::Limit;
use crate::input::{Error, Result};

/// Only the pages that are used take memory.
const STACK_BYTES: usize = if cfg!(debug_assertions) { 256 << 20 } else { 32 << 20 };

/// With 0 threads, one for each core.
pub fn thread_pool(threads: usize) -> Result<rayon::ThreadPool> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).stack_size(STACK_BYTES).build();
    pool.map_err(|cause| Error::new(format!("cannot start {threads} threads: {cause}")))
}

pub fn on_deep_stack<T: Send>(work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(2 * STACK_BYTES).spawn_scoped(scope, work);
        let thread = thread.map_err(|cause| Error::new(format!("cannot start a thread: {cause}")))?;
        thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

/// Does all tasks, on the pool's threads or on this one, and returns the gravest limit that any of them met.
pub fn gravest_trouble<T: Send>(
    in_parallel: bool,
    tasks: impl Iterator<Item = T>,
    work: impl Fn(T) -> Option<Limit> + Sync,
) -> Option<Limit> {
    if in_parallel {
        tasks.collect::<Vec<T>>().into_par_iter().with_max_len(1).filter_map(&work).min()
    } else {
        tasks.filter_map(work).min()
    }
}
