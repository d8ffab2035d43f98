//! A search saved between two rounds.
//!
//! The file holds `MAGIC`, the version and the header's length (each little-endian), the header in bincode with its
//! CRC-32, and then each shard's log with its CRC-32. The visited sets are not saved: they are filled again from the
//! logs, which is why a run can resume with other threads, ranks or memory.

use std::fs::{self, File};
use std::io::{self, BufReader, BufWriter, Read, Write};
use std::path::{Path, PathBuf};

use super::breadth_first::{Search, Tally};
use super::cluster::{to_bytes, to_words};
use super::paths::pieces;
use super::round::{Buffers, Marks};
use super::{Limit, Resources};
use crate::input::{Error, Result};
use crate::interpret::Plan;
use crate::model::Model;
use crate::store::{StoreKind, digest};

const MAGIC: &[u8; 20] = b"railcheck checkpoint";
const VERSION: u32 = 1;
const MAX_HEADER_BYTES: usize = 1 << 29;

/// What must be the same for a checkpoint to fit, each with the complaint if it is not.
const SUBJECTS: [&str; 5] = [
    "the model's files have changed",
    "it was made with other parameters or tables",
    "it was made from other initial states",
    "it was made for other properties",
    "it was made with other reductions",
];

#[derive(bincode::Encode, bincode::Decode)]
struct Header {
    digests: [u64; SUBJECTS.len()],
    store: StoreKind,
    shard_bytes: u64,
    tally: Tally,
    /// Each shard's marks and number of states.
    shards: Vec<(Marks, u64)>,
}

fn digests(model: &Model, plan: &Plan) -> [u64; SUBJECTS.len()] {
    let params = model.params.iter().map(|param| format!("{}={}", param.name, param.value));
    let tables = model.data.iter().map(|table| table.source.text.clone());
    [
        digest(model.sources.iter().map(|source| &source.text)),
        digest(params.chain(tables)),
        digest(model.initial_states.iter().flatten().map(|word| word.to_le_bytes())),
        digest(plan.watch.findings().iter().map(|finding| format!("{finding:?}"))),
        digest(plan.reductions.iter().map(|id| &model[*id].name)),
    ]
}

/// Writes beside `path` and renames, so that the last good checkpoint outlives a kill or a full disk.
pub(super) fn save(search: &Search, path: &Path) -> std::result::Result<(), String> {
    let cluster = search.resources.cluster;
    let own: Vec<(Marks, u64)> = search.parts.iter().map(|part| (part.marks.clone(), part.log.len())).collect();
    let header = Header {
        digests: digests(search.model, search.plan),
        store: search.geometry.kind,
        shard_bytes: search.geometry.shard_bytes as u64,
        tally: search.tally.clone(),
        shards: cluster.gather(own).concat(),
    };
    let mut partial = path.as_os_str().to_owned();
    partial.push(".partial");
    let partial = PathBuf::from(partial);
    // Only rank 0 writes. After a failure it still takes part in every exchange.
    let mut file: io::Result<Option<BufWriter<File>>> =
        (cluster.rank() == 0).then(|| create(&partial, &header)).transpose();
    let (own, mut bytes) = (cluster.shards_of(cluster.rank(), header.shards.len()), Vec::new());
    for (shard, (_, length)) in header.shards.iter().enumerate() {
        let mut checksum = crc32fast::Hasher::new();
        for piece in pieces(0..*length) {
            bytes.clear();
            if own.contains(&shard) {
                file = search.parts[shard - own.start].log.read_bytes(piece, &search.scratch, &mut bytes).and(file);
            }
            if cluster.size() > 1 {
                let mut outgoing = vec![Vec::new(); cluster.size()];
                outgoing[0] = to_words(&bytes);
                bytes = cluster
                    .exchange(outgoing)
                    .iter()
                    .filter(|words| !words.is_empty())
                    .flat_map(|words| to_bytes(words))
                    .collect();
            }
            checksum.update(&bytes);
            file = append(file, &bytes);
        }
        file = append(file, &checksum.finalize().to_le_bytes());
    }
    let text = |cause: io::Error| cause.to_string();
    let done = cluster
        .all_ok(file.map_err(text))
        .and_then(|file| file.map_or(Ok(()), |file| publish(file, &partial, path)).map_err(text));
    if done.is_err() && cluster.rank() == 0 {
        let _ = fs::remove_file(&partial);
    }
    cluster.all_ok(done)
}

