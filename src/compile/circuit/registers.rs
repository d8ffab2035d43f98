//! Register allocation, which turns a mapped program into instructions.
//!
//! Registers are a cache of wires, and are emptied at each label. When none is free, the wire whose next read is
//! furthest away gives way (Belady, "A study of replacement algorithms for a virtual-storage computer", 1966). A wire
//! that is read beyond the next label is stored as soon as it is made; any other only if it has to give way.

use super::encoder::{Encoder, Operand};
use super::program::{Function, Gate, Operation, Program, Wire, ZEROS};
use super::slots::Slots;

/// The time of the next read of a wire that is not read again before the next label.
const NEVER: u32 = u32::MAX;

/// A wire that is next read more than this many operations later would not keep a register until then, so it is read
/// straight from memory.
const DISTANT: u32 = 48;

/// What lies ahead of an operation.
#[derive(Clone, Copy)]
struct Outlook {
    /// When each of its inputs is read next, and when its output is.
    inputs: [u32; 3],
    output: u32,
    output_passes_a_label: bool,
}

struct Allocator<'a> {
    encoder: &'a mut Encoder,
    slots: Slots,
    time: usize,
    /// By register: its wire, and when that is read next. A free one is `NEVER` read.
    wires: Vec<Wire>,
    next_reads: Vec<u32>,
    /// By wire: the register that it was last put in.
    registers: Vec<u8>,
}

/// Writes the instructions, and returns how many slots they touch.
pub fn emit(program: &Program, encoder: &mut Encoder) -> usize {
    let (wires, next_reads) = (vec![ZEROS; encoder.registers()], vec![NEVER; encoder.registers()]);
    let registers = vec![0; program.wires as usize];
    let mut allocator = Allocator { encoder, slots: Slots::new(program), time: 0, wires, next_reads, registers };
    let (mut labels, mut jumps) = (vec![0; program.labels as usize], Vec::new());
    for (operation, outlook) in program.operations.iter().zip(outlooks(program)) {
        match *operation {
            Operation::Gate(gate) => allocator.gate(&gate, &outlook),
            Operation::Assign { variable, source } => {
                let register = allocator.read(source, &outlook);
                allocator.store(variable, register);
            }
            Operation::Raise { flag, tested } => {
                allocator.test(tested, &outlook);
                allocator.encoder.raise_if_any(flag);
            }
            Operation::Branch { label, tested, if_any } => {
                allocator.test(tested, &outlook);
                jumps.push((allocator.encoder.jump(Some(if_any)), label));
            }
            Operation::Jump(label) => jumps.push((allocator.encoder.jump(None), label)),
            Operation::Label(label) => labels[label as usize] = allocator.encoder.code.len(),
        }
        allocator.time += 1;
    }
    jumps.into_iter().for_each(|(jump, label)| allocator.encoder.aim(jump, labels[label as usize]));
    allocator.slots.count as usize
}

/// How many of the wires in [`Operation::reads`] the instruction really reads.
fn operands(operation: &Operation) -> usize {
    match operation {
        Operation::Gate(Gate { function: Function::Table(_), inputs, .. }) => {
            inputs.iter().filter(|wire| **wire != ZEROS).count()
        }
        Operation::Gate(_) => 2,
        Operation::Assign { .. } | Operation::Raise { .. } | Operation::Branch { .. } => 1,
        Operation::Jump(_) | Operation::Label(_) => 0,
    }
}

fn outlooks(program: &Program) -> Vec<Outlook> {
    let (mut next_reads, mut last_reads) = (vec![NEVER; program.wires as usize], vec![0; program.wires as usize]);
    let (mut outlooks, mut next_label) = (Vec::with_capacity(program.operations.len()), NEVER);
    for (operation, time) in program.operations.iter().zip(0..program.operations.len() as u32).rev() {
        let before_label = |next: u32| if next < next_label { next } else { NEVER };
        let mut outlook = Outlook { inputs: [NEVER; 3], output: NEVER, output_passes_a_label: false };
        if let Some(wire) = operation.writes() {
            outlook.output = before_label(std::mem::replace(&mut next_reads[wire as usize], NEVER));
            outlook.output_passes_a_label = last_reads[wire as usize] > next_label;
        }
        let reads = operation.reads().map(|wire| wire as usize);
        outlook.inputs = reads.map(|wire| before_label(next_reads[wire]));
        for wire in &reads[..operands(operation)] {
            (next_reads[*wire], last_reads[*wire]) = (time, last_reads[*wire].max(time));
        }
        if matches!(operation, Operation::Label(_)) {
            next_label = time;
        }
        outlooks.push(outlook);
    }
    outlooks.reverse();
    outlooks
}

