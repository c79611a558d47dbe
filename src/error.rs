//! Every way of not getting an answer.

use std::fmt;

use flextga_base::error as base;
pub(crate) use flextga_base::error::suggestion;

/// The result of any operation of this crate.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why there is no answer. None of these is a verdict.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The input or the request is wrong.
    Input,
    /// A budget ran out, the call was cancelled, or the chosen engine cannot tell.
    Undecided,
    /// The external checker is missing or failed.
    Checker,
}

/// A cause, with its file and line where it has them.
// A wrapper, so that the constructors which the crates share stay out of the public interface.
#[derive(Clone, Debug)]
pub struct Error(base::Error);

impl Error {
    pub(crate) fn input(message: impl Into<String>) -> Error {
        Error(base::Error::input(message))
    }

    pub(crate) fn undecided(message: impl Into<String>) -> Error {
        Error(base::Error::undecided(message))
    }

    pub(crate) fn checker(message: impl Into<String>) -> Error {
        Error(base::Error::checker(message))
    }

    pub(crate) fn is_out_of_budget(&self) -> bool {
        self.0.is_out_of_budget()
    }

    pub(crate) fn claim(&self) -> Option<bool> {
        self.0.claim()
    }

    pub(crate) fn at_line(self, line: usize) -> Error {
        Error(self.0.at_line(line))
    }

    pub(crate) fn in_file(self, file: &str) -> Error {
        Error(self.0.in_file(file))
    }

    pub(crate) fn in_source(self, file: &str, text: &str) -> Error {
        Error(self.0.in_source(file, text))
    }

    /// The class of the failure.
    pub fn kind(&self) -> ErrorKind {
        match self.0.kind() {
            base::ErrorKind::Input => ErrorKind::Input,
            base::ErrorKind::Undecided => ErrorKind::Undecided,
            base::ErrorKind::Checker => ErrorKind::Checker,
        }
    }

    /// The cause, without its place.
    pub fn message(&self) -> &str {
        self.0.message()
    }

    /// The name of the input at fault.
    pub fn file(&self) -> Option<&str> {
        self.0.file()
    }

    /// The line of the input at fault, from 1.
    pub fn line(&self) -> Option<usize> {
        self.0.line()
    }

    /// The text of that line, shortened and made printable.
    pub fn excerpt(&self) -> Option<&str> {
        self.0.excerpt()
    }
}

#[doc(hidden)]
impl From<base::Error> for Error {
    fn from(error: base::Error) -> Error {
        Error(error)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl std::error::Error for Error {}
