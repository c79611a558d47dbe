//! Controllers and certificates: making, proving, simulating and running them.

use std::path::PathBuf;
use std::sync::Mutex;

use flextga::{CodegenOptions, Execution as Run, Options, SimulateOptions, Synthesis, Watch};
use pyo3::prelude::*;

use crate::call::{exclusively, interruptible};
use crate::error::{Raised, Result, warn};
use crate::explain::not_controllable;
use crate::keywords::{self, Keywords, Named, Names, choice};
use crate::number::{Number, exact};
use crate::plan::Plan;
use crate::records::{Command, Object, Times, ToPython};

/// A dynamic execution strategy, which works without its plan. Its `str` is the strategy in words.
#[pyclass(frozen, module = "flextga")]
pub struct Controller(flextga::Controller);

#[pymethods]
impl Controller {
    /// Reads a saved controller.
    #[staticmethod]
    fn read(py: Python<'_>, path: PathBuf) -> Result<Controller> {
        interruptible(py, &Watch::default(), || flextga::Controller::read(path)).map(Controller)
    }

    /// Reads the text of a saved controller. `name` stands for it in messages.
    #[staticmethod]
    #[pyo3(signature = (text, *, name="controller"))]
    fn parse(py: Python<'_>, text: &str, name: &str) -> Result<Controller> {
        let parse = || flextga::Controller::parse(name, text);
        interruptible(py, &Watch::default(), parse).map(Controller)
    }

    /// How soon it acts on what it sees.
    #[getter]
    fn reaction<'py>(&self, py: Python<'py>) -> Object<'py> {
        self.0.reaction().to_python(py)
    }

    /// The engine that found it.
    #[getter]
    fn engine(&self) -> String {
        self.0.engine().to_string()
    }

    /// The text that `parse` and the command read.
    fn to_json(&self, py: Python<'_>) -> Result<String> {
        Ok(py.detach(|| self.0.to_json())?)
    }

    /// The controller as one C99 file, as `flextga codegen` writes it.
    #[pyo3(signature = (*, prefix="flextga", resolution=None, tolerance=None))]
    fn to_c(
        &self,
        py: Python<'_>,
        prefix: &str,
        resolution: Option<Number>,
        tolerance: Option<Number>,
    ) -> Result<String> {
        let mut options = CodegenOptions::default();
        prefix.clone_into(&mut options.prefix);
        (options.resolution, options.tolerance) = (exact(resolution)?, exact(tolerance)?);
        Ok(py.detach(|| self.0.to_c(&options))?)
    }

    /// Begins a run at time 0, in which commands may take effect up to `tolerance` late.
    #[pyo3(signature = (*, tolerance=None))]
    fn start(slf: Py<Self>, tolerance: Option<Number>) -> Result<Execution> {
        let tolerance = exact(tolerance)?;
        let running = Running::try_new(slf, |controller| match tolerance {
            Some(tolerance) => controller.get().0.start_with_tolerance(tolerance),
            None => Ok(controller.get().0.start()),
        })?;
        Ok(Execution(Mutex::new(running)))
    }

    fn __str__(&self, py: Python<'_>) -> String {
        py.detach(|| self.0.to_string())
    }

    fn __repr__(&self) -> String {
        let (reaction, engine) = (self.0.reaction(), self.0.engine());
        format!("<Controller reaction={reaction} engine={engine}>")
    }
}

self_cell::self_cell!(
    struct Running {
        owner: Py<Controller>,
        #[not_covariant]
        dependent: Run,
    }
);

/// One run of a controller, as `flextga run`. Leaving the plan raises `Fault`, and ends the run.
#[pyclass(frozen, module = "flextga")]
pub struct Execution(Mutex<Running>);

impl Execution {
    fn with<T: Send>(&self, py: Python<'_>, work: impl FnOnce(&mut Run<'_>) -> T + Send) -> T {
        exclusively(py, &self.0, |it| it.with_dependent_mut(|_, run| work(run)))
    }
}

#[pymethods]
impl Execution {
    /// What to do next. It stays the same until something is reported.
    #[getter]
    fn decision<'py>(&self, py: Python<'py>) -> Result<Bound<'py, PyAny>> {
        Ok(self
            .with(py, |run| run.decision().map(Command::from))?
            .to_python(py)?)
    }

    /// Reports everything that ended at one time, and gives the next decision. A report that makes
    /// no sense raises `InputError`, and changes nothing.
    #[pyo3(signature = (time, ended=None))]
    fn report<'py>(
        &self,
        py: Python<'py>,
        time: Number,
        ended: Option<Names>,
    ) -> Result<Bound<'py, PyAny>> {
        let (time, ended) = (time.nearest()?, ended.unwrap_or_default().0);
        let ended = Vec::from_iter(ended.iter().map(String::as_str));
        let command = self.with(py, |run| run.report(time, &ended).map(Command::from))?;
        Ok(command.to_python(py)?)
    }

    /// The tokens that have ended, with their times.
    #[getter]
    fn schedule<'py>(&self, py: Python<'py>) -> Object<'py> {
        let owned = |(name, time): (&str, _)| (name.to_owned(), time);
        Times(self.with(py, |run| run.schedule().map(owned).collect())).to_python(py)
    }

    fn __repr__(&self, py: Python<'_>) -> String {
        let (now, ended) = self.with(py, |run| (run.now(), run.schedule().count()));
        format!("<Execution now={now} ended={ended}>")
    }
}

/// Builds a controller, and verifies it. Raises `NotControllable` if the plan has none, and warns if
/// there was no time to finish verifying.
#[pyfunction]
#[pyo3(signature = (plan, **options))]
pub fn synthesize(
    py: Python<'_>,
    plan: &Plan,
    options: Option<&Keywords<'_>>,
) -> Result<Controller> {
    controller_of(py, plan, &keywords::options(options)?).map(Controller)
}

