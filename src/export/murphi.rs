//! A program as Murphi, in Rumur's dialect: one rule or ruleset for each action.

use std::collections::{BTreeMap, BTreeSet};

use super::code::{Class, Code, Program, Step, Variable};
use super::names::{Names, quotable};
use super::spell::{Dialect, Writer};
use super::{Selection, heading};
use crate::model::ir::PropertyId;
use crate::model::{Model, PropertyKind};

pub fn write(model: &Model, selection: &Selection, program: &Program) -> String {
    let mut murphi = Murphi {
        model,
        program,
        keep_going: selection.keep_going,
        out: Writer::new(program, Dialect::Murphi),
        names: Names::default(),
        reporters: BTreeMap::new(),
    };
    murphi.routine("procedure to_start();", &program.restart, false);
    for routine in &program.routines {
        murphi.routine(&format!("procedure {}(var step: Step);", routine.name), &routine.body, false);
    }
    murphi.starts();
    program.steps.iter().for_each(|step| murphi.step(step));
    murphi.watches();
    let behaviour = std::mem::take(&mut murphi.out.text);
    murphi.header(selection);
    murphi.declarations();
    murphi.out.text + &behaviour
}

struct Murphi<'p> {
    model: &'p Model,
    program: &'p Program,
    keep_going: bool,
    out: Writer<'p>,
    names: Names,
    /// With `keep_going`, a procedure for each property, so that Rumur has one counter for it.
    reporters: BTreeMap<PropertyId, String>,
}

