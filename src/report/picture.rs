//! What the page's script draws. A token is known by the event that is its end.

use serde::Serialize;

use super::execution::Track;
use super::remedies::Card;
use super::views::View;
use crate::control::Miss;
use crate::explain::verdict::{Verdict, text};
use crate::explain::{ConflictMember, PlanConstraint};
use crate::plan::Plan;
use crate::plan::flexible::{FlexiblePlan, Target, TokenRef};
use crate::plan::network::{Constraint, Control, EventId, Network, ORIGIN, Source};
use crate::time::{Interval, Time};

#[derive(Serialize)]
pub(super) struct Picture {
    rows: Vec<Row>,
    relations: Vec<ListedBound>,
    reason: Option<Reason>,
    remedies: Vec<Card>,
    /// Its times are those of the first view.
    execution: Option<Track>,
    views: Vec<View>,
}

#[derive(Serialize)]
struct Row {
    name: String,
    external: bool,
    tokens: Vec<Token>,
}

#[derive(Serialize)]
struct Token {
    event: EventId,
    /// The event itself for a node that ends no link.
    start: EventId,
    label: String,
    id: Option<String>,
    value: Option<String>,
    uncontrollable: bool,
    end: Option<(String, Option<String>)>,
    duration: Option<(String, Option<String>)>,
    line: usize,
}

/// A relation, or a bound that is listed: in the conflict, in a repair, or as missed.
#[derive(Default, Serialize)]
pub(super) struct ListedBound {
    pub text: String,
    note: String,
    line: usize,
    assumed: bool,
    /// Whether it is its token's end window.
    window: bool,
    tokens: Vec<EventId>,
    /// From and to, each as an event and the token on whose row it is drawn.
    arrows: Vec<[(EventId, EventId); 2]>,
}

impl ListedBound {
    pub fn of_miss(miss: &Miss, note: String) -> ListedBound {
        ListedBound {
            text: miss.text.clone(),
            line: miss.line.unwrap_or_default(),
            note,
            ..ListedBound::default()
        }
    }
}

#[derive(Serialize)]
struct Reason {
    title: String,
    conflict: Vec<ListedBound>,
    advice: Vec<String>,
}

impl Picture {
    pub fn new(
        plan: &Plan,
        verdict: Option<&Verdict>,
        remedies: Vec<Card>,
        execution: Option<Track>,
        views: Vec<View>,
    ) -> Picture {
        let drawing = Drawing::new(plan);
        Picture {
            rows: plan.flexible.as_ref().map_or_else(
                || node_rows(&plan.network),
                |flexible| drawing.timeline_rows(flexible),
            ),
            relations: drawing.relations(),
            reason: verdict
                .filter(|verdict| !verdict.holds())
                .and_then(|verdict| drawing.reason(verdict)),
            remedies,
            execution,
            views,
        }
    }

    /// About how many pixels the page needs.
    pub fn height(&self) -> usize {
        let reason = self.reason.as_ref();
        let reason = reason.map_or(0, |it| 160 + 24 * it.conflict.len().min(11));
        let remedies = if self.remedies.is_empty() { 0 } else { 260 };
        let execution = if self.execution.is_some() { 260 } else { 0 };
        560 + 56 * self.rows.len() + reason + remedies + execution
    }
}

pub(super) struct Drawing<'a> {
    plan: &'a Plan,
    /// For each timeline, the end of its first token.
    first_event: Vec<EventId>,
}

