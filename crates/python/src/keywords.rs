//! The command's options as keyword arguments, and other arguments that several calls share.

use clap::ValueEnum;
use flextga::{Options, Reaction, ReadOptions, Time};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyString};

use crate::error::{Raised, Result};
use crate::number::{Number, seconds};

pub type Keywords<'py> = Bound<'py, PyDict>;

/// Removes a keyword. `None` as its value is the default.
fn take<'py, T: FromPyObjectOwned<'py>>(
    keywords: Option<&Keywords<'py>>,
    name: &str,
) -> Result<Option<T>> {
    let Some(keywords) = keywords else {
        return Ok(None);
    };
    let value = keywords.call_method1("pop", (name, keywords.py().None()))?;
    if value.is_none() {
        return Ok(None);
    }
    let refusal = |error: T::Error| {
        let error: PyErr = error.into();
        let cause = format!("argument '{name}': {}", error.value(keywords.py()));
        PyErr::from_type(error.get_type(keywords.py()), cause).into()
    };
    value.extract::<T>().map(Some).map_err(refusal)
}

/// `timeout` and `memory`, and no other keyword.
pub fn limits(keywords: Option<&Keywords>) -> Result<Options> {
    let mut options = Options::default();
    let timeout: Option<Number> = take(keywords, "timeout")?;
    options.timeout = timeout.map(|it| seconds("timeout", &it)).transpose()?;
    options.memory_mib = take(keywords, "memory")?.or_else(flextga::cli::default_memory_mib);
    match keywords.and_then(|left| left.iter().next()) {
        Some((name, _)) => {
            Err(PyTypeError::new_err(format!("unexpected keyword argument '{name}'")).into())
        }
        None => Ok(options),
    }
}

pub fn reading(keywords: Option<&Keywords>) -> Result<ReadOptions> {
    let (limits, mut options) = (limits(keywords)?, ReadOptions::default());
    (options.timeout, options.memory_mib) = (limits.timeout, limits.memory_mib);
    Ok(options)
}

/// The limits, and how to decide.
pub fn options(keywords: Option<&Keywords>) -> Result<Options> {
    let engine = choice_of(keywords, "engine")?;
    let family = choice_of(keywords, "uppaal_family")?;
    let reaction = take(keywords, "reaction")?.map(|it| reaction(&it));
    let (uppaal, keep) = (take(keywords, "uppaal")?, take(keywords, "keep")?);
    let mut options = limits(keywords)?;
    options.engine = engine.unwrap_or_default();
    options.reaction = reaction.transpose()?.unwrap_or_default();
    (options.uppaal, options.uppaal_family, options.keep) = (uppaal, family, keep);
    Ok(options)
}

pub fn reaction(value: &Bound<'_, PyAny>) -> Result<Reaction> {
    Ok(match value.extract::<String>() {
        Ok(word) => word.parse()?,
        Err(_) => value.extract::<Number>()?.text().parse()?,
    })
}

fn choice_of<T: ValueEnum>(keywords: Option<&Keywords>, name: &str) -> Result<Option<T>> {
    let word: Option<String> = take(keywords, name)?;
    word.map(|word| choice(name, &word)).transpose()
}

/// One of the words that the command's flag takes.
pub fn choice<T: ValueEnum>(name: &str, word: &str) -> Result<T> {
    T::from_str(word, false).map_err(|_| {
        let known = T::value_variants().iter().filter_map(T::to_possible_value);
        let known = Vec::from_iter(known.map(|it| it.get_name().to_owned())).join(", ");
        Raised::input(format!("`{name}` is `{word}`; expected one of {known}"))
    })
}

/// One name, or any iterable of them.
#[derive(Default)]
pub struct Names(pub Vec<String>);

impl FromPyObject<'_, '_> for Names {
    type Error = PyErr;

    fn extract(value: Borrowed<'_, '_, PyAny>) -> PyResult<Names> {
        if value.is_instance_of::<PyString>() {
            return Ok(Names(vec![value.extract()?]));
        }
        let names = value.try_iter()?.map(|name| name?.extract());
        names.collect::<PyResult<_>>().map(Names)
    }
}

/// Any mapping from names.
pub struct Named<T>(pub Vec<(String, T)>);

impl<'py, T: FromPyObjectOwned<'py>> FromPyObject<'_, 'py> for Named<T> {
    type Error = PyErr;

    fn extract(value: Borrowed<'_, 'py, PyAny>) -> PyResult<Named<T>> {
        let items = value.cast::<pyo3::types::PyMapping>()?.items()?;
        let entry = |item: Bound<'py, PyAny>| {
            let value = item
                .get_item(1)?
                .extract::<T>()
                .map_err(Into::<PyErr>::into)?;
            Ok((item.get_item(0)?.extract()?, value))
        };
        items.iter().map(entry).collect::<PyResult<_>>().map(Named)
    }
}

impl Named<Number> {
    pub fn times<C: FromIterator<(String, Time)>>(self) -> Result<C> {
        let entry = |(name, time): (String, Number)| Ok((name, time.nearest()?));
        self.0.into_iter().map(entry).collect()
    }
}
