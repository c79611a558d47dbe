//! The gaps that an export leaves unmarked, and the idle tokens that stand for them.

use rustc_hash::FxHashSet;

use super::{FlexiblePlan, RelationKind, Target, Timeline, Token, TokenRef};
use crate::time::Time;

impl FlexiblePlan {
    /// The tokens that a gap may precede, in order: wherever a timeline does not say that its
    /// tokens touch.
    ///
    /// This reads the plan as written, so it comes before any timeline is made external and any
    /// duration is widened. The observation means what the paper says, and so has gaps only on a
    /// timeline that is impossible without them.
    pub(crate) fn gaps(&self) -> Vec<TokenRef> {
        let unjoined = |timeline: &Timeline| {
            let may_have_gaps = !timeline.external || timeline.falls_short();
            let mut gap_before = vec![may_have_gaps; timeline.tokens.len()];
            if let Some(first) = timeline.tokens.first() {
                gap_before[0] &= first.end != first.duration;
            }
            gap_before
        };
        let mut gap_before: Vec<Vec<bool>> = self.timelines.iter().map(unjoined).collect();
        for relation in &self.relations {
            let (previous, next) = match (relation.kind, relation.target) {
                (RelationKind::Meets, Target::Token(next)) => (relation.subject, next),
                (RelationKind::MetBy, Target::Token(previous)) => (previous, relation.subject),
                _ => continue,
            };
            if (previous.timeline, previous.index + 1) == (next.timeline, next.index) {
                gap_before[next.timeline][next.index] = false;
            }
        }
        let follows_a_gap = |at: &TokenRef| gap_before[at.timeline][at.index];
        self.token_refs().filter(follows_a_gap).collect()
    }

    /// Puts an idle token before each of `gaps`, which is in order. It belongs to whoever owns
    /// its timeline.
    pub(crate) fn insert_idle(&mut self, gaps: &[TokenRef]) {
        for gaps in gaps.chunk_by(|a, b| a.timeline == b.timeline) {
            let timeline = &mut self.timelines[gaps[0].timeline];
            let mut ids = timeline.tokens.iter().map(|it| it.id.clone()).collect();
            let mut gaps = gaps.iter().peekable();
            for (index, token) in std::mem::take(&mut timeline.tokens).into_iter().enumerate() {
                if gaps.next_if(|gap| gap.index == index).is_some() {
                    timeline.tokens.push(Token {
                        uncontrollable: timeline.external,
                        ..idle_before(&token, &mut ids)
                    });
                }
                timeline.tokens.push(token);
            }
        }
        self.renumber(|at| at.after_inserting(gaps));
    }

    /// Takes out idle tokens, which no relation names. `idle` is in order.
    pub(crate) fn remove_idle(&mut self, idle: &[TokenRef]) {
        for (timeline, line) in self.timelines.iter_mut().enumerate() {
            let mut places = (0..).map(|index| TokenRef { timeline, index });
            let mut stays = || {
                places
                    .next()
                    .is_some_and(|at| idle.binary_search(&at).is_err())
            };
            line.tokens.retain(|_| stays());
        }
        self.renumber(|at| TokenRef {
            index: at.index - at.count_up_to(idle),
            ..at
        });
    }

    fn renumber(&mut self, moved: impl Fn(TokenRef) -> TokenRef) {
        for relation in &mut self.relations {
            relation.subject = moved(relation.subject);
            if let Target::Token(at) = &mut relation.target {
                *at = moved(*at);
            }
        }
    }
}

impl TokenRef {
    /// Where this token is once `insert_idle` has filled `gaps`.
    pub(crate) fn after_inserting(self, gaps: &[TokenRef]) -> TokenRef {
        TokenRef {
            index: self.index + self.count_up_to(gaps),
            ..self
        }
    }

    /// How many of the `sorted` tokens are on this timeline, and no later than this one.
    fn count_up_to(self, sorted: &[TokenRef]) -> usize {
        sorted.partition_point(|&other| other <= self)
            - sorted.partition_point(|other| other.timeline < self.timeline)
    }
}

impl Timeline {
    /// Whether some token cannot last until its end window opens, however late it starts.
    fn falls_short(&self) -> bool {
        let mut latest = Some(Time::ZERO);
        self.tokens.iter().any(|token| {
            let reach = latest.zip(token.duration.max).map(|(at, most)| at + most);
            latest = reach.into_iter().chain(token.end.max).min();
            reach.is_some_and(|reach| reach < token.end.min)
        })
    }
}

fn idle_before(token: &Token, ids: &mut FxHashSet<String>) -> Token {
    let mut id = format!("before-{}", token.id);
    while !ids.insert(id.clone()) {
        id.insert_str(0, "before-");
    }
    Token {
        line: token.line,
        ..Token::unallocated(id)
    }
}
