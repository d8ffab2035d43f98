//! A shard's states in the order they were found.
//!
//! The log is the search's frontier, and the data from which traces and checkpoints are made. All but its last block
//! lies in a scratch file, so it takes next to no memory. Of compressed states it holds the codes.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::path::PathBuf;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering};

use super::Keyer;

const BLOCK_BYTES: usize = 16 << 10;

/// The most blocks that a log takes from the file at once.
const LONGEST_EXTENT: usize = 1024;

/// A file without a name, which vanishes with the process. It is made when first needed.
pub struct Scratch {
    folder: PathBuf,
    file: OnceLock<io::Result<File>>,
    blocks: AtomicU64,
}

impl Scratch {
    pub fn new(folder: PathBuf) -> Self {
        Self { folder, file: OnceLock::new(), blocks: AtomicU64::new(0) }
    }

    fn file(&self) -> io::Result<&File> {
        let file = self.file.get_or_init(|| tempfile::tempfile_in(&self.folder)).as_ref();
        file.map_err(|error| io::Error::new(error.kind(), error.to_string()))
    }
}

pub struct Log {
    keyer: Keyer,
    length: u64,
    /// Runs of blocks in the scratch file: the number of the first within the log, and within the file.
    extents: Vec<(u64, u64)>,
    /// How many blocks the extents have room for, and how many are written.
    room: u64,
    written: u64,
    tail: Vec<u8>,
}

impl Log {
    pub fn new(keyer: Keyer) -> Self {
        Self { keyer, length: 0, extents: Vec::new(), room: 0, written: 0, tail: Vec::new() }
    }

    pub fn len(&self) -> u64 {
        self.length
    }

    pub fn bytes_on_disk(&self) -> u64 {
        self.written * BLOCK_BYTES as u64
    }

    /// Adds states. If the scratch file cannot take them they stay in memory, and nothing is lost.
    pub fn append(&mut self, states: &[u64], scratch: &Scratch) -> io::Result<()> {
        let (Keyer { words, .. }, state_bytes) = (self.keyer, self.keyer.state_bytes());
        let (mut rest, mut result) = (states, Ok(()));
        self.length += (states.len() / words) as u64;
        if self.tail.capacity() == 0 {
            self.tail.reserve_exact(BLOCK_BYTES + state_bytes + 8);
        }
        while !rest.is_empty() {
            let to_fill_block = BLOCK_BYTES.saturating_sub(self.tail.len()).div_ceil(state_bytes).max(1);
            let (now, later) = rest.split_at(rest.len().min(to_fill_block * words));
            self.keyer.to_bytes(now, &mut self.tail);
            rest = later;
            while self.tail.len() >= BLOCK_BYTES && result.is_ok() {
                result = self.write_block(scratch);
            }
        }
        result
    }

    fn write_block(&mut self, scratch: &Scratch) -> io::Result<()> {
        if self.written == self.room {
            // Ever longer extents keep the list short, and reading a level sequential.
            let blocks = (self.room / 4).clamp(1, LONGEST_EXTENT as u64);
            self.extents.push((self.room, scratch.blocks.fetch_add(blocks, Ordering::Relaxed)));
            self.room += blocks;
        }
        scratch.file()?.write_all_at(&self.tail[..BLOCK_BYTES], self.offset_of(self.written))?;
        self.tail.drain(..BLOCK_BYTES);
        self.written += 1;
        Ok(())
    }

    fn offset_of(&self, block: u64) -> u64 {
        let (first, in_file) = self.extents[self.extents.partition_point(|(first, _)| *first <= block) - 1];
        (in_file + block - first) * BLOCK_BYTES as u64
    }

    /// Appends the states in `range` to `states`. `bytes` is room to work in.
    pub fn read(
        &self,
        range: std::ops::Range<u64>,
        scratch: &Scratch,
        bytes: &mut Vec<u8>,
        states: &mut Vec<u64>,
    ) -> io::Result<()> {
        let [start, end] = [range.start, range.end].map(|position| position * self.keyer.state_bytes() as u64);
        bytes.resize((end - start) as usize, 0);
        let mut position = start;
        while position < end {
            let rest = &mut bytes[(position - start) as usize..];
            if let Some(in_tail) = position.checked_sub(self.bytes_on_disk()) {
                rest.copy_from_slice(&self.tail[in_tail as usize..][..rest.len()]);
                break;
            }
            let (block, within) = (position / BLOCK_BYTES as u64, position % BLOCK_BYTES as u64);
            let length = rest.len().min(BLOCK_BYTES - within as usize);
            scratch.file()?.read_exact_at(&mut rest[..length], self.offset_of(block) + within)?;
            position += length as u64;
        }
        self.keyer.drain_bytes(bytes, states);
        Ok(())
    }
}
