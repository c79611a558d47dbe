//! `flextga check`

use std::path::{Path, PathBuf};
use std::time::Instant;

use flextga_base::files;

use crate::json::{Map, Value, json};

use super::args::{EngineArgs, ReadArgs};
use super::output::{self, BAD, Exit, GOOD};
use super::parallel;
use crate::{
    Error, Options, Plan, Property, Result, Tolerance, Verdict, certify, check, longest_reaction,
};

/// Decide whether plans are controllable, and say why not
#[derive(clap::Args)]
#[command(after_help = "Examples:
  flextga check examples/plans/rover.plan
  flextga check examples/plans/rover.plan --property strong --json
  flextga check examples/plans/rover.plan --longest-reaction
  flextga check examples/plans/rover.plan --certificate rover.proof

Exit codes: 0 the property holds, 1 it does not, 2 bad input, 3 undecided, 4 the external checker \
failed. With several inputs, the highest.")]
pub(super) struct Args {
    /// Plans or temporal networks; `-` is standard input
    #[arg(value_name = "PLAN", required = true)]
    plans: Vec<PathBuf>,
    /// What to decide
    #[arg(long, value_enum, default_value_t)]
    property: Property,
    /// Find the longest reaction time with which the plan is dynamically controllable
    #[arg(long, conflicts_with_all = ["property", "reaction"])]
    longest_reaction: bool,
    /// Ask about the rest of the plan after these reports, one a line; now is their last time
    #[arg(long, value_name = "FILE")]
    history: Option<PathBuf>,
    /// Write a proof of the verdict, which `flextga verify` checks
    #[arg(long, value_name = "FILE", conflicts_with_all = ["longest_reaction", "history"])]
    certificate: Option<PathBuf>,
    /// Print one JSON object for each input
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    read: ReadArgs,
    #[command(flatten)]
    engine: EngineArgs,
}

/// What to print for one input, and whether the property holds.
type Answer = (String, bool);

pub(super) fn run(args: &Args) -> Result<Exit> {
    if args.certificate.is_some() && args.plans.len() > 1 {
        return Err(Error::input(
            "a certificate is for one plan, and several are given",
        ));
    }
    if args
        .certificate
        .as_deref()
        .is_some_and(files::is_standard_output)
    {
        return Err(Error::input(
            "standard output carries the verdict, so the certificate needs a file",
        ));
    }
    let mut exit = Exit::Yes;
    let mut after_paragraphs = false;
    let mut present = |path: &PathBuf, answer: Result<Answer>| {
        exit = exit.max(match answer {
            Ok((text, holds)) => {
                let gap = std::mem::replace(&mut after_paragraphs, text.contains('\n'));
                output::print(format_args!("{}{text}", if gap { "\n" } else { "" }))?;
                holds.into()
            }
            Err(error) => no_answer(args, path, &error)?,
        });
        Ok(())
    };
    // Memory is measured for the process, so one input must not be charged for another.
    let at_once = args.engine.budget.memory.map_or(usize::MAX, |_| 1);
    for paths in args.plans.chunks(at_once) {
        parallel::in_order(paths, |path| answer(args, path), &mut present)?;
    }
    Ok(exit)
}

fn answer(args: &Args, path: &Path) -> Result<Answer> {
    let mut options = args.engine.options();
    let mut plan = args.read.read(path, &mut options)?;
    if let Some(history) = &args.history {
        plan = plan.rest(history)?;
    }
    if args.longest_reaction {
        return tolerance(args, &plan, &options);
    }
    if let Some(file) = &args.certificate {
        return certified(args, path, &plan, options, file);
    }
    let began = Instant::now();
    let verdict = check(&plan, args.property, &options)?;
    let mut text = describe(&plan, &verdict, args.json);
    if !args.json && args.history.is_none() {
        options.spent += began.elapsed();
        text += &super::repair::advice(&plan, &verdict, path, &args.read, options);
    }
    Ok((text, verdict.holds()))
}

fn certified(
    args: &Args,
    path: &Path,
    plan: &Plan,
    mut options: Options,
    file: &Path,
) -> Result<Answer> {
    let undecided = |cause: &str| Err(Error::undecided(cause).in_file(&plan.name));
    if args.property != Property::Dynamic {
        return undecided("only dynamic controllability has certificates");
    }
    let began = Instant::now();
    let certificate = certify(plan, &options)?;
    options.spent += began.elapsed();
    let verdict = check(plan, Property::Dynamic, &options)?;
    if certificate.controllable() != verdict.holds() {
        return undecided("the engine's verdict is not the one that could be proved");
    }
    files::write_whole(&[(file, &certificate.to_json()?)], &args.read.inputs(path))?;
    let written = file.display().to_string();
    let text = if args.json {
        let mut object = as_json(plan, &verdict);
        object["certificate"] = written.into();
        object.to_string()
    } else {
        let text = describe(plan, &verdict, false);
        let joint = if text.contains('\n') {
            "\n\nWrote"
        } else {
            "; wrote"
        };
        format!("{text}{joint} {written}")
    };
    Ok((text, verdict.holds()))
}

fn as_json(plan: &Plan, verdict: &Verdict) -> Value {
    let mut object = Map::from_iter([("file".to_owned(), json!(plan.name))]);
    object.extend(verdict.to_json(plan));
    object.insert("warnings".to_owned(), json!(plan.warnings()));
    Value::Object(object)
}

pub(super) fn describe(plan: &Plan, verdict: &Verdict, json: bool) -> String {
    if json {
        return as_json(plan, verdict).to_string();
    }
    let style = if verdict.holds() { GOOD } else { BAD };
    let (headline, method) = (verdict.headline(), verdict.method());
    format!(
        "{}: {style}{headline}{style:#} {method}{}",
        plan.name,
        verdict.details()
    )
}

fn tolerance(args: &Args, plan: &Plan, options: &Options) -> Result<Answer> {
    let (tolerance, engine) = longest_reaction(plan, options)?;
    let (holds, step) = (tolerance != Tolerance::Never, plan.network.resolution());
    let (value, words) = match tolerance {
        Tolerance::Never => (json!(null), ", even with instant reaction".to_owned()),
        Tolerance::Any => (json!("infty"), " with any reaction time".to_owned()),
        Tolerance::UpTo(time) => {
            let words = format!(
                " with a reaction time of up to {time}, and not {}",
                time + step
            );
            (json!(time), words)
        }
    };
    let text = if args.json {
        let object = json!({
            "file": plan.name,
            "property": Property::Dynamic.to_string(),
            "engine": engine.to_string(),
            "holds": holds,
            "longest_reaction": value,
            "step": step,
        });
        object.to_string()
    } else {
        let (style, not) = if holds { (GOOD, "") } else { (BAD, "not ") };
        let name = &plan.name;
        format!("{name}: {style}{not}dynamically controllable{style:#}{words} ({engine} engine)")
    };
    Ok((text, holds))
}

fn no_answer(args: &Args, path: &Path, error: &Error) -> Result<Exit> {
    if args.json {
        output::print(json!({
            "file": files::display_name(path),
            "property": args.property.to_string(),
            "engine": args.engine.engine.to_string(),
            "holds": null,
            "reason": error.message(),
            "line": error.line(),
        }))?;
    }
    Ok(output::report(error))
}
