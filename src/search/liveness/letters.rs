//! What an automaton reads in a state: a *letter*, which tells which of the watched conditions are true there.

use ahash::AHashMap;

use super::Outcome;
use super::logged::Logged;
use super::packed::{Packed, bits_for};
use crate::interpret::{Worker, has_flag};

/// The clock is read after so many states.
const BATCH: usize = 256;

/// Only the letters that occur are numbered, in the order of the first state that has each.
pub struct Letters {
    /// For each letter, the flags of the plan's watch.
    flags: Vec<Vec<u64>>,
    of_state: Packed,
    /// The letters of the model's history.
    pub history: Vec<usize>,
}

#[derive(Default)]
struct Alphabet {
    flags: Vec<Vec<u64>>,
    numbers: AHashMap<Vec<u64>, u32>,
}

impl Alphabet {
    fn number(&mut self, flags: &[u64]) -> u32 {
        self.numbers.get(flags).copied().unwrap_or_else(|| {
            self.numbers.insert(flags.to_vec(), self.flags.len() as u32);
            self.flags.push(flags.to_vec());
            self.flags.len() as u32 - 1
        })
    }
}

impl Letters {
    pub fn new(logged: &Logged) -> Outcome<Self> {
        let (watch, words) = (&logged.plan.watch, logged.keyer.words);
        let mut of_states = vec![0; watch.flag_words()];
        watch.findings().iter().filter(|found| !found.in_step()).for_each(|found| watch.raise(*found, &mut of_states));
        let letter = |worker: &mut dyn Worker, state: &[u64], alphabet: &mut Alphabet, flags: &mut Vec<u64>| {
            flags.clear();
            flags.extend(worker.judge(state).iter().zip(&of_states).map(|(found, kept)| found & kept));
            alphabet.number(flags)
        };
        let judge_shard = |_, states: &[u64]| {
            let (mut worker, mut own, mut letters, mut flags) =
                (logged.worker(), Alphabet::default(), Vec::new(), Vec::new());
            for batch in states.chunks(BATCH * words) {
                logged.keep_limits(0)?;
                letters
                    .extend(batch.chunks_exact(words).map(|state| letter(&mut **worker, state, &mut own, &mut flags)));
            }
            Ok((own, letters))
        };
        let (mut alphabet, mut letters) = (Alphabet::default(), Vec::with_capacity(logged.states as usize));
        logged.in_order(judge_shard, |(own, own_letters): (Alphabet, Vec<u32>)| {
            let renamed: Vec<u32> = own.flags.iter().map(|flags| alphabet.number(flags)).collect();
            letters.extend(own_letters.iter().map(|letter| renamed[*letter as usize]));
            Ok(())
        })?;
        let (mut worker, mut flags) = (logged.worker(), Vec::new());
        let history = logged.model.history.iter();
        let history = history.map(|state| letter(&mut **worker, state, &mut alphabet, &mut flags) as usize).collect();
        // One more, for the target of the steps that break off.
        let mut of_state = Packed::new(logged.states + 1, bits_for(alphabet.flags.len() as u64))?;
        of_state.append(0, letters.into_iter().map(u64::from).chain([alphabet.flags.len() as u64]));
        Ok(Self { flags: alphabet.flags, of_state, history })
    }

    /// The number of letters. It is also the letter of the state after the last, which no automaton can read.
    pub fn count(&self) -> usize {
        self.flags.len()
    }

    #[inline(always)]
    pub fn of(&self, state: u32) -> usize {
        self.of_state.get(state.into()) as usize
    }

    pub fn has(&self, letter: usize, flag: usize) -> bool {
        has_flag(&self.flags[letter], flag)
    }
}
