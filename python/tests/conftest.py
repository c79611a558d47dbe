import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import flextga

ROOT = Path(__file__).parents[2]
COMMAND = Path(sys.executable).with_name("flextga")


def command(*arguments: str, stdin: str = "") -> subprocess.CompletedProcess[str]:
    return subprocess.run(
        [COMMAND, *arguments], input=stdin, capture_output=True, text=True, check=False, timeout=120
    )


@pytest.fixture(autouse=True)
def in_a_folder_with_the_examples(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def rover() -> flextga.Plan:
    return flextga.Plan.read("examples/plans/rover.plan")


@pytest.fixture
def kiln() -> flextga.Plan:
    return flextga.Plan.read("examples/plans/kiln.plan")
