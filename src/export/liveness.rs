//! `leads_to` in Promela: an LTL formula for each, switched on by a macro.
//!
//! Weak fairness as a conjunction in the formula would make SPIN's automaton grow exponentially. Instead a counter
//! waits at each fair instance until it is taken or disabled, and a run is fair if the counter goes round for ever.

use super::code::{Code, Entry};
use super::names::{Names, quotable};
use super::spell::Writer;
use super::term::Term;
use crate::model::Model;

pub fn macros(model: &Model, out: &mut Writer) {
    let program = out.program;
    if program.leads_to.is_empty() {
        return;
    }
    let mut names = Names::default();
    for (index, property) in program.leads_to.iter().enumerate() {
        let name = &model[property.property].name;
        let switch = names.fresh("LEADS_TO", name);
        let fair = program.steps.iter().filter(|step| property.fair.contains(&step.action));
        let fair: Vec<&Entry> = fair.flat_map(|step| &step.entries).collect();
        out.line(&format!("#{} defined({switch})", if index == 0 { "if" } else { "elif" }));
        out.line(&format!("/* leads_to {}:", quotable(name)));
        out.line(&format!("   spin -D{switch} -a FILE && cc -O2 -DNOREDUCE -o pan pan.c && ./pan -a -m1000000 */"));
        out.line("#define LIVENESS\nbit live_premise, live_goal;\nint live_turn;");
        out.line("#define before_step(event) live_turn = (( \\");
        for (turn, entry) in fair.iter().enumerate() {
            let (event, disabled) = (entry.event.unwrap_or_default(), out.truth(&entry.guard.not()));
            out.line(&format!("  (live_turn == {turn} && (event == {event} || ({disabled}))) || \\"));
        }
        let last = fair.len();
        out.line(&format!("  live_turn == {last}) -> (live_turn + 1) % {} : live_turn)", last + 1));
        let (premise, goal) = (out.number(&property.premise), out.number(&property.goal));
        out.line(&format!("#define after_step() live_premise = ({premise}); live_goal = ({goal})"));
        out.line(&format!("ltl leads_to {{ ([] <> (live_turn == {last})) -> [] (live_premise -> <> live_goal) }}"));
    }
    out.line("#else\n#define before_step(event) skip\n#define after_step() skip\n#endif");
    out.line("#ifdef LIVENESS\n#define safety(holds) skip\n#else\n#define safety(holds) assert(holds)\n#endif\n");
}

/// A run must not step from one initial state to another, so here it picks one first.
pub fn start(out: &mut Writer) {
    if !out.program.leads_to.is_empty() {
        out.line("#ifdef LIVENESS");
        out.indent();
        choose_start(out, std::iter::once(&Vec::new()).chain(&out.program.other_starts), " after_step()");
        out.outdent();
        out.line("#endif");
    }
}

pub fn choose_start<'a>(out: &mut Writer, starts: impl IntoIterator<Item = &'a Vec<Code>>, then: &str) {
    out.line("if");
    for start in starts {
        out.line(":: d_step {");
        out.indent();
        for code in start {
            if let Code::Assign(id, index, value) = code {
                out.assignment(*id, index.as_ref(), value);
            }
        }
        out.outdent();
        out.line(&format!("{then} }}"));
    }
    out.line("fi;");
}

/// A run stays for ever in a dead end, and is fair there. What follows applies to safety alone, up to an `#endif`.
pub fn dead_end(out: &mut Writer) {
    let program = out.program;
    if !program.leads_to.is_empty() {
        let guards = program.steps.iter().flat_map(|step| &step.entries).map(|entry| entry.guard.clone());
        let stuck = out.truth(&Term::any(guards).not());
        out.line("#ifdef LIVENESS");
        out.code(&format!(":: d_step {{ {stuck} -> before_step(0) }}"));
        out.line("#else");
    }
}
