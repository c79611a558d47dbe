"""Controllers and executives at work."""

import pytest

import flextga
from flextga import InputError, Plan


def test_a_lost_export_is_repaired_and_executed_to_its_end() -> None:
    lost = Plan.read("examples/plans/gearbox.plan", gaps=True)
    assert not flextga.check(lost).holds
    plan = flextga.repair(lost).plan
    tasks = [it for it in plan.assumptions if it.max is not None]

    executive = flextga.execute(plan, tolerance=0.01)
    answer = executive.answer
    while not answer.done:
        assert answer.status == "safe", answer.why
        ended = executive.schedule
        # Every task takes its longest, and every command takes effect a little late.
        coming = [
            (ended[it.source] + (it.max or 0), [it.target])
            for it in tasks
            if it.source in ended and it.target not in ended
        ]
        if answer.at is not None:
            coming.append((answer.at + flextga.Time("0.002"), list(answer.end)))
        answer = executive.report(*min(coming))
    assert (answer.status, answer.missed) == ("safe", ())
    assert len(executive.schedule) == len(plan.nodes) - 1


def test_no_deviation_is_fatal_and_a_log_resumes(rover: Plan) -> None:
    executive = flextga.execute(rover, log="rover.log")
    assert executive.answer == flextga.Answer("safe", None, at=0, end=("rover.1",), latest=6)
    executive.report(0, "rover.1")
    with pytest.raises(InputError, match="rover.9"):
        executive.report(1, ["rover.9"])
    assert executive.report(36).status == "at-risk"
    assert executive.report(36.5, {"rover.2"}).status == "safe"
    answer = executive.report(37, expect={"rover.4": (80, None)})
    assert answer.status == "lost" and answer.why
    del executive

    resumed = flextga.execute(rover, log="rover.log")
    assert (resumed.answer, resumed.now) == (answer, 37)
    assert resumed.schedule == {"rover.1": 0, "rover.2": 36.5}


def test_a_run_outlives_its_controllers_name_and_ends_on_a_fault(rover: Plan) -> None:
    run = flextga.synthesize(rover).start()
    assert run.decision == flextga.Decision(0, ("rover.1",), done=False)
    run.report(0, "rover.1")
    assert run.report(31, "rover.2") == flextga.Decision(None, (), done=False)
    assert run.report(47.25, "orbiter.1") == flextga.Decision(
        flextga.Time("49.25"), ("rover.3",), done=False
    )
    with pytest.raises(flextga.Fault) as raised:
        run.report(50)
    assert raised.value.culprit == "executive"


def test_the_clock_gives_each_command_no_sooner_than_it_is_due() -> None:
    builder = flextga.PlanBuilder(10**9)
    arm = builder.timeline("arm")
    builder.token(arm, "Wait", duration=(20, None))
    builder.token(arm, "Lift", duration=(0, 10**6), uncontrollable=True)
    builder.token(arm, "Hold", duration=(30, None))

    keeper = flextga.execute(builder.build(), clock=0.001, tolerance=1)
    commands: list[str] = []
    for notice in keeper:
        commands += notice.end
        if "arm.1" in notice.end:
            keeper.report("arm.2")
    assert commands == ["arm.1", "arm.3"]
    assert (keeper.answer.done, keeper.answer.missed) == (True, ())
    times = keeper.schedule
    assert times["arm.1"] >= 20 and times["arm.3"] >= times["arm.2"] + 30


def test_the_clock_notices_an_overdue_token() -> None:
    builder = flextga.PlanBuilder(10)
    builder.token(builder.timeline("arm"), "Lift", duration=1, end=1, uncontrollable=True)
    keeper = flextga.execute(builder.build(), clock=0.001, tolerance=0)
    assert "arm 1" in str(next(it for it in keeper if it.status == "lost").why)
