//! Every shared file is read, or refused where its table says so.

use std::collections::HashMap;

use flextga::{Format, Options, Plan, Property, Reaction, ReadOptions, check, convert};

use crate::support::cases;

#[test]
#[ignore = "needs the shared cases"]
fn files_are_read_or_refused_as_the_tables_say() {
    for folder in ["stnu", "paper", "small", "real"] {
        let folder = cases().join(folder);
        let table = std::fs::read_to_string(folder.join("expected.tsv")).unwrap();
        for row in table.lines().skip(1) {
            let fields: Vec<&str> = row.split('\t').collect();
            let read = Plan::read(folder.join(fields[0]), &ReadOptions::default());
            assert_eq!(
                read.is_err(),
                fields.contains(&"error"),
                "{row}: {:?}",
                read.err()
            );
        }
    }
}

#[test]
#[ignore = "needs the shared cases"]
fn converting_keeps_every_known_verdict() {
    for folder in ["stnu", "paper", "small", "real"] {
        let folder = cases().join(folder);
        let table = std::fs::read_to_string(folder.join("expected.tsv")).unwrap();
        let columns = table.lines().next().unwrap().split('\t');
        for row in table.lines().skip(1).filter(|row| !row.contains("\terror")) {
            let cells: HashMap<&str, &str> = columns.clone().zip(row.split('\t')).collect();
            let mut options = ReadOptions::default();
            let flags = cells.get("flags").unwrap_or(&"").split(' ');
            options.gaps = flags.clone().any(|flag| flag == "--gaps");
            options.external = flags
                .filter(|flag| !flag.is_empty() && !flag.starts_with('-'))
                .map(str::to_owned)
                .collect();
            let plan = Plan::read(folder.join(cells["file"]), &options).unwrap();
            let correlated = cells.get("independent") == Some(&"no");
            for format in [Format::Plan, Format::Json, Format::GraphMl] {
                match convert(&plan, format) {
                    Ok(text) => assert_verdicts(&text, &cells),
                    Err(error) => {
                        assert!(correlated && format == Format::GraphMl, "{row}: {error}")
                    }
                }
            }
        }
    }
}

fn assert_verdicts(text: &str, cells: &HashMap<&str, &str>) {
    let plan = Plan::parse("converted", text, &ReadOptions::default()).unwrap();
    for (column, property, reaction) in [
        ("consistent", Property::Consistent, Reaction::Strict),
        ("instant", Property::Dynamic, Reaction::Instant),
        ("strict", Property::Dynamic, Reaction::Strict),
        ("strong", Property::Strong, Reaction::Strict),
    ] {
        let mut options = Options::default();
        options.reaction = reaction;
        if let Some(&expected @ ("yes" | "no")) = cells.get(column) {
            let verdict = check(&plan, property, &options).unwrap();
            assert_eq!(verdict.holds(), expected == "yes", "{column} of {cells:?}");
        }
    }
}