impl Murphi<'_> {
    fn header(&mut self, selection: &Selection) {
        let mut lines = heading(self.model, selection);
        let command = "rumur --deadlock-detection off -o v.c FILE && cc -O3 -march=native -o v v.c -lpthread && ./v";
        lines.extend([String::new(), format!("  {command}"), String::new()]);
        lines.push("A `reachable` property is a cover, and holds if Rumur hits it.".to_owned());
        if self.keep_going {
            lines.push("Every other property is a cover too, and holds if Rumur does NOT hit it.".to_owned());
        }
        lines.iter().for_each(|line| self.out.line(format!("-- {line}").trim_end()));
        self.out.line("");
    }

    fn declarations(&mut self) {
        let program = self.program;
        for (name, value) in &program.names {
            self.out.line(&format!("const {name}: {value};"));
        }
        self.out.line("\n-- Rumur computes in the narrowest type that holds every declared range.");
        self.out.line(&format!("type Widest: -{0}..{0};\n", self.out.magnitude.max(1)));
        self.out.line("-- What lives for one step.\ntype Step: record");
        self.out.line("  abandoned: boolean;");
        program.of_class(Class::Transient).for_each(|(_, variable)| self.declare("  ", variable));
        self.out.line("end;\n");
        program.of_class(Class::Stored).for_each(|(_, variable)| self.declare("var ", variable));
        self.out.line("");
        let used = std::mem::take(&mut self.out.used);
        for (_, table) in program.of_class(Class::Constant).filter(|(id, _)| used.contains(id)) {
            self.table(table);
        }
        for (property, name) in &self.reporters {
            let label = quotable(&self.model[*property].name);
            self.out.line(&format!("procedure {name}(); begin cover \"violated: {label}\" true; end;\n"));
        }
    }

    fn declare(&mut self, prefix: &str, Variable { name, length, lo, hi, meaning, .. }: &Variable) {
        let array = length.map(|length| format!("array [0..{}] of ", length - 1)).unwrap_or_default();
        let note = if meaning.is_empty() { String::new() } else { format!("  -- {}", quotable(meaning)) };
        self.out.line(&format!("{prefix}{name}: {array}{lo}..{hi};{note}"));
    }

    fn table(&mut self, Variable { name, lo, hi, initial, meaning, .. }: &Variable) {
        self.out.line(&format!("-- {}", quotable(meaning)));
        self.out.line(&format!("function {name}(i: 0..{}): {lo}..{hi}; begin\n  switch i", initial.len() - 1));
        let mut cases: BTreeMap<i64, Vec<String>> = BTreeMap::new();
        initial.iter().enumerate().for_each(|(index, value)| cases.entry(*value).or_default().push(index.to_string()));
        for (value, indices) in cases {
            self.out.code(&format!("  case {}: return {value};", indices.join(", ")));
        }
        self.out.line("  end;\nend;\n");
    }

    fn routine(&mut self, head: &str, body: &[Code], owns_step: bool) {
        let program = self.program;
        self.out.code(head);
        let (mut assigned, runs) = (BTreeSet::new(), !Code::routines(body).is_empty());
        Code::walk(body, &mut |code| {
            if let Code::Assign(id, ..) = code {
                assigned.insert(*id);
            }
        });
        let of_class = |class| assigned.iter().map(|id| &program[*id]).filter(move |variable| variable.class == class);
        of_class(Class::Temporary).for_each(|variable| self.declare("  var ", variable));
        let may_go_back = self.keep_going && program.can_abandon(body);
        if owns_step && (runs || may_go_back || of_class(Class::Transient).next().is_some()) {
            self.out.line("  var step: Step;");
        }
        self.out.line("begin");
        if owns_step && may_go_back {
            self.out.line("  step.abandoned := false;");
        }
        self.nested(body);
        self.out.line("end;\n");
    }

    fn starts(&mut self) {
        for differences in std::iter::once(&Vec::new()).chain(&self.program.other_starts) {
            self.out.line("startstate begin\n  to_start();");
            self.nested(differences);
            self.out.line("end;\n");
        }
    }

    fn step(&mut self, step: &Step) {
        let range = |variable: &Variable| format!("{}: {}..{}", variable.name, variable.lo, variable.hi);
        let ranges: Vec<String> = step.parameters.iter().map(|id| range(&self.program[*id])).collect();
        if !ranges.is_empty() {
            self.out.line(&format!("ruleset {} do", ranges.join("; ")));
        }
        for entry in &step.entries {
            self.out.line(&format!("rule \"{}\"", quotable(&entry.name)));
            let guard = self.out.truth(&entry.guard);
            self.routine(&format!("  {guard} ==>"), &step.body, true);
        }
        if !ranges.is_empty() {
            self.out.text.pop();
            self.out.line("end;\n");
        }
    }

    fn nested(&mut self, block: &[Code]) {
        self.out.indent();
        block.iter().for_each(|code| self.statement(code));
        self.out.outdent();
    }

    fn statement(&mut self, code: &Code) {
        match code {
            Code::Assign(id, index, value) => self.out.assignment(*id, index.as_ref(), value),
            Code::Branch(branches, otherwise) if branches.is_empty() => {
                otherwise.iter().for_each(|c| self.statement(c))
            }
            Code::Branch(branches, otherwise) => {
                for (index, (condition, body)) in branches.iter().enumerate() {
                    let condition = self.out.truth(condition);
                    self.out.code(&format!("{} {condition} then", if index == 0 { "if" } else { "elsif" }));
                    self.nested(body);
                }
                if !otherwise.is_empty() {
                    self.out.line("else");
                    self.nested(otherwise);
                }
                self.out.line("end;");
            }
            Code::While(condition, body) => {
                let condition = self.out.truth(condition);
                self.out.code(&format!("while {condition} do"));
                self.nested(body);
                self.out.line("end;");
            }
            Code::Run(routine) => {
                let routine = &self.program.routines[routine.0];
                self.out.line(&format!("{}(step);", routine.name));
                if self.keep_going && self.program.can_abandon(&routine.body) {
                    self.out.line("if step.abandoned then return; end;");
                }
            }
            Code::Violate(property) => self.report(*property),
            Code::Abandon(property) => {
                self.report(*property);
                if self.keep_going {
                    // A rule cannot be undone, so it goes to a state that is stored anyway.
                    self.out.line("to_start(); step.abandoned := true; return;");
                }
            }
            Code::Comment(text) => self.out.line(&format!("-- {}", quotable(text))),
        }
    }

    fn report(&mut self, property: PropertyId) {
        let name = &self.model[property].name;
        if self.keep_going {
            let reporter = self.reporters.entry(property).or_insert_with(|| self.names.fresh("violate", name));
            self.out.line(&format!("{reporter}();"));
        } else {
            self.out.line(&format!("error \"violated: {}\";", quotable(name)));
        }
    }

    fn watches(&mut self) {
        for watch in &self.program.watches {
            let property = &self.model[watch.property];
            let (head, condition) = match property.kind {
                PropertyKind::Reachable(_) => ("cover \"reachable: ", watch.found.clone()),
                _ if self.keep_going => ("cover \"violated: ", watch.found.clone()),
                _ => ("invariant \"", watch.found.not()),
            };
            self.out.line(&format!("{head}{}\"", quotable(&property.name)));
            let condition = self.out.truth(&condition);
            self.out.code(&format!("  {condition};\n"));
        }
    }
}
