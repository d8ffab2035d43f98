//! A circuit's program, as native code where the processor allows.

use super::native::Native;
use super::program::{Program, Wire};

pub struct Executable {
    program: Program,
    native: Option<Native>,
    pub wires: usize,
}

impl Executable {
    pub fn new(program: Program) -> Self {
        let native = Native::new(&program.blocks, program.ports, program.wires);
        Self { wires: native.as_ref().map_or(program.wires, |native| native.wires), program, native }
    }

    pub fn run(&self, wires: &mut [Wire], flags: &mut [u64]) {
        match &self.native {
            Some(native) => native.run(wires, flags),
            None => self.program.run(wires, flags),
        }
    }
}
