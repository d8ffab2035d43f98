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
}

impl Labels {
    pub fn new(model: &Model, properties: &[PropertyId]) -> Self {
        let mut strongest = BTreeMap::new();
        for (event, strength) in properties.iter().flat_map(|id| model[*id].kind.fair_events(model)) {
            let known = strongest.entry(event).or_insert(strength);
            *known = strength.max(*known);
        }
        let mut labels = vec![UNLABELLED; model.event_count() as usize];
        strongest.keys().zip(1..).for_each(|(event, label)| labels[event.0 as usize] = label);
        Self { labels, events: [None].into_iter().chain(strongest.into_iter().map(Some)).collect() }
    }

    pub fn largest(&self) -> u32 {
        self.events.len() as u32 - 1
    }

    #[inline(always)]
    pub fn of(&self, event: Event) -> u32 {
        self.labels[event.0 as usize]
    }

    #[inline(always)]
    pub fn is_strong(&self, event: Event) -> bool {
        matches!(self.events[self.of(event) as usize], Some((_, Strength::Strong)))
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
    /// The labels that are enabled somewhere, so that the work does not grow with the number of fair events.
    seen: Vec<u32>,
}

impl Census {
    pub fn new(labels: usize) -> Self {
        Self { enabled: vec![0; labels], taken: vec![false; labels], seen: Vec::new() }
    }

    #[inline(always)]
    pub fn enable(&mut self, label: u32) {
        if self.enabled[label as usize] == 0 {
            self.seen.push(label);
        }
        self.enabled[label as usize] += 1;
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
