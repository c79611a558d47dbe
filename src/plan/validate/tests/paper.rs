//! Examples 5 to 12 of the paper, and a twin that fails for each kind of finding.

use super::Case;
use crate::FindingKind::{self, *};
use crate::{Time, ValidateOptions, validate_schedule};

const DOMAIN: &str = include_str!("../../../../examples/domains/satellite.domain");
const PROBLEM: &str = include_str!("../../../../examples/domains/satellite.problem");
const PLAN: &str = include_str!("../../../../examples/domains/satellite.plan");

fn solution() -> Case {
    Case::new(PLAN, DOMAIN, Some(PROBLEM))
}

fn without_problem() -> Case {
    Case::new(PLAN, DOMAIN, None)
}

/// A plan for the satellite, from `Value END DURATION` for each token.
fn satellite(pm: &[&str], gv: &[&str], relations: &str) -> Case {
    let tokens = |tokens: &[&str]| -> String {
        let token = |(text, id): (&&str, i32)| {
            let tag = if text.starts_with("Comm") {
                "uncontrollable"
            } else {
                ""
            };
            format!("token {id} {tag} {{ {text} }}\n")
        };
        tokens.iter().zip(1..).map(token).collect()
    };
    let plan = format!(
        "horizon = 200 plan {{ timelines {{ pm {{ {} }} }} relations {{ {relations} }} }}
        observation {{ timelines {{ gv {{ {} }} }} }}",
        tokens(pm),
        tokens(gv)
    );
    Case::new(&plan, DOMAIN, None)
}

fn schedule_findings(case: &Case, with_domain: bool, pm: &[i32], gv: &[i32]) -> Vec<FindingKind> {
    let (plan, domain) = case.read();
    let named = |(name, ends): (&'static str, &[i32])| {
        (1..)
            .zip(ends.to_vec())
            .map(move |(id, end)| (format!("{name}.{id}"), Time::from(end)))
    };
    let schedule = [("pm", pm), ("gv", gv)]
        .into_iter()
        .flat_map(named)
        .collect();
    let domain = with_domain.then_some(&domain);
    let validation = validate_schedule(&plan, &schedule, domain, &ValidateOptions::default());
    validation
        .unwrap()
        .findings
        .iter()
        .map(|finding| finding.kind)
        .collect()
}

#[test]
fn example_5_a_rule_with_no_trigger_states_a_fact() {
    let rule = "rules { rule initially { exists first = pm Earth  first starts_at 0 }";
    let case = without_problem().domain("rules {", rule);
    case.passes_but_for(&[]);
    let twin = case
        .clone()
        .domain("first = pm Earth", "first = pm Science");
    twin.finds(&[(UnsupportedRule, "domain:18: rule `initially` is not met")]);
    case.literal().finds(&[(
        UnsupportedRule,
        "implies `pm 1 starts_at 0`, but does not list it",
    )]);
}

#[test]
fn examples_6_and_7_a_schedule_satisfies_the_rule() {
    // The paper's first duration for pm stops at 80, short of its own end at 90.
    let case = satellite(
        &[
            "Earth [0,200] [50,90]",
            "Comm [0,200] [30,50]",
            "Earth [200,200] [1,130]",
        ],
        &[
            "NotVisible [70,100] [70,100]",
            "Visible [0,200] [60,100]",
            "NotVisible [200,200] [10,50]",
        ],
        "",
    );
    assert_eq!(
        schedule_findings(&case, true, &[90, 130, 200], &[80, 170, 200]),
        []
    );
    assert_eq!(
        schedule_findings(&case, true, &[79, 119, 200], &[80, 170, 200]),
        [UnsupportedRule]
    );
}

#[test]
fn example_8_an_instance_keeps_the_relations() {
    let case = satellite(
        &[
            "Earth [50,70] [50,70]",
            "Comm [80,120] [30,50]",
            "Earth [200,200] [80,120]",
        ],
        &[
            "NotVisible [70,90] [70,90]",
            "Visible [130,190] [60,100]",
            "NotVisible [200,210] [10,70]",
        ],
        "pm 2 end_before_end [30,50] gv 2",
    );
    let findings = |pm: &[i32]| schedule_findings(&case, false, pm, &[80, 170, 205]);
    assert_eq!(findings(&[70, 120, 200]), []);
    assert_eq!(findings(&[70, 100, 200]), [NotAnInstance]);
    assert_eq!(findings(&[70, 120]), [NotAnInstance]);
    assert_eq!(
        schedule_findings(&case, true, &[70, 120, 200], &[80, 170, 205]),
        [UnsupportedRule]
    );
}

#[test]
fn example_9_primitive_relations_make_up_a_defined_one() {
    let halves = "gv 2 start_before_start [0,infty] pm 6  pm 6 end_before_end [0,infty] gv 2";
    let case = without_problem().plan("pm 6 during gv 2", halves);
    case.clone().literal().passes_but_for(&[]);
    let cause = "plan:11: pm 6 (Comm) has no support for rule `downlink` (domain:19): \
        the plan allows `gv 2 contains [0,infty] [0,infty] pm 6`, but does not guarantee it";
    case.plan("pm 6 end_before_end [0,infty] gv 2", "")
        .finds(&[(UnsupportedRule, cause)]);
}