impl Allocator<'_> {
    fn register_of(&self, wire: Wire) -> Option<u8> {
        let register = self.registers[wire as usize];
        (self.wires[usize::from(register)] == wire && self.next_reads[usize::from(register)] != NEVER)
            .then_some(register)
    }

    fn put(&mut self, wire: Wire, register: u8, next_read: u32) {
        (self.wires[usize::from(register)], self.next_reads[usize::from(register)]) = (wire, next_read);
        self.registers[wire as usize] = register;
    }

    fn store(&mut self, wire: Wire, register: u8) {
        self.encoder.store(self.slots.of(wire, self.time), register);
    }

    /// A register that may be overwritten. The inputs of the present operation keep theirs, as none is read sooner.
    fn vacate(&mut self) -> u8 {
        let furthest = self.next_reads.iter().copied().max().unwrap_or(NEVER);
        let register = self.next_reads.iter().position(|next| *next == furthest).unwrap_or_default();
        if furthest != NEVER && !self.slots.has(self.wires[register]) {
            self.store(self.wires[register], register as u8);
        }
        self.next_reads[register] = NEVER;
        register as u8
    }

    fn operand(&mut self, wire: Wire) -> Operand {
        self.register_of(wire).map_or_else(|| Operand::Slot(self.slots.of(wire, self.time)), Operand::Register)
    }

    fn in_register(&mut self, wire: Wire) -> u8 {
        self.register_of(wire).unwrap_or_else(|| {
            let (source, register) = (self.operand(wire), self.vacate());
            self.encoder.load(register, source);
            self.put(wire, register, self.time as u32);
            register
        })
    }

    /// Notes when a wire that has just been read is read again, which frees its register if that is never.
    fn release(&mut self, wire: Wire, next_read: u32) {
        if let Some(register) = self.register_of(wire) {
            self.next_reads[usize::from(register)] = next_read;
        }
    }

    /// The register with an operation's only input.
    fn read(&mut self, wire: Wire, outlook: &Outlook) -> u8 {
        let register = self.in_register(wire);
        self.release(wire, outlook.inputs[0]);
        register
    }

    fn test(&mut self, wire: Wire, outlook: &Outlook) {
        let register = self.read(wire, outlook);
        self.encoder.test(register);
    }

    /// Whether an input is best read from memory, as one operand of an instruction may be.
    fn stays_in_memory(&self, (wire, next_read): (Wire, u32)) -> bool {
        self.register_of(wire).is_none() && next_read > self.time as u32 + DISTANT
    }

    fn gate(&mut self, gate: &Gate, outlook: &Outlook) {
        let mut inputs: [(Wire, u32); 3] = std::array::from_fn(|place| (gate.inputs[place], outlook.inputs[place]));
        let inputs = &mut inputs[..operands(&Operation::Gate(*gate))];
        let register = match gate.function {
            Function::Table(_) => self.table(gate, inputs),
            function => self.two_inputs(function, inputs[0], inputs[1]),
        };
        self.put(gate.output, register, outlook.output);
        if outlook.output_passes_a_label {
            self.store(gate.output, register);
        }
    }

    /// Returns the register with the result.
    fn two_inputs(&mut self, function: Function, a: (Wire, u32), b: (Wire, u32)) -> u8 {
        let swaps = function != Function::AndNot && self.stays_in_memory(a) && !self.stays_in_memory(b);
        let (a, b) = if swaps { (b, a) } else { (a, b) };
        let second = self.in_register(a.0);
        let third = if self.stays_in_memory(b) { self.operand(b.0) } else { Operand::Register(self.in_register(b.0)) };
        [a, b].into_iter().for_each(|(wire, next_read)| self.release(wire, next_read));
        let target = self.vacate();
        self.encoder.gate(function, target, second, third);
        target
    }

    /// Returns the register with the result. The instruction overwrites its first operand, so that should be an input
    /// which need not stay in a register.
    fn table(&mut self, gate: &Gate, inputs: &mut [(Wire, u32)]) -> u8 {
        // The inputs that are read again soonest come first, and those that stay in memory last.
        inputs.sort_unstable_by_key(|input| (self.stays_in_memory(*input), input.1));
        let in_memory = usize::from(inputs.last().is_some_and(|last| self.stays_in_memory(*last)));
        for (wire, _) in &inputs[..inputs.len() - in_memory] {
            self.in_register(*wire);
        }
        let is_spare = |(wire, next_read): &(Wire, u32)| {
            *next_read == NEVER || (*next_read > self.time as u32 + DISTANT && self.slots.has(*wire))
        };
        let spare = inputs[..inputs.len() - in_memory].iter().rposition(is_spare);
        spare.into_iter().for_each(|place| inputs.swap(0, place));
        let target = if spare.is_some() { self.in_register(inputs[0].0) } else { self.vacate() };
        let holds_an_input = spare.is_some() || inputs.len() == 3;
        if spare.is_none() && holds_an_input {
            let source = self.operand(inputs[0].0);
            self.encoder.load(target, source);
        }
        let (first, others) = inputs.split_at(usize::from(holds_an_input));
        let wire = |input: Option<&(Wire, u32)>| input.map_or(ZEROS, |(wire, _)| *wire);
        let places = [wire(first.first()), wire(others.iter().rev().nth(1)), wire(others.last())];
        let second = if places[1] == ZEROS { target } else { self.in_register(places[1]) };
        let third = if places[2] == ZEROS { Operand::Register(target) } else { self.operand(places[2]) };
        self.encoder.gate(Function::Table(gate.table_for(places)), target, second, third);
        inputs.iter().for_each(|(wire, next_read)| self.release(*wire, *next_read));
        target
    }
}
