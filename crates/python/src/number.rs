//! Python's numbers as times.

use std::time::Duration;

use flextga::{Interval, Rounding, Time};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyFloat, PyInt, PyList, PyTuple};

use crate::error::{Raised, Result, warn};

/// A number as decimal text, which the library reads as it reads a file's.
#[derive(Clone)]
pub struct Number(String);

impl FromPyObject<'_, '_> for Number {
    type Error = PyErr;

    fn extract(value: Borrowed<'_, '_, PyAny>) -> PyResult<Number> {
        if value.is_exact_instance_of::<PyInt>() || value.is_exact_instance_of::<PyFloat>() {
            return value.repr()?.extract().map(Number);
        }
        let module = value.py().import("flextga._time")?;
        let digits = module.call_method1("digits", (value,))?;
        digits.extract().map(Number)
    }
}

/// Who has to keep a bound. One that has too many decimal places is rounded against the controller.
#[derive(Clone, Copy, PartialEq)]
pub enum Keeper {
    Controller,
    World,
}

impl Keeper {
    pub fn world_if(assumed: bool) -> Keeper {
        if assumed {
            Keeper::World
        } else {
            Keeper::Controller
        }
    }
}

impl Number {
    pub fn text(&self) -> &str {
        &self.0
    }

    /// Refuses to round.
    pub fn exact(&self) -> Result<Time> {
        Ok(self.0.parse()?)
    }

    /// For a time that was measured.
    pub fn nearest(&self) -> Result<Time> {
        Ok(Time::nearest(&self.0)?)
    }

    pub fn minimum(&self, py: Python<'_>, keeper: Keeper) -> Result<Time> {
        self.rounded(py, keeper == Keeper::Controller)
    }

    fn rounded(&self, py: Python<'_>, up: bool) -> Result<Time> {
        self.0.parse().or_else(|_| {
            let time = Time::rounded(&self.0, if up { Rounding::Up } else { Rounding::Down })?;
            let cause = "a bound has more than 20 decimal places";
            warn(
                py,
                format!("{cause}, and is rounded against the controller, to {time}"),
            )?;
            Ok(time)
        })
    }
}

pub fn exact(number: Option<Number>) -> Result<Option<Time>> {
    number.map(|it| it.exact()).transpose()
}

/// `None` and minus infinity are no bound.
pub fn lower(py: Python<'_>, min: Option<Number>, keeper: Keeper) -> Result<Option<Time>> {
    let min = min.filter(|it| it.0 != "-inf");
    min.map(|it| it.minimum(py, keeper)).transpose()
}

/// `None` and infinity are no bound.
pub fn upper(py: Python<'_>, max: Option<Number>, keeper: Keeper) -> Result<Option<Time>> {
    let max = max.filter(|it| it.0 != "inf");
    (max.map(|it| it.rounded(py, keeper == Keeper::World))).transpose()
}

pub fn seconds(what: &str, number: &Number) -> Result<Duration> {
    let seconds = number.0.parse().ok();
    let duration = seconds.and_then(|it| Duration::try_from_secs_f64(it).ok());
    duration.ok_or_else(|| Raised::input(format!("`{what}` is {}; expected seconds", number.0)))
}

/// A minimum and a maximum, or one number for both.
pub struct Bounds(pub Number, pub Option<Number>);

impl FromPyObject<'_, '_> for Bounds {
    type Error = PyErr;

    fn extract(value: Borrowed<'_, '_, PyAny>) -> PyResult<Bounds> {
        if !value.is_instance_of::<PyTuple>() && !value.is_instance_of::<PyList>() {
            let both: Number = value.extract()?;
            return Ok(Bounds(both.clone(), Some(both)));
        }
        if value.len()? != 2 {
            return Err(PyTypeError::new_err("bounds are a minimum and a maximum"));
        }
        let (min, max) = (value.get_item(0)?, value.get_item(1)?);
        Ok(Bounds(min.extract()?, max.extract()?))
    }
}

impl Bounds {
    pub fn interval(self, py: Python<'_>, keeper: Keeper) -> Result<Interval> {
        Ok(Interval {
            min: self.0.minimum(py, keeper)?,
            max: upper(py, self.1, keeper)?,
        })
    }
}
