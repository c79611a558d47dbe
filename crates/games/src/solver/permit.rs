//! A strategy from elsewhere, as limits on what the controller may do.

use rustc_hash::FxHashMap;

use super::arena::Active;
use crate::model::{EdgeId, State, Strategy, ZoneText};
use crate::zones::{Bound, Constraint, Federation, Zone};

/// For each state, zones with the edge that they allow; `None` allows waiting.
pub(super) struct Permits(FxHashMap<State, Vec<(Option<EdgeId>, ZoneText)>>);

impl Permits {
    pub fn new(strategy: &Strategy) -> Permits {
        let mut permits: FxHashMap<State, Vec<_>> = FxHashMap::default();
        for rules in &strategy.rules {
            let listed = permits.entry(rules.state.clone()).or_default();
            listed.extend(rules.wait.iter().map(|zone| (None, zone.clone())));
            for (edge, zones) in &rules.moves {
                listed.extend(zones.iter().map(|zone| (Some(*edge), zone.clone())));
            }
        }
        Permits(permits)
    }

    /// Where the edge may be taken; for `None`, where the strategy says anything at all.
    pub fn allowed(
        &self,
        state: &State,
        active: &Active,
        edge: Option<EdgeId>,
        within: &Zone,
    ) -> Federation {
        let listed = self.0.get(state).into_iter().flatten();
        listed
            .filter(|(allowed, _)| edge.is_none() || *allowed == edge)
            .filter_map(|(_, text)| projected(text, active)?.closure().intersection(within))
            .collect()
    }
}

/// The zone over the active clocks alone.
fn projected(text: &ZoneText, active: &Active) -> Option<Zone> {
    let mut clocks = active.0.clone();
    let mut position = |clock| {
        clocks
            .iter()
            .position(|&other| other == clock)
            .unwrap_or_else(|| {
                clocks.push(clock);
                clocks.len() - 1
            })
    };
    let constraints: Vec<Constraint> = text
        .iter()
        .map(|atom| Constraint {
            left: position(atom.left),
            right: position(atom.right),
            bound: Bound::new(atom.limit, atom.strict),
        })
        .collect();
    let kept: Vec<(usize, i64)> = (0..active.0.len()).map(|clock| (clock, 0)).collect();
    Some(
        Zone::universe(clocks.len())
            .and_all(constraints)?
            .image(&kept),
    )
}
