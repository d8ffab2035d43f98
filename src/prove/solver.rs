//! Questions about a circuit, put to the SAT solver CaDiCaL. What it learns from one question serves the next.

use super::clauses::{ClauseSink, Clauses};
use super::logic::{Assignment, Circuit, Lit};

/// No preprocessing. With thousands of small questions about one circuit, it costs more than it saves.
const CONFIGURATION: &str = "plain";

/// Says whether the solver should give up.
struct Stop<'a>(&'a dyn Fn() -> bool);

impl cadical::Callbacks for Stop<'_> {
    fn terminate(&mut self) -> bool {
        self.0()
    }
}

impl ClauseSink for cadical::Solver<Stop<'_>> {
    fn add(&mut self, clause: &[i32]) {
        self.add_clause(clause.iter().copied());
    }
}

pub enum Answer {
    Impossible,
    Possible(Assignment),
    GaveUp,
}

pub struct Solver<'a> {
    circuit: &'a Circuit,
    clauses: Clauses<'a, cadical::Solver<Stop<'a>>>,
}

impl<'a> Solver<'a> {
    pub fn new(circuit: &'a Circuit, assumed: &[Lit], should_stop: &'a dyn Fn() -> bool) -> Self {
        let mut solver = cadical::Solver::with_config(CONFIGURATION).unwrap_or_default();
        solver.set_callbacks(Some(Stop(should_stop)));
        let mut clauses = Clauses::new(circuit, solver);
        assumed.iter().for_each(|lit| clauses.assert(*lit));
        Self { circuit, clauses }
    }

    /// Whether any of the cases can be true. If none can, later questions may rely on that.
    pub fn can_any(&mut self, cases: &[Lit], most_conflicts: Option<i32>) -> Answer {
        let cases: Vec<i32> = cases.iter().map(|case| self.clauses.literal(*case)).collect();
        let some_case = if let [only] = cases[..] {
            only
        } else {
            let selector = self.clauses.fresh_variable();
            self.clauses.sink.add(&[&cases[..], &[-selector]].concat());
            selector
        };
        let solver = &mut self.clauses.sink;
        most_conflicts.map(|most| solver.set_limit("conflicts", most));
        match solver.solve_with([some_case]) {
            None => Answer::GaveUp,
            Some(true) => {
                let value = |variable: i32| variable != 0 && self.clauses.sink.value(variable) == Some(true);
                Answer::Possible(self.circuit.evaluate(|input| value(self.clauses.known(input))))
            }
            Some(false) => {
                cases.iter().for_each(|case| solver.add(&[-case]));
                Answer::Impossible
            }
        }
    }
}
