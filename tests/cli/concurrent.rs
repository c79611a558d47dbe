//! Plans with many agents.

use std::fs;
use std::path::Path;

use crate::support::{expect_exit, flextga};

/// The verdicts come from the construction of each fleet, and from the game on each mission.
#[test]
fn the_concurrent_table_holds_without_the_game() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/cases/concurrent");
    let table = fs::read_to_string(folder.join("expected.tsv")).unwrap();
    let scratch = tempfile::tempdir().unwrap();
    let mut verdicts = Vec::new();
    for line in table.lines().skip(1) {
        let cells: Vec<&str> = line.split('\t').collect();
        let (plan, won) = (folder.join(cells[0]), cells[3] == "yes");
        let mut check = flextga();
        let (output, _) = expect_exit(check.args(["check", "--json"]).arg(&plan), i32::from(!won));
        let answer: serde_json::Value = serde_json::from_str(&output).unwrap();
        assert_eq!(answer["engine"], "native", "{line}");
        if won {
            let controller = scratch.path().join(cells[0]).with_extension("json");
            expect_exit(
                flextga()
                    .arg("synthesize")
                    .arg(&plan)
                    .arg("-o")
                    .arg(&controller),
                0,
            );
            let mut simulate = flextga();
            simulate.args(["simulate", "--runs", "20", "--controller"]);
            expect_exit(simulate.arg(&controller).arg(&plan), 0);
        }
        verdicts.push(won);
    }
    assert!(verdicts.contains(&true) && verdicts.contains(&false));
}
