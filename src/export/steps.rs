//! A whole model as a program: its steps, its initial states and the properties of its states.

use super::Selection;
use super::code::{Class, Code, Entry, Program, RoutineId, Step, Temporal, VariableId, Watch};
use super::expression::Inlined;
use super::lower::Lowering;
use super::sets;
use super::term::{Op, Term};
use crate::input::Result;
use crate::interpret::Finding;
use crate::model::ir::{ActionId, Expr};
use crate::model::{Event, Model, PropertyKind, State, Storage, Usage, Value};

/// A body of more statements than this is written once for all of its action's instances.
const LARGEST_REPEATED_BODY: usize = 40;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Instances {
    /// One guard for each instance. Where they share a body, its one parameter is the event's number.
    Listed,
    /// One guard and one body for each action, over its parameters.
    Quantified,
}

/// `largest` bounds the expressions that are written in one piece; `starts` are the initial states.
pub fn program(
    model: &Model,
    selection: &Selection,
    starts: &[State],
    shape: Instances,
    largest: u64,
) -> Result<Program> {
    let mut builder = Builder {
        lowering: Lowering::new(model, selection, &starts[0], largest),
        reduce: None,
        chosen: None,
        faults: Vec::new(),
        enabled: Vec::new(),
    };
    builder.reductions()?;
    for action in (0..model.actions.len()).map(ActionId) {
        builder.action(action, shape)?;
    }
    builder.properties()?;
    builder.starts(starts)?;
    Ok(builder.lowering.program)
}

struct Builder<'m> {
    lowering: Lowering<'m>,
    reduce: Option<RoutineId>,
    chosen: Option<VariableId>,
    /// The states in which a guard or a property faults.
    faults: Vec<Term>,
    enabled: Vec<Term>,
}

