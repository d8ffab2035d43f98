//! Which part of a condition makes it false.

use crate::interpret::sweeps::Firing;
use crate::model::eval::Evaluator;
use crate::model::ir::{Binary, Expr, ExprKind, Quantifier, TableId};
use crate::model::{Event, Model, State, Value};

const MAX_LINES: usize = 12;
/// How many definitions deep an explanation goes, if that does not make it too long.
const MAX_CALLS: usize = 3;

struct Explainer<'a> {
    evaluator: Evaluator<'a>,
    state: &'a State,
    lines: Vec<String>,
    /// How many more definitions may be opened, one inside the other.
    calls_left: usize,
}

/// Lines that say why a condition is false; each is indented under the one that it explains.
pub fn why_false(evaluator: Evaluator, condition: &Expr, state: &State) -> Vec<String> {
    let mut explainer = Explainer { evaluator, state, lines: Vec::new(), calls_left: 0 };
    // What decides often comes last, as in `a implies b`, so detail is given up before the end is cut off.
    for calls in (0..=MAX_CALLS).rev() {
        (explainer.lines, explainer.calls_left) = (Vec::new(), calls);
        explainer.explain(condition, false, 0);
        if explainer.lines.len() <= MAX_LINES {
            break;
        }
    }
    explainer.lines.truncate(MAX_LINES);
    explainer.lines
}

pub fn why_not_enabled(model: &Model, event: Event, state: &State) -> Vec<String> {
    let (action, mut evaluator) = (&model[model.action_of(event)], Evaluator::new(model));
    evaluator.bind_scalars(&action.parameters, &model.arguments_of(event));
    why_false(evaluator, &action.guard, state)
}

/// Why a rule is not enabled on a cell; nothing if it is.
pub fn why_not_firing(model: &Model, id: TableId, firing: Firing, state: &State) -> Vec<String> {
    let (table, mut evaluator) = (&model[id], Evaluator::new(model));
    let (rule, value) = (&table.rules[firing.rule], state.0[model[table.over.field].first_slot + firing.cell].int());
    evaluator.bind(table.cell, Value::Int(table.cells.lo + firing.cell as i64));
    let mut lines = Vec::new();
    if value != rule.from {
        lines.push(format!(
            "the rule applies to {}, and the cell is {}",
            table.states.show(rule.from),
            table.states.show(value)
        ));
    }
    if !evaluator.truth(&rule.guard, &state.0).unwrap_or(false) {
        lines.extend(why_false(evaluator, &rule.guard, state));
    }
    lines
}

impl Explainer<'_> {
    fn has(&mut self, expr: &Expr, value: bool) -> bool {
        self.evaluator.truth(expr, &self.state.0).is_ok_and(|actual| actual == value)
    }

    fn say(&mut self, depth: usize, text: String) {
        self.lines.push(format!("{}{text}", "  ".repeat(depth)));
    }

    /// Explains why `expr` has the truth `value`.
    fn explain(&mut self, expr: &Expr, value: bool, depth: usize) {
        if self.lines.len() > MAX_LINES {
            return;
        }
        let (model, state) = (self.evaluator.model, &self.state.0);
        if let Err(fault) = self.evaluator.truth(expr, state) {
            return self.say(depth, format!("{} ({})", fault.message(), expr.span.place()));
        }
        match &expr.kind {
            ExprKind::Binary(operator @ (Binary::And | Binary::Or | Binary::Implies), left, right) => {
                // A true left side decides an `or`, and a false one the others. Both sides matter to a true `and`, and
                // to a false `or` or `implies`.
                let deciding = *operator == Binary::Or;
                let left_has_decided = self.has(left, deciding);
                if left_has_decided || value == (*operator == Binary::And) {
                    self.explain(left, left_has_decided == deciding, depth);
                }
                if !left_has_decided {
                    self.explain(right, value, depth);
                }
            }
            // `a != b` is one piece of text, so it is explained as one.
            ExprKind::Not(inner) if inner.span.range() != expr.span.range() => self.explain(inner, !value, depth),
            ExprKind::Let(local, bound, body) => {
                if self.evaluator.pass(&[*local], std::slice::from_ref(bound), state).is_ok() {
                    self.explain(body, value, depth);
                }
            }
            ExprKind::If(condition, then, otherwise) => {
                let branch = if self.has(condition, true) { then } else { otherwise };
                self.explain(branch, value, depth);
            }
            ExprKind::Call(function, arguments) => {
                self.fact(expr, value, depth);
                if self.calls_left > 0 && self.evaluator.pass(&model[*function].parameters, arguments, state).is_ok() {
                    self.calls_left -= 1;
                    self.explain(&model[*function].body, value, depth + 1);
                    self.calls_left += 1;
                }
            }
            ExprKind::Quantified(quantifier, binder, body) if value == (*quantifier == Quantifier::Exists) => {
                for member in self.evaluator.range_of(binder, state).into_iter().flatten() {
                    self.evaluator.bind(binder.local, Value::Int(member));
                    if self.has(body, value) {
                        self.say(depth, format!("for {} = {}:", model[binder.local].name, binder.domain.show(member)));
                        return self.explain(body, value, depth + 1);
                    }
                }
            }
            _ => self.fact(expr, value, depth),
        }
    }

    fn fact(&mut self, expr: &Expr, value: bool, depth: usize) {
        let compared = if let ExprKind::Not(inner) = &expr.kind { inner } else { expr };
        let mut sides = Vec::new();
        if matches!(compared.kind, ExprKind::Binary(..) | ExprKind::Member(..)) {
            for side in compared.children().into_iter().filter(|side| side.constant().is_none()) {
                let actual = self.evaluator.value(side, &self.state.0);
                sides.extend(actual.map(|actual| {
                    format!("{} is {}", side.span.quoted(), self.evaluator.model.show(&side.ty, actual))
                }));
            }
        }
        let values = if sides.is_empty() { String::new() } else { format!(": {}", sides.join(", ")) };
        self.say(depth, format!("`{}` is {value}{values} ({})", expr.span.quoted(), expr.span.place()));
    }
}
