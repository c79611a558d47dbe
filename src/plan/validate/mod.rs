//! Whether a plan solves its problem (Def. 12 and 16), and whether a schedule does (Def. 8, 10 and 14).

mod bounds;
mod exported;
mod matching;
mod observation;
mod pattern;
mod report;
mod rules;
#[cfg(test)]
mod tests;
mod timing;
mod tokens;
mod transitions;

pub use report::{Finding, FindingKind, Support, Validation};

use std::collections::BTreeMap;
use std::time::Duration;

use flextga_base::budget::Budget;
use rustc_hash::FxHashSet;

use crate::error::{Error, Result, suggestion};
use crate::plan::Plan;
use crate::plan::domain::Domain;
use crate::plan::network::{Constraint, Entailment, Event, Network};
use crate::plan::schedule;
use crate::plan::warning::{Note, list};
use crate::time::Time;
use crate::watch::Watch;
use timing::Timing;
use tokens::Tokens;

const STAGE: &str = "validating";

/// Settings for validation. Start from `ValidateOptions::default()` and set fields.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ValidateOptions {
    /// Count a relation only if the plan lists it (Def. 11), rather than if the plan entails it.
    /// This has no effect on a schedule.
    pub literal: bool,
    /// Report the tokens that satisfy each rule.
    pub supports: bool,
    /// Give up, undecided, after this long.
    pub timeout: Option<Duration>,
    /// Give up, undecided, when the process holds this many mebibytes.
    pub memory_mib: Option<u64>,
    /// Reports progress, and cancels.
    pub watch: Watch,
    /// How much of the timeout reading has used.
    pub(crate) spent: Duration,
}

impl ValidateOptions {
    fn budget(&self) -> Budget {
        self.watch
            .budget(self.timeout, self.memory_mib)
            .after(self.spent)
    }
}

/// Checks that a plan is consistent and valid for a domain, and that it solves the domain's
/// problem if there is one.
///
/// ```
/// use flextga::{Domain, Plan, ReadOptions, ValidateOptions, validate};
///
/// let domain = Domain::read("examples/domains/satellite.domain")?
///     .read_problem("examples/domains/satellite.problem")?;
/// let plan = Plan::read("examples/domains/satellite.plan", &ReadOptions::default())?;
/// let validation = validate(&plan, &domain, &ValidateOptions::default())?;
/// assert!(validation.is_valid() && validation.not_checked.is_empty());
/// # Ok::<(), flextga::Error>(())
/// ```
pub fn validate(plan: &Plan, domain: &Domain, options: &ValidateOptions) -> Result<Validation> {
    let (budget, literal) = (&options.budget(), options.literal);
    let mut report = Validation::default();
    let plan = &*exported::as_exported(plan, domain);
    bounds::check_variables(&domain.model, &mut report);
    let tokens = &Tokens::read(plan, &domain.model, budget, &mut report)?;
    let mut timing = match Entailment::new(&plan.network, budget)? {
        Ok(entailment) => Timing::Instances(Box::new(entailment)),
        Err(conflict) => {
            inconsistent(plan, conflict, budget, &mut report)?;
            Timing::Vacuous
        }
    };
    transitions::check(tokens, &mut timing, budget, &mut report)?;
    bounds::check_durations(tokens, None, &mut report);
    bounds::check_control(tokens, &timing, literal, &mut report);
    if let Some(problem) = &domain.problem {
        let horizon = problem.horizon.unwrap_or(tokens.flexible.horizon);
        observation::check_problem(&domain.model, problem, horizon, &mut report);
        observation::check_plan(tokens, problem, literal, budget, &mut report)?;
        bounds::check_horizon(tokens, &timing, problem, literal, &mut report);
    }
    check_rules(tokens, domain, timing, options, budget, &mut report)?;
    Ok(in_order(report, plan))
}

/// Checks that a schedule is an instance of a plan and, given a domain, that it is made of the
/// domain's timelines and satisfies the rules and the problem's goal.
///
/// The schedule gives the end of each token by its name, `TIMELINE.ID`. A name that the plan does
/// not have is an error.
pub fn validate_schedule(
    plan: &Plan,
    schedule: &BTreeMap<String, Time>,
    domain: Option<&Domain>,
    options: &ValidateOptions,
) -> Result<Validation> {
    let budget = &options.budget();
    budget.check(STAGE, 0)?;
    let mut report = Validation::default();
    let times = times(plan, schedule, &mut report)?;
    for violation in times
        .iter()
        .flat_map(|times| schedule::violations(plan, times))
    {
        report.find(
            FindingKind::NotAnInstance,
            &plan.name,
            violation.line,
            violation.message,
        );
    }
    if let Some(domain) = domain {
        let tokens = &Tokens::read(plan, &domain.model, budget, &mut report)?;
        let forwards =
            |times: &Vec<Time>| (1..times.len()).all(|end| times[tokens.start(end)] <= times[end]);
        let mut timing = Timing::Vacuous;
        if let Some(times) = times.filter(forwards) {
            bounds::check_durations(tokens, Some(&times), &mut report);
            timing = Timing::Schedule(times);
        } else {
            let message = "the times in rules and goals, because the schedule is incomplete or runs backwards";
            report.skip(&plan.name, 0, message.to_owned());
        }
        if let Some(problem) = &domain.problem {
            let message = "the observation and the horizon: validate the plan, without a schedule";
            report.skip(&problem.file, problem.line, message.to_owned());
        }
        transitions::check(tokens, &mut timing, budget, &mut report)?;
        let options = ValidateOptions {
            literal: false,
            ..options.clone()
        };
        check_rules(tokens, domain, timing, &options, budget, &mut report)?;
    }
    Ok(in_order(report, plan))
}

