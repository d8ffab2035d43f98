//! Pure operations on 64-bit words, shared and simplified as they are made.
//!
//! Every node knows its range and which of its bits can be set. That removes most range checks, and lets a read of a
//! packed field see through the writes before it.

use ahash::{AHashMap, AHashSet};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Node(pub u32);

pub const ZERO: Node = Node(0);
pub const ONE: Node = Node(1);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Binary {
    And,
    Or,
    Xor,
    Add,
    Sub,
    Mul,
    /// Euclidean. Any value for a zero divisor.
    Div,
    Rem,
    /// Shifts take their distance modulo 64.
    Shl,
    Shr,
    Eq,
    Ne,
    Lt,
    Le,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Unary {
    CountOnes,
    TrailingZeros,
    LeadingZeros,
    /// A word with the bits below this position set: none if it is negative, and all from 64 on.
    OnesBelow,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    Const(i64),
    /// A value that an instruction defines.
    Input(u32),
    Unary(Unary, Node),
    Binary(Binary, Node, Node),
    Select(Node, Node, Node),
    /// An entry of a constant table, whose length is a power of two. The index is taken modulo that length.
    Lookup(u32, Node),
    /// The operand, known to lie in a range.
    Within(Node, i64, i64),
    /// `new`, known to differ from `old` only in the bits of `changed`.
    Patched {
        old: Node,
        new: Node,
        changed: u64,
    },
}

impl Op {
    /// The nodes that must be computed first.
    pub fn operands(self) -> impl Iterator<Item = Node> {
        let operands = match self {
            Self::Const(_) | Self::Input(_) => [None; 3],
            Self::Unary(_, a) | Self::Lookup(_, a) | Self::Within(a, ..) | Self::Patched { new: a, .. } => {
                [Some(a), None, None]
            }
            Self::Binary(_, a, b) => [Some(a), Some(b), None],
            Self::Select(a, b, c) => [Some(a), Some(b), Some(c)],
        };
        operands.into_iter().flatten()
    }
}

/// What is known of a node's value before the code runs.
#[derive(Clone, Copy, Debug)]
pub struct Facts {
    pub lo: i64,
    pub hi: i64,
    /// The bits that can be one.
    pub bits: u64,
    /// How many operations it takes to compute, with shared ones counted at each use.
    pub cost: u32,
}

pub fn low_bits(count: usize) -> u64 {
    if count >= 64 { u64::MAX } else { (1 << count) - 1 }
}

pub struct Graph {
    nodes: Vec<(Op, Facts)>,
    known: AHashMap<Op, Node>,
    pub tables: Vec<Box<[i64]>>,
    inputs: u32,
}

impl Graph {
    pub fn new() -> Self {
        let mut graph = Self { nodes: Vec::new(), known: AHashMap::new(), tables: Vec::new(), inputs: 0 };
        graph.int(0);
        graph.int(1);
        graph
    }

    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    pub fn op(&self, node: Node) -> Op {
        self.nodes[node.0 as usize].0
    }

    pub fn facts(&self, node: Node) -> Facts {
        self.nodes[node.0 as usize].1
    }

    pub fn value(&self, node: Node) -> Option<i64> {
        if let Op::Const(value) = self.op(node) { Some(value) } else { None }
    }

    /// How many different nodes a node's value is computed from, itself included.
    pub fn size_of(&self, node: Node) -> usize {
        let (mut seen, mut pending) = (AHashSet::new(), vec![node]);
        while let Some(node) = pending.pop() {
            if seen.insert(node) {
                pending.extend(self.op(node).operands());
            }
        }
        seen.len()
    }

    pub fn int(&mut self, value: i64) -> Node {
        self.intern(Op::Const(value))
    }

    pub fn word(&mut self, bits: u64) -> Node {
        self.int(bits as i64)
    }

    pub fn input(&mut self) -> Node {
        self.inputs += 1;
        self.intern(Op::Input(self.inputs))
    }

    /// The node for `op` as it stands, or a constant if its facts leave only one value.
    pub(super) fn intern(&mut self, op: Op) -> Node {
        if let Some(node) = self.known.get(&op) {
            return *node;
        }
        let facts = self.derive(op);
        if facts.lo == facts.hi && !matches!(op, Op::Const(_)) {
            return self.int(facts.lo);
        }
        let node = Node(self.nodes.len() as u32);
        self.nodes.push((op, facts));
        self.known.insert(op, node);
        node
    }

    fn derive(&self, op: Op) -> Facts {
        let of = |node: Node| self.facts(node);
        let ((lo, hi), bits) = match op {
            Op::Const(value) => ((value, value), value as u64),
            Op::Input(_) => (ANY, u64::MAX),
            Op::Unary(Unary::CountOnes, a) => ((0, of(a).bits.count_ones().into()), u64::MAX),
            Op::Unary(Unary::OnesBelow, a) if of(a).lo >= 64 => ((-1, -1), u64::MAX),
            Op::Unary(Unary::OnesBelow, a) => (ANY, low_bits(of(a).hi.clamp(0, 64) as usize)),
            Op::Unary(..) => ((0, 64), u64::MAX),
            Op::Binary(operator, a, b) => binary_facts(operator, of(a), of(b)),
            Op::Select(_, a, b) => ((of(a).lo.min(of(b).lo), of(a).hi.max(of(b).hi)), of(a).bits | of(b).bits),
            Op::Lookup(table, _) => self.tables[table as usize]
                .iter()
                .fold(((i64::MAX, i64::MIN), 0), |((lo, hi), bits), &v| ((lo.min(v), hi.max(v)), bits | v as u64)),
            Op::Within(a, lo, hi) => ((lo.max(of(a).lo), hi.min(of(a).hi)), of(a).bits),
            Op::Patched { old, new, changed } => ((of(new).lo, of(new).hi), of(new).bits & (of(old).bits | changed)),
        };
        let (lo, hi) = if bits as i64 >= 0 { (lo.max(0), hi.min(bits as i64)) } else { (lo, hi) };
        let bits = if lo >= 0 { bits & low_bits(64 - hi.leading_zeros() as usize) } else { bits };
        let own = u32::from(!matches!(op, Op::Const(_) | Op::Input(_) | Op::Within(..) | Op::Patched { .. }));
        Facts { lo, hi, bits, cost: op.operands().fold(own, |cost, operand| cost.saturating_add(of(operand).cost)) }
    }
}

const ANY: (i64, i64) = (i64::MIN, i64::MAX);

fn binary_facts(operator: Binary, a: Facts, b: Facts) -> ((i64, i64), u64) {
    let corners = |operation: fn(i64, i64) -> Option<i64>| {
        let results = [operation(a.lo, b.lo), operation(a.lo, b.hi), operation(a.hi, b.lo), operation(a.hi, b.hi)];
        let range = results.into_iter().try_fold((i64::MAX, i64::MIN), |(lo, hi), v| Some((lo.min(v?), hi.max(v?))));
        (range.unwrap_or(ANY), u64::MAX)
    };
    let shifted = |shift: fn(u64, u32) -> u64| {
        let distances = if b.lo >= 0 && b.hi < 64 { b.lo..=b.hi } else { 0..=63 };
        (ANY, distances.fold(0, |bits, distance| bits | shift(a.bits, distance as u32)))
    };
    let test = |always: bool, never: bool| ((always.into(), (!never).into()), 1);
    let apart = a.hi < b.lo || b.hi < a.lo || (b.lo == b.hi && b.bits & !a.bits != 0);
    match operator {
        Binary::And => (ANY, a.bits & b.bits),
        Binary::Or if a.lo >= 0 && b.lo >= 0 => ((a.lo.max(b.lo), i64::MAX), a.bits | b.bits),
        Binary::Or | Binary::Xor => (ANY, a.bits | b.bits),
        Binary::Add => corners(i64::checked_add),
        Binary::Sub => corners(i64::checked_sub),
        Binary::Mul => corners(i64::checked_mul),
        Binary::Div if b.lo > 0 => corners(i64::checked_div_euclid),
        Binary::Rem if b.lo > 0 => ((0, b.hi - 1), u64::MAX),
        Binary::Div | Binary::Rem => (ANY, u64::MAX),
        Binary::Shl => shifted(|bits, distance| bits << distance),
        Binary::Shr => shifted(|bits, distance| bits >> distance),
        Binary::Eq => test(false, apart),
        Binary::Ne => test(apart, false),
        Binary::Lt => test(a.hi < b.lo, a.lo >= b.hi),
        Binary::Le => test(a.hi <= b.lo, a.lo > b.hi),
    }
}
