//! A program as Promela: one process, whose loop has one `d_step` for each step.

use std::collections::BTreeMap;

use super::code::{Class, Code, Program, RoutineId, Step, Variable};
use super::names::{Names, quotable};
use super::spell::{Dialect, Writer};
use super::term::Term;
use super::{Selection, heading, liveness};
use crate::input::{Error, Result};
use crate::model::ir::PropertyId;
use crate::model::{Model, PropertyKind};

/// SPIN refuses a `d_step` of 2,048 statements. A few are left for those written around a step's body.
pub const MOST_STATEMENTS: usize = 2_020;

/// The statements that SPIN counts in a step's `d_step`.
pub fn statements(program: &Program, step: &Step) -> usize {
    let count = |block: &[Code]| {
        let mut count = 0;
        Code::walk(block, &mut |code| {
            count += match code {
                Code::Assign(..) | Code::Violate(_) => 1,
                Code::Abandon(_) => 2,
                Code::Branch(branches, _) => 3 + branches.len(),
                Code::While(..) => 7,
                Code::Run(_) => 9,
                Code::Comment(_) => 0,
            }
        });
        count
    };
    let routines = Code::routines(&step.body).into_iter().map(|routine| count(&program.routines[routine.0].body));
    let restart = if program.can_abandon(&step.body) { count(&program.restart) } else { 0 };
    count(&step.body) + routines.sum::<usize>() + restart
}

pub fn write(model: &Model, selection: &Selection, program: &Program) -> Result<String> {
    let mut promela = Promela {
        model,
        program,
        out: Writer::new(program, Dialect::Promela),
        names: Names::default(),
        flags: BTreeMap::new(),
        labels: 0,
        abandon: String::new(),
        returns: BTreeMap::new(),
        has_returns: false,
    };
    promela.macros();
    liveness::macros(model, &mut promela.out);
    promela.process();
    if promela.out.magnitude > i32::MAX as u64 {
        return Err(
            Error::new("cannot export arithmetic beyond 32 bits to Promela").hint("try `--to murphi`".to_owned())
        );
    }
    let behaviour = std::mem::take(&mut promela.out.text);
    promela.header(selection);
    promela.declarations();
    Ok(promela.out.text + &behaviour)
}

struct Promela<'p> {
    model: &'p Model,
    program: &'p Program,
    out: Writer<'p>,
    names: Names,
    /// A variable for each property that is always 0, so that SPIN names the property when it is asserted.
    flags: BTreeMap<PropertyId, String>,
    labels: usize,
    /// The label that an abandoned step jumps to.
    abandon: String,
    /// The routines that the step runs in several places: their labels, and those that they return to.
    returns: BTreeMap<RoutineId, (String, Vec<String>)>,
    has_returns: bool,
}

