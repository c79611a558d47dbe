//! `flextga repair`

use std::path::{Path, PathBuf};
use std::time::Instant;

use flextga_base::files;

use super::args::{EngineArgs, ReadArgs};
use super::output::{self, BAD, Exit, GOOD};
use crate::json::{Map, Value, json};
use crate::{
    Error, Options, Pin, Plan, Property, Reaction, RepairKind, RepairOptions, RepairOutcome,
    Result, Verdict, repair, suggest_repair,
};

/// Turn a lost plan into a controllable one, by the least changes to its numbers
#[derive(clap::Args)]
#[command(after_help = "Examples:
  flextga repair examples/plans/gearbox.plan --gaps -o repaired.plan
  flextga repair examples/plans/gearbox.plan --gaps --change durations
  flextga repair examples/plans/shutter.plan --pin arm.1 --json

Exit codes: 0 repaired or already controllable, 1 no such repair exists, 2 bad input, 3 undecided, \
4 the external checker failed.")]
pub(super) struct Args {
    /// A plan or a temporal network; `-` is standard input
    plan: PathBuf,
    /// Which numbers may change
    #[arg(long, value_enum, default_value_t)]
    change: RepairKind,
    /// Bounds that must not move: a timeline, a token (`pm.6`) or a node, each optionally with `:end`
    /// or `:duration`; `line:N`; `equalities`; or `horizon`. May be repeated
    #[arg(long, value_name = "BOUNDS")]
    pin: Vec<Pin>,
    /// Use no more decimal places than the plan does, even if that makes durations less likely
    #[arg(long)]
    same_places: bool,
    /// Write the repaired file here; `-` is standard output [default: only say what would change]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Print one JSON object; with `-o -` it holds the repaired text
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    read: ReadArgs,
    #[command(flatten)]
    engine: EngineArgs,
}

pub(super) fn run(args: &Args) -> Result<Exit> {
    let mut object = Map::from_iter([("file".to_owned(), json!(files::display_name(&args.plan)))]);
    let exit = answer(args, &mut object);
    if args.json {
        if let Err(error) = &exit {
            object.truncate(1);
            object.extend(failure(args, error));
        }
        output::print(Value::Object(object))?;
    }
    exit
}

fn failure(args: &Args, error: &Error) -> [(String, Value); 4] {
    [
        ("change", json!(args.change.to_string())),
        ("repaired", json!(null)),
        ("reason", json!(error.message())),
        ("line", json!(error.line())),
    ]
    .map(|(name, value)| (name.to_owned(), value))
}

/// Prints the text, or with `--json` fills in the object.
fn answer(args: &Args, object: &mut Map) -> Result<Exit> {
    let mut options = args.engine.options();
    let plan = args.read.read(&args.plan, &mut options)?;
    let how = RepairOptions {
        change: args.change,
        pins: args.pin.clone(),
        same_places: args.same_places,
    };
    let outcome = repair(&plan, &how, &options)?;
    if args.json {
        object.extend(outcome.to_json());
    }
    let to_stdout = args
        .output
        .as_deref()
        .is_some_and(files::is_standard_output);
    let (name, exit) = (
        &plan.name,
        matches!(outcome, RepairOutcome::Repaired(_)).into(),
    );
    let text = match &outcome {
        RepairOutcome::Impossible(why) => format!("{name}: {BAD}no repair{BAD:#}: {why}"),
        RepairOutcome::Repaired(repair) => {
            let contents = repair.contents()?;
            let fate = match &args.output {
                Some(_) if to_stdout && args.json => {
                    object.insert(
                        "text".to_owned(),
                        json!(files::Decoded::of_bytes(contents)?.text),
                    );
                    String::new()
                }
                Some(path) => {
                    files::write_bytes(&[(path, &contents)], &args.read.inputs(&args.plan))?;
                    object.insert("output".to_owned(), json!(path.display().to_string()));
                    match to_stdout {
                        true => String::new(),
                        false => format!("\n\nWrote {}, which is controllable.", path.display()),
                    }
                }
                None if repair.changes().is_empty() => String::new(),
                None => "\n\nNothing was written; -o FILE writes the repaired file.".to_owned(),
            };
            format!(
                "{name}: {GOOD}{}{GOOD:#}{}{fate}",
                repair.headline(),
                repair.details()
            )
        }
    };
    match (args.json, to_stdout) {
        (true, _) => {}
        (_, true) => output::note(text),
        _ => output::print(text)?,
    }
    Ok(exit)
}

/// The paragraph that ends a dynamic "no": the headline repair, and the command that writes it.
pub(super) fn advice(
    plan: &Plan,
    verdict: &Verdict,
    path: &Path,
    read: &ReadArgs,
    mut options: Options,
) -> String {
    if verdict.holds() || verdict.property() != Property::Dynamic {
        return String::new();
    }
    let mut suggest = |change| {
        let began = Instant::now();
        let found = suggest_repair(plan, change, &options);
        options.spent += began.elapsed();
        found
    };
    let found = suggest(RepairKind::Deadlines).or_else(|| suggest(RepairKind::Durations));
    let mut words = vec!["flextga".to_owned(), "repair".to_owned(), file_word(path)];
    if found
        .as_ref()
        .is_some_and(|it| it.kind() == RepairKind::Durations)
    {
        words.push("--change durations".to_owned());
    }
    words.extend(read.gaps.then(|| "--gaps".to_owned()));
    words.extend(
        read.external
            .iter()
            .map(|name| match name.starts_with('-') {
                true => format!("--external={}", quoted(name)),
                false => format!("--external {}", quoted(name)),
            }),
    );
    words.extend(
        read.inputs(path)[1..]
            .iter()
            .map(|domain| format!("--domain {}", file_word(domain))),
    );
    if options.reaction != Reaction::default() {
        words.push(format!("--reaction {}", options.reaction));
    }
    let extension = path
        .extension()
        .map_or("plan".into(), |it| it.to_string_lossy());
    let stem = path
        .file_stem()
        .filter(|_| !files::is_standard_stream(path));
    let stem = stem.map_or_else(String::new, |stem| format!("{}-", stem.to_string_lossy()));
    words.push(format!(
        "-o {}",
        file_word(Path::new(&format!("{stem}repaired.{extension}")))
    ));
    let lead = match found {
        Some(repair) => format!("Repair: {}. To write it:", repair.headline()),
        None => "To look for a repair:".to_owned(),
    };
    format!("\n\n{lead}\n  {}", words.join(" "))
}

/// A path that no program takes for an option.
fn file_word(path: &Path) -> String {
    match path.to_string_lossy() {
        name if name.starts_with('-') && name != "-" => quoted(&format!("./{name}")),
        name => quoted(&name),
    }
}

/// One word for a POSIX shell.
fn quoted(word: &str) -> String {
    let plain = |c: char| c.is_alphanumeric() || "_-./:+,@%".contains(c);
    if !word.is_empty() && word.chars().all(plain) {
        return word.to_owned();
    }
    format!("'{}'", word.replace('\'', r"'\''"))
}
