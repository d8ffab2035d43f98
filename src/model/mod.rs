//! Names, types and constants resolved into one typed model, and the bit layout of its states.

pub mod canonical;
mod check;
pub mod eval;
pub mod ir;
pub mod layout;
mod members;
mod parts;
mod shape;
pub mod temporal;
mod types;
mod usage;
mod values;

use std::ops::Index;
use std::sync::Arc;

pub use check::{Overrides, Setting};
pub use members::{MAX_MEMBERS, Members, set_bits};
pub use parts::*;
pub use shape::{FieldKind, Term, Type};
pub use types::{Enum, Kind, Leaf, Scalar, Value};
pub use usage::Usage;

use self::ir::{ActionId, Expr, FieldId, FunctionId, LocalId, ProcedureId, PropertyId, ReductionId, TableId};
use crate::input::{Edition, Error, Result, Source, Span, suggestion};
use crate::syntax::{self, ast, quote_name};

/// One action with its arguments, numbered through the whole model.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Event(pub u32);

/// An unpacked state: one value for each element of each stored or transient field.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct State(pub Vec<Value>);

#[derive(Debug, Default)]
pub struct Model {
    pub sources: Vec<Arc<Source>>,
    /// Files that added nothing, since they are copies of `sources`.
    pub copies: Vec<Arc<Source>>,
    /// What `load` was given.
    pub loaded_from: (Vec<Arc<Source>>, Overrides),
    pub edition: Edition,
    /// The scenario that set the model up.
    pub scenario: Option<Arc<Source>>,
    pub params: Vec<Param>,
    pub assumptions: Vec<String>,
    pub data: Vec<DataTable>,
    pub fields: Vec<Field>,
    pub locals: Vec<Local>,
    /// A function comes after those it calls, and so does a procedure.
    pub functions: Vec<Function>,
    pub procedures: Vec<Procedure>,
    pub actions: Vec<Action>,
    pub tables: Vec<RuleTable>,
    pub properties: Vec<Property>,
    /// Where this is true, a state without an enabled action is no deadlock. Reads no transient.
    pub end_states: Option<Expr>,
    pub lemmas: Vec<Lemma>,
    pub reductions: Vec<Reduction>,
    pub timers: Vec<Timer>,
    pub view: Vec<ViewRow>,
    pub texts: Vec<String>,
    pub layout: layout::Layout,
    /// Packed and sorted.
    pub initial_states: Vec<Vec<u64>>,
    /// For a search from the end of a scenario, the packed states before that end. Temporal formulas read them first.
    pub history: Vec<Vec<u64>>,
    /// What is allowed but probably not meant, each with its file and line.
    pub warnings: Vec<String>,
    /// What it means if the `Checked` at a span fails, where that is more than a value out of range.
    fault_causes: Vec<(Span, String)>,
    names: check::Names,
}

macro_rules! indexed_by {
    ($($id:ty => $list:ident: $item:ty),*) => {$(
        impl Index<$id> for Model {
            type Output = $item;
            fn index(&self, id: $id) -> &$item {
                &self.$list[id.0]
            }
        }
    )*};
}

indexed_by!(
    FieldId => fields: Field, LocalId => locals: Local, FunctionId => functions: Function,
    ProcedureId => procedures: Procedure, ActionId => actions: Action, TableId => tables: RuleTable,
    PropertyId => properties: Property, ReductionId => reductions: Reduction
);

impl Model {
    /// Parses and checks a model file together with its property files.
    pub fn load(files: &[Arc<Source>], overrides: &Overrides) -> Result<Self> {
        let model = check::program(&syntax::load(files, &overrides.shelf)?, overrides)?;
        Ok(Self { loaded_from: (files.to_vec(), overrides.clone()), ..model })
    }

    /// Checks a further expression against the model's names. It gives each scalar, set or queue in the value, with its
    /// path.
    pub fn expression(&mut self, expression: &ast::Expr) -> Result<Vec<(String, Term)>> {
        let Term { ty, parts } = check::expression(self, expression, false)?;
        let mut parts = parts.into_iter();
        let piece = |(path, ty): (String, &Type)| {
            (path, Term { ty: ty.clone(), parts: parts.by_ref().take(ty.part_count()).collect() })
        };
        Ok(ty.paths().into_iter().map(piece).collect())
    }

    /// Checks a further boolean expression against the model's names.
    pub fn condition(&mut self, expression: &ast::Expr) -> Result<Expr> {
        Ok(check::expression(self, expression, true)?.parts.remove(0))
    }

