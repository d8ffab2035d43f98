//! The states that one rank owns: for each of its shards a visited set, and a log that is divided into levels.

use std::io;
use std::ops::Range;

use super::outbox::Outboxes;
use super::threads::gravest_trouble;
use super::{Clock, Limit, Resources};
use crate::store::{Geometry, Log, Occupancy, Scratch, Tree, VisitedSets};

/// How many states are read from a log at once.
const PIECE: u64 = 4096;

/// A phase of a round is cut into at least this many tasks, so that a slow one does not hold up the rest for long.
const FEWEST_TASKS: usize = 8;

/// About what a code takes in a full table.
const TABLE_BYTES_PER_CODE: f64 = 9.0;

/// A range in pieces that are small enough to be read at once.
pub fn pieces(range: Range<u64>) -> impl Iterator<Item = Range<u64>> {
    let end = range.end;
    range.step_by(PIECE as usize).map(move |start| start..end.min(start + PIECE))
}

/// Where the levels lie in a shard's log, and how far the search has come in it.
#[derive(Clone, Debug, Default, bincode::Encode, bincode::Decode)]
pub struct Levels {
    /// The depth and the end of each level that has states in this shard, up to the one being expanded.
    pub ends: Vec<(u32, u64)>,
    /// The first state not yet expanded.
    pub cursor: u64,
}

impl Levels {
    /// Where the frontier ends, and the next level begins.
    pub fn end(&self) -> u64 {
        self.ends.last().map_or(0, |(_, end)| *end)
    }

    pub fn at(&self, depth: u32) -> Range<u64> {
        let end_of_first = |count: usize| count.checked_sub(1).map_or(0, |index| self.ends[index].1);
        let before = self.ends.partition_point(|(known, _)| *known < depth);
        let through = before + usize::from(self.ends.get(before).is_some_and(|(known, _)| *known == depth));
        end_of_first(before)..end_of_first(through)
    }

    /// The next states of the frontier.
    pub fn segment(&self, length: u64) -> Range<u64> {
        self.cursor..self.end().min(self.cursor + length)
    }
}

pub struct Shard {
    pub log: Log,
    pub levels: Levels,
}

/// The visited sets of the neighbouring shards that one task fills, with its room to work in.
#[repr(align(128))]
struct Group {
    visited: VisitedSets,
    candidates: Vec<u64>,
    spare: Vec<u64>,
}

/// Room to read a log in.
#[derive(Default)]
pub struct ReadBuffer {
    bytes: Vec<u8>,
    codes: Vec<u64>,
}

/// A shard by its position within the rank, and how many candidates it gets.
pub type Arrival = (usize, usize);

pub struct Shards {
    pub geometry: Geometry,
    /// The numbers of this rank's shards among all. Everything else here counts them from 0.
    pub own: Range<usize>,
    shards: Vec<Shard>,
    /// One for each `group_size` shards. They are dropped when the search ends, to make room.
    groups: Vec<Group>,
    group_size: usize,
    tree: Option<Tree>,
    scratch: Scratch,
    memory: u64,
    states: u64,
    /// The shards with states of the present level still to expand, in order.
    frontier: Vec<usize>,
    /// The shards that may have states of the next level.
    grown: Vec<usize>,
}

impl Shards {
    /// `memory` is for the tables and the tree together.
    pub fn new(geometry: Geometry, memory: u64, resources: &Resources) -> Self {
        let (cluster, threads) = (resources.cluster, resources.pool.current_num_threads());
        let own = cluster.shards_of(cluster.rank(), 1 << geometry.shard_bits);
        let shards: Vec<Shard> =
            own.clone().map(|_| Shard { log: Log::new(geometry.stored()), levels: Levels::default() }).collect();
        let group_size = shards.len().div_ceil((2 * threads).max(FEWEST_TASKS)).max(1);
        let group = |(number, shards): (usize, &[Shard])| Group {
            visited: VisitedSets::new(&geometry, shards.len(), number),
            candidates: Vec::new(),
            spare: Vec::new(),
        };
        Self {
            geometry,
            own,
            groups: shards.chunks(group_size).enumerate().map(group).collect(),
            shards,
            group_size,
            tree: geometry.is_compressed.then(|| Tree::new(geometry.keyer.words, threads)),
            scratch: Scratch::new(resources.scratch.clone()),
            memory,
            states: 0,
            frontier: Vec::new(),
            grown: Vec::new(),
        }
    }

    /// Frees the visited sets, and gives empty shards that are compressed with this tree.
    pub fn make_way_for(&mut self, tree: Tree, resources: &Resources) -> Self {
        self.close();
        Self {
            tree: Some(tree),
            ..Self::new(Geometry { is_compressed: true, ..self.geometry }, self.memory, resources)
        }
    }