#[test]
fn example_9_each_trigger_commits_to_an_alternative() {
    let domain = "domain d { variables {
        x { value v { [0,infty] next v } } y { value w { [0,infty] } } z { value u { [0,infty] } } }
      rules { rule r for a = x v { exists b = y w  b end_before_start [10,20] a }
        or { exists b = z u  a end_before_start [5,infty] b } } }";
    let plan = "horizon = 99 plan { timelines {
        x { unallocated 2 { [0,99] } token 3 { v [0,99] } unallocated 6 { [0,99] } token 7 { v [0,99] } }
        y { token 5 { w [0,99] } } z { unallocated 7 { [0,99] } token 8 { u [0,99] } } }
      relations { y 5 end_before_start [10,20] x 3  x 7 end_before_start [5,infty] z 8 } }";
    let case = Case::new(plan, domain, None).literal();
    let supports: Vec<String> = case
        .finds(&[])
        .supports
        .iter()
        .map(ToString::to_string)
        .collect();
    assert_eq!(
        supports,
        [
            "domain:3: rule `r` holds for x.3 with b = y.5",
            "domain:4: rule `r` holds for x.7 with b = z.8",
        ]
    );
    let twin = case.plan("x 7 end_before_start [5,infty] z 8", "");
    twin.finds(&[(UnsupportedRule, "x 7 (v) has no support")]);
}

#[test]
fn example_10_a_goal_may_have_alternatives() {
    let goal = "problem p { horizon = 200 goal { exists comm = pm Comm  exists care = pm Maintenance
        relations { care end_before_start [0,90] comm } or { comm meets care } }
      observation { timelines { gv { token 1 { Visible [100,100] [100,100] } token 2 { NotVisible [200,200] [100,100] } } } } }";
    let mut case = satellite(
        &[
            "Comm [30,50] [30,50]",
            "Maintenance [120,140] [90,90]",
            "Earth [200,200] [1,80]",
        ],
        &[
            "Visible [100,100] [100,100]",
            "NotVisible [200,200] [100,100]",
        ],
        "",
    );
    case.problem = Some(goal.to_owned());
    case.passes_but_for(&[]);
    let twin = case.problem("comm meets care", "comm before [1,5] care");
    twin.finds(&[(
        UnmetGoal,
        "problem:1: the goal is not met: (line 2) no tokens",
    )]);
}

#[test]
fn example_11_an_observation_covers_the_external_variables_to_the_horizon() {
    let early = |case: Case| {
        case.plan("[250,260]", "[245,260]")
            .problem("[250,260]", "[245,260]")
    };
    early(solution()).finds(&[(BadObservation, "problem:15: `gv` ends in [245,260]")]);
    let unobserved = &PROBLEM[..PROBLEM.find("observation").unwrap()];
    let case = Case::new(PLAN, DOMAIN, Some(&format!("{unobserved} }}")));
    case.finds(&[(BadObservation, "the external `gv` is not observed")]);
}

#[test]
fn example_12_is_a_solution_and_its_instances_fulfil_the_goal() {
    solution().passes_but_for(&[]);
    solution().literal().passes_but_for(&[]);
    let (pm, gv) = ([1, 31, 67, 97, 98, 140, 250], [60, 150, 250]);
    assert_eq!(schedule_findings(&solution(), true, &pm, &gv), []);
    let stricter = solution().problem("[0,65]", "[0,30]");
    assert_eq!(schedule_findings(&stricter, true, &pm, &gv), [UnmetGoal]);
}

#[test]
fn a_relation_counts_when_it_is_entailed_unless_literal() {
    let dropped = solution().plan("pm 3 before [0,65] pm 6", "");
    let bounded = solution().plan("6 during", "6 during [0,250] [0,250]");
    dropped.passes_but_for(&[]);
    bounded.passes_but_for(&[]);
    dropped
        .clone()
        .literal()
        .finds(&[(UnmetGoal, "implies `pm 3 before [0,65] pm 6`")]);
    bounded
        .literal()
        .finds(&[(UnsupportedRule, "does not list it")]);
    dropped
        .problem("[0,65]", "[0,35]")
        .finds(&[(UnmetGoal, "does not guarantee")]);
}

