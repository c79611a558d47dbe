//! `flextga translate`

use std::path::PathBuf;

use flextga_base::files;

use super::args::{BudgetArgs, ReadArgs, ReductionArgs};
use super::output::{self, Exit};
use crate::json::json;
use crate::{Error, Options, Reaction, Result, translate};

/// Write a plan's timed game for UPPAAL-Tiga, and its query
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  flextga translate examples/plans/rover.plan -o rover.xml\n  flextga solve rover.xml rover.q"
)]
pub(super) struct Args {
    /// The plan, or `-` for standard input
    plan: PathBuf,
    /// The model; the query goes beside it, with the extension `.q`. For `-`, the model alone is printed
    #[arg(short, long, value_name = "MODEL.xml", default_value = "-")]
    output: PathBuf,
    /// What a decision may use: `strict` (earlier events), `instant` (simultaneous ones too), or events this long ago
    #[arg(long, value_name = "strict|instant|DURATION", default_value_t)]
    reaction: Reaction,
    /// Print one JSON object that describes the result
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    reductions: ReductionArgs,
    #[command(flatten)]
    read: ReadArgs,
    #[command(flatten)]
    budget: BudgetArgs,
}

pub(super) fn run(args: &Args) -> Result<Exit> {
    let mut options = Options {
        reaction: args.reaction,
        reductions: args.reductions.chosen(),
        ..args.budget.options()
    };
    let plan = args.read.read(&args.plan, &mut options)?;
    let game = translate(&plan, &options)?;
    let mut summary = json!({"file": plan.name, "automata": game.automata, "clocks": game.clocks});
    let text = if files::is_standard_output(&args.output) {
        (summary["model_text"], summary["query_text"]) = (json!(game.model), json!(game.query));
        game.model.trim_end().to_owned()
    } else if files::is_stream(&args.output) {
        files::write_whole(
            &[(&args.output, &game.model)],
            &args.read.inputs(&args.plan),
        )?;
        let model = files::display_name(&args.output);
        (summary["model"], summary["query_text"]) = (json!(model), json!(game.query));
        format!("wrote {model}; the query is {}", game.query.trim_end())
    } else {
        let query = args.output.with_extension("q");
        if query == args.output {
            return Err(Error::input(
                "the model cannot end in `.q`, which is the query's extension",
            )
            .in_file(&files::display_name(&query)));
        }
        files::write_whole(
            &[(&args.output, &game.model), (&query, &game.query)],
            &args.read.inputs(&args.plan),
        )?;
        let (model, query) = (
            files::display_name(&args.output),
            files::display_name(&query),
        );
        (summary["model"], summary["query"]) = (json!(model), json!(query));
        format!(
            "wrote {model} ({} automata, {} clocks) and {query}",
            game.automata, game.clocks
        )
    };
    output::print(if args.json { summary.to_string() } else { text })?;
    Ok(Exit::Yes)
}
