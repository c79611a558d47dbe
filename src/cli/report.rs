//! `flextga report`

use std::path::PathBuf;
use std::time::Duration;

use flextga_base::files;

use super::args::{EngineArgs, ReadArgs};
use super::output::{self, Exit};
use crate::json::json;
use crate::report::report;
use crate::{Result, Verdict};

/// Draw a plan, its verdicts and their reason in one self-contained HTML file
#[derive(clap::Args)]
#[command(after_help = "Example:\n  flextga report examples/plans/rover.plan -o rover.html")]
pub(super) struct Args {
    /// A plan or a temporal network; `-` is standard input
    plan: PathBuf,
    /// Where to write the page; `-` is standard output
    #[arg(short, long, value_name = "FILE.html")]
    output: PathBuf,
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
    let mut options = args.engine.options();
    // A plan that is undecided is still drawn, so the shortest limit leaves time to read it.
    let timeout = options.timeout;
    options.timeout = timeout.map(|limit| limit.max(Duration::from_secs(1)));
    let plan = args.read.read_within(&args.plan, &mut options)?;
    options.timeout = timeout;
    let report = report(&plan, &options, args.seed)?;
    files::write_whole(
        &[(&args.output, &report.html)],
        &args.read.inputs(&args.plan),
    )?;
    report.missing_runs.iter().for_each(output::warn);
    let verdict = report.verdict.as_ref();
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
            let headline = verdict.map_or("undecided".to_owned(), Verdict::headline);
            output::print(format_args!("{}: {headline}; wrote {written}", plan.name))?;
        }
    }
    Ok(verdict.map_or_else(output::report, |_| Exit::Yes))
}