#[test]
fn faults_of_variables_timelines_and_values() {
    let case = without_problem;
    let zero = case().domain("[1,100]", "[0,infty]");
    zero.finds(&[(BadVariable, "domain:15: `gv NotVisible` is uncontrollable")]);
    let extra = case().domain("variables {", "variables { heater { value Off { [1,9] } }");
    extra.finds(&[(
        MissingTimeline,
        "domain:5: the plan has no tokens for `heater`",
    )]);
    let stray = case().plan("timelines {", "timelines { pn { }");
    stray.finds(&[(
        UnknownTimeline,
        "plan:4: the domain has no variable `pn`; did you mean `pm`?",
    )]);
    let typo = case().plan("Science", "Sceince");
    typo.finds(&[(
        UnknownValue,
        "plan:8: pm 3: `pm` has no value `Sceince`; did you mean `Science`?",
    )]);
    let jump = case().domain("next Earth, Maintenance", "next Maintenance");
    jump.finds(&[(
        IllegalTransition,
        "plan:12: pm 7 (Earth) cannot follow pm 6 (Comm)",
    )]);
    let long = case().plan("[36,58]", "[36,59]");
    long.finds(&[(
        Duration,
        "plan:8: pm 3 (Science) lasts [36,59], outside the domain's [36,58]",
    )]);
}

#[test]
fn faults_of_uncontrollable_tokens() {
    let case = without_problem;
    case()
        .plan("6 uncontrollable", "6")
        .finds(&[(Controllability, "plan:11: pm 6 (Comm) has")]);
    case()
        .plan("token 3", "token 3 uncontrollable")
        .finds(&[(Controllability, "plan:8")]);
    case()
        .domain("gv external", "gv")
        .finds(&[(Controllability, "timeline `gv` is external")]);
    case()
        .plan("[30,50]", "[30,49]")
        .finds(&[(NarrowedUncontrollable, "plan:11: pm 6 (Comm)")]);
    case()
        .plan("[128,190]", "[128,189]")
        .finds(&[(NarrowedUncontrollable, "end it in [128,190]")]);
    case()
        .plan("[128,190]", "[127,190]")
        .finds(&[(WidenedUncontrollable, "plan:11")]);
}

#[test]
fn faults_against_the_problem() {
    solution()
        .plan("[250,250]", "[240,250]")
        .finds(&[(Horizon, "plan:12: timeline `pm` ends in [240,250]")]);
    solution()
        .plan("horizon = 250", "horizon = 260")
        .finds(&[(Horizon, "the problem's is 250")]);
    let goal = solution().problem("pm Science", "pm Maintenance");
    goal.finds(&[(
        UnmetGoal,
        "problem:6: the goal is not met: there is no token for `science = pm Maintenance`",
    )]);
    let fact = solution().problem(
        "goal {",
        "rules { rule r { exists a = pm Comm a ends_before 100 } } goal {",
    );
    fact.finds(&[(UnmetFact, "rule `r` is not met")]);
}

#[test]
fn an_observation_may_be_reworded_but_not_changed() {
    for (old, new, part) in [
        ("[150,160]", "[155,160]", "plan:24: gv 2 ends in [155,160]"),
        (
            "[150,160]",
            "[150,165]",
            "in the problem it ends in [150,160] and lasts [80,100] (problem:14)",
        ),
        (
            "token 3 { NotVisible [250,260] [90,100] }",
            "",
            "the length of `gv` is 2",
        ),
        (
            "[90,100] }\n    }\n  }",
            "[90,100] } } } relations { gv 1 ends_before 70 }",
            "assumes `gv 1 ends_before",
        ),
    ] {
        solution()
            .plan(old, new)
            .finds(&[(ChangedObservation, part)]);
    }
    let reworded = solution().plan("[60,80] [60,80]", "[0,250] [60,80]");
    reworded.passes_but_for(&[]);
    reworded.literal().finds(&[(ChangedObservation, "gv 1")]);
}

#[test]
fn a_plan_with_no_instance_entails_everything_and_is_not_valid() {
    let case = solution().plan("pm 6 during gv 2", "pm 6 before pm 3");
    let validation = case.finds(&[(Inconsistent, "`pm 6 before [0,infty] pm 3` (line 17)")]);
    assert_eq!(
        (validation.not_checked.len(), validation.supports.len()),
        (1, 0)
    );
}

#[test]
fn a_gap_passes_if_it_can_be_closed_or_filled_and_is_named() {
    let case = |first_end: &str, second: &str| {
        let tokens = [&format!("Earth {first_end} {first_end}"), second];
        satellite(&tokens, &["Visible [60,100] [60,100]"], "").gaps()
    };
    let gap = ["what `pm` does where it has no value: before-2"];
    // Slewing, which takes 30, leads from Earth to Science.
    case("[10,10]", "Science [76,76] [36,36]").passes_but_for(&gap);
    case("[10,10]", "Science [75,75] [36,36]")
        .finds(&[(IllegalTransition, "need 30, and the gap is shorter")]);
    case("[10,10]", "Science [46,46] [36,36]").finds(&[(IllegalTransition, "Earth leads to Comm")]);
    case("[10,12]", "Slewing [40,42] [30,30]").passes_but_for(&gap);
    case("[10,10]", "Slewing [40,40] [30,30]").passes_but_for(&[]);
    case("[10,10]", "Slewing [41,41] [30,30]").finds(&[(IllegalTransition, "the gap is shorter")]);
    let mut unread = case("[10,10]", "Slewing [41,41] [30,30]");
    unread.gaps = false;
    unread.finds(&[(Inconsistent, "pass --gaps")]);
}
