//! A program run by a loop in Rust, for processors without AVX2.

use std::array::from_fn;

use super::instruction_set::InstructionSet;
use super::program::{Function, ONES, Operation, Program, ZEROS};
use super::slots::Slots;

const WORDS: usize = InstructionSet::Portable.wire_words();

/// Gates that run one after the other, and the operation that follows them.
struct Block {
    /// Each is `[output, a, b, c, d]`, and computes `a & (b ^ c) ^ d`. With one kind of gate the loop has no branch.
    gates: Vec<[u32; 5]>,
    /// It names a slot in place of its wire.
    ending: Operation,
}

pub struct Portable {
    blocks: Vec<Block>,
    /// By label: the block that follows it.
    targets: Vec<usize>,
    /// A power of two.
    pub slots: usize,
}

impl Portable {
    pub fn new(program: &Program) -> Self {
        let (mut slots, mut blocks, mut gates) = (Slots::new(program), Vec::new(), Vec::new());
        let (mut targets, last) = (vec![0; program.labels as usize + 1], Operation::Label(program.labels));
        for (time, operation) in program.operations.iter().chain([&last]).enumerate() {
            let [a, b, c] = operation.reads().map(|wire| slots.of(wire, time));
            let output = operation.writes().map_or(ZEROS, |wire| slots.of(wire, time));
            let ending = match *operation {
                Operation::Gate(gate) => {
                    gates.push(match gate.function {
                        Function::And => [output, a, b, ZEROS, ZEROS],
                        Function::AndNot => [output, a, b, ZEROS, b],
                        Function::Or => [output, a, ONES, b, b],
                        Function::Xor => [output, ONES, a, b, ZEROS],
                        Function::Choice => [output, a, b, c, c],
                        Function::Table(_) => unreachable!("only the mapping to AVX-512 makes tables"),
                    });
                    continue;
                }
                Operation::Assign { .. } => {
                    gates.push([output, ZEROS, ZEROS, ZEROS, a]);
                    continue;
                }
                Operation::Raise { flag, .. } => Operation::Raise { flag, tested: a },
                Operation::Branch { label, if_any, .. } => Operation::Branch { label, tested: a, if_any },
                Operation::Jump(_) => *operation,
                Operation::Label(label) => {
                    targets[label as usize] = blocks.len() + 1;
                    *operation
                }
            };
            blocks.push(Block { gates: std::mem::take(&mut gates), ending });
        }
        Self { blocks, targets, slots: (slots.count as usize).next_power_of_two() }
    }

    pub fn run(&self, memory: &mut [u64], flags: &mut [u64]) {
        let wires: &mut [[u64; WORDS]] = &mut memory.as_chunks_mut().0[..self.slots];
        // Masking an index with this changes nothing, and spares its bounds check.
        let Some(last) = wires.len().checked_sub(1) else { return };
        let mut next = 0;
        while let Some(block) = self.blocks.get(next) {
            for gate in &block.gates {
                let [output, a, b, c, d] = gate.map(|slot| slot as usize & last);
                let (a, b, c, d) = (wires[a], wires[b], wires[c], wires[d]);
                wires[output] = from_fn(|word| a[word] & (b[word] ^ c[word]) ^ d[word]);
            }
            let any = |tested: u32| wires[tested as usize] != [0; WORDS];
            next += 1;
            match block.ending {
                Operation::Raise { flag, tested } => flags[flag as usize / 64] |= u64::from(any(tested)) << (flag % 64),
                Operation::Branch { label, tested, if_any } if any(tested) == if_any => {
                    next = self.targets[label as usize];
                }
                Operation::Jump(label) => next = self.targets[label as usize],
                _ => {}
            }
        }
    }
}
