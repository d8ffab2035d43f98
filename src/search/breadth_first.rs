//! The breadth-first search: level after level, each in rounds.

use std::time::Instant;

use rayon::prelude::*;

use super::expander::Expanders;
use super::round::{Buffers, Crew, Inboxes, Marks, Orders, Owner, Part};
use super::{Enough, Limit, Progress, Resources, checkpoint};
use crate::input::{Error, Result};
use crate::interpret::{Engine, Finding, Plan};
use crate::model::Model;
use crate::store::{Bank, Coverage, Geometry, Keyer, Log, Occupancy, Scratch, StoreKind};

/// The candidates of a round should take about this many words for each shard. More of them meet in the same cache
/// lines of its table and fill a circuit's lanes better, but they take memory beside the store.
const ROUND_WORDS_PER_SHARD: u64 = 4096;
const BULK_WORDS_PER_SHARD: u64 = 8192;
const LONGEST_SEGMENT: u64 = 4096;

/// A round of fewer states than this is not worth waking other threads for.
const WORTH_THREADS: u64 = 48;

/// A search of this many states repays the time that an engine takes to prepare for large batches.
const WORTH_BULK: u64 = 30_000;

/// Reductions are audited on every state of the levels that lie within this many states.
const AUDITED_IN_FULL: u64 = 5_000;
/// After that on a sample, which thins out as the search grows: one state in so many.
const AUDIT_SAMPLE: std::ops::RangeInclusive<u64> = 512..=8192;

const FEWEST_CREWS: usize = 8;

/// A state in which, or in a step from which, something was found. The least is the one that is reported.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, bincode::Encode, bincode::Decode)]
pub struct Witness {
    pub depth: u32,
    key: u64,
    pub state: Vec<u64>,
}

impl Witness {
    pub(super) fn improves(best: &Option<Self>, depth: u32, key: u64, state: &[u64]) -> bool {
        best.as_ref().is_none_or(|best| (depth, key, state) < (best.depth, best.key, &best.state))
    }

    /// Keeps the lesser of `best` and the given state.
    pub(super) fn offer(best: &mut Option<Self>, depth: u32, key: u64, state: &[u64]) {
        if Self::improves(best, depth, key, state) {
            *best = Some(Self { depth, key, state: state.to_vec() });
        }
    }

    pub(super) fn merge(best: &mut [Option<Self>], others: &[Option<Self>]) {
        for (best, other) in best.iter_mut().zip(others) {
            other.iter().for_each(|other| Self::offer(best, other.depth, other.key, &other.state));
        }
    }
}

/// All that a search knows besides its shards. It is the same on every rank.
#[derive(Clone, Debug, Default, bincode::Encode, bincode::Decode)]
pub(super) struct Tally {
    /// The level being expanded.
    pub depth: u32,
    pub states: u64,
    pub transitions: u64,
    /// The states up to and including the present level, and how many of that level there are and are left.
    pub through_level: u64,
    pub level_size: u64,
    pub level_left: u64,
    /// How many states each shard expands in the next round.
    pub segment: u64,
    /// By flag.
    pub witnesses: Vec<Option<Witness>>,
}

#[derive(Clone, Debug, Default)]
pub struct Summary {
    /// `None` if no state was left to expand.
    pub limit: Option<Limit>,
    pub states: u64,
    pub transitions: u64,
    pub depth: u32,
    /// Every run of up to this many steps has been judged.
    pub covered_depth: Option<u32>,
    pub occupancy: Occupancy,
    pub coverage: Option<Coverage>,
    pub scratch_bytes: u64,
    pub warnings: Vec<String>,
}

impl Summary {
    /// Every reachable state was visited, with certainty. Only a lossy store has a coverage.
    pub fn is_exhaustive(&self) -> bool {
        self.limit.is_none() && self.coverage.is_none()
    }
}

pub struct Search<'a> {
    pub(super) model: &'a Model,
    pub(super) plan: &'a Plan,
    engine: &'a dyn Engine,
    pub(super) resources: &'a Resources<'a>,
    pub(super) geometry: Geometry,
    pub(super) scratch: Scratch,
    /// The shards of this rank.
    pub(super) parts: Vec<Part>,
    /// One bank and one crew for each `share` of them. The banks are dropped when the search ends, to make room.
    pub(super) share: usize,
    pub(super) banks: Vec<Bank>,
    pub(super) crews: Vec<Crew>,
    pub(super) expanders: Expanders<'a>,
    pub(super) tally: Tally,
}

