//! Tells a verdict from each way in which a run can fail.

use std::path::Path;
use std::process::ExitStatus;

use flextga_base::budget::Budget;
use flextga_base::error::{Error, ErrorKind, Result};
use flextga_base::files;

use super::keep::Kept;
use super::{Call, Checker, Reply};
use crate::model::{Model, Player, Strategy};
use crate::transcript::{self, Answer, PrintedStrategy};

const LICENCE_REFUSALS: [&str; 4] = [
    "license does not cover",
    "license key is not set",
    "license not found",
    "failed to retrieve",
];

pub const SAVING_ADVICE: &str = "Save the whole strategy of the model that `translate` writes for this plan with the same options.";

const MEMORY_FAILURES: [&str; 2] = ["out of memory", "std::bad_alloc"];

const QUOTED_LINES: usize = 8;
const QUOTED_CHARS: usize = 200;

/// A checker that has exited by itself.
pub(super) struct Run {
    pub call: Call,
    status: ExitStatus,
    stdout: String,
    stderr: String,
    saved: Option<String>,
    answers: Vec<Answer>,
    kept: Option<Kept>,
}

impl Run {
    pub fn new(
        call: Call,
        status: ExitStatus,
        outputs: [String; 2],
        saved: Option<String>,
        kept: Option<Kept>,
    ) -> Run {
        let [stdout, stderr] = outputs.map(|text| transcript::plain(&text));
        let saved = saved
            .map(|text| transcript::plain(&text))
            .filter(|text| !text.trim().is_empty());
        Run {
            call,
            status,
            answers: transcript::answers(&stdout),
            stdout,
            stderr,
            saved,
            kept,
        }
    }

    /// Only `verifyta` speaks of formulas, and it prints no strategy.
    pub fn sounds_like_verifyta(&self) -> bool {
        self.stdout.contains("-- Formula ") && !self.stdout.contains("Initial state:")
    }

    pub fn passed_over_queries(&self) -> bool {
        self.answers.is_empty()
            && !self.crashed()
            && self.licence_refusal().is_none()
            && !self.ran_out_of_memory()
    }

    /// A wrapper in a shell turns a signal into a code above 128, and Windows gives negative ones.
    fn crashed(&self) -> bool {
        !matches!(self.status.code(), Some(0..128))
    }

    fn line_with(&self, phrases: &[&str]) -> Option<&str> {
        self.stderr.lines().chain(self.stdout.lines()).find(|line| {
            let line = line.to_lowercase();
            phrases.iter().any(|phrase| line.contains(phrase))
        })
    }

    fn licence_refusal(&self) -> Option<&str> {
        self.line_with(&LICENCE_REFUSALS)
    }

    fn ran_out_of_memory(&self) -> bool {
        self.line_with(&MEMORY_FAILURES).is_some()
    }

    pub fn reply(&self, checker: &Checker, model: &Model, budget: &Budget) -> Result<Reply> {
        let satisfied = self
            .verdict()
            .map_err(|what| self.failure(checker, &what))?;
        let failed = |what: &str| self.failure(checker, what).after_claim(satisfied);
        let strategy = match self.strategy(model, budget) {
            Err(error) if error.kind() == ErrorKind::Input => {
                return Err(failed(&format!(
                    "gave a strategy that is cut off, garbled or for another model: {error}"
                )));
            }
            other => other?,
        };
        if strategy
            .as_ref()
            .is_some_and(|strategy| (strategy.winner == Player::Controller) != satisfied)
        {
            return Err(failed("gave a strategy that contradicts its verdict"));
        }
        // What the exit codes mean is not documented, so one counts only against a verdict that
        // nothing else bears out.
        let aborted_save = !satisfied && self.answers.last() == Some(&Answer::Aborted);
        if !self.status.success() && strategy.is_none() && !aborted_save {
            return Err(failed(&format!(
                "failed after its verdict ({})",
                self.status
            )));
        }
        Ok(Reply {
            satisfied,
            strategy,
        })
    }

