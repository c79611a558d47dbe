//! Damaged files are refused or read, never a panic; what is read survives being rewritten.

use std::cell::Cell;

use flextga::{ErrorKind, Format, Plan, ReadOptions, convert};
use flextga_base::testing::{mutate, mutations, seeded};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::TestRunner;

use crate::support::flextga;

const SAMPLES: [&str; 5] = [
    "examples/plans/rover.plan",
    "examples/networks/tea.graphml",
    "examples/networks/tea.stnu",
    "examples/networks/tea.json",
    "tests/data/plan-v1.json",
];

/// The sample after some rounds of damage. A failure shrinks to the rounds that matter.
fn damaged(sample: Vec<u8>) -> impl Strategy<Value = Vec<u8>> {
    let round = |bytes: Vec<u8>, seed| mutate(&bytes, &mut fastrand::Rng::with_seed(seed));
    vec(any::<u64>().no_shrink(), 1..3)
        .prop_map(move |seeds| seeds.into_iter().fold(sample.clone(), round))
}

#[test]
fn damaged_plans_and_networks_are_read_or_refused() {
    for sample in SAMPLES {
        let accepted = Cell::new(0);
        let cases = (damaged(std::fs::read(sample).unwrap()), any::<bool>());
        let outcome = TestRunner::new(seeded(mutations())).run(&cases, |(bytes, gaps)| {
            let mut options = ReadOptions::default();
            options.gaps = gaps;
            match Plan::from_bytes(sample, bytes, &options) {
                Ok(plan) => {
                    accepted.set(accepted.get() + 1);
                    assert_rewriting_is_stable(&plan);
                }
                Err(error) => prop_assert_eq!(error.kind(), ErrorKind::Input),
            }
            Ok(())
        });
        outcome.unwrap();
        assert!(accepted.get() > 0, "{sample}");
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

/// The library has no entry to these readers, so each case is a process, and there are fewer.
#[test]
fn damaged_verdicts_situations_schedules_and_reports_are_read_or_refused() {
    let (plan, controller) = (SAMPLES[0], "tests/data/controller-v1.json");
    let schedule = r#"{"done": true, "schedule": {"rover.1": 0, "rover.2": 31, "rover.3": 49.25,
        "rover.4": 62, "rover.5": 120, "orbiter.1": 47.25, "orbiter.2": 77, "orbiter.3": 120}}"#;
    let log = include_str!("../data/log-v1.jsonl");
    let cases: [(&[&str], &str); 4] = [
        (
            &["crosscheck", plan, "--engine", "native", "--expect"],
            "# known\nfile,flags,weak,strict\n\"rover.plan\",-,yes,DC\nrover.plan,--gaps,-,true\n",
        ),
        (
            &["simulate", plan, "--situation"],
            include_str!("../../examples/rover-situation.json"),
        ),
        (&["validate", plan, "--schedule"], schedule),
        (&["run", controller, "--resume"], log),
    ];
    let file = tempfile::NamedTempFile::new().unwrap();
    for (args, sample) in cases {
        let mut runner = TestRunner::new(seeded(mutations() / 20));
        let outcome = runner.run(&damaged(sample.into()), |bytes| {
            std::fs::write(&file, &bytes).unwrap();
            let output = flextga().args(args).arg(file.path()).output().unwrap();
            prop_assert!(matches!(output.status.code(), Some(0..=2)), "{:?}", output);
            Ok(())
        });
        outcome.unwrap();
    }
}
