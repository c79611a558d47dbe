//! Chooses a command's time by hindsight optimisation (Chong, Givan and Chang 2000): draw futures,
//! solve each as a clairvoyant would, and take the time that suits most of them.

use fastrand::Rng;
use flextga_base::budget::Budget;
use rustc_hash::FxHashMap;

use super::distances::{Distances, FAR};
use super::rest::Rest;
use crate::error::Result;
use crate::plan::network::UniformWorld;
use crate::time::Time;

/// Futures are drawn until about this many nodes and edges have been solved, within these counts.
const WORK: usize = 40_000;
const FEWEST_FUTURES: usize = 8;
const MOST_FUTURES: usize = 128;

pub(super) struct Hindsight {
    /// By node, whatever the future.
    latest: Vec<Time>,
    /// For each future that has a schedule, when its next uncontrollable end comes.
    next_ends: Vec<Time>,
    /// For each node of interest, its window in each of those futures.
    windows: FxHashMap<usize, Vec<(Time, Time)>>,
}

impl Hindsight {
    pub fn new(
        rest: &Rest,
        graph: &Distances,
        earliest: &[Time],
        nodes: &[usize],
    ) -> Result<Hindsight> {
        let mut found = Hindsight {
            latest: graph.latest(&graph.mirror()),
            next_ends: Vec::new(),
            windows: nodes.iter().map(|&node| (node, Vec::new())).collect(),
        };
        let mut future = graph.within(earliest, &found.latest);
        let mirror = future.mirror();
        let world = UniformWorld::new(&rest.network, &Budget::unlimited())?;
        // A fixed seed makes the same history give the same answer, as resuming from a log needs.
        let mut random = Rng::with_seed(1);
        for _ in 0..(WORK / future.size()).clamp(FEWEST_FUTURES, MOST_FUTURES) {
            let situation = world.draw(&mut random);
            future.assume(&situation, (earliest, &found.latest));
            let Some(earliest) = future.earliest() else {
                continue;
            };
            let latest = future.latest(&mirror);
            let under_way = future.anchored().iter().map(|&event| situation[event]);
            found.next_ends.push(under_way.min().unwrap_or(FAR));
            for (&node, windows) in &mut found.windows {
                windows.push((earliest[node], latest[node]));
            }
        }
        Ok(found)
    }

    /// The first time from `earliest` on that suits most futures. A future in which something ends
    /// sooner is suited if its window is still open then, since the command is chosen again.
    ///
    /// Nothing is gained after `hedged`. That time is taken if it is nearer than half the way to the
    /// next window's end, for the sake of futures too rare to have been drawn.
    pub fn best_time(&self, node: usize, earliest: Time, hedged: Option<Time>) -> Time {
        let last = self.latest[node].min(hedged.unwrap_or(FAR));
        let windows = &self.windows[&node];
        let futures = || windows.iter().zip(&self.next_ends);
        // Each future is suited from the first of these times up to the second.
        let spans = futures().map(|(&(opens, closes), &next_end)| {
            let closes = if next_end <= closes { FAR } else { closes };
            (opens.min(next_end), closes)
        });
        let (mut opens, mut closes): (Vec<Time>, Vec<Time>) = spans.unzip();
        opens.sort_unstable();
        closes.sort_unstable();
        let suited = |time: Time| {
            opens.partition_point(|&it| it <= time) - closes.partition_point(|&it| it < time)
        };
        let starts = windows.iter().map(|&(opens, _)| opens.min(last));
        let candidates = starts.filter(|&time| time > earliest).chain([earliest]);
        let best = candidates.max_by_key(|&time| (suited(time), -time));
        let best = best.unwrap_or(earliest);
        let next_close = closes.iter().find(|&&closes| closes >= best);
        match (hedged, next_close) {
            (Some(hedged), Some(&closes)) if hedged == last && hedged - best <= closes - hedged => {
                hedged
            }
            _ => best,
        }
    }
}