fn create(path: &Path, header: &Header) -> io::Result<BufWriter<File>> {
    let header = bincode::encode_to_vec(header, bincode::config::standard()).map_err(io::Error::other)?;
    let mut file = BufWriter::with_capacity(1 << 20, File::create(path)?);
    let (length, checksum) = (header.len() as u64, crc32fast::hash(&header));
    [MAGIC, &VERSION.to_le_bytes()[..], &length.to_le_bytes(), &header, &checksum.to_le_bytes()]
        .iter()
        .try_for_each(|part| file.write_all(part))?;
    Ok(file)
}

fn append(file: io::Result<Option<BufWriter<File>>>, bytes: &[u8]) -> io::Result<Option<BufWriter<File>>> {
    file?.map(|mut file| file.write_all(bytes).map(|()| file)).transpose()
}

fn publish(file: BufWriter<File>, partial: &Path, path: &Path) -> io::Result<()> {
    file.into_inner().map_err(io::IntoInnerError::into_error)?.sync_all()?;
    fs::rename(partial, path)?;
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    File::open(folder)?.sync_all()
}

/// A checkpoint whose header has been read and found to fit.
pub(super) struct Saved {
    path: PathBuf,
    file: BufReader<File>,
    header: Header,
}

type Refusal<T> = std::result::Result<T, String>;

const CORRUPT: &str = "the file is corrupt";

fn refused(path: &Path, cause: &str) -> Error {
    Error::new(format!("cannot resume from `{}`: {cause}", path.display()))
}

fn unreadable(cause: io::Error) -> String {
    if cause.kind() == io::ErrorKind::UnexpectedEof { "the file is truncated".to_owned() } else { cause.to_string() }
}

fn read_array<const N: usize>(file: &mut impl Read) -> Refusal<[u8; N]> {
    let mut bytes = [0; N];
    file.read_exact(&mut bytes).map(|()| bytes).map_err(unreadable)
}

fn read_header(file: &mut impl Read) -> Refusal<Header> {
    if read_array(file)? != *MAGIC {
        return Err("it is not a railcheck checkpoint".to_owned());
    }
    let version = u32::from_le_bytes(read_array(file)?);
    if version != VERSION {
        return Err(format!("it has format version {version}, and this railcheck reads version {VERSION}"));
    }
    let (length, mut bytes) = (u64::from_le_bytes(read_array(file)?), Vec::new());
    if length > MAX_HEADER_BYTES as u64 {
        return Err(CORRUPT.to_owned());
    }
    file.take(length).read_to_end(&mut bytes).map_err(unreadable)?;
    if u32::from_le_bytes(read_array(file)?) != crc32fast::hash(&bytes) {
        return Err(format!("{CORRUPT}: its header fails its checksum"));
    }
    let config = bincode::config::standard().with_limit::<MAX_HEADER_BYTES>();
    bincode::decode_from_slice(&bytes, config).map(|(header, _)| header).map_err(|_| CORRUPT.to_owned())
}

impl Header {
    /// Whether the counts agree with each other, so that a search can trust them.
    fn is_consistent(&self, model: &Model, plan: &Plan) -> bool {
        let tally = &self.tally;
        let shard_is_sound = |(marks, length): &(Marks, u64)| {
            marks.levels.is_sorted_by(|a, b| a.0 < b.0 && a.1 < b.1)
                && marks.cursor <= marks.end()
                && marks.end() <= *length
                && *length < 1 << 44
        };
        let total = |of: fn(&(Marks, u64)) -> u64| self.shards.iter().map(of).fold(0, u64::saturating_add);
        (256..=1 << 20).contains(&self.shards.len())
            && self.shards.len().is_power_of_two()
            && self.shards.iter().all(shard_is_sound)
            && tally.states == total(|(_, length)| *length)
            && tally.through_level == total(|(marks, _)| marks.end())
            && tally.level_left == total(|(marks, _)| marks.end() - marks.cursor)
            && tally.level_left <= tally.level_size
            && (1..1 << 20).contains(&tally.segment)
            && u64::from(tally.depth) < tally.states
            && tally.transitions < 1 << 63
            && tally.witnesses.len() == plan.watch.findings().len()
            && tally
                .witnesses
                .iter()
                .flatten()
                .all(|witness| witness.depth <= tally.depth && model.is_valid(&witness.state))
    }

