"""Checking, repairing, synthesis and proofs."""

import json
import math
import pickle
from html.parser import HTMLParser
from pathlib import Path

import pytest
from conftest import command

import flextga
from flextga import InputError, Plan


def test_a_verdict_is_that_of_the_command(kiln: Plan) -> None:
    verdict = flextga.check(kiln, reaction=0.5, engine="game")
    flags = ("--reaction", "0.5", "--engine", "game", "--json")
    printed = json.loads(command("check", kiln.name, *flags).stdout)
    assert json.loads(verdict.to_json()).items() <= printed.items()
    assert (bool(verdict), verdict.holds, verdict.reaction) == (False, False, 0.5)
    assert repr(verdict) == (
        f"<Verdict {kiln.name}: not dynamically controllable (reaction time 0.5, game engine)>"
    )
    assert verdict.conflict and verdict.play
    lines = [it.constraint.line for it in verdict.conflict.members]
    assert lines == [it["line"] for it in printed["conflict"]["constraints"]]
    assert verdict.play.schedule == printed["play"]["schedule"]
    assert [it.text for it in verdict.repairs] == [it["text"] for it in printed["repairs"]]


def test_a_witness_is_a_schedule_of_the_plan(kiln: Plan) -> None:
    schedule = flextga.check(kiln, "consistent").witness
    assert schedule and flextga.validate(kiln, schedule=schedule)
    assert not flextga.validate(kiln, schedule={**schedule, "kiln.1": 59.5})


def test_undecided_is_no_verdict(rover: Plan) -> None:
    for call in (flextga.check, flextga.repair, flextga.synthesize, flextga.certify):
        with pytest.raises(flextga.Undecided, match="time limit"):
            call(rover, timeout=0)
    with pytest.raises(flextga.Undecided, match="memory limit"):
        flextga.check(rover, memory=1)
    with pytest.raises(flextga.CheckerError):
        flextga.check(rover, engine="uppaal", uppaal="./absent")
    assert not issubclass(flextga.NotControllable, flextga.Error)
    assert not issubclass(flextga.Unrepairable, flextga.Error)


def test_a_wrong_option_is_refused_by_name(rover: Plan) -> None:
    with pytest.raises(TypeError, match="'gaps'"):
        flextga.check(rover, gaps=True)  # type: ignore[call-arg]
    with pytest.raises(TypeError, match="'timeout'"):
        flextga.check(rover, timeout="1")  # type: ignore[arg-type]
    with pytest.raises(InputError, match="one of auto, game, uppaal, native"):
        flextga.check(rover, engine="fast")  # type: ignore[arg-type]
    with pytest.raises(InputError, match="seconds"):
        flextga.check(rover, timeout=-1)


def test_the_longest_reaction(rover: Plan, kiln: Plan) -> None:
    assert flextga.longest_reaction(rover) == 6
    assert flextga.longest_reaction(flextga.NetworkBuilder(["a"]).build()) == math.inf
    with pytest.raises(flextga.NotControllable):
        flextga.longest_reaction(kiln)


def test_the_rest_of_a_plan(rover: Plan) -> None:
    history: list[dict[str, object]] = [{"time": 0, "ended": ["rover.1"]}, {"time": 36}]
    assert flextga.check(rover, history=history[:1])
    assert not flextga.check(rover, history=history)
    assert flextga.check(rover.rest(history), "consistent")
    assert not flextga.check(rover, "consistent", history="examples/rover-overrun.jsonl")
    with pytest.raises(InputError, match="no field `end`"):
        rover.rest([{"time": 0, "end": ["rover.1"]}])


def test_a_repair_is_written_but_not_over_its_plan(kiln: Plan) -> None:
    repair = flextga.repair(kiln)
    assert repair.changes and repair.headline in repr(repair)
    repair.write("repaired.plan")
    assert Path("repaired.plan").read_bytes() == repair.contents()
    assert repair.contents().decode() == command("repair", kiln.name, "-o", "-").stdout
    assert flextga.check(Plan.read("repaired.plan")) and flextga.check(repair.plan)
    with pytest.raises(InputError, match="not overwritten"):
        repair.write(kiln.name)


