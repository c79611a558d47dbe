//! Live execution.

use std::path::PathBuf;
use std::sync::Mutex;
use std::time::Duration;

use flextga::{ExecuteOptions, Report, Time, Timekeeper};
use pyo3::prelude::*;

use crate::call::{exclusively, interruptible};
use crate::error::{Raised, Result, warn};
use crate::keywords::{self, Keywords, Named, Names};
use crate::number::{Bounds, Keeper, Number, exact, seconds};
use crate::plan::Plan;
use crate::records::{Object, Times, ToPython};

fn report_of(
    py: Python<'_>,
    time: Time,
    ended: Option<Names>,
    expect: Option<Named<Bounds>>,
) -> Result<Report> {
    let mut report = Report::new(time, &[]);
    report.ended = ended.unwrap_or_default().0;
    for (token, bounds) in expect.into_iter().flat_map(|it| it.0) {
        report = report.expecting(&token, bounds.interval(py, Keeper::World)?);
    }
    Ok(report)
}

/// From mappings with the fields of the protocol's lines.
pub fn reports(history: &Bound<'_, PyAny>) -> Result<Vec<Report>> {
    let report = |fields: PyResult<Bound<'_, PyAny>>| {
        let (mut time, mut ended, mut expect) = (None, None, None);
        for (name, value) in fields?.extract::<Named<Bound<'_, PyAny>>>()?.0 {
            match name.as_str() {
                "time" => time = Some(value.extract::<Number>()?.nearest()?),
                "ended" => ended = Some(value.extract::<Names>()?),
                "expect" => expect = Some(value.extract::<Named<Bounds>>()?),
                _ => return Err(Raised::input(format!("a report has no field `{name}`"))),
            }
        }
        let time = time.ok_or_else(|| Raised::input("a report needs its `time`"))?;
        report_of(history.py(), time, ended, expect)
    };
    history.try_iter()?.map(report).collect()
}

fn settings(tolerance: Option<Number>, log: Option<PathBuf>) -> Result<ExecuteOptions> {
    let mut settings = ExecuteOptions::default();
    (settings.tolerance, settings.log) = (exact(tolerance)?, log);
    Ok(settings)
}

/// Executes a plan, a lost one too. It is told what ended, and answers with the next command and the
/// status of the rest. No deviation is fatal. Threads may share it.
#[pyclass(frozen, module = "flextga")]
pub struct Executive(Mutex<flextga::Executive>);

#[pymethods]
impl Executive {
    #[new]
    #[pyo3(signature = (plan, *, tolerance=None, log=None, **options))]
    fn new(
        py: Python<'_>,
        plan: &Plan,
        tolerance: Option<Number>,
        log: Option<PathBuf>,
        options: Option<&Keywords<'_>>,
    ) -> Result<Executive> {
        let (options, settings) = (keywords::options(options)?, settings(tolerance, log)?);
        let start = || flextga::Executive::new(&plan.0, &options, &settings);
        let executive = interruptible(py, &options.watch, start)?;
        executive
            .warnings()
            .iter()
            .try_for_each(|it| warn(py, it))?;
        Ok(Executive(Mutex::new(executive)))
    }

    /// The status, and what to do next. It stays the same until something is reported.
    #[getter]
    fn answer<'py>(&self, py: Python<'py>) -> Object<'py> {
        exclusively(py, &self.0, |it| it.answer()).to_python(py)
    }

    /// Reports what ended at one time, and new estimates of whole durations, and gives the answer. A
    /// report that makes no sense raises `InputError`, and changes nothing.
    ///
    /// A report is taken whole, so Ctrl-C waits for the answer: for `timeout`, or 5 s, at most.
    #[pyo3(signature = (time, ended=None, *, expect=None))]
    fn report<'py>(
        &self,
        py: Python<'py>,
        time: Number,
        ended: Option<Names>,
        expect: Option<Named<Bounds>>,
    ) -> Result<Bound<'py, PyAny>> {
        let report = report_of(py, time.nearest()?, ended, expect)?;
        Ok(exclusively(py, &self.0, |it| it.report(&report))?.to_python(py)?)
    }

    /// The latest time of any report.
    #[getter]
    fn now<'py>(&self, py: Python<'py>) -> Object<'py> {
        exclusively(py, &self.0, |it| it.now()).to_python(py)
    }

    /// The tokens that have ended, with their times as reported.
    #[getter]
    fn schedule<'py>(&self, py: Python<'py>) -> Object<'py> {
        Times(exclusively(py, &self.0, |it| it.schedule())).to_python(py)
    }

    fn __repr__(&self, py: Python<'_>) -> String {
        let (now, status) = exclusively(py, &self.0, |it| (it.now(), it.answer().status));
        format!("<Executive now={now} status={status}>")
    }
}

/// The part of a `Timekeeper` that reads no clock. Each call is given the nanoseconds since it was
/// made.
#[pyclass(frozen, module = "flextga._native")]
pub struct Clock(Mutex<Timekeeper>);

#[pymethods]
impl Clock {
    #[new]
    #[pyo3(signature = (plan, unit, *, tolerance=None, log=None, **options))]
    fn new(
        py: Python<'_>,
        plan: &Plan,
        unit: Number,
        tolerance: Option<Number>,
        log: Option<PathBuf>,
        options: Option<&Keywords<'_>>,
    ) -> Result<Clock> {
        let (options, settings) = (keywords::options(options)?, settings(tolerance, log)?);
        let unit = seconds("clock", &unit)?;
        let start = || Timekeeper::new(&plan.0, &options, &settings, unit);
        let keeper = interruptible(py, &options.watch, start)?;
        (keeper.executive().warnings().iter()).try_for_each(|it| warn(py, it))?;
        Ok(Clock(Mutex::new(keeper)))
    }

    fn advance<'py>(&self, py: Python<'py>, elapsed: u64) -> Result<Bound<'py, PyAny>> {
        let (elapsed, mut notices) = (Duration::from_nanos(elapsed), Vec::new());
        exclusively(py, &self.0, |it| {
            it.advance(elapsed, |notice| notices.push(notice))
        })?;
        Ok(notices.to_python(py)?)
    }

    #[pyo3(signature = (elapsed, ended, expect))]
    fn hear<'py>(
        &self,
        py: Python<'py>,
        elapsed: u64,
        ended: Option<Names>,
        expect: Option<Named<Bounds>>,
    ) -> Result<Bound<'py, PyAny>> {
        let (elapsed, mut notices) = (Duration::from_nanos(elapsed), Vec::new());
        let mut report = report_of(py, Time::ZERO, ended, expect)?;
        exclusively(py, &self.0, |it| {
            report.time = it.time_at(elapsed);
            let line = report.to_string();
            it.hear(elapsed, line.as_bytes(), |notice| notices.push(notice))
        })?;
        Ok(notices.to_python(py)?)
    }

    fn next_wake(&self, py: Python<'_>) -> Option<u128> {
        exclusively(py, &self.0, |it| it.next_wake()).map(|it| it.as_nanos())
    }

    #[getter]
    fn answer<'py>(&self, py: Python<'py>) -> Object<'py> {
        exclusively(py, &self.0, |it| it.executive().answer()).to_python(py)
    }

    #[getter]
    fn schedule<'py>(&self, py: Python<'py>) -> Object<'py> {
        Times(exclusively(py, &self.0, |it| it.executive().schedule())).to_python(py)
    }
}
