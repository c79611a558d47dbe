//! `flextga solve`

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use flextga_base::budget::Budget;
use flextga_base::error::{Error, Result};
use flextga_base::files;
use flextga_games::Answer;
use flextga_games::language::{ListedQuery, ModelFile, Request, Warning};
use flextga_games::transcript::{saved_text, verdict_line};

use super::args::BudgetArgs;
use super::output::{self, Exit};
use crate::json::{Value, json};

/// Solve an UPPAAL-Tiga model with the embedded solver, and print as verifytga does
#[derive(clap::Args)]
#[command(
    args_override_self = true,
    after_help = "Example:\n  flextga solve -s -w0 examples/games/oven.xta examples/games/oven.q\n\n\
    The exit code is 0 for either verdict. --timeout applies to each query. UPPAAL's flags that only\n\
    tune its search or its traces, such as -o, -S, -n, -C, -T and -y, are accepted and change nothing."
)]
pub(super) struct Args {
    /// A model in UPPAAL's XML or XTA format; `-` is standard input
    model: PathBuf,
    /// Queries, one a line [default: MODEL with the extension .q, else the queries inside MODEL]
    query: Option<PathBuf>,
    /// Show no progress
    #[arg(short, alias = "silence-progress")]
    silent: bool,
    /// Leave out the summary of options
    #[arg(short, alias = "no-options-summary")]
    quiet: bool,
    /// Print the winner's strategy after the verdict of each game
    #[arg(short = 'w', value_name = "0|1|2", value_parser = ["0", "1", "2"], hide_possible_values = true, alias = "generate-strategy")]
    winning_strategy: Option<String>,
    /// The same as -w
    #[arg(short = 't', value_name = "0|1|2", value_parser = ["0", "1", "2"], hide_possible_values = true, alias = "diagnostic")]
    trace: Option<String>,
    /// Save each strategy that has a name in this folder, and print none
    #[arg(long, value_name = "DIR")]
    print_strategies: Option<PathBuf>,
    /// Print the number of states and the time after each verdict
    #[arg(short = 'u', alias = "summary")]
    usage: bool,
    /// Answer only this query, counted from 0; may be repeated
    #[arg(long, value_name = "N", value_delimiter = ',')]
    query_index: Vec<usize>,
    /// Print one JSON object for each query
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    budget: BudgetArgs,
    /// UPPAAL's flags that take a value: search order, space, extrapolation, seed, tables, traces.
    #[arg(short = 'o', short_aliases = ['S', 'n', 'r', 'H', 'c', 'f', 'X'], hide = true,
        aliases = ["search-order", "state-space-optimization", "extrapolation", "seed", "hashtable-size", "state-representation"])]
    tuning: Vec<String>,
    /// Its flags that take none. The answer is exact under those that ask for an approximation.
    #[arg(short = 'C', short_aliases = ['T', 'b', 'd', 'y', 'Y', 'A', 'Z', 'N'], hide = true, action = clap::ArgAction::Count)]
    switches: u8,
}

/// A file that has been read.
struct Source {
    name: String,
    text: String,
}

impl Source {
    fn read(path: &Path) -> Result<Source> {
        Ok(Source {
            name: files::display_name(path),
            text: files::read_text(path)?,
        })
    }

    fn locate(&self, error: Error) -> Error {
        error.in_source(&self.name, &self.text)
    }

    fn warn(&self, warnings: &[Warning]) {
        for Warning { line, message, .. } in warnings {
            output::warn(format_args!("{}:{line}: {message}", self.name));
        }
    }
}

enum Reply {
    Verdict(Answer),
    Saved(PathBuf),
    /// There is no strategy to save, since its game was lost.
    Aborted,
}

struct Session<'a> {
    args: &'a Args,
    file: ModelFile,
    model: &'a Source,
    queries: &'a Source,
    inputs: Vec<&'a Path>,
    /// By name, for `saveStrategy`. `None` if the game was lost.
    strategies: HashMap<String, Option<String>>,
    to_be_saved: Vec<String>,
}

pub(super) fn run(args: &Args) -> crate::Result<Exit> {
    let (model, budget) = (Source::read(&args.model)?, args.budget());
    let mut file = ModelFile::parse(&model.text, &budget).map_err(|error| model.locate(error))?;
    model.warn(file.warnings());
    let beside = args.model.with_extension("q");
    let guessed = (args.query.is_none() && beside.is_file()).then_some(&*beside);
    let query_path = args.query.as_deref().or(guessed);
    let query_file = query_path.map(Source::read).transpose()?;
    let (listed, when_empty) = match &query_file {
        Some(source) => (
            file.queries(&source.text, &budget),
            "the file holds no query",
        ),
        None => (
            file.embedded_queries(&budget),
            "the model holds no query; name a query file after it",
        ),
    };
    let queries = query_file.as_ref().unwrap_or(&model);
    let listed = listed.map_err(|error| queries.locate(error))?;
    if listed.is_empty() {
        return Err(queries.locate(Error::input(when_empty)).into());
    }
    if let Some(index) = args.query_index.iter().find(|&&it| it >= listed.len()) {
        let cause = format!(
            "--query-index is {index}, and the last query has index {}",
            listed.len() - 1
        );
        return Err(queries.locate(Error::input(cause)).into());
    }
    if !(args.quiet || args.json) {
        print_options(guessed)?;
    }
    let saved = listed.iter().filter_map(|query| match &query.request {
        Ok(Request::Save { name, .. }) => Some(name.clone()),
        _ => None,
    });
    let mut session = Session {
        args,
        file,
        model: &model,
        queries,
        inputs: [&*args.model].into_iter().chain(query_path).collect(),
        strategies: HashMap::new(),
        to_be_saved: saved.collect(),
    };
    let mut exit = Exit::Yes;
    for (index, query) in listed.into_iter().enumerate() {
        if args.query_index.is_empty() || args.query_index.contains(&index) {
            exit = exit.max(session.report(index + 1, query)?);
        }
    }
    Ok(exit)
}

