//! `flextga solve`

use std::path::{Path, PathBuf};

use flextga_base::files;
use flextga_games::language::{ListedQuery, ModelFile};
use flextga_games::model::{Model, Query};
use flextga_games::solver;
use flextga_games::solver::Solution;
use flextga_games::transcript::{strategy_text, verdict_line};

use super::args::BudgetArgs;
use super::output::{self, Exit};
use crate::json::json;
use crate::{Error, ErrorKind, Result};

/// Solve an UPPAAL-Tiga model with the embedded solver, and print as verifytga does
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  flextga solve -s -w0 examples/games/oven.xta examples/games/oven.q\n\n\
    The exit code is 0 for either verdict. --timeout applies to each query."
)]
pub(super) struct Args {
    /// A model in UPPAAL's XML or XTA format; `-` is standard input
    model: PathBuf,
    /// `control:` queries, one a line [default: MODEL with the extension .q, else the queries inside MODEL]
    query: Option<PathBuf>,
    /// Show no progress
    #[arg(short)]
    silent: bool,
    /// Leave out the summary of options
    #[arg(short)]
    quiet: bool,
    /// With 0, print the winner's strategy after each verdict
    #[arg(short = 'w', value_name = "0", value_parser = ["0"], hide_possible_values = true)]
    winning_strategy: Option<String>,
    /// Print one JSON object for each query
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    budget: BudgetArgs,
}

struct Answer {
    satisfied: bool,
    states: usize,
    strategy: Option<String>,
}

pub(super) fn run(args: &Args) -> Result<Exit> {
    let (name, text) = (
        files::display_name(&args.model),
        files::read_text(&args.model)?,
    );
    let file = ModelFile::parse(&text).map_err(|error| error.in_source(&name, &text))?;
    let beside = args.model.with_extension("q");
    let guessed = (args.query.is_none() && beside.is_file()).then_some(&beside);
    let queries = match args.query.as_ref().or(guessed) {
        Some(path) => read_queries(&file, path)?,
        None => file
            .embedded_queries()
            .map_err(|error| error.in_source(&name, &text))?,
    };
    if queries.is_empty() {
        return Err(
            Error::input("the model holds no query; name a query file after it").in_file(&name),
        );
    }
    if !(args.quiet || args.json) {
        print_options(guessed)?;
    }
    let mut exit = Exit::Yes;
    for (listed, number) in queries.iter().zip(1..) {
        if !args.json {
            output::print(format_args!(
                "\nVerifying property {number} at line {}",
                listed.line
            ))?;
        }
        let answer = answer(args, &file.model, &listed.query);
        match &answer {
            _ if args.json => {
                output::print(json(&name, &file.model, number, listed.line, &answer))?
            }
            Ok(answer) => print_answer(answer)?,
            Err(_) => {}
        }
        match answer {
            Err(error) if error.kind() == ErrorKind::Undecided => exit = output::report(&error),
            other => drop(other.map_err(|error| error.in_file(&name))?),
        }
    }
    Ok(exit)
}

fn read_queries(file: &ModelFile, path: &Path) -> Result<Vec<ListedQuery>> {
    let (name, text) = (files::display_name(path), files::read_text(path)?);
    let queries = file
        .queries(&text)
        .map_err(|error| error.in_source(&name, &text))?;
    if queries.is_empty() {
        return Err(Error::input("the file holds no query").in_file(&name));
    }
    Ok(queries)
}

fn answer(args: &Args, model: &Model, query: &Query) -> Result<Answer> {
    let mut options = args.budget.options();
    if args.silent {
        options.watch = crate::Watch::default();
    }
    let budget = options.budget();
    // A printed strategy speaks of all processes at once.
    let (solutions, strategy) = if args.winning_strategy.is_some() {
        let solution = solver::solve(model, query, &budget)?;
        let strategy = strategy_text(model, query, &solution.strategy(&budget)?);
        (vec![solution], Some(strategy))
    } else {
        (solver::solve_apart(model, query, &budget)?, None)
    };
    Ok(Answer {
        satisfied: solutions.iter().all(Solution::won),
        states: solutions.iter().map(Solution::states).sum(),
        strategy,
    })
}

fn print_options(guessed: Option<&PathBuf>) -> Result<()> {
    if let Some(path) = guessed {
        output::print(format_args!("Guessed query file: {}", path.display()))?;
    }
    output::print(concat!(
        "Options for the verification:\n  Generating no trace\n  Using the solver of flextga ",
        env!("CARGO_PKG_VERSION")
    ))
}

fn print_answer(answer: &Answer) -> Result<()> {
    output::print(verdict_line(answer.satisfied))?;
    answer.strategy.iter().try_for_each(output::print)
}

fn json(
    file: &str,
    model: &Model,
    number: usize,
    line: usize,
    answer: &Result<Answer>,
) -> crate::json::Value {
    let mut object = json!({"file": file, "query": number, "line": line, "clocks": model.clocks.len() - 1, "holds": null});
    match answer {
        Ok(answer) => {
            object["holds"] = answer.satisfied.into();
            object["states"] = answer.states.into();
            if let Some(strategy) = &answer.strategy {
                object["strategy"] = strategy.as_str().into();
            }
        }
        Err(error) => object["reason"] = error.message().into(),
    }
    object
}
