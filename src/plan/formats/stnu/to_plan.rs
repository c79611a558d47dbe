//! A temporal network as a plan with the same verdicts under every reaction.
//!
//! Each node is the end of a token. A chain of links is a timeline of uncontrollable tokens, which
//! starts at the origin or after a slot that ends at the chain's controllable start.

use crate::error::{Error, Result};
use crate::plan::flexible::{
    FlexiblePlan, Relation, RelationKind, Target, Timeline, Token, TokenRef,
};
use crate::plan::network::{Constraint, Control, EventId, Network, ORIGIN};
use crate::time::{Interval, Time};

struct Layout<'a> {
    network: &'a Network,
    plan: FlexiblePlan,
    /// The token that ends at each node; none for the origin.
    tokens: Vec<Option<TokenRef>>,
}

pub(crate) fn to_plan(network: &Network) -> Result<FlexiblePlan> {
    let plan = FlexiblePlan {
        horizon: horizon(network),
        timelines: Vec::new(),
        relations: Vec::new(),
    };
    let mut layout = Layout {
        network,
        plan,
        tokens: vec![None; network.events.len()],
    };
    let mut links_from = vec![Vec::new(); network.events.len()];
    for link in &network.assumptions {
        links_from[link.from].push(link);
    }
    for (node, event) in network.events.iter().enumerate() {
        if event.control == Control::Controllable {
            layout.timeline(node);
            layout.tokens[node] = Some(layout.slot(&event.timeline));
        } else if node != ORIGIN {
            continue;
        }
        for (order, link) in links_from[node].iter().enumerate() {
            if node == ORIGIN || order > 0 {
                layout.branch(link);
            }
            layout.chain(link, &links_from)?;
        }
    }
    for requirement in &network.requirements {
        layout.require(requirement)?;
    }
    Ok(layout.plan)
}

/// The horizon bounds nothing. This one leaves room for every wait and link in a row.
fn horizon(network: &Network) -> Time {
    let links = network
        .assumptions
        .iter()
        .filter_map(|link| link.max.or(link.min));
    let edges = network.requirements.iter().flat_map(Constraint::edges);
    let waits = edges.map(|edge| -edge.weight.min(Time::ZERO));
    links
        .chain(waits)
        .fold(Time::ZERO, |sum, length| (sum + length).min(Time::LARGEST))
}

impl Layout<'_> {
    fn timeline(&mut self, named_after: EventId) {
        let name = self.network.events[named_after].name();
        self.plan.timelines.push(Timeline {
            name,
            external: false,
            tokens: Vec::new(),
            line: 0,
        });
    }

    fn push(&mut self, token: Token) -> TokenRef {
        let timeline = self.plan.timelines.len() - 1;
        let tokens = &mut self.plan.timelines[timeline].tokens;
        tokens.push(token);
        TokenRef {
            timeline,
            index: tokens.len() - 1,
        }
    }

    fn slot(&mut self, id: &str) -> TokenRef {
        self.push(Token {
            id: id.to_owned(),
            value: None,
            uncontrollable: false,
            end: Interval::ANY,
            duration: Interval::ANY,
            line: 0,
        })
    }

    /// Opens a timeline for a link whose start is the origin, or is followed by another link already.
    fn branch(&mut self, link: &Constraint) {
        self.timeline(link.to);
        if let Some(start) = self.tokens[link.from] {
            let slot = self.slot(&self.network.events[link.from].name());
            self.relate(
                start,
                RelationKind::EndBeforeEnd,
                Interval::ZERO,
                Target::Token(slot),
                link.line,
            );
        }
    }

    fn chain<'c>(
        &mut self,
        mut link: &'c Constraint,
        links_from: &[Vec<&'c Constraint>],
    ) -> Result<()> {
        loop {
            let name = self.network.events[link.to].name();
            self.tokens[link.to] = Some(self.push(Token {
                id: name.clone(),
                value: Some("Contingent".to_owned()),
                uncontrollable: true,
                end: Interval::ANY,
                duration: Interval {
                    min: link.min.unwrap_or_default(),
                    max: link.max,
                },
                line: link.line,
            }));
            match links_from[link.to][..] {
                [] => return Ok(()),
                [next] => link = next,
                [_, second, ..] => {
                    return Err(Error::input(format!(
                        "two contingent links start at the contingent node `{name}`; in a plan, the controller \
                         would have to start one of them, which is a different problem"
                    ))
                    .at_line(second.line));
                }
            }
        }
    }

    fn require(&mut self, requirement: &Constraint) -> Result<()> {
        let Constraint {
            from,
            to,
            min,
            max,
            line,
            ..
        } = *requirement;
        // An interval of the plan language always has a lower bound.
        let (from, to, bounds) = match (min, max) {
            (Some(min), _) => (from, to, Interval { min, max }),
            (None, Some(max)) => (
                to,
                from,
                Interval {
                    min: -max,
                    max: None,
                },
            ),
            (None, None) => return Ok(()),
        };
        let at_zero = Target::Time(Time::ZERO);
        match (self.tokens[from], self.tokens[to]) {
            (Some(from), Some(to)) => self.relate(
                from,
                RelationKind::EndBeforeEnd,
                bounds,
                Target::Token(to),
                line,
            ),
            (None, Some(_)) if bounds.min <= Time::ZERO && bounds.max.is_none() => {}
            (None, Some(to)) => self.relate(to, RelationKind::EndsAfter, bounds, at_zero, line),
            (Some(from), None) if bounds.max.is_none() => {
                self.relate(
                    from,
                    RelationKind::EndsBefore,
                    Interval::ANY,
                    Target::Time(-bounds.min),
                    line,
                );
            }
            (Some(from), None) => {
                self.relate(from, RelationKind::EndsBefore, bounds, at_zero, line)
            }
            (None, None) if bounds.contains(Time::ZERO) => {}
            (None, None) => {
                return Err(
                    Error::input("a plan cannot bound the origin against itself").at_line(line),
                );
            }
        }
        Ok(())
    }

    fn relate(
        &mut self,
        subject: TokenRef,
        kind: RelationKind,
        bounds: Interval,
        target: Target,
        line: usize,
    ) {
        self.plan.relations.push(Relation {
            subject,
            kind,
            bounds: vec![bounds],
            target,
            observed: false,
            line,
        });
    }
}
