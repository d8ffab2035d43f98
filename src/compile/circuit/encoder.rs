//! The few x86-64 instructions that a circuit needs, in AVX-512 or in AVX2.
//!
//! The code is a function whose first argument, `rdi`, points to the wires and whose second, `rsi`, points to the
//! flags. The encodings are those of Intel's Software Developer's Manual, volume 2, chapter 2. A test decodes every form
//! with `iced-x86`.

use super::instruction_set::InstructionSet;
use super::program::Function;

const RDI: u8 = 7;

/// `rdi`, and then the other registers that a function may overwrite. With AVX-512 a displacement of one byte reaches
/// 128 wires to either side of a base, so these point 256 wires apart. That makes the code a fifth shorter.
const BASES: [u8; 8] = [RDI, 0, 1, 2, 8, 9, 10, 11];
const WIRES_BETWEEN_BASES: u32 = 256;

/// An opcode map and an opcode, all with the prefix `66`.
type Opcode = (u8, u8);

#[derive(Clone, Copy, Debug)]
pub enum Operand {
    Register(u8),
    Slot(u32),
}

pub struct Encoder {
    is_avx512: bool,
    pub code: Vec<u8>,
}

impl Encoder {
    /// Starts a function.
    pub fn new(instruction_set: InstructionSet) -> Self {
        let mut encoder = Self { is_avx512: instruction_set == InstructionSet::Avx512, code: Vec::new() };
        for (base, number) in BASES.into_iter().zip(0..).skip(1).filter(|_| encoder.is_avx512) {
            // `lea base, [rdi + offset]`
            encoder.code.extend([0x48 | (base & 8) >> 1, 0x8d, 0x80 | (base & 7) << 3 | RDI]);
            encoder.code.extend((number * WIRES_BETWEEN_BASES * 64).to_le_bytes());
        }
        encoder
    }

    pub fn registers(&self) -> usize {
        if self.is_avx512 { 32 } else { 16 }
    }

    fn instruction(&mut self, (map, opcode): Opcode, first: u8, second: u8, third: Operand) {
        let (mode, base, displacement) = match third {
            Operand::Register(register) => (0xc0, register, 0),
            Operand::Slot(slot) => self.address(slot),
        };
        // The prefixes hold the upper bits of the registers' numbers, inverted.
        let (extensions, middle) = ((first & 8) << 4 | (base & 8) << 2, (!second & 15) << 3 | 5);
        if self.is_avx512 {
            let extensions = extensions | (base & 16) << 2 | first & 16;
            self.code.extend([0x62, extensions ^ 0xf0 | map, middle, 0x40 | (!second & 16) >> 1]);
        } else if map == 1 && base < 8 {
            self.code.extend([0xc5, extensions ^ 0x80 | middle]);
        } else {
            self.code.extend([0xc4, extensions ^ 0xe0 | map, middle]);
        }
        self.code.extend([opcode, mode | (first & 7) << 3 | base & 7]);
        match mode {
            0x40 => self.code.push(displacement as u8),
            0x80 => self.code.extend(displacement.to_le_bytes()),
            _ => {}
        }
    }

    /// The addressing mode, base register and displacement of a slot.
    fn address(&self, slot: u32) -> (u8, u8, u32) {
        let nearest = (slot + WIRES_BETWEEN_BASES / 2) / WIRES_BETWEEN_BASES;
        match BASES.get(nearest as usize).filter(|_| self.is_avx512) {
            // A short displacement counts in whole vectors.
            Some(base) => (0x40, *base, slot.wrapping_sub(nearest * WIRES_BETWEEN_BASES)),
            None => (0x80, RDI, slot * if self.is_avx512 { 64 } else { 32 }),
        }
    }

    /// `vmovdqa register, source`
    pub fn load(&mut self, register: u8, source: Operand) {
        self.instruction((1, 0x6f), register, 0, source);
    }

    /// `vmovdqa [slot], register`
    pub fn store(&mut self, slot: u32, register: u8) {
        self.instruction((1, 0x7f), register, 0, Operand::Slot(slot));
    }

    /// `vpand`, `vpandn`, `vpor` or `vpxor` of `second` and `third` into `first`; or, for a table, `vpternlogd` of all
    /// three into `first`.
    pub fn gate(&mut self, function: Function, first: u8, second: u8, third: Operand) {
        let opcode = match function {
            Function::And => (1, 0xdb),
            Function::AndNot => (1, 0xdf),
            Function::Or => (1, 0xeb),
            Function::Xor => (1, 0xef),
            Function::Table(_) => (3, 0x25),
            Function::Choice => unreachable!("the mapping leaves no choice"),
        };
        self.instruction(opcode, first, second, third);
        if let Function::Table(table) = function {
            self.code.push(table);
        }
    }

    /// Sets the zero flag if no lane is set: by `vptestmd k1` and `kortestw k1, k1`, or by `vptest`.
    pub fn test(&mut self, register: u8) {
        if self.is_avx512 {
            self.instruction((2, 0x27), 1, register, Operand::Register(register));
            self.code.extend([0xc5, 0xf8, 0x98, 0xc9]);
        } else {
            self.instruction((2, 0x17), register, 0, Operand::Register(register));
        }
    }

    /// `jz` over an `or byte [flag], bit`.
    pub fn raise_if_any(&mut self, flag: u32) {
        self.code.extend([0x74, 7, 0x80, 0x8e]);
        self.code.extend((flag / 8).to_le_bytes());
        self.code.push(1 << (flag % 8));
    }

    /// `jnz`, `jz` or, without a condition, `jmp`. Returns what `aim` needs to give it a target.
    pub fn jump(&mut self, if_any: Option<bool>) -> usize {
        match if_any {
            Some(if_any) => self.code.extend([0x0f, 0x84 + u8::from(if_any)]),
            None => self.code.push(0xe9),
        }
        self.code.extend([0; 4]);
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
