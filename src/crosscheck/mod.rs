//! Puts the same questions to every engine, and looks for answers that cannot all be right.

mod expected;
mod finding;
mod shrink;
mod trial;

pub(crate) use expected::Expectations;
pub(crate) use finding::{Finding, refuter};
pub(crate) use trial::Trial;

use std::time::{Duration, Instant};

use flextga_games::uppaal::Checker;

use crate::decide::convert::{Format, convert};
use crate::decide::{Engine, Options};
use crate::error::Result;
use crate::explain::Question;
use crate::plan::{Plan, ReadOptions};

/// The time for one input, unless the options give another.
const USUAL_TIMEOUT: Duration = Duration::from_secs(60);
const SHRINKING_TIME: Duration = Duration::from_secs(10);

pub(crate) struct Crosscheck {
    /// The native engine always runs. `Auto` adds every other that is there, and else this one.
    pub options: Options,
    /// Simulated runs of each controller.
    pub runs: usize,
    pub seed: u64,
}

pub(crate) struct Comparison {
    /// From the weakest property to the strongest.
    pub trials: Vec<Trial>,
    pub findings: Vec<Finding>,
}

/// A small plan that still shows a disagreement, as the text of a file.
pub(crate) struct Shrunk {
    pub text: String,
    pub extension: &'static str,
    pub tokens: usize,
}

impl Crosscheck {
    pub fn compare(&self, plan: &Plan, expected: &[(Question, bool)]) -> Comparison {
        let reactions = expected.iter().map(|(question, _)| question.reaction);
        let questions = Question::chain(reactions.chain([self.options.reaction]));
        let mut asked = Vec::new();
        for engine in self.engines() {
            let serves = |question: &&Question| engine == Engine::Native || question.is_dynamic();
            asked.extend(
                questions
                    .iter()
                    .filter(serves)
                    .map(|&question| (question, engine)),
            );
        }
        let mut trials = self.try_all(plan, &asked, self.options.timeout.unwrap_or(USUAL_TIMEOUT));
        trials.sort_by_key(|trial| trial.question.strength());
        let findings = finding::findings(&trials, expected);
        Comparison { trials, findings }
    }

    fn engines(&self) -> Vec<Engine> {
        match self.options.engine {
            Engine::Native => vec![Engine::Native],
            Engine::Auto if Checker::is_offered(self.options.uppaal.as_deref()) => {
                vec![Engine::Native, Engine::Game, Engine::Uppaal]
            }
            Engine::Auto => vec![Engine::Native, Engine::Game],
            other => vec![Engine::Native, other],
        }
    }

    /// Each trial may take an equal share of the time that is left, so a slow one starves no other.
    fn try_all(&self, plan: &Plan, asked: &[(Question, Engine)], timeout: Duration) -> Vec<Trial> {
        let began = Instant::now();
        let run = |(done, &(question, engine)): (usize, &(Question, Engine))| {
            let share = timeout.saturating_sub(began.elapsed()) / (asked.len() - done) as u32;
            let share = Duration::new(share.as_secs(), share.subsec_millis() * 1_000_000);
            let options = Options {
                engine,
                reaction: question.reaction,
                timeout: Some(share),
                ..self.options.clone()
            };
            Trial::run(plan, question, &options, self.runs, self.seed)
        };
        asked.iter().enumerate().map(run).collect()
    }

    /// `None` if every finding rests on an expected verdict, which holds for this plan alone.
    pub fn shrink(&self, plan: &Plan, comparison: &Comparison) -> Option<Result<Shrunk>> {
        let finding = comparison
            .findings
            .iter()
            .find(|finding| !finding.asked.is_empty())?;
        let began = Instant::now();
        let allowed = self
            .options
            .timeout
            .map_or(SHRINKING_TIME, |timeout| timeout.min(SHRINKING_TIME));
        let left = || allowed.saturating_sub(began.elapsed());
        let options = Options {
            keep: None,
            ..self.options.clone()
        };
        let prober = Crosscheck { options, ..*self };
        // What is tried is what would be saved, so the saved file is sure to show the fault.
        let shows_fault = |candidate: &Plan| {
            let saved = write(candidate)
                .and_then(|(text, _)| Plan::parse("", &text, &ReadOptions::default()));
            saved.is_ok_and(|saved| {
                let again = finding::findings(&prober.try_all(&saved, &finding.asked, left()), &[]);
                again.iter().any(|other| other.asked == finding.asked)
            })
        };
        let smallest = shrink::shrink(plan, shows_fault, || !left().is_zero());
        let tokens = smallest.network.events.len() - 1;
        Some(write(&smallest).map(|(text, extension)| Shrunk {
            text,
            extension,
            tokens,
        }))
    }
}

fn write(plan: &Plan) -> Result<(String, &'static str)> {
    let written = |format, extension| convert(plan, format).map(|text| (text, extension));
    match plan.flexible {
        Some(_) => written(Format::Plan, "plan").or_else(|_| written(Format::Json, "json")),
        None => written(Format::GraphMl, "graphml"),
    }
}
