#!/usr/bin/env python3
"""Drives `flextga run` through one situation of a plan, and prints the schedule.

    flextga synthesize examples/plans/rover.plan -o rover.json
    python3 examples/drive.py rover.json examples/rover-situation.json

Set FLEXTGA if the command is not on PATH.
"""

import json
import os
import subprocess
import sys
from decimal import Decimal
from pathlib import Path
from typing import Any


def parse(text: str) -> Any:
    """Times are exact decimals, and a float would round them."""
    return json.loads(text, parse_float=Decimal, parse_int=Decimal)


class World:
    """Stands for the hardware: it ends each uncontrollable token after its duration."""

    def __init__(self, events: list[dict[str, str]], durations: dict[str, Decimal]):
        self.durations = durations
        self.timeline = {event["name"]: event["timeline"] for event in events}
        self.waiting = [event["name"] for event in events]
        self.running: dict[str, Decimal] = {}
        for timeline in set(self.timeline.values()):
            self.start_next(timeline, Decimal(0))

    def start_next(self, timeline: str, now: Decimal) -> None:
        token = next((t for t in self.waiting if self.timeline[t] == timeline), None)
        if token is not None:
            self.waiting.remove(token)
            if token in self.durations:
                self.running[token] = now + self.durations[token]

    def advance(self, now: Decimal, commanded: list[str]) -> list[str]:
        """Carries out the commands, and returns everything that ends at `now`."""
        for token in commanded:
            self.start_next(self.timeline[token], now)
        ended = list(commanded)
        while due := [token for token, end in self.running.items() if end == now]:
            for token in due:
                del self.running[token]
                self.start_next(self.timeline[token], now)
            ended += due
        return ended


def drive(controller: str, world: World) -> dict[str, Decimal]:
    command = [os.environ.get("FLEXTGA", "flextga"), "run", controller]
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, encoding="utf-8") as run:
        assert run.stdin is not None and run.stdout is not None
        for answer in map(parse, run.stdout):
            if "error" in answer:
                sys.exit(answer["error"])
            if "done" in answer:
                return dict(answer["schedule"])
            due = [answer["at"]] if "at" in answer else []
            now = min([*due, *world.running.values()])
            # If something ends sooner than the command is due, the command is void.
            ended = world.advance(now, answer["end"] if now in due else [])
            run.stdin.write(f'{{"time": {now}, "ended": {json.dumps(ended)}}}\n')
            run.stdin.flush()
    sys.exit("flextga run stopped early")


def main() -> None:
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    controller, situation = (parse(Path(p).read_text("utf-8")) for p in sys.argv[1:])
    world = World(controller["events"][1:], situation["durations"])
    for token, end in drive(sys.argv[1], world).items():
        print(token, end)


if __name__ == "__main__":
    main()
