//! Reading a checkpoint of any version.

use std::fs::File;
use std::io::{self, BufReader, Read};
use std::path::{Path, PathBuf};

use super::header::{Digests, Header, SUBJECTS};
use super::{MAGIC, version_1, version_2, version_3};
use crate::input::{Error, Release, Result};
use crate::interpret::{Plan, Watch};
use crate::model::Model;
use crate::search::shards::{Shards, pieces};
use crate::search::tally::Tally;
use crate::search::{Clock, Limit, Resources};
use crate::store::StoreKind;

const MAX_HEADER_BYTES: usize = 1 << 29;
const CORRUPT: &str = "the file is corrupt";

/// `Err` says why the checkpoint is refused.
type Refusal<T> = std::result::Result<T, String>;

/// What differs between the versions, once a header has been read.
struct Format {
    /// `None` if it was written by a later railcheck.
    release: Option<Release>,
    was_compressed: bool,
    /// Which digest to compare first. A changed parameter also changes the IR, but is the better complaint.
    first_subject: usize,
    digests: fn(&Model, &Plan) -> Digests,
}

/// Tells whether a checkpoint was made of a model, without reading its states.
pub struct ModelMark(Saved);

impl ModelMark {
    /// `None` if the file cannot be read. Resuming from it then says why.
    pub fn of(checkpoint: &Path) -> Option<Self> {
        Saved::read_header(checkpoint).ok().map(Self)
    }

    /// The release of the bundled models that the checkpoint belongs to.
    pub fn release(&self) -> Option<Release> {
        self.0.format.release
    }

    pub fn require_fit(&self, model: &Model) -> Result<()> {
        let Saved { path, format, header, .. } = &self.0;
        let any_plan = Plan { watch: Watch::default(), reductions: Vec::new(), labelled: false };
        format.complaint(&header.digests, model, &any_plan, 2).map_err(|cause| refused(path, &cause))
    }
}

/// A checkpoint whose header has been read.
pub struct Saved {
    path: PathBuf,
    file: BufReader<File>,
    format: Format,
    header: Header,
    header_checksum: u32,
}

fn refused(path: &Path, cause: &str) -> Error {
    Error::new(format!("cannot resume from `{}`: {cause}", path.display()))
}

fn unreadable(cause: io::Error) -> String {
    if cause.kind() == io::ErrorKind::UnexpectedEof { "the file is truncated".to_owned() } else { cause.to_string() }
}

/// Only the clock may stop the reading of a checkpoint without refusing it.
fn stopped_by(limit: Limit) -> Refusal<Option<Limit>> {
    match limit {
        Limit::Memory => Err("its states do not fit; give more `--memory`".to_owned()),
        Limit::Disk(_) => Err(limit.to_string()),
        _ => Ok(Some(limit)),
    }
}

fn read_array<const N: usize>(file: &mut impl Read) -> Refusal<[u8; N]> {
    let mut bytes = [0; N];
    file.read_exact(&mut bytes).map(|()| bytes).map_err(unreadable)
}

fn decode<T: bincode::Decode<()>>(bytes: &[u8]) -> Refusal<T> {
    let config = bincode::config::standard().with_limit::<MAX_HEADER_BYTES>();
    bincode::decode_from_slice(bytes, config).map(|(header, _)| header).map_err(|_| CORRUPT.to_owned())
}

fn decode_version_1(bytes: &[u8]) -> Refusal<(Format, Header)> {
    let version_1::Header { digests, search } = decode(bytes)?;
    let format =
        Format { release: Some(Release::V0_1), was_compressed: false, first_subject: 0, digests: version_1::digests };
    Ok((format, search.into_header(digests)))
}

fn decode_version_2(bytes: &[u8]) -> Refusal<(Format, Header)> {
    let version_2::Header { written_by, digests, was_compressed, search } = decode(bytes)?;
    let release = Release::named(&written_by).ok();
    Ok((Format { release, was_compressed, first_subject: 0, digests: version_2::digests }, search.into_header(digests)))
}

fn decode_version_3(bytes: &[u8]) -> Refusal<(Format, Header)> {
    let (format, header) = decode_version_2(bytes)?;
    Ok((Format { first_subject: 1, digests: version_3::digests, ..format }, header))
}

impl Format {
    /// The first of the `subjects` in which the search differs from the saved one.
    fn complaint(&self, saved: &Digests, model: &Model, plan: &Plan, subjects: usize) -> Refusal<()> {
        let digests = (self.digests)(model, plan);
        let mut order = std::iter::once(self.first_subject).chain(0..subjects);
        order.find(|subject| saved[*subject] != digests[*subject]).map_or(Ok(()), |it| Err(SUBJECTS[it].to_owned()))
    }
}

impl Saved {
    /// Opens a checkpoint on every rank, and refuses it unless it fits the search.
    pub fn open(path: &Path, model: &Model, plan: &Plan, resources: &Resources) -> Result<Self> {
        let opened = Self::read_header(path).and_then(|saved| saved.fits(model, plan, resources).map(|()| saved));
        let saved = resources.cluster.all_ok(opened).map_err(|cause| refused(path, &cause))?;
        let checksums = resources.cluster.gather(saved.header_checksum);
        match checksums.iter().position(|checksum| *checksum != checksums[0]) {
            Some(rank) => Err(refused(path, &format!("rank {rank} reads another checkpoint than rank 0"))),
            None => Ok(saved),
        }
    }

