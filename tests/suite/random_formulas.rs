//! Seeded random models with temporal formulas, and what a formula means on a lasso, worked out without the product.
#![allow(dead_code)]

use fastrand::Rng;

const STATES: usize = 4;
const ACTIONS: usize = 2;
/// Each action has two instances.
const EVENTS: usize = 2 * ACTIONS;

pub enum Formula {
    /// True in the states whose bits are set.
    Among(u8),
    Not(Box<Formula>),
    Always(Box<Formula>),
    Eventually(Box<Formula>),
    Binary(&'static str, Box<Formula>, Box<Formula>),
}

#[derive(Clone, Copy, PartialEq)]
enum Fairness {
    None,
    Weak,
    Strong,
}

pub struct Property {
    formula: Formula,
    /// By event.
    fairness: [Fairness; EVENTS],
}

/// One variable, and for each event and value the next value, if the event is enabled.
pub struct Model {
    starts: usize,
    steps: [[Option<usize>; STATES]; EVENTS],
    pub properties: Vec<Property>,
}

/// A run that repeats its events from `cycle_from` on. If there is none after that, it stays in a dead end.
pub struct Lasso {
    pub start: usize,
    pub events: Vec<usize>,
    pub cycle_from: usize,
}

pub fn event_name(event: usize) -> String {
    format!("a{}({})", event / 2, event % 2)
}

pub fn event_named(name: &str) -> usize {
    (0..EVENTS).find(|event| event_name(*event) == name).unwrap()
}

impl Formula {
    fn random(random: &mut Rng, depth: u32) -> Self {
        let choice = if depth == 0 { 0 } else { random.usize(1..12) };
        let mut part = || {
            let depth = depth - random.u32(1..=depth.min(2));
            Box::new(Self::random(random, depth))
        };
        match choice {
            0 => Self::Among(random.u8(1..(1 << STATES) - 1)),
            1 => Self::Not(part()),
            2..=3 => Self::Always(part()),
            4..=6 => Self::Eventually(part()),
            _ => Self::Binary(["and", "or", "implies", "until", "until"][choice - 7], part(), part()),
        }
    }

    fn text(&self) -> String {
        match self {
            Self::Among(set) => {
                let members: Vec<String> = (0..STATES).filter(|x| set >> x & 1 == 1).map(|x| x.to_string()).collect();
                format!("x in {{{}}}", members.join(", "))
            }
            Self::Not(a) => format!("not {}", a.text()),
            Self::Always(a) => format!("always {}", a.text()),
            Self::Eventually(a) => format!("eventually {}", a.text()),
            Self::Binary(word, a, b) => format!("({} {word} {})", a.text(), b.text()),
        }
    }

    /// By the definitions, at position `at` of the run whose last state is followed by that at `back`.
    fn holds(&self, states: &[usize], back: usize, at: usize) -> bool {
        let future = || (at..states.len()).chain(back..at);
        let holds = |formula: &Self, at: usize| formula.holds(states, back, at);
        match self {
            Self::Among(set) => set >> states[at] & 1 == 1,
            Self::Not(a) => !holds(a, at),
            Self::Always(a) => future().all(|at| holds(a, at)),
            Self::Eventually(a) => future().any(|at| holds(a, at)),
            Self::Binary("and", a, b) => holds(a, at) && holds(b, at),
            Self::Binary("or", a, b) => holds(a, at) || holds(b, at),
            Self::Binary("implies", a, b) => !holds(a, at) || holds(b, at),
            Self::Binary(_, a, b) => future().find(|at| holds(b, *at) || !holds(a, *at)).is_some_and(|at| holds(b, at)),
        }
    }
}

impl Property {
    fn random(random: &mut Rng) -> Self {
        let kinds = [Fairness::None, Fairness::Weak, Fairness::Strong];
        Self { formula: Formula::random(random, 3), fairness: std::array::from_fn(|_| kinds[random.usize(..3)]) }
    }

    /// Whether the lasso is still fair if the fairness that a hint spells is added.
    pub fn allows_with(&self, hint: &str, model: &Model, lasso: &Lasso) -> bool {
        let mut fairness = self.fairness;
        let (words, name) = hint.rsplit_once(' ').unwrap();
        fairness[event_named(name)] = if words == "fair" { Fairness::Weak } else { Fairness::Strong };
        model.fair_run(lasso, &fairness).is_some()
    }

