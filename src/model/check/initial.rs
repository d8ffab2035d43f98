//! The initial states.

use super::{Checker, limits};
use crate::input::{Error, Result};
use crate::model::eval::Evaluator;
use crate::model::ir::FieldId;
use crate::model::{Leaf, Members, Type, Usage, Value};
use crate::syntax::Program;
use crate::syntax::ast::{DeclarationKind, Initial, Item};

fn value_count(leaf: &Leaf) -> u64 {
    match leaf {
        Leaf::Scalar(scalar) => scalar.count() as u64,
        Leaf::Set(members) => 1u64.checked_shl(members.count() as u32).unwrap_or(u64::MAX),
    }
}

fn nth_value(leaf: &Leaf, n: u64) -> Value {
    match leaf {
        Leaf::Scalar(scalar) => Value::Int(scalar.lowest() + n as i64),
        Leaf::Set(_) => Value::Set(Members([n, 0, 0, 0])),
    }
}

impl Checker<'_> {
    pub(super) fn initial_states(&mut self, program: &Program) -> Result<()> {
        let (mut conditions, mut span) = (Vec::new(), self.model.sources[0].span(0, 0));
        for declaration in &program.declarations {
            match &declaration.kind {
                DeclarationKind::Initially(condition) => conditions.push(self.condition(condition)?),
                DeclarationKind::Named(name, Item::Var { initial: Initial::Any, .. }) => span = name.span.clone(),
                _ => {}
            }
        }
        let model = &*self.model;
        let open = model.variables().filter(|(_, field)| field.any && value_count(&field.leaf) > 1);
        let open: Vec<(FieldId, usize)> =
            open.flat_map(|(id, field)| (0..field.initial.len()).map(move |e| (id, e))).collect();
        let total = open.iter().map(|(field, _)| value_count(&model[*field].leaf)).fold(1, u64::saturating_mul);
        limits::INITIAL_STATES.admit(total, &span)?;
        let mut work = Usage { size: model.layout.words as u64, ..Usage::default() };
        conditions.iter().for_each(|condition| work.add(&Usage::of_expr(model, condition)));
        work.repeat(total as usize);
        limits::admit_usage(&work, &span)?;

        let (mut state, mut evaluator, mut states) = (model.declared_state(), Evaluator::new(model), Vec::new());
        let mut words = model.pack(&state);
        let mut queues = model.entries();
        queues.retain(|entry| model[entry.field].any && matches!(entry.ty, Type::Queue(..)));
        for mut choice in 0..total {
            for (id, element) in &open {
                let field = &model[*id];
                let value = nth_value(&field.leaf, choice % value_count(&field.leaf));
                choice /= value_count(&field.leaf);
                state.0[field.first_slot + element] = value;
                model.layout.placement(*id).write(field, *element, value, &mut words);
            }
            if !queues.iter().all(|queue| queue.ty.is_canonical(&queue.values(&state))) {
                continue;
            }
            if conditions
                .iter()
                .try_fold(true, |all, condition| Ok::<_, Error>(all && evaluator.truth(condition, &state.0)?))?
            {
                states.push(words.clone());
            }
        }
        if let (true, Some(condition)) = (states.is_empty(), conditions.last()) {
            return Err(Error::at(&condition.span, "no initial state meets the `initially` conditions"));
        }
        states.sort_unstable();
        self.model.initial_states = states;
        Ok(())
    }
}
