//! Rule tables and their priorities.

use std::collections::BTreeSet;

use super::access::Access;
use super::convert::truth;
use super::shape::{INT_RANGE, Record, Type};
use super::{Checker, Global, limits};
use crate::input::{Error, Result, suggestion};
use crate::model::ir::{Binary, ExprKind, Stmt, TableId};
use crate::model::{Leaf, Priority, Rule, RuleTable, Scalar, Usage, Value};
use crate::syntax::ast::{self, Name, Parameter, RuleItem};
use crate::syntax::quote_text;

/// A table's rules before their priorities are closed.
struct Draft {
    states: Scalar,
    rules: Vec<Rule>,
    ranks: Vec<Option<i64>>,
    rivals: u64,
    /// `lower[a]` holds every rule that `a` has priority over.
    lower: Vec<BTreeSet<usize>>,
    priorities: Vec<Priority>,
}

impl<'a> Checker<'a> {
    pub(super) fn rule_table(
        &mut self,
        name: &Name,
        cell: Option<&Parameter>,
        over: &ast::Expr,
        own: &'a [RuleItem],
    ) -> Result<Global> {
        let (local, cells) = match cell {
            Some(cell) => {
                let cells = self.domain(&cell.ty)?;
                limits::SET_MEMBERS.admit(cells.count() as u64, &cell.ty.span)?;
                (self.declare(&cell.name, &Type::scalar(cells.clone()))?[0], cells)
            }
            None => (self.new_local("cell", Leaf::Scalar(Scalar::int(0, 0)), &name.span).0, Scalar::int(0, 0)),
        };
        let location = self.target(over)?;
        if self.left_out.contains(&location.first_field) {
            return Err(Error::at(&over.span, "a table cannot run over a variable that its `when` leaves out"));
        }
        let dimensions = &self.model.fields[location.first_field].dimensions;
        let runs_over_cells = match location.indices.as_slice() {
            [] => cell.is_none(),
            [index] => matches!(index.kind, ExprKind::Local(used) if used == local) && dimensions[0] == cells,
            _ => false,
        };
        let (Type::Leaf(Leaf::Scalar(states)), true) = (location.ty.clone(), runs_over_cells) else {
            return Err(Error::at(
                &over.span,
                "a table runs over one value, or over a whole array indexed by its cell",
            )
            .hint("write `rules name(c: Cell) over array[c]` or `rules name over variable`".to_owned()));
        };
        let place = self.places(&location, &over.span)?.remove(0);

        let mut items = Vec::from_iter(own);
        for (when, added) in self.amendments.remove(name.text.as_str()).unwrap_or_default() {
            if self.applies(when)? {
                items.extend(added);
            }
        }
        let Draft { states, rules, priorities, .. } = self.rules(&items, states, name)?;
        let mut usage = Usage::default();
        usage.reads.insert(place.field);
        usage.writes.insert(place.field);
        for rule in &rules {
            usage.add(&Usage::of_expr(self.model, &rule.guard));
            usage.add(&Usage::of_block(self.model, &rule.effect));
        }
        if usage.settles {
            return Err(Error::at(&name.span, "a rule's effect cannot `settle`"));
        }
        usage.repeat(cells.count());
        limits::admit_usage(&usage, &name.span)?;
        let table =
            RuleTable { name: name.text.clone(), cell: local, cells, over: place, states, rules, priorities, usage };
        self.model.tables.push(table);
        Ok(Global::Rules(TableId(self.model.tables.len() - 1)))
    }

    fn rules(&mut self, items: &[&RuleItem], states: Scalar, table: &Name) -> Result<Draft> {
        let mut draft = Draft {
            states,
            rules: Vec::new(),
            ranks: Vec::new(),
            rivals: 0,
            lower: Vec::new(),
            priorities: Vec::new(),
        };
        let mut on_change: Vec<&[ast::Stmt]> = Vec::new();
        on_change.extend(
            items.iter().filter_map(|item| if let RuleItem::OnChange(body) = item { Some(&body[..]) } else { None }),
        );
        for item in items {
            if let RuleItem::Rule(rule) = item {
                self.rule_or_rows(rule, &on_change, &mut draft)?;
            }
        }
        for (higher, lower) in draft.ranks.iter().zip(&mut draft.lower) {
            let is_lower = |rank: &Option<i64>| higher.zip(*rank).is_some_and(|(higher, rank)| higher < rank);
            lower.extend(draft.ranks.iter().enumerate().filter(|(_, rank)| is_lower(rank)).map(|(index, _)| index));
        }
        for item in items {
            match item {
                RuleItem::Requires { label, doc, condition } => self.require(label, doc, condition, &mut draft)?,
                RuleItem::Priority { higher, lower, when } if self.applies(when.as_ref())? => {
                    for (higher, lower) in
                        higher.iter().flat_map(|higher| lower.iter().map(move |lower| (higher, lower)))
                    {
                        self.spend(draft.rules.len(), &table.span)?;
                        draft.order(higher, lower)?;
                    }
                }
                _ => {}
            }
        }
        for (winner, losers) in draft.lower.iter().enumerate() {
            let from = draft.rules[winner].from;
            for loser in losers {
                let loser = &mut draft.rules[*loser];
                loser.beaten_by.extend((loser.from == from).then_some(winner));
            }
        }
        Ok(draft)
    }

