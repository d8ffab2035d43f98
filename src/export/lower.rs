//! The state of a translation from a model to code: variables, bindings, and the block being written.

use std::collections::{BTreeSet, HashMap};
use std::rc::Rc;

use super::Selection;
use super::code::{Class, Code, Program, RoutineId, Variable, VariableId};
use super::facts::Facts;
use super::names::Names;
use super::sets::{self, Words};
use super::term::{Node, Op, Term};
use crate::input::{Error, Result};
use crate::model::ir::{FieldId, LocalId, PropertyId, Sweep, TableId};
use crate::model::{Field, Kind, Leaf, Model, PropertyKind, State, Storage, Value};

/// The most operations that an export may hold.
const MOST_WORK: u64 = 5_000_000;

/// The routine being written, and how many temporaries it has so far. Temporaries are numbered within a scope, so that
/// all steps share them.
pub type Scope = (Option<RoutineId>, usize);

/// Where a field lies: one variable for each word, holding the value less `offset`.
pub struct Home {
    pub words: Vec<VariableId>,
    pub offset: i64,
}

pub struct Lowering<'m> {
    pub model: &'m Model,
    pub selection: &'m Selection,
    pub program: Program,
    pub homes: Vec<Home>,
    pub locals: HashMap<LocalId, Words>,
    pub facts: Facts,
    pub block: Vec<Code>,
    /// The largest expression that is written in one piece. Larger ones become loops and temporaries.
    pub largest: u64,
    /// Transients are at their initial values, as in guards and state properties.
    pub between_steps: bool,
    pub settles: Vec<((TableId, Sweep), RoutineId)>,
    pub scope: Scope,
    pub names: Names,
    temporaries: HashMap<(Scope, String, i64, i64), VariableId>,
    enum_values: HashMap<(String, i64), Rc<str>>,
    work: u64,
}

impl<'m> Lowering<'m> {
    pub fn new(model: &'m Model, selection: &'m Selection, first_state: &State, largest: u64) -> Self {
        let mut lowering = Self {
            model,
            selection,
            program: Program::default(),
            homes: Vec::new(),
            locals: HashMap::new(),
            facts: Facts::default(),
            block: Vec::new(),
            largest,
            between_steps: false,
            settles: Vec::new(),
            scope: (None, 0),
            names: Names::default(),
            temporaries: HashMap::new(),
            enum_values: HashMap::new(),
            work: 0,
        };
        for field in &model.fields {
            let (class, prefix, values) = match field.storage {
                Storage::Stored => (Class::Stored, "var", &first_state.0[field.first_slot..][..field.initial.len()]),
                Storage::Transient => (Class::Transient, "transient", &field.initial[..]),
                Storage::Constant => (Class::Constant, "const", &field.initial[..]),
            };
            let home = lowering.home(field, class, prefix, values);
            lowering.homes.push(home);
        }
        lowering
    }

    pub fn home(&mut self, field: &Field, class: Class, prefix: &str, values: &[Value]) -> Home {
        let mut dimensions = field.dimensions.iter();
        let steps = field.path.iter().map(|step| match step {
            Some(name) => format!(".{name}"),
            None => dimensions.next().map(|dimension| format!("[{dimension}]")).unwrap_or_default(),
        });
        let path: String = std::iter::once(field.variable.clone()).chain(steps).collect();
        let name = field.path.iter().flatten().fold(field.variable.clone(), |name, step| format!("{name}_{step}"));
        let bounds = sets::bounds(&field.leaf);
        let offset = bounds[0].0.min(0);
        let mut meaning = format!("{path}: {}", field.leaf);
        if offset != 0 {
            meaning += &format!(", plus {}", -offset);
        }
        let numbers: Vec<Vec<i64>> = values.iter().map(|value| sets::numbers(&field.leaf, *value)).collect();
        let words = bounds.iter().enumerate().map(|(word, (lo, hi))| {
            let variable = Variable {
                name: self.names.fresh(prefix, &name),
                class,
                length: (!field.dimensions.is_empty()).then_some(values.len()),
                lo: lo - offset,
                hi: hi - offset,
                initial: numbers.iter().map(|words| words[word] - offset).collect(),
                meaning: if word == 0 { meaning.clone() } else { "its next members".to_owned() },
            };
            self.declare(variable)
        });
        Home { words: words.collect(), offset }
    }

