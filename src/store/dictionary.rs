//! Numbers for values of a few words, given in the order in which the values are added.
//!
//! A dictionary is either read by all threads or added to, never both, so it needs no lock. For adding, it is split by
//! hash into partitions that different threads fill. A partition keeps its values in a row, and finds them through an
//! open-addressed index. A slot of the index holds a value's position in its low bits, and in the rest some bits of its
//! hash, which spare the comparison with nearly every other value.

use std::io;
use std::sync::atomic::{AtomicU64, Ordering};

use rayon::prelude::*;

use super::Stop;
use super::pages::{Pages, prefetch, touch};

/// In place of the number of a value that is not in the dictionary.
pub const ABSENT: u32 = u32::MAX;

pub const WIDEST_VALUE: usize = 4;

/// How many values are looked up side by side, so that their cache misses overlap.
pub const BLOCK: usize = 128;

const MOST_PARTITION_BITS: u32 = 6;
const FIRST_INDEX_BITS: u32 = 6;
const FIRST_SEGMENT_BITS: u32 = 6;

/// Fewer values than this are added on one thread.
const WORTH_THREADS: usize = 512;

/// Values of one width within a row of larger records, such as one part of each of some states.
#[derive(Clone, Copy)]
pub struct Column<'a> {
    pub records: &'a [u64],
    /// The words of a record, and the place of the value in it.
    pub stride: usize,
    pub offset: usize,
}

impl<'a> Column<'a> {
    #[inline(always)]
    fn values(self, width: usize) -> impl Iterator<Item = &'a [u64]> {
        self.records.chunks_exact(self.stride).map(move |record| &record[self.offset..][..width])
    }
}

/// The bytes that dictionaries may still take, and when they should give up growing.
pub struct Allowance<'a> {
    pub bytes: AtomicU64,
    pub stop: Stop<'a>,
}

impl Allowance<'_> {
    fn take(&self, bytes: usize) -> io::Result<()> {
        let taken =
            self.bytes.fetch_update(Ordering::Relaxed, Ordering::Relaxed, |left| left.checked_sub(bytes as u64));
        taken.map(drop).map_err(|_| io::ErrorKind::OutOfMemory.into())
    }
}

pub struct Dictionary {
    width: usize,
    /// The low bits of a hash, and of a number, choose the partition.
    partition_bits: u32,
    partitions: Vec<Partition>,
}

#[derive(Default)]
#[repr(align(128))]
struct Partition {
    index: Pages,
    /// The index has `2^index_bits` slots of four bytes, or none if this is 0. A free slot is zero.
    index_bits: u32,
    /// The values. Each segment is twice as long as the one before, so that no value ever moves.
    segments: Vec<Pages>,
    length: usize,
}

#[inline(always)]
fn hash(value: impl Iterator<Item = u64>) -> u64 {
    let fold = |x: u64| {
        let product = u128::from(x) * 0x9e37_79b9_7f4a_7c15;
        product as u64 ^ (product >> 64) as u64
    };
    fold(value.fold(0x243f_6a88_85a3_08d3, |sum, word| fold(sum ^ word)))
}

#[inline(always)]
fn words(bytes: &[u8]) -> impl Iterator<Item = u64> {
    bytes.as_chunks().0.iter().map(|word| u64::from_ne_bytes(*word))
}

#[inline(always)]
fn is_same(stored: &[u8], value: &[u64]) -> bool {
    words(stored).zip(value).fold(0, |difference, (a, b)| difference | (a ^ b)) == 0
}

impl Dictionary {
    pub fn new(width: usize, threads: usize) -> Self {
        let partition_bits = threads.next_power_of_two().ilog2().min(MOST_PARTITION_BITS);
        Self { width, partition_bits, partitions: (0..1 << partition_bits).map(|_| Partition::default()).collect() }
    }

    pub fn bytes(&self) -> u64 {
        self.partitions.iter().map(|partition| (partition.index.len() + 8 * self.width * partition.length) as u64).sum()
    }

    /// A low estimate of `bytes` after all states, once it has seen `seen` that are a random `share` of them.
    ///
    /// If each value occurs in `m` states, a state of the sample repeats an earlier one's value with a chance of about
    /// `(m - 1) * share / 2`. That gives `m`.
    pub fn forecast_bytes(&self, seen: u64, share: f64) -> f64 {
        let values: usize = self.partitions.iter().map(|partition| partition.length).sum();
        let repeats = 1.0 - values as f64 / seen as f64;
        self.bytes() as f64 / (share + 2.0 * repeats).min(1.0)
    }