    /// The memory that neither the visited sets nor the tree have taken.
    pub fn spare_bytes(&self) -> u64 {
        let visited: u64 = self.groups.iter().map(|group| group.visited.occupancy().bytes).sum();
        self.memory.saturating_sub(visited + self.tree.as_ref().map_or(0, Tree::bytes))
    }

    pub fn all(&self) -> &[Shard] {
        &self.shards
    }

    /// Into how many tasks a phase of a round is cut.
    pub fn tasks(&self) -> usize {
        self.shards.len().div_ceil(self.group_size)
    }

    pub fn states(&self) -> u64 {
        self.states
    }

    pub fn frontier(&self) -> &[usize] {
        &self.frontier
    }

    pub fn tree(&self) -> Option<&Tree> {
        self.tree.as_ref()
    }

    /// Appends the states in a range of a shard's log to `states`.
    pub fn read(
        &self,
        shard: usize,
        range: Range<u64>,
        buffer: &mut ReadBuffer,
        states: &mut Vec<u64>,
    ) -> Result<(), Limit> {
        let log = &self.shards[shard].log;
        let Some(tree) = &self.tree else {
            return log.read(range, &self.scratch, &mut buffer.bytes, states).map_err(disk);
        };
        buffer.codes.clear();
        log.read(range, &self.scratch, &mut buffer.bytes, &mut buffer.codes).map_err(disk)?;
        tree.decode(&buffer.codes, states);
        Ok(())
    }

    /// Makes the states found since the last level the frontier.
    pub fn open_level(&mut self, depth: u32) {
        self.grown.sort_unstable();
        for index in self.grown.drain(..) {
            let Shard { log, levels } = &mut self.shards[index];
            if log.len() > levels.end() {
                levels.ends.push((depth, log.len()));
                self.frontier.push(index);
            }
        }
    }

    /// Takes a segment off each shard's frontier, and returns how many states that is.
    pub fn advance(&mut self, segment: u64) -> u64 {
        let mut expanded = 0;
        self.frontier.retain(|index| {
            let levels = &mut self.shards[*index].levels;
            let end = levels.segment(segment).end;
            expanded += end - std::mem::replace(&mut levels.cursor, end);
            end < levels.end()
        });
        expanded
    }

    /// Gives wide states their codes.
    pub fn learn(&mut self, states: &[u64], clock: &Clock) -> Result<(), Limit> {
        let spare = self.spare_bytes();
        let Some(tree) = &mut self.tree else { return Ok(()) };
        tree.learn(states, spare, &|| clock.limit().is_some()).map_err(|_| full_or_stopped(clock))
    }

    /// The most memory for one shard's table. Tables and tree share it as they would if both were to go on growing
    /// alike.
    fn shard_bytes(&self, arrivals: &[Arrival]) -> usize {
        let Some(tree) = &self.tree else { return self.geometry.shard_bytes };
        let tree_bytes = tree.bytes() as f64;
        let longest = arrivals.iter().map(|(shard, count)| self.shards[*shard].log.len() + *count as u64).max();
        let table_bytes = TABLE_BYTES_PER_CODE * (longest.unwrap_or(1) * self.shards.len() as u64) as f64;
        let tree_share = (tree_bytes / (tree_bytes + table_bytes)).min(0.9).max(tree_bytes / self.memory as f64);
        (self.geometry.shard_bytes as f64 * (1.0 - tree_share)) as usize
    }

    /// The shards that get candidates from these outboxes, in order.
    pub fn arrivals(&self, outboxes: &[&Outboxes]) -> Vec<Arrival> {
        let mut filled: Vec<usize> = outboxes.iter().flat_map(|outboxes| outboxes.filled()).copied().collect();
        if filled.len() < self.shards.len() {
            filled.sort_unstable();
            filled.dedup();
        } else {
            filled = self.own.clone().collect();
        }
        let words = self.geometry.stored().words;
        let count = |shard: usize| outboxes.iter().map(|outboxes| outboxes.of(shard).len()).sum::<usize>() / words;
        filled.into_iter().map(|shard| (shard - self.own.start, count(shard))).filter(|(_, count)| *count > 0).collect()
    }

    /// Makes room in the visited sets, in case every candidate is new.
    pub fn reserve(&mut self, arrivals: &[Arrival], in_parallel: bool, clock: &Clock) -> Result<(), Limit> {
        self.reserve_within(self.shard_bytes(arrivals), arrivals, in_parallel, clock)
    }

    fn reserve_within(
        &mut self,
        shard_bytes: usize,
        arrivals: &[Arrival],
        in_parallel: bool,
        clock: &Clock,
    ) -> Result<(), Limit> {
        let size = self.group_size;
        let tasks = by_group(&mut self.groups, &mut self.shards, size, arrivals);
        let trouble = gravest_trouble(in_parallel, tasks, |(group, _, arrivals)| {
            let arrivals = arrivals.iter().map(|(shard, count)| (shard % size, *count));
            let reserved = group.visited.reserve(arrivals, shard_bytes, &|| clock.limit().is_some());
            reserved.err().map(|_| full_or_stopped(clock))
        });
        trouble.map_or(Ok(()), Err)
    }

