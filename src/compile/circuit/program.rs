//! A circuit as a list of operations on wires.

/// A wire's number. A gate's output has no other source; a variable is assigned any number of times.
pub type Wire = u32;

/// The wires that never change, and the first of those that the caller sets and reads.
pub const ZEROS: Wire = 0;
pub const ONES: Wire = 1;
pub const FIRST_PORT: Wire = 2;

/// A function of the inputs `a`, `b` and `c`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Function {
    And,
    /// `b` and not `a`.
    AndNot,
    Or,
    Xor,
    /// `b` where `a` is set, and `c` elsewhere.
    Choice,
    /// Bit `4a + 2b + c` of this truth table.
    Table(u8),
}

#[derive(Clone, Copy, Debug)]
pub struct Gate {
    pub output: Wire,
    pub function: Function,
    /// Those that the function does not read are `ZEROS`.
    pub inputs: [Wire; 3],
}

#[derive(Clone, Copy, Debug)]
pub enum Operation {
    Gate(Gate),
    Assign {
        variable: Wire,
        source: Wire,
    },
    /// Raises a flag if the wire is set in any lane.
    Raise {
        flag: u32,
        tested: Wire,
    },
    /// Jumps if the wire is set in some lane, or with `if_any` false if it is set in none.
    Branch {
        label: u32,
        tested: Wire,
        if_any: bool,
    },
    /// The only way to jump backwards.
    Jump(u32),
    Label(u32),
}

impl Operation {
    /// The wires that it reads, filled up with `ZEROS`.
    pub fn reads(&self) -> [Wire; 3] {
        match *self {
            Self::Gate(gate) => gate.inputs,
            Self::Assign { source: wire, .. }
            | Self::Raise { tested: wire, .. }
            | Self::Branch { tested: wire, .. } => [wire, ZEROS, ZEROS],
            Self::Jump(_) | Self::Label(_) => [ZEROS; 3],
        }
    }

    pub fn writes(&self) -> Option<Wire> {
        match *self {
            Self::Gate(Gate { output: wire, .. }) | Self::Assign { variable: wire, .. } => Some(wire),
            _ => None,
        }
    }
}

pub struct Program {
    pub operations: Vec<Operation>,
    /// The wires below this number stand in memory under their own numbers throughout.
    pub fixed: Wire,
    pub wires: Wire,
    pub labels: u32,
}

impl Program {
    /// How many words of flags it may touch.
    pub fn flag_words(&self) -> usize {
        let words =
            |operation: &Operation| if let Operation::Raise { flag, .. } = operation { flag / 64 + 1 } else { 0 };
        self.operations.iter().map(words).max().unwrap_or(0) as usize
    }
}
