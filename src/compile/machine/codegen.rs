//! A routine as Cranelift IR.
//!
//! A node is computed where it is first needed and reused wherever that place dominates. A choice whose sides have much
//! work of their own becomes a branch, and any other a conditional move.

use ahash::AHashMap;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{AbiParam, Block, BlockArg, Function, InstBuilder, MemFlagsData, Signature, Value};
use cranelift_codegen::isa::TargetIsa;
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext, Variable};

use super::operators::{comparison, euclidean, ones_below};
use crate::compile::words::graph::{Binary, Graph, Node, Op, Unary};
use crate::compile::words::routine::{Instruction, Memory, Routine};

/// The number of operations that a branch must be able to skip.
const WORTH_A_BRANCH: usize = 8;

/// The words of a wider state would crowd all else out of the registers, so they are loaded at each use.
const WORDS_KEPT_IN_REGISTERS: usize = 3;

/// Every routine is `fn(memory, cursor) -> cursor`.
pub fn signature(isa: &dyn TargetIsa) -> Signature {
    Signature {
        params: vec![AbiParam::new(I64); 2],
        returns: vec![AbiParam::new(I64)],
        call_conv: isa.default_call_conv(),
    }
}

pub fn function(routine: &Routine, isa: &dyn TargetIsa) -> Function {
    let mut function = Function::with_name_signature(Default::default(), signature(isa));
    let mut context = FunctionBuilderContext::new();
    let mut builder = FunctionBuilder::new(&mut function, &mut context);
    let entry = builder.create_block();
    builder.append_block_params_for_function_params(entry);
    builder.switch_to_block(entry);
    builder.seal_block(entry);
    let (memory, start) = (builder.block_params(entry)[0], builder.block_params(entry)[1]);
    let cursor = builder.declare_var(I64);
    builder.def_var(cursor, start);
    let registers = (0..routine.registers).map(|_| builder.declare_var(I64)).collect();
    let (graph, uses) = (&routine.graph, routine.uses());
    let values = vec![None; graph.len()];
    let mut emitter = Emitter {
        builder,
        routine,
        graph,
        uses,
        values,
        in_memory: vec![None; graph.len()],
        computed: Vec::new(),
        registers,
        memory,
        source: memory,
        cursor,
        exits: Vec::new(),
    };
    emitter.block(&routine.body);
    let end = emitter.builder.use_var(cursor);
    emitter.builder.ins().return_(&[end]);
    emitter.builder.finalize(isa.frontend_config());
    function
}

struct Emitter<'a> {
    builder: FunctionBuilder<'a>,
    routine: &'a Routine,
    graph: &'a Graph,
    uses: Vec<u32>,
    values: Vec<Option<Value>>,
    /// For an input that is loaded at each use, its base address and slot.
    in_memory: Vec<Option<(Value, usize)>>,
    /// The nodes that have a value, oldest first.
    computed: Vec<Node>,
    registers: Vec<Variable>,
    memory: Value,
    /// The address of the state being expanded.
    source: Value,
    cursor: Variable,
    /// The block after each open loop.
    exits: Vec<Block>,
}

fn offset(slot: usize) -> i32 {
    8 * slot as i32
}