impl Args {
    fn budget(&self) -> Budget {
        let mut options = self.budget.options();
        if self.silent {
            options.watch = crate::Watch::default();
        }
        options.budget()
    }

    fn prints_strategies(&self) -> bool {
        (self.winning_strategy.is_some() || self.trace.is_some()) && self.print_strategies.is_none()
    }
}

impl Session<'_> {
    /// Answers one query, or says why not.
    fn report(&mut self, number: usize, query: ListedQuery) -> crate::Result<Exit> {
        let (line, budget) = (query.line, self.args.budget());
        if !self.args.json {
            output::print(format_args!("\nVerifying property {number} at line {line}"))?;
        }
        self.queries.warn(&query.warnings);
        let request = query.request.map_err(|error| self.queries.locate(error));
        let reply = request.and_then(|request| self.reply(request, line, &budget));
        match &reply {
            _ if self.args.json => output::print(self.json(number, line, &reply))?,
            Ok(Reply::Verdict(answer)) => self.print_answer(answer, &budget)?,
            Ok(Reply::Saved(_)) => output::print(verdict_line(true))?,
            Ok(Reply::Aborted) => output::print(" -- Aborted.")?,
            Err(error) => output::print(format_args!(" -- Not answered: {}", error.message()))?,
        }
        Ok(reply.map_or_else(|error| output::report(&error.into()), |_| Exit::Yes))
    }

    fn reply(&mut self, request: Request, line: usize, budget: &Budget) -> Result<Reply> {
        // An error with a line of its own is about the model.
        let locate = |error: Error| match error.line() {
            Some(_) => self.model.locate(error),
            None if error.is_out_of_budget() => error,
            None => self.queries.locate(error.at_line(line)),
        };
        match request {
            Request::Decide { property, name } => {
                let folder = self.args.print_strategies.as_ref();
                let name = name.filter(|name| folder.is_some() || self.to_be_saved.contains(name));
                if let Some(name) = &name {
                    self.strategies.remove(name);
                }
                let with_strategy = name.is_some() || self.args.prints_strategies();
                let mut answer = self
                    .file
                    .answer(&property, with_strategy, budget)
                    .map_err(locate)?;
                if let Some(name) = name {
                    let saved = answer.strategy.as_deref().and_then(saved_text);
                    if let Some((folder, text)) = folder.zip(saved.as_ref()) {
                        files::write_whole(&[(&folder.join(&name), text)], &self.inputs)?;
                    }
                    self.strategies.insert(name, saved);
                }
                answer.strategy.take_if(|_| !self.args.prints_strategies());
                Ok(Reply::Verdict(answer))
            }
            Request::Save { path, name } => match self.strategies.get(&name) {
                Some(Some(text)) => {
                    files::write_whole(&[(&path, text)], &self.inputs)?;
                    Ok(Reply::Saved(path))
                }
                Some(None) => Ok(Reply::Aborted),
                None => Err(locate(Error::input(format!(
                    "no earlier query has found a strategy `{name}`"
                )))),
            },
        }
    }

    fn print_answer(&self, answer: &Answer, budget: &Budget) -> crate::Result<()> {
        output::print(verdict_line(answer.satisfied))?;
        if self.args.usage {
            output::print(format_args!(
                " -- States stored : {} states\n -- Time used : {} ms",
                answer.states,
                budget.elapsed().as_millis()
            ))?;
        }
        answer.strategy.iter().try_for_each(output::print)
    }

    fn json(&self, number: usize, line: usize, reply: &Result<Reply>) -> Value {
        let (file, clocks) = (self.model.name.as_str(), self.file.clocks());
        let mut object =
            json!({"file": file, "query": number, "line": line, "clocks": clocks, "holds": null});
        match reply {
            Ok(Reply::Verdict(answer)) => {
                object["holds"] = answer.satisfied.into();
                object["states"] = answer.states.into();
                if let Some(strategy) = &answer.strategy {
                    object["strategy"] = strategy.as_str().into();
                }
            }
            Ok(Reply::Saved(path)) => {
                object["holds"] = true.into();
                object["output"] = path.display().to_string().into();
            }
            Ok(Reply::Aborted) => {
                object["reason"] = "the game was lost, so it has no strategy".into()
            }
            Err(error) => object["reason"] = error.message().into(),
        }
        object
    }
}

fn print_options(guessed: Option<&Path>) -> crate::Result<()> {
    if let Some(path) = guessed {
        output::print(format_args!("Guessed query file: {}", path.display()))?;
    }
    output::print(concat!(
        "Options for the verification:\n  Generating no trace\n  Using the solver of flextga ",
        env!("CARGO_PKG_VERSION")
    ))
}
