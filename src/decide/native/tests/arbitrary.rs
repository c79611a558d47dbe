//! Random networks that shrink. Their bounds lie around one hidden schedule, so the observation is
//! always possible and every verdict occurs.

use proptest::collection::vec;
use proptest::prelude::*;

use crate::plan::network::{Constraint, Control, Event, EventId, Network, ORIGIN, Source};
use crate::time::Time;

#[derive(Clone, Copy, Debug)]
pub(super) struct Size {
    pub events: usize,
    /// The most by which a bound differs from the hidden schedule.
    pub spread: i32,
    /// Whether the world's durations may lack a maximum.
    pub unbounded: bool,
    /// Out of 10 events, about how many are external.
    pub external: u8,
}

/// How far below and above the hidden value an interval reaches; `None` is without bound.
#[derive(Clone, Copy, Debug)]
struct Margins(Option<i32>, Option<i32>);

#[derive(Clone, Debug)]
struct Node {
    kind: u8,
    /// How many fitting events back it starts.
    back: usize,
    length: i32,
    duration: Margins,
    window: Margins,
}

/// An event, how many events back the other is, and the bounds on their distance.
type Relation = (usize, usize, Margins);

fn margins(spread: i32, finite: f64) -> impl Strategy<Value = Margins> {
    let margin = move || proptest::option::weighted(finite, 0..=spread);
    (margin(), margin()).prop_map(|(below, above)| Margins(below, above))
}

/// Links may be chained, share starts, start at external events, and have no length or no maximum.
pub(super) fn networks(size: Size) -> impl Strategy<Value = Network> {
    let Size { events, spread, .. } = size;
    let node = (0..10_u8, 0..3_usize, 0..=spread + 1);
    let node = (node, margins(spread, 0.9), margins(spread, 0.6));
    let node = node.prop_map(|((kind, back, length), duration, window)| Node {
        kind,
        back,
        length,
        duration,
        window,
    });
    let relation = |spread| (0..events, 0..6_usize, margins(spread, 0.7));
    let observed = vec(relation(spread), 0..=events / 3);
    let required = vec(relation(2 * spread), 1..=events + events / 2);
    (vec(node, 2..=events), observed, required)
        .prop_map(move |(nodes, observed, required)| build(size, &nodes, &observed, &required))
}

fn build(size: Size, nodes: &[Node], observed: &[Relation], required: &[Relation]) -> Network {
    let mut network = Network {
        events: vec![Event::origin()],
        assumptions: Vec::new(),
        requirements: Vec::new(),
    };
    let (mut hidden, mut all, mut given) = (vec![0], vec![ORIGIN], vec![ORIGIN]);
    for (event, node) in (1..).zip(nodes) {
        let control = match node.kind {
            kind if kind >= 10 - size.external => Control::External,
            1 | 4 => Control::Contingent {
                link: network.assumptions.len(),
            },
            _ => Control::Controllable,
        };
        let fitting = if control == Control::External {
            &given
        } else {
            &all
        };
        let start = fitting[fitting.len() - 1 - node.back % fitting.len()];
        hidden.push(hidden[start] + node.length);
        let Margins(below, above) = node.duration;
        let above = above.or((!size.unbounded).then_some(1));
        let duration = Margins(Some(below.unwrap_or(0).min(node.length)), above);
        let duration = around(&hidden, start, event, duration);
        let Margins(below, above) = node.window;
        let below = Some(below.map_or(hidden[event], |below| below.min(hidden[event])));
        if control == Control::External {
            let window = around(&hidden, ORIGIN, event, Margins(below, above));
            network.assumptions.extend([duration, window]);
            given.push(event);
        } else {
            let window = around(&hidden, ORIGIN, event, Margins(Some(hidden[event]), None));
            network.requirements.push(window);
            if control != Control::Controllable {
                network.assumptions.push(duration);
            }
        }
        all.push(event);
        network.events.push(Event {
            timeline: format!("n{event}"),
            control,
            ..Event::origin()
        });
    }
    let relate = |events: &[EventId], &(to, back, margins): &Relation| {
        let to = 1 + to.checked_rem(events.len() - 1)?;
        Some(around(
            &hidden,
            events[to - 1 - back % to],
            events[to],
            margins,
        ))
    };
    (network.assumptions).extend(observed.iter().filter_map(|it| relate(&given, it)));
    (network.requirements).extend(required.iter().filter_map(|it| relate(&all, it)));
    network
}

fn around(hidden: &[i32], from: EventId, to: EventId, margins: Margins) -> Constraint {
    let gap = hidden[to] - hidden[from];
    Constraint {
        from,
        to,
        min: margins.0.map(|below| Time::from(gap - below)),
        max: margins.1.map(|above| Time::from(gap + above)),
        source: Source::Edge,
        line: 0,
    }
}
