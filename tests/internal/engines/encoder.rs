//! Every instruction that the circuits' encoder can write, read back by the decoder of `iced-x86`.

use iced_x86::{Decoder, DecoderOptions, Instruction, Mnemonic, OpKind, Register};

use crate::compile::circuit::InstructionSet;
use crate::compile::circuit::encoder::{Encoder, Operand};
use crate::compile::circuit::program::Function;

/// Around every change of base register and of the displacement's size.
fn slots() -> impl Iterator<Item = u32> {
    (0..=2304).step_by(128).flat_map(|slot: u32| [slot.saturating_sub(1), slot, slot + 1]).chain([400_000])
}

/// An operand by what it means: a register, a number, or the bytes from the start of the wires or of the flags.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Meaning {
    Register(Register),
    Number(u64),
    Wires(i64),
    Flags(i64),
}

/// Decodes what `write` adds to the start of a function, whose `lea`s tell where the base registers point.
fn decode(set: InstructionSet, write: impl FnOnce(&mut Encoder)) -> Vec<(Mnemonic, Vec<Meaning>)> {
    let mut encoder = Encoder::new(set);
    let start = encoder.code.len();
    write(&mut encoder);
    let mut bases = vec![(Register::RDI, 0)];
    for lea in Decoder::new(64, &encoder.code[..start], DecoderOptions::NONE) {
        assert_eq!((lea.mnemonic(), lea.memory_base()), (Mnemonic::Lea, Register::RDI));
        let may_be_overwritten =
            [Register::RAX, Register::RCX, Register::RDX, Register::R8, Register::R9, Register::R10, Register::R11];
        assert!(may_be_overwritten.contains(&lea.op0_register()));
        bases.push((lea.op0_register(), lea.memory_displacement64() as i64));
    }
    let meaning = |instruction: &Instruction, operand: u32| match instruction.op_kind(operand) {
        OpKind::Register => Meaning::Register(instruction.op_register(operand)),
        OpKind::NearBranch64 => Meaning::Number(instruction.near_branch64()),
        OpKind::Memory => {
            assert_eq!(instruction.memory_index(), Register::None);
            let displacement = instruction.memory_displacement64() as i64;
            if instruction.memory_base() == Register::RSI {
                return Meaning::Flags(displacement);
            }
            let (_, offset) = bases.iter().find(|(base, _)| *base == instruction.memory_base()).unwrap();
            Meaning::Wires(offset + displacement)
        }
        _ => Meaning::Number(instruction.immediate(operand)),
    };
    let describe = |instruction: Instruction| {
        assert!(!instruction.has_op_mask() && !instruction.is_broadcast());
        (instruction.mnemonic(), (0..instruction.op_count()).map(|operand| meaning(&instruction, operand)).collect())
    };
    Decoder::new(64, &encoder.code[start..], DecoderOptions::NONE).into_iter().map(describe).collect()
}

#[test]
fn vector_instructions_decode_as_they_were_meant() {
    let two_inputs = vec![
        (Function::And, Mnemonic::Vpand),
        (Function::AndNot, Mnemonic::Vpandn),
        (Function::Or, Mnemonic::Vpor),
        (Function::Xor, Mnemonic::Vpxor),
    ];
    for (set, first_register, moves, gates) in [
        (
            InstructionSet::Avx512,
            Register::ZMM0,
            Mnemonic::Vmovdqa32,
            vec![(Function::Table(0xca), Mnemonic::Vpternlogd)],
        ),
        (InstructionSet::Avx2, Register::YMM0, Mnemonic::Vmovdqa, two_inputs),
    ] {
        let registers = 0..Encoder::new(set).registers() as u8;
        let vector = |number: u8| Meaning::Register(first_register + u32::from(number));
        let meant = |operand: Operand| match operand {
            Operand::Register(number) => vector(number),
            Operand::Slot(slot) => Meaning::Wires(i64::from(slot) * 8 * set.wire_words() as i64),
        };
        let operands: Vec<Operand> =
            registers.clone().map(Operand::Register).chain(slots().map(Operand::Slot)).collect();
        for (first, third) in registers.clone().flat_map(|first| operands.iter().map(move |third| (first, *third))) {
            assert_eq!(decode(set, |encoder| encoder.load(first, third)), [(moves, vec![vector(first), meant(third)])]);
            if let Operand::Slot(slot) = third {
                assert_eq!(
                    decode(set, |encoder| encoder.store(slot, first)),
                    [(moves, vec![meant(third), vector(first)])]
                );
            }
            for (second, (function, mnemonic)) in
                registers.clone().flat_map(|second| gates.iter().map(move |gate| (second, *gate)))
            {
                let table =
                    if let Function::Table(table) = function { Some(Meaning::Number(table.into())) } else { None };
                let expected = [vector(first), vector(second), meant(third)].into_iter().chain(table).collect();
                assert_eq!(decode(set, |encoder| encoder.gate(function, first, second, third)), [(mnemonic, expected)]);
            }
        }
        for register in registers {
            let (tested, mask) = (vector(register), Meaning::Register(Register::K1));
            let expected = match set {
                InstructionSet::Avx512 => {
                    vec![(Mnemonic::Vptestmd, vec![mask, tested, tested]), (Mnemonic::Kortestw, vec![mask, mask])]
                }
                _ => vec![(Mnemonic::Vptest, vec![tested, tested])],
            };
            assert_eq!(decode(set, |encoder| encoder.test(register)), expected);
        }
    }
}

#[test]
fn jumps_and_flags_decode_as_they_were_meant() {
    let decoded = decode(InstructionSet::Avx512, |encoder| {
        let start = encoder.code.len();
        encoder.raise_if_any(8 * 300 + 5);
        let [if_any, if_none, always] = [Some(true), Some(false), None].map(|condition| encoder.jump(condition));
        encoder.aim(if_any, always);
        encoder.aim(if_none, if_any);
        encoder.aim(always, start);
        encoder.finish();
    });
    // The instructions take 2, 7, 6, 6 and 5 bytes.
    let jump = |mnemonic: Mnemonic, target: u64| (mnemonic, vec![Meaning::Number(target)]);
    let expected = [
        jump(Mnemonic::Je, 9),
        (Mnemonic::Or, vec![Meaning::Flags(300), Meaning::Number(1 << 5)]),
        jump(Mnemonic::Jne, 26),
        jump(Mnemonic::Je, 15),
        jump(Mnemonic::Jmp, 0),
        (Mnemonic::Vzeroupper, Vec::new()),
        (Mnemonic::Ret, Vec::new()),
    ];
    assert_eq!(decoded, expected);
}
