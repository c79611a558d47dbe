//! Tests on other people's files, which are not part of the project. Run them with `--ignored`.

mod formats;
#[path = "../cli/support.rs"]
mod support;
mod tiga;