impl<'a> Search<'a> {
    /// A search at its start, or where the checkpoint to resume from left it.
    pub fn new(model: &'a Model, plan: &'a Plan, engine: &'a dyn Engine, resources: &'a Resources<'a>) -> Result<Self> {
        let saved = resources
            .checkpoints
            .resume_from
            .as_deref()
            .map(|path| checkpoint::Saved::open(path, model, plan, resources))
            .transpose()?;
        let (cluster, threads) = (resources.cluster, resources.pool.current_num_threads());
        let all_threads: usize = cluster.gather(threads).into_iter().sum();
        let shard_bits = saved
            .as_ref()
            .map_or((4 * all_threads).next_power_of_two().ilog2().clamp(8, 20), checkpoint::Saved::shard_bits);
        let shards = 1 << shard_bits;
        if cluster.size() > shards {
            return Err(Error::new(format!("this search has {shards} shards, too few for {} ranks", cluster.size())));
        }
        let memory = cluster.least(Some(resources.memory)).unwrap_or(resources.memory);
        let shard_bytes = match resources.store {
            StoreKind::Bitstate { .. } => saved
                .as_ref()
                .and_then(checkpoint::Saved::bit_field_bytes)
                .unwrap_or((memory * cluster.size() as u64) as usize / shards),
            // A growing shard holds its old table too, and each thread may be growing two.
            _ => memory as usize / (shards.div_ceil(cluster.size()) + 2 * threads),
        };
        let geometry =
            Geometry { keyer: Keyer::new(model.layout.bits), kind: resources.store, shard_bits, shard_bytes };
        let part = |_| Part { log: Log::new(&geometry.keyer), marks: Marks::default() };
        let parts: Vec<Part> = cluster.shards_of(cluster.rank(), shards).map(part).collect();
        let share = parts.len().div_ceil((2 * threads).max(FEWEST_CREWS)).max(1);
        let banks: Vec<Bank> =
            parts.chunks(share).enumerate().map(|(number, parts)| Bank::new(&geometry, parts.len(), number)).collect();
        let flags = plan.watch.findings().len();
        let crew = |_| Crew {
            outboxes: vec![Vec::new(); shards],
            transitions: 0,
            witnesses: vec![None; flags],
            buffers: Buffers::default(),
        };
        let crews = (0..banks.len()).map(crew).collect();
        let tally = Tally { segment: 1, witnesses: vec![None; flags], ..Tally::default() };
        let mut search = Self {
            model,
            plan,
            engine,
            resources,
            geometry,
            scratch: Scratch::new(resources.scratch.clone()),
            parts,
            share,
            banks,
            crews,
            expanders: Expanders::new(model, plan, engine, threads),
            tally,
        };
        if let Some(saved) = saved {
            saved.restore(&mut search)?;
        }
        Ok(search)
    }

    /// Searches until nothing is left, a limit is reached, or a level ends with enough found.
    pub fn run(&mut self, enough: Enough) -> Summary {
        let mut warnings = Vec::new();
        // On the pool throughout, so that its threads stay awake between a round's parts.
        let limit = self.resources.pool.install(|| self.levels(enough, &mut warnings).err());
        if limit.as_ref().is_some_and(|limit| *limit != Limit::Decided) && self.tally.states > 0 {
            warnings.extend(self.save());
        }
        warnings.dedup();
        let cluster = self.resources.cluster;
        let occupancy: Occupancy = self.banks.drain(..).map(|bank| bank.occupancy()).sum();
        let occupancy: Occupancy = cluster.gather(occupancy).into_iter().sum();
        self.crews.iter_mut().for_each(|crew| crew.outboxes = Vec::new());
        let tally = &self.tally;
        let found_deeper = tally.states > tally.through_level && limit != Some(Limit::Depth);
        Summary {
            states: if found_deeper { tally.states } else { tally.through_level },
            transitions: tally.transitions,
            depth: tally.depth + u32::from(found_deeper),
            covered_depth: if tally.level_left == 0 && tally.states > 0 {
                Some(tally.depth)
            } else {
                tally.depth.checked_sub(1)
            },
            coverage: Coverage::estimate(&self.geometry, occupancy, tally.states),
            scratch_bytes: cluster
                .gather(self.parts.iter().map(|part| part.log.bytes_on_disk()).sum::<u64>())
                .into_iter()
                .sum(),
            limit,
            occupancy,
            warnings,
        }
    }

