//! The few x86-64 instructions that a circuit needs. `rdi` points to the wires and `rsi` to the flags.

use super::program::Wire;

pub const REGISTERS: usize = 32;

#[derive(Clone, Copy)]
pub enum Operand {
    Register(usize),
    Wire(usize),
}

#[derive(Default)]
pub struct Encoder {
    pub code: Vec<u8>,
}

impl Encoder {
    /// A 512-bit instruction with the EVEX prefix, `66` and `W0`, in one of the opcode maps 1 to 3.
    fn evex(&mut self, (map, opcode): (u8, u8), first: usize, second: usize, third: Operand) {
        let (first, second) = (first as u8, second as u8);
        let (mode, base) = match third {
            Operand::Register(register) => (0xc0, register as u8),
            Operand::Wire(0..128) => (0x40, 7),
            Operand::Wire(_) => (0x80, 7),
        };
        let high_bits = (first & 8) << 4 | (base & 16) << 2 | (base & 8) << 2 | (first & 16);
        self.code.extend([0x62, high_bits ^ 0xf0 | map, (!second & 15) << 3 | 5, 0x40 | (!second & 16) >> 1]);
        self.code.extend([opcode, mode | (first & 7) << 3 | (base & 7)]);
        match third {
            Operand::Register(_) => {}
            // A short displacement counts in whole vectors.
            Operand::Wire(wire @ 0..128) => self.code.push(wire as u8),
            Operand::Wire(wire) => self.code.extend(((wire * size_of::<Wire>()) as u32).to_le_bytes()),
        }
    }

    /// `vmovdqa32 register, source`
    pub fn load(&mut self, register: usize, source: Operand) {
        self.evex((1, 0x6f), register, 0, source);
    }

    /// `vmovdqa32 [wire], register`
    pub fn store(&mut self, wire: usize, register: usize) {
        self.evex((1, 0x7f), register, 0, Operand::Wire(wire));
    }

    /// `vpternlogd first, second, third, table`, which overwrites `first`.
    pub fn function(&mut self, first: usize, second: usize, third: Operand, table: u8) {
        self.evex((3, 0x25), first, second, third);
        self.code.push(table);
    }

    /// `vptestmd k1, register, register` and `kortestw k1, k1`: the zero flag tells that no lane is set.
    pub fn test(&mut self, register: usize) {
        self.evex((2, 0x27), 1, register, Operand::Register(register));
        self.code.extend([0xc5, 0xf8, 0x98, 0xc9]);
    }

    /// `jz` over an `or byte [flag], bit`.
    pub fn raise_if_any(&mut self, flag: usize) {
        self.code.extend([0x74, 7, 0x80, 0x8e]);
        self.code.extend((flag as u32 / 8).to_le_bytes());
        self.code.push(1 << (flag % 8));
    }

    /// `jnz` or `jz`. Returns what `aim` needs to give it a target.
    pub fn jump(&mut self, if_any: bool) -> usize {
        self.code.extend([0x0f, 0x84 + u8::from(if_any), 0, 0, 0, 0]);
        self.code.len()
    }

    pub fn aim(&mut self, jump: usize, target: usize) {
        self.code[jump - 4..jump].copy_from_slice(&(target.wrapping_sub(jump) as u32).to_le_bytes());
    }

    /// `vzeroupper` and `ret`.
    pub fn finish(&mut self) {
        self.code.extend([0xc5, 0xf8, 0x77, 0xc3]);
    }
}
