//! The `flextga` command.

fn main() -> std::process::ExitCode {
    flextga::cli::main()
}
