//! A time for each of a fixed set of events, with the earliest always at hand.

use alloc::vec;
use alloc::vec::Vec;

use crate::{EventId, Time};

/// A tournament tree. Of two equal times, the lower event wins.
#[derive(Clone, Debug)]
pub struct Agenda<T> {
    times: Vec<Option<T>>,
    /// Node `k` holds the winner of nodes `2k` and `2k + 1`; the second half are the leaves.
    winners: Vec<EventId>,
}

impl<T: Time> Agenda<T> {
    pub fn new(count: usize) -> Agenda<T> {
        let mut winners: Vec<EventId> = (0..count).chain(0..count).collect();
        for node in (1..count).rev() {
            winners[node] = winners[2 * node].min(winners[2 * node + 1]);
        }
        Agenda {
            times: vec![None; count],
            winners,
        }
    }

    pub fn get(&self, event: EventId) -> Option<T> {
        self.times[event]
    }

    pub fn set(&mut self, event: EventId, time: Option<T>) {
        if core::mem::replace(&mut self.times[event], time) == time {
            return;
        }
        let mut node = (self.times.len() + event) / 2;
        while node > 0 {
            let (left, right) = (self.winners[2 * node], self.winners[2 * node + 1]);
            let rank = |event: EventId| (self.times[event].is_none(), self.times[event], event);
            let winner = if rank(left) < rank(right) {
                left
            } else {
                right
            };
            if core::mem::replace(&mut self.winners[node], winner) == winner && winner != event {
                return;
            }
            node /= 2;
        }
    }

    /// Sets the time unless an earlier one is set.
    pub fn advance(&mut self, event: EventId, time: T) {
        if self.times[event].is_none_or(|old| time < old) {
            self.set(event, Some(time));
        }
    }

    pub fn first(&self) -> Option<(T, EventId)> {
        let event = self.winners[1];
        Some((self.times[event]?, event))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(flextga_base::testing::seeded(300))]

        #[test]
        fn the_first_is_the_minimum(
            count in 1..20_usize,
            changes in prop::collection::vec((0..20_usize, prop::option::of(0..6_i32)), 0..60),
        ) {
            let mut agenda = Agenda::new(count);
            for (event, time) in changes {
                agenda.set(event % count, time);
                let all = (0..count).filter_map(|event| Some((agenda.get(event)?, event)));
                prop_assert_eq!(agenda.first(), all.min());
            }
        }
    }
}
