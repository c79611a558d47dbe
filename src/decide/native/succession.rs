//! Tells in constant time that one event is sure to follow another. It may miss that one does.
//!
//! Events are threaded, latest first, on chains in which each follows the next one threaded. An
//! event then needs to remember only the earliest of its successors on each chain. Without this,
//! deadlines from the far future would be carried along the whole of a long plan.

use crate::plan::network::EventId;

/// Ample for one chain for each timeline. When they run out, the stalest is forgotten.
const CHAINS: usize = 64;

/// Counts from 1 in the order of threading.
type Stamp = u32;

pub(super) struct Succession {
    /// For each event and chain, the highest stamp among the event and its successors.
    reach: Vec<[Stamp; CHAINS]>,
    place: Vec<Option<(u8, Stamp)>>,
    /// For each chain, its first and its latest stamp.
    span: [(Stamp, Stamp); CHAINS],
    stamps: Stamp,
}

impl Succession {
    pub fn new(count: usize) -> Succession {
        Succession {
            reach: vec![[0; CHAINS]; count],
            place: vec![None; count],
            span: [(0, 0); CHAINS],
            stamps: 0,
        }
    }

    /// `later` has been threaded, or has no successors.
    pub fn note(&mut self, event: EventId, later: EventId) {
        let further = self.reach[later];
        for (own, further) in self.reach[event].iter_mut().zip(further) {
            *own = further.max(*own);
        }
    }

    /// Puts an event on a chain, once all its successors have been noted.
    pub fn thread(&mut self, event: EventId) {
        self.stamps += 1;
        let reach = &mut self.reach[event];
        let latest = |&chain: &usize| self.span[chain].1;
        let extends = |chain: &usize| latest(chain) != 0 && reach[*chain] == latest(chain);
        // The chain of the next token keeps a timeline together.
        let own = self.place.iter().skip(event + 1).take(2).flatten();
        let own = own.map(|place| usize::from(place.0)).find(extends);
        let extended = own.or_else(|| (0..CHAINS).filter(extends).min_by_key(latest));
        let chain = extended.or_else(|| (0..CHAINS).min_by_key(latest));
        let chain = chain.unwrap_or_default();
        let first = extended.map_or(self.stamps, |chain| self.span[chain].0);
        self.span[chain] = (first, self.stamps);
        reach[chain] = self.stamps;
        self.place[event] = Some((chain as u8, self.stamps));
    }

    pub fn follows(&self, later: EventId, event: EventId) -> bool {
        self.place[later].is_some_and(|(chain, stamp)| {
            let chain = usize::from(chain);
            (self.span[chain].0..=self.reach[event][chain]).contains(&stamp)
        })
    }
}