    /// The partition of a hash or of a number.
    #[inline(always)]
    fn partition_of(&self, bits: u64) -> usize {
        bits as usize & (self.partitions.len() - 1)
    }

    /// The numbers of up to `BLOCK` values.
    pub fn find(&self, column: Column) -> [u32; BLOCK] {
        match self.width {
            1 => self.find_of::<1>(column),
            2 => self.find_of::<2>(column),
            3 => self.find_of::<3>(column),
            _ => self.find_of::<WIDEST_VALUE>(column),
        }
    }

    /// Three passes, each of which asks for the memory that the next will read.
    fn find_of<const WIDTH: usize>(&self, column: Column) -> [u32; BLOCK] {
        let (mut hashes, mut numbers, mut stored) = ([0; BLOCK], [ABSENT; BLOCK], [None; BLOCK]);
        let hashes = &mut hashes[..column.records.len() / column.stride];
        for (hashed, value) in hashes.iter_mut().zip(column.values(WIDTH)) {
            *hashed = hash(value.iter().copied());
            let partition = &self.partitions[self.partition_of(*hashed)];
            prefetch(&partition.index, 4 * partition.home(*hashed));
        }
        let number = |hash: u64, position: usize| (position << self.partition_bits | self.partition_of(hash)) as u32;
        for ((hash, found), stored) in hashes.iter().zip(&mut numbers).zip(&mut stored) {
            let partition = &self.partitions[self.partition_of(*hash)];
            if let Ok(position) = partition.probe(*hash, |_| true) {
                let value = partition.value(position, WIDTH);
                prefetch(value, 0);
                (*found, *stored) = (number(*hash, position), Some(value));
            }
        }
        for (((value, hash), found), stored) in column.values(WIDTH).zip(&*hashes).zip(&mut numbers).zip(stored) {
            if stored.is_some_and(|stored| !is_same(&stored[..8 * WIDTH], value)) {
                let partition = &self.partitions[self.partition_of(*hash)];
                let position = partition.probe(*hash, |position| is_same(partition.value(position, WIDTH), value));
                *found = position.map_or(ABSENT, |position| number(*hash, position));
            }
        }
        numbers
    }

    /// Writes the values of up to `BLOCK` numbers into records of `stride` words, at `offset`.
    pub fn spell(&self, numbers: &[u32], records: &mut [u64], stride: usize, offset: usize) {
        let mut values: [&[u8]; BLOCK] = [&[]; BLOCK];
        for (value, number) in values.iter_mut().zip(numbers) {
            let partition = &self.partitions[self.partition_of(u64::from(*number))];
            *value = partition.value((number >> self.partition_bits) as usize, self.width);
            prefetch(value, 0);
        }
        for (record, value) in records.chunks_exact_mut(stride).zip(values) {
            record[offset..].iter_mut().zip(words(value)).for_each(|(word, stored)| *word = stored);
        }
    }

    /// Adds the values that are new. After a failure, those that were added keep their numbers.
    pub fn add(&mut self, column: Column, allowance: &Allowance) -> io::Result<()> {
        let (width, partitions) = (self.width, self.partitions.len());
        let value = |index: usize| &column.records[index * column.stride + column.offset..][..width];
        let count = column.records.len() / column.stride;
        let hash_of = |index: usize| hash(value(index).iter().copied());
        let hashes: Vec<u64> = (0..count).into_par_iter().with_min_len(16 * WORTH_THREADS).map(hash_of).collect();
        let most = ABSENT as usize >> self.partition_bits;
        let fill = |(own, partition): (usize, &mut Partition)| {
            let own: Vec<usize> =
                (0..count).filter(|index| hashes[*index] as usize & (partitions - 1) == own).collect();
            for block in own.chunks(BLOCK) {
                if partition.length + block.len() >= most {
                    return Err(io::ErrorKind::OutOfMemory.into());
                }
                partition.make_room(block.len(), width, allowance)?;
                block.iter().for_each(|index| prefetch(&partition.index, 4 * partition.home(hashes[*index])));
                let before = partition.length;
                block.iter().try_for_each(|index| partition.add(hashes[*index], value(*index)))?;
                allowance.take(8 * width * (partition.length - before))?;
            }
            Ok(())
        };
        let together = if count < WORTH_THREADS { partitions } else { 1 };
        self.partitions.par_iter_mut().enumerate().with_min_len(together).try_for_each(fill)
    }
}