impl Promela<'_> {
    fn header(&mut self, selection: &Selection) {
        let bytes: usize = self.program.of_class(Class::Stored).map(|(_, v)| v.length.unwrap_or(1) * 4).sum();
        let vector = if bytes > 900 { format!(" -DVECTORSZ={}", bytes + 256) } else { String::new() };
        let mut lines = heading(self.model, selection);
        lines.extend([
            String::new(),
            format!("  spin -a FILE && cc -O2 -DSAFETY -DNOREDUCE{vector} -o pan pan.c && ./pan -m1000000"),
            String::new(),
            "With -c0, pan goes on after a violation and stores every state. Raise -m if it finds the depth too small."
                .to_owned(),
            "A `reachable` property fails if pan lists it as unreached.".to_owned(),
        ]);
        self.out.line("/*");
        lines.iter().for_each(|line| self.out.line(format!(" * {line}").trim_end()));
        self.out.line(" */\n");
    }

    fn declarations(&mut self) {
        let program = self.program;
        for (name, value) in &program.names {
            self.out.line(&format!("#define {name} {value}"));
        }
        self.out.line("");
        let used = std::mem::take(&mut self.out.used);
        let mut hides = self.has_returns;
        for class in [Class::Stored, Class::Parameter, Class::Constant, Class::Transient, Class::Temporary] {
            for (_, variable) in
                program.of_class(class).filter(|(id, _)| class == Class::Parameter || used.contains(id))
            {
                let hidden = !matches!(class, Class::Stored | Class::Parameter);
                hides |= hidden;
                self.out.code(&declaration(variable, hidden));
                if !variable.meaning.is_empty() {
                    self.out.text.pop();
                    self.out.line(&format!("  /* {} */", quotable(&variable.meaning)));
                }
            }
        }
        if self.has_returns {
            self.out.line("hidden short return_to;");
        }
        // SPIN's breadth-first modes refuse hidden variables, so these are hidden only if others are.
        for flag in self.flags.values() {
            self.out.line(&format!("{} {flag};", if hides { "hidden byte" } else { "bit" }));
        }
        self.out.line("");
    }

    fn macros(&mut self) {
        let program = self.program;
        self.abandon = "abandon".to_owned();
        for routine in &program.routines {
            self.define(&format!("{}(abandon)", routine.name), &routine.body);
        }
        if program.steps.iter().any(|step| program.can_abandon(&step.body)) {
            self.out.line(
                "/* A d_step cannot be undone. One without a successor goes to a state that is stored anyway. */",
            );
            self.define("back_to_start()", &program.restart);
        }
    }

    /// Writes a routine as a macro, since the text of an `inline` is limited and cannot take a label.
    fn define(&mut self, head: &str, body: &[Code]) {
        let before = std::mem::take(&mut self.out.text);
        self.out.line(&format!("#define {head}"));
        self.nested(body);
        self.out.line("  skip");
        self.out.text = format!("{before}{}\n\n", self.out.text.trim_end().replace('\n', " \\\n"));
    }

    fn process(&mut self) {
        let program = self.program;
        self.out.line("active proctype model() {");
        liveness::start(&mut self.out);
        self.out.line("end:");
        self.out.indent();
        self.out.line("do");
        program.steps.iter().for_each(|step| self.step(step));
        liveness::dead_end(&mut self.out);
        self.watches();
        self.other_starts();
        if !program.temporal.is_empty() {
            self.out.line("#endif");
        }
        if program.steps.is_empty() {
            self.out.line(":: false");
        }
        self.out.line("od;");
        let firsts =
            program.of_class(Class::Stored).map(|(id, v)| self.out.place(id, v.length.map(|_| 0.into()).as_ref()));
        let firsts: Vec<String> = firsts.chain(["true".to_owned()]).collect();
        self.out.line("/* Never reached. SPIN would leave a variable that nothing reads out of the state. */");
        self.out.code(&format!("({})", firsts.join(" || ")));
        self.out.outdent();
        self.out.line("}");
    }

    fn step(&mut self, step: &Step) {
        let is_live = !self.program.temporal.is_empty();
        let chosen = step.parameters.first().map(|id| self.program[*id].name.clone());
        let mut event = chosen.clone().unwrap_or_default();
        if chosen.is_some() {
            self.out.line(":: atomic {");
            self.out.indent();
            self.out.line("if");
        }
        for entry in &step.entries {
            let (guard, number) = (self.out.truth(&entry.guard), entry.event.unwrap_or_default());
            self.out.line(&format!("/* {} */", quotable(&entry.name)));
            if let Some(chosen) = &chosen {
                self.out.code(&format!(":: d_step {{ {guard} -> {chosen} = {number} }}"));
            } else {
                self.out.code(&format!(":: d_step {{ {guard} ->"));
                event = number.to_string();
            }
        }
        if chosen.is_some() {
            self.out.line("fi;");
            self.out.line("d_step {");
        }
        self.out.indent();
        if is_live {
            self.out.line(&format!("before_step({event});"));
        }
        let ends_in_label = self.body(&step.body);
        match &chosen {
            Some(chosen) => self.out.line(&format!("{chosen} = 0;")),
            None if ends_in_label || !matches!(step.body.last(), Some(Code::Assign(..))) => self.out.line("skip;"),
            None => {}
        }
        if is_live {
            self.out.line("after_step();");
        }
        self.out.outdent();
        self.out.line(if chosen.is_some() { "} }" } else { "}" });
        if chosen.is_some() {
            self.out.outdent();
        }
    }

    fn label(&mut self, stem: &str) -> String {
        self.labels += 1;
        format!("{stem}_{}", self.labels)
    }

    /// Writes a step's body with its subroutines, and says whether it ends in a label.
    fn body(&mut self, body: &[Code]) -> bool {
        self.abandon = self.label("abandon");
        for routine in Code::routines(body) {
            let mut runs = 0;
            Code::walk(body, &mut |code| runs += usize::from(*code == Code::Run(routine)));
            if runs > 1 {
                let label = self.label("routine");
                self.returns.insert(routine, (label, Vec::new()));
            }
        }
        self.block(body);
        let can_abandon = self.program.can_abandon(body);
        if !can_abandon && self.returns.is_empty() {
            return false;
        }
        let done = self.label("done");
        self.out.line(&format!("goto {done};"));
        for (routine, (label, returns)) in std::mem::take(&mut self.returns) {
            self.has_returns = true;
            self.out.line(&format!("{label}: skip; {}({});", self.program.routines[routine.0].name, self.abandon));
            self.out.line("if");
            for (index, label) in returns.iter().enumerate() {
                self.out.line(&format!(":: return_to == {index} -> goto {label}"));
            }
            self.out.line("fi;");
        }
        if can_abandon {
            self.out.line(&format!("{}: skip; back_to_start();", self.abandon));
        }
        self.out.line(&format!("{done}:"));
        true
    }

    fn nested(&mut self, block: &[Code]) {
        self.out.indent();
        self.block(block);
        self.out.outdent();
    }

    fn block(&mut self, block: &[Code]) {
        for code in block {
            match code {
                Code::Assign(id, index, value) => self.out.assignment(*id, index.as_ref(), value),
                Code::Branch(branches, otherwise) => {
                    self.out.line("if");
                    branches.iter().for_each(|(condition, body)| self.option(condition, body));
                    self.out.line(if otherwise.is_empty() { ":: else" } else { ":: else ->" });
                    self.nested(otherwise);
                    self.out.line("fi;");
                }
                Code::While(condition, body) => {
                    self.out.line("do");
                    self.option(condition, body);
                    self.out.line(":: else -> break");
                    self.out.line("od; skip;");
                }
                Code::Run(routine) => self.run(*routine),
                Code::Violate(property) => {
                    let report = self.report(*property);
                    self.out.line(&format!("{report};"));
                }
                Code::Abandon(property) => {
                    let report = self.report(*property);
                    self.out.line(&format!("{report}; goto {};", self.abandon));
                }
                Code::Comment(text) => self.out.line(&format!("/* {} */", quotable(text))),
            }
        }
    }

    fn option(&mut self, condition: &Term, body: &[Code]) {
        let condition = self.out.truth(condition);
        self.out.code(&format!(":: {condition}{}", if body.is_empty() { "" } else { " ->" }));
        self.nested(body);
    }

    fn run(&mut self, routine: RoutineId) {
        let back = self.label("back");
        match self.returns.get_mut(&routine) {
            Some((label, returns)) => {
                self.out.line(&format!("return_to = {}; goto {label}; {back}: skip;", returns.len()));
                returns.push(back);
            }
            None => self.out.line(&format!("{}({});", self.program.routines[routine.0].name, self.abandon)),
        }
    }

    fn report(&mut self, property: PropertyId) -> String {
        let flag = self.flags.entry(property).or_insert_with(|| self.names.fresh("holds", &self.model[property].name));
        format!("{}({flag})", if self.program.temporal.is_empty() { "assert" } else { "safety" })
    }

    /// Writes each property of states as a transition that changes nothing, and is enabled only where the property is
    /// violated or reached.
    fn watches(&mut self) {
        for watch in &self.program.watches {
            let (property, found) = (&self.model[watch.property], self.out.truth(&watch.found));
            self.out.line(&format!("/* {} {} */", property.kind.keyword(), quotable(&property.name)));
            if matches!(property.kind, PropertyKind::Reachable(_)) {
                let name = self.names.fresh("reachable", &property.name);
                // Without its label, SPIN would merge the `printf` into the guard and never list it.
                self.out.code(&format!(":: atomic {{ {found} -> {name}: printf(\"{name}\\n\") }}"));
            } else {
                let report = self.report(watch.property);
                self.out.code(&format!(":: d_step {{ {found} -> {report} }}"));
            }
        }
    }

    /// A state before the initial ones would be counted, so the first initial state leads to the others.
    fn other_starts(&mut self) {
        let program = self.program;
        if program.other_starts.is_empty() {
            return;
        }
        let at_start = Term::all(program.of_class(Class::Stored).flat_map(|(id, variable)| {
            program.elements(id).into_iter().zip(&variable.initial).map(|(term, value)| term.equals(&(*value).into()))
        }));
        let at_start = self.out.truth(&at_start);
        self.out.line("/* The first initial state leads to the others. */");
        self.out.code(&format!(":: atomic {{ {at_start} ->"));
        self.out.indent();
        liveness::choose_start(&mut self.out, &program.other_starts, "");
        self.out.outdent();
        self.out.line("}");
    }
}

fn declaration(variable: &Variable, hidden: bool) -> String {
    let Variable { name, lo, hi, length, initial, .. } = variable;
    let bits = i64::BITS - hi.leading_zeros();
    let whole = match (lo, hi) {
        (0.., ..=255) => "byte",
        (-32_768.., ..=32_767) => "short",
        _ => "int",
    };
    let head = match length {
        Some(length) => format!("{whole} {name}[{length}]"),
        None if hidden || *lo < 0 || bits >= 8 => format!("{whole} {name}"),
        None if bits <= 1 => format!("bit {name}"),
        None => format!("unsigned {name} : {bits}"),
    };
    let start = match initial.as_slice() {
        values if variable.class == Class::Transient || values.iter().all(|value| *value == 0) => String::new(),
        [value, rest @ ..] if rest.iter().all(|other| other == value) => format!(" = {value}"),
        values => format!(" = {{ {} }}", values.iter().map(i64::to_string).collect::<Vec<_>>().join(", ")),
    };
    format!("{}{head}{start};", if hidden { "hidden " } else { "" })
}