    fn text(&self) -> String {
        let mut text = self.formula.text();
        for event in 0..EVENTS {
            let is_whole = self.fairness[event] == self.fairness[event ^ 1];
            let name = if is_whole { format!("a{}", event / 2) } else { event_name(event) };
            match self.fairness[event] {
                _ if is_whole && event % 2 == 1 => {}
                Fairness::None => {}
                Fairness::Weak => text += &format!(" fair {name}"),
                Fairness::Strong => text += &format!(" strong fair {name}"),
            }
        }
        text
    }
}

impl Model {
    pub fn random(seed: u64, properties: usize) -> Self {
        let random = &mut Rng::with_seed(seed);
        let steps = std::array::from_fn(|_| std::array::from_fn(|_| random.bool().then(|| random.usize(..STATES))));
        Self {
            starts: random.usize(1..=2),
            steps,
            properties: (0..properties).map(|_| Property::random(random)).collect(),
        }
    }

    /// The properties are called `p0`, `p1` and so on.
    pub fn text(&self) -> String {
        let mut text = format!("var x: 0..{} = any\ninitially x < {}\n", STATES - 1, self.starts);
        for (action, instances) in self.steps.chunks(2).enumerate() {
            let row = |steps: &[Option<usize>; STATES]| format!("{:?}", steps.map(|next| next.unwrap_or(STATES)));
            let rows = format!("[{}, {}]", row(&instances[0]), row(&instances[1]));
            text += &format!("const NEXT{action}: [0..1] [0..{}] 0..{STATES} = {rows}\n", STATES - 1);
            text +=
                &format!("action a{action}(i: 0..1) when NEXT{action}[i][x] < {STATES} {{ x = NEXT{action}[i][x] }}\n");
        }
        for (number, property) in self.properties.iter().enumerate() {
            text += &format!("ltl p{number}: {}\n", property.text());
        }
        text
    }

    /// The lasso's states, each once, if it is a run of the model and fair.
    fn fair_run(&self, lasso: &Lasso, fairness: &[Fairness; EVENTS]) -> Option<Vec<usize>> {
        let mut states = vec![Some(lasso.start).filter(|start| *start < self.starts)?];
        for event in &lasso.events {
            states.push(self.steps[*event][states[states.len() - 1]]?);
        }
        let taken = &lasso.events[lasso.cycle_from..];
        let is_closed = match taken {
            [] => self.steps.iter().all(|steps| steps[states[lasso.cycle_from]].is_none()),
            _ => states.pop() == Some(states[lasso.cycle_from]),
        };
        let is_fair = (0..EVENTS).filter(|event| !taken.contains(event)).all(|event| {
            let mut disabled = states[lasso.cycle_from..].iter().map(|state| self.steps[event][*state].is_none());
            match fairness[event] {
                Fairness::None => true,
                Fairness::Weak => disabled.any(|is_disabled| is_disabled),
                Fairness::Strong => disabled.all(|is_disabled| is_disabled),
            }
        });
        (is_closed && is_fair).then_some(states)
    }

    pub fn is_counterexample(&self, property: &Property, lasso: &Lasso) -> bool {
        self.fair_run(lasso, &property.fairness)
            .is_some_and(|states| !property.formula.holds(&states, lasso.cycle_from, 0))
    }

    /// Every lasso of up to `longest` events.
    pub fn short_lassos(&self, longest: usize) -> Vec<Lasso> {
        let mut paths: Vec<(usize, Vec<usize>, usize)> =
            (0..self.starts).map(|start| (start, Vec::new(), start)).collect();
        let mut lassos = Vec::new();
        while let Some((start, events, end)) = paths.pop() {
            lassos.extend((0..=events.len()).map(|cycle_from| Lasso { start, events: events.clone(), cycle_from }));
            for event in (0..EVENTS).filter(|_| events.len() < longest) {
                paths.extend(self.steps[event][end].map(|next| (start, [&events[..], &[event]].concat(), next)));
            }
        }
        lassos.retain(|lasso| self.fair_run(lasso, &[Fairness::None; EVENTS]).is_some());
        lassos
    }
}
