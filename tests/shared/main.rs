//! Tests on other people's files, which are not part of the project. Run them with `--ignored`.

mod controller;
mod domains;
#[path = "../cli/executive.rs"]
mod executive;
mod formats;
#[path = "../cli/support.rs"]
mod support;
mod tiga;
