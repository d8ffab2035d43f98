//! A circuit as a program. A gate runs where it is first needed, or before a loop that cannot change it.

use ahash::{AHashMap, AHashSet};

use super::lower::Circuit;
use super::netlist::{Assignments, Bit, Gate, HIGH, LOW, Netlist, Step};
use super::program::{Block, Ending, FIRST_PORT, ONES, Program, ZEROS};

/// Each branch computes for itself the gates that nothing before it needed, which can multiply them past this.
const MAX_SCHEDULED: u32 = 400_000;

struct Scheduler<'c> {
    netlist: &'c Netlist,
    /// By gate: whether a port or a flag depends on it.
    needed: Vec<bool>,
    /// By bit: the wire that has it.
    wires: Vec<Option<u32>>,
    /// The bits that have been computed, oldest first.
    computed: Vec<Bit>,
    wire_count: u32,
    blocks: Vec<Block<u32>>,
    gates: Vec<[u32; 4]>,
    /// The blocks that leave the innermost loop.
    leaving: Vec<usize>,
}

/// `None` if it would take too many gates or wires.
pub fn program(circuit: &Circuit) -> Option<Program> {
    let mut scheduler = Scheduler {
        netlist: &circuit.netlist,
        needed: needed_gates(circuit),
        wires: vec![None; 2 * circuit.netlist.len()],
        computed: Vec::new(),
        wire_count: (FIRST_PORT + circuit.ports.len()) as u32,
        blocks: Vec::new(),
        gates: Vec::new(),
        leaving: Vec::new(),
    };
    let ports = circuit.ports.iter().copied().zip(FIRST_PORT..);
    for (bit, wire) in [(LOW, ZEROS), (HIGH, ONES)].into_iter().chain(ports) {
        scheduler.wires[bit.index()] = Some(wire as u32);
    }
    scheduler.steps(&circuit.steps);
    scheduler.label();
    if scheduler.wire_count > MAX_SCHEDULED {
        return None;
    }
    Program::sharing_wires(scheduler.blocks, FIRST_PORT + circuit.ports.len(), scheduler.wire_count as usize)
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
    /// Ends the present block, and returns its number.
    fn end(&mut self, tested: u32, ending: Ending) -> usize {
        self.blocks.push(Block { gates: std::mem::take(&mut self.gates), tested, ending });
        self.blocks.len() - 1
    }

    /// The number of a block that starts here.
    fn label(&mut self) -> usize {
        if !self.gates.is_empty() {
            self.end(ZEROS as u32, Ending::Next);
        }
        self.blocks.len()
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
                _ if self.wire_count > MAX_SCHEDULED => return,
                Step::Assign(assignments) => self.assign(assignments),
                Step::Raise(flag, bit) => {
                    let tested = self.wire(*bit);
                    self.end(tested, Ending::RaiseIfAny(*flag));
                }
                Step::IfAny(bit, inner) => self.skip(*bit, Ending::JumpIfNone, |scheduler| scheduler.steps(inner)),
                Step::Loop { first, body } => self.repeat(*first, body),
                Step::LeaveIfNone(bit, assignments) => self.skip(*bit, Ending::JumpIfAny, |scheduler| {
                    scheduler.assign(assignments);
                    let jump = scheduler.end(ZEROS as u32, Ending::Next);
                    scheduler.leaving.push(jump);
                }),
            }
        }
    }

    /// Schedules something that a test of `bit` jumps over.
    fn skip(&mut self, bit: Bit, jump: fn(usize) -> Ending, schedule: impl FnOnce(&mut Self)) {
        let tested = self.wire(bit);
        let before = self.end(tested, Ending::Next);
        self.scoped(schedule);
        self.blocks[before].ending = jump(self.label());
    }

    fn repeat(&mut self, first: usize, body: &[Step]) {
        let (mut pending, mut assigned, mut seen) = (Vec::new(), Vec::new(), AHashSet::new());
        visit(body, false, &mut pending, &mut assigned);
        pending.extend(assigned.iter().filter(|(variable, _)| self.needed[variable.gate()]).map(|(_, value)| *value));
        while let Some(bit) = pending.pop() {
            if self.netlist.predates(bit, first) {
                self.either_way(bit);
            } else if seen.insert(bit.gate()) {
                pending.extend(self.netlist.gate(bit).inputs());
            }
        }
        let (outer, head) = (std::mem::take(&mut self.leaving), self.label());
        self.scoped(|scheduler| scheduler.steps(body));
        let after = self.end(ZEROS as u32, Ending::JumpIfNone(head)) + 1;
        for jump in std::mem::replace(&mut self.leaving, outer) {
            self.blocks[jump].ending = Ending::JumpIfNone(after);
        }
    }

    fn assign(&mut self, assignments: &Assignments) {
        let changes: AHashSet<Bit> = assignments
            .iter()
            .filter(|(variable, value)| self.needed[variable.gate()] && variable != value)
            .map(|(variable, _)| *variable)
            .collect();
        let mut copies = Vec::new();
        for (variable, value) in assignments.iter().filter(|(variable, _)| changes.contains(variable)) {
            let (mut source, is_inverse) = self.either_way(*value);
            if changes.contains(&value.plain()) {
                source = self.gate([source, ONES as u32, ZEROS as u32]);
            }
            let [high, low] = if is_inverse { [ZEROS, ONES] } else { [ONES, ZEROS] };
            copies.push([self.wire(*variable), source, high as u32, low as u32]);
        }
        self.gates.append(&mut copies);
    }

    fn new_wire(&mut self) -> u32 {
        self.wire_count += 1;
        self.wire_count - 1
    }

    fn gate(&mut self, [condition, then, otherwise]: [u32; 3]) -> u32 {
        let output = self.new_wire();
        self.gates.push([output, condition, then, otherwise]);
        output
    }

    fn compute(&mut self, bit: Bit, inputs: [u32; 3]) -> u32 {
        let wire = self.gate(inputs);
        self.wires[bit.index()] = Some(wire);
        self.computed.push(bit);
        wire
    }

    fn wire(&mut self, bit: Bit) -> u32 {
        match self.either_way(bit) {
            (wire, false) => wire,
            (inverse, true) => self.compute(bit, [inverse, ZEROS as u32, ONES as u32]),
        }
    }

    /// A wire with the bit or its inverse, and whether it is the inverse. Most gates can take either.
    fn either_way(&mut self, bit: Bit) -> (u32, bool) {
        if let Some(known) = [false, true]
            .into_iter()
            .find_map(|is_inverse| self.wires[bit.negated_if(is_inverse).index()].map(|wire| (wire, is_inverse)))
        {
            return known;
        }
        let (zeros, ones) = (ZEROS as u32, ONES as u32);
        let (inputs, is_inverse) = match self.netlist.gate(bit) {
            Gate::Low | Gate::Variable => {
                let wire = self.new_wire();
                self.wires[bit.plain().index()] = Some(wire);
                return (wire, bit.is_negated());
            }
            Gate::And(a, b) => match (self.either_way(a), self.either_way(b)) {
                ((a, false), (b, false)) => ([a, b, zeros], false),
                ((kept, false), (cleared, true)) | ((cleared, true), (kept, false)) => ([cleared, zeros, kept], false),
                ((a, true), (b, true)) => ([a, ones, b], true),
            },
            Gate::Choice(condition, then, otherwise) => {
                let ((condition, swaps), (otherwise, is_inverse)) =
                    (self.either_way(condition), self.either_way(otherwise));
                let then = self.wire(then.negated_if(is_inverse));
                (if swaps { [condition, otherwise, then] } else { [condition, then, otherwise] }, is_inverse)
            }
        };
        (self.compute(bit.plain().negated_if(is_inverse), inputs), is_inverse != bit.is_negated())
    }
}