impl Emitter<'_> {
    fn define(&mut self, node: Node, value: Value) {
        self.values[node.0 as usize] = Some(value);
        self.computed.push(node);
    }

    /// Emits code whose values are not available after it.
    fn scoped<T>(&mut self, emit: impl FnOnce(&mut Self) -> T) -> T {
        let known = self.computed.len();
        let result = emit(self);
        self.computed.drain(known..).for_each(|node| self.values[node.0 as usize] = None);
        result
    }

    fn enter(&mut self, block: Block) {
        self.builder.switch_to_block(block);
        self.builder.seal_block(block);
    }

    fn load(&mut self, base: Value, slot: usize) -> Value {
        self.builder.ins().load(I64, MemFlagsData::trusted(), base, offset(slot))
    }

    /// Defines an input as a word that stays the same while it is in use.
    fn load_unchanging(&mut self, node: Node, base: Value, slot: usize) {
        if self.routine.state_words > WORDS_KEPT_IN_REGISTERS {
            self.in_memory[node.0 as usize] = Some((base, slot));
        } else {
            let value = self.load(base, slot);
            self.define(node, value);
        }
    }

    fn store(&mut self, base: Value, slot: usize, value: Value) {
        self.builder.ins().store(MemFlagsData::trusted(), value, base, offset(slot));
    }

    fn block(&mut self, block: &[Instruction]) {
        self.scoped(|emitter| block.iter().for_each(|instruction| emitter.instruction(instruction)));
    }

    fn instruction(&mut self, instruction: &Instruction) {
        match instruction {
            Instruction::LoadSource(node, slot) => {
                // The words of a state are loaded one after the other, and share the address of the first.
                if *slot == 0 {
                    self.source = self.load(self.memory, Memory::SOURCE);
                }
                self.load_unchanging(*node, self.source, *slot);
            }
            Instruction::Load(node, slot) if !self.routine.may_change(*slot) => {
                self.load_unchanging(*node, self.memory, *slot)
            }
            Instruction::Load(node, slot) => {
                let value = self.load(self.memory, *slot);
                self.define(*node, value);
            }
            Instruction::LoadOutput(node, slot) => {
                let cursor = self.builder.use_var(self.cursor);
                let value = self.load(cursor, *slot);
                self.define(*node, value);
            }
            Instruction::Store(slot, node) => {
                let value = self.value(*node);
                self.store(self.memory, *slot, value);
            }
            Instruction::Raise(slot, node) => {
                let (bits, old) = (self.value(*node), self.load(self.memory, *slot));
                let new = self.builder.ins().bor(old, bits);
                self.store(self.memory, *slot, new);
            }
            Instruction::Get(node, register) => {
                let value = self.builder.use_var(self.registers[register.0 as usize]);
                self.define(*node, value);
            }
            Instruction::Set(register, node) => {
                let value = self.value(*node);
                self.builder.def_var(self.registers[register.0 as usize], value);
            }
            Instruction::If(condition, then, otherwise) => {
                self.diamond(*condition, [then, otherwise], |emitter, side| {
                    emitter.block(side);
                    None
                });
            }
            Instruction::Loop(body) => {
                let (head, exit) = (self.builder.create_block(), self.builder.create_block());
                self.builder.ins().jump(head, &[]);
                self.builder.switch_to_block(head);
                self.exits.push(exit);
                self.block(body);
                self.exits.pop();
                self.builder.ins().jump(head, &[]);
                self.builder.seal_block(head);
                self.enter(exit);
            }
            Instruction::BreakIf(condition) => {
                let (condition, next) = (self.condition(*condition), self.builder.create_block());
                self.builder.ins().brif(condition, self.exits[self.exits.len() - 1], &[], next, &[]);
                self.enter(next);
            }
            Instruction::Emit { words, keep } => {
                let cursor = self.builder.use_var(self.cursor);
                for (slot, word) in words.iter().enumerate() {
                    let value = self.value(*word);
                    self.store(cursor, slot, value);
                }
                let (keep, size) = (self.value(*keep), self.builder.ins().iconst(I64, i64::from(offset(words.len()))));
                let step = self.builder.ins().imul(keep, size);
                let next = self.builder.ins().iadd(cursor, step);
                self.builder.def_var(self.cursor, next);
            }
            Instruction::Call(slot) => {
                let signature = self.builder.import_signature(self.builder.func.signature.clone());
                let address = self.load(self.memory, *slot);
                self.builder.ins().call_indirect(signature, address, &[self.memory, self.memory]);
            }
        }
    }

    /// Two branches that meet again, and their result if they have one.
    fn diamond<S>(
        &mut self,
        condition: Node,
        sides: [S; 2],
        mut emit: impl FnMut(&mut Self, S) -> Option<Value>,
    ) -> Option<Value> {
        let condition = self.condition(condition);
        let [then, otherwise, after] = [(); 3].map(|()| self.builder.create_block());
        self.builder.ins().brif(condition, then, &[], otherwise, &[]);
        let mut has_result = false;
        for (block, side) in [then, otherwise].into_iter().zip(sides) {
            self.enter(block);
            let result = self.scoped(|emitter| emit(emitter, side)).map(BlockArg::Value);
            has_result = result.is_some();
            self.builder.ins().jump(after, result.as_slice());
        }
        let result = has_result.then(|| self.builder.append_block_param(after, I64));
        self.enter(after);
        result
    }

    /// A value to branch on. Comparisons are repeated here, so that they fuse with the branch.
    fn condition(&mut self, node: Node) -> Value {
        let Op::Binary(operator, a, b) = self.graph.op(node) else { return self.value(node) };
        let Some(code) = comparison(operator).filter(|_| self.values[node.0 as usize].is_none()) else {
            return self.value(node);
        };
        let (a, b) = (self.value(a), self.value(b));
        self.builder.ins().icmp(code, a, b)
    }

    fn value(&mut self, node: Node) -> Value {
        if let Some(value) = self.values[node.0 as usize] {
            return value;
        }
        let value = match self.graph.op(node) {
            // Not remembered: a constant is cheaper to make again than to keep in a register.
            Op::Const(value) => return self.builder.ins().iconst(I64, value),
            Op::Input(_) => {
                let (base, slot) = self.in_memory[node.0 as usize].expect("an input is used only where it is defined");
                return self.load(base, slot);
            }
            Op::Within(same, ..) | Op::Patched { new: same, .. } => self.value(same),
            Op::Unary(operator, operand) => {
                let a = self.value(operand);
                match operator {
                    Unary::CountOnes => self.builder.ins().popcnt(a),
                    Unary::TrailingZeros => self.builder.ins().ctz(a),
                    Unary::LeadingZeros => self.builder.ins().clz(a),
                    Unary::OnesBelow => ones_below(&mut self.builder, a, self.graph.facts(operand)),
                }
            }
            Op::Binary(operator, a, b) => self.binary(operator, a, b),
            Op::Select(condition, then, otherwise) => self.select(condition, [then, otherwise]),
            Op::Lookup(table, index) => {
                let (table, index) = (&self.graph.tables[table as usize], self.value(index));
                let [last, three, start] =
                    [table.len() as i64 - 1, 3, table.as_ptr() as i64].map(|k| self.builder.ins().iconst(I64, k));
                let index = self.builder.ins().band(index, last);
                let bytes = self.builder.ins().ishl(index, three);
                let address = self.builder.ins().iadd(start, bytes);
                self.load(address, 0)
            }
        };
        self.define(node, value);
        value
    }

    fn binary(&mut self, operator: Binary, left: Node, right: Node) -> Value {
        if let (Binary::And, Some((kept, cleared))) =
            (operator, self.as_and_not(left, right).or(self.as_and_not(right, left)))
        {
            let (kept, cleared) = (self.value(kept), self.value(cleared));
            return self.builder.ins().band_not(kept, cleared);
        }
        let (a, b) = (self.value(left), self.value(right));
        if let Some(code) = comparison(operator) {
            let truth = self.builder.ins().icmp(code, a, b);
            return self.builder.ins().uextend(I64, truth);
        }
        let is_plain_division = self.graph.facts(left).lo >= 0 && self.graph.facts(right).lo > 0;
        let ins = self.builder.ins();
        match operator {
            Binary::And => ins.band(a, b),
            Binary::Or => ins.bor(a, b),
            Binary::Xor => ins.bxor(a, b),
            Binary::Add => ins.iadd(a, b),
            Binary::Sub => ins.isub(a, b),
            Binary::Mul => ins.imul(a, b),
            Binary::Shl => ins.ishl(a, b),
            Binary::Shr => ins.ushr(a, b),
            Binary::Div if is_plain_division && self.graph.value(right).is_some() => ins.udiv(a, b),
            Binary::Rem if is_plain_division && self.graph.value(right).is_some() => ins.urem(a, b),
            _ => euclidean(&mut self.builder, operator == Binary::Rem, a, b),
        }
    }

    fn as_and_not(&self, kept: Node, other: Node) -> Option<(Node, Node)> {
        let Op::Binary(Binary::Xor, cleared, ones) = self.graph.op(other) else { return None };
        (self.graph.value(ones) == Some(-1) && self.graph.value(kept).is_none()).then_some((kept, cleared))
    }

    fn select(&mut self, condition: Node, sides: [Node; 2]) -> Value {
        let mut shared = Vec::new();
        if sides.iter().map(|side| self.own_work(*side, &mut shared)).sum::<usize>() >= WORTH_A_BRANCH {
            shared.sort_unstable();
            for node in shared {
                self.value(node);
            }
            if let Some(result) = self.diamond(condition, sides, |emitter, side| Some(emitter.value(side))) {
                return result;
            }
        }
        let [then, otherwise] = sides.map(|side| self.value(side));
        let condition = self.condition(condition);
        self.builder.ins().select(condition, then, otherwise)
    }

    /// Counts the operations still to be done that only `side` needs, and collects the others that it needs.
    fn own_work(&self, side: Node, shared: &mut Vec<Node>) -> usize {
        let (mut seen, mut pending, mut work) = (AHashMap::<Node, u32>::new(), vec![side], 0);
        while let Some(node) = pending.pop() {
            if self.values[node.0 as usize].is_some() || matches!(self.graph.op(node), Op::Const(_) | Op::Input(_)) {
                continue;
            }
            let count = seen.entry(node).or_insert(0);
            *count += 1;
            if *count == self.uses[node.0 as usize] {
                seen.remove(&node);
                work += 1;
                pending.extend(self.graph.op(node).operands());
            }
        }
        shared.extend(seen.keys());
        work
    }
}
