//! The dynamic verdicts of a table of known answers.

use std::fs;
use std::path::Path;

pub struct Question {
    /// The plan's path and its flags.
    pub plan: Vec<String>,
    pub reaction: &'static str,
    pub holds: bool,
}

pub fn read(folder: &Path) -> Vec<Question> {
    let table = fs::read_to_string(folder.join("expected.tsv")).expect("a table of verdicts");
    let mut lines = table.lines().map(|line| Vec::from_iter(line.split('\t')));
    let names = lines.next().expect("a header");
    let mut questions = Vec::new();
    for cells in lines {
        let cell = |name| names.iter().position(|&it| it == name).map(|at| cells[at]);
        let mut plan = vec![folder.join(cells[0]).display().to_string()];
        let flags = cell("flags").filter(|&flags| flags != "-").unwrap_or("");
        plan.extend(flags.split_whitespace().map(str::to_owned));
        for reaction in ["instant", "strict"] {
            if let Some(answer @ ("yes" | "no")) = cell(reaction) {
                let (plan, holds) = (plan.clone(), answer == "yes");
                questions.push(Question {
                    plan,
                    reaction,
                    holds,
                });
            }
        }
    }
    questions
}
