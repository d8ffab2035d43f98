//! The fair events as labels on edges, and the count that tells which of them a cycle starves.

use std::collections::BTreeMap;

use crate::model::ir::PropertyId;
use crate::model::temporal::Strength;
use crate::model::{Event, Model};

/// The label of every event that no property calls fair.
pub const UNLABELLED: u32 = 0;

/// Numbers the events that some property calls fair, from 1.
pub struct Labels {
    /// By event.
    labels: Vec<u32>,
    /// By label: its event, and the greatest strength that any property gives it.
    events: Vec<Option<(Event, Strength)>>,
    /// By event: whether a step that changes nothing needs an edge all the same.
    keeps_idle: Vec<bool>,
}

impl Labels {
    /// Events that are fair together share a label, so a property with such events must come alone.
    pub fn new(model: &Model, properties: &[PropertyId]) -> Self {
        let mut strongest = BTreeMap::new();
        for (event, strength) in properties.iter().flat_map(|id| model[*id].kind.fair_events(model)) {
            let known = strongest.entry(event).or_insert(strength);
            *known = strength.max(*known);
        }
        let mut labels = vec![UNLABELLED; model.event_count() as usize];
        let leaders = BTreeMap::from_iter(properties.iter().flat_map(|id| model[*id].kind.fair_leaders(model)));
        let (mut events, mut keeps_idle) = (vec![None], vec![false; labels.len()]);
        for (event, strength) in strongest {
            keeps_idle[event.0 as usize] = strength == Strength::Strong || leaders.contains_key(&event);
            labels[event.0 as usize] = match leaders.get(&event).filter(|leader| **leader != event) {
                Some(leader) => labels[leader.0 as usize],
                None => {
                    events.push(Some((event, strength)));
                    events.len() as u32 - 1
                }
            };
        }
        Self { labels, events, keeps_idle }
    }

    pub fn largest(&self) -> u32 {
        self.events.len() as u32 - 1
    }

    #[inline(always)]
    pub fn of(&self, event: Event) -> u32 {
        self.labels[event.0 as usize]
    }

    #[inline(always)]
    pub fn keeps_idle(&self, event: Event) -> bool {
        self.keeps_idle[event.0 as usize]
    }

    /// By label, the strength that one property's `fair` events have.
    pub fn strengths(&self, fair: &BTreeMap<Event, Strength>) -> Vec<Option<Strength>> {
        self.events.iter().map(|entry| fair.get(&entry.as_ref()?.0).copied()).collect()
    }
}

/// For some states: in how many each label is enabled, and whether a step among them takes it.
#[derive(Default)]
pub struct Census {
    /// By label.
    enabled: Vec<u32>,
    taken: Vec<bool>,
    /// The visit in which it was last counted, since several edges of a state may have it.
    counted_in: Vec<u64>,
    visit: u64,
    /// The labels that are enabled somewhere, so that the work does not grow with the number of fair events.
    seen: Vec<u32>,
}

impl Census {
    pub fn new(labels: usize) -> Self {
        Self {
            enabled: vec![0; labels],
            taken: vec![false; labels],
            counted_in: vec![0; labels],
            visit: 0,
            seen: Vec::new(),
        }
    }

    /// Comes before the edges of each state.
    #[inline(always)]
    pub fn next_state(&mut self) {
        self.visit += 1;
    }

    #[inline(always)]
    pub fn enable(&mut self, label: u32) {
        if self.enabled[label as usize] == 0 {
            self.seen.push(label);
        }
        let is_new = std::mem::replace(&mut self.counted_in[label as usize], self.visit) != self.visit;
        self.enabled[label as usize] += u32::from(is_new);
    }

    /// The label must be enabled in some state too.
    #[inline(always)]
    pub fn take(&mut self, label: u32) {
        self.taken[label as usize] = true;
    }

    /// The labels to which a cycle through all the `states` counted would be unfair.
    pub fn starved<'a>(
        &'a self,
        states: usize,
        strengths: &'a [Option<Strength>],
    ) -> impl Iterator<Item = (u32, Strength)> + 'a {
        self.seen.iter().filter(|label| !self.taken[**label as usize]).filter_map(move |label| {
            let strength = strengths[*label as usize]?;
            (strength == Strength::Strong || self.enabled[*label as usize] as usize == states)
                .then_some((*label, strength))
        })
    }

    pub fn clear(&mut self) {
        for label in self.seen.drain(..) {
            (self.enabled[label as usize], self.taken[label as usize]) = (0, false);
        }
    }
}