    fn fits(&self, model: &Model, plan: &Plan, resources: &Resources) -> Refusal<()> {
        if let Some(((_, _), subject)) =
            self.digests.iter().zip(digests(model, plan)).zip(SUBJECTS).find(|((saved, now), _)| *saved != now)
        {
            return Err(subject.to_owned());
        }
        if !self.is_consistent(model, plan) {
            return Err(CORRUPT.to_owned());
        }
        // An exact search has lost nothing, so it may go on in any store.
        if self.store != resources.store && self.store != StoreKind::Exact {
            return Err(format!("it was made with `{}`; give the same again", self.store));
        }
        let bit_field = self.shard_bytes.saturating_mul(self.shards.len() as u64) / resources.cluster.size() as u64;
        if matches!(self.store, StoreKind::Bitstate { .. }) && bit_field > resources.memory {
            return Err(format!("its bit field needs `--memory {bit_field}` or more"));
        }
        if resources.max_depth.is_some_and(|most| most < self.tally.depth) {
            return Err(format!("it has already reached depth {}, which is past `--max-depth`", self.tally.depth));
        }
        Ok(())
    }
}

impl Saved {
    pub fn open(path: &Path, model: &Model, plan: &Plan, resources: &Resources) -> Result<Self> {
        let opened = File::open(path).map_err(unreadable).map(BufReader::new).and_then(|mut file| {
            let header = read_header(&mut file)?;
            header.fits(model, plan, resources).map(|()| Self { path: path.to_owned(), file, header })
        });
        resources.cluster.all_ok(opened).map_err(|cause| refused(path, &cause))
    }

    pub fn shard_bits(&self) -> u32 {
        self.header.shards.len().ilog2()
    }

    /// A bit field keeps its size, since what it accepts depends on that.
    pub fn bit_field_bytes(&self) -> Option<usize> {
        matches!(self.header.store, StoreKind::Bitstate { .. }).then_some(self.header.shard_bytes as usize)
    }

    pub fn restore(mut self, search: &mut Search) -> Result<()> {
        let filled = search.resources.pool.install(|| self.fill(search));
        search.resources.cluster.all_ok(filled).map_err(|cause| refused(&self.path, &cause))?;
        search.tally = self.header.tally;
        Ok(())
    }

    fn fill(&mut self, search: &mut Search) -> Refusal<()> {
        let (cluster, geometry, mut buffers) = (search.resources.cluster, search.geometry, Buffers::default());
        let own = cluster.shards_of(cluster.rank(), self.header.shards.len());
        let state_bytes = geometry.keyer.state_bytes();
        let unused_bits = search.model.unused_bits();
        let describe = |limit: Limit| match limit {
            Limit::Disk(cause) => format!("the scratch file failed: {cause}"),
            _ => "its states do not fit; give more `--memory`".to_owned(),
        };
        for (shard, (marks, length)) in self.header.shards.iter().enumerate() {
            if !own.contains(&shard) {
                self.file.seek_relative((length * state_bytes as u64) as i64 + 4).map_err(unreadable)?;
                continue;
            }
            let (part, mut checksum, mut is_sound) =
                (&mut search.parts[shard - own.start], crc32fast::Hasher::new(), true);
            for piece in pieces(0..*length) {
                let count = (piece.end - piece.start) as usize;
                buffers.bytes.resize(count * state_bytes, 0);
                self.file.read_exact(&mut buffers.bytes).map_err(unreadable)?;
                checksum.update(&buffers.bytes);
                part.log.decode(&mut buffers.bytes, &mut buffers.states);
                let belongs = |state: &[u64]| {
                    state[state.len() - 1] & unused_bits == 0 && geometry.shard_of(geometry.keyer.key(state)) == shard
                };
                is_sound &= buffers.states.chunks_exact(geometry.keyer.words).all(belongs);
                if is_sound {
                    // Logged in full: a lossy store that takes over from an exact one may mistake some for each other.
                    part.log
                        .append(&buffers.states, &search.scratch)
                        .map_err(|cause| describe(super::round::disk(cause)))?;
                    let (bank, within) =
                        (&mut search.banks[(shard - own.start) / search.share], (shard - own.start) % search.share);
                    let counts: Vec<usize> =
                        (0..=within).map(|other| if other == within { count } else { 0 }).collect();
                    bank.reserve(&counts).map_err(|_| describe(Limit::Memory))?;
                    geometry.keyer.key_all(&mut buffers.states);
                    bank.keep_new(within, &mut buffers.states);
                }
            }
            if u32::from_le_bytes(read_array(&mut self.file)?) != checksum.finalize() || !is_sound {
                return Err(format!("{CORRUPT}: its states fail their checksum"));
            }
            part.marks = marks.clone();
        }
        if self.file.read(&mut [0]).map_err(unreadable)? > 0 {
            Err(format!("{CORRUPT}: it goes on after its end"))
        } else {
            Ok(())
        }
    }
}