    /// Refuses a model that a check could only pass, such as an empty file or a mere part of a model.
    pub fn require_something_to_check(&self) -> Result<()> {
        if self.actions.is_empty() && self.properties.iter().all(|property| property.built_in) {
            let message =
                format!("`{}` has no action and no property, so there is nothing to check", self.sources[0].origin);
            return Err(
                Error::new(message).hint("if it is a part of a model, check the file that imports it".to_owned())
            );
        }
        Ok(())
    }

    /// The model's own files, and then those of its tables.
    pub fn files(&self) -> impl Iterator<Item = &Arc<Source>> {
        self.sources.iter().chain(self.data.iter().map(|table| &table.source))
    }

    /// The fields that have slots in a state.
    pub fn variables(&self) -> impl Iterator<Item = (FieldId, &Field)> {
        let numbered = self.fields.iter().enumerate().map(|(index, field)| (FieldId(index), field));
        numbered.filter(|(_, field)| field.storage != Storage::Constant)
    }

    /// Every variable at its declared value.
    pub fn declared_state(&self) -> State {
        State(self.variables().flat_map(|(_, field)| field.initial.iter().copied()).collect())
    }

    pub fn property_ids(&self) -> impl Iterator<Item = PropertyId> + use<> {
        (0..self.properties.len()).map(PropertyId)
    }

    pub fn property_named(&self, name: &str) -> Result<PropertyId> {
        find_named("property", name, self.properties.iter().map(|property| &property.name)).map(PropertyId)
    }

    pub fn action_named(&self, name: &str) -> Result<ActionId> {
        find_named("action", name, self.actions.iter().map(|action| &action.name)).map(ActionId)
    }

    pub fn actions_that_should_fire(&self) -> impl Iterator<Item = ActionId> {
        (0..self.actions.len()).map(ActionId).filter(|id| self[*id].should_fire)
    }

    pub fn event_count(&self) -> u32 {
        self.actions.last().map_or(0, |action| action.events.end)
    }

    pub fn events(&self) -> impl Iterator<Item = Event> + use<> {
        (0..self.event_count()).map(Event)
    }

    pub fn action_of(&self, event: Event) -> ActionId {
        ActionId(self.actions.partition_point(|action| action.events.end <= event.0))
    }

    pub fn arguments_of(&self, event: Event) -> Vec<i64> {
        let action = &self[self.action_of(event)];
        let mut rest = (event.0 - action.events.start) as usize;
        let mut arguments = vec![0; action.parameters.len()];
        for (argument, parameter) in arguments.iter_mut().zip(&action.parameters).rev() {
            let domain = self[*parameter].ty.domain();
            *argument = domain.lowest() + (rest % domain.count()) as i64;
            rest /= domain.count();
        }
        arguments
    }

    /// The event of an action with arguments that lie in their types.
    pub fn event(&self, action: ActionId, arguments: &[i64]) -> Event {
        let domains = self[action].parameters.iter().map(|parameter| self[*parameter].ty.domain());
        let offset =
            domains.zip(arguments).fold(0, |offset, (d, value)| offset * d.count() as i64 + value - d.lowest());
        Event(self[action].events.start + offset as u32)
    }

    /// The event as a scenario spells it: `report(1, confirmed)`.
    pub fn event_name(&self, event: Event) -> String {
        let action = &self[self.action_of(event)];
        if action.parameters.is_empty() {
            return quote_name(&action.name);
        }
        let arguments = action.parameters.iter().zip(self.arguments_of(event));
        let spelt: Vec<String> = arguments.map(|(local, v)| self[*local].ty.domain().spell(v, quote_name)).collect();
        format!("{}({})", quote_name(&action.name), spelt.join(", "))
    }

    /// A value of type `ty` for people, texts included.
    pub fn show(&self, ty: &Leaf, value: Value) -> String {
        match (&ty.domain().kind, value) {
            (Kind::Text, Value::Int(index)) => self.texts.get(index as usize).cloned().unwrap_or_default(),
            _ => ty.show(value),
        }
    }
}

/// The position of `name` among `names`, or an error that suggests the right one.
pub fn find_named<S: AsRef<str>>(what: &str, name: &str, names: impl Iterator<Item = S> + Clone) -> Result<usize> {
    let position = names.clone().position(|known| known.as_ref() == name);
    position.ok_or_else(|| Error::new(format!("unknown {what} `{name}`")).hint(suggestion(name, names)))
}

/// Like `find_named`, for a name that a person typed outside a model: any letter case will do, if only one name fits.
pub fn find_typed<S: AsRef<str>>(what: &str, name: &str, names: impl Iterator<Item = S> + Clone) -> Result<usize> {
    crate::input::text::position_as_typed(name, names.clone()).map_or_else(|| find_named(what, name, names), Ok)
}
