//! The set of events that each stage knows, in space linear in the table.

use std::ops::Range;

use crate::decide::policy::{Stage, stage_order};
use crate::plan::network::EventId;

/// Every path to a stage passes the same events, so a spanning forest holds all the sets: a stage
/// knows the events on the way from its root. In depth-first order, each subtree is a range.
pub(super) struct Knowledge {
    /// The event that leads to each stage in the forest, and the stage before.
    parents: Vec<Option<(EventId, usize)>>,
    depths: Vec<usize>,
    /// Each stage's place in depth-first order.
    places: Vec<usize>,
    /// For each event, the subtrees that it leads to, in order.
    subtrees: Vec<Vec<Range<usize>>>,
}

impl Knowledge {
    /// The stages form no cycle, and their events are below `count`.
    pub fn of(stages: &[Stage], count: usize) -> Knowledge {
        let order = stage_order(stages);
        let (mut parents, mut depths) = (vec![None; stages.len()], vec![0; stages.len()]);
        for &stage in &order {
            for (event, next) in stages[stage].steps() {
                if parents[next].is_none() {
                    (parents[next], depths[next]) = (Some((event, stage)), depths[stage] + 1);
                }
            }
        }
        let mut sizes = vec![1; stages.len()];
        for &stage in order.iter().rev() {
            if let Some((_, parent)) = parents[stage] {
                sizes[parent] += sizes[stage];
            }
        }
        let (mut places, mut subtrees) = (vec![0; stages.len()], vec![Vec::new(); count]);
        let (mut free_below, mut free) = (vec![0; stages.len()], 0);
        for &stage in &order {
            let free = parents[stage].map_or(&mut free, |(_, parent)| &mut free_below[parent]);
            let place = *free;
            *free += sizes[stage];
            (places[stage], free_below[stage]) = (place, place + 1);
            if let Some((event, _)) = parents[stage] {
                subtrees[event].push(place..place + sizes[stage]);
            }
        }
        (subtrees.iter_mut()).for_each(|ranges| ranges.sort_unstable_by_key(|it| it.start));
        Knowledge {
            parents,
            depths,
            places,
            subtrees,
        }
    }

    pub fn size(&self, stage: usize) -> usize {
        self.depths[stage]
    }

    pub fn has(&self, stage: usize, event: EventId) -> bool {
        let (place, subtrees) = (self.places[stage], &self.subtrees[event]);
        let begun = subtrees.partition_point(|subtree| subtree.start <= place);
        subtrees[..begun].last().is_some_and(|it| place < it.end)
    }

    /// A recent event that only one of two stages knows.
    pub fn difference(&self, one: usize, other: usize) -> Option<EventId> {
        let mut paths = [self.parents[one], self.parents[other]];
        while paths[0] != paths[1] {
            for path in &mut paths {
                let Some((event, before)) = *path else {
                    continue;
                };
                if self.has(one, event) != self.has(other, event) {
                    return Some(event);
                }
                *path = self.parents[before];
            }
        }
        None
    }
}
