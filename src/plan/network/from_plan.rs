//! Decides which of a plan's bounds the world keeps and which the controller owes.

use super::{Constraint, Control, Event, EventId, Network, ORIGIN, Source};
use crate::plan::flexible::{Endpoint, FlexiblePlan, Operand, Relation, Target};
use crate::time::{Interval, Time};

impl Network {
    pub fn from_plan(plan: &FlexiblePlan) -> Network {
        let mut network = Network {
            events: vec![Event::origin()],
            assumptions: Vec::new(),
            requirements: Vec::new(),
        };
        let mut first_event = Vec::new();
        for timeline in &plan.timelines {
            first_event.push(network.events.len());
            let mut start = ORIGIN;
            for token in &timeline.tokens {
                let end = network.events.len();
                let control = match (timeline.external, token.uncontrollable) {
                    (true, _) => Control::External,
                    (false, true) => Control::Contingent {
                        link: network.assumptions.len(),
                    },
                    (false, false) => Control::Controllable,
                };
                network.events.push(Event {
                    timeline: timeline.name.clone(),
                    id: Some(token.id.clone()),
                    value: token.value.clone(),
                    control,
                });
                let bound = |from, bounds: Interval, source| Constraint {
                    from,
                    to: end,
                    min: Some(bounds.min),
                    max: bounds.max,
                    source,
                    line: token.line,
                };
                network.side(control != Control::Controllable).push(bound(
                    start,
                    token.duration,
                    Source::Duration,
                ));
                network
                    .side(timeline.external)
                    .push(bound(ORIGIN, token.end, Source::EndWindow));
                start = end;
            }
        }
        for (index, relation) in plan.relations.iter().enumerate() {
            for primitive in relation.kind.primitives(&relation.bounds) {
                let (from, from_offset) = locate(primitive.from, relation, &first_event);
                let (to, to_offset) = locate(primitive.to, relation, &first_event);
                let shift = from_offset - to_offset;
                network.side(relation.observed).push(Constraint {
                    from,
                    to,
                    min: Some(primitive.bounds.min + shift),
                    max: primitive.bounds.max.map(|max| max + shift),
                    source: Source::Relation {
                        index,
                        slot: primitive.slot,
                    },
                    line: relation.line,
                });
            }
        }
        network
    }

    fn side(&mut self, assumed: bool) -> &mut Vec<Constraint> {
        if assumed {
            &mut self.assumptions
        } else {
            &mut self.requirements
        }
    }
}

/// An endpoint as an event and an offset from it.
fn locate(endpoint: Endpoint, relation: &Relation, first_event: &[EventId]) -> (EventId, Time) {
    let (Endpoint::Start(operand) | Endpoint::End(operand)) = endpoint;
    let token = match (operand, relation.target) {
        (Operand::Subject, _) => relation.subject,
        (Operand::Target, Target::Token(token)) => token,
        (Operand::Target, Target::Time(time)) => return (ORIGIN, time),
    };
    let end = first_event[token.timeline] + token.index;
    let event = match endpoint {
        Endpoint::End(_) => end,
        Endpoint::Start(_) if token.index == 0 => ORIGIN,
        Endpoint::Start(_) => end - 1,
    };
    (event, Time::ZERO)
}
