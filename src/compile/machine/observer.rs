//! Compares orders of firing for the machine code.
//!
//! Before it settles a table, the code calls back into Rust. The comparison there is the interpreter's own, from
//! `interpret::orders`. It runs on *probes*: small compiled routines that evaluate the table's conditions, or run one
//! rule's effect. Answers are cached by the bits of the state that the table uses.

use ahash::AHashMap;

use super::executable::Entry;
use super::routines::MachineCode;
use crate::compile::words::routine::Memory;
use crate::input::{Error, Result};
use crate::interpret::orders::Questions;
use crate::interpret::sweeps::{Cells, Firing};
use crate::interpret::{Finding, has_flag};
use crate::model::ir::{Sweep, TableId};
use crate::model::{Value, set_bits};

/// How many answers a worker keeps before it forgets them all.
const REMEMBERED: usize = 50_000;

pub const ENTRY: Entry = observe;

pub struct Observer<'c> {
    compiled: &'c MachineCode<'c>,
    /// The probes' own memory, so that they leave the running step alone.
    memory: Vec<u64>,
    /// For each table, the bits of the working state that it reads or writes.
    relevant: Vec<Vec<u64>>,
    /// By the relevant bits, followed by the table and the sweep.
    answers: AHashMap<Vec<u64>, Vec<Finding>>,
    key: Vec<u64>,
    /// By table: the comparisons whose findings are still wanted.
    questions: Vec<Option<Questions>>,
    /// If the only open questions are whether some overlaps matter: their flags. A state is then first expanded with the
    /// observer paused, and again with it only if one of those flags is raised.
    pub only_after: Option<Vec<u64>>,
    pub is_paused: bool,
}

unsafe extern "C" fn observe(memory: *mut u64, cursor: *mut u64) -> *mut u64 {
    // SAFETY: `Runner::run_expanders` put the address of its observer there, and uses neither until the code returns.
    let (observer, memory) = unsafe {
        let observer =
            &mut *std::ptr::with_exposed_provenance_mut::<Observer>(*memory.add(Memory::OBSERVER_DATA) as usize);
        let size = observer.compiled.memory.size;
        (observer, std::slice::from_raw_parts_mut(memory, size))
    };
    observer.observe(memory);
    cursor
}

impl<'c> Observer<'c> {
    pub fn new(compiled: &'c MachineCode<'c>) -> Self {
        let model = compiled.model;
        let relevant = model
            .tables
            .iter()
            .map(|table| model.mask_of(table.usage.reads.union(&table.usage.writes).copied()))
            .collect();
        let questions =
            (0..model.tables.len()).map(|table| Questions::new(&compiled.plan.watch, TableId(table))).collect();
        let (memory, answers) = (vec![0; compiled.memory.size], AHashMap::new());
        Self { compiled, memory, relevant, answers, key: Vec::new(), questions, only_after: None, is_paused: false }
    }

    /// Asks only the questions that can raise one of the `wanted` flags.
    pub fn narrow(&mut self, wanted: &[u64]) {
        if self.compiled.probes.iter().all(Option::is_none) {
            return;
        }
        let watch = &self.compiled.plan.watch;
        let is_wanted = |(flag, _): &(usize, &Finding)| has_flag(wanted, *flag);
        let open: Vec<Finding> =
            watch.findings().iter().enumerate().filter(is_wanted).map(|(_, found)| *found).collect();
        let questions: Vec<_> =
            (0..self.questions.len()).map(|table| Questions::about(&open, TableId(table))).collect();
        if questions != self.questions {
            self.answers.clear();
        }
        let (mut overlaps, mut are_watched) = (vec![0; wanted.len()], true);
        for finding in open {
            if let Finding::OverlapMatters(pair) = finding {
                watch.raise(Finding::Overlap(pair), &mut overlaps);
                are_watched &= watch.has(Finding::Overlap(pair));
            }
        }
        let need_an_overlap = questions.iter().flatten().all(|open| open.need_an_overlap());
        self.only_after = (need_an_overlap && are_watched).then_some(overlaps);
        self.questions = questions;
    }

