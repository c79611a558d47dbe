//! Damaged files are refused or read, never a panic; what is read survives being rewritten.

use flextga_base::testing::{mutate, mutations};

use crate::support::flextga;
use flextga::{ErrorKind, Format, Plan, ReadOptions, convert};

const SAMPLES: [&str; 5] = [
    "examples/plans/rover.plan",
    "examples/networks/tea.graphml",
    "examples/networks/tea.stnu",
    "examples/networks/tea.json",
    "tests/data/plan-v1.json",
];

#[test]
fn damaged_plans_and_networks_are_read_or_refused() {
    let rounds = mutations();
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
    let mut random = fastrand::Rng::with_seed(9);
    for (args, sample) in cases {
        for _ in 0..mutations() / 20 {
            let damaged = mutate(sample.as_bytes(), &mut random);
            std::fs::write(&file, &damaged).unwrap();
            let output = flextga().args(args).arg(file.path()).output().unwrap();
            assert!(
                matches!(output.status.code(), Some(0..=2)),
                "{output:?} on {}",
                damaged.escape_ascii()
            );
        }
    }
}
