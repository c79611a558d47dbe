//! What can be done with a lost plan: each kind of repair, and running it as it is.

use std::time::Instant;

use serde::Serialize;

use super::picture::{Drawing, ListedBound};
use super::views::{self, View};
use super::{TIME_FOR_A_PART, Work};
use crate::control::{BestEffort, Breakage, Share, best_effort};
use crate::error::Result;
use crate::explain::{Change, Repair, RepairKind, RepairOptions, RepairOutcome, repair};
use crate::time::Time;

/// The second number is played only if the first shows that there is time.
const RUNS: [u32; 2] = [50, 1000];

const MOST_BROKEN: usize = 5;

#[derive(Default)]
pub(super) struct Remedies {
    pub cards: Vec<Card>,
    /// Of the controller that the repair of deadlines allows.
    pub run: Option<View>,
}

#[derive(Serialize)]
pub(super) struct Card {
    title: &'static str,
    possible: bool,
    headline: String,
    /// The shares of runs that succeed, and that could.
    gauge: Option<[f64; 2]>,
    bounds: Vec<ListedBound>,
    notes: Vec<String>,
}

impl Card {
    fn impossible(title: &'static str, reason: &str) -> Card {
        Card {
            title,
            possible: false,
            headline: reason.to_owned(),
            gauge: None,
            bounds: Vec::new(),
            notes: Vec::new(),
        }
    }
}

impl Remedies {
    pub fn find(work: &mut Work, consistent: Option<bool>) -> Remedies {
        let (plan, mut found) = (work.plan, Remedies::default());
        let drawing = Drawing::new(plan);
        for (change, title) in [
            (RepairKind::Deadlines, "Loosen the deadlines"),
            (RepairKind::Durations, "Narrow the durations"),
        ] {
            let how = RepairOptions {
                change,
                ..RepairOptions::default()
            };
            let outcome = repair(plan, &how, &work.options_for_a_part());
            match work.unless_failed(&format!("the repair of {change}"), outcome) {
                Some(RepairOutcome::Repaired(repair)) => {
                    found.cards.push(repaired(&drawing, title, &repair));
                    // With gaps, new numbers may bring other idle tokens.
                    let has_same_events = repair.plan().nodes().eq(plan.nodes());
                    if change == RepairKind::Deadlines && has_same_events {
                        let run = views::repaired(repair.plan(), &work.options_for_a_part());
                        found.run = work.unless_failed("a run of the repaired plan", run);
                    }
                }
                Some(RepairOutcome::Impossible(why)) => {
                    found.cards.push(Card::impossible(title, &why.reason));
                }
                None => {}
            }
        }
        let title = "Run it as it is";
        found.cards.extend(if consistent == Some(false) {
            let reason = "no run can succeed, since no schedule meets every bound";
            Some(Card::impossible(title, reason))
        } else {
            let trial = trial(work);
            let trial = work.unless_failed("the chance of success", trial);
            trial.map(|trial| chance(title, &trial))
        });
        found
    }
}

fn repaired(drawing: &Drawing, title: &'static str, repair: &Repair) -> Card {
    let number = |it: Option<Time>| it.map_or("infty".to_owned(), |it| it.to_string());
    let bound = |change: &Change| {
        let order = if change.gives_up_order {
            ", which gives up their order"
        } else {
            ""
        };
        let note = format!("{}, not {}{order}", number(change.new), number(change.old));
        let mut bound = drawing.listed(&change.constraint, note);
        bound.text.clone_from(&change.text);
        bound
    };
    let own = repair.changes().iter().filter(|it| !it.follows_horizon);
    let bounds = Vec::from_iter(own.map(bound));
    let mut notes = Vec::from_iter(match repair.changes().len() - bounds.len() {
        0 => None,
        1 => Some("one bound only restates the horizon, and moves with it".to_owned()),
        count => Some(format!(
            "{count} bounds only restate the horizon, and move with it"
        )),
    });
    notes.extend_from_slice(repair.notes());
    notes.push(format!(
        "to write the file, use `flextga repair --change {}`",
        repair.kind()
    ));
    Card {
        title,
        possible: true,
        headline: repair.headline(),
        gauge: None,
        bounds,
        notes,
    }
}

fn trial(work: &Work) -> Result<BestEffort> {
    let ([few, many], began) = (RUNS, Instant::now());
    let play = |runs: u32| {
        best_effort(
            work.plan,
            &work.options_for_a_part(),
            runs as usize,
            work.seed,
        )
    };
    let rough = play(few)?;
    if began.elapsed() * (many / few) > TIME_FOR_A_PART {
        return Ok(rough);
    }
    Ok(play(many).unwrap_or(rough))
}

fn chance(title: &'static str, trial: &BestEffort) -> Card {
    let percent = |fraction: f64| format!("{:.1}%", 100.0 * fraction);
    let share = |share: Share| percent(share.fraction());
    let broken = |Breakage { worst, share: runs }: &Breakage| {
        ListedBound::of_miss(worst, format!("breaks in {}", share(*runs)))
    };
    let (success, ceiling) = (trial.success, trial.ceiling);
    let [low, high] = success.interval().map(percent);
    Card {
        title,
        possible: success.count > 0,
        headline: match success.count {
            0 => format!("the chance of success is under {high}"),
            all if all == success.runs => format!("the chance of success is over {low}"),
            _ => format!("the chance of success is {}", share(success)),
        },
        gauge: Some([success.fraction(), ceiling.fraction()]),
        bounds: trial.broken.iter().take(MOST_BROKEN).map(broken).collect(),
        notes: vec![
            format!(
                "foresight would reach {}, which no controller can beat",
                share(ceiling)
            ),
            format!(
                "the policy of `execute` played {} uniform worlds; the 95% confidence interval \
                 is {low} to {high}",
                success.runs
            ),
        ],
    }
}
