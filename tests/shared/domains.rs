//! PLATINUm's domains and problems, with the plans that it made for them.

use serde_json::Value;

use crate::support::{cases, expect_exit, flextga};

const KINDS: [&str; 6] = [
    "horizon",
    "narrowed-uncontrollable",
    "unsupported-rule",
    "unmet-fact",
    "illegal-transition",
    "inconsistent",
];

/// How many findings of each kind, as exported and with `--gaps`.
const EXPECTED: [(&str, [usize; 6], [usize; 6]); 11] = [
    ("gecko_simple_1g", [4, 0, 0, 0, 0, 0], [4, 0, 0, 0, 0, 0]),
    ("gecko_simple_3g", [4, 0, 0, 0, 0, 0], [4, 0, 0, 0, 0, 0]),
    ("gecko_single_3g", [8, 0, 0, 0, 0, 0], [8, 0, 0, 0, 0, 0]),
    ("neptus_1auv", [4, 2, 0, 0, 0, 0], [4, 2, 0, 0, 0, 0]),
    ("rox_coffee", [4, 5, 0, 0, 0, 0], [4, 5, 0, 0, 0, 0]),
    ("rox_hospital01", [4, 9, 0, 0, 10, 1], [4, 9, 0, 0, 0, 0]),
    (
        "rsa_h100_u10_i1_w1_g1",
        [3, 2, 1, 0, 0, 0],
        [3, 2, 1, 1, 0, 0],
    ),
    (
        "rsa_h100_u20_i2_w1_g1",
        [5, 2, 1, 0, 0, 0],
        [5, 2, 1, 1, 0, 0],
    ),
    (
        "rsa_h300_u30_i1_w2_g1",
        [3, 3, 1, 1, 0, 0],
        [3, 3, 1, 3, 0, 0],
    ),
    (
        "sat_icaps18_discrete",
        [2, 3, 0, 0, 5, 1],
        [2, 3, 0, 0, 0, 0],
    ),
    ("sat_icaps18_simple", [2, 1, 0, 0, 1, 1], [2, 1, 0, 0, 0, 0]),
];

/// As other versions of PLATINUm export the same plan.
fn without_first_underscores(plan: &str) -> String {
    let line = |line: &str| match line.split_once("{ ") {
        Some((head, value)) if line.trim_start().starts_with("token") => {
            let (name, rest) = value.split_at(value.find(['-', ' ']).unwrap());
            format!("{head}{{ {}{rest}\n", name.replacen('_', "", 1))
        }
        _ => format!("{line}\n"),
    };
    plan.lines().map(line).collect()
}

#[test]
#[ignore = "needs the shared cases"]
fn every_sample_has_its_known_findings() {
    for (name, exported, gapped) in EXPECTED {
        let file = |extension| cases().join("domains").join(name).with_extension(extension);
        let plan = std::fs::read_to_string(file("plan")).unwrap();
        let older = without_first_underscores(&plan);
        for (plan, flag, expected) in [
            (&plan, None, exported),
            (&plan, Some("--gaps"), gapped),
            (&older, None, exported),
        ] {
            let mut command = flextga();
            command
                .args(["validate", "--json"])
                .args(flag)
                .arg("-")
                .write_stdin(plan.as_str());
            command
                .arg("--domain")
                .arg(file("ddl"))
                .arg("--problem")
                .arg(file("pdl"));
            let answer: Value = serde_json::from_str(&expect_exit(&mut command, 1).0).unwrap();
            let findings = answer["findings"].as_array().unwrap();
            let counts = KINDS.map(|kind| findings.iter().filter(|it| it["kind"] == kind).count());
            assert_eq!(
                (counts, findings.len()),
                (expected, expected.iter().sum()),
                "{name} {flag:?}"
            );
        }
    }
}
