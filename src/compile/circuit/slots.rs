//! Places in memory for a program's wires. A place serves again once its wire is dead, so that all fit in the cache.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::program::{Operation, Program, Wire};

const NONE: u32 = u32::MAX;

pub struct Slots {
    /// By wire.
    slots: Vec<u32>,
    last_uses: Vec<u32>,
    /// The slots in use, each after the time of its wire's last use.
    taken: BinaryHeap<Reverse<(u32, u32)>>,
    free: Vec<u32>,
    pub count: u32,
}

impl Slots {
    pub fn new(program: &Program) -> Self {
        let slots = (0..program.wires).map(|wire| if wire < program.fixed { wire } else { NONE }).collect();
        Self { slots, last_uses: last_uses(program), taken: BinaryHeap::new(), free: Vec::new(), count: program.fixed }
    }

    pub fn has(&self, wire: Wire) -> bool {
        self.slots[wire as usize] != NONE
    }

    /// The wire's slot, which it is given if it has none yet. `time` counts operations, and must not run backwards.
    pub fn of(&mut self, wire: Wire, time: usize) -> u32 {
        if !self.has(wire) {
            while let Some(&Reverse((_, slot))) = self.taken.peek().filter(|first| (first.0.0 as usize) < time) {
                self.taken.pop();
                self.free.push(slot);
            }
            let slot = self.free.pop().unwrap_or(self.count);
            self.count = self.count.max(slot + 1);
            self.taken.push(Reverse((self.last_uses[wire as usize], slot)));
            self.slots[wire as usize] = slot;
        }
        self.slots[wire as usize]
    }
}

/// For each wire, the last operation that needs it. A wire that enters a loop from outside is needed to the loop's end.
fn last_uses(program: &Program) -> Vec<u32> {
    let mut last_jumps = vec![0; program.labels as usize];
    for (operation, time) in program.operations.iter().zip(0..) {
        if let Operation::Jump(label) = operation {
            last_jumps[*label as usize] = time;
        }
    }
    let (mut first_uses, mut last_uses) = (vec![NONE; program.wires as usize], vec![0; program.wires as usize]);
    // The start and end of each open loop, outermost first.
    let mut loops: Vec<(u32, u32)> = Vec::new();
    for (operation, time) in program.operations.iter().zip(0..) {
        loops.pop_if(|(_, end)| *end < time);
        if let Operation::Label(label) = operation
            && last_jumps[*label as usize] > time
        {
            loops.push((time, last_jumps[*label as usize]));
        }
        for wire in operation.reads().into_iter().chain(operation.writes()).map(|wire| wire as usize) {
            first_uses[wire] = first_uses[wire].min(time);
            let entered = loops.iter().find(|(start, _)| first_uses[wire] < *start);
            last_uses[wire] = last_uses[wire].max(entered.map_or(time, |(_, end)| *end));
        }
    }
    last_uses
}
