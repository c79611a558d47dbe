//! `flextga._native`: the library's calls for Python, and nothing of its own.
//!
//! The comments on classes, methods and functions are their docstrings. Their types are in
//! python/flextga/_native.pyi.

mod builders;
mod call;
mod control;
mod error;
mod explain;
mod keywords;
mod live;
mod number;
mod plan;
mod records;

use pyo3::prelude::*;

#[pymodule]
mod _native {
    use std::ffi::OsString;

    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::{
        builders::{NetworkBuilder, PlanBuilder},
        control::{Certificate, Controller, Execution, certify, simulate, synthesize, verify},
        explain::{Page, Repair, Verdict, check, longest_reaction, repair, report},
        live::{Clock, Executive},
        plan::{Domain, Plan, convert, translate, validate},
    };

    /// Runs the command with these arguments, the first being its name, and gives its exit code.
    #[pyfunction]
    fn command(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
        py.detach(|| flextga::cli::run(arguments))
    }

    #[pymodule_init]
    fn init(module: &Bound<'_, PyModule>) -> PyResult<()> {
        crate::call::remember_process();
        module.setattr("__version__", env!("CARGO_PKG_VERSION"))
    }
}
