//! What many simulated runs come to.

use flextga_base::budget::Budget;
use serde::Serialize;

use super::simulator::Failure;
use crate::error::Result;
use crate::plan::network::{Control, Network, Schedule};
use crate::time::Time;

#[derive(Default)]
pub(crate) struct Tally {
    pub runs: usize,
    pub failed: usize,
    /// With the number of its run, from 1.
    pub first_failure: Option<(usize, Failure)>,
    /// Of the runs that succeeded.
    pub completion: Option<Spread>,
    /// When there was one run, and it succeeded.
    pub only_schedule: Option<Schedule>,
}

/// The spread of a time over many runs. Each figure but the mean is the time of some run.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Spread {
    /// The least.
    pub min: Time,
    /// The 5th percentile.
    pub p05: Time,
    /// The 50th percentile.
    pub median: Time,
    /// The mean, to a thousandth of the plan's finest decimal.
    pub mean: Time,
    /// The 95th percentile.
    pub p95: Time,
    /// The greatest.
    pub max: Time,
}

impl Tally {
    pub fn of(
        network: &Network,
        runs: impl Iterator<Item = Result<Schedule, Failure>>,
        budget: &Budget,
    ) -> Result<Tally> {
        let mut tally = Tally::default();
        let mut completions = Vec::new();
        for run in runs {
            budget.check("simulating", tally.runs)?;
            tally.runs += 1;
            tally.only_schedule = (tally.runs == 1).then(|| run.clone().ok()).flatten();
            match run {
                Ok(schedule) => completions.push(completion(network, &schedule)),
                Err(failure) => {
                    tally.failed += 1;
                    tally.first_failure.get_or_insert((tally.runs, failure));
                }
            }
        }
        tally.completion = Spread::of(completions, network.resolution());
        Ok(tally)
    }
}

/// When the last planned token ends. External timelines run on to the horizon whatever is done.
fn completion(network: &Network, schedule: &[Time]) -> Time {
    let planned =
        (network.events.iter().zip(schedule)).filter(|(it, _)| it.control != Control::External);
    planned.map(|(_, &time)| time).max().unwrap_or_default()
}

impl Spread {
    fn of(mut times: Vec<Time>, resolution: Time) -> Option<Spread> {
        times.sort_unstable();
        let (&min, &max) = (times.first()?, times.last()?);
        let percentile = |percent: usize| times[(times.len() * percent).div_ceil(100) - 1];
        // Dividing first keeps the sum in range.
        let (count, step) = (times.len() as i128, (resolution.atoms() / 1000).max(1));
        let quotients: i128 = times.iter().map(|time| time.atoms() / count).sum();
        let remainders: i128 = times.iter().map(|time| time.atoms() % count).sum();
        let mean = (quotients + remainders / count + step / 2) / step * step;
        Some(Spread {
            min,
            p05: percentile(5),
            median: percentile(50),
            mean: Time::from_atoms(mean).clamp(min, max),
            p95: percentile(95),
            max,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_spread_has_the_usual_figures() {
        let spread = Spread::of([9, 1, 4].map(Time::from).to_vec(), Time::ONE).unwrap();
        let expected = r#"{"min":1,"p05":1,"median":4,"mean":4.667,"p95":9,"max":9}"#;
        assert_eq!(serde_json::to_string(&spread).unwrap(), expected);
        assert_eq!(Spread::of(Vec::new(), Time::ONE), None);
    }
}
