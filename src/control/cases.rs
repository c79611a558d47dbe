//! Folds a table of stages into a few cases for each token.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use crate::decide::policy::stage_order;
use crate::decide::policy::{Condition, Moment, Move, Stage};
use crate::plan::network::EventId;

/// A token with more cases than this keeps them as they are, since pairs of them are compared.
const MOST_COMPARED: usize = 32;

/// Stages that say the same about one event, and that are entered in the same way.
pub(super) struct Case<'a> {
    pub event: EventId,
    pub after: &'a [Moment],
    pub only_if: &'a [Condition],
    /// Known in all of these stages, and what brings them about.
    pub once: BTreeSet<EventId>,
    /// Known in none of these stages, and what rules them out.
    pub until: BTreeSet<EventId>,
}

/// A move without the stage that it leads to.
type Saying<'a> = (EventId, &'a [Moment], &'a [Condition]);

fn saying(option: &Move) -> Saying<'_> {
    (option.event, &option.after, &option.only_if)
}

/// The cases of one event, while some stage that offers it is yet to be visited.
#[derive(Default)]
struct Draft<'a> {
    moves_left: usize,
    cases: Vec<(Case<'a>, Knowledge)>,
    by_entry: FxHashMap<(Saying<'a>, BTreeSet<EventId>), usize>,
}

/// Each event's cases are in the order in which play can reach them. Events are below `count`.
pub(super) fn cases(stages: &[Stage], count: usize) -> Vec<Case<'_>> {
    let mut drafts: Vec<Draft> = (0..count).map(|_| Draft::default()).collect();
    let mut ways_in = vec![Vec::new(); stages.len()];
    for (from, stage) in stages.iter().enumerate() {
        (stage.moves.iter()).for_each(|option| drafts[option.event].moves_left += 1);
        (stage.steps()).for_each(|(event, next)| ways_in[next].push((event, from)));
    }
    let position =
        |stage: usize, said| stages[stage].moves.iter().position(|it| saying(it) == said);
    let mut case_of: Vec<Vec<usize>> = vec![Vec::new(); stages.len()];
    let mut finished = Vec::new();
    for_each_knowledge(stages, count, |stage, knowledge| {
        for said in stages[stage].moves.iter().map(saying) {
            let ways = || ways_in[stage].iter();
            let entries = ways().filter(|&&(_, from)| position(from, said).is_none());
            let exits = (stages[stage].steps())
                .filter(|&(event, next)| event != said.0 && position(next, said).is_none());
            let draft = &mut drafts[said.0];
            let mut entries: BTreeSet<EventId> = entries.map(|&(event, _)| event).collect();
            let mut offered = ways()
                .filter_map(|&(_, from)| Some(case_of[from][position(from, said)?]))
                .peekable();
            let was_offered = offered.peek().is_some();
            // A case must not take in a stage that its own provisos rule out, or it would lose them.
            let inherited = offered.find(|&index| {
                let until = &draft.cases[index].0.until;
                !until.iter().any(|&event| has(&knowledge.maybe, event))
            });
            if was_offered && inherited.is_none() {
                entries.extend(ways().map(|&(event, _)| event));
            }
            let index = inherited.unwrap_or_else(|| draft.case_for(said, &entries, knowledge));
            let (case, common) = &mut draft.cases[index];
            case.once.extend(entries);
            case.until.extend(exits.map(|(event, _)| event));
            common.merge(knowledge);
            case_of[stage].push(index);
            draft.moves_left -= 1;
            if draft.moves_left == 0 {
                finished.extend(std::mem::take(draft).finish());
            }
        }
    });
    finished
}

impl<'a> Draft<'a> {
    fn case_for(
        &mut self,
        said: Saying<'a>,
        entries: &BTreeSet<EventId>,
        knowledge: &Knowledge,
    ) -> usize {
        *self
            .by_entry
            .entry((said, entries.clone()))
            .or_insert_with(|| {
                let (event, after, only_if) = said;
                let (once, until) = Default::default();
                let case = Case {
                    event,
                    after,
                    only_if,
                    once,
                    until,
                };
                self.cases.push((case, knowledge.clone()));
                self.cases.len() - 1
            })
    }

    /// Keeps what holds in all of a case's stages, and adds what tells it from the other cases.
    fn finish(self) -> Vec<Case<'a>> {
        let (mut cases, knowledge): (Vec<Case>, Vec<Knowledge>) = self.cases.into_iter().unzip();
        for (case, common) in cases.iter_mut().zip(&knowledge) {
            case.once.retain(|&event| has(&common.surely, event));
            case.until.retain(|&event| !has(&common.maybe, event));
        }
        let compared = if cases.len() <= MOST_COMPARED {
            cases.len()
        } else {
            0
        };
        for (late, early) in
            (0..compared).flat_map(|one| (0..compared).map(move |other| (one, other)))
        {
            let between: Vec<EventId> = knowledge[late].beyond(&knowledge[early]).collect();
            if between
                .iter()
                .all(|event| !cases[early].until.contains(event))
            {
                cases[early].until.extend(&between);
            }
            cases[late].once.extend(between);
        }
        cases
    }
}

/// Bit sets of the events on every path to some stages, and on some path.
#[derive(Clone)]
struct Knowledge {
    surely: Vec<u64>,
    maybe: Vec<u64>,
}

fn has(set: &[u64], event: EventId) -> bool {
    set[event / 64] >> (event % 64) & 1 == 1
}

impl Knowledge {
    fn merge(&mut self, other: &Knowledge) {
        (self.surely.iter_mut().zip(&other.surely)).for_each(|(word, other)| *word &= other);
        (self.maybe.iter_mut().zip(&other.maybe)).for_each(|(word, other)| *word |= other);
    }

    /// What is always known here, and never there.
    fn beyond(&self, other: &Knowledge) -> impl Iterator<Item = EventId> {
        let words = (self.surely.iter().zip(&other.maybe)).map(|(here, there)| here & !there);
        let bits = |(at, word): (usize, u64)| {
            (0..64)
                .filter(move |bit| word >> bit & 1 == 1)
                .map(move |bit| 64 * at + bit)
        };
        words
            .enumerate()
            .filter(|&(_, word)| word != 0)
            .flat_map(bits)
    }
}

/// Visits each stage before its successors, holding sets only for those reached and not visited.
fn for_each_knowledge(stages: &[Stage], count: usize, mut visit: impl FnMut(usize, &Knowledge)) {
    let nothing = Knowledge {
        surely: vec![0; count.div_ceil(64)],
        maybe: vec![0; count.div_ceil(64)],
    };
    let mut reached: Vec<Option<Knowledge>> = vec![None; stages.len()];
    for stage in stage_order(stages) {
        let here = reached[stage].take().unwrap_or_else(|| nothing.clone());
        visit(stage, &here);
        for (event, next) in stages[stage].steps() {
            let mut there = here.clone();
            there.surely[event / 64] |= 1 << (event % 64);
            there.maybe[event / 64] |= 1 << (event % 64);
            match &mut reached[next] {
                Some(other) => other.merge(&there),
                unreached => *unreached = Some(there),
            }
        }
    }
}
