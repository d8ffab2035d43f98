//! A circuit as a program. A gate runs where it is first needed, or before a loop that cannot change it. A gate on which
//! no result depends does not run at all.

use ahash::{AHashMap, AHashSet};

use super::lower::Circuit;
use super::netlist::{Assignments, Bit, Gate, HIGH, LOW, Netlist, Step};
use super::program::{self, FIRST_PORT, Function, ONES, Operation, Program, Wire, ZEROS};

/// Each branch computes for itself the gates that nothing before it needed, which can multiply them past this.
const MAX_SCHEDULED: u32 = 400_000;

struct Scheduler<'c> {
    netlist: &'c Netlist,
    /// By gate: whether a port or a flag depends on it.
    needed: Vec<bool>,
    /// By bit: the wire that has it.
    wires: Vec<Option<Wire>>,
    /// The bits that have been computed, oldest first.
    computed: Vec<Bit>,
    program: Program,
    /// The label after the innermost loop.
    exit: u32,
}

/// `None` if it would take too many gates.
pub fn program(circuit: &Circuit) -> Option<Program> {
    let (needed, mut wires) = (needed_gates(circuit), vec![None; 2 * circuit.netlist.len()]);
    let memory = circuit.memory.iter().filter(|bit| needed[bit.gate()]);
    let mut fixed = FIRST_PORT;
    (wires[LOW.index()], wires[HIGH.index()]) = (Some(ZEROS), Some(ONES));
    for bit in circuit.ports.iter().chain(memory) {
        wires[bit.index()] = Some(fixed);
        fixed += 1;
    }
    let program = Program { operations: Vec::new(), fixed, wires: fixed, labels: 0 };
    let mut scheduler = Scheduler { netlist: &circuit.netlist, needed, wires, computed: Vec::new(), program, exit: 0 };
    scheduler.steps(&circuit.steps);
    Some(scheduler.program).filter(|program| program.wires <= MAX_SCHEDULED)
}

/// Visits the bits that some steps test, and their assignments. Looks into `IfAny` only if `everywhere`.
fn visit(steps: &[Step], everywhere: bool, tested: &mut Vec<Bit>, assigned: &mut Assignments) {
    for step in steps {
        match step {
            Step::Assign(assignments) => assigned.extend(assignments),
            Step::Raise(_, bit) => tested.push(*bit),
            Step::IfAny(bit, inner) => {
                tested.push(*bit);
                visit(if everywhere { inner } else { &[] }, everywhere, tested, assigned);
            }
            Step::Loop { body, .. } => visit(body, everywhere, tested, assigned),
            Step::LeaveIfNone(bit, assignments) => {
                tested.push(*bit);
                assigned.extend(assignments);
            }
        }
    }
}

fn needed_gates(circuit: &Circuit) -> Vec<bool> {
    let (mut pending, mut assigned, mut sources) = (circuit.ports.clone(), Vec::new(), AHashMap::<_, Vec<_>>::new());
    visit(&circuit.steps, true, &mut pending, &mut assigned);
    assigned.into_iter().for_each(|(variable, value)| sources.entry(variable).or_default().push(value));
    let mut needed = vec![false; circuit.netlist.len()];
    while let Some(bit) = pending.pop() {
        if !std::mem::replace(&mut needed[bit.gate()], true) {
            pending.extend(circuit.netlist.gate(bit).inputs().chain(sources.remove(&bit.plain()).unwrap_or_default()));
        }
    }
    needed
}

