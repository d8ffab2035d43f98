//! Running numbers such as 4711, for a model whose trains are numbered from 1.
//!
//! A name keeps its number for as long as the model remembers anything about that train. After that the number is free
//! for another name, so a day's traffic needs only as many numbers as there are trains on the line at once.

use std::collections::BTreeMap;

use crate::input::text::whole_number;
use crate::input::{Error, Result};
use crate::model::{Event, Leaf, Model, Scalar, State, Value};
use crate::railway::network::TRAIN_FIELD;
use crate::syntax::quote_name;

#[derive(Clone, Default)]
pub struct Trains {
    /// The name that last had each number.
    names: BTreeMap<i64, String>,
    numbers: Option<Scalar>,
}

impl Trains {
    /// The model's number for a train. A name that is itself one of `numbers` gets that one, if it is free.
    pub fn number(&mut self, name: &str, numbers: &Scalar, is_forgotten: impl Fn(i64) -> bool) -> Result<i64> {
        let own = whole_number(name);
        let name = own.map_or(name.to_owned(), |number| number.to_string());
        if let Some((number, _)) =
            self.names.iter().find(|(number, known)| **known == name && numbers.values().contains(number))
        {
            return Ok(*number);
        }
        let candidates = own.filter(|own| numbers.values().contains(own)).into_iter().chain(numbers.values());
        let mut free = candidates.filter(|number| !self.names.contains_key(number) || is_forgotten(*number));
        let Some(number) = free.next() else {
            let known: Vec<&str> = self.names.values().take(20).map(String::as_str).collect();
            return Err(Error::new(format!(
                "`{name}` is one train too many: the model still follows {}",
                known.join(", ")
            ))
            .hint("give the model more trains, as with `-D TRAINS`".to_owned()));
        };
        self.names.insert(number, name);
        self.numbers = Some(numbers.clone());
        Ok(number)
    }

    /// The names that differ from their numbers.
    pub fn renamed(&self) -> impl Iterator<Item = (&String, i64)> {
        self.names.iter().filter(|(number, name)| number.to_string() != **name).map(|(number, name)| (name, *number))
    }

    /// An event as a scenario spells it, but with the bench's names for trains.
    pub fn event_name(&self, model: &Model, event: Event, by_timer: bool) -> String {
        let action = &model[model.action_of(event)];
        if action.parameters.is_empty() {
            return model.event_name(event);
        }
        let arguments = action.parameters.iter().zip(model.arguments_of(event)).map(|(local, value)| {
            let (parameter, domain) = (&model[*local], model[*local].ty.domain());
            let is_train = (by_timer || parameter.name == TRAIN_FIELD) && self.numbers.as_ref() == Some(domain);
            self.names.get(&value).filter(|_| is_train).cloned().unwrap_or_else(|| domain.spell(value, quote_name))
        });
        format!("{}({})", quote_name(&action.name), arguments.collect::<Vec<_>>().join(", "))
    }
}

/// Whether `state` holds nothing about a train that `initial` does not. Any variable with the same range as `numbers` may
/// be about trains, which errs on the safe side.
pub fn is_forgotten(model: &Model, numbers: &Scalar, train: i64, state: &State, initial: &State) -> bool {
    let is_about_trains =
        |scalar: &Scalar| scalar.kind == numbers.kind && (scalar.lo, scalar.hi) == (numbers.lo, numbers.hi);
    model.variables().all(|(_, field)| {
        let names_it = |value: Value| match &field.leaf {
            leaf if !is_about_trains(leaf.domain()) => false,
            Leaf::Scalar(_) => value.int() == train,
            Leaf::Set(_) => value.set().contains((train - numbers.lo) as usize),
        };
        (0..field.initial.len()).all(|element| {
            let (now, then) = (state.0[field.first_slot + element], initial.0[field.first_slot + element]);
            let is_its_own = || {
                field
                    .dimensions
                    .iter()
                    .zip(field.indices(element))
                    .any(|(by, index)| is_about_trains(by) && index == train)
            };
            now == then || (names_it(now) == names_it(then) && !is_its_own())
        })
    })
}
