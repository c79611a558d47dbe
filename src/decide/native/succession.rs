//! Reachability in the acyclic graph of lower bounds, by a chain decomposition (Jagadish 1990).
//!
//! An event *succeeds* another if lower bounds put it no sooner. A deadline that counts from a
//! successor always holds, and without this index such deadlines would be carried backwards along
//! the whole of a long plan.
//!
//! Events are inserted successors first, and numbered from 1 in that order. A *chain* is a sequence
//! of them in which each succeeds the next one inserted. So whatever precedes one member of a chain
//! precedes all members with lower numbers, and one number for each chain describes the successors
//! of an event. The invariant is:
//!
//! > Each member of `chain` whose number is at most `highest[event][chain]` is `event` or succeeds it.
//!
//! Only some chains are kept, and a new one replaces the one that was extended longest ago.
//! That keeps the invariant, since its members have higher numbers than any entry made before. The
//! old members are forgotten, so `false` from [`Succession::succeeds`] only means "not known".

use crate::plan::network::EventId;

/// There are this many chains more than timelines, as far as the table of `highest` has room.
const SPARE_CHAINS: usize = 64;
const MOST_ENTRIES: usize = 1 << 24;

/// An event's position in the order of insertion, or [`NONE`].
type Number = u32;
const NONE: Number = 0;

/// The numbers of a chain's first and last members.
#[derive(Clone, Copy, Default)]
struct Chain {
    first: Number,
    last: Number,
}

/// Where an event was inserted. It is still a member unless the chain now starts after `number`.
#[derive(Clone, Copy)]
struct Place {
    chain: usize,
    number: Number,
}

pub(super) struct Succession {
    chains: Vec<Chain>,
    /// A row for each event, with an entry for each chain.
    highest: Vec<Number>,
    places: Vec<Option<Place>>,
    inserted: Number,
}

impl Succession {
    pub fn new(count: usize, timelines: usize) -> Succession {
        let chains = SPARE_CHAINS + timelines.min(MOST_ENTRIES / count.max(1));
        Succession {
            chains: vec![Chain::default(); chains],
            highest: vec![NONE; chains * count],
            places: vec![None; count],
            inserted: NONE,
        }
    }

    /// Records that `later` succeeds `event`, and so do the successors of `later` known so far.
    pub fn add_successor(&mut self, event: EventId, later: EventId) {
        let rows = [event, later].map(|it| self.entry(it, 0)..self.entry(it + 1, 0));
        // The rows are disjoint unless the events are the same, and then there is nothing to add.
        if let Ok([own, inherited]) = self.highest.get_disjoint_mut(rows) {
            for (own, inherited) in own.iter_mut().zip(inherited) {
                *own = (*inherited).max(*own);
            }
        }
    }

    fn entry(&self, event: EventId, chain: usize) -> usize {
        event * self.chains.len() + chain
    }

    /// Makes `event` the last member of a chain. Call it once its successors have been added.
    pub fn insert(&mut self, event: EventId) {
        // Leaving an event out loses knowledge, and nothing else.
        let Some(number) = self.inserted.checked_add(1) else {
            return;
        };
        self.inserted = number;
        let chain = self.chain_to_extend(event).unwrap_or_else(|| {
            let replaced = self.least_recent(0..self.chains.len()).unwrap_or_default();
            self.chains[replaced].first = number;
            replaced
        });
        self.chains[chain].last = number;
        let entry = self.entry(event, chain);
        self.highest[entry] = number;
        self.places[event] = Some(Place { chain, number });
    }

    /// Whether `later` is known to succeed `event`. Takes constant time.
    pub fn succeeds(&self, later: EventId, event: EventId) -> bool {
        self.places[later].is_some_and(|Place { chain, number }| {
            let is_member = self.chains[chain].first <= number;
            is_member && number <= self.highest[self.entry(event, chain)]
        })
    }

    /// A chain whose last member succeeds `event`. Any would be right. That of one of the next two
    /// tokens, which have the next ids, keeps a timeline together and so the chains few.
    fn chain_to_extend(&self, event: EventId) -> Option<usize> {
        let fits = |&chain: &usize| {
            let last = self.chains[chain].last;
            last != NONE && self.highest[self.entry(event, chain)] == last
        };
        let next_tokens = self.places.iter().skip(event + 1).take(2).flatten();
        let own = next_tokens.map(|place| place.chain).find(fits);
        own.or_else(|| self.least_recent((0..self.chains.len()).filter(fits)))
    }

    fn least_recent(&self, chains: impl Iterator<Item = usize>) -> Option<usize> {
        chains.min_by_key(|&chain| self.chains[chain].last)
    }
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(flextga_base::testing::seeded(30))]

        /// Event `k` has the successors `k + step`. Sparse graphs need more chains than are kept.
        #[test]
        fn only_successors_are_reported_and_all_while_chains_last(
            steps in vec(vec(1..150_usize, 0..3), 1..220),
        ) {
            let count = steps.len();
            let mut index = Succession::new(count, 0);
            let mut reaches = vec![vec![false; count]; count];
            for event in (0..count).rev() {
                reaches[event][event] = true;
                for later in steps[event].iter().map(|step| event + step).filter(|&it| it < count) {
                    index.add_successor(event, later);
                    let inherited = reaches[later].clone();
                    for (own, inherited) in reaches[event].iter_mut().zip(inherited) {
                        *own |= inherited;
                    }
                }
                index.insert(event);
            }
            for (event, later) in (0..count * count).map(|pair| (pair / count, pair % count)) {
                let (said, truth) = (index.succeeds(later, event), reaches[event][later]);
                prop_assert!(said == truth || (truth && count > SPARE_CHAINS), "{event} {later}");
            }
        }
    }
}