    fn read_header(path: &Path) -> Refusal<Self> {
        let mut file = BufReader::new(File::open(path).map_err(unreadable)?);
        if read_array(&mut file)? != *MAGIC {
            return Err("it is not a railcheck checkpoint".to_owned());
        }
        let decode = match u32::from_le_bytes(read_array(&mut file)?) {
            1 => decode_version_1,
            2 => decode_version_2,
            3 => decode_version_3,
            version => {
                return Err(format!("it has format version {version}, and this railcheck reads versions 1 to 3"));
            }
        };
        let (length, mut bytes) = (u64::from_le_bytes(read_array(&mut file)?), Vec::new());
        if length > MAX_HEADER_BYTES as u64 {
            return Err(CORRUPT.to_owned());
        }
        (&mut file).take(length).read_to_end(&mut bytes).map_err(unreadable)?;
        let header_checksum = u32::from_le_bytes(read_array(&mut file)?);
        if header_checksum != crc32fast::hash(&bytes) {
            return Err(format!("{CORRUPT}: its header fails its checksum"));
        }
        let (format, header) = decode(&bytes)?;
        Ok(Self { path: path.to_owned(), file, format, header, header_checksum })
    }

    fn fits(&self, model: &Model, plan: &Plan, resources: &Resources) -> Refusal<()> {
        let header = &self.header;
        self.format.complaint(&header.digests, model, plan, SUBJECTS.len())?;
        if !header.is_consistent(model, plan) {
            return Err(CORRUPT.to_owned());
        }
        // Memory is taken before the states are read, so their number must be believable.
        let bytes = header.tally.states.saturating_mul(model.layout.bits.div_ceil(8).max(1) as u64);
        if self.file.get_ref().metadata().is_ok_and(|file| file.is_file() && file.len() < bytes) {
            return Err(unreadable(io::ErrorKind::UnexpectedEof.into()));
        }
        // An exact search has lost nothing, so it may go on in any store.
        if header.store != resources.store && header.store != StoreKind::Exact {
            return Err(format!("it was made with `{}`; give the same again", header.store));
        }
        let bit_field = header.shard_bytes.saturating_mul(header.shards.len() as u64) / resources.cluster.size() as u64;
        if matches!(header.store, StoreKind::Bitstate { .. }) && bit_field > resources.memory {
            return Err(format!("its bit field needs `--memory {bit_field}` or more"));
        }
        if resources.max_depth.is_some_and(|most| most < header.tally.depth) {
            return Err(format!("it has already reached depth {}, which is past `--max-depth`", header.tally.depth));
        }
        Ok(())
    }

    pub fn shard_bits(&self) -> u32 {
        self.header.shards.len().ilog2()
    }

    pub fn was_compressed(&self) -> bool {
        self.format.was_compressed
    }

    /// A bit field keeps its size, since what it accepts depends on that.
    pub fn bit_field_bytes(&self) -> Option<usize> {
        matches!(self.header.store, StoreKind::Bitstate { .. }).then_some(self.header.shard_bytes as usize)
    }

    /// Fills the shards and gives the tally. If the clock stopped that on any rank, its limit comes with the tally, and
    /// the shards are of no use.
    pub fn restore(
        mut self,
        model: &Model,
        shards: &mut Shards,
        resources: &Resources,
    ) -> Result<(Tally, Option<Limit>)> {
        let filled = resources.pool.install(|| self.fill(model, shards, &resources.clock));
        let stopped = resources.cluster.all_ok(filled).map_err(|cause| refused(&self.path, &cause))?;
        Ok((self.header.tally, resources.cluster.least(stopped)))
    }

    fn fill(&mut self, model: &Model, shards: &mut Shards, clock: &Clock) -> Refusal<Option<Limit>> {
        let (geometry, own, unused_bits) = (shards.geometry, shards.own.clone(), model.unused_bits());
        let (keyer, mut bytes, mut states, mut keys) = (geometry.keyer, Vec::new(), Vec::new(), Vec::new());
        for (shard, (levels, length)) in self.header.shards.iter_mut().enumerate() {
            if !own.contains(&shard) {
                self.file.seek_relative((*length * keyer.state_bytes() as u64) as i64 + 4).map_err(unreadable)?;
                continue;
            }
            if let Err(limit) = shards.reserve_to_restore(shard - own.start, *length, clock) {
                return stopped_by(limit);
            }
            let (mut checksum, mut is_sound) = (crc32fast::Hasher::new(), true);
            for piece in pieces(0..*length) {
                bytes.resize((piece.end - piece.start) as usize * keyer.state_bytes(), 0);
                self.file.read_exact(&mut bytes).map_err(unreadable)?;
                checksum.update(&bytes);
                states.clear();
                keyer.drain_bytes(&mut bytes, &mut states);
                keyer.keys(&states, &mut keys);
                is_sound &= keys.iter().all(|key| geometry.shard_of(*key) == shard)
                    && states.chunks_exact(keyer.words).all(|state| state[keyer.words - 1] & unused_bits == 0);
                let restored = if is_sound { shards.restore_states(shard - own.start, &states, clock) } else { Ok(()) };
                if let Some(limit) = restored.err().or_else(|| clock.limit()) {
                    return stopped_by(limit);
                }
            }
            if u32::from_le_bytes(read_array(&mut self.file)?) != checksum.finalize() || !is_sound {
                return Err(format!("{CORRUPT}: its states fail their checksum"));
            }
            shards.restore_levels(shard - own.start, std::mem::take(levels));
        }
        match self.file.read(&mut [0]).map_err(unreadable)? {
            0 => Ok(None),
            _ => Err(format!("{CORRUPT}: it goes on after its end")),
        }
    }
}
