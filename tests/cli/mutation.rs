//! Damaged files are refused or read, never a panic; what is read survives being rewritten.

use flextga::{ErrorKind, Format, Plan, ReadOptions, convert};

use crate::mutate::{mutate, rounds};

const SAMPLES: [&str; 5] = [
    "examples/plans/rover.plan",
    "examples/networks/tea.graphml",
    "examples/networks/tea.stnu",
    "examples/networks/tea.json",
    "tests/data/plan-v1.json",
];

#[test]
fn damaged_plans_and_networks_are_read_or_refused() {
    let rounds = rounds();
    let file = tempfile::NamedTempFile::new().unwrap();
    let mut random = fastrand::Rng::with_seed(8);
    for sample in SAMPLES {
        let original = std::fs::read(sample).unwrap();
        let mut accepted = 0;
        for _ in 0..rounds {
            std::fs::write(&file, mutate(&original, &mut random)).unwrap();
            let mut options = ReadOptions::default();
            options.gaps = random.bool();
            match Plan::read(&file, &options) {
                Ok(plan) => {
                    accepted += 1;
                    assert_rewriting_is_stable(&plan);
                }
                Err(error) => assert_eq!(error.kind(), ErrorKind::Input),
            }
        }
        assert!(
            0 < accepted && accepted < rounds,
            "{sample}: {accepted} accepted"
        );
    }
}

fn assert_rewriting_is_stable(plan: &Plan) {
    for format in [Format::Plan, Format::Json, Format::GraphMl] {
        match convert(plan, format) {
            Ok(text) if format != Format::GraphMl => {
                let again = Plan::parse("again", &text, &ReadOptions::default()).unwrap();
                assert_eq!(convert(&again, format).unwrap(), text);
            }
            Ok(_) => {}
            Err(error) => assert!(
                !error.message().contains("read back") || error.message().contains("both be named"),
                "{error}"
            ),
        }
    }
}
