#!/usr/bin/env python3
"""Times reading and checking from Python beside the same library calls in Rust.

Run it in an environment that has had `pip install .`. It takes networks of about 1,000 nodes: two
that it builds, and those under $FLEXTGA_CASES.
"""

import os
import random
import subprocess
import tempfile
import time
from pathlib import Path

import flextga

ROOT = Path(__file__).resolve().parents[1]
NODES = 1000
LANES = 5
ROUNDS = 15


def lanes(lost: bool) -> flextga.Plan:
    """Workers who alternate between waiting and a contingent task, and wait for each other."""
    chooser = random.Random(0)
    builder = flextga.NetworkBuilder(f"n{node}" for node in range(NODES))
    for start in range(0, NODES, 2):
        least = chooser.randint(1, 10)
        builder.link(f"n{start}", f"n{start + 1}", least, least + chooser.randint(1, 10))
        if start >= 2 * LANES:
            row = start - start % (2 * LANES)
            other = row - 1 - 2 * chooser.randrange(LANES)
            builder.require(f"n{start + 1 - 2 * LANES}", f"n{start}", 0, 150)
            builder.require(f"n{other}", f"n{start}", 0, 150)
    if lost:
        builder.require(f"n{NODES - 3}", f"n{NODES - 1}", 0, 1)
    return builder.build()


def in_python(path: Path) -> tuple[bool, float, float]:
    began = time.perf_counter()
    plan = flextga.Plan.read(path)
    read = time.perf_counter()
    holds = flextga.check(plan, reaction="instant").holds
    return holds, read - began, time.perf_counter() - read


def in_rust(stopwatch: "subprocess.Popen[str]", path: Path) -> tuple[bool, float, float]:
    assert stopwatch.stdin and stopwatch.stdout
    print(path, file=stopwatch.stdin, flush=True)
    holds, reading, checking = stopwatch.stdout.readline().split()
    return holds == "true", float(reading), float(checking)


def row(stopwatch: "subprocess.Popen[str]", path: Path) -> str:
    """The best of rounds that take turns, so that other work on the machine favours neither."""
    ours, theirs = zip(*((in_python(path), in_rust(stopwatch, path)) for _ in range(ROUNDS)))
    (holds,) = {run[0] for run in ours + theirs}
    cells = [path.stem[:14] + path.stem[14:][-5:], "yes" if holds else "no"]
    for part in (1, 2):
        python, rust = (min(run[part] for run in runs) for runs in (ours, theirs))
        cells += [f"{1000 * rust:.1f} ms", f"{1000 * python:.1f} ms", f"{python / rust:.2f}"]
    return f"| {' | '.join(cells)} |"


def main() -> None:
    cargo = "cargo run --quiet --release --package flextga-python --example stopwatch"
    cases = Path(os.environ.get("FLEXTGA_CASES", ROOT.parent / "shared/cases"))
    pipe = subprocess.PIPE
    with (
        tempfile.TemporaryDirectory() as folder,
        subprocess.Popen(cargo.split(), cwd=ROOT, stdin=pipe, stdout=pipe, text=True) as stopwatch,
    ):
        built = [Path(folder, "lanes.graphml"), Path(folder, "lanes-lost.graphml")]
        for path, lost in zip(built, (False, True)):
            path.write_text(flextga.convert(lanes(lost), "graphml"))
        print(
            "| Network | Controllable | Read, Rust | Python | Ratio | Check, Rust | Python | Ratio |"
        )
        print("|---" * 8 + "|")
        for path in built + sorted(cases.resolve().glob("stnu/lanes/*_1000nodes*")):
            print(row(stopwatch, path), flush=True)


if __name__ == "__main__":
    main()
