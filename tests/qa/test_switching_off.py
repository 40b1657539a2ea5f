"""What a sitting does when it is stopped, or cannot be sure of an output."""

import pytest

from sequencer.qa.stand import Stand
from sequencer.qa.tester import StoppedError
from sequencer.qa.trial import Trial
from tests.qa.people import Scripted, outcomes, procedure_file, qa, record_of, sitting

pytestmark = pytest.mark.usefixtures("virtual_time")
TOP = "runs: {drain: {steps: [{type: discharge, current: 1 A, min_voltage: 6 V, timeout: 20 s}]}}"


@pytest.mark.parametrize(
    ("actions", "confirmed", "next_row"),
    [
        ("kill_control", "true", "passed"),
        ("{unplug: load}, kill_control", "false", "not_run"),
        ("{unplug: load}, stop", "false", "not_run"),
    ],
)
def test_a_sitting_on_instruments_goes_on_only_with_all_confirmed_off(
    tmp_path, capsys, monkeypatch, actions, confirmed, next_row
):
    monkeypatch.setattr(Stand, "is_real", True)
    rows = f"""
    - procedure: End it.
      during: drain
      do: [{actions}]
      passes_if: {{text: It ends., that: status != "running" and off_confirmed == {confirmed}, within: 60 s}}
    - {{procedure: Start again., during: drain, passes_if: {{text: It runs., that: status == "running"}}}}
    """
    _, report = qa(capsys, "run", procedure_file(tmp_path, rows, TOP), "--yes", "--out", tmp_path)
    assert outcomes(report) == {"1.1": "passed", "1.2": next_row}


def test_ctrl_c_while_the_instruments_are_being_reached_starts_nothing(tmp_path, monkeypatch):
    prepare = Trial.prepare
    monkeypatch.setattr(Trial, "prepare", lambda *given: (prepare(*given), today.cancel()))
    folder = record_of(procedure_file(tmp_path, "- {procedure: Go., during: drain, passes_if: Fine.}", TOP))
    with sitting(folder, Scripted()) as today, pytest.raises(StoppedError):
        today.run_row("1.1")
    assert not list(folder.glob("runs/*"))


def test_the_tester_is_told_what_a_long_wait_is_for(tmp_path):
    rows = """
    - {procedure: Go., run: drain, passes_if: {text: It ends., that: status == "completed"}}
    - {procedure: Go., during: drain, passes_if: {text: It ends., that: status == "completed", within: 1 min}}
    """
    tester = Scripted()
    with sitting(record_of(procedure_file(tmp_path, rows, TOP)), tester, emulate=True) as today:
        assert [today.run_row(row).outcome for row in ("1.1", "1.2")] == ["passed"] * 2
    assert tester.told[-2].startswith("Step 1 ended by timeout")
    assert tester.told[-1] == "Waiting up to 1 min: It ends."
