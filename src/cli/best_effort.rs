//! `flextga simulate --best-effort`

use super::output::{self, Exit};
use crate::json::{Value, json};
use crate::{BestEffort, Breakage, Options, Plan, Result, Share, Status, best_effort};

const LISTED: usize = 10;

pub(super) fn run(
    plan: &Plan,
    options: &Options,
    runs: usize,
    seed: u64,
    json: bool,
) -> Result<Exit> {
    let found = best_effort(plan, options, runs, seed)?;
    output::print(if json {
        as_json(plan, options, &found).to_string()
    } else {
        as_text(plan, &found)
    })?;
    Ok(Exit::Yes)
}

fn as_json(plan: &Plan, options: &Options, found: &BestEffort) -> Value {
    let entry = |Breakage { worst, share }: &Breakage| json!({"text": worst.text, "line": worst.line, "share": share.fraction(), "by": worst.by});
    json!({
        "file": plan.name,
        "reaction": options.reaction.to_string(),
        "status": found.status,
        "runs": found.success.runs,
        "success": found.success.fraction(),
        "success_interval": found.success.interval(),
        "ceiling": found.ceiling.fraction(),
        "ceiling_interval": found.ceiling.interval(),
        "broken": Vec::from_iter(found.broken.iter().take(LISTED).map(entry)),
    })
}

fn as_text(plan: &Plan, found: &BestEffort) -> String {
    let percent = |fraction: f64| format!("{:.1}%", 100.0 * fraction);
    let estimate = |share: Share| {
        let [low, high] = share.interval().map(percent);
        format!("{:>6}  ({low} to {high})", percent(share.fraction()))
    };
    let standing = match found.status {
        Status::Safe => "dynamically controllable",
        Status::AtRisk => "consistent, but not dynamically controllable",
        Status::Lost => "inconsistent; `flextga check` says why",
    };
    let mut lines = vec![
        format!("{}: {standing}", plan.name),
        format!(
            "Uniform worlds: {}, with 95% confidence intervals",
            found.success.runs
        ),
        format!(
            "  success  {}  every requirement was met",
            estimate(found.success)
        ),
        format!(
            "  ceiling  {}  foresight would have met them",
            estimate(found.ceiling)
        ),
    ];
    if !found.broken.is_empty() {
        lines.push("Broken most often:".to_owned());
    }
    for Breakage { worst, share } in found.broken.iter().take(LISTED) {
        let line = worst.line.map(|line| format!("line {line}: "));
        let (share, line) = (percent(share.fraction()), line.unwrap_or_default());
        let (text, by) = (&worst.text, worst.by.to_f64());
        lines.push(format!("  {share:>6}  {line}{text}, by up to {by:.2}"));
    }
    if let Some(more) = found.broken.len().checked_sub(LISTED).filter(|&it| it > 0) {
        lines.push(format!("  and {more} more"));
    }
    lines.join("\n")
}