impl Scheduler<'_> {
    fn push(&mut self, operation: Operation) {
        self.program.operations.push(operation);
    }

    fn new_label(&mut self) -> u32 {
        self.program.labels += 1;
        self.program.labels - 1
    }

    /// Schedules gates whose values are not available afterwards.
    fn scoped(&mut self, schedule: impl FnOnce(&mut Self)) {
        let known = self.computed.len();
        schedule(self);
        self.computed.drain(known..).for_each(|bit| self.wires[bit.index()] = None);
    }

    fn steps(&mut self, steps: &[Step]) {
        for step in steps {
            match step {
                _ if self.program.wires > MAX_SCHEDULED => return,
                Step::Assign(assignments) => self.assign(assignments),
                Step::Raise(flag, bit) => {
                    let tested = self.wire(*bit);
                    self.push(Operation::Raise { flag: *flag as u32, tested });
                }
                Step::IfAny(bit, inner) => self.skip(*bit, false, |scheduler| scheduler.steps(inner)),
                Step::Loop { first, body } => self.repeat(*first, body),
                Step::LeaveIfNone(bit, assignments) => self.skip(*bit, true, |scheduler| {
                    scheduler.assign(assignments);
                    scheduler.push(Operation::Jump(scheduler.exit));
                }),
            }
        }
    }

    /// Schedules something that is jumped over if `bit` is set in some lane, or with `if_any` false in none.
    fn skip(&mut self, bit: Bit, if_any: bool, schedule: impl FnOnce(&mut Self)) {
        let (tested, label) = (self.wire(bit), self.new_label());
        self.push(Operation::Branch { label, tested, if_any });
        self.scoped(schedule);
        self.push(Operation::Label(label));
    }

    fn repeat(&mut self, first: usize, body: &[Step]) {
        self.hoist(first, body);
        let (head, exit) = (self.new_label(), self.new_label());
        let outer_exit = std::mem::replace(&mut self.exit, exit);
        self.push(Operation::Label(head));
        self.scoped(|scheduler| scheduler.steps(body));
        self.push(Operation::Jump(head));
        self.push(Operation::Label(exit));
        self.exit = outer_exit;
    }

    /// Computes what every round of a loop needs, and none changes.
    fn hoist(&mut self, first: usize, body: &[Step]) {
        let (mut pending, mut assigned, mut seen) = (Vec::new(), Vec::new(), vec![false; self.netlist.len() - first]);
        visit(body, false, &mut pending, &mut assigned);
        pending.extend(assigned.iter().filter(|(variable, _)| self.needed[variable.gate()]).map(|(_, value)| *value));
        pending.reverse();
        while let Some(bit) = pending.pop() {
            if self.netlist.predates(bit, first) {
                self.either_way(bit);
            } else if !std::mem::replace(&mut seen[bit.gate() - first], true) {
                pending.extend(self.netlist.gate(bit).inputs());
            }
        }
    }

    fn assign(&mut self, assignments: &Assignments) {
        let is_change = |(variable, value): &&(Bit, Bit)| self.needed[variable.gate()] && variable != value;
        let changes: Assignments = assignments.iter().filter(is_change).copied().collect();
        let changing: AHashSet<Bit> = changes.iter().map(|(variable, _)| *variable).collect();
        let mut copies = Vec::new();
        for (variable, value) in changes {
            let mut source = self.wire(value);
            if changing.contains(&value) {
                // All variables take their new values at once, so this one's old value is set aside.
                source = self.gate(Function::Or, [source, source, ZEROS]);
            }
            copies.push(Operation::Assign { variable: self.wire(variable), source });
        }
        self.program.operations.append(&mut copies);
    }

    fn new_wire(&mut self) -> Wire {
        self.program.wires += 1;
        self.program.wires - 1
    }

    fn gate(&mut self, function: Function, inputs: [Wire; 3]) -> Wire {
        let output = self.new_wire();
        self.push(Operation::Gate(program::Gate { output, function, inputs }));
        output
    }

    fn compute(&mut self, bit: Bit, function: Function, inputs: [Wire; 3]) -> Wire {
        let wire = self.gate(function, inputs);
        self.wires[bit.index()] = Some(wire);
        self.computed.push(bit);
        wire
    }

    fn wire(&mut self, bit: Bit) -> Wire {
        match self.either_way(bit) {
            (wire, false) => wire,
            (inverse, true) => self.compute(bit, Function::Xor, [inverse, ONES, ZEROS]),
        }
    }

    /// A wire with the bit or its inverse, and whether it is the inverse. Most gates can take either.
    fn either_way(&mut self, bit: Bit) -> (Wire, bool) {
        if let Some(wire) = self.wires[bit.index()] {
            return (wire, false);
        } else if let Some(inverse) = self.wires[(!bit).index()] {
            return (inverse, true);
        }
        let (function, inputs, is_inverse) = match self.netlist.gate(bit) {
            Gate::Low | Gate::Variable => {
                let wire = self.new_wire();
                self.wires[bit.plain().index()] = Some(wire);
                return (wire, bit.is_negated());
            }
            Gate::And(a, b) => match (self.either_way(a), self.either_way(b)) {
                ((a, false), (b, false)) => (Function::And, [a, b, ZEROS], false),
                ((kept, false), (cleared, true)) | ((cleared, true), (kept, false)) => {
                    (Function::AndNot, [cleared, kept, ZEROS], false)
                }
                ((a, true), (b, true)) => (Function::Or, [a, b, ZEROS], true),
            },
            Gate::Xor(a, b) => {
                let ((a, a_is_inverse), (b, b_is_inverse)) = (self.either_way(a), self.either_way(b));
                (Function::Xor, [a, b, ZEROS], a_is_inverse != b_is_inverse)
            }
            Gate::Choice(condition, then, otherwise) => {
                let ((condition, swaps), (otherwise, is_inverse)) =
                    (self.either_way(condition), self.either_way(otherwise));
                let then = self.wire(then.negated_if(is_inverse));
                let inputs = if swaps { [condition, otherwise, then] } else { [condition, then, otherwise] };
                (Function::Choice, inputs, is_inverse)
            }
        };
        (self.compute(bit.plain().negated_if(is_inverse), function, inputs), is_inverse != bit.is_negated())
    }
}
