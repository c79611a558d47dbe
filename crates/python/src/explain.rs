//! Verdicts, repairs, and the page that draws them.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use flextga::{
    Engine, Options, PageOptions, Property, Reaction, RepairOptions, RepairOutcome, Tolerance,
    Watch, Witness,
};
use pyo3::prelude::*;

use crate::call::{interruptible, interruptible_here};
use crate::error::{Raised, Result};
use crate::keywords::{self, Keywords, Names, choice};
use crate::plan::Plan;
use crate::records::{Object, Times, ToPython};

/// Nobody asked for the picture of a verdict, so it must not hold up a notebook.
const TIME_TO_DRAW: Duration = Duration::from_secs(3);
const MOST_NODES_DRAWN: usize = 2000;

/// Whether a property holds, with a witness or the reasons why not. It is true when the property
/// holds; where that is not known there is no verdict, but the exception `Undecided`.
#[pyclass(frozen, module = "flextga")]
pub struct Verdict {
    verdict: flextga::Verdict,
    plan: Arc<flextga::Plan>,
    options: Options,
}

#[pymethods]
impl Verdict {
    /// Whether the plan has the property.
    #[getter]
    fn holds(&self) -> bool {
        self.verdict.holds()
    }

    /// The property that was decided.
    #[getter]
    fn property(&self) -> String {
        self.verdict.property().to_string()
    }

    /// The reaction that was assumed, if the property is "dynamic".
    #[getter]
    fn reaction<'py>(&self, py: Python<'py>) -> Object<'py> {
        self.verdict.reaction().to_python(py)
    }

    /// The engine that decided.
    #[getter]
    fn engine(&self) -> String {
        self.verdict.engine().to_string()
    }

    /// For a consistent plan, the earliest schedule. For a strongly controllable one, times for the
    /// controllable events that always work. For one that is not weakly controllable, a situation
    /// that no schedule survives: the end of each external token, and the duration of each other
    /// uncontrollable one.
    #[getter]
    fn witness<'py>(&self, py: Python<'py>) -> Object<'py> {
        let times = match self.verdict.witness() {
            Some(Witness::Schedule(times) | Witness::FixedTimes(times)) => Some(Times::of(times)),
            Some(Witness::Situation(choices)) => Some(Times(
                choices
                    .iter()
                    .map(|it| (it.event.name(), it.value))
                    .collect(),
            )),
            _ => None,
        };
        times.to_python(py)
    }

    /// For a "no", the bounds that cause it, if they were found in time.
    #[getter]
    fn conflict<'py>(&self, py: Python<'py>) -> Object<'py> {
        self.verdict.conflict().to_python(py)
    }

    /// For a dynamic or a weak "no", a timing that the world wins, if one was found in time.
    #[getter]
    fn play<'py>(&self, py: Python<'py>) -> Object<'py> {
        self.verdict.play().to_python(py)
    }

    /// Up to three changes to one number each, any of which makes the property hold.
    #[getter]
    fn repairs<'py>(&self, py: Python<'py>) -> Object<'py> {
        self.verdict.single_repairs().to_python(py)
    }

    /// Likely causes of a "no" that lie in how the plan was read or asked about.
    #[getter]
    fn hints<'py>(&self, py: Python<'py>) -> Object<'py> {
        self.verdict.hints().to_python(py)
    }

    /// The object that `flextga check --json` prints.
    fn to_json(&self) -> String {
        self.verdict.json(&self.plan)
    }

    fn __bool__(&self) -> bool {
        self.verdict.holds()
    }

    fn __str__(&self) -> String {
        format!("{}: {}", self.plan.name(), self.verdict)
    }

    fn __repr__(&self) -> String {
        format!("<Verdict {}>", first_line(&self.__str__()))
    }

    /// `None` for a large plan, which a notebook then shows as text.
    fn _repr_html_(&self, py: Python<'_>) -> Result<Option<String>> {
        if self.plan.nodes().len() > MOST_NODES_DRAWN {
            return Ok(None);
        }
        let mut options = self.options.clone();
        (options.timeout, options.watch) = (Some(TIME_TO_DRAW), Watch::default());
        interruptible(py, &options.watch, || {
            let page = flextga::Page::of_verdict(&self.plan, &self.verdict, &options);
            Ok(Some(page.frame()))
        })
    }
}

