//! Puts a timed game to the external checker. Nothing here knows of plans.

mod find;
mod keep;
mod process;
mod reply;
mod workspace;

pub use find::UppaalFamily;
pub use reply::{SAVING_ADVICE, saved_strategy};
#[cfg(feature = "signals")]
pub use workspace::clean_up_on_signals;

use std::path::{Path, PathBuf};
use std::process::Command;

use flextga_base::budget::Budget;
use flextga_base::error::{Error, Result};

use crate::model::{Model, Query, Strategy, try_write_xml};
use keep::Kept;
use reply::Run;
use workspace::Workspace;

const MODEL_FILE: &str = "model.xml";
const QUERY_FILE: &str = "model.q";
const STRATEGY_FILE: &str = "strategy.txt";

#[derive(Debug)]
pub struct Checker {
    program: PathBuf,
    /// Unknown for a wrapper with a name of its own.
    family: Option<UppaalFamily>,
    keep: Option<PathBuf>,
}

/// What the checker claims. Its strategy fits the model and the verdict, but is not yet verified.
#[derive(Debug)]
pub struct Reply {
    pub satisfied: bool,
    pub strategy: Option<Strategy>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Call {
    Verifytga,
    Verifyta,
    /// For the releases of Stratego that pass over query files.
    VerifytaEmbedded,
}

impl Checker {
    pub fn ask(&self, model: &Model, query: &Query, budget: &Budget) -> Result<Reply> {
        let run = |call| self.run(call, model, query, budget);
        let mut outcome = match self.family {
            Some(UppaalFamily::Verifyta) => run(Call::Verifyta)?,
            _ => run(Call::Verifytga)?,
        };
        if self.family.is_none() && outcome.sounds_like_verifyta() {
            outcome = run(Call::Verifyta)?;
        }
        if outcome.call == Call::Verifyta && outcome.passed_over_queries() {
            let second = run(Call::VerifytaEmbedded)?;
            if !second.passed_over_queries() {
                outcome = second;
            }
        }
        outcome.reply(self, model, budget)
    }

    fn run(&self, call: Call, model: &Model, query: &Query, budget: &Budget) -> Result<Run> {
        let workspace = Workspace::new()?;
        let queries = call.queries(model.query_text(query), &workspace.path(STRATEGY_FILE))?;
        let embedded = if call == Call::VerifytaEmbedded {
            queries.as_slice()
        } else {
            &[]
        };
        let (xml, query_text) = (
            try_write_xml(model, embedded, budget)?,
            queries.join("\n") + "\n",
        );
        let inputs = [
            (MODEL_FILE, xml.as_str()),
            (QUERY_FILE, query_text.as_str()),
        ];
        workspace.write(&inputs)?;
        let mut command = call.command(&self.program, &workspace);
        let kept = self
            .keep
            .as_deref()
            .map(|folder| Kept::claim(folder, &command, &inputs))
            .transpose()?;

        let (status, [stdout, stderr]) = process::run(&workspace, &mut command, budget)?;
        let saved = workspace.read(STRATEGY_FILE);
        if let Some(kept) = &kept {
            kept.save_output(
                &stdout,
                &stderr,
                saved.as_ref().ok().and_then(Option::as_deref),
            )?;
        }
        Ok(Run::new(call, status?, [stdout, stderr], saved?, kept))
    }

    /// A failure of this checker.
    pub fn fault(&self, what: &str) -> Error {
        Error::checker(format!("the checker `{}` {what}", self.program.display()))
    }
}

impl Call {
    fn queries(self, query: String, strategy_file: &Path) -> Result<Vec<String>> {
        if self == Call::Verifytga {
            return Ok(vec![query]);
        }
        let path = strategy_file
            .to_str()
            .map(|path| path.replace(std::path::MAIN_SEPARATOR, "/"));
        match path.filter(|path| !path.contains(['"', '\\', '\n', '\r'])) {
            Some(path) => Ok(vec![
                format!("strategy s = {query}"),
                format!("saveStrategy(\"{path}\", s)"),
            ]),
            None => Err(Error::checker(format!(
                "the path {strategy_file:?} cannot be written in a query; set TMPDIR to a folder with a plain name"
            ))),
        }
    }

    fn command(self, program: &Path, workspace: &Workspace) -> Command {
        let mut command = Command::new(program);
        command.arg("-s");
        if self == Call::Verifytga {
            command.arg("-w0");
        }
        command.arg(workspace.path(MODEL_FILE));
        if self != Call::VerifytaEmbedded {
            command.arg(workspace.path(QUERY_FILE));
        }
        command
    }
}
