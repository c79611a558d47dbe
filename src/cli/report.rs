//! `flextga report`

use std::path::PathBuf;
use std::time::Duration;

use flextga_base::files;

use super::args::{EngineArgs, ReadArgs};
use super::output::{self, Exit};
use crate::json::json;
use crate::{Error, PageOptions, Result, Verdict, report};

/// Draw a plan, its verdicts, its repairs and an execution of it in one self-contained HTML file
#[derive(clap::Args)]
#[command(after_help = "Examples:
  flextga report examples/plans/kiln.plan -o kiln.html
  flextga report examples/plans/rover.plan --log examples/rover-late-upload.jsonl -o rover.html")]
pub(super) struct Args {
    /// A plan or a temporal network; `-` is standard input
    plan: PathBuf,
    /// Where to write the page; `-` is standard output
    #[arg(short, long, value_name = "FILE.html")]
    output: PathBuf,
    /// Also draw this execution: a log of `execute` or of `run`, or reports one to a line
    #[arg(long, value_name = "FILE")]
    log: Option<PathBuf>,
    /// Chooses the random runs
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// Print one JSON object with the verdict and the file written
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    read: ReadArgs,
    #[command(flatten)]
    engine: EngineArgs,
}

/// Succeeds for either verdict, since the page is the product.
pub(super) fn run(args: &Args) -> Result<Exit> {
    if files::is_standard_stream(&args.plan)
        && args.log.as_deref().is_some_and(files::is_standard_stream)
    {
        return Err(Error::input(
            "only one of the plan and the log can be standard input",
        ));
    }
    let mut options = args.engine.options();
    // A plan that is undecided is still drawn, so the shortest limit leaves time to read it.
    let timeout = options.timeout;
    options.timeout = timeout.map(|limit| limit.max(Duration::from_secs(1)));
    let plan = args.read.read(&args.plan, &mut options)?;
    options.timeout = timeout;
    let settings = PageOptions {
        seed: args.seed,
        log: args.log.clone(),
    };
    let page = report(&plan, &settings, &options)?;
    let mut inputs = args.read.inputs(&args.plan);
    inputs.extend(args.log.as_deref());
    files::write_whole(&[(&args.output, page.html())], &inputs)?;
    page.omissions().iter().for_each(output::warn);
    let verdict = page.verdict();
    if !files::is_standard_output(&args.output) {
        let written = args.output.display();
        if args.json {
            output::print(json!({
                "file": args.plan.display().to_string(),
                "output": written.to_string(),
                "holds": verdict.ok().map(Verdict::holds),
                "reason": verdict.err().map(|error| error.message()),
            }))?;
        } else {
            output::print(format_args!("{}; wrote {written}", page.title()))?;
        }
    }
    Ok(verdict.map_or_else(output::report, |_| Exit::Yes))
}
