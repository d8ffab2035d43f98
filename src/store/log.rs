//! A shard's states in the order they were found.
//!
//! The log is the search's frontier, the data from which traces are rebuilt, and the body of a checkpoint. All but its
//! last block lies in a scratch file, so it takes next to no memory.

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
    words: usize,
    state_bytes: usize,
    /// Runs of blocks in the scratch file: the number of the first within the log, and within the file.
    extents: Vec<(u64, u64)>,
    /// How many blocks the extents have room for, and how many are written.
    room: u64,
    written: u64,
    tail: Vec<u8>,
}

impl Log {
    pub fn new(keyer: &Keyer) -> Self {
        let state_bytes = keyer.state_bytes();
        Self { words: keyer.words, state_bytes, extents: Vec::new(), room: 0, written: 0, tail: Vec::new() }
    }

    pub fn len(&self) -> u64 {
        (self.bytes_on_disk() + self.tail.len() as u64) / self.state_bytes as u64
    }

    pub fn bytes_on_disk(&self) -> u64 {
        self.written * BLOCK_BYTES as u64
    }

    /// Adds states. If the scratch file cannot take them they stay in memory, and nothing is lost.
    pub fn append(&mut self, states: &[u64], scratch: &Scratch) -> io::Result<()> {
        let mut result = Ok(());
        for state in states.chunks_exact(self.words) {
            if self.tail.capacity() == 0 {
                self.tail.reserve_exact(BLOCK_BYTES + 16 * self.words);
            }
            let end = self.tail.len() + self.state_bytes;
            state.iter().for_each(|word| self.tail.extend_from_slice(&word.to_le_bytes()));
            self.tail.truncate(end);
            if end >= BLOCK_BYTES && result.is_ok() {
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

    /// Replaces `bytes` by the states in `range`, in their stored form.
    pub fn read_bytes(&self, range: std::ops::Range<u64>, scratch: &Scratch, bytes: &mut Vec<u8>) -> io::Result<()> {
        let (start, end) = (range.start * self.state_bytes as u64, range.end * self.state_bytes as u64);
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
        Ok(())
    }

    /// Replaces `states` by the words of states in their stored form.
    pub fn decode(&self, bytes: &mut Vec<u8>, states: &mut Vec<u64>) {
        let count = bytes.len() / self.state_bytes;
        bytes.extend([0; 8]);
        states.clear();
        let last_word = u64::MAX >> (8 * (8 * self.words - self.state_bytes));
        for start in (0..count).map(|index| index * self.state_bytes) {
            for word in 0..self.words {
                let value = u64::from_le_bytes(bytes[start + 8 * word..][..8].try_into().unwrap_or_default());
                states.push(if word + 1 == self.words { value & last_word } else { value });
            }
        }
    }

    /// Replaces `states` by those in `range`. `bytes` is room to work in.
    pub fn read(
        &self,
        range: std::ops::Range<u64>,
        scratch: &Scratch,
        bytes: &mut Vec<u8>,
        states: &mut Vec<u64>,
    ) -> io::Result<()> {
        self.read_bytes(range, scratch, bytes).map(|()| self.decode(bytes, states))
    }
}
