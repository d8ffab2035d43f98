//! A cluster over MPI.
//!
//! MPI's default error handler aborts the whole job, and every round is a collective call. So when a rank is lost, no
//! other can go on to a verdict.

use std::mem::ManuallyDrop;
use std::sync::atomic::{AtomicBool, Ordering};

use mpi::datatype::{Partition, PartitionMut};
use mpi::environment::Universe;
use mpi::traits::{Communicator, CommunicatorCollectives};
use mpi::{Count, Threading};

use super::cluster::Cluster;
use crate::input::{Error, Result};

const TOO_LONG: &str = "one exchange has more than 2^31 words, which MPI cannot count; the states are too wide";

pub struct Mpi {
    universe: ManuallyDrop<Universe>,
    is_finished: AtomicBool,
}

// SAFETY: MPI was started for calls from any one thread at a time, and a search makes its calls between its parallel parts.
unsafe impl Sync for Mpi {}

impl Mpi {
    /// Joins the job. Calls may come from any thread, but one at a time.
    pub fn join() -> Result<Self> {
        match mpi::initialize_with_threading(Threading::Serialized) {
            Some((universe, threading)) if threading >= Threading::Serialized => {
                Ok(Self { universe: ManuallyDrop::new(universe), is_finished: AtomicBool::new(false) })
            }
            _ => Err(Error::new("this MPI library cannot be used beside threads")),
        }
    }

    /// The start of each message, and their total length.
    fn starts(&self, counts: &[Count]) -> (Vec<Count>, usize) {
        let mut total: Count = 0;
        let mut advance = |count: &Count| {
            let next = total.checked_add(*count).unwrap_or_else(|| self.abort(TOO_LONG));
            std::mem::replace(&mut total, next)
        };
        (counts.iter().map(&mut advance).collect(), total as usize)
    }
}

/// After an error on one rank, finalising would wait for ever for the others. Leaving without it ends the job.
impl Drop for Mpi {
    fn drop(&mut self) {
        if *self.is_finished.get_mut() {
            // SAFETY: the universe is not used again.
            unsafe { ManuallyDrop::drop(&mut self.universe) };
        }
    }
}

impl Cluster for Mpi {
    fn rank(&self) -> usize {
        self.universe.world().rank() as usize
    }

    fn size(&self) -> usize {
        self.universe.world().size() as usize
    }

    fn ranks_on_this_host(&self) -> usize {
        self.universe.world().split_shared(0).size() as usize
    }

    fn finish(&self) {
        self.is_finished.store(true, Ordering::Relaxed);
    }

    fn abort(&self, cause: &str) -> ! {
        eprintln!("error: rank {} ends the job: {cause}", self.rank());
        self.universe.world().abort(2)
    }

    fn exchange(&self, outgoing: Vec<Vec<u64>>) -> Vec<Vec<u64>> {
        let world = self.universe.world();
        let counts: Vec<Count> =
            outgoing.iter().map(|message| message.len().try_into().unwrap_or_else(|_| self.abort(TOO_LONG))).collect();
        let mut incoming: Vec<Count> = vec![0; counts.len()];
        world.all_to_all_into(&counts[..], &mut incoming[..]);
        let ((starts, _), (incoming_starts, total)) = (self.starts(&counts), self.starts(&incoming));
        let (sent, mut received) = (outgoing.concat(), vec![0u64; total]);
        world.all_to_all_varcount_into(
            &Partition::new(&sent[..], &counts[..], &starts[..]),
            &mut PartitionMut::new(&mut received[..], &incoming[..], &incoming_starts[..]),
        );
        incoming_starts
            .iter()
            .zip(&incoming)
            .map(|(start, count)| received[*start as usize..][..*count as usize].to_vec())
            .collect()
    }
}
