//! A strategy from elsewhere, as limits on what the controller may do.

use flextga_base::budget::Budget;
use flextga_base::error::Result;
use rustc_hash::FxHashMap;

use super::arena::{ActiveClocks, check_clocks};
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
        active: &ActiveClocks,
        edge: Option<EdgeId>,
        within: &Zone,
        budget: &Budget,
    ) -> Result<Federation> {
        let mut allowed = Federation::EMPTY;
        let listed = self.0.get(state).into_iter().flatten();
        for (_, text) in listed.filter(|(allows, _)| edge.is_none() || *allows == edge) {
            budget.check("verifying the strategy", allowed.zones().len())?;
            if let Some(zone) = projected(text, active)? {
                zone.check_range()?;
                allowed.extend(zone.closure().intersection(within));
            }
        }
        Ok(allowed)
    }
}

/// The zone over the active clocks alone.
fn projected(text: &ZoneText, active: &ActiveClocks) -> Result<Option<Zone>> {
    let mut clocks = active.0.clone();
    let mut position = |clock| -> Result<usize> {
        if let Some(known) = clocks.iter().position(|&other| other == clock) {
            return Ok(known);
        }
        check_clocks(clocks.len())?;
        clocks.push(clock);
        Ok(clocks.len() - 1)
    };
    let mut constraints = Vec::new();
    for atom in text {
        constraints.push(Constraint {
            left: position(atom.left)?,
            right: position(atom.right)?,
            bound: Bound::checked(atom.limit, atom.strict)?,
        });
    }
    let kept: Vec<(usize, i64)> = (0..active.0.len()).map(|clock| (clock, 0)).collect();
    let zone = Zone::universe(clocks.len()).and_all(constraints);
    Ok(zone.map(|zone| zone.image(&kept)))
}
