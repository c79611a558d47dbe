//! One self-contained web page that draws a plan, its verdicts, their reason, and an execution.

mod execution;
mod html;
mod picture;
mod remedies;
mod views;

use std::path::{Path, PathBuf};
use std::time::Duration;

use flextga_base::budget::Budget;
use flextga_base::files;

use crate::control::ExecutionLog;
use crate::decide::{Engine, Options, Property};
use crate::error::{Error, ErrorKind, Result};
use crate::explain::Question;
use crate::explain::verdict::{self, Verdict, Witness, check};
use crate::plan::Plan;
use crate::plan::network::Schedule;
use picture::Picture;
use remedies::Remedies;

/// For each part that was not asked for, so that a hard one cannot hold up the page.
const TIME_FOR_A_PART: Duration = Duration::from_secs(5);

/// Settings for [`report`]. Start from `PageOptions::default()` and set fields.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct PageOptions {
    /// Chooses the random runs.
    pub seed: u64,
    /// An execution to draw: a log of `execute` or of `run`, or bare reports.
    pub log: Option<PathBuf>,
}

/// A web page that needs no network and no other file.
#[derive(Clone, Debug)]
pub struct Page {
    html: String,
    title: String,
    /// About how many pixels it needs.
    height: usize,
    verdict: Result<Verdict>,
    omissions: Vec<String>,
    inputs: Vec<PathBuf>,
}

impl Page {
    /// Draws a verdict that [`check`] gave for this plan, on any property.
    ///
    /// The limits of `options` hold for the rest of the page, which leaves out what outruns them.
    pub fn of_verdict(plan: &Plan, verdict: &Verdict, options: &Options) -> Page {
        let options = Options {
            reaction: verdict.reaction().unwrap_or(options.reaction),
            ..options.clone()
        };
        Work::new(plan, &options, 0).page(Ok(verdict.clone()), None)
    }

    /// The whole document.
    pub fn html(&self) -> &str {
        &self.html
    }

    /// An element that shows the page within another, such as a notebook, and isolates it from that.
    pub fn frame(&self) -> String {
        html::frame(self)
    }

    /// The plan's name, and its verdict or the outcome of its execution.
    pub fn title(&self) -> &str {
        &self.title
    }

    /// The verdict that is drawn, or why the plan is drawn as undecided.
    pub fn verdict(&self) -> Result<&Verdict, &Error> {
        self.verdict.as_ref()
    }

    /// The parts that were left out and why, in words. The page says so too.
    pub fn omissions(&self) -> &[String] {
        &self.omissions
    }

    /// Writes the page, whole or not at all, and never over the plan or the log.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<()> {
        let inputs = Vec::from_iter(self.inputs.iter().map(PathBuf::as_path));
        Ok(files::write_whole(&[(path.as_ref(), &self.html)], &inputs)?)
    }
}

/// Decides dynamic controllability, and draws the plan with its controller's runs, or with its
/// conflict, its repairs and its chance of success.
///
/// The limits of `options` hold for all of that together. What stays undecided is drawn as such, so
/// this fails only if the log cannot be read in time or at all, or if the external checker fails.
///
/// ```
/// use flextga::{Options, PageOptions, Plan, ReadOptions, report};
///
/// let plan = Plan::read("examples/plans/kiln.plan", &ReadOptions::default())?;
/// let page = report(&plan, &PageOptions::default(), &Options::default())?;
/// assert!(page.verdict().is_ok_and(|verdict| !verdict.holds()));
/// assert!(page.html().starts_with("<!DOCTYPE html>"));
/// # Ok::<(), flextga::Error>(())
/// ```
pub fn report(plan: &Plan, settings: &PageOptions, options: &Options) -> Result<Page> {
    let work = Work::new(plan, options, settings.seed);
    let read = |path| ExecutionLog::read(path, plan, options);
    let log = settings.log.as_ref().map(read).transpose()?;
    let verdict = match check(plan, Property::Dynamic, &work.options_left()) {
        Err(error) if error.kind() != ErrorKind::Undecided => return Err(error),
        verdict => verdict,
    };
    let mut page = work.page(verdict, log.as_ref());
    page.inputs.extend(settings.log.clone());
    Ok(page)
}

/// A verdict, or why there is none.
struct Answer {
    question: Question,
    holds: Result<bool>,
    is_asked: bool,
}

/// The making of one page, whose parts share one budget.
struct Work<'a> {
    plan: &'a Plan,
    options: &'a Options,
    budget: Budget,
    seed: u64,
    omissions: Vec<String>,
}

