//! Convex sets of times for a few events, as difference bound matrices (Dill, *Timing Assumptions
//! and Verification of Finite-State Concurrent Systems*, 1989).

use crate::bound::{Bound, Event, Limit, ORIGIN};
use crate::{Meter, Result, support};

/// So no limit is a sum of more than this many bounds, and none can overflow.
const MOST_EVENTS: usize = 1024;

/// A set of real times for some events, which is never empty. Other events may have any time.
#[derive(Clone, Debug)]
pub struct Zone {
    events: Vec<Event>,
    /// At `from * events.len() + to`, by places in `events`. Each is the tightest that holds.
    limits: Vec<Limit>,
}

impl Zone {
    /// The times that keep all the bounds, or `None` if there are none. No bound may be more than
    /// a few times [`LARGEST`](crate::LARGEST), here or in [`Zone::and`].
    pub fn of(bounds: &[Bound], meter: &Meter) -> Result<Option<Zone>> {
        let anything = Zone {
            events: vec![ORIGIN],
            limits: vec![Limit::ZERO],
        };
        anything.and(bounds, meter)
    }

    /// The events that it speaks of, the origin first.
    pub fn events(&self) -> &[Event] {
        &self.events
    }

    /// The tightest bound on `to - from`, if there is one.
    pub fn bound(&self, from: Event, to: Event) -> Option<Bound> {
        self.limit(from, to).between(from, to)
    }

    fn place(&self, event: Event) -> Option<usize> {
        self.events.iter().position(|&it| it == event)
    }

    fn limit(&self, from: Event, to: Event) -> Limit {
        match (self.place(from), self.place(to)) {
            _ if from == to => Limit::ZERO,
            (Some(from), Some(to)) => self.limits[from * self.events.len() + to],
            _ => Limit::NONE,
        }
    }

    /// Whether every point keeps the bound.
    pub(crate) fn implies(&self, bound: Bound) -> bool {
        self.limit(bound.from, bound.to) <= bound.limit()
    }

    /// The event's place, after adding it without any bound if it is new.
    fn include(&mut self, event: Event, meter: &Meter) -> Result<usize> {
        if let Some(place) = self.place(event) {
            return Ok(place);
        }
        let size = self.events.len();
        support(size < MOST_EVENTS, "a zone has too many events")?;
        meter.spend(self.limits.len())?;
        let mut limits = vec![Limit::NONE; (size + 1) * (size + 1)];
        for (new, old) in limits.chunks_mut(size + 1).zip(self.limits.chunks(size)) {
            new[..size].copy_from_slice(old);
        }
        limits[size * (size + 1) + size] = Limit::ZERO;
        self.limits = limits;
        self.events.push(event);
        Ok(size)
    }

    /// The points that also keep these bounds, or `None` if there are none.
    pub fn and(&self, bounds: &[Bound], meter: &Meter) -> Result<Option<Zone>> {
        meter.spend(self.limits.len() + bounds.len() * self.events.len())?;
        if bounds.iter().any(|bound| self.implies(bound.negated())) {
            return Ok(None);
        }
        let mut zone = self.clone();
        for &bound in bounds {
            let from = zone.include(bound.from, meter)?;
            let to = zone.include(bound.to, meter)?;
            let (size, limit) = (zone.events.len(), bound.limit());
            if limit.plus(zone.limits[to * size + from]) < Limit::ZERO {
                return Ok(None);
            }
            meter.spend(size)?;
            // A shortest path takes the new edge at most once, and no path to `from` or from `to`
            // gets shorter, so the matrix can be updated in place.
            for first in 0..size {
                let head = zone.limits[first * size + from].plus(limit);
                if head < zone.limits[first * size + to] {
                    meter.spend(size)?;
                    for last in 0..size {
                        let path = head.plus(zone.limits[to * size + last]);
                        let known = &mut zone.limits[first * size + last];
                        *known = path.min(*known);
                    }
                }
            }
        }
        debug_assert!(bounds.iter().all(|&bound| zone.implies(bound)));
        Ok(Some(zone))
    }

    /// Zones that together hold exactly the points that keep none of the conjunctions.
    pub(crate) fn avoiding(
        self,
        conjunctions: impl Iterator<Item = Vec<Bound>>,
        meter: &Meter,
    ) -> Result<Vec<Zone>> {
        let mut pieces = vec![self];
        for bounds in conjunctions {
            meter.spend(bounds.len())?;
            for mut piece in std::mem::take(&mut pieces) {
                if piece.and(&bounds, meter)?.is_none() {
                    pieces.push(piece);
                    continue;
                }
                for &bound in &bounds {
                    if let Some(outside) = piece.and(&[bound.negated()], meter)? {
                        pieces.push(outside);
                        let Some(inside) = piece.and(&[bound], meter)? else {
                            break;
                        };
                        piece = inside;
                    }
                }
            }
        }
        Ok(pieces)
    }
}
