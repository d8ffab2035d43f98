//! `leads_to` and `ltl` in Promela: an LTL formula for each, switched on by a macro.
//!
//! Fairness as a conjunction in the formula would make SPIN's automaton grow exponentially. Instead the counter
//! `live_turn` waits at each fair instance in turn, and a run is fair if the counter goes round for ever. At a weakly
//! fair instance it waits until that is taken or disabled. At a strongly fair one it waits until that is taken, unless
//! the run has guessed that it will never be enabled again. A wrong guess stops the counter for good.

use super::code::{Code, Entry, Temporal};
use super::names::{Names, quotable};
use super::spell::Writer;
use super::term::Term;
use crate::model::temporal::{Formula, Strength};
use crate::model::{Event, Model};

pub fn macros(model: &Model, out: &mut Writer) {
    let program = out.program;
    if program.temporal.is_empty() {
        return;
    }
    let mut names = Names::default();
    for (index, temporal) in program.temporal.iter().enumerate() {
        let property = &model[temporal.property];
        let keyword = property.kind.keyword();
        let switch = names.fresh(&keyword.to_uppercase(), &property.name);
        out.line(&format!("#{} defined({switch})", if index == 0 { "if" } else { "elif" }));
        out.line(&format!("/* {keyword} {}:", quotable(&property.name)));
        out.line(&format!("   spin -D{switch} -a FILE && cc -O2 -DNOREDUCE -o pan pan.c && ./pan -a -m1000000 */"));
        out.line("#define LIVENESS");
        let last_turn = fairness_counter(model, temporal, out);
        condition_bits(temporal, out);
        let formula = property.kind.formula().as_ref().map(spell).unwrap_or_default();
        let fairly = if last_turn == 0 { String::new() } else { format!("([] <> (live_turn == {last_turn})) -> ") };
        // SPIN's run starts before an initial state is picked, with all bits 0. That is harmless only to a `leads_to`.
        out.line(&match keyword {
            "ltl" => format!("ltl formula {{ {fairly}[] (live_first -> {formula}) }}"),
            _ => format!("ltl leads_to {{ {fairly}{formula} }}"),
        });
    }
    out.line("#else\n#define before_step(event) skip\n#define after_step() skip\n#endif");
    out.line("#ifdef LIVENESS\n#define safety(holds) skip\n#else\n#define safety(holds) assert(holds)\n#endif\n");
}

/// Defines `before_step`, which moves the counter, and `guesses`. Returns the counter's last value.
fn fairness_counter(model: &Model, temporal: &Temporal, out: &mut Writer) -> usize {
    let strengths = model[temporal.property].kind.fair_events(model);
    let entries = out.program.steps.iter().flat_map(|step| &step.entries);
    let fair: Vec<(&Entry, Strength)> =
        entries.filter_map(|entry| Some((entry, *strengths.get(&Event(entry.event?))?))).collect();
    let (last, mut passes, mut wrong, mut guesses) = (fair.len(), String::new(), String::new(), String::new());
    out.line("int live_turn;");
    for (turn, (entry, strength)) in fair.into_iter().enumerate() {
        let excuse = if strength == Strength::Weak {
            out.truth(&entry.guard.not())
        } else {
            let never = format!("live_never_{turn}");
            out.line(&format!("bit {never};"));
            wrong += &format!("  ({never} && ({})) || \\\n", out.truth(&entry.guard));
            guesses += &format!(" \\\n  :: d_step {{ (live_turn == {turn} && !{never}) -> {never} = 1 }}");
            never
        };
        let event = entry.event.unwrap_or_default();
        passes += &format!("  (live_turn == {turn} && (event == {event} || ({excuse}))) || \\\n");
    }
    out.line(&format!("#define before_step(event) live_turn = (( \\\n{passes}  live_turn == {last}) \\"));
    out.line(&format!("  -> (live_turn + 1) % {} : live_turn); \\", last + 1));
    out.line(&format!("  live_turn = (( \\\n{wrong}  false) -> -1 : live_turn)"));
    out.line(&format!("#define guesses(){guesses}"));
    last
}

/// Defines `after_step`, which copies the formula's conditions into bits. `live_first` marks the first copy.
fn condition_bits(temporal: &Temporal, out: &mut Writer) {
    let mut copies = String::new();
    out.line("bit live_started, live_first;");
    for (number, condition) in temporal.conditions.iter().enumerate() {
        out.line(&format!("bit live_{number};"));
        copies += &format!("; \\\n  live_{number} = ({})", out.number(condition));
    }
    out.line(&format!("#define after_step() live_first = !live_started; live_started = 1{copies}"));
}

fn spell(formula: &Formula) -> String {
    let joined = |parts: &[Formula], word: &str| parts.iter().map(spell).collect::<Vec<_>>().join(word);
    let text = match formula {
        Formula::Condition(number) => return format!("live_{number}"),
        Formula::Not(operand) => format!("! {}", spell(operand)),
        Formula::And(parts) => joined(parts, " && "),
        Formula::Or(parts) => joined(parts, " || "),
        Formula::Implies(a, b) => format!("{} -> {}", spell(a), spell(b)),
        Formula::Always(body) => format!("[] {}", spell(body)),
        Formula::Eventually(body) => format!("<> {}", spell(body)),
        Formula::Until(a, b) => format!("{} U {}", spell(a), spell(b)),
    };
    format!("({text})")
}

/// A run must not step from one initial state to another, so here it picks one first.
pub fn start(out: &mut Writer) {
    if !out.program.temporal.is_empty() {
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
    if !program.temporal.is_empty() {
        let guards = program.steps.iter().flat_map(|step| &step.entries).map(|entry| entry.guard.clone());
        let stuck = out.truth(&Term::any(guards).not());
        out.line("#ifdef LIVENESS");
        out.code(&format!(":: d_step {{ {stuck} -> before_step(0) }}"));
        out.line("guesses()");
        out.line("#else");
    }
}
