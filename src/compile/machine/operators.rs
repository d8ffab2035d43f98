//! The word operations that are more than one instruction of Cranelift's, and the comparisons.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{InstBuilder, Value};
use cranelift_frontend::FunctionBuilder;

use crate::compile::words::graph::{Binary, Facts};

/// As `Unary::OnesBelow`, of a count with these facts.
pub fn ones_below(builder: &mut FunctionBuilder, count: Value, facts: Facts) -> Value {
    let [one, all] = [1, -1].map(|k| builder.ins().iconst(I64, k));
    let bit = builder.ins().ishl(one, count);
    let mut ones = builder.ins().iadd(bit, all);
    let below = (facts.lo < 0).then_some((IntCC::SignedLessThan, 0, 0));
    for (code, bound, beyond) in below.into_iter().chain((facts.hi > 63).then_some((IntCC::SignedGreaterThan, 63, -1)))
    {
        let [bound, beyond] = [bound, beyond].map(|k| builder.ins().iconst(I64, k));
        let is_beyond = builder.ins().icmp(code, count, bound);
        ones = builder.ins().select(is_beyond, beyond, ones);
    }
    ones
}

/// A quotient or remainder that cannot trap, whatever the operands.
pub fn euclidean(builder: &mut FunctionBuilder, remainder: bool, a: Value, b: Value) -> Value {
    let [zero, one] = [0, 1].map(|k| builder.ins().iconst(I64, k));
    let size = builder.ins().iabs(b);
    let size = builder.ins().smax(size, one);
    let rest = builder.ins().srem(a, size);
    let (is_negative, raised) = (builder.ins().icmp(IntCC::SignedLessThan, rest, zero), builder.ins().iadd(rest, size));
    let rest = builder.ins().select(is_negative, raised, rest);
    if remainder {
        return rest;
    }
    let multiple = builder.ins().isub(a, rest);
    let quotient = builder.ins().sdiv(multiple, size);
    let (flips, flipped) = (builder.ins().icmp(IntCC::SignedLessThan, b, zero), builder.ins().ineg(quotient));
    builder.ins().select(flips, flipped, quotient)
}

pub fn comparison(operator: Binary) -> Option<IntCC> {
    match operator {
        Binary::Eq => Some(IntCC::Equal),
        Binary::Ne => Some(IntCC::NotEqual),
        Binary::Lt => Some(IntCC::SignedLessThan),
        Binary::Le => Some(IntCC::SignedLessThanOrEqual),
        _ => None,
    }
}
