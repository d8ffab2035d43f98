//! A program as AVX-512 or AVX2 code. Cranelift's vectors have only 128 bits, so it is of no use here.

use memmap2::{Mmap, MmapMut};

use super::encoder::Encoder;
use super::instruction_set::InstructionSet;
use super::program::Program;
use super::{mapping, registers};

pub struct Native {
    code: Mmap,
    /// How many wires and words of flags the code touches.
    pub slots: usize,
    flag_words: usize,
    wire_words: usize,
}

impl Native {
    /// `None` if this machine cannot run such code.
    pub fn new(mut program: Program, instruction_set: InstructionSet) -> Option<Self> {
        match instruction_set {
            _ if !instruction_set.is_available() => return None,
            InstructionSet::Avx512 => mapping::merge_into_tables(&mut program),
            InstructionSet::Avx2 => mapping::split_choices(&mut program),
            InstructionSet::Portable => return None,
        }
        mapping::hoist_assignments(&mut program);
        let mut encoder = Encoder::new(instruction_set);
        let slots = registers::emit(&program, &mut encoder);
        encoder.finish();
        let mut code = MmapMut::map_anon(encoder.code.len()).ok()?;
        code.copy_from_slice(&encoder.code);
        let (flag_words, wire_words) = (program.flag_words(), instruction_set.wire_words());
        Some(Self { code: code.make_exec().ok()?, slots, flag_words, wire_words })
    }

    pub fn run(&self, wires: &mut [u64], flags: &mut [u64]) {
        let (wires, flags) = (&mut wires[..self.slots * self.wire_words], &mut flags[..self.flag_words]);
        assert!(wires.as_ptr().addr().is_multiple_of(8 * self.wire_words));
        // SAFETY: the processor has the instruction set, and the code is a function of the System V convention. It
        // touches only registers that the caller saves, and these two slices, of which the first is aligned for it.
        unsafe {
            let function: extern "C" fn(*mut u64, *mut u64) = std::mem::transmute(self.code.as_ptr());
            function(wires.as_mut_ptr(), flags.as_mut_ptr());
        }
    }
}
