//! Damaged files are refused or read, never a panic; what is read survives being rewritten.

use flextga::{ErrorKind, Format, Plan, ReadOptions, convert};

const SAMPLES: [&str; 5] = [
    "examples/plans/rover.plan",
    "examples/networks/tea.graphml",
    "examples/networks/tea.stnu",
    "examples/networks/tea.json",
    "tests/data/plan-v1.json",
];

const PIECES: &[&str] = &[
    "{",
    "}",
    "[",
    "]",
    "(",
    ")",
    "<",
    ">",
    "\"",
    "'",
    ",",
    ".",
    "-",
    "#",
    "/*",
    "*/",
    "\n",
    "\r",
    "\0",
    "\\u0000",
    "&#0;",
    "&amp;",
    "é",
    "\u{301}",
    "∞",
    "\u{feff}",
    "\x1b[",
    "0",
    "1e12",
    "-1e12",
    "1e-20",
    "99999999999999999999",
    "inf",
    "null",
    "Z",
    "horizon",
    "plan",
    "equals",
    "contingent",
];

/// A few random cuts, copies and replacements, at bytes or at whole words.
pub fn mutate(sample: &[u8], random: &mut fastrand::Rng) -> Vec<u8> {
    let mut bytes = sample.to_vec();
    for _ in 0..random.usize(1..=3) {
        let mut span = || {
            let at = random.usize(..=bytes.len());
            let in_word = |byte: &&u8| byte.is_ascii_alphanumeric();
            if random.bool() {
                at - bytes[..at].iter().rev().take_while(in_word).count()
                    ..at + bytes[at..].iter().take_while(in_word).count()
            } else {
                at..bytes.len().min(at + random.usize(..60).saturating_sub(20))
            }
        };
        let (place, other) = (span(), span());
        let replacement = match random.u8(..8) {
            0 => Vec::new(),
            1 => vec![random.u8(..)],
            2..=4 => bytes[other].to_vec(),
            _ => PIECES[random.usize(..PIECES.len())].into(),
        };
        bytes.splice(place, replacement);
    }
    bytes
}

#[test]
fn damaged_plans_and_networks_are_read_or_refused() {
    let rounds = std::env::var("FLEXTGA_MUTATIONS").map_or(600, |rounds| rounds.parse().unwrap());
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
