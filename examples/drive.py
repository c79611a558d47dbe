#!/usr/bin/env python3
"""Executes a plan on the wall clock, with a child process for each token.

    python3 examples/drive.py examples/plans/rover.plan examples/rover-situation.json

An uncontrollable token is a process that ends by itself, after its duration in the
situation file. A controllable one runs until flextga says to end it. Every time that
is reported was measured. To drive a machine, change `Timelines.command_line`.

Set FLEXTGA if the command is not on PATH.
"""

import argparse
import json
import os
import queue
import subprocess
import sys
import threading
import time
from itertools import pairwise
from pathlib import Path
from typing import Any

FLEXTGA = os.environ.get("FLEXTGA", "flextga")

# In units of the plan. Reports of nothing let flextga notice an overdue token.
HEARTBEAT = 1.0


class Timelines:
    """Runs the tokens of each timeline one after another."""

    def __init__(self, plan: Any, durations: dict[str, float], unit: float) -> None:
        self.durations = durations
        self.unit = unit
        self.began = time.monotonic()
        self.ends: queue.Queue[tuple[float, str]] = queue.Queue()
        self.children: dict[str, subprocess.Popen[bytes]] = {}
        self.next_token: dict[str, str] = {}
        self.first_tokens: list[str] = []
        self.uncontrollable: set[str] = set()
        for timeline in plan["timelines"]:
            names = [f"{timeline['name']}.{token['id']}" for token in timeline["tokens"]]
            self.next_token.update(pairwise(names))
            self.first_tokens += names[:1]
            for name, token in zip(names, timeline["tokens"], strict=True):
                if token.get("uncontrollable"):
                    self.uncontrollable.add(name)

    def command_line(self, token: str) -> list[str]:
        if token in self.uncontrollable:
            return ["sleep", f"{self.durations[token] * self.unit:f}"]
        return ["sleep", "1000000"]

    def now(self) -> float:
        return (time.monotonic() - self.began) / self.unit

    def begin(self) -> None:
        self.began = time.monotonic()
        for token in self.first_tokens:
            self.start(token)

    def start(self, token: str) -> None:
        child = self.children[token] = subprocess.Popen(self.command_line(token))

        def watch() -> None:
            child.wait()
            self.ends.put((self.now(), token))

        if token in self.uncontrollable:
            threading.Thread(target=watch, daemon=True).start()

    def end(self, token: str) -> None:
        """Stops the token if it still runs, and starts the next one."""
        child = self.children.pop(token)
        child.terminate()
        child.wait()
        if token in self.next_token:
            self.start(self.next_token[token])

    def next_report(self, answer: dict[str, Any]) -> dict[str, Any]:
        """Waits for an end, the command's time or a heartbeat, whichever comes first."""
        at = answer.get("at", float("inf"))
        # A command may list a token whose predecessor is ending at the same instant.
        ready = [token for token in answer.get("end", []) if token in self.children]
        patience = min(at - self.now(), HEARTBEAT) if ready else HEARTBEAT
        try:
            measured, token = self.ends.get(timeout=max(patience, 0) * self.unit)
            ended = [token]
        except queue.Empty:
            measured = self.now()
            ended = ready if measured >= at else []
        for token in ended:
            self.end(token)
        return {"time": measured, "ended": ended}

    def stop(self) -> None:
        for child in self.children.values():
            child.kill()
            child.wait()


def drive(command: list[str], timelines: Timelines) -> dict[str, Any]:
    """Returns the last answer."""
    pipe, status = subprocess.PIPE, None
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, encoding="utf-8") as flextga:
        assert flextga.stdin is not None and flextga.stdout is not None
        for line in flextga.stdout:
            answer: dict[str, Any] = json.loads(line)
            if "error" in answer:
                sys.exit(answer["error"])
            if status is None:
                timelines.begin()
            if answer["status"] != status:
                status = answer["status"]
                print(f"{timelines.now():8.3f}  {status}  {answer.get('why', '')}", file=sys.stderr)
            if "done" in answer:
                return answer
            print(json.dumps(timelines.next_report(answer)), file=flextga.stdin, flush=True)
    sys.exit("flextga execute stopped early")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("plan")
    parser.add_argument("situation", type=Path, help="the duration of each uncontrollable token")
    parser.add_argument("--unit", type=float, default=0.1, help="seconds to a unit of the plan")
    parser.add_argument("--tolerance", default="0.5", help="in units of the plan")
    args = parser.parse_args()

    convert = [FLEXTGA, "convert", args.plan, "--to", "json"]
    converted = subprocess.run(convert, stdout=subprocess.PIPE, check=False)
    if converted.returncode != 0:
        return converted.returncode
    durations = json.loads(args.situation.read_text("utf-8"))["durations"]
    timelines = Timelines(json.loads(converted.stdout), durations, args.unit)
    if unknown := timelines.uncontrollable - durations.keys():
        sys.exit(f"{args.situation} has no duration for {min(unknown)}")
    try:
        last = drive([FLEXTGA, "execute", args.plan, "--tolerance", args.tolerance], timelines)
    finally:
        timelines.stop()
    for token, end in last["schedule"].items():
        print(f"{token} {end:.3f}")
    for miss in last["missed"]:
        print(f"missed by {miss['by']:.3f}: {miss['text']}")
    return 1 if last["missed"] else 0


if __name__ == "__main__":
    sys.exit(main())
