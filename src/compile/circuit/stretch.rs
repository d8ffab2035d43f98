//! A program as stretches without jumps, in which gates are merged into functions of up to three values.

use std::collections::{BTreeSet, HashMap};

use fixedbitset::FixedBitSet;

use super::program::{Block, Ending, ONES, ZEROS};

/// The truth tables of the first, second and third input alone.
const INPUTS: [u8; 3] = [0xf0, 0xcc, 0xaa];
const CHOICE: u8 = 0xca;

/// A number among a stretch's values.
pub type Value = usize;

#[derive(Clone)]
pub struct Function {
    pub inputs: Vec<Value>,
    table: u8,
}

pub enum Source {
    /// What the wire held at the start of the stretch.
    Wire(u16),
    Function(Function),
}

#[derive(Clone, Copy)]
pub enum Order {
    Compute(Value),
    /// A stretch stores to a wire once at most.
    Store(Value, u16),
    Test(Value, Ending),
}

pub struct Stretch {
    pub first_block: usize,
    pub values: Vec<Source>,
    pub orders: Vec<Order>,
}

impl Function {
    /// The truth table, given that of each input.
    fn applied(&self, table_of: impl Fn(Value) -> u8) -> u8 {
        let input = |place: usize| self.inputs.get(place).map_or(0, |value| table_of(*value));
        let literal = |case: u8, place: usize| if case & 4 >> place != 0 { input(place) } else { !input(place) };
        let cases = (0..8).filter(|case| self.table >> case & 1 == 1);
        cases.fold(0, |table, case| table | (literal(case, 0) & literal(case, 1) & literal(case, 2)))
    }

    /// The truth table if the inputs stand in these three places.
    pub fn table_for(&self, places: [Option<Value>; 3]) -> u8 {
        self.applied(|value| places.iter().position(|place| *place == Some(value)).map_or(0, |place| INPUTS[place]))
    }

    /// With `inner` in place of the input `value`, if three inputs still suffice.
    fn merged(&self, value: Value, inner: &Self) -> Option<Self> {
        let inputs = self.inputs.iter().filter(|input| **input != value).chain(&inner.inputs);
        let inputs: Vec<Value> = inputs.copied().collect::<BTreeSet<_>>().into_iter().collect();
        let alone = |input: Value| INPUTS[inputs.partition_point(|known| *known < input)];
        let table = (inputs.len() <= 3)
            .then(|| self.applied(|input| if input == value { inner.applied(alone) } else { alone(input) }))?;
        Some(Self { inputs, table })
    }
}

/// The first `ports` of the `wires` are read when the program has ended.
pub fn stretches(blocks: &[Block<u16>], ports: usize, wires: usize) -> Vec<Stretch> {
    let mut starts = BTreeSet::from([0, blocks.len()]);
    for (number, block) in blocks.iter().enumerate() {
        starts.extend(block.ending.target().into_iter().flat_map(|target| [target, number + 1]));
    }
    let (starts, read_later) = (Vec::from_iter(starts), read_later(blocks, ports, wires));
    starts.windows(2).map(|ends| Stretch::new(ends[0], &blocks[ends[0]..ends[1]], &read_later[ends[1] - 1])).collect()
}

/// For each block, the wires whose values may be read after it.
fn read_later(blocks: &[Block<u16>], ports: usize, wires: usize) -> Vec<FixedBitSet> {
    let mut before = vec![FixedBitSet::with_capacity(wires); blocks.len() + 1];
    let mut after = before.clone();
    before[blocks.len()].insert_range(..ports);
    loop {
        let mut has_grown = false;
        for (number, block) in blocks.iter().enumerate().rev() {
            let always_jumps = matches!(block.ending, Ending::JumpIfNone(_)) && usize::from(block.tested) == ZEROS;
            for next in block.ending.target().into_iter().chain((!always_jumps).then_some(number + 1)) {
                after[number].union_with(&before[next]);
            }
            let mut read = after[number].clone();
            read.insert(block.tested.into());
            for [output, inputs @ ..] in block.gates.iter().rev() {
                read.remove((*output).into());
                read.extend(inputs.map(usize::from));
            }
            has_grown |= read != before[number];
            before[number] = read;
        }
        if !has_grown {
            return after;
        }
    }
}

impl Stretch {
    fn new(first_block: usize, blocks: &[Block<u16>], read_later: &FixedBitSet) -> Self {
        let mut stretch = Self { first_block, values: Vec::new(), orders: Vec::new() };
        let mut held: HashMap<u16, Value> = HashMap::new();
        for (wire, table) in [(ZEROS, 0), (ONES, u8::MAX)] {
            held.insert(wire as u16, stretch.compute(Function { inputs: Vec::new(), table }));
        }
        for block in blocks {
            for [output, inputs @ ..] in &block.gates {
                let inputs = inputs.iter().map(|wire| stretch.value_of(*wire, &mut held)).collect();
                let value = stretch.compute(Function { inputs, table: CHOICE });
                held.insert(*output, value);
                stretch.orders.push(Order::Store(value, *output));
            }
            if !matches!(block.ending, Ending::Next) {
                let tested = stretch.value_of(block.tested, &mut held);
                stretch.orders.push(Order::Test(tested, block.ending));
            }
        }
        stretch.orders.retain(|order| match order {
            Order::Store(value, wire) => held[wire] == *value && read_later.contains((*wire).into()),
            _ => true,
        });
        stretch.merge();
        stretch.drop_unused();
        stretch
    }

    fn value_of(&mut self, wire: u16, held: &mut HashMap<u16, Value>) -> Value {
        *held.entry(wire).or_insert_with(|| {
            self.values.push(Source::Wire(wire));
            self.values.len() - 1
        })
    }

    fn compute(&mut self, function: Function) -> Value {
        self.orders.push(Order::Compute(self.values.len()));
        self.values.push(Source::Function(function));
        self.values.len() - 1
    }

    pub fn function(&self, value: Value) -> Option<&Function> {
        if let Source::Function(function) = &self.values[value] { Some(function) } else { None }
    }

    /// The values that an order reads, each once.
    pub fn reads(&self, order: Order) -> BTreeSet<Value> {
        match order {
            Order::Compute(value) => self.function(value).into_iter().flat_map(|f| f.inputs.iter().copied()).collect(),
            Order::Store(value, _) | Order::Test(value, _) => BTreeSet::from([value]),
        }
    }

    /// Drops what nothing reads, and returns how often each value is read.
    fn drop_unused(&mut self) -> Vec<usize> {
        let (mut uses, mut kept) = (vec![0; self.values.len()], Vec::new());
        for order in self.orders.iter().rev() {
            if !matches!(order, Order::Compute(value) if uses[*value] == 0) {
                self.reads(*order).into_iter().for_each(|value| uses[value] += 1);
                kept.push(*order);
            }
        }
        kept.reverse();
        self.orders = kept;
        uses
    }

    /// Merges each function into its only reader, and constants, copies and negations into all of theirs.
    fn merge(&mut self) {
        let uses = self.drop_unused();
        for value in 0..self.values.len() {
            let Some(mut function) = self.function(value).cloned() else { continue };
            let next = |function: &Function| {
                function.inputs.iter().find_map(|input| {
                    let inner = self.function(*input).filter(|inner| uses[*input] == 1 || inner.inputs.len() < 2)?;
                    function.merged(*input, inner)
                })
            };
            while let Some(merged) = next(&function) {
                function = merged;
            }
            self.values[value] = Source::Function(function);
        }
    }
}