    fn observe(&mut self, memory: &mut [u64]) {
        let (compiled, at) = (self.compiled, self.compiled.memory);
        let (table, sweep) = (TableId(memory[Memory::ARGUMENTS] as usize), memory[Memory::ARGUMENTS + 1]);
        let (Some(questions), Some(entries)) =
            (self.questions[table.0].filter(|_| !self.is_paused), compiled.probes[table.0])
        else {
            return;
        };
        self.key.clear();
        self.key
            .extend(memory[at.working..].iter().zip(&self.relevant[table.0]).map(|(word, relevant)| word & relevant));
        self.key.extend([table.0 as u64, sweep]);
        if !self.answers.contains_key(&self.key) {
            if self.answers.len() >= REMEMBERED {
                self.answers.clear();
            }
            let order = [Sweep::Simultaneous, Sweep::Ascending, Sweep::Descending][sweep as usize];
            let mut probes = Probes { compiled, table, entries, memory: &mut self.memory, probed: Vec::new(), busy: 0 };
            let found = questions.answer(compiled.model, &mut probes, order, &self.key[..self.key.len() - 2].to_vec());
            self.answers.insert(self.key.clone(), found.into_iter().map(|evidence| evidence.finding).collect());
        }
        self.answers[&self.key].iter().for_each(|finding| compiled.plan.watch.raise(*finding, &mut memory[at.flags..]));
    }
}

struct Probes<'a> {
    compiled: &'a MachineCode<'a>,
    table: TableId,
    entries: [Entry; 2],
    memory: &'a mut [u64],
    /// The state whose enabled rules are in `memory`. A sweep cell by cell asks about the same one again and again.
    probed: Vec<u64>,
    /// Its cells, modulo 64, on which a rule is enabled or faults.
    busy: u64,
}

impl Probes<'_> {
    fn call(&mut self, entry: Entry, state: &[u64]) {
        self.memory[self.compiled.memory.working..][..state.len()].copy_from_slice(state);
        // SAFETY: a probe touches only the words that `Memory` lays out, calls nothing and emits nothing.
        unsafe { entry(self.memory.as_mut_ptr(), std::ptr::null_mut()) };
    }
}

impl Cells for Probes<'_> {
    type State = Vec<u64>;

    fn enabled(&mut self, state: &Vec<u64>, only: Option<usize>) -> Result<Vec<Firing>> {
        let table = &self.compiled.model[self.table];
        let is_new = !self.probed.iter().eq(state);
        if is_new {
            self.call(self.entries[0], state);
            self.probed.clone_from(state);
        }
        let masks = self.memory[self.compiled.memory.masks..].chunks_exact(table.rules.len() + 1);
        let masks = masks.take(table.cells.count().div_ceil(64));
        if is_new {
            self.busy = masks.clone().flatten().fold(0, |busy, cells| busy | cells);
        }
        if only.map_or(self.busy, |cell| self.busy >> (cell % 64) & 1) == 0 {
            return Ok(Vec::new());
        }
        let mut enabled = Vec::new();
        for (chunk, masks) in masks.enumerate() {
            let considered = only.map_or(u64::MAX, |cell| u64::from(cell / 64 == chunk) << (cell % 64));
            if masks[0] & considered != 0 {
                return Err(Error::new("a rule's condition faults"));
            }
            for (rule, cells) in masks[1..].iter().enumerate().filter(|(_, cells)| *cells & considered != 0) {
                enabled.extend(set_bits(cells & considered).map(|lane| Firing { cell: 64 * chunk + lane, rule }));
            }
        }
        enabled.sort_unstable();
        Ok(enabled)
    }

    fn change(&mut self, firing: Firing, state: &mut Vec<u64>) {
        let (model, table) = (self.compiled.model, &self.compiled.model[self.table]);
        let target = Value::Int(table.rules[firing.rule].to);
        model.layout.placement(table.over.field).write(&model[table.over.field], firing.cell, target, state);
    }

    fn effect(&mut self, firing: Firing, state: &mut Vec<u64>) -> Result<()> {
        if self.compiled.model[self.table].rules[firing.rule].effect.is_empty() {
            return Ok(());
        }
        self.memory[Memory::ARGUMENTS..][..2].copy_from_slice(&[firing.rule as u64, firing.cell as u64]);
        self.call(self.entries[1], state);
        let words = state.len();
        state.copy_from_slice(&self.memory[self.compiled.memory.working..][..words]);
        if self.memory[Memory::BROKEN] == 0 { Ok(()) } else { Err(Error::new("a rule's effect faults")) }
    }
}
