"""Reading and building plans, and the numbers that go in and come out."""

import math
import pickle
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import Any

import pytest

import flextga
from flextga import InputError, NetworkBuilder, Plan, PlanBuilder, PlanWarning, Time


def test_a_plan_is_read_back_as_it_was_written(rover: Plan) -> None:
    assert repr(rover) == "<Plan examples/plans/rover.plan: timelines=2 tokens=8>"
    assert [(it.name, it.external) for it in rover.timelines] == [
        ("rover", False),
        ("orbiter", True),
    ]
    drive = flextga.Token("rover.2", "Driving", True, False, (20, 35), (20, 45), 9)
    assert rover.timelines[0].tokens[1] == drive
    assert rover.relations == (
        flextga.Relation("rover.4", "during", "orbiter.2", ((2, 6), (0, None)), False, 16),
    )
    assert flextga.Difference("rover.1", "rover.2", 20, 35, 9) in rover.assumptions


def test_text_and_bytes_are_read_alike(rover: Plan) -> None:
    text = Path(rover.name).read_text()
    for content in (text, text.encode("utf-16")):
        assert Plan.parse(content).timelines == rover.timelines


def test_reading_takes_the_options_of_the_command() -> None:
    export = Path("examples/plans/gearbox.plan")
    assert not any(it.idle for line in Plan.read(export).timelines for it in line.tokens)
    assert any(it.idle for line in Plan.read(export, gaps=True).timelines for it in line.tokens)
    assert Plan.read("examples/plans/kiln.plan", external="kiln").timelines[0].external
    with pytest.raises(InputError, match="no timeline `oven`"):
        Plan.read("examples/plans/kiln.plan", external=["oven"])


def test_a_doubt_is_a_warning() -> None:
    text = "horizon = 9 plan { timelines { arm { token 1 { _Lift [1,2] [1,2] } } } }"
    with pytest.warns(PlanWarning, match="^arm.plan:1: "):
        plan = Plan.parse(text, name="arm.plan")
    assert [it.kind for it in plan.warnings] == ["doubtful-control"]


def test_bad_input_names_file_line_and_cause(rover: Plan) -> None:
    Path("bad.plan").write_text(Path(rover.name).read_text().replace("[20,35]", "[35,20]"))
    with pytest.raises(InputError) as raised:
        Plan.read("bad.plan")
    for error in (raised.value, pickle.loads(pickle.dumps(raised.value))):
        assert (error.file, error.line) == ("bad.plan", 9)
        assert "reversed" in error.cause
        assert str(error).startswith(f"bad.plan:9: {error.cause}\n     9 | token 2")
    with pytest.raises(InputError, match="absent.plan"):
        Plan.read("absent.plan")


def test_a_built_plan_equals_its_file(rover: Plan) -> None:
    builder = PlanBuilder(120)
    for timeline in rover.timelines:
        builder.timeline(timeline.name, external=timeline.external)
        for it in timeline.tokens:
            name = builder.token(
                timeline.name,
                it.value,
                duration=it.duration,
                end=it.end,
                uncontrollable=it.uncontrollable,
            )
            assert name == it.name
    builder.require("rover.4", "during", "orbiter.2", (2, 6), (0, math.inf))
    assert flextga.convert(builder.build(), "plan") == flextga.convert(rover, "plan")


def test_an_assumed_relation_is_the_worlds_to_keep() -> None:
    def holds(how: str) -> bool:
        builder = PlanBuilder(10)
        sun = builder.token(builder.timeline("sun", external=True), "Up", duration=(1, 9))
        getattr(builder, how)(sun, "ends_before", 5)
        return flextga.check(builder.build()).holds

    assert (holds("assume"), holds("require")) == (True, False)