    pub fn witness(&self, finding: Finding) -> Option<&Witness> {
        self.tally.witnesses[self.plan.watch.flag(finding)?].as_ref()
    }

    fn levels(&mut self, enough: Enough, warnings: &mut Vec<String>) -> std::result::Result<(), Limit> {
        let resources = self.resources;
        if self.tally.states == 0 {
            self.seed()?;
            warnings.extend(self.save());
        }
        let mut saved_at = Instant::now();
        loop {
            while self.tally.level_left > 0 {
                self.round()?;
                let Tally { depth, states, transitions, level_size, level_left, .. } = self.tally;
                (resources.progress)(Progress {
                    depth,
                    states,
                    transitions,
                    level: (level_size - level_left, level_size),
                    obligations: None,
                });
                if resources.checkpoints.save_to.is_some()
                    && resources.cluster.gather(saved_at.elapsed() >= resources.checkpoints.every)[0]
                {
                    warnings.extend(self.save());
                    saved_at = Instant::now();
                }
            }
            let is_found = |finding: Finding| self.witness(finding).is_some();
            if self.tally.states == self.tally.through_level {
                return Ok(());
            } else if resources.max_depth.is_some_and(|most| self.tally.depth >= most) {
                return Err(Limit::Depth);
            } else if is_found(Finding::UnsoundReduction) || enough(&is_found, self.tally.states) {
                return Err(Limit::Decided);
            }
            self.tally.depth += 1;
            self.open_level();
        }
    }

    /// Writes a checkpoint if one is wanted. A failure is a warning: the search is worth more than its checkpoint.
    fn save(&self) -> Option<String> {
        let path = self.resources.checkpoints.save_to.as_ref()?;
        let cause = checkpoint::save(self, path).err()?;
        Some(format!("cannot write the checkpoint `{}`: {cause}; an earlier one is left as it was", path.display()))
    }

    fn seed(&mut self) -> std::result::Result<(), Limit> {
        let (geometry, crew) = (self.geometry, &mut self.crews[0]);
        let mut states = self.model.initial_states.concat();
        if !self.expanders.mine().reduce(&mut states, true)
            && let Some(flag) = self.plan.watch.flag(Finding::UnsoundReduction)
        {
            Witness::offer(&mut self.tally.witnesses[flag], 0, 0, &self.model.initial_states[0]);
        }
        geometry.keyer.key_all(&mut states);
        for state in states.chunks_exact(geometry.keyer.words).filter(|_| self.resources.cluster.rank() == 0) {
            crew.outboxes[geometry.shard_of(state[0])].extend_from_slice(state);
        }
        let (_, trouble) = self.absorb(1, false, false)?;
        self.open_level();
        trouble.map_or(Ok(()), Err)
    }

    /// Makes the states found since the last level the present one.
    fn open_level(&mut self) {
        for part in self.parts.iter_mut().filter(|part| part.log.len() > part.marks.end()) {
            part.marks.levels.push((self.tally.depth, part.log.len()));
        }
        let tally = &mut self.tally;
        tally.level_size = tally.states - tally.through_level;
        (tally.level_left, tally.through_level) = (tally.level_size, tally.states);
    }

