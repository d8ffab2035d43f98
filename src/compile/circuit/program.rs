//! A list of gates over wires that each carry one bit of many states, and the loop that runs it.

use std::array::from_fn;

use multiversion::multiversion;

use crate::model::set_bits;

const WIRE_WORDS: usize = 8;
pub const LANES: usize = 64 * WIRE_WORDS;

/// The wires that never change, and the first of those that the caller uses.
pub const ZEROS: usize = 0;
pub const ONES: usize = 1;
pub const FIRST_PORT: usize = 2;

#[derive(Clone, Copy, Default, PartialEq)]
#[repr(align(64))]
pub struct Wire(pub [u64; WIRE_WORDS]);

impl Wire {
    /// Set in the first `count` lanes.
    pub fn first(count: usize) -> Self {
        Self(from_fn(|word| crate::compile::words::graph::low_bits(count.saturating_sub(64 * word))))
    }

    #[inline(always)]
    pub fn any(&self) -> bool {
        self.0.iter().fold(0, |any, word| any | word) != 0
    }

    #[inline(always)]
    pub fn for_each_lane(self, mut visit: impl FnMut(usize)) {
        for (word, bits) in self.0.into_iter().enumerate() {
            set_bits(bits).for_each(|bit| visit(64 * word + bit));
        }
    }
}

/// What a block does after its gates, by whether its tested wire is set in any lane.
#[derive(Clone, Copy)]
pub enum Ending {
    Next,
    RaiseIfAny(usize),
    JumpIfAny(usize),
    JumpIfNone(usize),
}

impl Ending {
    /// The block that it may jump to.
    pub fn target(self) -> Option<usize> {
        if let Self::JumpIfAny(target) | Self::JumpIfNone(target) = self { Some(target) } else { None }
    }
}

pub struct Block<W> {
    /// Each is `[output, condition, then, otherwise]`. With one kind of gate, running them takes no branch.
    pub gates: Vec<[W; 4]>,
    pub tested: W,
    pub ending: Ending,
}

pub struct Program {
    pub blocks: Vec<Block<u16>>,
    pub ports: usize,
    /// A power of two.
    pub wires: usize,
}

impl Program {
    /// Lets a wire whose value is no longer needed serve again, so that all fit in the cache. The first `fixed` of the
    /// `count` wires keep their numbers. `None` if too many are needed at once.
    pub fn sharing_wires(blocks: Vec<Block<u32>>, fixed: usize, count: usize) -> Option<Self> {
        let mut ends: Vec<(usize, usize)> = last_uses(&blocks, count).into_iter().zip(0..count).skip(fixed).collect();
        ends.sort_unstable_by(|a, b| b.cmp(a));
        let mut numbers: Vec<Option<usize>> = (0..count).map(|wire| (wire < fixed).then_some(wire)).collect();
        let (mut free, mut used, mut time) = (Vec::new(), fixed, 0);
        let mut renumber = |wires: &[u32]| -> [u16; 4] {
            while let Some((_, wire)) = ends.pop_if(|(end, _)| *end < time) {
                free.extend(numbers[wire]);
            }
            time += 1;
            let mut take = || free.pop().unwrap_or_else(|| (used += 1, used - 1).1);
            from_fn(|index| {
                wires.get(index).map_or(0, |wire| *numbers[*wire as usize].get_or_insert_with(&mut take) as u16)
            })
        };
        let renumbered = |block: Block<u32>| Block {
            gates: block.gates.iter().map(|gate| renumber(gate)).collect(),
            tested: renumber(&[block.tested])[0],
            ending: block.ending,
        };
        let blocks: Vec<Block<u16>> = blocks.into_iter().map(renumbered).collect();
        u16::try_from(used).ok()?;
        Some(Self { blocks, ports: fixed, wires: used.next_power_of_two() })
    }

    pub fn run(&self, wires: &mut [Wire], flags: &mut [u64]) {
        run(&self.blocks, &mut wires[..self.wires], flags);
    }
}

/// For each wire, the last gate or test that needs it. One that a loop reads from outside is needed to the loop's end.
fn last_uses(blocks: &[Block<u32>], count: usize) -> Vec<usize> {
    let (mut spans, mut starts, mut time) = (vec![(usize::MAX, 0); count], Vec::new(), 0);
    for block in blocks {
        starts.push(time);
        for wires in block.gates.iter().map(|gate| &gate[..]).chain([std::slice::from_ref(&block.tested)]) {
            wires.iter().for_each(|wire| spans[*wire as usize] = (spans[*wire as usize].0.min(time), time));
            time += 1;
        }
        if let Ending::JumpIfNone(head) = block.ending
            && let Some(start) = starts.get(head)
        {
            spans.iter_mut().filter(|(first, last)| first < start && last >= start).for_each(|span| span.1 = time - 1);
        }
    }
    spans.into_iter().map(|(_, last)| last).collect()
}

#[multiversion(targets("x86_64+avx2"))]
fn run(blocks: &[Block<u16>], wires: &mut [Wire], flags: &mut [u64]) {
    // Masking an index with this changes nothing, and spares its bounds check.
    let Some(last) = wires.len().checked_sub(1) else { return };
    let mut next = 0;
    while let Some(block) = blocks.get(next) {
        for gate in &block.gates {
            let [output, condition, then, otherwise] = gate.map(|wire| usize::from(wire) & last);
            let (condition, then, otherwise) = (wires[condition].0, wires[then].0, wires[otherwise].0);
            wires[output] = Wire(from_fn(|word| (condition[word] & then[word]) | (!condition[word] & otherwise[word])));
        }
        let any = wires[usize::from(block.tested)].any();
        next += 1;
        match block.ending {
            Ending::RaiseIfAny(flag) => flags[flag / 64] |= u64::from(any) << (flag % 64),
            Ending::JumpIfAny(target) if any => next = target,
            Ending::JumpIfNone(target) if !any => next = target,
            _ => {}
        }
    }
}

/// Turns 64 wires that hold a word for each lane into one wire for each bit of those words, or back.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
pub fn transpose(column: &mut [Wire; 64]) {
    swap_squares::<16>(column);
    swap_squares::<4>(column);
    swap_squares::<1>(column);
}

/// Two stages of a transposition: of the squares with a side of `2 * SIDE` bits, and then of `SIDE`.
#[inline(always)]
fn swap_squares<const SIDE: usize>(column: &mut [Wire; 64]) {
    #[inline(always)]
    fn swap(side: usize, Wire(upper): Wire, Wire(lower): Wire) -> [Wire; 2] {
        let mask = u64::MAX / ((1 << side) + 1);
        [
            Wire(from_fn(|word| (upper[word] & mask) | (lower[word] << side & !mask))),
            Wire(from_fn(|word| (lower[word] & !mask) | (upper[word] >> side & mask))),
        ]
    }
    for four in 0..16 {
        // Makes the compiler vectorise within wires. Across rounds it would use gathers, at a tenth of the speed.
        std::hint::black_box(());
        let at: [usize; 4] = from_fn(|row| four / SIDE * 4 * SIDE + four % SIDE + row * SIDE);
        let [a, c] = swap(2 * SIDE, column[at[0]], column[at[2]]);
        let [b, d] = swap(2 * SIDE, column[at[1]], column[at[3]]);
        [column[at[0]], column[at[1]]] = swap(SIDE, a, b);
        [column[at[2]], column[at[3]]] = swap(SIDE, c, d);
    }
}
