//! The library's errors as the exceptions and warnings of python/flextga/_errors.py.

use flextga::{ErrorKind, FaultKind};
use pyo3::call::PyCallArgs;
use pyo3::prelude::*;

pub type Result<T> = std::result::Result<T, Raised>;

/// An exception. Unlike `PyErr` it is ours, so that `?` can make one of the library's errors.
pub struct Raised(PyErr);

impl Raised {
    /// An instance of one of the package's classes.
    pub fn new(class: &str, arguments: impl for<'py> PyCallArgs<'py>) -> Raised {
        Python::attach(|py| match instance(py, class, arguments) {
            Ok(exception) => Raised(PyErr::from_value(exception)),
            Err(other) => Raised(other),
        })
    }

    pub fn input(cause: impl Into<String>) -> Raised {
        Raised::new("InputError", (cause.into(),))
    }
}

fn instance<'py>(
    py: Python<'py>,
    class: &str,
    arguments: impl PyCallArgs<'py>,
) -> PyResult<Bound<'py, PyAny>> {
    py.import("flextga._errors")?.call_method1(class, arguments)
}

/// Issues a `PlanWarning`, which a filter may turn into an exception.
pub fn warn(py: Python<'_>, message: impl ToString) -> Result<()> {
    let warning = instance(py, "PlanWarning", (message.to_string(),))?;
    py.import("warnings")?.call_method1("warn", (warning,))?;
    Ok(())
}

impl From<flextga::Error> for Raised {
    fn from(error: flextga::Error) -> Raised {
        let class = match error.kind() {
            ErrorKind::Input => "InputError",
            ErrorKind::Undecided => "Undecided",
            ErrorKind::Checker => "CheckerError",
            _ => "Error",
        };
        let (file, excerpt) = (error.file(), error.excerpt());
        Raised::new(class, (error.message(), file, error.line(), excerpt))
    }
}

impl From<flextga::Fault> for Raised {
    fn from(fault: flextga::Fault) -> Raised {
        let culprit = match fault.kind() {
            FaultKind::Report => return Raised::input(fault.to_string()),
            FaultKind::World => "world",
            FaultKind::Executive => "executive",
            _ => "controller",
        };
        Raised::new("Fault", (fault.to_string(), culprit))
    }
}

impl From<PyErr> for Raised {
    fn from(error: PyErr) -> Raised {
        Raised(error)
    }
}

impl From<Raised> for PyErr {
    fn from(raised: Raised) -> PyErr {
        raised.0
    }
}