fn controller_of(py: Python<'_>, plan: &Plan, options: &Options) -> Result<flextga::Controller> {
    let synthesis = interruptible(py, &options.watch, || Synthesis::of(&plan.0, options))?;
    let synthesis = synthesis.ok_or_else(|| not_controllable(py, plan, options.clone()))?;
    if let Some(why) = synthesis.unverified {
        warn(py, format!("the controller is not verified: {why}"))?;
    }
    Ok(synthesis.controller)
}

/// Plays a controller, or else a new one, in `runs` worlds, and checks each schedule.
///
/// `pace` keeps to one kind of world, and `situation` to the one with these durations. With a
/// `tolerance`, commands and reports come late. With `best_effort`, the policy of `execute` plays
/// uniform worlds, which serves a lost plan too, and the result is a `BestEffort`.
#[pyfunction]
#[pyo3(signature = (
    plan, controller=None, *, runs=1000, seed=0, best_effort=false, pace=None, situation=None,
    tolerance=None, late_commands=None, late_reports=None, **options
))]
#[expect(clippy::too_many_arguments, reason = "they are keywords")]
pub fn simulate<'py>(
    py: Python<'py>,
    plan: &Plan,
    controller: Option<&Controller>,
    runs: usize,
    seed: u64,
    best_effort: bool,
    pace: Option<&str>,
    situation: Option<Named<Number>>,
    tolerance: Option<Number>,
    late_commands: Option<Number>,
    late_reports: Option<Number>,
    options: Option<&Keywords<'py>>,
) -> Result<Bound<'py, PyAny>> {
    if runs == 0 {
        return Err(Raised::input("there must be at least one run"));
    }
    // A controller has its own reaction and engine.
    let options = match controller {
        Some(_) => keywords::limits(options)?,
        None => keywords::options(options)?,
    };
    if best_effort {
        let times = [tolerance, late_commands, late_reports];
        let others = [controller.is_some(), pace.is_some(), situation.is_some()];
        if times.iter().any(Option::is_some) || others.contains(&true) {
            let cause = "`best_effort` takes no controller, pace, situation or lateness";
            return Err(Raised::input(cause));
        }
        let trial = || flextga::best_effort(&plan.0, &options, runs, seed);
        return Ok(interruptible(py, &options.watch, trial)?.to_python(py)?);
    }
    let mut settings = SimulateOptions::default();
    (settings.runs, settings.seed, settings.tolerance) = (runs, seed, exact(tolerance)?);
    (settings.late_commands, settings.late_reports) = (exact(late_commands)?, exact(late_reports)?);
    settings.pace = pace.map(|it| choice("pace", it)).transpose()?;
    settings.situation = situation.map(Named::times).transpose()?;
    let controller = match controller {
        Some(given) => &given.0,
        None => &controller_of(py, plan, &options)?,
    };
    let play = || flextga::simulate(&plan.0, controller, &settings, &options);
    Ok(interruptible(py, &options.watch, play)?.to_python(py)?)
}

/// Evidence that a plan is dynamically controllable, or that it is not, for `verify`.
#[pyclass(frozen, module = "flextga")]
pub struct Certificate(flextga::Certificate);

#[pymethods]
impl Certificate {
    /// What it claims.
    #[getter]
    fn controllable(&self) -> bool {
        self.0.controllable()
    }

    /// The text of its file.
    fn to_json(&self, py: Python<'_>) -> Result<String> {
        Ok(py.detach(|| self.0.to_json())?)
    }

    fn __repr__(&self) -> String {
        let not = if self.0.controllable() { "" } else { "not " };
        format!(
            "<Certificate {not}controllable, reaction={}>",
            self.0.reaction()
        )
    }
}

/// Decides dynamic controllability, and gives a proof of either verdict.
#[pyfunction]
#[pyo3(signature = (plan, **options))]
pub fn certify(py: Python<'_>, plan: &Plan, options: Option<&Keywords<'_>>) -> Result<Certificate> {
    let options = keywords::options(options)?;
    interruptible(py, &options.watch, || flextga::certify(&plan.0, &options)).map(Certificate)
}

/// Proves that a controller meets a plan in every situation, or checks a certificate. `evidence` is
/// either, or the path of either. With `reaction`, its claim must hold under that too.
#[pyfunction]
#[pyo3(signature = (plan, evidence, *, reaction=None, **limits))]
pub fn verify<'py>(
    plan: &Plan,
    evidence: &Bound<'py, PyAny>,
    reaction: Option<&Bound<'py, PyAny>>,
    limits: Option<&Keywords<'py>>,
) -> Result<Bound<'py, PyAny>> {
    let (py, plan, options) = (evidence.py(), &*plan.0, &keywords::limits(limits)?);
    let reaction = reaction.map(keywords::reaction).transpose()?;
    let mut verification = if let Ok(controller) = evidence.cast::<Controller>() {
        let controller = &controller.get().0;
        interruptible(py, &options.watch, || controller.verify(plan, options))
    } else if let Ok(certificate) = evidence.cast::<Certificate>() {
        let certificate = &certificate.get().0;
        interruptible(py, &options.watch, || certificate.verify(plan, options))
    } else {
        let path: PathBuf = evidence.extract()?;
        interruptible(py, &options.watch, || {
            flextga::verify_file(plan, path, options)
        })
    }?;
    if let Some(reaction) = reaction {
        verification = verification.under(reaction);
    }
    Ok(verification.to_python(py)?)
}