    /// Stores and logs the candidates that are new, in the order of the outboxes or else `sorted`. Room must have been
    /// reserved. If the scratch file fails, they are all kept none the less.
    pub fn insert(
        &mut self,
        outboxes: &[&Outboxes],
        arrivals: &[Arrival],
        in_parallel: bool,
        sorted: bool,
    ) -> Option<Limit> {
        let logged = |shards: &[Shard]| arrivals.iter().map(|(shard, _)| shards[*shard].log.len()).sum::<u64>();
        let (before, size, first, scratch) = (logged(&self.shards), self.group_size, self.own.start, &self.scratch);
        let is_first_of_level = |shard: &usize| self.shards[*shard].log.len() == self.shards[*shard].levels.end();
        let firsts: Vec<usize> = arrivals.iter().map(|(shard, _)| *shard).filter(is_first_of_level).collect();
        let tasks = by_group(&mut self.groups, &mut self.shards, size, arrivals);
        let trouble =
            gravest_trouble(in_parallel, tasks, |(Group { visited, candidates, spare }, shards, arrivals)| {
                let mut trouble = None;
                for (shard, _) in arrivals {
                    candidates.clear();
                    outboxes.iter().for_each(|outboxes| candidates.extend_from_slice(outboxes.of(first + shard)));
                    if sorted {
                        visited.sort(candidates, spare);
                    }
                    visited.keep_new(shard % size, candidates);
                    trouble = trouble.or(shards[shard % size].log.append(candidates, scratch).err().map(disk));
                }
                trouble
            });
        self.states += logged(&self.shards) - before;
        let has_grown = |shard: &usize| self.shards[*shard].log.len() > self.shards[*shard].levels.end();
        self.grown.extend(firsts.into_iter().filter(has_grown));
        trouble
    }

    /// Makes room in a shard for all the states that are about to be restored to it.
    pub fn reserve_to_restore(&mut self, shard: usize, states: u64, clock: &Clock) -> Result<(), Limit> {
        // The tree has yet to learn most of its values, so the tables leave it all that they can.
        let snug = (1.25 * TABLE_BYTES_PER_CODE * (states + 100) as f64) as usize;
        let most = self.geometry.shard_bytes.min(if self.tree.is_some() { snug } else { usize::MAX });
        self.reserve_within(most, &[(shard, states as usize)], false, clock)
    }

    /// Adds states that were stored before to a shard. All are logged, even those that a lossy store which takes over
    /// from an exact one mistakes for each other.
    pub fn restore_states(&mut self, shard: usize, states: &[u64], clock: &Clock) -> Result<(), Limit> {
        self.learn(states, clock)?;
        let (mut stored, count) = (Vec::new(), states.len() / self.geometry.keyer.words);
        match &self.tree {
            Some(tree) => tree.encode(states, &mut stored),
            None => stored.extend_from_slice(states),
        }
        self.shards[shard].log.append(&stored, &self.scratch).map_err(disk)?;
        self.states += count as u64;
        self.geometry.stored().key_all(&mut stored);
        self.groups[shard / self.group_size].visited.keep_new(shard % self.group_size, &mut stored);
        Ok(())
    }

    /// Sets a shard's levels after its states. Shards must be restored in order.
    pub fn restore_levels(&mut self, shard: usize, levels: Levels) {
        self.frontier.extend((levels.cursor < levels.end()).then_some(shard));
        self.grown.push(shard);
        self.shards[shard].levels = levels;
    }

    /// Frees the visited sets, and tells what they and the tree held. The logs can still be read.
    pub fn close(&mut self) -> Occupancy {
        let tree = Occupancy { bytes: self.tree.as_ref().map_or(0, Tree::bytes), ..Occupancy::default() };
        self.groups.drain(..).map(|group| group.visited.occupancy()).chain([tree]).sum()
    }
}

/// The groups that get candidates, each with its shards and their arrivals.
fn by_group<'a>(
    groups: &'a mut [Group],
    shards: &'a mut [Shard],
    size: usize,
    mut arrivals: &'a [Arrival],
) -> impl Iterator<Item = (&'a mut Group, &'a mut [Shard], &'a [Arrival])> {
    groups.iter_mut().zip(shards.chunks_mut(size)).zip(1..).filter_map(move |((group, shards), count)| {
        let own = arrivals.split_off(..arrivals.partition_point(|(shard, _)| *shard < count * size))?;
        (!own.is_empty()).then_some((group, shards, own))
    })
}

fn full_or_stopped(clock: &Clock) -> Limit {
    clock.limit().unwrap_or(Limit::Memory)
}

fn disk(cause: io::Error) -> Limit {
    Limit::Disk(cause.to_string())
}
