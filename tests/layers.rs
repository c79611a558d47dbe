//! Imports run one way between the folders of `src`. Cargo keeps the walls between crates.

use std::fs;
use std::path::{Path, PathBuf};

/// A module may use those before it. The command comes last, and may use anything.
const LAYERS: [&str; 11] = [
    "error",
    "limits",
    "time",
    "watch",
    "json",
    "plan",
    "decide",
    "certify",
    "explain",
    "control",
    "crosscheck",
];

fn rank(module: &str) -> Option<usize> {
    let module = if module == "report" {
        "crosscheck"
    } else {
        module
    };
    LAYERS.iter().position(|&layer| layer == module)
}

/// The first name of each path from the crate's root, in a file that is `depth` modules down.
fn names_from_root(code: &str, depth: usize) -> Vec<&str> {
    let upwards = "super::".repeat(depth);
    let mut names = Vec::new();
    for rest in (code.split("crate::").skip(1)).chain(code.split(&upwards).skip(1)) {
        let (mut nesting, mut starts_path) = (0, true);
        for piece in rest.split_inclusive(|c: char| !c.is_alphanumeric() && c != '_') {
            let word =
                piece.trim_end_matches(|c: char| !c.is_alphanumeric() && c != '_' && c != '*');
            if starts_path && !word.is_empty() {
                names.push(word);
                starts_path = false;
            }
            nesting += i32::from(piece.ends_with('{')) - i32::from(piece.ends_with('}'));
            starts_path |= nesting == 1 && piece.ends_with(',');
            if nesting == 0 || (nesting == 1 && piece.ends_with('{') && !word.is_empty()) {
                break;
            }
        }
    }
    names
}

/// A name that the root re-exports hides its module, so it counts as a breach too.
fn breaches<'a>(module: &str, code: &'a str, depth: usize) -> Vec<&'a str> {
    let own = rank(module).unwrap_or_else(|| panic!("{module} has no layer"));
    let mut names = names_from_root(code, depth);
    names.retain(|&name| name != module && rank(name).is_none_or(|other| other >= own));
    names
}

fn files_in(folder: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).unwrap().map(|it| it.unwrap().path());
    paths
        .flat_map(|path| {
            if path.is_dir() {
                files_in(&path)
            } else {
                vec![path]
            }
        })
        .collect()
}

#[test]
fn imports_run_one_way() {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let mut found = Vec::new();
    for file in files_in(&source) {
        let path = file.strip_prefix(&source).unwrap().with_extension("");
        let parts: Vec<&str> = path.iter().map(|it| it.to_str().unwrap()).collect();
        let text = fs::read_to_string(&file).unwrap();
        let lines = text
            .split("#[cfg(test)]\nmod tests {")
            .next()
            .unwrap()
            .lines();
        let code: String = lines
            .filter(|it| !it.trim_start().starts_with("//"))
            .collect();
        if parts.iter().any(|part| part.ends_with("tests")) {
            continue;
        }
        // These would round a time to a float.
        assert!(
            !code.contains("serde_json::json") && !code.contains("serde_json::to_value"),
            "{path:?}"
        );
        if !["lib", "main", "cli"].contains(&parts[0]) {
            let depth = parts.iter().filter(|&&part| part != "mod").count();
            found.extend(
                breaches(parts[0], &code, depth)
                    .iter()
                    .map(|name| format!("{path:?} uses {name}")),
            );
        }
    }
    assert!(found.is_empty(), "{found:#?}");
}

#[test]
fn every_way_up_is_seen() {
    for (code, expected) in [
        (
            "use crate::plan::{Plan, network}; crate::decide::decide(a, b)",
            &[][..],
        ),
        ("use crate::control::Controller;", &["control"]),
        (
            "use crate::{Controller, time::{Time, Interval}, explain};",
            &["Controller", "explain"],
        ),
        ("use crate::*;", &["*"]),
        ("super::super::synthesize(plan)", &["synthesize"]),
    ] {
        assert_eq!(breaches("decide", code, 2), expected, "{code}");
    }
}
