//! Which settling routines a model needs.
//!
//! At most places that settle, most transients are constants: no timer has expired, no train is reporting. A routine
//! made for those constants leaves out the rules that they switch off.

use super::builder::Builder;
use super::fields::chunks;
use super::graph::ZERO;
use super::routine::{MAX_SPECIALISED, Settler};
use crate::model::Storage;
use crate::model::ir::{Sweep, TableId};

/// A table with more operations than this, when unrolled, is not specialised.
const LARGEST_SPECIALISED: u64 = 2_000_000;

impl Builder<'_> {
    /// The number of the routine that settles a table from the present frame.
    pub fn settler_for(&mut self, table: TableId, sweep: Sweep) -> usize {
        let (model, usage) = (self.model, &self.model[table].usage);
        let mut settler = Settler { table, sweep, known: Vec::new() };
        for &id in usage.reads.difference(&usage.writes).filter(|id| model[**id].storage == Storage::Transient) {
            let placement = model.layout.placement(id);
            for (offset, count) in chunks(model[id].initial.len() * placement.width) {
                let start = placement.bit(0, 0) + offset;
                let bits = self.state_bits(start, count);
                settler.known.extend(self.graph.value(bits).map(|value| (start, count, value as u64)));
            }
        }
        if !self.settlers.contains(&settler)
            && (self.settlers.len() >= MAX_SPECIALISED || usage.size > LARGEST_SPECIALISED)
        {
            settler.known.clear();
        }
        self.settlers.iter().position(|known| *known == settler).unwrap_or_else(|| {
            self.settlers.push(settler);
            self.settlers.len() - 1
        })
    }

    /// Makes reads of the bits that the settler knows fold to constants. The words themselves are left as they are.
    pub fn assume(&mut self, settler: &Settler) {
        let actual = std::mem::replace(&mut self.frame.words, vec![ZERO; self.model.layout.working_words]);
        for (start, count, value) in &settler.known {
            let value = self.graph.word(*value);
            self.set_state_bits(*start, *count, value);
        }
        for (index, actual) in actual.into_iter().enumerate() {
            let unknown = !std::mem::take(&mut self.frame.written[index]);
            self.replace_word(index, actual, unknown);
        }
    }
}