/// The time of every event, unless the schedule leaves some out.
fn times(
    plan: &Plan,
    schedule: &BTreeMap<String, Time>,
    report: &mut Validation,
) -> Result<Option<Vec<Time>>> {
    let names: Vec<String> = plan.network.events.iter().map(Event::name).collect();
    let known: FxHashSet<&str> = names.iter().map(String::as_str).collect();
    if let Some(name) = schedule.keys().find(|name| !known.contains(name.as_str())) {
        let hint = match name.contains(".before-") && !plan.has_gaps {
            true => "; pass --gaps if the schedule was made with it".to_owned(),
            false => suggestion(name, names.iter().map(String::as_str)),
        };
        let cause = format!("the schedule ends `{name}`, which is not in the plan{hint}");
        return Err(Error::input(cause).in_file(&plan.name));
    }
    let missing: Vec<&String> = names[1..]
        .iter()
        .filter(|name| !schedule.contains_key(*name))
        .collect();
    let mut find = |message| report.find(FindingKind::NotAnInstance, &plan.name, 0, message);
    if let Some(origin) = schedule.get(&names[0]).filter(|&&time| time != Time::ZERO) {
        find(format!("the origin is at {origin}, not at 0"));
    }
    if !missing.is_empty() {
        let listed = list(missing.iter().copied().cloned(), missing.len(), ", ");
        find(format!("the schedule has no time for {listed}"));
        return Ok(None);
    }
    let ends = names[1..].iter().map(|name| schedule[name]);
    Ok(Some([Time::ZERO].into_iter().chain(ends).collect()))
}

/// A plan with no instance entails every relation, and must not pass for that.
fn inconsistent(
    plan: &Plan,
    mut conflict: Vec<Constraint>,
    budget: &Budget,
    report: &mut Validation,
) -> Result<()> {
    conflict.sort_by_key(|constraint| constraint.line);
    conflict.dedup_by_key(|constraint| (constraint.line, plan.describe(constraint)));
    let describe = |bound: &Constraint| format!("`{}` (line {})", plan.describe(bound), bound.line);
    let bounds = list(conflict.iter().map(describe), conflict.len(), ", ");
    let mut message = format!("the plan has no instance: no schedule keeps {bounds}");
    if let Some(gapped) = plan.flexible_with_gaps()
        && Entailment::new(&Network::from_plan(&gapped), budget)?.is_ok()
    {
        message += "; it has one if its timelines may have gaps, so pass --gaps";
    }
    let line = conflict.first().map_or(0, |constraint| constraint.line);
    report.find(FindingKind::Inconsistent, &plan.name, line, message);
    let message = "the times that rules and goals need, because the plan has no instance";
    report.skip(&plan.name, 0, message.to_owned());
    Ok(())
}

fn check_rules(
    tokens: &Tokens,
    domain: &Domain,
    timing: Timing,
    options: &ValidateOptions,
    budget: &Budget,
    report: &mut Validation,
) -> Result<()> {
    let model = &*domain.model;
    let problem = domain
        .problem
        .iter()
        .map(|it| (&it.file, &it.rules, &it.unchecked));
    let mut checker = rules::Checker::new(tokens, timing, options, budget);
    for (file, rules, unchecked) in [(&model.file, &model.rules, &model.unchecked)]
        .into_iter()
        .chain(problem)
    {
        for remark in unchecked {
            report.skip(file, remark.line, remark.text.clone());
        }
        for rule in rules {
            checker.check(file, rule, report)?;
        }
    }
    Ok(())
}

/// By file, the plan's last, and by line.
fn in_order(mut report: Validation, plan: &Plan) -> Validation {
    let key = |note: &Note| (note.file == plan.name, note.file.clone(), note.line);
    report
        .findings
        .sort_by_cached_key(|finding| key(&finding.note));
    report.not_checked.sort_by_cached_key(key);
    report
}
