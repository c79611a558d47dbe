//! What the randomised tests of every crate share.

use proptest::test_runner::{Config, RngSeed};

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

/// How many damaged copies to try; `FLEXTGA_MUTATIONS` asks for a longer run.
pub fn mutations() -> usize {
    std::env::var("FLEXTGA_MUTATIONS").map_or(600, |rounds| rounds.parse().unwrap())
}

/// How many random cases a property test tries: `usual`, times `FLEXTGA_ROUNDS` for a longer run.
pub fn rounds(usual: usize) -> usize {
    let factor = std::env::var("FLEXTGA_ROUNDS")
        .ok()
        .and_then(|factor| factor.parse().ok());
    usual * factor.unwrap_or(1)
}

/// Settings for a property test: the same `usual` cases on every run, and no files left behind.
pub fn seeded(usual: usize) -> Config {
    Config {
        cases: u32::try_from(rounds(usual)).unwrap_or(u32::MAX),
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    }
}