impl Builder<'_> {
    fn reductions(&mut self) -> Result<()> {
        let (model, chosen) = (self.lowering.model, &self.lowering.selection.reductions);
        if chosen.iter().any(|id| !model[*id].body.is_empty()) {
            self.reduce = Some(self.lowering.routine("reduce", |this| {
                let mut usage = Usage::default();
                chosen.iter().for_each(|id| usage.add(&Usage::of_block(model, &model[*id].body)));
                this.start_transients(&usage)?;
                chosen.iter().try_for_each(|id| {
                    this.block.push(Code::Comment(format!("reduction {}", model[*id].name)));
                    this.statements(&model[*id].body)
                })
            })?);
        }
        Ok(())
    }

    fn on_states(&mut self, condition: &Expr) -> Result<Inlined> {
        self.lowering.between_steps = true;
        let inlined = self.lowering.inline(condition)?;
        self.lowering.between_steps = false;
        self.lowering.spend(inlined.size())?;
        Ok(inlined)
    }

    /// Like `on_states`, for a condition whose fault is reported.
    fn judged(&mut self, condition: &Expr) -> Result<Inlined> {
        let inlined = self.on_states(condition)?;
        self.faults.push(inlined.fault.clone());
        Ok(inlined)
    }

    fn bind_arguments(&mut self, event: Event) {
        let model = self.lowering.model;
        for (local, argument) in model[model.action_of(event)].parameters.iter().zip(model.arguments_of(event)) {
            let value = self.lowering.constant(&model[*local].ty, Value::Int(argument));
            self.lowering.locals.insert(*local, value);
        }
    }

    fn action(&mut self, id: ActionId, shape: Instances) -> Result<()> {
        let model = self.lowering.model;
        let action = &model[id];
        let mut entries = Vec::new();
        for event in action.events.clone() {
            self.bind_arguments(Event(event));
            let guard = self.judged(&action.guard)?;
            // A condition that faults is not known to be false, so its state is no deadlock.
            self.enabled.push(guard.fails().not());
            if !guard.holds().is(false) {
                entries.push(Entry { name: model.event_name(Event(event)), event: Some(event), guard: guard.holds() });
            }
        }
        match shape {
            _ if entries.is_empty() => Ok(()),
            Instances::Quantified => self.quantified(id),
            Instances::Listed => self.listed(id, entries),
        }
    }

    fn quantified(&mut self, id: ActionId) -> Result<()> {
        let model = self.lowering.model;
        let mut parameters = Vec::new();
        for local in &model[id].parameters {
            let bounds = sets::bounds(&model[*local].ty)[0];
            let variable = self.lowering.scratch(Class::Parameter, &model[*local].name, None, bounds);
            self.lowering.locals.insert(*local, vec![self.lowering.program.read(variable, None)]);
            parameters.push(variable);
        }
        let guard = self.on_states(&model[id].guard)?.holds();
        let body = self.body(id, &guard, |_| ())?;
        let entries = vec![Entry { name: model[id].name.clone(), event: None, guard }];
        self.lowering.program.steps.push(Step { action: id, parameters, entries, body });
        Ok(())
    }

    fn listed(&mut self, id: ActionId, entries: Vec<Entry>) -> Result<()> {
        let mut steps = Vec::new();
        for entry in &entries {
            self.bind_arguments(Event(entry.event.unwrap_or_default()));
            let body = self.body(id, &entry.guard, |_| ())?;
            let mut statements = 0;
            Code::walk(&body, &mut |_| statements += 1);
            let is_long = statements > LARGEST_REPEATED_BODY || !Code::routines(&body).is_empty();
            if is_long && entries.len() > 1 && !self.lowering.selection.per_instance {
                return self.shared(id, entries);
            }
            steps.push(Step { action: id, parameters: Vec::new(), entries: vec![entry.clone()], body });
        }
        self.lowering.program.steps.extend(steps);
        Ok(())
    }

    fn shared(&mut self, id: ActionId, entries: Vec<Entry>) -> Result<()> {
        let model = self.lowering.model;
        let all_events = (0, i64::from(model.event_count()) - 1);
        let chosen =
            *self.chosen.get_or_insert_with(|| self.lowering.scratch(Class::Parameter, "event", None, all_events));
        let body = self.body(id, &true.into(), |this| {
            let (first, end) = (i64::from(model[id].events.start), i64::from(model[id].events.end));
            let mut rest = this.program.read(chosen, None).within(first, end - 1).plus(-first);
            for local in model[id].parameters.iter().rev() {
                let domain = model[*local].ty.domain();
                let count = Term::from(domain.count() as i64);
                let digit = if rest.hi < count.lo { rest.clone() } else { rest.apply(Op::Rem, &count) };
                let argument = this.kept(&model[*local].name, digit.plus(domain.lowest()));
                this.locals.insert(*local, vec![argument]);
                rest = rest.apply(Op::Div, &count);
            }
        })?;
        self.lowering.program.steps.push(Step { action: id, parameters: vec![chosen], entries, body });
        Ok(())
    }

    fn body(&mut self, id: ActionId, guard: &Term, prelude: impl FnOnce(&mut Lowering)) -> Result<Vec<Code>> {
        let (model, reduce) = (self.lowering.model, self.reduce);
        let each_step = self.lowering.selection.properties.iter().filter_map(|id| match &model[*id].kind {
            PropertyKind::Invariant { claim, each_step: true } => Some((*id, &claim.condition)),
            _ => None,
        });
        let mut usage = Usage::of_block(model, &model[id].body);
        each_step.clone().for_each(|(_, condition)| usage.add(&Usage::of_expr(model, condition)));
        self.lowering.scope = (None, 0);
        self.lowering.nested(guard, |this| {
            prelude(this);
            this.start_transients(&usage)?;
            this.statements(&model[id].body)?;
            each_step.into_iter().try_for_each(|(property, condition)| this.demand(property, condition))?;
            this.block.extend(reduce.map(Code::Run));
            Ok(())
        })
    }

    fn properties(&mut self) -> Result<()> {
        let model = self.lowering.model;
        for &property in &self.lowering.selection.properties {
            let found = match &model[property].kind {
                PropertyKind::Invariant { claim, .. } => self.judged(&claim.condition)?.fails(),
                PropertyKind::Reachable(goal) => self.judged(goal)?.holds(),
                PropertyKind::DeadlockFree => {
                    let ended = model.end_states.as_ref().map(|condition| self.judged(condition)).transpose()?;
                    Term::any(self.enabled.iter().cloned().chain(ended.map(|ended| ended.holds()))).not()
                }
                PropertyKind::LeadsTo { .. } | PropertyKind::Ltl { .. } => {
                    let mut conditions = Vec::new();
                    for (finding, test, _) in Finding::formula_tests(model, property) {
                        let faults = self.faults.len();
                        conditions.push(self.judged(test)?.holds());
                        if finding.fault() == finding {
                            self.faults.truncate(faults);
                        }
                    }
                    self.lowering.program.temporal.push(Temporal { property, conditions });
                    continue;
                }
                _ => continue,
            };
            self.lowering.program.watches.push(Watch { property, found });
        }
        let fault = Watch { property: self.lowering.no_fault(), found: Term::any(std::mem::take(&mut self.faults)) };
        self.lowering.program.watches.extend((!fault.found.is(false)).then_some(fault));
        Ok(())
    }

    fn starts(&mut self, starts: &[State]) -> Result<()> {
        let lowering = &mut self.lowering;
        let stored: Vec<VariableId> = lowering.program.of_class(Class::Stored).map(|(id, _)| id).collect();
        lowering.program.restart = lowering.nested(&true.into(), |this| this.initialise(&stored))?;
        for start in &starts[1..] {
            let differences = lowering.nested(&true.into(), |this| {
                for (id, field) in this.model.variables().filter(|(_, field)| field.storage == Storage::Stored) {
                    let differs = |element: &usize| {
                        start.0[field.first_slot + element] != starts[0].0[field.first_slot + element]
                    };
                    for element in (0..field.initial.len()).filter(differs) {
                        let value = this.constant(&field.leaf, start.0[field.first_slot + element]);
                        this.write(id, (!field.dimensions.is_empty()).then(|| (element as i64).into()), &value);
                    }
                }
                this.spend(start.0.len() as u64 * 10)
            })?;
            lowering.program.other_starts.push(differences);
        }
        Ok(())
    }
}

impl Lowering<'_> {
    fn start_transients(&mut self, usage: &Usage) -> Result<()> {
        let used = usage.reads.union(&usage.writes).filter(|field| self.model[**field].storage == Storage::Transient);
        let variables: Vec<VariableId> = used.flat_map(|field| self.homes[field.0].words.clone()).collect();
        self.initialise(&variables)
    }
}