fn first_line(text: &str) -> &str {
    text.lines().next().unwrap_or_default()
}

/// Decides whether a plan is "consistent", or "weak", "dynamic" or "strong" controllable, and
/// explains a "no". With a `history`, the question is about `plan.rest(history)`.
///
/// Raises `Undecided` if the time or the memory runs out first.
#[pyfunction]
#[pyo3(signature = (plan, property="dynamic", *, history=None, **options))]
pub fn check(
    py: Python<'_>,
    plan: &Plan,
    property: &str,
    history: Option<&Bound<'_, PyAny>>,
    options: Option<&Keywords<'_>>,
) -> Result<Verdict> {
    let (property, options) = (choice("property", property)?, keywords::options(options)?);
    let plan = match history {
        Some(history) => plan.rest(history)?.0,
        None => Arc::clone(&plan.0),
    };
    decide(py, plan, property, options)
}

fn decide(
    py: Python<'_>,
    plan: Arc<flextga::Plan>,
    property: Property,
    options: Options,
) -> Result<Verdict> {
    let check = |watch| {
        let mut options = options.clone();
        options.watch = watch;
        flextga::check(&plan, property, &options)
    };
    let verdict = match options.engine {
        Engine::Auto | Engine::Native => interruptible_here(py, check)?,
        _ => interruptible(py, &options.watch, || check(options.watch.clone()))?,
    };
    Ok(Verdict {
        verdict,
        plan,
        options,
    })
}

/// `NotControllable`, for a plan that was found to be so, with the verdict that says why.
pub fn not_controllable(py: Python<'_>, plan: &Plan, options: Options) -> Raised {
    let verdict = decide(py, Arc::clone(&plan.0), Property::Dynamic, options);
    match verdict.and_then(|verdict| Ok(Py::new(py, verdict)?)) {
        Ok(verdict) => Raised::new("NotControllable", (verdict.get().__str__(), verdict)),
        Err(raised) => raised,
    }
}

/// The longest reaction time with which the plan is dynamically controllable; `math.inf` if any will
/// do. Raises `NotControllable` if even instant reaction loses.
#[pyfunction]
#[pyo3(signature = (plan, **options))]
pub fn longest_reaction<'py>(
    py: Python<'py>,
    plan: &Plan,
    options: Option<&Keywords<'py>>,
) -> Result<Bound<'py, PyAny>> {
    let mut options = keywords::options(options)?;
    options.reaction = Reaction::Instant;
    let search = || flextga::longest_reaction(&plan.0, &options);
    match interruptible(py, &options.watch, search)?.0 {
        Tolerance::UpTo(time) => Ok(time.to_python(py)?),
        Tolerance::Any => Ok(f64::INFINITY.to_python(py)?),
        _ => Err(not_controllable(py, plan, options)),
    }
}

/// Changes that make a plan dynamically controllable. Its `str` is a summary for the plan's owner.
#[pyclass(frozen, module = "flextga")]
pub struct Repair(flextga::Repair);

#[pymethods]
impl Repair {
    /// The repaired plan, which has been decided again.
    #[getter]
    fn plan(&self) -> Plan {
        self.0.plan().clone().into()
    }

    /// The repair in one line.
    #[getter]
    fn headline(&self) -> String {
        self.0.headline()
    }

