//! `validate` on long plans, beside the cost of only reading them and finding one instance.

use crate::measure::{Bench, header, row};

/// The second rule joins three tokens, so trying every combination would be cubic in the orbits.
const DOMAIN: &str = "domain orbits {
  variables {
    pm {
      value Earth { [1,infty] next Slewing, Comm }
      value Slewing { [30,30] next Earth, Science }
      value Science { [36,58] next Slewing }
      value Comm { [30,50] next Earth }
    }
    station {
      value Idle { [1,infty] next Listening }
      value Listening { [60,100] next Idle }
    }
  }
  rules {
    rule heard for comm = pm Comm { exists slot = station Listening  slot contains comm }
    rule sent for science = pm Science {
      exists comm = pm Comm
      exists slot = station Listening
      science before [0,100] comm
      slot start_before_start comm
      science end_before_end slot
    }
  }
}";

const PM: [&str; 6] = [
    "Earth [0,H] [1,H]",
    "Slewing [0,H] [30,30]",
    "Science [0,H] [36,58]",
    "Slewing [0,H] [30,30]",
    "Earth [0,H] [1,70]",
    "Comm [0,H] [30,50]",
];
const STATION: [&str; 2] = ["Idle [0,H] [1,H]", "Listening [0,H] [60,100]"];

/// Every window is the whole horizon, so no time tells which tokens belong together, and the
/// second rule holds only through chains of durations and relations.
fn plan(orbits: usize, related: impl Fn(usize) -> bool) -> String {
    let horizon = 300 * orbits;
    let timeline = |orbit: &[&str]| -> String {
        let tokens = orbit.iter().cycle().take(orbit.len() * orbits).enumerate();
        tokens
            .map(|(id, token)| format!("token {id} {{ {token} }}\n"))
            .collect()
    };
    let relations: String = (0..orbits)
        .filter(|&orbit| related(orbit))
        .map(|orbit| {
            format!(
                "pm {} during [0,H] [0,H] station {}\n",
                6 * orbit + 5,
                2 * orbit + 1
            )
        })
        .collect();
    let (pm, station) = (timeline(&PM), timeline(&STATION));
    format!("horizon = H plan {{ timelines {{ pm {{ {pm} }} station {{ {station} }} }} relations {{ {relations} }} }}")
        .replace('H', &horizon.to_string())
}

pub fn run(bench: &Bench) {
    header(&[
        "Tokens",
        "Relations dropped",
        "Findings",
        "`validate`",
        "`check --property consistent`",
    ]);
    let (file, domain) = (bench.file("orbits.plan"), bench.file("orbits.domain"));
    std::fs::write(&domain, DOMAIN).expect("the domain is written");
    for orbits in [12_500] {
        for (dropped, valid) in [("none", true), ("every second", false)] {
            let text = plan(orbits, |orbit| valid || orbit % 2 == 1);
            std::fs::write(&file, text).expect("the plan is written");
            let run = bench.time(&["validate", &file, "--domain", &domain, "--json"]);
            let findings = run.json()[0]["findings"]
                .as_array()
                .expect("a verdict")
                .len();
            assert_eq!(findings, if valid { 0 } else { 2 * orbits.div_ceil(2) });
            let baseline = bench.time(&["check", &file, "--property", "consistent"]);
            row(&[&(8 * orbits), &dropped, &findings, &run, &baseline]);
        }
    }
}
