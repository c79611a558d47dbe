//! The verdicts of someone else's checker: a table, or lines such as `check --json` prints.

use std::path::{Path, PathBuf};

use flextga_base::files;
use serde::Deserialize;

use crate::decide::Property;
use crate::error::{Error, Result};
use crate::explain::Question;
use crate::plan::network::Reaction;

pub(crate) struct Expectations {
    folder: PathBuf,
    entries: Vec<Entry>,
}

struct Entry {
    file: PathBuf,
    /// The options with which the file was read, if the table says.
    flags: Option<Vec<String>>,
    verdicts: Vec<(Question, bool)>,
}

#[derive(Deserialize)]
#[serde(expecting = "an object with `file` and `holds`")]
struct JsonLine {
    file: PathBuf,
    property: Option<String>,
    reaction: Option<Box<serde_json::value::RawValue>>,
    #[serde(deserialize_with = "Option::deserialize")]
    holds: Option<bool>,
}

impl Expectations {
    /// A verdict that names no reaction is for `reaction`.
    pub fn read(path: &Path, reaction: Reaction) -> Result<Expectations> {
        let text = files::read_text(path)?;
        let entries = parse(&text, reaction)
            .map_err(|error| error.in_source(&files::display_name(path), &text))?;
        Ok(Expectations {
            folder: path.parent().unwrap_or(path).to_owned(),
            entries,
        })
    }

    /// The verdicts on a file that is read with these command-line `flags`. The file is looked for
    /// by its path, from the table's folder or from here, and failing that by its name.
    pub fn of(&self, file: &Path, flags: &[String]) -> Vec<(Question, bool)> {
        let real = file.canonicalize().ok();
        let is_it = |path: &Path| real.is_some() && path.canonicalize().ok() == real;
        let named: Vec<&Entry> = self
            .entries
            .iter()
            .filter(|entry| entry.file.file_name() == file.file_name())
            .collect();
        let mut found = named.clone();
        found.retain(|entry| is_it(&self.folder.join(&entry.file)) || is_it(&entry.file));
        if found.is_empty() && named.iter().all(|entry| entry.file == named[0].file) {
            found = named;
        }
        found.retain(|entry| {
            entry
                .flags
                .as_deref()
                .is_none_or(|own| sorted(own) == sorted(flags))
        });
        found
            .iter()
            .flat_map(|entry| entry.verdicts.iter().copied())
            .collect()
    }
}

fn sorted(words: &[String]) -> Vec<&String> {
    let mut words: Vec<&String> = words.iter().collect();
    words.sort();
    words
}

fn parse(text: &str, reaction: Reaction) -> Result<Vec<Entry>> {
    let mut columns = vec!["file", "dynamic"];
    let mut entries = Vec::new();
    for (row, line) in text.lines().map(str::trim).zip(1..) {
        if row.is_empty() || row.starts_with('#') {
            continue;
        }
        let cells = cells(row);
        let entry = if row.starts_with('{') {
            json_entry(row, reaction)
        } else if entries.is_empty() && cells.iter().any(|cell| cell.eq_ignore_ascii_case("file")) {
            columns = cells;
            continue;
        } else {
            table_entry(&columns, &cells, reaction)
        };
        entries.push(entry.map_err(|error| error.at_line(line))?);
    }
    if entries.iter().all(|entry| entry.verdicts.is_empty()) {
        return Err(Error::input(
            "there is no verdict here; expected `FILE yes|no` lines, a table with a `file` column and \
             columns named after properties, or the output of `check --json`",
        ));
    }
    Ok(entries)
}

fn cells(row: &str) -> Vec<&str> {
    match ['\t', ',', ';']
        .into_iter()
        .find(|&separator| row.contains(separator))
    {
        Some(separator) => row
            .split(separator)
            .map(|cell| cell.trim().trim_matches('"'))
            .collect(),
        None => row.split_whitespace().collect(),
    }
}

fn question(name: &str, reaction: Reaction) -> Option<Question> {
    Some(match name.to_ascii_lowercase().as_str() {
        "consistent" => Question::of(Property::Consistent),
        "weak" => Question::of(Property::Weak),
        "instant" => Question::dynamic(Reaction::Instant),
        "strict" => Question::dynamic(Reaction::Strict),
        "dynamic" | "holds" | "verdict" | "expected" => Question::dynamic(reaction),
        "strong" => Question::of(Property::Strong),
        _ => return None,
    })
}

fn verdict(cell: &str) -> Result<Option<bool>> {
    match cell
        .to_ascii_lowercase()
        .replace([' ', '-', '_'], "")
        .as_str()
    {
        "yes" | "true" | "dc" | "controllable" => Ok(Some(true)),
        "no" | "false" | "notdc" | "notcontrollable" | "uncontrollable" => Ok(Some(false)),
        "" | "?" | "undecided" | "unknown" | "timeout" | "error" => Ok(None),
        _ => Err(Error::input(format!(
            "expected `yes`, `no` or `-`, found `{cell}`"
        ))),
    }
}

fn table_entry(columns: &[&str], cells: &[&str], reaction: Reaction) -> Result<Entry> {
    if cells.len() > columns.len() {
        return Err(Error::input(format!(
            "expected {} columns, found {}",
            columns.len(),
            cells.len()
        )));
    }
    let mut entry = Entry {
        file: PathBuf::new(),
        flags: None,
        verdicts: Vec::new(),
    };
    for (column, &cell) in columns.iter().zip(cells) {
        if column.eq_ignore_ascii_case("file") {
            entry.file = cell.into();
        } else if column.eq_ignore_ascii_case("flags") {
            let words = cell
                .split([' ', '='])
                .filter(|&word| !word.is_empty() && word != "-");
            entry.flags = Some(words.map(str::to_owned).collect());
        } else if let Some(question) = question(column, reaction) {
            entry
                .verdicts
                .extend(verdict(cell)?.map(|holds| (question, holds)));
        }
    }
    Ok(entry)
}

fn json_entry(row: &str, reaction: Reaction) -> Result<Entry> {
    let line: JsonLine =
        serde_json::from_str(row).map_err(|cause| Error::input(format!("bad JSON: {cause}")))?;
    let reaction = line.reaction.map_or(Ok(reaction), |written| {
        written.get().trim_matches('"').parse()
    })?;
    let property = line.property.as_deref().unwrap_or("dynamic");
    let question = question(property, reaction)
        .ok_or_else(|| Error::input(format!("there is no property `{property}`")))?;
    Ok(Entry {
        file: line.file,
        flags: None,
        verdicts: line
            .holds
            .map(|holds| (question, holds))
            .into_iter()
            .collect(),
    })
}
