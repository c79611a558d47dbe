"""The package among threads, signals and processes, and its command."""

import doctest
import json
import multiprocessing
import os
import signal
import subprocess
import threading
from pathlib import Path

import pytest
from conftest import COMMAND, ROOT, command

import flextga
from flextga import Plan


@pytest.mark.parametrize("best_effort", [False, True])
def test_a_long_call_lets_other_threads_run_and_stops_on_ctrl_c(
    rover: Plan, best_effort: bool
) -> None:
    # The timer needs the GIL to send the signal. Were that held, the call would end undecided.
    timer = threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT))
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    began = os.times().elapsed
    try:
        with pytest.raises(KeyboardInterrupt):
            timer.start()
            flextga.simulate(rover, runs=10**12, best_effort=best_effort, timeout=120)  # type: ignore[call-overload]
    finally:
        signal.signal(signal.SIGINT, previous)
    assert os.times().elapsed - began < 120
    assert flextga.check(rover)


def test_a_long_check_stops_on_ctrl_c() -> None:
    # Every pair of these workers is related, which keeps the native engine busy for minutes.
    names = [[f"{worker}.{step}" for step in range(120)] for worker in range(400)]
    builder = flextga.NetworkBuilder(name for row in names for name in row)
    for worker, row in enumerate(names):
        for step in range(0, len(row), 2):
            builder.link(row[step], row[step + 1], 1, 2 + worker % 7)
            builder.require(row[step], names[worker - 1][step + 1], 0, 500)
            if step:
                builder.require(row[step - 1], row[step], 1, 500)
    plan = builder.build()
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    began = os.times().elapsed
    try:
        with pytest.raises(KeyboardInterrupt):
            threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT)).start()
            flextga.check(plan, timeout=60)
    finally:
        signal.signal(signal.SIGINT, previous)
    assert os.times().elapsed - began < 60


def chance(path: str) -> float:
    return flextga.simulate(Plan.read(path), best_effort=True, runs=20).success


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_child_does_not_wait_for_its_parents_threads(kiln: Plan) -> None:
    expected = chance(kiln.name)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(chance, [kiln.name]).get(timeout=60) == expected
        with pytest.raises(flextga.InputError, match="absent"):
            pool.apply_async(chance, ["absent"]).get(timeout=60)


def test_the_command_has_the_exit_codes_of_the_binary(rover: Plan, kiln: Plan) -> None:
    lines = [
        ["check", rover.name],
        ["check", kiln.name],
        ["check", "--no-such-flag"],
        ["check", rover.name, "--timeout", "0"],
        ["check", rover.name, "--engine", "uppaal", "--uppaal", "./absent"],
    ]
    assert [command(*line).returncode for line in lines] == [0, 1, 2, 3, 4]
    assert command("--version").stdout == f"flextga {flextga.__version__}\n"


def test_the_command_reads_standard_input_and_any_file_name(rover: Plan) -> None:
    text = Path(rover.name).read_text()
    assert json.loads(command("check", "-", "--json", stdin=text).stdout)["holds"]
    name = os.fsdecode(b"caf\xe9.plan")
    Path(name).write_text(text)
    assert command("check", name).returncode == 0


def test_ctrl_c_ends_the_command_while_it_waits(rover: Plan) -> None:
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    pipe = subprocess.PIPE
    with subprocess.Popen(
        [COMMAND, "execute", rover.name], stdin=pipe, stdout=pipe, stderr=pipe
    ) as process:
        signal.signal(signal.SIGINT, previous)
        assert process.stdout and process.stderr
        assert json.loads(process.stdout.readline())["status"] == "safe"
        process.send_signal(signal.SIGINT)
        assert (process.wait(timeout=60), process.stderr.read()) == (-signal.SIGINT, b"")


def test_the_manual_shows_what_happens() -> None:
    # A fence would be read as a part of the output above it.
    text = (ROOT / "docs/python.md").read_text().replace("```", "")
    examples = doctest.DocTestParser().get_doctest(text, {}, "python.md", None, 0)
    failed, attempted = doctest.DocTestRunner().run(examples)
    assert failed == 0 and attempted > 10