    /// Every changed number but the horizon; none if the plan was controllable.
    #[getter]
    fn changes<'py>(&self, py: Python<'py>) -> Object<'py> {
        self.0.changes().to_python(py)
    }

    /// The old horizon and the new, if it moves.
    #[getter]
    fn horizon<'py>(&self, py: Python<'py>) -> Object<'py> {
        self.0.horizon().to_python(py)
    }

    /// The most that any number changes by; `None` if one was or becomes infinite.
    #[getter]
    fn largest_change<'py>(&self, py: Python<'py>) -> Object<'py> {
        self.0.largest_change().to_python(py)
    }

    /// For a repair of durations, the chance that a uniform world stays within the new ones.
    #[getter]
    fn probability(&self) -> Option<f64> {
        self.0.probability()
    }

    /// What else the owner should know about the repaired file.
    #[getter]
    fn notes<'py>(&self, py: Python<'py>) -> Object<'py> {
        self.0.notes().to_python(py)
    }

    /// The original file, with only the numbers changed. A plan that was built in code becomes JSON,
    /// and such a network GraphML.
    fn contents(&self, py: Python<'_>) -> Result<Vec<u8>> {
        Ok(py.detach(|| self.0.contents())?)
    }

    /// Writes the contents, whole or not at all, and never over the original.
    fn write(&self, py: Python<'_>, path: PathBuf) -> Result<()> {
        Ok(py.detach(|| self.0.write(path))?)
    }

    fn __str__(&self) -> String {
        self.0.to_string()
    }

    fn __repr__(&self) -> String {
        format!("<Repair {}: {}>", self.0.plan().name(), self.0.headline())
    }
}

/// Finds the least changes to the plan's "deadlines" or "durations" that make it controllable.
///
/// `pin` names bounds that must not move, as `--pin` does. `same_places` keeps to the plan's decimal
/// places. Raises `Unrepairable` if no such change will do.
#[pyfunction]
#[pyo3(signature = (plan, change="deadlines", *, pin=None, same_places=false, **options))]
pub fn repair(
    py: Python<'_>,
    plan: &Plan,
    change: &str,
    pin: Option<Names>,
    same_places: bool,
    options: Option<&Keywords<'_>>,
) -> Result<Repair> {
    let (options, mut how) = (keywords::options(options)?, RepairOptions::default());
    (how.change, how.same_places) = (choice("change", change)?, same_places);
    for pin in pin.unwrap_or_default().0 {
        how.pins.push(pin.parse()?);
    }
    match interruptible(py, &options.watch, || {
        flextga::repair(&plan.0, &how, &options)
    })? {
        RepairOutcome::Repaired(repair) => Ok(Repair(repair)),
        RepairOutcome::Impossible(why) => {
            let conflict = why.conflict.to_python(py)?.unbind();
            Err(Raised::new("Unrepairable", (why.to_string(), conflict)))
        }
    }
}

/// A self-contained web page. A notebook shows it.
#[pyclass(frozen, module = "flextga")]
pub struct Page(flextga::Page);

#[pymethods]
impl Page {
    /// The whole document.
    #[getter]
    fn html(&self) -> &str {
        self.0.html()
    }

    /// Writes it, whole or not at all, and never over the plan.
    fn write(&self, py: Python<'_>, path: PathBuf) -> Result<()> {
        Ok(py.detach(|| self.0.write(path))?)
    }

    fn _repr_html_(&self) -> String {
        self.0.frame()
    }

    fn __repr__(&self) -> String {
        format!("<Page {}>", self.0.title())
    }
}

/// Draws a plan with its verdicts, their reason and its repairs, and with `log`, that execution of
/// it. What stays undecided is drawn as such. `seed` chooses the random runs.
#[pyfunction]
#[pyo3(signature = (plan, *, log=None, seed=0, **options))]
pub fn report(
    py: Python<'_>,
    plan: &Plan,
    log: Option<PathBuf>,
    seed: u64,
    options: Option<&Keywords<'_>>,
) -> Result<Page> {
    let (options, mut settings) = (keywords::options(options)?, PageOptions::default());
    (settings.log, settings.seed) = (log, seed);
    interruptible(py, &options.watch, || {
        flextga::report(&plan.0, &settings, &options)
    })
    .map(Page)
}