def test_a_repair_of_durations_has_a_probability(kiln: Plan) -> None:
    # The firing may keep 3 of its 15.
    assert flextga.repair(kiln, "durations").probability == pytest.approx(0.2)
    with pytest.raises(flextga.Unrepairable) as raised:
        flextga.repair(kiln, "durations", pin="kiln")
    assert str(pickle.loads(pickle.dumps(raised.value))) == str(raised.value)


def test_a_lost_plan_has_no_controller_but_a_chance(kiln: Plan) -> None:
    with pytest.raises(flextga.NotControllable, match="not dynamically") as raised:
        flextga.synthesize(kiln)
    assert raised.value.verdict is not None and raised.value.verdict.conflict
    assert str(pickle.loads(pickle.dumps(raised.value))) == str(raised.value)
    trial = flextga.simulate(kiln, best_effort=True, runs=200)
    assert (trial.status, trial.runs, trial.ceiling) == ("at-risk", 200, 1)
    assert trial.success_interval[0] < trial.success < 0.4 and trial.broken


def test_a_controller_is_saved_verified_and_simulated(rover: Plan, kiln: Plan) -> None:
    Path("rover.json").write_text(flextga.synthesize(rover).to_json())
    controller = flextga.Controller.read("rover.json")
    assert "2 after orbiter 1 ends" in str(controller)
    assert "mars_" in controller.to_c(prefix="mars")
    assert flextga.verify(rover, controller) and flextga.verify(rover, "rover.json")
    assert not flextga.verify(rover, controller, reaction=7)

    late = flextga.simulate(rover, controller, runs=50, tolerance=0.25)
    assert late and (late.runs, late.largest_miss) == (50, 0.25)
    slowest = flextga.simulate(rover, runs=1, pace="slowest").schedule
    assert slowest and slowest["rover.2"] == 35
    with pytest.raises(TypeError, match="'reaction'"):
        flextga.simulate(rover, controller, reaction=7)
    with pytest.raises(InputError):
        flextga.simulate(kiln, controller)


def test_a_certificate_proves_only_its_own_plan(rover: Plan, kiln: Plan) -> None:
    certificate = flextga.certify(kiln)
    assert not certificate.controllable
    verification = flextga.verify(kiln, certificate)
    assert verification and not verification.controllable
    assert not flextga.verify(rover, certificate)


def test_a_translation_is_a_game_that_the_command_solves(kiln: Plan) -> None:
    translation = flextga.translate(kiln)
    Path("kiln.xml").write_text(translation.model)
    Path("kiln.q").write_text(translation.query)
    assert "NOT satisfied" in command("solve", "kiln.xml", "kiln.q").stdout


class Elements(HTMLParser):
    def __init__(self, html: str | None) -> None:
        super().__init__()
        self.found: dict[str, dict[str, str | None]] = {}
        self.feed(html or "")

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self.found[tag] = dict(attrs)


def test_a_verdict_draws_itself_in_a_frame(rover: Plan) -> None:
    plan = Plan.parse(Path(rover.name).read_text(), name='"><b>')
    elements = Elements(flextga.check(plan, "strong")._repr_html_()).found
    assert list(elements) == ["p", "iframe"]
    assert elements["iframe"]["sandbox"] == "allow-scripts"
    page = str(elements["iframe"]["srcdoc"])
    assert '<h1 class="no">not strongly controllable</h1>' in page
    assert '<li class="no asked"><b>Strong</b>' in page


def test_a_page_is_that_of_the_command(rover: Plan) -> None:
    log = "examples/rover-overrun.jsonl"
    page = flextga.report(rover, log=log)
    assert page.html == command("report", rover.name, "--log", log, "-o", "-").stdout
    with pytest.raises(InputError, match="not overwritten"):
        page.write(log)
