//! `flextga check`

use std::path::{Path, PathBuf};

use crate::json::{Map, Value, json};

use super::args::{EngineArgs, ReadArgs};
use super::output::{self, BAD, Exit, GOOD};
use super::parallel;
use crate::{Error, Options, Plan, Property, Result, Tolerance, Verdict, check, longest_reaction};

/// Decide whether plans are controllable, and say why not
#[derive(clap::Args)]
#[command(after_help = "Examples:
  flextga check examples/plans/rover.plan
  flextga check examples/plans/rover.plan --property strong --json
  flextga check examples/plans/rover.plan --longest-reaction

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
    let plan = args.read.read_within(path, &mut options)?;
    if args.longest_reaction {
        return tolerance(args, &plan, &options);
    }
    let verdict = check(&plan, args.property, &options)?;
    Ok((describe(&plan, &verdict, args.json), verdict.holds()))
}

pub(super) fn describe(plan: &Plan, verdict: &Verdict, json: bool) -> String {
    if json {
        let mut object = Map::from_iter([("file".to_owned(), json!(plan.name))]);
        object.extend(verdict.to_json(plan));
        object.insert("warnings".to_owned(), json!(plan.warnings()));
        return Value::Object(object).to_string();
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
            "file": flextga_base::files::display_name(path),
            "property": args.property.to_string(),
            "engine": args.engine.engine.to_string(),
            "holds": null,
            "reason": error.message(),
            "line": error.line(),
        }))?;
    }
    Ok(output::report(error))
}