    /// Or else what the checker did.
    fn verdict(&self) -> Result<bool, String> {
        let asked = if self.call == Call::Verifytga { 1 } else { 2 };
        Err(match self.answers.first() {
            _ if self.ran_out_of_memory() => "ran out of memory".to_owned(),
            _ if self.crashed() => format!("crashed ({})", self.status),
            _ if self.answers.len() > asked => "gave more answers than it was asked for".to_owned(),
            Some(Answer::Satisfied) if self.answers.last() == Some(&Answer::Aborted) => {
                "answered \"satisfied\", and then aborted as it does after a loss".to_owned()
            }
            Some(Answer::Satisfied) => return Ok(true),
            Some(Answer::NotSatisfied) => return Ok(false),
            Some(Answer::Maybe) => {
                "answered with MAY, which is an approximation and no verdict".to_owned()
            }
            _ if self.licence_refusal().is_some() => "has no valid licence".to_owned(),
            Some(Answer::Aborted) => "aborted the query".to_owned(),
            _ if self.stdout.trim().is_empty() && self.stderr.trim().is_empty() => {
                format!("printed nothing ({})", self.status)
            }
            _ => format!("gave no verdict ({})", self.status),
        })
    }

    fn strategy(&self, model: &Model, budget: &Budget) -> Result<Option<Strategy>> {
        match &self.saved {
            Some(text) => whole_strategy(text, model, budget).map(Some),
            None => PrintedStrategy::find(&self.stdout)?
                .map(|printed| printed.bind(model, budget))
                .transpose(),
        }
    }

    fn failure(&self, checker: &Checker, what: &str) -> Error {
        let mut lines = vec![what.to_owned()];
        let mut quoted = [last_lines(&self.stdout), last_lines(&self.stderr)].concat();
        let refusal = self.licence_refusal().filter(|_| self.verdict().is_err());
        quoted.extend(refusal.filter(|line| !quoted.contains(line)));
        lines.extend(quoted.iter().map(|line| {
            format!(
                "  | {}",
                line.chars().take(QUOTED_CHARS).collect::<String>()
            )
        }));
        lines.push(match (refusal, self.answers.first(), self.call) {
            _ if self.ran_out_of_memory() => "It needs a machine with more memory, or a 64-bit release; --memory does not apply to it.",
            (Some(_), ..) => "Register a licence key with UPPAAL (see uppaal.org).",
            (_, Some(Answer::Maybe), _) => "Remove any option for approximation, such as -A, from its wrapper.",
            (_, None, Call::Verifytga) => "It was called as verifytga; for Stratego or 5.x, pass --uppaal-family verifyta.",
            (_, None, _) => "It was called as verifyta; for Tiga 0.17 or 0.18, pass --uppaal-family verifytga.",
            _ => "Try it by itself on the same model.",
        }.to_owned());
        let files = match &self.kept {
            Some(kept) => format!("The files of this run are in {}", kept.folder.display()),
            None => "--keep DIR saves the files of the run".to_owned(),
        };
        lines.push(format!("{files}; --engine game needs no UPPAAL."));
        checker.fault(&lines.join("\n"))
    }
}

fn last_lines(text: &str) -> Vec<&str> {
    let said = text.lines().rev().filter(|line| !line.trim().is_empty());
    let mut lines: Vec<&str> = said.take(QUOTED_LINES).collect();
    lines.reverse();
    lines
}

fn whole_strategy(text: &str, model: &Model, budget: &Budget) -> Result<Strategy> {
    let none = || Error::input("there is no strategy, which would begin with `Initial state:`");
    PrintedStrategy::find(text)?
        .ok_or_else(none)?
        .bind(model, budget)
}

/// A file from `saveStrategy`, or the whole output of `verifytga -w0`. Not yet verified.
pub fn saved_strategy(path: &Path, model: &Model, budget: &Budget) -> Result<Strategy> {
    let text = transcript::plain(&files::read_text(path)?);
    whole_strategy(&text, model, budget).map_err(|error| {
        if error.kind() != ErrorKind::Input {
            return error;
        }
        Error::checker(format!(
            "{}\n{SAVING_ADVICE}",
            error.in_source(&files::display_name(path), &text)
        ))
    })
}
