//! Plans and domains: reading them, looking into them, and writing them in other forms.

use std::path::PathBuf;
use std::sync::Arc;

use flextga::{Difference, ReadOptions, ValidateOptions, Warning, Watch};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use crate::call::interruptible;
use crate::error::{Raised, Result, warn};
use crate::keywords::{self, Keywords, Named, Names, choice};
use crate::live::reports;
use crate::number::Number;
use crate::records::{Between, Object, ToPython, Within};

/// A flexible plan with its observation, or a temporal network with uncertainty. It never changes.
#[pyclass(frozen, module = "flextga")]
pub struct Plan(pub Arc<flextga::Plan>);

impl From<flextga::Plan> for Plan {
    fn from(plan: flextga::Plan) -> Plan {
        Plan(Arc::new(plan))
    }
}

/// What reading changed was asked for, so only its doubts are raised as warnings.
fn warn_of(py: Python<'_>, warnings: &[Warning]) -> Result<()> {
    let mut doubts = warnings.iter().filter(|it| !it.kind.is_change());
    doubts.try_for_each(|doubt| warn(py, doubt))
}

impl Plan {
    pub fn load(
        py: Python<'_>,
        options: &ReadOptions,
        read: impl FnOnce() -> flextga::Result<flextga::Plan> + Send,
    ) -> Result<Plan> {
        let plan = interruptible(py, &options.watch, read)?;
        warn_of(py, plan.warnings())?;
        Ok(plan.into())
    }

    fn differences<'py>(
        &self,
        py: Python<'py>,
        all: impl Iterator<Item = Difference>,
    ) -> Object<'py> {
        let nodes = Vec::from_iter(self.0.nodes());
        Vec::from_iter(all.map(|it| Between(&nodes, it))).to_python(py)
    }
}

fn interpretation(
    gaps: bool,
    external: Option<Names>,
    domain: Option<&Bound<'_, PyAny>>,
    limits: Option<&Keywords>,
) -> Result<ReadOptions> {
    let mut options = keywords::reading(limits)?;
    options.domain = domain.map(|it| domain_of(it, &options)).transpose()?;
    (options.gaps, options.external) = (gaps, external.unwrap_or_default().0);
    Ok(options)
}

#[pymethods]
impl Plan {
    /// Reads a file in any supported format.
    ///
    /// `gaps` inserts the idle tokens that PLATINUm's export leaves unmarked. `external` names
    /// planned timelines that are the world's. `domain` restores what it declares uncontrollable.
    #[staticmethod]
    #[pyo3(signature = (path, *, gaps=false, external=None, domain=None, **limits))]
    fn read(
        py: Python<'_>,
        path: PathBuf,
        gaps: bool,
        external: Option<Names>,
        domain: Option<&Bound<'_, PyAny>>,
        limits: Option<&Keywords<'_>>,
    ) -> Result<Plan> {
        let options = interpretation(gaps, external, domain, limits)?;
        Plan::load(py, &options, || flextga::Plan::read(path, &options))
    }

    /// As `read`, from a file's text or bytes. `name` stands for it in messages.
    #[staticmethod]
    #[pyo3(signature = (content, *, name="plan", gaps=false, external=None, domain=None, **limits))]
    fn parse(
        content: &Bound<'_, PyAny>,
        name: &str,
        gaps: bool,
        external: Option<Names>,
        domain: Option<&Bound<'_, PyAny>>,
        limits: Option<&Keywords<'_>>,
    ) -> Result<Plan> {
        let (py, options) = (
            content.py(),
            &interpretation(gaps, external, domain, limits)?,
        );
        if let Ok(bytes) = content.extract::<PyBackedBytes>() {
            let bytes = bytes.to_vec();
            return Plan::load(py, options, || {
                flextga::Plan::from_bytes(name, bytes, options)
            });
        }
        let text: String = content.extract()?;
        Plan::load(py, options, || flextga::Plan::parse(name, &text, options))
    }