    /// A round happens wholly or not at all, so the search can be saved whenever one returns.
    fn round(&mut self) -> std::result::Result<(), Limit> {
        let (cluster, tally) = (self.resources.cluster, &self.tally);
        let mut wanted = vec![0; self.plan.watch.flag_words()];
        for (flag, witness) in tally.witnesses.iter().enumerate() {
            wanted[flag / 64] |=
                u64::from(witness.as_ref().is_none_or(|witness| witness.depth == tally.depth)) << (flag % 64);
        }
        let (clock, in_bulk) = (&self.resources.clock, tally.states >= WORTH_BULK && self.engine.prepare_for_bulk());
        let orders = Orders {
            geometry: &self.geometry,
            scratch: &self.scratch,
            clock,
            depth: tally.depth,
            segment: tally.segment,
            audit_sample: if self.resources.audit_all || tally.through_level <= AUDITED_IN_FULL {
                1
            } else {
                (tally.through_level / 256).clamp(*AUDIT_SAMPLE.start(), *AUDIT_SAMPLE.end())
            },
            in_bulk,
            wanted: &wanted,
        };
        let in_parallel = tally.level_left >= WORTH_THREADS;
        let (share, busy) = (self.share, if in_parallel { self.crews.len() } else { 1 });
        let tasks = self.crews.iter_mut().zip(self.parts.chunks(if in_parallel { share } else { usize::MAX }));
        let trouble = first_trouble(in_parallel, tasks, |(crew, parts)| {
            crew.expand(&mut self.expanders.mine(), parts, &orders).err()
        });
        cluster.least(trouble).map_or(Ok(()), Err)?;
        let (candidate_words, trouble) = self.absorb(busy, in_parallel, in_bulk)?;

        let (mut expanded, mut witnesses) = (0, vec![None; self.tally.witnesses.len()]);
        for part in &mut self.parts {
            let segment = part.marks.segment(self.tally.segment);
            expanded += segment.end - segment.start;
            part.marks.cursor = segment.end;
        }
        self.crews[..busy].iter().for_each(|crew| Witness::merge(&mut witnesses, &crew.witnesses));
        let transitions: u64 = self.crews[..busy].iter().map(|crew| crew.transitions).sum();
        let (left_before, tally) = (self.tally.level_left, &mut self.tally);
        for (expanded, transitions, witnesses) in cluster.gather((expanded, transitions, witnesses)) {
            tally.level_left -= expanded;
            tally.transitions += transitions;
            Witness::merge(&mut tally.witnesses, &witnesses);
        }
        let room = if in_bulk { BULK_WORDS_PER_SHARD } else { ROUND_WORDS_PER_SHARD };
        let fitting = room * (left_before - tally.level_left) / candidate_words.max(1);
        tally.segment = fitting.min(2 * tally.segment).clamp(1, LONGEST_SEGMENT);
        trouble.map_or(Ok(()), Err)
    }

    /// Takes in the outboxes of the first `busy` crews, unless they might not fit. Returns their words over all ranks,
    /// and any trouble that came too late to undo the round.
    fn absorb(
        &mut self,
        busy: usize,
        in_parallel: bool,
        in_bulk: bool,
    ) -> std::result::Result<(u64, Option<Limit>), Limit> {
        let (cluster, scratch, words) = (self.resources.cluster, &self.scratch, self.geometry.keyer.words);
        let mut buffers: Vec<Buffers> = self.crews.iter_mut().map(|crew| std::mem::take(&mut crew.buffers)).collect();
        let inboxes = Inboxes::deliver(cluster, self.crews[..busy].iter().map(|crew| &crew.outboxes[..]).collect());
        let counts: Vec<usize> = (0..self.parts.len()).map(|index| inboxes.words_of(index) / words).collect();

        let reserve = |(bank, counts): (&mut Bank, &[usize])| bank.reserve(counts).err().map(|_| Limit::Memory);
        cluster
            .least(first_trouble(in_parallel, self.banks.iter_mut().zip(counts.chunks(self.share)), reserve))
            .map_or(Ok(()), Err)?;

        let shares = self.banks.iter_mut().zip(self.parts.chunks_mut(self.share)).zip((0..).step_by(self.share));
        let sorts = in_bulk && self.geometry.kind != StoreKind::Exact;
        let owners = shares.map(|((bank, parts), first)| Owner { bank, parts, first, sorts }).zip(&mut buffers);
        let trouble =
            first_trouble(in_parallel, owners, |(owner, buffers)| owner.absorb(&inboxes, &counts, buffers, scratch));
        self.crews.iter_mut().zip(buffers).for_each(|(crew, buffers)| crew.buffers = buffers);
        let stored: u64 = self.parts.iter().map(|part| part.log.len()).sum();
        let ranks = cluster.gather((stored, (counts.iter().sum::<usize>() * words) as u64, trouble));
        self.tally.states = ranks.iter().map(|(stored, ..)| stored).sum();
        Ok((ranks.iter().map(|(_, words, _)| words).sum(), ranks.into_iter().filter_map(|(.., trouble)| trouble).min()))
    }
}

/// Does all tasks, and returns the gravest trouble.
fn first_trouble<T: Send>(
    in_parallel: bool,
    tasks: impl Iterator<Item = T>,
    work: impl Fn(T) -> Option<Limit> + Sync,
) -> Option<Limit> {
    if in_parallel {
        tasks.collect::<Vec<T>>().into_par_iter().with_max_len(1).filter_map(&work).min()
    } else {
        tasks.filter_map(work).min()
    }
}