    pub fn declare(&mut self, variable: Variable) -> VariableId {
        self.program.variables.push(variable);
        VariableId(self.program.variables.len() - 1)
    }

    pub fn scratch(&mut self, class: Class, name: &str, length: Option<usize>, (lo, hi): (i64, i64)) -> VariableId {
        let name = self.names.fresh(if class == Class::Parameter { "arg" } else { "tmp" }, name);
        self.declare(Variable { name, class, length, lo, hi, initial: Vec::new(), meaning: String::new() })
    }

    pub fn temporary(&mut self, name: &str, (lo, hi): (i64, i64)) -> VariableId {
        self.scope.1 += 1;
        let key = (self.scope, name.to_owned(), lo, hi);
        if let Some(known) = self.temporaries.get(&key) {
            return *known;
        }
        let variable = self.scratch(Class::Temporary, name, None, (lo, hi));
        self.temporaries.insert(key, variable);
        variable
    }

    pub fn spend(&mut self, work: u64) -> Result<()> {
        self.work = self.work.saturating_add(work);
        if self.work > MOST_WORK {
            return Err(Error::new(format!("cannot export the model: written out, it passes {MOST_WORK} operations"))
                .hint("export a smaller instance with `-D`".to_owned()));
        }
        Ok(())
    }

    pub fn is_watched(&self, property: PropertyId) -> bool {
        self.model[property].built_in || self.selection.properties.contains(&property)
    }

    pub fn no_fault(&self) -> PropertyId {
        let found = self.model.property_ids().find(|id| matches!(self.model[*id].kind, PropertyKind::NoFault));
        found.expect("the checker adds `no_fault` to every model")
    }

    pub fn constant(&mut self, ty: &Leaf, value: Value) -> Words {
        if let (Kind::Enum(names), Value::Int(number)) = (&ty.domain().kind, value)
            && let Some(text) = usize::try_from(number).ok().and_then(|index| names.values.get(index))
            && number >= ty.domain().lo
        {
            let name = self.enum_values.entry((names.name.clone(), number)).or_insert_with(|| {
                let name = self.names.fresh("is", text);
                self.program.names.insert(name.clone(), number);
                name.into()
            });
            return vec![Term::raw(Node::Number(number, Some(Rc::clone(name))), number, number)];
        }
        sets::numbers(ty, value).into_iter().map(Term::from).collect()
    }

    /// The position of an element in its field's variables.
    pub fn position(&self, field: FieldId, indices: &[Term]) -> Option<Term> {
        let parts = indices.iter().zip(&self.model[field].dimensions).map(|(index, dimension)| {
            (index.plus(-dimension.lo).within(0, dimension.count() as i64 - 1), dimension.count() as i64)
        });
        let flatten = |(outer, _): (Term, i64), (inner, count): (Term, i64)| {
            (outer.apply(Op::Mul, &count.into()).apply(Op::Add, &inner), count)
        };
        parts.reduce(flatten).map(|(position, _)| position)
    }

    pub fn read(&mut self, id: FieldId, position: Option<Term>) -> Words {
        let field = &self.model[id];
        let is_fixed =
            field.storage == Storage::Constant || (field.storage == Storage::Transient && self.between_steps);
        let (first, last) = position.as_ref().map_or((0, 0), |term| (term.lo as usize, term.hi as usize));
        if is_fixed && field.initial[first..=last].iter().all(|value| *value == field.initial[first]) {
            return self.constant(&field.leaf, field.initial[first]);
        }
        let Home { words, offset } = &self.homes[id.0];
        let word = |variable: &VariableId| match &position {
            Some(position) if is_fixed && field.storage == Storage::Transient => {
                looked_up(&self.program[*variable].initial, position, first, last)
            }
            _ => self.program.read(*variable, position.clone()),
        };
        words.iter().map(|variable| word(variable).plus(*offset)).collect()
    }

    pub fn write(&mut self, field: FieldId, position: Option<Term>, value: &[Term]) {
        let Home { words, offset } = &self.homes[field.0];
        for (variable, word) in words.iter().zip(value) {
            let stored = if *offset == 0 { word.clone() } else { word.plus(-offset) };
            self.block.push(Code::Assign(*variable, position.clone(), stored));
        }
    }

    pub fn set(&mut self, variable: VariableId, value: Term) {
        self.block.push(Code::Assign(variable, None, value));
    }

