//! A program as AVX-512 code, in which one instruction computes any function of three wires. Cranelift's vectors have
//! only 128 bits, so the few instructions are encoded here.

use std::collections::HashMap;

use memmap2::{Mmap, MmapMut};

use super::encoder::Encoder;
use super::program::{Block, Ending, Wire};
use super::{registers, stretch};

/// Finding out which wires are read later takes two bits for each.
const MAX_BLOCKS_TIMES_WIRES: usize = 1 << 28;

pub struct Native {
    code: Mmap,
    /// How many wires and words of flags the code touches.
    pub wires: usize,
    flag_words: usize,
}

impl Native {
    /// `None` if this machine cannot run such code. The first `ports` of the `wires` are the caller's.
    pub fn new(blocks: &[Block<u16>], ports: usize, wires: usize) -> Option<Self> {
        if !has_avx512() || blocks.len() * wires > MAX_BLOCKS_TIMES_WIRES {
            return None;
        }
        let (mut encoder, mut starts, mut jumps, mut touched) = (Encoder::default(), HashMap::new(), Vec::new(), wires);
        for stretch in stretch::stretches(blocks, ports, wires) {
            starts.insert(stretch.first_block, encoder.code.len());
            let emitted = registers::emit(&stretch, wires, &mut encoder);
            touched = touched.max(emitted.wires);
            jumps.extend(emitted.jump);
        }
        starts.insert(blocks.len(), encoder.code.len());
        encoder.finish();
        jumps.into_iter().for_each(|(jump, block)| encoder.aim(jump, starts[&block]));
        let mut code = MmapMut::map_anon(encoder.code.len()).ok()?;
        code.copy_from_slice(&encoder.code);
        let flag_words =
            |block: &Block<u16>| if let Ending::RaiseIfAny(flag) = block.ending { flag / 64 + 1 } else { 0 };
        Some(Self { code: code.make_exec().ok()?, wires: touched, flag_words: blocks.iter().map(flag_words).max()? })
    }

    pub fn run(&self, wires: &mut [Wire], flags: &mut [u64]) {
        let (wires, flags) = (&mut wires[..self.wires], &mut flags[..self.flag_words]);
        // SAFETY: the processor has AVX-512, and the code is a function of the System V convention. It touches only
        // vector and mask registers, which the caller saves, and these two slices. A `Wire` is aligned for it.
        unsafe {
            let function: extern "C" fn(*mut Wire, *mut u64) = std::mem::transmute(self.code.as_ptr());
            function(wires.as_mut_ptr(), flags.as_mut_ptr());
        }
    }
}

fn has_avx512() -> bool {
    #[cfg(all(target_arch = "x86_64", unix))]
    return is_x86_feature_detected!("avx512f");
    #[cfg(not(all(target_arch = "x86_64", unix)))]
    false
}
