//! The idle tokens that an export leaves unmarked.

use rustc_hash::FxHashSet;

use super::{FlexiblePlan, RelationKind, Target, Token, TokenRef};
use crate::time::Interval;

impl FlexiblePlan {
    /// Puts an idle token wherever a planned timeline does not say that its tokens touch.
    pub fn insert_gaps(&mut self) {
        let touching: FxHashSet<(TokenRef, TokenRef)> = self
            .relations
            .iter()
            .filter_map(|relation| match (relation.kind, relation.target) {
                (RelationKind::Meets, Target::Token(next)) => Some((relation.subject, next)),
                (RelationKind::MetBy, Target::Token(previous)) => {
                    Some((previous, relation.subject))
                }
                _ => None,
            })
            .collect();
        let mut new_index = Vec::new();
        for (timeline, line) in self.timelines.iter_mut().enumerate() {
            let at = |index| TokenRef { timeline, index };
            let mut ids: FxHashSet<String> =
                line.tokens.iter().map(|token| token.id.clone()).collect();
            let mut positions = Vec::new();
            for (index, token) in std::mem::take(&mut line.tokens).into_iter().enumerate() {
                let gap = match index {
                    0 => token.end != token.duration,
                    _ => !touching.contains(&(at(index - 1), at(index))),
                };
                if gap && !line.external {
                    line.tokens.push(idle_before(&token, &mut ids));
                }
                positions.push(line.tokens.len());
                line.tokens.push(token);
            }
            new_index.push(positions);
        }
        for relation in &mut self.relations {
            let renumber = |at: &mut TokenRef| at.index = new_index[at.timeline][at.index];
            renumber(&mut relation.subject);
            if let Target::Token(at) = &mut relation.target {
                renumber(at);
            }
        }
    }
}

fn idle_before(token: &Token, ids: &mut FxHashSet<String>) -> Token {
    let mut id = format!("before-{}", token.id);
    while !ids.insert(id.clone()) {
        id.insert_str(0, "before-");
    }
    Token {
        id,
        value: None,
        uncontrollable: false,
        end: Interval::ANY,
        duration: Interval::ANY,
        line: token.line,
    }
}