impl<'a> Drawing<'a> {
    pub fn new(plan: &'a Plan) -> Drawing<'a> {
        let timelines = plan
            .flexible
            .iter()
            .flat_map(|flexible| &flexible.timelines);
        let first_event = timelines.scan(1, |next, timeline| {
            Some(std::mem::replace(next, *next + timeline.tokens.len()))
        });
        Drawing {
            plan,
            first_event: first_event.collect(),
        }
    }

    fn event(&self, at: TokenRef) -> EventId {
        self.first_event[at.timeline] + at.index
    }

    fn start(&self, at: TokenRef) -> EventId {
        if at.index == 0 {
            ORIGIN
        } else {
            self.event(at) - 1
        }
    }

    fn timeline_rows(&self, plan: &FlexiblePlan) -> Vec<Row> {
        let token = |at: TokenRef| Token {
            end: Some(spelt(plan.token(at).end)),
            duration: Some(spelt(plan.token(at).duration)),
            line: plan.token(at).line,
            ..token(&self.plan.network, self.start(at), self.event(at))
        };
        let rows = plan
            .timelines
            .iter()
            .enumerate()
            .map(|(timeline, line)| Row {
                name: line.name.clone(),
                external: line.external,
                tokens: (0..line.tokens.len())
                    .map(|index| token(TokenRef { timeline, index }))
                    .collect(),
            });
        rows.collect()
    }

    /// The primitives of one relation are next to each other, and make one entry.
    fn relations(&self) -> Vec<ListedBound> {
        let network = &self.plan.network;
        let index = |constraint: &Constraint| match constraint.source {
            Source::Relation { index, .. } => Some(index),
            _ => None,
        };
        let mut relations = Vec::new();
        for (assumed, constraints) in [(true, &network.assumptions), (false, &network.requirements)]
        {
            for parts in constraints.chunk_by(|a, b| index(a).is_some() && index(a) == index(b)) {
                let is_edge = parts[0].source == Source::Edge && !assumed && parts[0].line > 0;
                if is_edge || index(&parts[0]).is_some() {
                    let arrows = parts.iter().filter_map(|part| self.arrow(part)).collect();
                    let note = if assumed { "observed" } else { "" };
                    relations.push(ListedBound {
                        arrows,
                        ..self.bound(&parts[0], assumed, note.to_owned())
                    });
                }
            }
        }
        relations.sort_by_key(|relation| relation.line);
        relations
    }

    fn reason(&self, verdict: &Verdict) -> Option<Reason> {
        let mut reason = Reason {
            title: String::new(),
            conflict: Vec::new(),
            advice: verdict.advice(),
        };
        if let Some(conflict) = verdict.conflict() {
            reason.title = text::claim(conflict);
            let bound = |it: &ConflictMember| self.listed(&it.constraint, text::role(it));
            reason.conflict = conflict.members.iter().map(bound).collect();
        }
        (verdict.conflict().is_some() || !reason.advice.is_empty()).then_some(reason)
    }

    pub fn listed(&self, listed: &PlanConstraint, note: String) -> ListedBound {
        ListedBound {
            text: listed.text.clone(),
            ..self.bound(&listed.constraint, listed.assumed, note)
        }
    }

    fn bound(&self, constraint: &Constraint, assumed: bool, note: String) -> ListedBound {
        let tokens = match (self.operands(constraint), constraint.source) {
            (Some(operands), _) => operands.into_iter().map(|at| self.event(at)).collect(),
            (None, Source::Edge) => [constraint.to, constraint.from]
                .into_iter()
                .filter(|&node| node != ORIGIN)
                .collect(),
            (None, _) => vec![constraint.to],
        };
        ListedBound {
            text: self.plan.describe(constraint),
            note,
            line: constraint.line,
            assumed,
            window: constraint.source == Source::EndWindow,
            tokens,
            arrows: self.arrow(constraint).into_iter().collect(),
        }
    }

    /// The tokens of the relation that gave a constraint, if one did.
    fn operands(&self, constraint: &Constraint) -> Option<Vec<TokenRef>> {
        let Source::Relation { index, .. } = constraint.source else {
            return None;
        };
        let relation = &self.plan.flexible.as_ref()?.relations[index];
        Some(match relation.target {
            Target::Token(target) => vec![relation.subject, target],
            Target::Time(_) => vec![relation.subject],
        })
    }

    /// Only a bound between two tokens gets an arrow.
    fn arrow(&self, constraint: &Constraint) -> Option<[(EventId, EventId); 2]> {
        let Constraint {
            from, to, source, ..
        } = *constraint;
        if source == Source::Edge {
            let is_link = self.plan.network.link(to) == Some(constraint);
            return (from != ORIGIN && to != ORIGIN && !is_link)
                .then_some([(from, from), (to, to)]);
        }
        let operands = self
            .operands(constraint)
            .filter(|operands| operands.len() == 2)?;
        let anchor = |event| {
            let owner = operands
                .iter()
                .find(|&&at| self.event(at) == event || self.start(at) == event)?;
            Some((event, self.event(*owner)))
        };
        (from != to).then_some([anchor(from)?, anchor(to)?])
    }
}

pub(super) fn spelt(interval: Interval) -> (String, Option<String>) {
    (
        interval.min.to_string(),
        interval.max.as_ref().map(Time::to_string),
    )
}

fn token(network: &Network, start: EventId, event: EventId) -> Token {
    let end = &network.events[event];
    Token {
        event,
        start,
        label: end.label(),
        id: end.id.clone(),
        value: end.value.clone(),
        uncontrollable: end.is_uncontrollable(),
        end: None,
        duration: None,
        line: 0,
    }
}

/// A row for each controllable node, which a chain of links continues. Other links get new rows.
fn node_rows(network: &Network) -> Vec<Row> {
    let mut links_from = vec![Vec::new(); network.events.len()];
    for link in &network.assumptions {
        links_from[link.from].push(link);
    }
    let controllable =
        (0..links_from.len()).filter(|&node| network.events[node].control == Control::Controllable);
    let further = links_from
        .iter()
        .enumerate()
        .flat_map(|(node, links)| links.iter().skip(usize::from(node != ORIGIN)));
    let mut heads: Vec<EventId> = controllable.chain(further.map(|link| link.to)).collect();
    heads.sort_unstable();
    let node_token = |node| match network.link(node) {
        Some(link) => Token {
            duration: Some(spelt(Interval {
                min: link.min.unwrap_or_default(),
                max: link.max,
            })),
            line: link.line,
            ..token(network, link.from, node)
        },
        None => token(network, node, node),
    };
    let row = |head: EventId| {
        let chain = std::iter::successors(Some(head), |&node| {
            links_from[node].first().map(|link| link.to)
        });
        Row {
            name: network.events[head].label(),
            external: false,
            tokens: chain.map(node_token).collect(),
        }
    };
    heads.into_iter().map(row).collect()
}
