//! Tests on other people's files, which are not part of the project. Run them with `--ignored`.

#[path = "../cli/support.rs"]
mod support;
