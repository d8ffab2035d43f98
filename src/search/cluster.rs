//! The processes of one search. All of them make the same calls in the same order.

use bincode::{Decode, Encode};

use crate::input::{Error, Result};

/// The variables in which Open MPI, MPICH and Slurm's `srun` tell a process how many were started together.
const SIZE_VARIABLES: [&str; 2] = ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE"];

/// The cluster that this process was started in.
pub fn join() -> Result<Box<dyn Cluster>> {
    let number = |name: &str| std::env::var(name).ok()?.parse::<usize>().ok();
    let (size, rank) = (SIZE_VARIABLES.into_iter().find_map(number), number("PMIX_RANK"));
    let (cluster, cause, hint): (Box<dyn Cluster>, _, _) = match (size, rank) {
        (None, None) => return Ok(Box::new(Alone)),
        #[cfg(feature = "mpi")]
        _ => (
            Box::new(super::mpi::Mpi::join()?),
            "cannot reach the others",
            "use the launcher of the MPI that it was built with",
        ),
        #[cfg(not(feature = "mpi"))]
        _ => (Box::new(Alone), "was built without MPI", "build it with `--features mpi`"),
    };
    if size.is_some_and(|size| size != cluster.size()) || rank.is_some_and(|rank| rank >= cluster.size()) {
        return Err(Error::new(format!("this is one of several ranks, but it {cause}")).hint(hint.to_owned()));
    }
    Ok(cluster)
}

pub trait Cluster: Sync {
    fn rank(&self) -> usize;

    fn size(&self) -> usize;

    /// How many ranks share this one's memory, itself included.
    fn ranks_on_this_host(&self) -> usize {
        1
    }

    /// Says that all ranks have come to their end together.
    fn finish(&self) {}

    /// Sends one message to each rank, and returns the one from each.
    fn exchange(&self, outgoing: Vec<Vec<u64>>) -> Vec<Vec<u64>>;
}

/// A cluster of one.
pub struct Alone;

impl Cluster for Alone {
    fn rank(&self) -> usize {
        0
    }

    fn size(&self) -> usize {
        1
    }

    fn exchange(&self, outgoing: Vec<Vec<u64>>) -> Vec<Vec<u64>> {
        outgoing
    }
}

pub fn to_words(bytes: &[u8]) -> Vec<u64> {
    let word = |chunk: &[u8]| chunk.iter().rev().fold(0, |word, byte| word << 8 | u64::from(*byte));
    std::iter::once(bytes.len() as u64).chain(bytes.chunks(8).map(word)).collect()
}

pub fn to_bytes(words: &[u64]) -> Vec<u8> {
    words[1..].iter().flat_map(|word| word.to_le_bytes()).take(words[0] as usize).collect()
}

impl dyn Cluster + '_ {
    /// Every rank's value, in the order of ranks.
    pub fn gather<T: Encode + Decode<()>>(&self, value: T) -> Vec<T> {
        if self.size() == 1 {
            return vec![value];
        }
        let config = bincode::config::standard();
        let message = to_words(&bincode::encode_to_vec(value, config).expect("encoding into memory cannot fail"));
        let decode = |words: Vec<u64>| {
            bincode::decode_from_slice(&to_bytes(&words), config).expect("all ranks run one program").0
        };
        self.exchange(vec![message; self.size()]).into_iter().map(decode).collect()
    }

    /// The least of the ranks' values, if any has one.
    pub fn least<T: Encode + Decode<()> + Ord>(&self, value: Option<T>) -> Option<T> {
        self.gather(value).into_iter().flatten().min()
    }

    /// An error on every rank if there is one on any.
    pub fn all_ok<T>(&self, result: std::result::Result<T, String>) -> std::result::Result<T, String> {
        self.least(result.as_ref().err().cloned()).map_or(result, Err)
    }

    /// The shards that a rank owns.
    pub fn shards_of(&self, rank: usize, shards: usize) -> std::ops::Range<usize> {
        shards * rank / self.size()..shards * (rank + 1) / self.size()
    }
}
