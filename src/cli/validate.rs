//! `flextga validate`

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use clap::ArgGroup;
use flextga_base::files;

use super::args::{BudgetArgs, ReadArgs};
use super::output::{self, BAD, Exit, GOOD, UNSURE};
use crate::json::json;
use crate::plan::formats::schedule_json;
use crate::{
    Domain, ReadOptions, Result, Time, ValidateOptions, Validation, Warning, validate,
    validate_schedule,
};

/// Check that a plan is valid for its domain and solves its problem, or that a schedule is an instance of it
#[derive(clap::Args)]
#[command(
    group = ArgGroup::new("against").args(["domain", "schedule"]).required(true).multiple(true),
    after_help = "Example:\n  flextga validate examples/domains/satellite.plan \\\n    \
        --domain examples/domains/satellite.domain --problem examples/domains/satellite.problem"
)]
pub(super) struct Args {
    /// The plans; `-` is standard input
    #[arg(value_name = "PLAN", required = true)]
    plans: Vec<PathBuf>,
    /// Also check the goal, the facts, the observation and the horizon of this problem (ours or PDL)
    #[arg(long, value_name = "FILE", requires = "domain")]
    problem: Option<PathBuf>,
    /// Check this schedule instead: JSON of each token's end, such as the last line of `run`
    #[arg(long, value_name = "FILE")]
    schedule: Option<PathBuf>,
    /// Count a relation only if the plan lists it, not if the plan merely entails it
    #[arg(long, conflicts_with = "schedule")]
    literal: bool,
    /// Show the tokens that satisfy each rule and goal
    #[arg(long, requires = "domain")]
    supports: bool,
    /// Print one JSON object for each plan, with the supports
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    read: ReadArgs,
    #[command(flatten)]
    budget: BudgetArgs,
}

/// What the plans are checked against.
struct Standard {
    domain: Option<Domain>,
    schedule: Option<BTreeMap<String, Time>>,
}

pub(super) fn run(args: &Args) -> Result<Exit> {
    let standard = standard(args);
    let mut highest = Exit::Yes;
    for path in &args.plans {
        let name = files::display_name(path);
        let outcome = (standard.as_ref().map_err(Clone::clone))
            .and_then(|standard| Ok((standard, check(args, standard, path)?)));
        highest = highest.max(match &outcome {
            Ok((_, (validation, _))) => validation.is_valid().into(),
            Err(error) => output::report(&error.clone().in_file(&name)),
        });
        match outcome {
            Ok((_, (validation, warnings))) if args.json => output::print(json!({
                "file": name,
                "valid": validation.is_valid(),
                "findings": validation.findings,
                "not_checked": validation.not_checked,
                "supports": validation.supports,
                "warnings": warnings,
            }))?,
            Ok((standard, (validation, _))) => {
                output::print(describe(&name, standard, &validation))?
            }
            Err(error) if args.json => {
                output::print(json!({"file": name, "valid": null, "reason": error.to_string()}))?;
            }
            Err(_) if standard.is_err() => break,
            Err(_) => {}
        }
    }
    Ok(highest)
}

fn standard(args: &Args) -> Result<Standard> {
    let limits = args.budget.options();
    let mut domain = args.read.domain_within(&limits)?;
    if let (Some(domain), Some(problem)) = (&mut domain, &args.problem) {
        let reading = ReadOptions {
            timeout: limits.timeout,
            memory_mib: limits.memory_mib,
            watch: limits.watch,
            ..ReadOptions::default()
        };
        let shown = domain.warnings().len();
        *domain = domain.read_problem_with(problem, &reading)?;
        domain
            .warnings()
            .iter()
            .skip(shown)
            .for_each(output::remark);
    }
    let schedule = args.schedule.as_deref().map(|path| {
        let text = files::read_text(path)?;
        schedule_json::parse(&text)
            .map_err(|error| error.in_source(&files::display_name(path), &text))
    });
    let schedule = schedule.transpose()?;
    Ok(Standard { domain, schedule })
}

fn check(args: &Args, standard: &Standard, path: &Path) -> Result<(Validation, Vec<Warning>)> {
    let mut limits = args.budget.options();
    let plan = args.read.read(path, &mut limits)?;
    let options = ValidateOptions {
        literal: args.literal,
        supports: args.supports || args.json,
        timeout: limits.timeout,
        spent: limits.spent,
        memory_mib: limits.memory_mib,
        watch: limits.watch,
    };
    let validation = match (&standard.schedule, standard.domain.as_ref()) {
        (Some(schedule), domain) => validate_schedule(&plan, schedule, domain, &options),
        (None, Some(domain)) => validate(&plan, domain, &options),
        (None, None) => unreachable!("the parser requires one of them"),
    }?;
    let warnings = standard.domain.iter().flat_map(Domain::warnings);
    Ok((
        validation,
        warnings.chain(plan.warnings()).cloned().collect(),
    ))
}

fn describe(name: &str, standard: &Standard, validation: &Validation) -> String {
    let findings = validation.findings.iter().map(|finding| {
        let (note, kind) = (&finding.note, finding.kind);
        format!("{}: {BAD}{kind}:{BAD:#} {}", note.place(), note.message)
    });
    let not_checked = validation.not_checked.iter().map(|note| {
        format!(
            "{}: {UNSURE}not checked:{UNSURE:#} {}",
            note.place(),
            note.message
        )
    });
    let supports = validation.supports.iter().map(ToString::to_string);
    let verdict = format!("{name}: {}", verdict(standard, validation));
    let lines: Vec<String> = supports
        .chain(not_checked)
        .chain(findings)
        .chain([verdict])
        .collect();
    lines.join("\n")
}

fn verdict(standard: &Standard, validation: &Validation) -> String {
    let count =
        |count: usize, noun: &str| format!("{count} {noun}{}", if count == 1 { "" } else { "s" });
    let subject = if standard.schedule.is_some() {
        "the schedule is "
    } else {
        ""
    };
    let against = match &standard.domain {
        None => "an instance of the plan".to_owned(),
        Some(domain) => match &domain.problem {
            None => format!("valid for domain {}", domain.model.name),
            Some(problem) => format!("valid for problem {}", problem.name),
        },
    };
    let verdict = match validation.findings.len() {
        0 => format!("{subject}{GOOD}{against}{GOOD:#}"),
        found => format!(
            "{subject}{BAD}not {against}{BAD:#}: {}",
            count(found, "finding")
        ),
    };
    match validation.not_checked.len() {
        0 => verdict,
        left => format!("{verdict}; {} not checked", count(left, "point")),
    }
}
