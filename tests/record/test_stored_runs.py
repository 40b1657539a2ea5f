"""Runs that released versions recorded. They are never made again: every later release must open them whole."""

import json
import shutil
from pathlib import Path

import pytest

import sequencer
from sequencer.cli.main import main
from tests.station.real_bench import RealBench


@pytest.fixture
def killed_run(tmp_path):
    """Format 1, on emulators, killed in its last charge."""
    return Path(shutil.copytree(Path(__file__).parent / "stored" / "format-1", tmp_path / "old"))


def test_a_run_of_format_1_opens_whole_and_gives_its_reports(killed_run, capsys):
    run = sequencer.open_run(killed_run)
    assert (run.info.status, run.info.label.serial) == ("interrupted", "007")
    assert (len(run.samples()), len(run.events), len(run.corrections)) == (78, 12, 1)
    steps = run.summary()["steps"]
    assert [step["type"] for step in steps] == ["ir", "discharge", "charge", "discharge", "charge"]
    assert (steps[0]["resistance_ohm"], steps[1]["charge_ah"]) == (0.01767256, 0.002435428)
    assert main(["report", str(killed_run), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)
    assert {path.suffix for path in killed_run.iterdir()} >= {".xlsx", ".pdf", ".png"}


def test_a_run_of_format_1_is_resumed_to_its_end(killed_run, tmp_path, cli):
    with RealBench(tmp_path):
        done = cli("resume", killed_run, "--bench", "bench.yaml", "--json", "--no-report", stdin="y\n")
    result = json.loads(done.stdout)
    assert (result["status"], len(result["steps"]), result["steps"][4]["cycle"]) == ("completed", 5, 2)
    assert result["steps"][4]["duration_s"] == pytest.approx(5, abs=0.5)
