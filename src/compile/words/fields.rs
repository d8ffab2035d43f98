//! Reading and writing the fields of a packed state.

use super::builder::Builder;
use super::graph::{Binary, Node, ZERO, low_bits};
use super::value::Val;
use crate::model::ir::FieldId;
use crate::model::{Leaf, Storage, Value};

/// The start and length of each piece of at most 64 in a run of `count` things.
pub fn chunks(count: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..count).step_by(64).map(move |start| (start, (count - start).min(64)))
}

impl Builder<'_> {
    /// `count` bits from bit `start` of a string of words. Bits outside the string are zero.
    pub fn window(&mut self, words: &[Node], start: i64, count: usize) -> Node {
        let word = |index: i64| usize::try_from(index).ok().and_then(|index| words.get(index)).copied().unwrap_or(ZERO);
        let (index, offset) = (start.div_euclid(64), start.rem_euclid(64) as usize);
        let in_first = count.min(64 - offset);
        let low = self.graph.bits_of(word(index), offset, in_first);
        let high = self.graph.bits_of(word(index + 1), 0, count - in_first);
        let high = self.graph.with(Binary::Shl, high, (in_first % 64) as i64);
        self.graph.or(low, high)
    }

    pub fn state_bits(&mut self, start: usize, count: usize) -> Node {
        let words = &self.frame.words;
        let words = words[(start / 64).min(words.len())..words.len().min(start / 64 + 2)].to_vec();
        self.window(&words, (start % 64) as i64, count)
    }

    /// Overwrites `count` bits of the state with a value that fits them.
    pub fn set_state_bits(&mut self, start: usize, count: usize, value: Node) {
        let in_first = count.min(64 - start % 64);
        for (position, skipped, length) in [(start, 0, in_first), (start + in_first, in_first, count - in_first)] {
            if length == 0 {
                continue;
            }
            let (index, mask) = (position / 64, low_bits(length) << (position % 64));
            let piece = self.graph.bits_of(value, skipped, length);
            let piece = self.graph.with(Binary::Shl, piece, (position % 64) as i64);
            let rest = self.graph.masked(self.frame.words[index], !mask);
            self.frame.words[index] = self.graph.or(rest, piece);
            self.frame.written[index] |= mask;
        }
    }

    pub fn constant(&mut self, ty: &Leaf, value: Value) -> Val {
        match value {
            Value::Int(value) => Val::Int(self.graph.int(value)),
            Value::Set(set) => {
                Val::Set(set.0[..ty.domain().count().div_ceil(64)].iter().map(|word| self.graph.word(*word)).collect())
            }
        }
    }

    /// The position of an element within its field, or of a row if the last index is left out.
    fn element(&mut self, field: FieldId, indices: &[Val]) -> Node {
        let mut element = ZERO;
        for (index, dimension) in indices.iter().zip(&self.model[field].dimensions) {
            let scaled = self.graph.with(Binary::Mul, element, dimension.count() as i64);
            let offset = self.graph.with(Binary::Sub, index.node(), dimension.lo);
            element = self.graph.binary(Binary::Add, scaled, offset);
        }
        element
    }

    /// The values below `count` that a position can have; at least one.
    fn possible(&self, position: Node, count: usize) -> std::ops::RangeInclusive<usize> {
        let (facts, last) = (self.graph.facts(position), count as i64 - 1);
        facts.lo.clamp(0, last) as usize..=facts.hi.clamp(0, last) as usize
    }

    /// Builds a value for each possible position, and picks among them.
    fn pick(&mut self, position: Node, count: usize, mut at: impl FnMut(&mut Self, usize) -> Vec<Node>) -> Vec<Node> {
        let possible = self.possible(position, count);
        let index = self.graph.with(Binary::Sub, position, *possible.start() as i64);
        let choices: Vec<Vec<Node>> = possible.map(|position| at(self, position)).collect();
        let column = |word: usize| choices.iter().map(|choice| choice[word]).collect::<Vec<Node>>();
        (0..choices[0].len()).map(|word| self.graph.choose(&column(word), index)).collect()
    }

    /// For a field in planes, the start of each plane of a row, and their length.
    fn plane_starts(&self, field: FieldId, row: usize) -> Option<(Vec<usize>, usize)> {
        let placement = self.model.layout.placement(field);
        let length = placement.plane_length?;
        Some(((0..placement.width).map(|bit| placement.bit(row * length, bit)).collect(), length))
    }

    /// The planes of a row, each cut to the `count` elements from `first` on.
    fn planes(&mut self, field: FieldId, outer: &[Val], first: i64, count: usize) -> Option<Vec<Node>> {
        let (_, length) = self.plane_starts(field, 0)?;
        let row = self.element(field, outer);
        Some(self.pick(row, self.model[field].initial.len() / length, |builder, row| {
            let starts = builder.plane_starts(field, row).unwrap_or_default().0;
            let cut = |start: usize| {
                let plane: Vec<Node> =
                    chunks(length).map(|(offset, bits)| builder.state_bits(start + offset, bits)).collect();
                builder.window(&plane, first, count)
            };
            starts.into_iter().map(cut).collect()
        }))
    }

    pub fn read(&mut self, id: FieldId, indices: &[Val]) -> Val {
        let field = &self.model[id];
        if let Some((Val::Counting(first), outer)) = indices.split_last()
            && field.storage != Storage::Constant
            && outer.iter().all(Val::is_uniform)
            && let Some(planes) = self.planes(id, outer, first - field.dimensions[outer.len()].lo, self.lanes)
        {
            return if field.leaf == Leaf::BOOL {
                Val::Mask(planes[0])
            } else {
                Val::Planes { planes, lowest: field.leaf.domain().lowest() }
            };
        }
        self.lift(indices, |builder, indices| builder.read_uniform(id, indices).into()).value
    }

    fn read_uniform(&mut self, id: FieldId, indices: &[Val]) -> Val {
        let (field, element) = (&self.model[id], self.element(id, indices));
        if field.storage == Storage::Constant {
            let words = self.pick(element, field.initial.len(), |builder, at| {
                builder.constant(&field.leaf, field.initial[at]).words().to_vec()
            });
            return if field.leaf.is_set() { Val::Set(words) } else { Val::Int(words[0]) };
        }
        let placement = self.model.layout.placement(id);
        let Leaf::Scalar(scalar) = &field.leaf else {
            return Val::Set(self.pick(element, field.initial.len(), |builder, at| {
                chunks(placement.width)
                    .map(|(offset, bits)| builder.state_bits(placement.bit(at, offset), bits))
                    .collect()
            }));
        };
        let code = match (placement.plane_length, indices.split_last()) {
            (Some(length @ ..=64), Some((last, outer))) if self.graph.value(last.node()).is_none() => {
                let column = self.graph.with(Binary::Sub, last.node(), field.dimensions[outer.len()].lo);
                let planes = self.planes(id, outer, 0, length).unwrap_or_default();
                let bits: Vec<Node> =
                    planes.into_iter().map(|plane| self.graph.binary(Binary::Shr, plane, column)).collect();
                self.number_from(&bits)
            }
            (Some(_), _) => self.pick(element, field.initial.len(), |builder, at| {
                let bits: Vec<Node> =
                    (0..placement.width).map(|bit| builder.state_bits(placement.bit(at, bit), 1)).collect();
                vec![builder.number_from(&bits)]
            })[0],
            (None, _) => self.pick(element, field.initial.len(), |builder, at| {
                vec![builder.state_bits(placement.bit(at, 0), placement.width)]
            })[0],
        };
        // Only values in range are ever stored.
        let code = self.graph.within(code, 0, scalar.count() as i64 - 1);
        Val::Int(self.graph.with(Binary::Add, code, scalar.lowest()))
    }

    /// The number whose binary digits are the lowest bits of these words.
    fn number_from(&mut self, digits: &[Node]) -> Node {
        let mut number = ZERO;
        for (weight, digit) in digits.iter().enumerate() {
            let bit = self.graph.masked(*digit, 1);
            let bit = self.graph.with(Binary::Shl, bit, weight as i64);
            number = self.graph.or(number, bit);
        }
        number
    }

    /// Stores a uniform value of the field's type.
    pub fn write(&mut self, id: FieldId, indices: &[Val], value: &Val) {
        let (field, placement) = (&self.model[id], self.model.layout.placement(id));
        let code = match &field.leaf {
            Leaf::Scalar(scalar) => vec![self.graph.with(Binary::Sub, value.node(), scalar.lowest())],
            Leaf::Set(_) => value.words().to_vec(),
        };
        if let (Some(length), Some((last, outer))) = (placement.plane_length, indices.split_last())
            && self.graph.value(last.node()).is_none()
        {
            let column = self.graph.with(Binary::Sub, last.node(), field.dimensions[outer.len()].lo);
            let row = self.element(id, outer);
            for at in self.possible(row, field.initial.len() / length) {
                let is_row = self.graph.with(Binary::Eq, row, at as i64);
                self.write_column(id, at, is_row, column, code[0]);
            }
            return;
        }
        let element = self.element(id, indices);
        for at in self.possible(element, field.initial.len()) {
            let is_element = self.graph.with(Binary::Eq, element, at as i64);
            let pieces: Vec<(usize, usize)> = if placement.plane_length.is_some() {
                (0..placement.width).map(|bit| (bit, 1)).collect()
            } else {
                chunks(placement.width).collect()
            };
            for (offset, bits) in pieces {
                let (new, old) =
                    (self.window(&code, offset as i64, bits), self.state_bits(placement.bit(at, offset), bits));
                let stored = self.graph.select(is_element, new, old);
                self.set_state_bits(placement.bit(at, offset), bits, stored);
            }
        }
    }

    fn write_column(&mut self, field: FieldId, row: usize, is_row: Node, column: Node, code: Node) {
        let (starts, length) = self.plane_starts(field, row).unwrap_or_default();
        for (offset, bits) in chunks(length) {
            let position = self.graph.with(Binary::Sub, column, offset as i64);
            let chosen = self.graph.one_at(position, bits);
            let chosen = self.graph.select(is_row, chosen, ZERO);
            for (weight, start) in starts.iter().enumerate() {
                let (plane, is_set) = (self.state_bits(start + offset, bits), self.graph.bits_of(code, weight, 1));
                let (with, without) = (self.graph.or(plane, chosen), self.graph.and_not(plane, chosen));
                let plane = self.graph.select(is_set, with, without);
                self.set_state_bits(start + offset, bits, plane);
            }
        }
    }
}