impl<'a> Work<'a> {
    fn new(plan: &'a Plan, options: &'a Options, seed: u64) -> Work<'a> {
        Work {
            plan,
            options,
            budget: options.budget(),
            seed,
            omissions: Vec::new(),
        }
    }

    fn options_left(&self) -> Options {
        Options {
            spent: self.options.spent + self.budget.elapsed(),
            ..self.options.clone()
        }
    }

    /// The built-in engines, and no more of what is left than one part may have.
    fn options_for_a_part(&self) -> Options {
        let mut options = self.options_left();
        let ends_sooner = |limit| limit < options.spent + TIME_FOR_A_PART;
        if !options.timeout.is_some_and(ends_sooner) {
            (options.timeout, options.spent) = (Some(TIME_FOR_A_PART), Duration::ZERO);
        }
        options.engine = Engine::Auto;
        options
    }

    /// Takes note of a part that could not be made.
    fn unless_failed<T>(&mut self, part: &str, made: Result<T>) -> Option<T> {
        let omit = |error: Error| format!("the page leaves out {part}: {}", error.message());
        made.map_err(|error| self.omissions.push(omit(error))).ok()
    }

    fn page(mut self, verdict: Result<Verdict>, log: Option<&ExecutionLog>) -> Page {
        let (plan, known) = (self.plan, verdict.as_ref().ok());
        let dynamic = Question::dynamic(self.options.reaction);
        let property = known.map(Verdict::property);
        let other = property.filter(|&it| it != Property::Dynamic);
        let asked = Answer {
            question: other.map_or(dynamic, Question::of),
            holds: verdict.as_ref().map(Verdict::holds).map_err(Clone::clone),
            is_asked: true,
        };
        let (answers, earliest) = self.answer_the_rest(asked);
        let holds = |question| {
            let answer = answers.iter().find(|it| it.question == question)?;
            answer.holds.as_ref().ok().copied()
        };
        let (track, executed) = log.map(|log| execution::draw(plan, log)).unzip();
        let mut views = Vec::from_iter(executed);
        views.extend(known.and_then(Verdict::play).map(views::defeat));
        let (mut remedies, mut runs) = (Remedies::default(), None);
        match holds(dynamic) {
            Some(true) => {
                let options = match known.filter(|_| other.is_none()) {
                    Some(verdict) => Options {
                        engine: verdict.engine(),
                        ..self.options_left()
                    },
                    None => self.options_for_a_part(),
                };
                let made = views::runs(plan, &options, self.seed);
                runs = self.unless_failed("the controller's runs", made);
            }
            Some(false) => {
                let consistent = holds(Question::of(Property::Consistent));
                remedies = Remedies::find(&mut self, consistent);
            }
            None => {}
        }
        match runs {
            Some(runs) => views.extend(runs),
            None => views.extend(earliest.as_deref().map(views::earliest)),
        }
        if views.is_empty() {
            views.push(views::sketch(plan));
        }
        views.extend(remedies.run.take());
        let picture = Picture::new(plan, known, remedies.cards, track, views);
        let heading = html::Heading::of(&verdict, log);
        Page {
            html: html::page(plan, &heading, &answers, &picture, &self.omissions),
            title: format!("{}: {}", plan.name, heading.headline),
            height: picture.height(),
            verdict,
            omissions: self.omissions,
            inputs: vec![PathBuf::from(&plan.name)],
        }
    }

    /// Every property from the weakest up, and the earliest schedule if there is one.
    fn answer_the_rest(&self, asked: Answer) -> (Vec<Answer>, Option<Schedule>) {
        let mut questions = Question::chain([self.options.reaction]);
        let consistency = Question::of(Property::Consistent);
        questions.retain(|&question| question != asked.question || question == consistency);
        // The weak check is the hardest, and the others often imply its answer.
        questions.sort_by_key(|question| question.property == Property::Weak);
        let (mut answers, mut earliest) = (vec![asked], None);
        for question in questions {
            let implied = answers.iter().find_map(|answer| {
                let holds = *answer.holds.as_ref().ok()?;
                (holds == (answer.question.strength() > question.strength())).then_some(holds)
            });
            let holds = match implied {
                Some(holds) if question != consistency => Ok(holds),
                _ => {
                    let options = Options {
                        reaction: question.reaction,
                        ..self.options_for_a_part()
                    };
                    let budget = options.budget();
                    let verdict = verdict::decide(self.plan, question.property, &options, &budget);
                    if let Ok(Some(Witness::Schedule(times))) =
                        verdict.as_ref().map(Verdict::witness)
                    {
                        earliest = Some(views::by_event(times));
                    }
                    verdict.map(|verdict| verdict.holds())
                }
            };
            if question != answers[0].question {
                answers.push(Answer {
                    question,
                    holds: holds.or_else(|error| implied.ok_or(error)),
                    is_asked: false,
                });
            }
        }
        answers.sort_by_key(|answer| answer.question.strength());
        (answers, earliest)
    }
}
