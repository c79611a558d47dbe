//! `flextga verify`

use std::path::PathBuf;

use flextga_base::files;

use super::args::{BudgetArgs, ReadArgs};
use super::output::{self, BAD, Exit, GOOD};
use super::synthesize::{reaction_in_words, with_reason};
use crate::control::Situation;
use crate::json::{Value, json};
use crate::{Error, Reaction, Result, Verification, verify_file};

/// Prove that a controller meets a plan in every situation, or check a certificate
#[derive(clap::Args)]
#[command(after_help = "Examples:
  flextga synthesize examples/plans/rover.plan -o rover.json
  flextga verify examples/plans/rover.plan rover.json

Exit codes: 0 the file proves what it claims, 1 it does not, 2 bad input, 3 undecided.")]
pub(super) struct Args {
    /// A plan or a temporal network; `-` is standard input
    plan: PathBuf,
    /// A controller from `synthesize -o`, or a certificate from `check --certificate`
    file: PathBuf,
    /// Accept the file only if its claim holds under this reaction too [default: the file's own]
    #[arg(long, value_name = "strict|instant|DURATION")]
    reaction: Option<Reaction>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    read: ReadArgs,
    #[command(flatten)]
    budget: BudgetArgs,
}

pub(super) fn run(args: &Args) -> Result<Exit> {
    with_reason(&args.plan, args.json, verify(args))
}

fn verify(args: &Args) -> Result<Exit> {
    if files::is_standard_stream(&args.plan) && files::is_standard_stream(&args.file) {
        return Err(Error::input("only one of the two can be standard input"));
    }
    let mut options = args.budget.options();
    let plan = args.read.read(&args.plan, &mut options)?;
    let mut verification = verify_file(&plan, &args.file, &options)?;
    if let Some(reaction) = args.reaction {
        verification = verification.under(reaction);
    }
    let file = files::display_name(&args.file);
    output::print(if args.json {
        as_json(&plan.name, &file, &verification).to_string()
    } else {
        as_text(&plan.name, &file, &verification)
    })?;
    Ok(verification.verified.into())
}

fn as_json(plan: &str, file: &str, verification: &Verification) -> Value {
    let mut object = json!({
        "file": plan,
        "evidence": file,
        "kind": if verification.is_certificate { "certificate" } else { "controller" },
        "reaction": verification.reaction.to_string(),
        "controllable": verification.controllable,
        "holds": verification.verified,
    });
    if !verification.verified {
        let situation = verification.situation.as_deref().map(Situation::file_of);
        object["failure"] = json!({"causes": verification.causes, "situation": situation});
    }
    object
}

fn as_text(plan: &str, file: &str, verification: &Verification) -> String {
    let not = if verification.controllable {
        ""
    } else {
        "not "
    };
    let claim = format!("that the plan is {not}dynamically controllable");
    let finding = match (verification.is_certificate, verification.verified) {
        (true, true) => format!("proves {claim}"),
        (true, false) => format!("does not prove {claim}"),
        (false, true) => "meets the plan in every situation".to_owned(),
        (false, false) if verification.situation.is_some() => "can lose".to_owned(),
        (false, false) => "does not fit".to_owned(),
    };
    let verdict = if verification.verified {
        format!("{GOOD}verified{GOOD:#}")
    } else {
        format!("{BAD}rejected{BAD:#}")
    };
    let reaction = reaction_in_words(verification.reaction);
    let mut lines = vec![format!("{plan}: {verdict}: {file} {finding} ({reaction})")];
    lines.extend(verification.causes.iter().map(|cause| format!("  {cause}")));
    if let Some(durations) = &verification.situation {
        let how = "to play it, pass a file with this to `simulate --controller` as --situation";
        lines.push(format!("  {how}:\n  {}", Situation::file_of(durations)));
    }
    lines.join("\n")
}
