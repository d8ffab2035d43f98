//! Two SAT solvers on the obligations of one certificate: `cargo bench --bench solvers -- DIR`.

use std::time::Instant;

use batsat::{BasicSolver, Lit, SolverInterface, lbool};

fn cadical_refutes(clauses: &[Vec<i32>]) -> bool {
    let mut solver: cadical::Solver = cadical::Solver::with_config("plain").expect("a known configuration");
    clauses.iter().for_each(|clause| solver.add_clause(clause.iter().copied()));
    solver.solve() == Some(false)
}

fn batsat_refutes(clauses: &[Vec<i32>]) -> bool {
    let mut solver = BasicSolver::default();
    for clause in clauses {
        let literal = |number: &i32| Lit::new(solver.var_of_int(number.unsigned_abs()), *number > 0);
        let mut clause: Vec<Lit> = clause.iter().map(literal).collect();
        solver.add_clause_reuse(&mut clause);
    }
    solver.solve_limited(&[]) == lbool::FALSE
}

fn main() -> std::io::Result<()> {
    let Some(folder) = std::env::args().skip(1).find(|argument| !argument.starts_with('-')) else { return Ok(()) };
    let mut formulas: Vec<Vec<Vec<i32>>> = Vec::new();
    for entry in std::fs::read_dir(folder)? {
        let text = std::fs::read_to_string(entry?.path())?;
        let clause = |line: &str| line.split(' ').filter_map(|word| word.parse().ok()).filter(|n| *n != 0).collect();
        formulas.extend(text.starts_with("p cnf").then(|| text.lines().skip(1).map(clause).collect()));
    }
    for (name, refutes) in [("cadical", cadical_refutes as fn(&[Vec<i32>]) -> bool), ("batsat", batsat_refutes)] {
        let started = Instant::now();
        assert!(formulas.iter().all(|formula| refutes(formula)), "{name} finds an obligation satisfiable");
        println!("{name} {:.2}", started.elapsed().as_secs_f64());
    }
    Ok(())
}