    fn rule_or_rows(&mut self, rule: &ast::Rule, on_change: &[&[ast::Stmt]], draft: &mut Draft) -> Result<()> {
        let Some((row_name, table)) = &rule.rows else {
            return self.rule(rule, rule.label.text.clone(), on_change, draft);
        };
        let index = self.data_named(table)?;
        let (columns, rows) = (self.model.data[index].columns.clone(), self.model.data[index].rows.clone());
        let fields = columns.iter().map(|(name, ty)| (name.clone(), Type::scalar(ty.clone()))).collect();
        let defaults = columns.iter().map(|(_, ty)| Value::Int(ty.lo)).collect();
        let ty = Type::Record(Record { name: format!("row of {}", table.text), fields, defaults, nesting: 1 }.into());
        for (row, span) in rows {
            let fill = |label: String, ((name, ty), value): (&(String, Scalar), &i64)| {
                label.replace(&format!("{{{}.{name}}}", row_name.text), &ty.show(*value))
            };
            let label = columns.iter().zip(&row).fold(rule.label.text.clone(), fill);
            let values: Vec<Value> = row.into_iter().map(Value::Int).collect();
            self.scoped(|checker| {
                checker.bind(row_name, Access::Value(ty.constant(&values, &row_name.span)));
                checker
                    .rule(rule, label, on_change, draft)
                    .map_err(|error| error.hint(format!("for the row at {}", span.place())))
            })?;
        }
        Ok(())
    }

    fn rule(&mut self, rule: &ast::Rule, label: String, on_change: &[&[ast::Stmt]], draft: &mut Draft) -> Result<()> {
        let span = &rule.label.span;
        limits::RULES.admit(draft.rules.len() as u64 + 1, span)?;
        if draft.rules.iter().any(|known| known.label == label) {
            return Err(Error::at(span, format!("two rules are labelled \"{label}\"")));
        }
        let (from, to) =
            (self.constant_scalar(&rule.from, &draft.states)?, self.constant_scalar(&rule.to, &draft.states)?);
        if from == to {
            return Err(Error::at(span, format!("rule \"{label}\" changes nothing, so it would fire for ever")));
        }
        limits::RULES_FROM_ONE.admit(draft.rules.iter().filter(|known| known.from == from).count() as u64 + 1, span)?;
        draft.rivals += draft.rules.iter().filter(|known| known.from == from && known.to != to).count() as u64;
        limits::RIVALS.admit(draft.rivals, span)?;
        let guard = rule.guard.as_ref().map_or(Ok(truth(true, span)), |guard| self.condition(guard))?;
        let any_number = Scalar::int(*INT_RANGE.start(), *INT_RANGE.end());
        draft.ranks.push(rule.rank.as_ref().map(|rank| self.constant_scalar(rank, &any_number)).transpose()?);
        let mut effect: Vec<Stmt> = Vec::new();
        for block in on_change.iter().copied().chain([&rule.effect[..]]) {
            effect.extend(self.block(block)?);
        }
        let condition = rule.guard.as_ref().map_or("true".to_owned(), |guard| guard.span.quoted());
        draft.rules.push(Rule {
            label,
            doc: rule.doc.clone(),
            from,
            to,
            guard,
            condition,
            effect,
            beaten_by: Vec::new(),
        });
        draft.lower.push(BTreeSet::new());
        Ok(())
    }

    fn require(&mut self, label: &Name, doc: &str, condition: &ast::Expr, draft: &mut Draft) -> Result<()> {
        for index in draft.labelled(label)? {
            let added = self.condition(condition)?;
            let rule = &mut draft.rules[index];
            let old = std::mem::replace(&mut rule.guard, truth(true, &label.span));
            let span = old.span.clone();
            let guard = self.test(Binary::And, old, added, &span);
            rule.guard = self.within_limits(guard)?;
            rule.condition = format!("({}) and ({})", rule.condition, condition.span.quoted());
            rule.doc = format!("{} {doc}", rule.doc).trim().to_owned();
        }
        Ok(())
    }
}

impl Draft {
    /// The rules that a label stands for: itself, and after a number all its lettered rules.
    fn labelled(&self, label: &Name) -> Result<Vec<usize>> {
        let is_number = label.text.ends_with(|c: char| c.is_ascii_digit());
        let matches = |rule: &Rule| {
            let rest = rule.label.strip_prefix(&label.text);
            rest.is_some_and(|rest| rest.is_empty() || (is_number && rest.chars().all(char::is_alphabetic)))
        };
        let found: Vec<usize> = (0..self.rules.len()).filter(|index| matches(&self.rules[*index])).collect();
        if found.is_empty() {
            let hint = suggestion(&label.text, self.rules.iter().map(|rule| &rule.label));
            return Err(Error::at(&label.span, format!("no rule is labelled \"{}\"", label.text)).hint(hint));
        }
        Ok(found)
    }

    /// Adds a priority and all that follows from it.
    fn order(&mut self, higher: &Name, lower: &Name) -> Result<()> {
        let (winners, losers) = (self.labelled(higher)?, self.labelled(lower)?);
        let below: BTreeSet<usize> =
            losers.iter().flat_map(|loser| self.lower[*loser].iter().chain([loser])).copied().collect();
        if let Some(both) = winners.iter().find(|winner| below.contains(winner)) {
            let label = &self.rules[*both].label;
            return Err(Error::at(
                &higher.span.to(&lower.span),
                format!("priority cycle: \"{label}\" would be over itself"),
            ));
        }
        for (rule, lower) in self.lower.iter_mut().enumerate() {
            if winners.iter().any(|winner| *winner == rule || lower.contains(winner)) {
                lower.extend(&below);
            }
        }
        let pairs = winners.iter().flat_map(|winner| losers.iter().map(move |loser| (*winner, *loser)));
        let pairs = pairs.filter(|(winner, loser)| self.rules[*winner].from == self.rules[*loser].from).collect();
        let text = format!("priority {} over {}", quote_text(&higher.text), quote_text(&lower.text));
        self.priorities.push(Priority { text, pairs });
        Ok(())
    }
}
