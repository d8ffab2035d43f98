//! Instructions for a stretch. When registers run out, the value that is needed last gives way (Belady's rule).

use std::collections::HashMap;

use super::encoder::{Encoder, Operand, REGISTERS};
use super::program::Ending;
use super::stretch::{Function, Order, Source, Stretch, Value};

#[derive(Clone, Default)]
struct Whereabouts {
    register: Option<usize>,
    wire: Option<usize>,
    /// The orders that are still to read it, the next one last.
    reads: Vec<usize>,
}

struct Allocator<'a> {
    encoder: &'a mut Encoder,
    values: Vec<Whereabouts>,
    registers: [Option<Value>; REGISTERS],
    /// The wires from `first_spare` up to `wires` hold values that had to leave their registers.
    first_spare: usize,
    wires: usize,
    free_spares: Vec<usize>,
}

pub struct Emitted {
    /// How many wires the code touches.
    pub wires: usize,
    /// The jump that ends the stretch, and the block that it leads to.
    pub jump: Option<(usize, usize)>,
}

pub fn emit(stretch: &Stretch, wires: usize, encoder: &mut Encoder) -> Emitted {
    let (mut values, mut at_start) = (vec![Whereabouts::default(); stretch.values.len()], HashMap::new());
    for (value, source) in stretch.values.iter().enumerate() {
        if let Source::Wire(wire) = source {
            values[value].wire = Some((*wire).into());
            at_start.insert(*wire, value);
        }
    }
    for (time, order) in stretch.orders.iter().enumerate().rev() {
        stretch.reads(*order).into_iter().for_each(|value| values[value].reads.push(time));
    }
    let mut allocator =
        Allocator { encoder, values, registers: [None; REGISTERS], first_spare: wires, wires, free_spares: Vec::new() };
    let mut jump = None;
    for order in &stretch.orders {
        let reads = Vec::from_iter(stretch.reads(*order));
        match *order {
            Order::Compute(value) => allocator.compute(value, stretch.function(value).expect("a function"), &reads),
            Order::Store(value, wire) => allocator.store(value, wire.into(), at_start.get(&wire).copied()),
            Order::Test(value, ending) => {
                let register = allocator.in_register(value);
                allocator.encoder.test(register);
                if let Ending::RaiseIfAny(flag) = ending {
                    allocator.encoder.raise_if_any(flag);
                }
                let if_any = matches!(ending, Ending::JumpIfAny(_));
                jump = ending.target().map(|block| (allocator.encoder.jump(if_any), block));
            }
        }
        reads.into_iter().for_each(|value| allocator.was_read(value));
    }
    Emitted { wires: allocator.wires, jump }
}

impl Allocator<'_> {
    /// An empty register. The values of the present order keep theirs, since none is needed sooner.
    fn free_register(&mut self) -> usize {
        let next_read = |register: &usize| {
            self.registers[*register].and_then(|value| self.values[value].reads.last().copied()).unwrap_or(usize::MAX)
        };
        let register = (0..REGISTERS).max_by_key(next_read).unwrap_or_default();
        if let Some(evicted) = self.registers[register].take().map(|value| &mut self.values[value]) {
            evicted.register = None;
            if evicted.wire.is_none() {
                let spare = self.free_spares.pop().unwrap_or(self.wires);
                (self.wires, evicted.wire) = (self.wires.max(spare + 1), Some(spare));
                self.encoder.store(spare, register);
            }
        }
        register
    }

    fn operand(&self, value: Value) -> Operand {
        let Whereabouts { register, wire, .. } = self.values[value];
        register.map(Operand::Register).or(wire.map(Operand::Wire)).expect("a value is somewhere until its last read")
    }

    fn put(&mut self, value: Value, register: usize) -> usize {
        if let Some(overwritten) = self.registers[register].replace(value) {
            self.values[overwritten].register = None;
        }
        self.values[value].register = Some(register);
        register
    }

    fn in_register(&mut self, value: Value) -> usize {
        self.values[value].register.unwrap_or_else(|| {
            let register = self.free_register();
            self.encoder.load(register, self.operand(value));
            self.put(value, register)
        })
    }

    fn was_read(&mut self, value: Value) {
        let value = &mut self.values[value];
        value.reads.pop();
        if value.reads.is_empty() {
            value.register.take().into_iter().for_each(|register| self.registers[register] = None);
            self.free_spares.extend(value.wire.filter(|wire| *wire >= self.first_spare));
        }
    }

    /// The instruction overwrites its first operand, and only its third may be in memory.
    fn compute(&mut self, value: Value, function: &Function, inputs: &[Value]) {
        let read_last: Vec<Value> =
            inputs.iter().copied().filter(|input| self.values[*input].reads.len() == 1).collect();
        let in_memory = read_last.iter().copied().find(|input| self.values[*input].register.is_none());
        let mut others: Vec<Value> = inputs.iter().copied().filter(|input| Some(*input) != in_memory).collect();
        for input in &others {
            self.in_register(*input);
        }
        let reused = others.iter().position(|input| read_last.contains(input)).map(|place| others.remove(place));
        let (third, second, copied) = (in_memory.or_else(|| others.pop()), others.pop(), others.pop());
        let target = match reused {
            Some(input) => self.in_register(input),
            None => self.free_register(),
        };
        copied.iter().for_each(|input| self.encoder.load(target, self.operand(*input)));
        let operands = (
            second.map_or(target, |input| self.in_register(input)),
            third.map_or(Operand::Register(target), |input| self.operand(input)),
        );
        self.encoder.function(target, operands.0, operands.1, function.table_for([reused.or(copied), second, third]));
        self.put(value, target);
    }

    /// `previous` is the value that the wire had at the start of the stretch.
    fn store(&mut self, value: Value, wire: usize, previous: Option<Value>) {
        let register = self.in_register(value);
        if let Some(previous) = previous.filter(|previous| !self.values[*previous].reads.is_empty()) {
            self.in_register(previous);
            self.values[previous].wire = None;
        }
        self.encoder.store(wire, register);
        self.values[value].wire.get_or_insert(wire);
    }
}
