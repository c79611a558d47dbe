//! `flextga completions` and `flextga man`

use clap_complete::Shell;
use clap_mangen::Man;
use clap_mangen::roff::{Roff, roman};

use super::output::{self, Exit};
use crate::{Error, Result};

/// Print a completion script for a shell
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  flextga completions bash > ~/.local/share/bash-completion/completions/flextga"
)]
pub(super) struct CompletionsArgs {
    /// The shell that will read the script
    #[arg(value_enum)]
    shell: Shell,
}

/// Print the manual page, which covers every command
#[derive(clap::Args)]
#[command(after_help = "Example:\n  flextga man > ~/.local/share/man/man1/flextga.1")]
pub(super) struct ManArgs {}

pub(super) fn completions(args: &CompletionsArgs, mut command: clap::Command) -> Result<Exit> {
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut command, "flextga", &mut script);
    output::print(String::from_utf8_lossy(&script).trim_end())?;
    Ok(Exit::Yes)
}

pub(super) fn man(command: clap::Command) -> Result<Exit> {
    let page = page(command).map_err(|cause| Error::input(format!("cannot write: {cause}")))?;
    output::print(page.trim_end())?;
    Ok(Exit::Yes)
}

fn page(command: clap::Command) -> std::io::Result<String> {
    let mut command = command.disable_help_subcommand(true);
    command.build();
    let mut head = Vec::new();
    let man = Man::new(command.clone());
    man.render_title(&mut head)?;
    man.render_name_section(&mut head)?;
    man.render_synopsis_section(&mut head)?;
    let mut page = String::from_utf8_lossy(&head).into_owned() + &verbatim("DESCRIPTION", &command);
    for subcommand in command.get_subcommands() {
        let mut options = Vec::new();
        Man::new(subcommand.clone()).render_options_section(&mut options)?;
        let title = format!("FLEXTGA {}", subcommand.get_name().to_uppercase());
        page += &verbatim(&title, subcommand);
        page += &String::from_utf8_lossy(&options).replace(".SH ", ".SS ");
    }
    Ok(page)
}

/// A section with a command's purpose, then its usage and examples as `--help` lays them out.
fn verbatim(title: &str, command: &clap::Command) -> String {
    let about = command.get_long_about().or(command.get_about());
    let usage = command.clone().render_usage();
    let examples = command.get_after_help().cloned().unwrap_or_default();
    let mut roff = Roff::new();
    roff.control("SH", [title])
        .text([roman(about.cloned().unwrap_or_default().to_string())]);
    roff.control("PP", [])
        .control("nf", [])
        .text([roman(format!("{usage}\n\n{examples}"))])
        .control("fi", []);
    roff.to_roff()
}
