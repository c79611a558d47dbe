//! Which program is the checker, and how it expects to be called.

use std::env;
use std::ffi::OsString;
use std::path::{Path, PathBuf};

use flextga_base::error::{Error, Result};

use super::Checker;

const FLAG: &str = "--uppaal";
const VARIABLE: &str = "FLEXTGA_UPPAAL";

/// The two ways in which UPPAAL's command-line verifiers are asked for a strategy.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum UppaalFamily {
    /// UPPAAL-Tiga 0.17 and 0.18, which print the strategy.
    Verifytga,
    /// UPPAAL Stratego and 5.x, which save it to a file.
    Verifyta,
}

/// In order of preference.
const PROGRAMS: [(&str, UppaalFamily); 2] = [
    ("verifytga", UppaalFamily::Verifytga),
    ("verifyta", UppaalFamily::Verifyta),
];

/// Where releases keep their checkers, within an installation or a macOS bundle. An old release has
/// a folder for each system, of which only this system's is of use.
const PROGRAM_FOLDERS: [&str; 5] = [
    "",
    "bin",
    match env::consts::OS.as_bytes() {
        b"windows" => "bin-Win32",
        b"macos" => "bin-Darwin",
        _ => "bin-Linux",
    },
    "app/bin",
    "Contents/Resources/uppaal/bin",
];

impl Checker {
    /// Whether a checker is named or on `PATH`. One that is named but missing counts, so that it is reported.
    pub fn is_offered(program: Option<&Path>) -> bool {
        program.is_some()
            || from_variable().is_some()
            || first_program(Path::new(""), None).is_some()
    }

    /// `program`, else the one in `FLEXTGA_UPPAAL`, else one on `PATH`.
    pub fn find(
        program: Option<&Path>,
        family: Option<UppaalFamily>,
        keep: Option<&Path>,
    ) -> Result<Checker> {
        let program = match (program, from_variable()) {
            (Some(program), _) => named(program, FLAG, family)?,
            (None, Some(program)) => named(program.as_ref(), VARIABLE, family)?,
            (None, None) => first_program(Path::new(""), family).ok_or_else(|| {
                missing(&format!(
                    "neither `verifytga` nor `verifyta` is on PATH, and {VARIABLE} is not set"
                ))
            })?,
        };
        let family = family
            .or_else(|| family_of(&program))
            .or_else(|| family_of(&program.canonicalize().ok()?));
        Ok(Checker {
            program,
            family,
            keep: keep.map(Path::to_owned),
        })
    }
}

fn from_variable() -> Option<OsString> {
    env::var_os(VARIABLE).filter(|value| !value.is_empty())
}

/// The checker runs in another folder, so the path is made absolute.
fn executable(program: &Path) -> Option<PathBuf> {
    std::path::absolute(which::which(program).ok()?).ok()
}

fn first_program(folder: &Path, family: Option<UppaalFamily>) -> Option<PathBuf> {
    let mut programs = PROGRAMS;
    programs.sort_by_key(|&(_, own)| Some(own) != family);
    programs
        .iter()
        .find_map(|(name, _)| executable(&folder.join(name)))
}

/// The checker in a folder, in an installation there, or in a bundle `UPPAAL-*.app` in it.
fn installed(folder: &Path, family: Option<UppaalFamily>) -> Option<PathBuf> {
    let entries = std::fs::read_dir(folder).into_iter().flatten().flatten();
    let mut roots: Vec<PathBuf> = entries.map(|entry| entry.path()).collect();
    roots.retain(|path| path.extension().is_some_and(|it| it == "app"));
    roots.sort();
    roots.push(folder.to_owned());
    let mut folders = roots
        .iter()
        .rev()
        .flat_map(|root| PROGRAM_FOLDERS.map(|it| root.join(it)));
    folders.find_map(|folder| first_program(&folder, family))
}

fn named(program: &Path, source: &str, family: Option<UppaalFamily>) -> Result<PathBuf> {
    // A path on the command line means what is here before it means a command on PATH.
    let is_command = program.components().count() == 1 && !(source == FLAG && program.exists());
    let local = (!is_command).then(|| Path::new(".").join(program));
    local
        .and_then(|path| executable(&path).or_else(|| installed(&path, family)))
        .or_else(|| executable(program))
        .ok_or_else(|| {
            let fault = if is_command {
                "is not a command on PATH"
            } else if program.is_dir() {
                "is a folder with neither `verifytga` nor `verifyta` in it, nor in a `bin` folder of an installation there"
            } else if program.exists() {
                "is not executable"
            } else {
                "does not exist"
            };
            missing(&format!(
                "`{}`, given by {source}, {fault}",
                program.display()
            ))
        })
}

fn missing(cause: &str) -> Error {
    Error::checker(format!(
        "UPPAAL's checker was not found: {cause}\n\
         Name it with --uppaal PATH or {VARIABLE}, or use --engine game, which needs no UPPAAL."
    ))
}

fn family_of(program: &Path) -> Option<UppaalFamily> {
    let name = program.file_name()?.to_string_lossy().to_lowercase();
    PROGRAMS
        .iter()
        .find(|(known, _)| name.contains(known))
        .map(|&(_, family)| family)
}
