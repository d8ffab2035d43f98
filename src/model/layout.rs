//! Where each element of each variable lies in a packed state.
//!
//! Stored fields are packed without gaps from bit 0. Transient fields start at the next word, so a stored state is a
//! prefix of the working state. An array of small values lies in bit planes (all first bits, then all second bits), so
//! that a few word operations compare all its elements at once.

use super::ir::FieldId;
use super::{Field, Leaf, Members, Model, State, Storage, Value};

/// The widest element that is spread over planes, unless a rule table runs over it.
const MAX_PLANES: u32 = 2;
/// The elements of a shorter array are read one by one, which is cheaper if their bits lie together.
const SHORTEST_PLANE: usize = 5;

/// Calls a function that is generic over the words of a state: compiled for the common widths, with 0 for any other.
macro_rules! for_width {
    ($words:expr, $receiver:ident.$function:ident($($argument:expr),*)) => {
        match $words {
            1 => $receiver.$function::<1>($($argument),*),
            2 => $receiver.$function::<2>($($argument),*),
            3 => $receiver.$function::<3>($($argument),*),
            _ => $receiver.$function::<0>($($argument),*),
        }
    };
}
pub(crate) use for_width;

#[derive(Debug, Default)]
pub struct Layout {
    fields: Vec<Placement>,
    /// The bits of a stored state.
    pub bits: usize,
    /// The words of a stored state; at least one.
    pub words: usize,
    /// The words of a state within a step, transients included.
    pub working_words: usize,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Placement {
    start: usize,
    /// The bits of one element.
    pub width: usize,
    /// For a field in planes, the size of its last dimension.
    pub plane_length: Option<usize>,
}

impl Placement {
    /// The position of one bit of an element.
    pub fn bit(&self, element: usize, bit: usize) -> usize {
        match self.plane_length {
            Some(length) => self.start + (element / length * self.width + bit) * length + element % length,
            None => self.start + element * self.width + bit,
        }
    }

    pub fn read(&self, field: &Field, element: usize, words: &[u64]) -> Value {
        let is_set = |bit: &usize| words[self.bit(element, *bit) / 64] >> (self.bit(element, *bit) % 64) & 1 == 1;
        let code: Members = (0..self.width).filter(is_set).collect();
        match &field.leaf {
            Leaf::Scalar(scalar) => Value::Int(scalar.lowest() + code.0[0] as i64),
            Leaf::Set(_) => Value::Set(code),
        }
    }

    pub fn write(&self, field: &Field, element: usize, value: Value, words: &mut [u64]) {
        let code = match value {
            Value::Int(value) => Members([(value - field.leaf.domain().lowest()) as u64, 0, 0, 0]),
            Value::Set(set) => set,
        };
        for bit in 0..self.width {
            let position = self.bit(element, bit);
            let word = &mut words[position / 64];
            *word = *word & !(1 << (position % 64)) | u64::from(code.contains(bit)) << (position % 64);
        }
    }
}

impl Layout {
    pub fn new(model: &Model) -> Self {
        let mut layout = Self { fields: vec![Placement::default(); model.fields.len()], ..Self::default() };
        layout.bits = layout.place(model, Storage::Stored, 0);
        layout.words = layout.bits.div_ceil(64).max(1);
        layout.working_words = layout.place(model, Storage::Transient, layout.words * 64).div_ceil(64);
        layout
    }

    fn place(&mut self, model: &Model, storage: Storage, mut start: usize) -> usize {
        for (id, field) in model.variables().filter(|(_, field)| field.storage == storage) {
            let is_small = !field.leaf.is_set()
                && field.leaf.bits() <= MAX_PLANES
                && (field.leaf.bits() == 1
                    || field.dimensions.last().is_some_and(|last| last.count() >= SHORTEST_PLANE));
            let in_planes = is_small || model.tables.iter().any(|table| table.over.field == id);
            let plane_length = field.dimensions.last().filter(|_| in_planes).map(|dimension| dimension.count());
            self.fields[id.0] = Placement { start, width: field.leaf.bits() as usize, plane_length };
            start += field.initial.len() * field.leaf.bits() as usize;
        }
        start
    }

    pub fn placement(&self, field: FieldId) -> Placement {
        self.fields[field.0]
    }
}

impl Model {
    /// The state's working words: the stored ones, then the transient ones.
    pub fn pack_working(&self, state: &State) -> Vec<u64> {
        let mut words = vec![0; self.layout.working_words];
        for (id, field) in self.variables() {
            for element in 0..field.initial.len() {
                self.layout.placement(id).write(field, element, state.0[field.first_slot + element], &mut words);
            }
        }
        words
    }

    pub fn pack(&self, state: &State) -> Vec<u64> {
        let mut words = self.pack_working(state);
        words.truncate(self.layout.words);
        words
    }

    /// The state that stored words stand for, with transients at their initial values.
    pub fn unpack(&self, words: &[u64]) -> State {
        let mut state = self.declared_state();
        for (id, field) in self.variables().filter(|(_, field)| field.storage == Storage::Stored) {
            for element in 0..field.initial.len() {
                state.0[field.first_slot + element] = self.layout.placement(id).read(field, element, words);
            }
        }
        state
    }

    /// The bits of a stored state's last word that no variable uses.
    pub fn unused_bits(&self) -> u64 {
        u64::MAX.checked_shl((self.layout.bits - 64 * (self.layout.words - 1)) as u32).unwrap_or(0)
    }

    /// Whether words from outside are a state, with every value in its range.
    pub fn is_valid(&self, words: &[u64]) -> bool {
        let in_range = |(id, field): (FieldId, &Field)| {
            let mut values =
                (0..field.initial.len()).map(|element| self.layout.placement(id).read(field, element, words));
            field.storage != Storage::Stored
                || field.leaf.is_set()
                || values.all(|value| value.int() <= field.leaf.domain().hi)
        };
        words.len() == self.layout.words
            && words[words.len() - 1] & self.unused_bits() == 0
            && self.variables().all(in_range)
    }

    /// Working words with ones at all bits of the given fields.
    pub fn mask_of(&self, fields: impl IntoIterator<Item = FieldId>) -> Vec<u64> {
        let mut words = vec![0; self.layout.working_words];
        for id in fields.into_iter().filter(|id| self[*id].storage != Storage::Constant) {
            let placement = self.layout.placement(id);
            for position in placement.start..placement.start + self[id].initial.len() * placement.width {
                words[position / 64] |= 1 << (position % 64);
            }
        }
        words
    }
}
