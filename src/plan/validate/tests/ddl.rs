//! What DDL and PDL add to the paper: parameters, resources, facts and windows.

use super::Case;
use crate::FindingKind::*;

const RESOURCE: &str = "domain:25: the resource `Power`";

fn courier() -> Case {
    Case::new(
        include_str!("../../../../examples/domains/courier.plan"),
        include_str!("../../../../examples/domains/courier.ddl"),
        Some(include_str!("../../../../examples/domains/courier.pdl")),
    )
}

#[test]
fn a_resource_is_named_as_not_checked() {
    courier().passes_but_for(&[RESOURCE]);
    courier()
        .plan("timelines {", "timelines { Power { }")
        .passes_but_for(&[RESOURCE]);
}

#[test]
fn arguments_are_read_in_either_spelling_and_held_to_their_types() {
    courier()
        .plan("Handing-lab-2-7", "Handing(lab-2, 7.0)")
        .passes_but_for(&[RESOURCE]);
    let bare = courier().plan("Handing-lab-2-7", "Handing");
    bare.passes_but_for(&[RESOURCE, "the arguments that `Arm` leaves out"]);
    let misfit = courier().plan("_Driving-lab-2", "_Driving-lab-3");
    misfit.finds(&[(UnknownValue, "do not fit `_Driving(room)`")]);
}

#[test]
fn parameter_constraints_bind_transitions_rules_and_goals() {
    let detour = courier().plan("_Driving-lab-2", "_Driving-lab-1");
    detour.finds(&[(IllegalTransition, "break `?here = ?there`")]);
    let elsewhere = courier().plan("Handing-lab-2", "Handing-lab-1");
    elsewhere.finds(&[
        (UnmetGoal, "`?to = lab-2`"),
        (UnsupportedRule, "`?where = ?room`"),
    ]);
    let moved = courier().problem("?from = dock", "?from = lab-1");
    moved.finds(&[(UnmetFact, "problem:2")]);
    for (constraint, holds) in [
        ("2*?kilos = 20 - 6", true),
        ("?kilos > 7", false),
        ("?kilos >= 3*?kilos - 14", true),
        ("-1*?kilos < -7", false),
        ("?kilos < +INF", true),
        ("?kilos != 7", false),
        ("?to != dock", true),
        ("?to < ?from", false),
    ] {
        let case = courier().problem("?kilos = 7", constraint);
        assert_eq!(case.validate().is_valid(), holds, "{constraint}");
    }
}

#[test]
fn a_label_used_twice_or_given_a_constant_is_a_constraint() {
    let same = courier()
        .domain("At(?where)", "At(?room)")
        .domain("?where = ?room;", "");
    same.passes_but_for(&[RESOURCE]);
    let inline = same
        .problem("?to = lab-2;", "")
        .problem("?to,", "?to = lab-1,");
    inline.clone().finds(&[(UnmetGoal, "`?to = lab-1`")]);
    inline
        .plan("Handing-lab-2", "Handing-lab-1")
        .finds(&[(UnsupportedRule, "argument 1 of At = ?room")]);
}

#[test]
fn synchronisations_of_one_value_are_alternatives() {
    let never = "VALUE Handing(?a, ?b) { shut Door.state.Shut(); EQUALS shut; }";
    let case = courier().domain(
        "SYNCHRONIZE",
        &format!("SYNCHRONIZE Arm.task {{ {never} }} SYNCHRONIZE"),
    );
    case.passes_but_for(&[RESOURCE]);
    case.plan("Arm 4 during [0,100] [0,100] Door 7", "")
        .finds(&[(UnsupportedRule, "(line 28) the plan allows")]);
}

#[test]
fn goals_have_windows_and_relations() {
    courier()
        .problem("AT [0, 60]", "AT [0, 30]")
        .finds(&[(UnmetGoal, "allows `Arm 4 starts in [0,30]`")]);
    for (relation, holds) in [
        ("start BEFORE [10, +INF] parcel", true),
        ("start MEETS parcel", false),
        ("parcel AFTER [0, 14] start", false),
        ("d2 CONTAINS-START [0, +INF] [0, +INF] parcel", true),
        ("d1 CONTAINS-END [0, +INF] [0, +INF] parcel", false),
        ("d2 START-START [0, 15] parcel", true),
        ("parcel END-START [0, +INF] d3", true),
        ("parcel START-END [0, 1] d3", false),
    ] {
        let case = courier().problem("?from =", &format!("{relation}; ?from ="));
        assert_eq!(case.validate().is_valid(), holds, "{relation}");
    }
}

#[test]
fn goals_get_a_token_each_or_are_said_to_share() {
    let stowed = |count: usize| {
        let goals: String = (0..count)
            .map(|at| format!("g{at} <goal> Arm.task.Stowed();"))
            .collect();
        courier().problem("?from =", &format!("{goals} ?from ="))
    };
    stowed(2).passes_but_for(&[RESOURCE]);
    stowed(3).passes_but_for(&[RESOURCE, "Arm 3 is taken for both"]);
}

#[test]
fn observed_facts_are_ordered_by_their_windows_and_must_cover_the_horizon() {
    let first = "d1 <fact> Door.state.Shut() AT [0, 0] [20, 40] [20, 40];";
    let moved = courier()
        .problem(first, "")
        .problem("?from =", &format!("{first} ?from ="));
    moved.passes_but_for(&[RESOURCE]);
    courier()
        .problem("[100, 100] [30, 55]", "[100, +INF] [1, +INF]")
        .passes_but_for(&[RESOURCE]);
    courier().problem(first, "").finds(&[
        (BadObservation, "`Door` has no value until [20,40]"),
        (ChangedObservation, "Door 6 has Shut"),
    ]);
}

#[test]
fn what_has_no_meaning_is_named_and_what_breaks_a_variable_is_found() {
    for (old, new, note) in [
        ("EQUALS draw", "AT-START parked", "`AT-START`"),
        ("?watts = 4", "?wats = 4", "the parameter `?wats`"),
        ("At(?where)", "At(?where, ?extra)", "beyond its 1 declared"),
        (
            "EQUALS draw",
            "open Door.state.Open()",
            "the name is repeated",
        ),
    ] {
        courier().domain(old, new).passes_but_for(&[RESOURCE, note]);
    }
    let undeclared = courier().domain("{ Stowed(); }", "{ Stowed(); Stowd(); }");
    undeclared.finds(&[(
        BadVariable,
        "domain:14: `ArmType` does not declare the value `Stowd`; did you mean",
    )]);
    let undescribed = courier().domain("(Open(), Shut())", "(Open(), Shut(), Ajar())");
    undescribed.finds(&[
        (BadVariable, "`Ajar` has no VALUE block"),
        (BadVariable, "a positive minimum"),
    ]);
}

#[test]
fn a_slip_in_a_name_never_passes_silently() {
    courier()
        .problem("?from = dock", "?from != Dock")
        .passes_but_for(&[RESOURCE, "`room` has no `Dock`"]);
    courier()
        .problem("(DOMAIN ", "(DOMAIN Other")
        .passes_but_for(&[RESOURCE, "the problem's domain `Other"]);
    courier()
        .domain("(external)", "(external, trex_external, internal)")
        .passes_but_for(&[RESOURCE]);
    let misspelt = courier().domain("(external)", "(extrenal)").domain;
    let error = crate::Domain::parse("domain", &misspelt).unwrap_err();
    assert!(
        error.message().contains("did you mean `external`?"),
        "{error}"
    );
}