    /// The value as it is now, in a term that is cheap to repeat and that no later assignment changes.
    pub fn kept(&mut self, name: &str, term: Term) -> Term {
        let changes = |id| matches!(self.program[id].class, Class::Stored | Class::Transient);
        if term.size <= 3 && !term.reads(&changes) {
            return term;
        }
        let variable = self.temporary(name, (term.lo, term.hi));
        self.set(variable, term);
        self.program.read(variable, None)
    }

    /// Drops the facts that a write to these fields could make false.
    pub fn forget(&mut self, written: &BTreeSet<FieldId>) {
        let is_written = |variable| written.iter().any(|field| self.homes[field.0].words.contains(&variable));
        self.facts.0.retain(|fact| !fact.reads(&is_written));
    }

    /// Writes a block that runs only where `condition` is true.
    pub fn nested(&mut self, condition: &Term, write: impl FnOnce(&mut Self) -> Result<()>) -> Result<Vec<Code>> {
        if condition.is(false) {
            return Ok(Vec::new());
        }
        let (outer, facts) = (std::mem::take(&mut self.block), self.facts.clone());
        self.facts.assume(condition, true);
        write(self)?;
        self.facts = facts;
        Ok(std::mem::replace(&mut self.block, outer))
    }

    pub fn branch(&mut self, condition: Term, then: Vec<Code>, otherwise: Vec<Code>) {
        match condition.constant() {
            Some(value) => self.block.extend(if value == 0 { otherwise } else { then }),
            None if then.is_empty() && otherwise.is_empty() => {}
            None => self.block.push(Code::Branch(vec![(condition, then)], otherwise)),
        }
    }

    pub fn when(&mut self, condition: Term, write: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        let then = self.nested(&condition, write)?;
        self.branch(condition, then, Vec::new());
        Ok(())
    }

    /// Writes a loop over `lo..=hi`.
    pub fn repeat(
        &mut self,
        name: &str,
        (lo, hi): (i64, i64),
        write: impl FnOnce(&mut Self, Term) -> Result<()>,
    ) -> Result<()> {
        if lo == hi {
            return write(self, lo.into());
        }
        let variable = self.temporary(name, (lo, hi + 1));
        let counter = self.program.read(variable, None);
        let mut body = self.nested(&true.into(), |this| write(this, counter.within(lo, hi)))?;
        if !body.is_empty() {
            body.push(Code::Assign(variable, None, counter.within(lo, hi).plus(1)));
            self.set(variable, lo.into());
            self.block.push(Code::While(counter.le(&hi.into()), body));
        }
        Ok(())
    }

    /// Gives variables their initial values, with one loop for all uniform arrays of a length.
    pub fn initialise(&mut self, variables: &[VariableId]) -> Result<()> {
        let mut uniform = Vec::new();
        for id in variables {
            let Variable { length, initial, .. } = &self.program[*id];
            if initial.len() > 3 && initial.iter().all(|value| *value == initial[0]) {
                uniform.push(*id);
            } else {
                let assign =
                    |(index, value): (i64, &i64)| Code::Assign(*id, length.map(|_| index.into()), (*value).into());
                self.block.extend((0..).zip(initial).map(assign));
            }
        }
        self.fill(&uniform, |program, id, _| program[id].initial[0].into())
    }

    /// Assigns to every element of some variables.
    pub fn fill(
        &mut self,
        ids: &[VariableId],
        value: impl Fn(&Program, VariableId, Option<Term>) -> Term,
    ) -> Result<()> {
        for length in ids.iter().map(|id| self.program[*id].length).collect::<BTreeSet<_>>() {
            self.repeat("element", (0, length.unwrap_or(1) as i64 - 1), |this, index| {
                let index = length.map(|_| index);
                for id in ids.iter().filter(|id| this.program[**id].length == length) {
                    this.block.push(Code::Assign(*id, index.clone(), value(&this.program, *id, index.clone())));
                }
                Ok(())
            })?;
        }
        Ok(())
    }
}

/// `values[position]` as a binary tree of conditionals, for a position in `first..=last`.
pub fn looked_up(values: &[i64], position: &Term, first: usize, last: usize) -> Term {
    if values[first..=last].iter().all(|value| *value == values[first]) {
        return values[first].into();
    }
    let middle = (first + last) / 2;
    let halves = [(first, middle), (middle + 1, last)].map(|(first, last)| looked_up(values, position, first, last));
    position.le(&(middle as i64).into()).choose(&halves[0], &halves[1])
}
