//! Shortest paths to witnesses, rebuilt from the levels. No state keeps a pointer to its parent.

use std::io;

use rayon::prelude::*;

use super::breadth_first::{Search, Witness};
use super::expander::Expanders;
use super::round::Part;
use crate::input::{Error, Result};
use crate::store::{Keyer, Scratch};

/// How many states are read from a log at once.
pub(super) const PIECE: u64 = 4096;

/// Levels with fewer states than this are scanned on one thread.
const WORTH_THREADS: u64 = 256;

const SIEVE_BITS: u32 = 12;

/// A range in pieces of at most `PIECE`.
pub(super) fn pieces(range: std::ops::Range<u64>) -> impl Iterator<Item = std::ops::Range<u64>> {
    let end = range.end;
    range.step_by(PIECE as usize).map(move |start| start..end.min(start + PIECE))
}

struct Scan<'a, 's> {
    expanders: &'a Expanders<'s>,
    scratch: &'a Scratch,
    keyer: Keyer,
    depth: u32,
    /// Sorted.
    targets: &'a [Vec<u64>],
}

impl Search<'_> {
    /// For each witness, the states from an initial one to it. Each state's predecessor is its least, so a path does
    /// not depend on the order in which states were found.
    pub fn paths(&self, witnesses: &[Witness]) -> Result<Vec<Vec<Vec<u64>>>> {
        self.resources.pool.install(|| self.walk_back(witnesses))
    }

    fn walk_back(&self, witnesses: &[Witness]) -> Result<Vec<Vec<Vec<u64>>>> {
        let mut paths: Vec<Vec<Vec<u64>>> = witnesses.iter().map(|witness| vec![witness.state.clone()]).collect();
        for depth in (0..witnesses.iter().map(|witness| witness.depth).max().unwrap_or(0)).rev() {
            let mut open: Vec<_> = paths
                .iter_mut()
                .zip(witnesses)
                .filter(|(_, witness)| witness.depth > depth)
                .map(|(path, _)| path)
                .collect();
            let mut targets: Vec<Vec<u64>> = open.iter().filter_map(|path| path.last().cloned()).collect();
            targets.sort_unstable();
            targets.dedup();
            let found =
                self.predecessors(depth, &targets).map_err(|cause| format!("cannot read the scratch file: {cause}"));
            let mut best = vec![None; targets.len()];
            let cluster = self.resources.cluster;
            cluster
                .gather(cluster.all_ok(found).map_err(Error::new)?)
                .iter()
                .for_each(|found| Witness::merge(&mut best, found));
            for path in &mut open {
                let found = path
                    .last()
                    .and_then(|state| targets.binary_search(state).ok())
                    .and_then(|index| best[index].clone());
                path.push(found.ok_or_else(|| Error::new("internal error: a stored state has no predecessor"))?.state);
            }
        }
        paths.iter_mut().for_each(|path| path.reverse());
        Ok(paths)
    }

    fn predecessors(&self, depth: u32, targets: &[Vec<u64>]) -> io::Result<Vec<Option<Witness>>> {
        let scan =
            Scan { expanders: &self.expanders, scratch: &self.scratch, keyer: self.geometry.keyer, depth, targets };
        let mut best = vec![None; targets.len()];
        let parts: Vec<&Part> = self.parts.iter().filter(|part| !part.marks.level(depth).is_empty()).collect();
        // Shards are in the order of their keys, so the first batch with a predecessor has the least.
        for batch in parts.chunks(2 * self.resources.pool.current_num_threads()) {
            let states: u64 =
                batch.iter().map(|part| part.marks.level(depth)).map(|range| range.end - range.start).sum();
            let found: io::Result<Vec<_>> = if states < WORTH_THREADS {
                batch.iter().map(|part| scan.part(part)).collect()
            } else {
                batch.par_iter().map(|part| scan.part(part)).collect()
            };
            found?.iter().for_each(|found| Witness::merge(&mut best, found));
            if best.iter().all(Option::is_some) {
                break;
            }
        }
        Ok(best)
    }
}

impl Scan<'_, '_> {
    fn part(&self, part: &Part) -> io::Result<Vec<Option<Witness>>> {
        let mut best = vec![None; self.targets.len()];
        let (mut expander, mut bytes, mut states) = (self.expanders.mine(), Vec::new(), Vec::new());
        expander.audit_sample = None;
        let words = self.keyer.words;
        // Nearly every successor is ruled out by its first word.
        let hash = |state: &[u64]| state[0].wrapping_mul(0x9e37_79b9_7f4a_7c15) as usize >> (usize::BITS - SIEVE_BITS);
        let mut sieve = [false; 1 << SIEVE_BITS];
        self.targets.iter().for_each(|target| sieve[hash(target)] = true);
        let target_of = |state: &[u64]| {
            sieve[hash(state)].then(|| self.targets.binary_search_by(|target| target[..].cmp(state)).ok())?
        };
        for piece in pieces(part.marks.level(self.depth)) {
            part.log.read(piece, self.scratch, &mut bytes, &mut states)?;
            for batch in expander.batches(&states) {
                if expander.expand(batch).successors.chunks_exact(words).any(|successor| target_of(successor).is_some())
                {
                    for state in batch.chunks_exact(words) {
                        let targets = expander.expand(state).successors.chunks_exact(words).filter_map(target_of);
                        targets.for_each(|target| {
                            Witness::offer(&mut best[target], self.depth, self.keyer.key(state), state)
                        });
                    }
                }
            }
        }
        Ok(best)
    }
}
