//! Domains and problems as people save them, and as they get them wrong.

use std::cell::RefCell;

use flextga_base::testing::{mutate, mutations, seeded};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::TestRunner;

use crate::{Domain, ErrorKind, Plan, ReadOptions, Result, ValidateOptions, Validation, validate};

/// A domain, a problem and a plan.
type Files = [&'static str; 3];

const SATELLITE: Files = [
    include_str!("../../../examples/domains/satellite.domain"),
    include_str!("../../../examples/domains/satellite.problem"),
    include_str!("../../../examples/domains/satellite.plan"),
];
const COURIER: Files = [
    include_str!("../../../examples/domains/courier.ddl"),
    include_str!("../../../examples/domains/courier.pdl"),
    include_str!("../../../examples/domains/courier.plan"),
];

fn run([domain, problem, plan]: &[String; 3], gaps: bool, literal: bool) -> Result<Validation> {
    let domain = Domain::parse("domain", domain)?.parse_problem("problem", problem)?;
    let read = ReadOptions {
        gaps,
        domain: Some(domain.clone()),
        ..ReadOptions::default()
    };
    let options = ValidateOptions {
        literal,
        supports: true,
        ..ValidateOptions::default()
    };
    validate(&Plan::parse("plan", plan, &read)?, &domain, &options)
}

fn edited(files: Files, edits: &[(&str, &str)]) -> Result<Validation> {
    let mut files = files.map(str::to_owned);
    for (old, new) in edits {
        assert!(files.iter().any(|text| text.contains(old)), "{old}");
        files = files.map(|text| text.replace(old, new));
    }
    run(&files, false, false)
}

#[test]
fn spellings_do_not_change_the_result() {
    let own = [
        ("domain sat", "DOMAIN sat"),
        ("variables", "Variables"),
        ("value", "VALUE"),
        ("next", "NEXT"),
        ("exists", "Exists"),
        ("contains", "CONTAINS"),
        ("goal", "Goal"),
        ("infty", "+INF"),
        ("infty", "∞"),
        ("version = 1", ""),
        ("pm", "指向"),
        ("Comm", "Связь"),
        ("Earth", "earth(3.0, x)"),
        ("\n", "\r"),
        (" = ", "\u{a0}=\u{a0}"),
        ("# ", "# ; "),
    ];
    let ddl = [
        ("DOMAIN", "domain"),
        ("VALUE", "value"),
        ("MEETS", "Meets"),
        ("DURING", "during"),
        (" AT ", " at "),
        ("<fact>", "<FACT>"),
        ("<goal>", "< goal , ! >"),
        ("external", "Uncontrollable"),
        ("+INF", "inf"),
        ("+INF", "∞"),
        ("Door", "Πόρτα"),
        ("dock", "码头"),
        ("?room", "?pièce"),
        ("\n", "\r\n"),
        ("// A", "\u{feff}/* ; */ // A"),
        (
            " {FLEXIBLE state(external)}",
            "{FLEXIBLE state(trex,external)}",
        ),
        ("Door.state.", "Door . "),
        ("Base {\n", "position {\n"),
        ("[10, 20]", "[+10,20.0]"),
    ];
    for (files, edits) in [(SATELLITE, &own[..]), (COURIER, &ddl[..])] {
        for &edit in edits {
            let renamed = [edit, ("[0,100] Base", "[0,100] position")];
            let edits = &renamed[..if edit.0 == "Base {\n" { 2 } else { 1 }];
            let validation =
                edited(files, edits).unwrap_or_else(|error| panic!("{edit:?}: {error}"));
            assert!(
                validation.is_valid() && validation.supports.len() == 2,
                "{edit:?}: {validation:?}"
            );
        }
    }
}

#[test]
fn a_tag_makes_a_value_uncontrollable_as_an_underscore_does() {
    let edits = [
        ("VALUE _Driving", "VALUE <u> Driving"),
        ("_Driving", "Driving"),
    ];
    assert!(edited(COURIER, &edits).unwrap().is_valid());
    assert!(!edited(COURIER, &edits[1..]).unwrap().is_valid());
}

#[test]
fn one_file_may_hold_a_domain_and_its_problem() {
    for [domain, problem, _] in [SATELLITE, COURIER] {
        let both = format!("{domain}{}", problem.replace("version = 1", ""));
        let domain = Domain::parse("both", &both).unwrap();
        assert!(domain.problem.is_some() && domain.parse_problem("both", &both).is_ok());
    }
}

#[test]
fn errors_give_the_place_and_the_cause() {
    let long_sum = format!("?watts = 4{}", "+1".repeat(200));
    let cases = [
        (
            SATELLITE,
            "version = 1\ndomain",
            "version = 2\ndomain",
            "domain:3: this is version 2",
        ),
        (
            SATELLITE,
            "next Slewing",
            "next Slewin",
            "domain:10: `pm` has no value `Slewin`; did you mean `Slewing`?",
        ),
        (
            SATELLITE,
            "Science { [36,58]",
            "Science { [58,36]",
            "domain:10: the bounds [58,36] are reversed",
        ),
        (
            SATELLITE,
            "value Science",
            "value Earth",
            "domain:10: value `Earth` is already defined on line 7",
        ),
        (
            SATELLITE,
            "[90,90]",
            "[90,1e13]",
            "domain:9: `1e13` is out of range",
        ),
        (
            SATELLITE,
            "= gv Visible",
            "= gw Visible",
            "domain:20: the domain has no variable `gw`; did you mean `gv`?",
        ),
        (
            SATELLITE,
            "contains comm",
            "contians comm",
            "domain:21: there is no relation `contians`; did you mean `contains`?",
        ),
        (
            SATELLITE,
            "contains comm",
            "contains com",
            "domain:21: no token variable `com` is declared above; did you mean `comm`?",
        ),
        (
            SATELLITE,
            "exists pass",
            "exists comm",
            "domain:20: token variable `comm` is already defined on line 19",
        ),
        (
            SATELLITE,
            "rule downlink",
            "rule down\x07link",
            "domain:19: the name",
        ),
        (
            SATELLITE,
            "= pm Science",
            "= gv Visible",
            "problem:6: a goal cannot be on an external variable",
        ),
        (
            SATELLITE,
            "[150,160]",
            "[50,60]",
            "problem:14: the observation is impossible",
        ),
        (
            COURIER,
            "COMP_TYPE Ren",
            "COMP_TIPE Ren",
            "domain:20: expected a declaration or `}`, found `COMP_TIPE`; did you mean `COMP_TYPE`?",
        ),
        (
            COURIER,
            ": ArmType",
            ": ArmTyp",
            "domain:23: there is no component type `ArmTyp`; did you mean `ArmType`?",
        ),
        (
            COURIER,
            "(room, weight)",
            "(room, wieght)",
            "domain:12: there is no parameter type `wieght`; did you mean `weight`?",
        ),
        (
            COURIER,
            "COMPONENT Arm",
            "COMPONENT Base",
            "domain:23: component `Base` is already defined on line 22",
        ),
        (
            COURIER,
            "[5, 8]",
            "[8, 5]",
            "domain:14: the bounds [8,5] are reversed",
        ),
        (
            COURIER,
            "[1, 20]",
            "[1, 99999999999999999999]",
            "domain:6: expected a whole number up to 10^12",
        ),
        (
            COURIER,
            "EQUALS draw",
            "EQUAL draw",
            "domain:34: there is no relation `EQUAL`; did you mean `EQUALS`?",
        ),
        (
            COURIER,
            "] parked",
            "] parkd",
            "domain:32: there is no token `parkd`; did you mean `parked`?",
        ),
        (
            COURIER,
            "?watts = 4",
            "?watts = 4 /*",
            "domain:36: expected `;`, found a comment that is never closed",
        ),
        (
            COURIER,
            "?watts = 4",
            &long_sum,
            "domain:36: there may be at most 100 terms",
        ),
        (
            COURIER,
            "<goal> Arm.task.Handing",
            "<goal> Arm.task.Handng",
            "problem:6: `Arm` has no value `Handng`; did you mean",
        ),
        (
            COURIER,
            "parcel <goal>",
            "parcel",
            "problem:6: `parcel` must be tagged",
        ),
        (
            COURIER,
            "AT [20, 40]",
            "AT [5, 10]",
            "problem:4: the observation is impossible",
        ),
    ];
    for (files, old, new, expected) in cases {
        let error = edited(files, &[(old, new)]).unwrap_err().to_string();
        assert!(error.starts_with(expected), "{error}");
    }
}

#[test]
fn cut_off_and_deeply_nested_files_are_refused() {
    for [domain, ..] in [SATELLITE, COURIER] {
        for end in 0..domain.trim_end().len() {
            assert!(
                Domain::parse("cut", &domain[..end])
                    .unwrap_err()
                    .line()
                    .is_some()
            );
        }
        for opening in ["{", "(", "<", "[", "-"] {
            let nested = domain.replacen("{\n", &opening.repeat(100_000), 2);
            assert!(Domain::parse("nested", &nested).is_err());
        }
    }
}

#[test]
fn damaged_files_are_validated_or_refused() {
    let damage = vec((0..3_usize, any::<u64>().no_shrink()), 1..3);
    let cases = (
        damage,
        prop::bool::weighted(0.25),
        prop::bool::weighted(0.25),
    );
    for files in [SATELLITE, COURIER] {
        let outcomes = RefCell::new([0; 3]);
        let outcome =
            TestRunner::new(seeded(mutations())).run(&cases, |(damage, gaps, literal)| {
                let mut texts = files.map(str::to_owned);
                for (file, seed) in damage {
                    let bytes = mutate(texts[file].as_bytes(), &mut fastrand::Rng::with_seed(seed));
                    texts[file] = String::from_utf8_lossy(&bytes).into_owned();
                }
                let result = run(&texts, gaps, literal);
                prop_assert!(
                    result
                        .as_ref()
                        .err()
                        .is_none_or(|it| it.kind() == ErrorKind::Input)
                );
                outcomes.borrow_mut()[result.map_or(2, |it| usize::from(it.is_valid()))] += 1;
                Ok(())
            });
        outcome.unwrap();
        assert!(!outcomes.borrow().contains(&0), "{outcomes:?}");
    }
}