    /// What is left of the plan after a history: a log, a file of reports, or the reports themselves
    /// as mappings with `time`, `ended` and `expect`.
    pub fn rest(&self, history: &Bound<'_, PyAny>) -> Result<Plan> {
        let (py, watch) = (history.py(), Watch::default());
        let rest = match history.extract::<PathBuf>() {
            Ok(path) => interruptible(py, &watch, || self.0.rest(path)),
            Err(_) => {
                let reports = reports(history)?;
                interruptible(py, &watch, || self.0.rest_after(&reports))
            }
        };
        rest.map(Plan::from)
    }

    /// Its path, or the name that it was given.
    #[getter]
    fn name(&self) -> &str {
        self.0.name()
    }

    /// `None` for a temporal network.
    #[getter]
    fn horizon<'py>(&self, py: Python<'py>) -> Object<'py> {
        self.0.flexible().map(|it| it.horizon).to_python(py)
    }

    /// Planned and external ones. A temporal network has none.
    #[getter]
    fn timelines<'py>(&self, py: Python<'py>) -> Object<'py> {
        let timelines = self.0.flexible().into_iter().flat_map(|it| &it.timelines);
        Vec::from_iter(timelines.enumerate().map(|it| Within(&self.0, it))).to_python(py)
    }

    /// Those of the plan and those of the observation.
    #[getter]
    fn relations<'py>(&self, py: Python<'py>) -> Object<'py> {
        let relations = self.0.flexible().into_iter().flat_map(|it| &it.relations);
        Vec::from_iter(relations.map(|it| Within(&self.0, it))).to_python(py)
    }

    /// The origin, and then the other nodes or the end of each token.
    #[getter]
    fn nodes<'py>(&self, py: Python<'py>) -> Object<'py> {
        Vec::from_iter(self.0.nodes()).to_python(py)
    }

    /// The bounds that the world keeps; in a temporal network, the contingent links.
    #[getter]
    fn assumptions<'py>(&self, py: Python<'py>) -> Object<'py> {
        self.differences(py, self.0.assumptions())
    }

    /// The bounds that the controller must achieve.
    #[getter]
    fn requirements<'py>(&self, py: Python<'py>) -> Object<'py> {
        self.differences(py, self.0.requirements())
    }

    /// What reading changed, and where the plan may not say what its author meant.
    #[getter]
    fn warnings<'py>(&self, py: Python<'py>) -> Object<'py> {
        self.0.warnings().to_python(py)
    }

    fn __repr__(&self) -> String {
        let (name, nodes) = (self.0.name(), self.0.nodes().len());
        let size = match self.0.flexible() {
            Some(it) => format!("timelines={} tokens={}", it.timelines.len(), nodes - 1),
            None => format!("nodes={nodes} links={}", self.0.assumptions().len()),
        };
        format!("<Plan {name}: {size}>")
    }
}

/// A planning domain, in the domain language or in PLATINUm's DDL, with or without a problem.
#[pyclass(frozen, module = "flextga")]
pub struct Domain {
    domain: flextga::Domain,
    name: String,
}

/// A `Domain`, or the path of one.
fn domain_of(value: &Bound<'_, PyAny>, options: &ReadOptions) -> Result<flextga::Domain> {
    if let Ok(given) = value.cast::<Domain>() {
        return Ok(given.get().domain.clone());
    }
    let path: PathBuf = value.extract()?;
    let read = || flextga::Domain::read_with(path, options);
    let domain = interruptible(value.py(), &options.watch, read)?;
    warn_of(value.py(), domain.warnings())?;
    Ok(domain)
}

fn with_problem(
    py: Python<'_>,
    domain: flextga::Domain,
    problem: Option<PathBuf>,
    options: &ReadOptions,
) -> Result<flextga::Domain> {
    let Some(problem) = problem else {
        return Ok(domain);
    };
    let whole = interruptible(py, &options.watch, || {
        domain.read_problem_with(problem, options)
    })?;
    let is_new = |it: &&Warning| !domain.warnings().contains(it);
    warn_of(
        py,
        &Vec::from_iter(whole.warnings().iter().filter(is_new).cloned()),
    )?;
    Ok(whole)
}

