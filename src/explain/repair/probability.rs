//! How likely the world is to stay within narrowed durations.

use flextga_base::budget::Budget;

use crate::decide::native;
use crate::error::Result;
use crate::explain::judge::size;
use crate::plan::network::UniformWorld;
use crate::plan::network::{Constraint, Network};

/// Worlds drawn to estimate a probability, and the size of the network times that at most.
const DRAWS: usize = 20_000;
const DRAWING: usize = 20_000_000;

/// The chance that a uniform world of `old` keeps the assumptions of `new`. `None` if a duration
/// without a maximum was narrowed.
pub(super) fn probability(old: &Network, new: &Network, budget: &Budget) -> Result<Option<f64>> {
    let narrowed = || {
        old.assumptions
            .iter()
            .zip(&new.assumptions)
            .filter(|it| it.0 != it.1)
    };
    let (links, observed): (Vec<_>, Vec<_>) =
        narrowed().partition(|it| old.link(it.0.to).is_some());
    if observed.is_empty() {
        return Ok(kept_share(links));
    }
    // An observation that is the same independent links before and after is a product too.
    if let Some((old, new)) = native::as_stnu(old, budget)?.zip(native::as_stnu(new, budget)?) {
        let links = || old.assumptions.iter().zip(&new.assumptions);
        if links().all(|(old, new)| (old.from, old.to) == (new.from, new.to)) {
            return Ok(kept_share(links()));
        }
    }
    let (world, mut random) = (UniformWorld::new(old, budget)?, fastrand::Rng::with_seed(0));
    let (draws, mut inside) = ((DRAWING / size(old)).clamp(100, DRAWS), 0_u32);
    for draw in 0..draws {
        budget.check("estimating the probability", draw)?;
        let times = world.draw(&mut random);
        inside += u32::from(observed.iter().all(|(_, new)| new.holds(&times)));
    }
    Ok(kept_share(links).map(|share| share * f64::from(inside) / draws as f64))
}

/// Of the volume of some independent links, each as it was and as it is.
fn kept_share<'a>(
    links: impl IntoIterator<Item = (&'a Constraint, &'a Constraint)>,
) -> Option<f64> {
    let width = |it: &Constraint| Some((it.max? - it.min?).to_f64());
    let changed = links
        .into_iter()
        .filter(|(old, new)| (old.min, old.max) != (new.min, new.max));
    changed
        .map(|(old, new)| Some(width(new)? / width(old)?))
        .product()
}