impl Partition {
    #[inline(always)]
    fn home(&self, hash: u64) -> usize {
        (hash >> 1 >> (63 - self.index_bits)) as usize
    }

    /// The bits of a slot that come from the hash.
    #[inline(always)]
    fn tag(&self, hash: u64) -> u32 {
        (hash >> MOST_PARTITION_BITS << self.index_bits) as u32
    }

    /// The position of the first value with this hash's tag that `is_wanted`, or else the free slot that ends the
    /// search.
    #[inline(always)]
    fn probe(&self, hash: u64, is_wanted: impl Fn(usize) -> bool) -> Result<usize, usize> {
        let (slots, tag, mut at) = (self.index.as_chunks::<4>().0, self.tag(hash), self.home(hash));
        loop {
            let slot = slots.get(at).map_or(0, |slot| u32::from_ne_bytes(*slot));
            if slot == 0 {
                return Err(at);
            }
            // With the right tag, what remains is the position plus one.
            let position = ((slot ^ tag) as usize).wrapping_sub(1);
            if position < self.length && is_wanted(position) {
                return Ok(position);
            }
            at = (at + 1) & (slots.len() - 1);
        }
    }

    /// The segment of a position, and the position within it.
    #[inline(always)]
    fn locate(position: usize) -> (usize, usize) {
        let shifted = position + (1 << FIRST_SEGMENT_BITS);
        ((shifted.ilog2() - FIRST_SEGMENT_BITS) as usize, shifted - (1 << shifted.ilog2()))
    }

    #[inline(always)]
    fn value(&self, position: usize, width: usize) -> &[u8] {
        let (segment, within) = Self::locate(position);
        &self.segments[segment][8 * width * within..][..8 * width]
    }

    fn set_slot(&mut self, at: usize, hash: u64, position: usize) {
        let slot = self.tag(hash) | (position as u32 + 1);
        self.index.as_chunks_mut::<4>().0[at] = slot.to_ne_bytes();
    }

    fn add(&mut self, hash: u64, value: &[u64]) -> io::Result<()> {
        let width = value.len();
        let Err(free) = self.probe(hash, |position| is_same(self.value(position, width), value)) else { return Ok(()) };
        let (segment, within) = Self::locate(self.length);
        if segment == self.segments.len() {
            self.segments.push(Pages::new((8 * width) << (FIRST_SEGMENT_BITS as usize + segment))?);
        }
        let place = self.segments[segment][8 * width * within..].as_chunks_mut::<8>().0;
        place.iter_mut().zip(value).for_each(|(stored, word)| *stored = word.to_ne_bytes());
        self.set_slot(free, hash, self.length);
        self.length += 1;
        Ok(())
    }

    /// Builds a larger index if so many more values would fill over half of it. A failure leaves the old one.
    fn make_room(&mut self, more: usize, width: usize, allowance: &Allowance) -> io::Result<()> {
        let index_bits = (2 * (self.length + more)).next_power_of_two().ilog2().max(FIRST_INDEX_BITS);
        if index_bits <= self.index_bits {
            return Ok(());
        } else if index_bits > u32::BITS {
            return Err(io::ErrorKind::OutOfMemory.into());
        }
        allowance.take((4 << index_bits) - self.index.len())?;
        let mut larger = Self { index: Pages::new(4 << index_bits)?, index_bits, ..Self::default() };
        touch(&mut larger.index, allowance.stop)?;
        for start in (0..self.length).step_by(BLOCK) {
            if start.is_multiple_of(1024 * BLOCK) && (allowance.stop)() {
                return Err(io::ErrorKind::Interrupted.into());
            }
            let (positions, mut hashes) = (start..self.length.min(start + BLOCK), [0; BLOCK]);
            for (hashed, position) in hashes.iter_mut().zip(positions.clone()) {
                *hashed = hash(words(self.value(position, width)));
                prefetch(&larger.index, 4 * larger.home(*hashed));
            }
            for (hash, position) in hashes.into_iter().zip(positions) {
                let (Ok(free) | Err(free)) = larger.probe(hash, |_| false);
                larger.set_slot(free, hash, position);
            }
        }
        (self.index, self.index_bits) = (larger.index, index_bits);
        Ok(())
    }
}
