//! Times the command as a whole process.

use std::fmt;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;

use serde_json::Value;
use wait4::Wait4;

const RUNS: usize = 51;
/// No further run of a command starts once its runs have taken this many seconds.
const PATIENCE: f64 = 1.0;

/// The argument that makes this program a [`stopwatch`].
pub const STOPWATCH: &str = "--stopwatch";

/// Runs a program, with its arguments, once and prints its figures. A child's peak memory starts at its parent's, so
/// the parent must be a fresh, small process.
pub fn stopwatch(output: &str, args: &[String]) {
    let mut command = Command::new(&args[0]);
    command
        .args(&args[1..])
        .stdout(File::create(output).expect("a file for the output"))
        .stderr(Stdio::null());
    let began = Instant::now();
    let ended = command
        .spawn()
        .and_then(|mut child| child.wait4())
        .expect("the command runs");
    let (seconds, megabytes) = (
        began.elapsed().as_secs_f64(),
        ended.rusage.maxrss as f64 / 1e6,
    );
    let exit = ended.status.code().expect("the command is not killed");
    println!("[{seconds}, {megabytes}, {exit}]");
}

pub struct Bench {
    scratch: tempfile::TempDir,
}

/// The run with the median time.
pub struct Run {
    pub seconds: f64,
    pub megabytes: f64,
    pub exit: i32,
    pub stdout: String,
}

impl Bench {
    pub fn new() -> Bench {
        Bench {
            scratch: tempfile::tempdir().expect("a temporary folder"),
        }
    }

    /// A file name in a folder that is removed afterwards.
    pub fn file(&self, name: &str) -> String {
        self.scratch.path().join(name).display().to_string()
    }

    /// Writes a plan with `generate` or `scripts/families.py`, and gives its path.
    pub fn family(&self, arguments: &str) -> String {
        let file = self.file(&format!("{arguments}.plan"));
        let mut command;
        if arguments.starts_with("generate") {
            command = Command::new(env!("CARGO_BIN_EXE_flextga"));
        } else {
            command = Command::new("python3");
            command.arg(concat!(env!("CARGO_MANIFEST_DIR"), "/scripts/families.py"));
        }
        let plan = File::create(&file).expect("a file for the plan");
        let status = command.args(arguments.split(' ')).stdout(plan).status();
        assert!(status.expect("it runs").success(), "{arguments}");
        file
    }

    /// The cases with known answers, which are not part of the project.
    pub fn cases(&self) -> Option<PathBuf> {
        let beside = || Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/cases");
        let folder = std::env::var_os("FLEXTGA_CASES").map_or_else(beside, PathBuf::from);
        if !folder.is_dir() {
            println!("\nSkipped: no cases at {}.", folder.display());
        }
        folder.is_dir().then_some(folder)
    }

    pub fn once(&self, args: &[&str]) -> Run {
        self.once_reading(Stdio::null(), args)
    }

    pub fn once_reading(&self, input: Stdio, args: &[&str]) -> Run {
        self.once_with(env!("CARGO_BIN_EXE_flextga"), input, args)
    }

    /// One run of the earlier release that `FLEXTGA_BASELINE` names, if it does.
    pub fn baseline(&self, args: &[&str]) -> Option<Run> {
        Some(self.once_with(
            &std::env::var("FLEXTGA_BASELINE").ok()?,
            Stdio::null(),
            args,
        ))
    }

    fn once_with(&self, program: &str, input: Stdio, args: &[&str]) -> Run {
        let output = self.file("stdout");
        let stopwatch = Command::new(std::env::current_exe().expect("the benchmark's path"))
            .args([STOPWATCH, &output, program])
            .args(args)
            .stdin(input)
            .stderr(Stdio::inherit())
            .output()
            .expect("the stopwatch runs");
        let (seconds, megabytes, exit) =
            serde_json::from_slice(&stopwatch.stdout).expect("figures");
        Run {
            seconds,
            megabytes,
            exit,
            stdout: std::fs::read_to_string(output).expect("the output is text"),
        }
    }

    pub fn time(&self, args: &[&str]) -> Run {
        let mut runs: Vec<Run> = Vec::new();
        while runs.len() < RUNS && runs.iter().map(|run| run.seconds).sum::<f64>() < PATIENCE {
            runs.push(self.once(args));
        }
        runs.sort_by(|one, other| one.seconds.total_cmp(&other.seconds));
        runs.swap_remove(runs.len() / 2)
    }
}

impl Run {
    /// Each line of the output.
    pub fn json(&self) -> Vec<Value> {
        self.stdout
            .lines()
            .map(|line| serde_json::from_str(line).expect("a line of JSON"))
            .collect()
    }

    pub fn undecided(&self) -> bool {
        self.exit == 3
    }
}

impl fmt::Display for Run {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let verdict = if self.undecided() {
            "undecided after "
        } else {
            ""
        };
        write!(
            f,
            "{verdict}{}, {:.0} MB",
            duration(self.seconds),
            self.megabytes
        )
    }
}

/// The least value that `percent` of them do not exceed.
pub fn rank(seconds: &[f64], percent: usize) -> f64 {
    let mut sorted = seconds.to_vec();
    sorted.sort_by(f64::total_cmp);
    sorted[(sorted.len() * percent).div_ceil(100) - 1]
}

pub fn duration(seconds: f64) -> String {
    if seconds < 1.0 {
        format!("{:.0} ms", seconds * 1e3)
    } else {
        format!("{seconds:.1} s")
    }
}

/// Starts a Markdown table.
pub fn header(columns: &[&str]) {
    println!(
        "\n| {} |\n|{}",
        columns.join(" | "),
        "---|".repeat(columns.len())
    );
}

pub fn row(cells: &[&dyn fmt::Display]) {
    let cells: Vec<String> = cells.iter().map(ToString::to_string).collect();
    println!("| {} |", cells.join(" | "));
}
