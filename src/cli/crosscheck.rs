//! `flextga crosscheck`

use std::fmt::Write;
use std::path::{Path, PathBuf};

use flextga_base::files;

use super::args::{EngineArgs, ReadArgs};
use super::output::{self, BAD, Exit, GOOD, UNSURE};
use super::parallel;
use crate::crosscheck::{Comparison, Crosscheck, Expectations, Shrunk, Trial, refuter};
use crate::explain::Question;
use crate::json::{Value, json};
use crate::{Error, Result};

/// Run every available engine on each plan, and report any disagreement
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  flextga crosscheck examples/plans/*.plan\n  flextga crosscheck *.stnu --engine native --reaction instant --expect verdicts.tsv",
    mut_arg("engine", |arg| arg.help("Run only this engine beside the native one; `auto` runs all that are there")),
    mut_arg("reaction", |arg| arg.help("A reaction to try beside `strict` and `instant`, and that of expected verdicts which name none")),
    mut_arg("timeout", |arg| arg.help("The time that the engines share on each input [default: 60]"))
)]
pub(super) struct Args {
    /// Plans or temporal networks; `-` is standard input
    #[arg(value_name = "PLAN", required = true)]
    plans: Vec<PathBuf>,
    /// Also compare with these verdicts: `FILE yes|no` lines, a table, or the output of `check --json`
    #[arg(long, value_name = "FILE")]
    expect: Option<PathBuf>,
    /// Where to save the shrunk plan of a disagreement
    #[arg(long, value_name = "DIR", default_value = ".")]
    save: PathBuf,
    /// Simulated runs of each controller
    #[arg(long, value_name = "N", default_value_t = 50)]
    runs: usize,
    /// Chooses the random situations
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// Print one JSON object for each input
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    read: ReadArgs,
    #[command(flatten)]
    engine: EngineArgs,
}

/// All that is learnt about one input.
struct Checked {
    comparison: Comparison,
    expected: Vec<(Question, bool)>,
    shrunk: Option<Result<Shrunk>>,
}

pub(super) fn run(args: &Args) -> Result<Exit> {
    let crosscheck = Crosscheck {
        options: args.engine.options(),
        runs: args.runs,
        seed: args.seed,
    };
    let expectations = args
        .expect
        .as_ref()
        .map(|path| Expectations::read(path, args.engine.reaction))
        .transpose()?;
    let examine = |path: &PathBuf| -> Result<Checked> {
        let plan = args.read.read(path, &mut args.engine.options())?;
        let expected = expectations
            .as_ref()
            .map(|all| all.of(path, &flags(&args.read)))
            .unwrap_or_default();
        let comparison = crosscheck.compare(&plan, &expected);
        let shrunk = crosscheck.shrink(&plan, &comparison);
        Ok(Checked {
            comparison,
            expected,
            shrunk,
        })
    };
    let mut exit = Exit::Yes;
    parallel::in_order(&args.plans, examine, |path, checked| {
        exit = exit.max(match checked {
            Ok(checked) => present(args, path, checked)?,
            Err(error) => {
                if args.json {
                    output::print(json!({"file": path.display().to_string(), "agree": null, "reason": error.to_string()}))?;
                }
                output::report(&error)
            }
        });
        Ok(())
    })?;
    Ok(exit)
}

/// The reading options as a table's `flags` column spells them.
fn flags(read: &ReadArgs) -> Vec<String> {
    let external = read.external.iter().flat_map(|name| ["--external", name]);
    read.gaps
        .then_some("--gaps")
        .into_iter()
        .chain(external)
        .map(str::to_owned)
        .collect()
}

fn present(args: &Args, path: &Path, mut checked: Checked) -> Result<Exit> {
    let name = files::display_name(path);
    if args.expect.is_some() && checked.expected.is_empty() {
        output::warn(format_args!(
            "{name}: --expect has no verdict on this file with these options"
        ));
    }
    // A plan that cannot be saved must not hide the disagreement.
    let saved = checked.shrunk.take().and_then(|shrunk| {
        shrunk
            .and_then(|shrunk| Ok((save(&args.save, path, &shrunk)?, shrunk.tokens)))
            .map_err(output::warn)
            .ok()
    });
    let exit = exit_code(&checked.comparison);
    if args.json {
        output::print(as_json(path, &checked, exit, saved.map(|(path, _)| path)))?;
    } else {
        let mut text = as_table(&name, &checked, exit);
        if let Some((path, tokens)) = saved {
            let noun = if tokens == 1 { "token" } else { "tokens" };
            let _ = writeln!(
                text,
                "  shrunk to {tokens} {noun} and saved as {}",
                path.display()
            );
        }
        output::print(if args.plans.len() > 1 {
            &text
        } else {
            text.trim_end()
        })?;
    }
    Ok(exit)
}

fn save(folder: &Path, input: &Path, shrunk: &Shrunk) -> Result<PathBuf> {
    let stem = input
        .file_stem()
        .filter(|&stem| stem != "-")
        .map_or("stdin".into(), |stem| stem.to_string_lossy());
    // If this fails, writing the file says why.
    let _ = std::fs::create_dir_all(folder);
    let names = (1_u32..)
        .map(|number| folder.join(format!("{stem}.disagreement-{number}.{}", shrunk.extension)));
    Ok(files::write_new(names, &shrunk.text)?)
}

/// An engine that cannot tell is no failure, as long as another can.
fn exit_code(comparison: &Comparison) -> Exit {
    let trials = &comparison.trials;
    let is_answered = |trial: &Trial| {
        trials
            .iter()
            .any(|other| other.question == trial.question && other.answer.is_ok())
    };
    if !comparison.findings.is_empty() {
        return Exit::No;
    }
    let unanswered = (!trials.iter().all(is_answered)).then_some(Exit::Undecided);
    let failures = trials.iter().filter_map(Trial::failure).map(Exit::from);
    failures.chain(unanswered).max().unwrap_or(Exit::Yes)
}

fn as_json(path: &Path, checked: &Checked, exit: Exit, saved: Option<PathBuf>) -> Value {
    let Comparison { trials, findings } = &checked.comparison;
    let result = |trial: &Trial| {
        json!({
            "property": trial.question.property.to_string(),
            "reaction": trial.question.is_dynamic().then(|| trial.question.reaction.to_string()),
            "engine": trial.engine.to_string(),
            "holds": trial.holds(),
            "expected": checked.expected_of(trial.question),
            "seconds": trial.time.as_micros() as f64 / 1e6,
            "runs_passed": trial.runs.as_ref().and_then(|runs| runs.as_ref().ok()),
            "certified": trial.proof.as_ref().map(Result::is_ok),
            "refuted": trial.holds().map(|holds| refuter(trials, trial.question, holds).is_some()),
            "reason": remark(trial).map(|error| error.message()),
        })
    };
    let agree = (exit <= Exit::No).then_some(exit == Exit::Yes);
    let obstacle = trials
        .iter()
        .find_map(Trial::failure)
        .or(trials.iter().find_map(Trial::obstacle));
    json!({
        "file": path.display().to_string(),
        "agree": agree,
        "reason": obstacle.filter(|_| agree.is_none()).map(|error| error.message()),
        "results": trials.iter().map(result).collect::<Vec<_>>(),
        "disagreements": findings.iter().map(|finding| &finding.text).collect::<Vec<_>>(),
        "saved": saved.map(|path| path.display().to_string()),
    })
}

/// Why the verdict, the controller or the certificate is missing.
fn remark(trial: &Trial) -> Option<&Error> {
    trial
        .obstacle()
        .or_else(|| trial.proof.as_ref()?.as_ref().err())
}

fn as_table(name: &str, checked: &Checked, exit: Exit) -> String {
    let Comparison { trials, findings } = &checked.comparison;
    let answered = |engine| {
        trials.iter().any(|trial| {
            trial.engine == engine && trial.question.is_dynamic() && trial.answer.is_ok()
        })
    };
    let mut engines = trials
        .iter()
        .map(|trial| trial.engine)
        .filter(|&engine| answered(engine));
    let (style, outcome) = match (exit, engines.next()) {
        (Exit::Yes, Some(only)) if engines.all(|engine| engine == only) => (
            GOOD,
            format!("no disagreement, but only the {only} engine decided"),
        ),
        (Exit::Yes, _) => (GOOD, "the engines agree".to_owned()),
        (Exit::No, _) => (BAD, "disagreement".to_owned()),
        _ => (UNSURE, "incomplete, with no disagreement so far".to_owned()),
    };
    let mut text = format!("{name}: {style}{outcome}{style:#}\n");
    let mut row = |cells: [&str; 5]| {
        let [question, engine, verdict, time, runs] = cells;
        let _ = writeln!(
            text,
            "{}",
            format!("  {question:<18} {engine:<8} {verdict:<9} {time:>10}  {runs}").trim_end()
        );
    };
    row(["property", "engine", "verdict", "time", "evidence"]);
    let word =
        |holds: Option<bool>| holds.map_or("undecided", |holds| if holds { "yes" } else { "no" });
    for same in trials.chunk_by(|a, b| a.question == b.question) {
        let question = same[0].question.to_string();
        for trial in same {
            let runs = match &trial.runs {
                Some(Ok(runs)) => format!("{runs} runs passed"),
                Some(Err(_)) => "not simulated".to_owned(),
                None => String::new(),
            };
            let proof = match trial.proof {
                Some(Ok(())) => "certified",
                Some(Err(_)) => "not certified",
                None => "",
            };
            let mut evidence = vec![proof, &runs];
            evidence.retain(|words| !words.is_empty());
            let time = format!("{:.1} ms", trial.time.as_secs_f64() * 1e3);
            row([
                &question,
                &trial.engine.to_string(),
                word(trial.holds()),
                &time,
                &evidence.join(", "),
            ]);
        }
        if let Some(holds) = checked.expected_of(same[0].question) {
            row([&question, "expected", word(Some(holds)), "", ""]);
        }
    }
    let obstacles = trials
        .iter()
        .filter_map(|trial| Some(format!("{}: {}", trial.engine, remark(trial)?.message())));
    for obstacle in obstacles.collect::<indexmap::IndexSet<_>>() {
        let _ = writeln!(text, "  {}", obstacle.replace('\n', "\n    "));
    }
    for finding in findings {
        let _ = writeln!(text, "  {BAD}{}{BAD:#}", finding.text);
    }
    text
}

impl Checked {
    fn expected_of(&self, question: Question) -> Option<bool> {
        self.expected
            .iter()
            .find(|(other, _)| *other == question)
            .map(|&(_, holds)| holds)
    }
}
