//! Every shared file is read, or refused where its table says so.

use flextga::{Plan, ReadOptions};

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
