//! The files of a run, saved for `--keep`.

use std::path::{Path, PathBuf};
use std::process::Command;

use flextga_base::error::{Error, Result};
use flextga_base::files;

use super::{MODEL_FILE, QUERY_FILE, STRATEGY_FILE};

const COMMAND_FILE: &str = "command.txt";
const STDOUT_FILE: &str = "stdout.txt";
const STDERR_FILE: &str = "stderr.txt";

#[derive(Debug)]
pub(super) struct Kept {
    pub folder: PathBuf,
}

impl Kept {
    /// Saves what the checker is given: in `root`, or if that would replace a file, in the first
    /// free one of `root/run-2`, `root/run-3` and so on.
    pub fn claim(root: &Path, command: &Command, inputs: &[(&str, &str)]) -> Result<Kept> {
        std::fs::create_dir_all(root).map_err(|cause| {
            Error::input(format!("cannot make the folder: {cause}"))
                .in_file(&root.display().to_string())
        })?;
        let names = [
            MODEL_FILE,
            QUERY_FILE,
            STRATEGY_FILE,
            STDOUT_FILE,
            STDERR_FILE,
        ];
        let is_free = |folder: &PathBuf| {
            names
                .iter()
                .all(|name| folder.join(name).symlink_metadata().is_err())
        };
        let later = (2..).map(|run| root.join(format!("run-{run}")));
        let folders = std::iter::once(root.to_owned())
            .chain(later)
            .filter(is_free);
        // Writing the command claims the folder against parallel runs, and reports one that could not be made.
        let candidates = folders.map(|folder| {
            let _ = std::fs::create_dir(&folder);
            folder.join(COMMAND_FILE)
        });
        let mut folder = files::write_new(candidates, &command_line(command))?;
        folder.pop();
        let kept = Kept { folder };
        kept.save(inputs)?;
        Ok(kept)
    }

    pub fn save_output(&self, stdout: &str, stderr: &str, strategy: Option<&str>) -> Result<()> {
        let mut texts = vec![(STDOUT_FILE, stdout), (STDERR_FILE, stderr)];
        texts.extend(strategy.map(|text| (STRATEGY_FILE, text)));
        self.save(&texts)
    }

    fn save(&self, texts: &[(&str, &str)]) -> Result<()> {
        texts.iter().try_for_each(|(name, text)| {
            files::write_whole(&[(&self.folder.join(name), text)], &[])
        })
    }
}

/// Quoted as a POSIX shell would need it.
fn command_line(command: &Command) -> String {
    let quoted = |word: &std::ffi::OsStr| {
        let word = word.to_string_lossy();
        if word
            .chars()
            .all(|c| c.is_ascii_alphanumeric() || "/._-".contains(c))
        {
            word.into_owned()
        } else {
            format!("'{}'", word.replace('\'', r"'\''"))
        }
    };
    let words: Vec<String> = [command.get_program()]
        .into_iter()
        .chain(command.get_args())
        .map(quoted)
        .collect();
    words.join(" ") + "\n"
}
