//! A state as people read it: whole variables and queues, rather than fields.

use super::ir::FieldId;
use super::{FieldKind, Kind, Leaf, Model, State, Storage, Type, Value};

/// A stored value, with the places of its parts in an unpacked state.
pub struct Entry {
    /// Its first field, and the element of that where it starts.
    pub field: FieldId,
    element: usize,
    pub ty: Type,
    slots: Vec<usize>,
}

impl Entry {
    pub fn values(&self, state: &State) -> Vec<Value> {
        self.slots.iter().map(|slot| state.0[*slot]).collect()
    }

    pub fn has_slot(&self, slot: usize) -> bool {
        self.slots.contains(&slot)
    }

    pub fn differs(&self, first: &State, second: &State) -> bool {
        self.slots.iter().any(|slot| first.0[*slot] != second.0[*slot])
    }

    /// Such as `train[1].front`, with each name passed through `spell`. For one of [`Model::entries`].
    pub fn name(&self, model: &Model, spell: impl Fn(&str) -> String) -> String {
        let mut name = model[self.field].element_name(self.element, &spell);
        if let Type::Queue(..) = self.ty {
            name.truncate(name.rfind('.').unwrap_or(name.len()));
        }
        name
    }

    pub fn show(&self, model: &Model, state: &State, spell: impl Fn(&str) -> String) -> String {
        model.spell(&self.ty, &self.values(state), &spell)
    }
}

impl Model {
    fn entry(&self, field: FieldId, element: usize, outer: &[i64], ty: Type) -> Entry {
        let slots = ty.parts().into_iter().map(|part| {
            let holder = &self.fields[field.0 + part.field];
            holder.first_slot + holder.element(outer.iter().copied().chain(part.indices))
        });
        Entry { field, element, slots: slots.collect(), ty }
    }

    /// Each stored scalar, set and whole queue, field by field.
    pub fn entries(&self) -> Vec<Entry> {
        let mut entries = Vec::new();
        for (id, field) in self.variables().filter(|(_, field)| field.storage == Storage::Stored) {
            let ty = match &field.kind {
                FieldKind::Plain => Type::Leaf(field.leaf.clone()),
                FieldKind::QueueLength(queue) => queue.clone(),
                FieldKind::InQueue | FieldKind::Local => continue,
            };
            entries.extend((0..field.initial.len()).map(|at| self.entry(id, at, &field.indices(at), ty.clone())));
        }
        entries
    }

    /// Each stored variable as a whole, in the order of the fields.
    pub fn whole_variables(&self) -> Vec<Entry> {
        let stored = self.names.variables().filter(|(_, first)| self.fields[*first].storage == Storage::Stored);
        let mut entries: Vec<Entry> =
            stored.map(|(ty, first)| self.entry(FieldId(first), 0, &[], ty.clone())).collect();
        entries.sort_by_key(|entry| entry.field);
        entries
    }

    /// The type of a constant or variable, for people. A constant number has no range worth showing.
    pub fn type_of(&self, name: &str) -> Option<String> {
        Some(match self.names.type_of(name)? {
            Type::Leaf(Leaf::Scalar(scalar)) if scalar.kind == Kind::Int && !scalar.optional => "a number".to_owned(),
            other => other.to_string(),
        })
    }

    /// A value as a model would write it, with each name passed through `spell`.
    pub fn spell(&self, ty: &Type, values: &[Value], spell: &impl Fn(&str) -> String) -> String {
        let list = |item: &Type, pieces: &[&[Value]]| {
            format!("[{}]", pieces.iter().map(|piece| self.spell(item, piece, spell)).collect::<Vec<_>>().join(", "))
        };
        match ty {
            Type::Leaf(leaf) if leaf.domain().kind == Kind::Text => self.show(leaf, values[0]),
            Type::Leaf(Leaf::Scalar(scalar)) => scalar.spell(values[0].int(), spell),
            Type::Leaf(Leaf::Set(domain)) => {
                let set = values[0].set();
                let members: Vec<String> = set.iter().map(|bit| domain.spell(domain.lo + bit as i64, spell)).collect();
                format!("{{{}}}", members.join(", "))
            }
            Type::Array(_, element) => list(element, &ty.split(values)),
            Type::Queue(_, item) => list(item, &ty.split(values)[1..=values[0].int() as usize]),
            Type::Record(record) => {
                let field = |((name, ty), piece): (&(String, Type), _)| {
                    format!("{}: {}", spell(name), self.spell(ty, piece, spell))
                };
                let fields: Vec<String> = record.fields.iter().zip(ty.split(values)).map(field).collect();
                format!("{} {{ {} }}", spell(&record.name), fields.join(", "))
            }
        }
    }
}
