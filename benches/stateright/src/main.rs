//! `two-phase-commit MANAGERS THREADS`: the bundled model of that name, checked by Stateright.

use std::process::ExitCode;

use stateright::{Checker, Model, Property};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
enum Phase {
    #[default]
    Collecting,
    Committing,
    Aborting,
}

/// Sets of managers as bit masks, so that a state is cheap to copy and to hash.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
struct State {
    prepared: u16,
    committed: u16,
    aborted: u16,
    announced: u16,
    heard: u16,
    phase: Phase,
}

/// Each manager is its bit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Action {
    Prepare(u16),
    GiveUp(u16),
    Hear(u16),
    Commit,
    Abort,
    Obey(u16),
}

struct TwoPhaseCommit {
    managers: usize,
}

impl TwoPhaseCommit {
    fn everyone(&self) -> u16 {
        (1 << self.managers) - 1
    }
}

impl Model for TwoPhaseCommit {
    type State = State;
    type Action = Action;

    fn init_states(&self) -> Vec<State> {
        vec![State::default()]
    }

    fn actions(&self, state: &State, actions: &mut Vec<Action>) {
        let collecting = state.phase == Phase::Collecting;
        for manager in (0..self.managers).map(|index| 1 << index) {
            if (state.prepared | state.committed | state.aborted) & manager == 0 {
                actions.extend([Action::Prepare(manager), Action::GiveUp(manager)]);
            }
            if !collecting {
                actions.push(Action::Obey(manager));
            } else if state.announced & manager != 0 {
                actions.push(Action::Hear(manager));
            }
        }
        if collecting {
            actions.extend((state.heard == self.everyone()).then_some(Action::Commit));
            actions.push(Action::Abort);
        }
    }

    fn next_state(&self, state: &State, action: Action) -> Option<State> {
        let mut next = *state;
        match action {
            Action::Prepare(manager) => {
                next.prepared |= manager;
                next.announced |= manager;
            }
            Action::GiveUp(manager) => next.aborted |= manager,
            Action::Hear(manager) => next.heard |= manager,
            Action::Commit => next.phase = Phase::Committing,
            Action::Abort => next.phase = Phase::Aborting,
            Action::Obey(manager) => {
                for votes in [&mut next.prepared, &mut next.committed, &mut next.aborted] {
                    *votes &= !manager;
                }
                *(if state.phase == Phase::Committing { &mut next.committed } else { &mut next.aborted }) |= manager;
            }
        }
        Some(next)
    }

    fn properties(&self) -> Vec<Property<Self>> {
        vec![
            Property::always("agreed", |_, state: &State| state.committed == 0 || state.aborted == 0),
            Property::sometimes("all_commit", |model: &Self, state: &State| state.committed == model.everyone()),
        ]
    }
}

fn main() -> ExitCode {
    let numbers: Result<Vec<usize>, _> = std::env::args().skip(1).map(|argument| argument.parse()).collect();
    let Ok(&[managers @ 1..=15, threads @ 1..=1024]) = numbers.as_deref() else {
        eprintln!("usage: two-phase-commit MANAGERS THREADS");
        return ExitCode::from(2);
    };
    // Depth first keeps fingerprints alone; breadth first keeps each state's parent too.
    let checker = TwoPhaseCommit { managers }.checker().threads(threads).spawn_dfs().join();
    checker.assert_properties();
    println!("{} states", checker.unique_state_count());
    ExitCode::SUCCESS
}