def test_a_refused_call_leaves_the_builder_as_it_was() -> None:
    builder = PlanBuilder(10)
    arm = builder.timeline("arm")
    with pytest.raises(InputError, match="reversed"):
        builder.token(arm, "Lift", duration=(5, 2))
    with pytest.raises(InputError, match="no timeline `leg`"):
        builder.token("leg", "Lift")
    assert builder.token(arm, "Lift", duration=3) == "arm.1"
    with pytest.raises(InputError, match="no token `arm.2`"):
        builder.require("arm.1", "before", "arm.2")
    with pytest.raises(InputError, match="did you mean `before`"):
        builder.require("arm.1", "befor", "arm.1")
    assert [it.duration for it in builder.build().timelines[0].tokens] == [(3, 3)]


def link_of(least: Any, most: Any) -> flextga.Difference:
    builder = NetworkBuilder(["a"])
    builder.link("Z", "a", least, most)
    return builder.build().assumptions[0]


@pytest.mark.parametrize("tenth", [0.1, Decimal("0.10"), Fraction(1, 10), Time("0.1")])
def test_every_kind_of_number_is_exact(tenth: Any) -> None:
    link = link_of(tenth, 2)
    assert (link.min, link.max) == (Fraction(1, 10), 2)
    assert (type(link.min), type(link.max)) == (Time, int)


@pytest.mark.parametrize("infinity", [None, math.inf, Decimal("Infinity")])
def test_infinity_is_no_limit(infinity: Any) -> None:
    assert link_of(1, infinity).max is None


@pytest.mark.parametrize("bad", [math.nan, Decimal("NaN"), -math.inf, 10**13, Decimal("1e999999")])
def test_a_number_that_is_no_time_is_refused(bad: Any) -> None:
    with pytest.raises(InputError):
        link_of(0, bad)


@pytest.mark.parametrize("bad", ["3", True, 1j, [3]])
def test_what_is_no_number_is_refused(bad: Any) -> None:
    with pytest.raises(TypeError, match="expected an int, a float"):
        link_of(0, bad)


def test_endless_decimals_are_rounded_against_the_controller() -> None:
    third, atom = Fraction(1, 3), Fraction(1, 10**20)
    below = Fraction("0." + "3" * 20)
    builder = NetworkBuilder(["a", "b"])
    with pytest.warns(PlanWarning, match="against the controller"):
        builder.link("Z", "a", third, 1 + third)
    with pytest.warns(PlanWarning, match="against the controller"):
        builder.require("a", "b", -third, 1 + atom / 1000)
    network = builder.build()
    link, edge = network.assumptions[0], network.requirements[0]
    assert (link.min, link.max) == (below, 1 + below + atom)
    assert (edge.min, edge.max) == (-below, 1)


def test_a_time_prints_as_a_decimal_and_mixes_with_any_number() -> None:
    time = Time("-0.25")
    assert (str(time), repr([time]), f"{time}", f"{time:.1f}") == (
        "-0.25",
        "[-0.25]",
        "-0.25",
        "-0.2",
    )
    sums = [time + 1, 1 + time, time + Decimal(1), Decimal("0.5") - time, time + 1.0]
    assert [str(it) for it in sums] == ["0.75"] * 5
    assert str(pickle.loads(pickle.dumps(time))) == "-0.25"


def test_validation_is_true_only_for_a_valid_plan() -> None:
    folder = Path("examples/domains")
    domain, problem = folder / "satellite.domain", folder / "satellite.problem"
    plan = Plan.read(folder / "satellite.plan")
    validation = flextga.validate(plan, domain, problem=problem, supports=True)
    assert validation and validation.supports
    for whole in (
        flextga.Domain.read(domain, problem),
        flextga.Domain.parse(domain.read_text(), problem.read_text()),
    ):
        assert len(flextga.validate(plan, whole, supports=True).supports) == len(
            validation.supports
        )
    other = flextga.validate(Plan.read("examples/plans/rover.plan"), domain)
    assert not other and "unknown-timeline" in {it.kind for it in other.findings}
    with pytest.raises(InputError, match="a domain, a schedule or both"):
        flextga.validate(plan)