#[pymethods]
impl Domain {
    /// Reads a domain, and a problem for it.
    #[staticmethod]
    #[pyo3(signature = (path, problem=None, **limits))]
    fn read(
        path: &Bound<'_, PyAny>,
        problem: Option<PathBuf>,
        limits: Option<&Keywords<'_>>,
    ) -> Result<Domain> {
        let options = keywords::reading(limits)?;
        let name = path.extract::<PathBuf>()?.display().to_string();
        let domain = with_problem(path.py(), domain_of(path, &options)?, problem, &options)?;
        Ok(Domain { domain, name })
    }

    /// As `read`, from texts. `name` stands for the domain in messages.
    #[staticmethod]
    #[pyo3(signature = (text, problem=None, *, name="domain"))]
    fn parse(py: Python<'_>, text: &str, problem: Option<&str>, name: &str) -> Result<Domain> {
        let domain = interruptible(py, &Watch::default(), || {
            let domain = flextga::Domain::parse(name, text)?;
            problem.map_or(Ok(domain.clone()), |it| domain.parse_problem("problem", it))
        })?;
        warn_of(py, domain.warnings())?;
        let name = name.to_owned();
        Ok(Domain { domain, name })
    }

    /// Where the files may not say what their author meant.
    #[getter]
    fn warnings<'py>(&self, py: Python<'py>) -> Object<'py> {
        self.domain.warnings().to_python(py)
    }

    fn __repr__(&self) -> String {
        format!("<Domain {}>", self.name)
    }
}

/// Checks that a plan is valid for its domain and solves its problem, or that a schedule, which
/// gives the end of each token, is an instance of the plan.
///
/// `literal` counts a relation only if the plan lists it. `supports` also finds the tokens that
/// satisfy each rule.
#[pyfunction]
#[pyo3(signature = (plan, domain=None, *, problem=None, schedule=None, literal=false, supports=false, **limits))]
pub fn validate<'py>(
    plan: &Bound<'py, Plan>,
    domain: Option<&Bound<'py, PyAny>>,
    problem: Option<PathBuf>,
    schedule: Option<Named<Number>>,
    literal: bool,
    supports: bool,
    limits: Option<&Keywords<'py>>,
) -> Result<Bound<'py, PyAny>> {
    let (py, plan, reading) = (plan.py(), &*plan.get().0, keywords::reading(limits)?);
    let domain = match domain {
        Some(it) => Some(with_problem(
            py,
            domain_of(it, &reading)?,
            problem,
            &reading,
        )?),
        None if problem.is_some() => return Err(Raised::input("a problem needs its domain")),
        None => None,
    };
    let mut options = ValidateOptions::default();
    (options.literal, options.supports) = (literal, supports);
    (options.timeout, options.memory_mib) = (reading.timeout, reading.memory_mib);
    let validation = match (schedule.map(Named::times).transpose()?, domain.as_ref()) {
        (Some(times), domain) => interruptible(py, &options.watch, || {
            flextga::validate_schedule(plan, &times, domain, &options)
        }),
        (None, Some(domain)) => interruptible(py, &options.watch, || {
            flextga::validate(plan, domain, &options)
        }),
        (None, None) => Err(Raised::input("give a domain, a schedule or both")),
    };
    Ok(validation?.to_python(py)?)
}

/// The plan's timed game, as the model and the query that UPPAAL-Tiga reads.
#[pyfunction]
#[pyo3(signature = (plan, **options))]
pub fn translate<'py>(
    py: Python<'py>,
    plan: &Plan,
    options: Option<&Keywords<'py>>,
) -> Result<Bound<'py, PyAny>> {
    let options = keywords::options(options)?;
    let translation = interruptible(py, &options.watch, || flextga::translate(&plan.0, &options))?;
    Ok(translation.to_python(py)?)
}

/// The plan as the text of another format: "plan", "json" or "graphml".
#[pyfunction]
pub fn convert(py: Python<'_>, plan: &Plan, to: &str) -> Result<String> {
    let format = choice("to", to)?;
    interruptible(py, &Watch::default(), || flextga::convert(&plan.0, format))
}
