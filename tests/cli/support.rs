//! Running the command from tests.
#![allow(dead_code, reason = "each test binary uses a part")]

use std::path::{Path, PathBuf};

/// The command, in the project's root.
pub fn flextga() -> assert_cmd::Command {
    let mut command = assert_cmd::Command::new(env!("CARGO_BIN_EXE_flextga"));
    command.current_dir(env!("CARGO_MANIFEST_DIR"));
    command.env_remove("FLEXTGA_UPPAAL");
    command
}

/// Runs a command, requires the exit code, and returns standard output and standard error.
#[track_caller]
pub fn expect_exit(command: &mut assert_cmd::Command, code: i32) -> (String, String) {
    let output = command.assert().code(code).get_output().clone();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    (text(output.stdout), text(output.stderr))
}

/// The collection of cases with known answers: `FLEXTGA_CASES`, or `../shared/cases`.
pub fn cases() -> PathBuf {
    let beside = || Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/cases");
    std::env::var_os("FLEXTGA_CASES").map_or_else(beside, PathBuf::from)
}
