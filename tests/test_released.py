"""What has been released keeps working. Each release adds a file to `stored`, and none is ever edited."""

from pathlib import Path

import pytest

from sequencer.cli import flags
from sequencer.steps.registry import step_types
from tests.surface import surface

RELEASES = sorted((Path(__file__).parent / "stored").glob("surface-*.txt"))


def lost_since(release):
    now = surface()
    lines = [line.partition(": ") for line in release.read_text(encoding="utf-8").splitlines()]
    return [
        f"{owner}: {name}"
        for owner, _, names in lines
        for name in names.split()
        if name not in now.get(owner, ())
    ]


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_every_released_command_flag_key_and_name_is_still_there(release):
    assert lost_since(release) == []


def test_a_removal_is_noticed_and_an_addition_is_not(monkeypatch):
    def add_no_y(parser):
        parser.add_argument("--yes", "--new", action="store_true")

    monkeypatch.setattr(flags, "add_yes", add_no_y)
    monkeypatch.setattr(step_types()["ir"], "RESULTS", step_types()["ir"].RESULTS[1:])
    monkeypatch.setattr("sequencer.api.open_run", lambda path, new=None: None)
    lost = lost_since(RELEASES[0])
    assert {"command sequencer devices alc backup: -y", "command sequencer run: -y"} < set(lost)
    assert [line for line in lost if not line.endswith(": -y")] == [
        "results ir: resistance_ohm",
        "python sequencer.open_run(): run=",
        "python sequencer.open_run(): 1:run",
    ]
