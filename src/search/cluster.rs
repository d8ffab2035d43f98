//! The processes of one search. All of them make the same calls in the same order.

use bincode::{Decode, Encode};

use crate::input::{Error, Result};
use crate::store::digest;

/// Bounds the memory that a message of the wrong type can ask for.
const LONGEST_VALUE: usize = 1 << 31;

/// The variables in which Open MPI, MPICH and Slurm's `srun` tell a process how many were started together.
const SIZE_VARIABLES: [&str; 2] = ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE"];

/// The cluster that this process was started in.
pub fn join() -> Result<Box<dyn Cluster>> {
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
    let versions = cluster.gather(env!("CARGO_PKG_VERSION").to_owned());
    match versions.iter().position(|version| *version != versions[0]) {
        Some(rank) => {
            Err(Error::new(format!("rank {rank} runs railcheck {}, and rank 0 {}", versions[rank], versions[0])))
        }
        None => Ok(cluster),
    }
}

/// This process's rank, if a launcher started it as one of several.
pub fn launched_rank() -> Option<usize> {
    let is_one_of_several = SIZE_VARIABLES.into_iter().find_map(number).is_some_and(|size| size > 1);
    ["PMIX_RANK", "PMI_RANK"].into_iter().find_map(number).filter(|rank| is_one_of_several || *rank > 0)
}

fn number(variable: &str) -> Option<usize> {
    std::env::var(variable).ok()?.parse().ok()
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

    /// Ends the whole job at once, with exit code 2, and says why.
    fn abort(&self, cause: &str) -> ! {
        eprintln!("error: rank {} ends the job: {cause}", self.rank());
        std::process::exit(2)
    }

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

fn to_words(bytes: &[u8]) -> Vec<u64> {
    let word = |chunk: &[u8]| chunk.iter().rev().fold(0, |word, byte| word << 8 | u64::from(*byte));
    std::iter::once(bytes.len() as u64).chain(bytes.chunks(8).map(word)).collect()
}

fn to_bytes(words: &[u64]) -> Vec<u8> {
    let length = words.first().map_or(0, |length| *length as usize);
    words.iter().skip(1).flat_map(|word| word.to_le_bytes()).take(length).collect()
}

impl dyn Cluster + '_ {
    /// Every rank's value, in the order of ranks.
    pub fn gather<T: Encode + Decode<()>>(&self, value: T) -> Vec<T> {
        if self.size() == 1 {
            return vec![value];
        }
        // The name of the type goes with the value, so that ranks which have come to different places notice it.
        let (config, place) = (bincode::config::standard(), digest([std::any::type_name::<T>()]));
        let message = bincode::encode_to_vec((place, value), config).expect("encoding into memory cannot fail");
        let decode = |(rank, words): (usize, Vec<u64>)| match bincode::decode_from_slice::<(u64, T), _>(
            &to_bytes(&words),
            config.with_limit::<LONGEST_VALUE>(),
        ) {
            Ok(((same, value), _)) if same == place => value,
            _ => self.abort(&format!("rank {rank} is out of step; start every rank with the same program and command")),
        };
        self.exchange(vec![to_words(&message); self.size()]).into_iter().enumerate().map(decode).collect()
    }

    /// The least of the ranks' values, if any has one.
    pub fn least<T: Encode + Decode<()> + Ord>(&self, value: Option<T>) -> Option<T> {
        self.gather(value).into_iter().flatten().min()
    }

    /// An error on every rank if there is one on any. It names the rank, unless all have it.
    pub fn all_ok<T>(&self, result: std::result::Result<T, String>) -> std::result::Result<T, String> {
        let errors = self.gather(result.as_ref().err().cloned());
        match errors.iter().enumerate().find_map(|(rank, error)| Some((rank, error.as_ref()?))) {
            Some((rank, cause)) if errors.iter().any(|error| *error != errors[0]) => {
                Err(format!("{cause} (on rank {rank})"))
            }
            _ => result,
        }
    }

    /// The shards that a rank owns.
    pub fn shards_of(&self, rank: usize, shards: usize) -> std::ops::Range<usize> {
        shards * rank / self.size()..shards * (rank + 1) / self.size()
    }
}
