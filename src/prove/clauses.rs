//! A circuit as clauses, by Tseitin's translation: a variable for each gate, and clauses that tie it to the gate's inputs.

use super::logic::{Circuit, Gate, Lit};

/// Whatever takes clauses, with literals numbered as in DIMACS.
pub trait ClauseSink {
    fn add(&mut self, clause: &[i32]);
}

/// Translates only the gates that are asked for, with those that they read.
pub struct Clauses<'c, S> {
    circuit: &'c Circuit,
    /// By gate; 0 until it is translated.
    variables: Vec<i32>,
    count: i32,
    pub sink: S,
}

impl<'c, S: ClauseSink> Clauses<'c, S> {
    pub fn new(circuit: &'c Circuit, sink: S) -> Self {
        Self { circuit, variables: vec![0; circuit.gates().len()], count: 0, sink }
    }

    pub fn variable_count(&self) -> i32 {
        self.count
    }

    pub fn fresh_variable(&mut self) -> i32 {
        self.count += 1;
        self.count
    }

    /// The literal's number, or 0 if no clause speaks of it.
    pub fn known(&self, lit: Lit) -> i32 {
        let variable = self.variables[lit.gate()];
        if lit.is_negated() { -variable } else { variable }
    }

    pub fn literal(&mut self, lit: Lit) -> i32 {
        let (gates, mut pending) = (self.circuit.gates(), vec![lit.gate()]);
        while let Some(&gate) = pending.last() {
            let waiting = pending.len();
            if self.variables[gate] == 0 {
                pending
                    .extend(gates[gate].inputs().iter().map(|input| input.gate()).filter(|g| self.variables[*g] == 0));
            }
            if pending.len() == waiting {
                pending.pop();
                self.define(gate);
            }
        }
        self.known(lit)
    }

    fn define(&mut self, gate: usize) {
        if self.variables[gate] != 0 {
            return;
        }
        let output = self.fresh_variable();
        self.variables[gate] = output;
        match &self.circuit.gates()[gate] {
            Gate::False => self.sink.add(&[-output]),
            Gate::Input => {}
            Gate::And(inputs) => {
                let mut some_input_is_false: Vec<i32> = inputs.iter().map(|input| -self.known(*input)).collect();
                some_input_is_false.iter().for_each(|negated| self.sink.add(&[-output, -negated]));
                some_input_is_false.push(output);
                self.sink.add(&some_input_is_false);
            }
            Gate::Mux(inputs) => {
                let [condition, then, otherwise] = inputs.map(|input| self.known(input));
                for sign in [1, -1] {
                    self.sink.add(&[-condition, -sign * then, sign * output]);
                    self.sink.add(&[condition, -sign * otherwise, sign * output]);
                    // This follows from those two, but spares the solver a guess at the condition.
                    if then != -otherwise {
                        self.sink.add(&[-sign * then, -sign * otherwise, sign * output]);
                    }
                }
            }
        }
    }

    /// Makes a literal true in every solution.
    pub fn assert(&mut self, lit: Lit) {
        for part in self.circuit.conjuncts(lit) {
            let clause: Vec<i32> = match &self.circuit.gates()[part.gate()] {
                Gate::And(inputs) if self.known(part) == 0 => {
                    inputs.iter().map(|input| -self.literal(*input)).collect()
                }
                _ => vec![self.literal(part)],
            };
            self.sink.add(&clause);
        }
    }
}
