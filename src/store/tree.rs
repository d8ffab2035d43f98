//! Tree compression of wide states (Laarman, van de Pol and Weber, "Parallel Recursive State Compression for Free",
//! 2011).
//!
//! A step changes few variables, so the halves of a state recur far more often than whole states do: seven million
//! states of 508 bits were found to have 650,000 different halves. Each half is therefore kept once, in a dictionary,
//! and a state is stored as its *code*: one word with the numbers of its two halves. A half of more than four words is
//! itself kept as the code of its halves, and so on down a binary tree.
//!
//! Nothing is lost: two states have the same code only if they are equal, and a code gives its state back. Codes depend
//! on the order in which halves were met, so they never leave the process and no result depends on them.
//!
//! Unlike in the paper, threads never add while others read. They first look states up, and set aside the few that have
//! a new half. Those halves are then learnt together.

use std::io;
use std::ops::Range;

use super::dictionary::{ABSENT, Allowance, BLOCK, Column, Dictionary, WIDEST_VALUE};

pub struct Tree {
    words: usize,
    root: Halves,
}

struct Halves([Node; 2]);

struct Node {
    content: Content,
    dictionary: Dictionary,
}

/// What a node's dictionary holds.
enum Content {
    /// The words of a state from this one on.
    Words(usize),
    Codes(Box<Halves>),
}

impl Tree {
    /// For states of two words or more, and so many threads.
    pub fn new(words: usize, threads: usize) -> Self {
        Self { words, root: Halves::new(0..words, threads) }
    }

    pub fn bytes(&self) -> u64 {
        self.root.sum(&Dictionary::bytes)
    }

    /// A low estimate of `bytes` after all states, once it has learnt `seen` that are a random `share` of them.
    pub fn forecast_bytes(&self, seen: u64, share: f64) -> u64 {
        self.root.sum(&|dictionary| dictionary.forecast_bytes(seen, share) as u64)
    }

    /// False for what `encode` gives in place of the code of a state with a half that has not been learnt.
    #[inline(always)]
    pub fn is_code(word: u64) -> bool {
        word as u32 != ABSENT && (word >> 32) as u32 != ABSENT
    }

    /// Replaces `codes` by one word for each state.
    pub fn encode(&self, states: &[u64], codes: &mut Vec<u64>) {
        self.root.encode_all(states, self.words, codes);
    }

    /// Appends the state of each code.
    pub fn decode(&self, codes: &[u64], states: &mut Vec<u64>) {
        let start = states.len();
        states.resize(start + codes.len() * self.words, 0);
        for (codes, states) in codes.chunks(BLOCK).zip(states[start..].chunks_mut(BLOCK * self.words)) {
            self.root.decode(codes, states, self.words);
        }
    }

    /// Gives each of these states a code. Fails if that takes more than `spare_bytes`, or once `stop` is true.
    pub fn learn(&mut self, states: &[u64], spare_bytes: u64, stop: super::Stop) -> io::Result<()> {
        self.root.learn(states, self.words, &Allowance { bytes: spare_bytes.into(), stop })
    }
}

impl Halves {
    fn new(words: Range<usize>, threads: usize) -> Self {
        let middle = words.start + words.len().div_ceil(2);
        Self([words.start..middle, middle..words.end].map(|half| {
            if half.len() <= WIDEST_VALUE {
                Node { content: Content::Words(half.start), dictionary: Dictionary::new(half.len(), threads) }
            } else {
                Node {
                    content: Content::Codes(Self::new(half, threads).into()),
                    dictionary: Dictionary::new(1, threads),
                }
            }
        }))
    }

    fn sum(&self, measure: &dyn Fn(&Dictionary) -> u64) -> u64 {
        let below = |node: &Node| if let Content::Codes(halves) = &node.content { halves.sum(measure) } else { 0 };
        self.0.iter().map(|node| measure(&node.dictionary) + below(node)).sum()
    }

    fn encode_all(&self, states: &[u64], words: usize, codes: &mut Vec<u64>) {
        codes.clear();
        for block in states.chunks(BLOCK * words) {
            codes.extend_from_slice(&self.encode(block, words)[..block.len() / words]);
        }
    }

    /// The codes of up to `BLOCK` states.
    fn encode(&self, states: &[u64], words: usize) -> [u64; BLOCK] {
        let [high, low] = self.0.each_ref().map(|node| match &node.content {
            Content::Words(offset) => node.dictionary.find(Column { records: states, stride: words, offset: *offset }),
            Content::Codes(halves) => {
                let records = &halves.encode(states, words)[..states.len() / words];
                node.dictionary.find(Column { records, stride: 1, offset: 0 })
            }
        });
        std::array::from_fn(|index| u64::from(high[index]) << 32 | u64::from(low[index]))
    }

    /// Fills in this subtree's words of up to `BLOCK` states.
    fn decode(&self, codes: &[u64], states: &mut [u64], words: usize) {
        for (node, shift) in self.0.iter().zip([32, 0]) {
            let mut numbers = [0; BLOCK];
            numbers.iter_mut().zip(codes).for_each(|(number, code)| *number = (code >> shift) as u32);
            let numbers = &numbers[..codes.len()];
            match &node.content {
                Content::Words(offset) => node.dictionary.spell(numbers, states, words, *offset),
                Content::Codes(halves) => {
                    let inner = &mut [0; BLOCK][..codes.len()];
                    node.dictionary.spell(numbers, inner, 1, 0);
                    halves.decode(inner, states, words);
                }
            }
        }
    }

    fn learn(&mut self, states: &[u64], words: usize, allowance: &Allowance) -> io::Result<()> {
        self.0.iter_mut().try_for_each(|node| match &mut node.content {
            Content::Words(offset) => {
                node.dictionary.add(Column { records: states, stride: words, offset: *offset }, allowance)
            }
            Content::Codes(halves) => {
                let mut codes = Vec::new();
                halves.learn(states, words, allowance)?;
                halves.encode_all(states, words, &mut codes);
                node.dictionary.add(Column { records: &codes, stride: 1, offset: 0 }, allowance)
            }
        })
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashMap;

    use super::Tree;

    #[test]
    fn only_equal_states_share_a_code_and_each_code_gives_its_state_back() {
        let mut random = fastrand::Rng::with_seed(1);
        for (words, threads) in [(2, 1), (4, 2), (5, 3), (8, 100), (9, 1), (23, 4)] {
            let (mut tree, mut known, mut codes) = (Tree::new(words, threads), HashMap::new(), Vec::new());
            for count in [1, 7, 300, 20_000] {
                let states: Vec<u64> =
                    (0..count * words).map(|_| random.u64(..12) << random.choice([0, 60]).unwrap()).collect();
                tree.learn(&states, u64::MAX, &|| false).unwrap();
                tree.encode(&states, &mut codes);
                for (state, code) in states.chunks(words).zip(&codes) {
                    assert_eq!(known.entry(state.to_vec()).or_insert(*code), code);
                }
                let mut decoded = Vec::new();
                tree.decode(&codes, &mut decoded);
                assert_eq!(decoded, states);
            }
            let strangers: Vec<u64> = (0..50_000 * words).map(|_| random.u64(..)).collect();
            tree.encode(&strangers, &mut codes);
            assert!(!codes.iter().any(|code| Tree::is_code(*code)));
            assert!(tree.learn(&strangers, 1000, &|| false).is_err());
        }
    }
}
