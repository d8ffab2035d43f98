//! Technology mapping: a program's gates rewritten as the instructions that a processor has.

use super::program::{Function, Gate, ONES, Operation, Program, Wire, ZEROS};

/// The truth tables of the first, second and third input alone.
const INPUTS: [u8; 3] = [0xf0, 0xcc, 0xaa];

/// AVX2 has functions of two inputs only, so a choice takes three instructions.
pub fn split_choices(program: &mut Program) {
    let mut operations = Vec::with_capacity(program.operations.len() * 3 / 2);
    for operation in &program.operations {
        let Operation::Gate(Gate { output, function: Function::Choice, inputs: [condition, then, otherwise] }) =
            *operation
        else {
            operations.push(*operation);
            continue;
        };
        let gate = |output, function, a, b| Operation::Gate(Gate { output, function, inputs: [a, b, ZEROS] });
        let (chosen, other) = (program.wires, program.wires + 1);
        program.wires += 2;
        operations.extend([
            gate(chosen, Function::And, condition, then),
            gate(other, Function::AndNot, condition, otherwise),
            gate(output, Function::Or, chosen, other),
        ]);
    }
    program.operations = operations;
}

/// AVX-512 computes any function of three inputs in one instruction. So a gate is merged into its only reader, and a
/// negation into all its readers, wherever three inputs still suffice. Afterwards every gate is a truth table, and its
/// inputs are different wires that are not constant.
pub fn merge_into_tables(program: &mut Program) {
    let readers = drop_unread(program);
    // The gates since the last label or assignment, whose inputs therefore still have the same values.
    let (mut recent, mut start) = (vec![0; program.wires as usize], 1);
    for time in 0..program.operations.len() {
        let mut gate = match program.operations[time] {
            Operation::Gate(gate) => gate.as_table(),
            Operation::Label(_) | Operation::Assign { .. } => {
                start = time + 1;
                continue;
            }
            _ => continue,
        };
        let merge = |gate: &Gate, input: Wire| {
            let made_at = Some(recent[input as usize]).filter(|made_at| *made_at >= start)?;
            let Operation::Gate(inner) = &program.operations[made_at] else { return None };
            (readers[input as usize] == 1 || inner.inputs[1] == ZEROS).then(|| gate.absorbing(inner))?
        };
        while let Some(merged) = gate.inputs.into_iter().find_map(|input| merge(&gate, input)) {
            gate = merged;
        }
        recent[gate.output as usize] = time;
        program.operations[time] = Operation::Gate(gate);
    }
    drop_unread(program);
}

/// Drops the gates that nothing reads, and returns how many operations read each wire.
fn drop_unread(program: &mut Program) -> Vec<u32> {
    let (mut readers, mut kept) = (vec![0; program.wires as usize], program.operations.len());
    for time in (0..program.operations.len()).rev() {
        let operation = program.operations[time];
        if !matches!(operation, Operation::Gate(gate) if readers[gate.output as usize] == 0) {
            operation.reads().into_iter().for_each(|wire| readers[wire as usize] += 1);
            kept -= 1;
            program.operations[kept] = operation;
        }
    }
    program.operations.drain(..kept);
    readers
}

/// Moves each assignment up to where its source is ready and its variable's old value is dead. A loop's new values then
/// go straight from their registers to the variables, and not to temporary places first.
pub fn hoist_assignments(program: &mut Program) {
    // By wire, the time from which it may be assigned, and from which it may be read.
    let mut free_from = vec![0; program.wires as usize];
    let (mut ready_from, mut start) = (free_from.clone(), 0);
    let (mut others, mut assignments) = (Vec::with_capacity(program.operations.len()), Vec::new());
    for operation in &program.operations {
        let time = if let Operation::Assign { variable, source } = *operation {
            let time = free_from[variable as usize].max(ready_from[source as usize]).max(start);
            assignments.push((time, *operation));
            time
        } else {
            others.push(*operation);
            others.len()
        };
        for wire in operation.reads().into_iter().chain(operation.writes()) {
            free_from[wire as usize] = free_from[wire as usize].max(time);
        }
        operation.writes().into_iter().for_each(|wire| ready_from[wire as usize] = time);
        if matches!(operation, Operation::Label(_) | Operation::Jump(_) | Operation::Branch { .. }) {
            start = time;
        }
    }
    // Stable, so that assignments with the same time keep their order.
    assignments.sort_by_key(|(time, _)| *time);
    program.operations.clear();
    let mut done = 0;
    for (time, assignment) in assignments {
        program.operations.extend_from_slice(&others[done..time]);
        program.operations.push(assignment);
        done = time;
    }
    program.operations.extend_from_slice(&others[done..]);
}

impl Gate {
    /// The gate's truth table, given that of each input.
    fn applied(&self, table_of: impl Fn(Wire) -> u8) -> u8 {
        let [a, b, c] = self.inputs.map(|wire| match wire {
            ZEROS => 0,
            ONES => u8::MAX,
            _ => table_of(wire),
        });
        let choose = |condition: u8, then: u8, otherwise: u8| condition & then | !condition & otherwise;
        match self.function {
            Function::And => a & b,
            Function::AndNot => !a & b,
            Function::Or => a | b,
            Function::Xor => a ^ b,
            Function::Choice => choose(a, b, c),
            Function::Table(table) => {
                let row = |row: u8| (table >> row & 1).wrapping_neg();
                let [w, x, y, z] = [0, 2, 4, 6].map(|even| choose(c, row(even + 1), row(even)));
                choose(a, choose(b, z, y), choose(b, x, w))
            }
        }
    }

    /// The truth table if the inputs stand in these three places.
    pub fn table_for(&self, places: [Wire; 3]) -> u8 {
        self.applied(|wire| table_of_place(places, wire))
    }

    fn as_table(&self) -> Self {
        let inputs = distinct(self.inputs.into_iter()).expect("a gate has three inputs at most");
        Self { output: self.output, function: Function::Table(self.table_for(inputs)), inputs }
    }

    /// With the function of `inner` in place of its output, if three inputs still suffice.
    fn absorbing(&self, inner: &Self) -> Option<Self> {
        let inputs = distinct(self.inputs.into_iter().filter(|wire| *wire != inner.output).chain(inner.inputs))?;
        let table_of = |wire| if wire == inner.output { inner.table_for(inputs) } else { table_of_place(inputs, wire) };
        Some(Self { output: self.output, function: Function::Table(self.applied(table_of)), inputs })
    }
}

fn table_of_place(places: [Wire; 3], wire: Wire) -> u8 {
    places.iter().position(|place| *place == wire).map_or(0, |place| INPUTS[place])
}

/// The wires that are not constant, each once, unless there are more than three.
fn distinct(wires: impl Iterator<Item = Wire>) -> Option<[Wire; 3]> {
    let (mut found, mut count) = ([ZEROS; 3], 0);
    for wire in wires {
        if wire > ONES && !found.contains(&wire) {
            *found.get_mut(count)? = wire;
            count += 1;
        }
    }
    Some(found)
}
