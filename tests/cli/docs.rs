//! Runs the manual.
//!
//! In a `console` block, a line that starts with `$` is a command, which must exit 0 unless it ends
//! in `# exit N`. The lines below it must appear in its output, in order.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

fn files_in(folder: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().path());
    entries
        .flat_map(|path| {
            if path.is_dir() {
                files_in(&path)
            } else {
                vec![path]
            }
        })
        .collect()
}

fn pages() -> Vec<PathBuf> {
    let mut pages = files_in(&root().join("docs"));
    pages.retain(|path| path.extension().is_some_and(|extension| extension == "md"));
    pages.push(root().join("README.md"));
    pages
}

/// Runs one block in `folder`, which `cd` changes, and counts its commands.
fn run_block(block: &str, folder: &mut PathBuf) -> usize {
    let steps: Vec<&str> = block.split("\n$ ").skip(1).collect();
    for step in &steps {
        let (command, shown) = step.split_once('\n').unwrap_or((step, ""));
        if let Some(target) = command.strip_prefix("cd ") {
            folder.push(target);
            continue;
        }
        let command = command.replace("cargo run --release --", "flextga");
        let script = format!("exec 2>&1; flextga() {{ \"$BINARY\" \"$@\"; }}; {command}");
        let mut shell = Command::new("sh");
        shell
            .args(["-c", &script])
            .current_dir(&*folder)
            .env("BINARY", env!("CARGO_BIN_EXE_flextga"));
        let output = shell.env_remove("FLEXTGA_UPPAAL").output().unwrap();
        let printed = String::from_utf8(output.stdout).unwrap();
        let exit = command
            .split_once("# exit ")
            .map_or(0, |(_, code)| code[..1].parse().unwrap());
        assert_eq!(output.status.code(), Some(exit), "{command}\n{printed}");
        let mut lines = printed.lines();
        for line in shown.lines().filter(|&line| line != "...") {
            assert!(
                lines.any(|other| other == line),
                "{command}\nlacks: {line}\n{printed}"
            );
        }
    }
    steps.len()
}

#[test]
#[cfg(unix)]
fn the_commands_do_what_the_manual_shows() {
    let mut commands = 0;
    for page in pages() {
        let folder = tempfile::tempdir().unwrap();
        for file in files_in(&root().join("examples")) {
            let copy = folder.path().join(file.strip_prefix(root()).unwrap());
            fs::create_dir_all(copy.parent().unwrap()).unwrap();
            fs::copy(file, copy).unwrap();
        }
        let mut current = folder.path().to_owned();
        for block in fs::read_to_string(page)
            .unwrap()
            .split("```console")
            .skip(1)
        {
            commands += run_block(block.split("```").next().unwrap(), &mut current);
        }
    }
    assert!(commands >= 15);
}

#[test]
fn links_lead_somewhere() {
    for page in pages() {
        let text = fs::read_to_string(&page).unwrap();
        for link in text
            .split("](")
            .skip(1)
            .filter_map(|rest| rest.split(')').next())
            .filter(|link| !link.starts_with("http"))
        {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() {
                page.clone()
            } else {
                page.with_file_name(file)
            };
            assert!(target.exists(), "{link} in {}", page.display());
            let is_anchor = |line: &str| {
                let title = line
                    .trim_start_matches('#')
                    .trim()
                    .to_lowercase()
                    .replace(' ', "-");
                line.starts_with('#') && title.replace(['`', ','], "") == anchor
            };
            assert!(
                anchor.is_empty() || fs::read_to_string(target).unwrap().lines().any(is_anchor),
                "{link} in {}",
                page.display()
            );
        }
    }
}
