//! The command line. Not part of the library's interface.

mod args;
mod best_effort;
mod check;
mod codegen;
mod convert;
mod crosscheck;
mod diagnostic;
mod execute;
mod generate;
mod manual;
mod memory;
mod output;
mod parallel;
mod repair;
mod report;
mod run;
mod simulate;
mod solve;
mod synthesize;
mod translate;
mod validate;
mod verify;

use std::ffi::OsString;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use output::Exit;

const AFTER_HELP: &str = "\
Example:
  flextga check examples/plans/rover.plan

Exit codes:
  0  The property holds, the plan is valid, the engines agree, or the file was written
  1  It does not hold, the plan is not valid, or the engines disagree
  2  Bad input or usage
  3  Undecided: a budget ran out, or the engine cannot tell
  4  The external checker is missing or failed";

/// Decides whether a flexible timeline plan can be executed whatever the world does, and builds
/// the controller that does it.
#[derive(Parser)]
#[command(name = "flextga", version, after_help = AFTER_HELP)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Check(check::Args),
    Repair(repair::Args),
    Synthesize(synthesize::Args),
    Verify(verify::Args),
    Simulate(simulate::Args),
    Run(run::Args),
    Execute(execute::Args),
    Codegen(codegen::Args),
    Crosscheck(crosscheck::Args),
    Solve(solve::Args),
    Translate(translate::Args),
    Generate(generate::Args),
    Validate(validate::Args),
    Report(report::Args),
    Convert(convert::Args),
    Completions(manual::CompletionsArgs),
    Man(manual::ManArgs),
}

/// Runs the command that the process's arguments name.
pub fn main() -> ExitCode {
    ExitCode::from(run(std::env::args_os()))
}

/// The memory limit of a command that is given none.
pub fn default_memory_mib() -> Option<u64> {
    *memory::DEFAULT_MIB
}

/// Runs a command line, whose first word is the program, and returns the exit code.
pub fn run(args: impl IntoIterator<Item = OsString>) -> u8 {
    let cli = match Cli::try_parse_from(args) {
        Ok(cli) => cli,
        Err(usage) => {
            let _ = usage.print();
            return if usage.use_stderr() {
                Exit::BadInput
            } else {
                Exit::Yes
            } as u8;
        }
    };
    flextga_games::uppaal::clean_up_on_signals();
    let result: crate::Result<Exit> = match cli.command {
        Command::Check(args) => check::run(&args),
        Command::Repair(args) => repair::run(&args),
        Command::Synthesize(args) => synthesize::run(&args),
        Command::Verify(args) => verify::run(&args),
        Command::Simulate(args) => simulate::run(&args),
        Command::Run(args) => run::run(&args),
        Command::Execute(args) => execute::run(&args),
        Command::Codegen(args) => codegen::run(&args),
        Command::Crosscheck(args) => crosscheck::run(&args),
        Command::Solve(args) => solve::run(&args),
        Command::Translate(args) => translate::run(&args),
        Command::Generate(args) => generate::run(&args),
        Command::Report(args) => report::run(&args),
        Command::Convert(args) => convert::run(&args),
        Command::Validate(args) => validate::run(&args),
        Command::Completions(args) => manual::completions(&args, Cli::command()),
        Command::Man(_) => manual::man(Cli::command()),
    };
    result.unwrap_or_else(|error| output::report(&error)) as u8
}
