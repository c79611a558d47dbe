//! One self-contained web page that draws a plan, its verdicts and their reason.

mod html;
mod picture;
mod views;

use std::time::Duration;

use flextga_base::budget::Budget;

use crate::decide::{Engine, Options, Property};
use crate::error::{Error, ErrorKind, Result};
use crate::explain::Question;
use crate::explain::verdict::{self, Verdict, Witness, check};
use crate::plan::Plan;
use crate::plan::network::Schedule;

/// For each property other than the one asked, so that a hard one cannot hold up the page.
const TIME_FOR_OTHERS: Duration = Duration::from_secs(5);

pub(crate) struct Report {
    pub html: String,
    /// On dynamic controllability. An error means undecided.
    pub verdict: Result<Verdict>,
    /// Why a controllable plan is shown without its controller.
    pub missing_runs: Option<Error>,
}

/// A verdict, or why there is none.
struct Answer {
    question: Question,
    holds: Result<bool>,
}

/// Fails if the input or the external checker does. What is undecided is shown as such.
pub(crate) fn report(plan: &Plan, options: &Options, seed: u64) -> Result<Report> {
    let budget = options.budget();
    let verdict = match check(plan, Property::Dynamic, options) {
        Err(error) if error.kind() != ErrorKind::Undecided => return Err(error),
        verdict => verdict,
    };
    let asked = Question::dynamic(options.reaction);
    let first = Answer {
        question: asked,
        holds: verdict.as_ref().map(Verdict::holds).map_err(Clone::clone),
    };
    let (answers, earliest) = answer_the_rest(plan, first, options, &budget);
    let (mut views, missing_runs) =
        match views::of_verdict(plan, verdict.as_ref().ok(), options, &budget, seed) {
            Ok(views) => (views, None),
            Err(error) => (
                Vec::new(),
                Some(Error::undecided(format!(
                    "no runs are shown: {}",
                    error.message()
                ))),
            ),
        };
    if !views.iter().any(|view| view.is_run) {
        views.extend(earliest.as_deref().map(views::earliest));
    }
    if views.is_empty() {
        views.push(views::sketch(plan));
    }
    let picture = picture::Picture::new(plan, verdict.as_ref().ok(), views);
    let warnings: Vec<Error> = plan.doubts.iter().chain(&missing_runs).cloned().collect();
    let html = html::page(plan, &verdict, asked, &answers, &picture, &warnings);
    Ok(Report {
        html,
        verdict,
        missing_runs,
    })
}

/// Every property from the weakest up, and the earliest schedule if there is one.
fn answer_the_rest(
    plan: &Plan,
    first: Answer,
    options: &Options,
    budget: &Budget,
) -> (Vec<Answer>, Option<Schedule>) {
    let mut questions = Question::chain([options.reaction]);
    questions.retain(|&question| question != first.question);
    // The weak check is the hardest, and the others often imply its answer.
    questions.sort_by_key(|question| question.property == Property::Weak);
    let (mut answers, mut earliest) = (vec![first], None);
    for question in questions {
        let implied = answers.iter().find_map(|answer| {
            let holds = *answer.holds.as_ref().ok()?;
            (holds == (answer.question.strength() > question.strength())).then_some(holds)
        });
        let holds = match implied {
            Some(holds) if question.property != Property::Consistent => Ok(holds),
            _ => {
                let options = Options {
                    engine: Engine::Auto,
                    reaction: question.reaction,
                    ..options.clone()
                };
                verdict::decide(
                    plan,
                    question.property,
                    &options,
                    &budget.at_most(TIME_FOR_OTHERS),
                )
                .map(|verdict| {
                    if let Some(Witness::Schedule(schedule)) = verdict.witness() {
                        earliest = Some(views::by_event(schedule));
                    }
                    verdict.holds()
                })
            }
        };
        answers.push(Answer {
            question,
            holds: holds.or_else(|error| implied.ok_or(error)),
        });
    }
    answers.sort_by_key(|answer| answer.question.strength());
    (answers, earliest)
}
