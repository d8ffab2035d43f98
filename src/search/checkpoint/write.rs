//! Writing a checkpoint, always in the newest version.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use super::header::Header;
use super::{MAGIC, version_1, version_2, version_3};
use crate::input::Release;
use crate::interpret::Plan;
use crate::model::Model;
use crate::search::cluster::Cluster;
use crate::search::shards::{Levels, ReadBuffer, Shards, pieces};
use crate::search::tally::Tally;
use crate::search::{Limit, Resources};

const VERSION: u32 = 3;

/// The file on rank 0, and none on the others. After a failure a rank still takes part in every exchange.
type Output = io::Result<Option<BufWriter<File>>>;

/// Writes beside `path` and renames, so that the last good checkpoint outlives a kill or a full disk.
pub fn save(
    path: &Path,
    model: &Model,
    plan: &Plan,
    tally: &Tally,
    shards: &Shards,
    resources: &Resources,
) -> Result<(), String> {
    let cluster = resources.cluster;
    let own: Vec<(Levels, u64)> = shards.all().iter().map(|shard| (shard.levels.clone(), shard.log.len())).collect();
    let header = Header {
        digests: version_3::digests(model, plan),
        store: shards.geometry.kind,
        shard_bytes: shards.geometry.shard_bytes as u64,
        tally: tally.clone(),
        shards: cluster.gather(own).concat(),
    };
    let lengths: Vec<u64> = header.shards.iter().map(|(_, length)| *length).collect();
    let mut partial = path.as_os_str().to_owned();
    partial.push(".partial");
    let partial = PathBuf::from(partial);
    let file = (cluster.rank() == 0)
        .then(|| create(&partial, header, model.edition.release, shards.geometry.is_compressed))
        .transpose();
    let text = |cause: io::Error| cause.to_string();
    let done = cluster
        .all_ok(append_states(file, &lengths, shards, cluster).map_err(text))
        .and_then(|file| file.map_or(Ok(()), |file| publish(file, &partial, path)).map_err(text));
    if done.is_err() && cluster.rank() == 0 {
        let _ = fs::remove_file(&partial);
    }
    cluster.all_ok(done)
}

fn create(path: &Path, header: Header, release: Release, was_compressed: bool) -> io::Result<BufWriter<File>> {
    let (written_by, digests) = (release.to_string(), header.digests);
    let header = version_2::Header { written_by, digests, was_compressed, search: version_1::Search::of(header) };
    let header = bincode::encode_to_vec(header, bincode::config::standard()).map_err(io::Error::other)?;
    let mut file = BufWriter::with_capacity(1 << 20, File::create(path)?);
    let (length, checksum) = (header.len() as u64, crc32fast::hash(&header));
    [MAGIC, &VERSION.to_le_bytes()[..], &length.to_le_bytes(), &header, &checksum.to_le_bytes()]
        .iter()
        .try_for_each(|part| file.write_all(part))?;
    Ok(file)
}

/// Each shard's owner sends its states to rank 0, piece by piece.
fn append_states(mut file: Output, lengths: &[u64], shards: &Shards, cluster: &dyn Cluster) -> Output {
    let (mut buffer, mut states, mut bytes) = (ReadBuffer::default(), Vec::new(), Vec::new());
    for (shard, length) in lengths.iter().enumerate() {
        let mut checksum = crc32fast::Hasher::new();
        for piece in pieces(0..*length) {
            states.clear();
            if shards.own.contains(&shard) {
                let read = shards.read(shard - shards.own.start, piece, &mut buffer, &mut states);
                file = read.map_err(|limit: Limit| io::Error::other(limit.to_string())).and(file);
            }
            let mut outgoing = vec![Vec::new(); cluster.size()];
            outgoing[0] = states;
            states = cluster.exchange(outgoing).into_iter().find(|states| !states.is_empty()).unwrap_or_default();
            bytes.clear();
            shards.geometry.keyer.to_bytes(&states, &mut bytes);
            checksum.update(&bytes);
            file = append(file, &bytes);
        }
        file = append(file, &checksum.finalize().to_le_bytes());
    }
    file
}

fn append(file: Output, bytes: &[u8]) -> Output {
    file?.map(|mut file| file.write_all(bytes).map(|()| file)).transpose()
}

fn publish(file: BufWriter<File>, partial: &Path, path: &Path) -> io::Result<()> {
    file.into_inner().map_err(io::IntoInnerError::into_error)?.sync_all()?;
    fs::rename(partial, path)?;
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    File::open(folder)?.sync_all()
}
