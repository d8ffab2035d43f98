//! A program that is ready to run on one instruction set.

use super::instruction_set::InstructionSet;
use super::native::Native;
use super::portable::Portable;
use super::program::Program;

pub enum Executable {
    Native(Native),
    Portable(Portable),
}

impl Executable {
    /// `None` if this machine cannot run it.
    pub fn new(program: Program, instruction_set: InstructionSet) -> Option<Self> {
        match instruction_set {
            InstructionSet::Portable => Some(Self::Portable(Portable::new(&program))),
            _ => Native::new(program, instruction_set).map(Self::Native),
        }
    }

    /// How many wires it needs room for.
    pub fn slots(&self) -> usize {
        match self {
            Self::Native(native) => native.slots,
            Self::Portable(portable) => portable.slots,
        }
    }

    /// `wires` starts on a cache line.
    pub fn run(&self, wires: &mut [u64], flags: &mut [u64]) {
        match self {
            Self::Native(native) => native.run(wires, flags),
            Self::Portable(portable) => portable.run(wires, flags),
        }
    }
}
