import os
from pathlib import Path

import pytest
from openpyxl import load_workbook

from sequencer.cli.qa_tester import TerminalTester
from sequencer.qa.folder import read_record
from sequencer.qa.tester import Answer, Question
from tests.qa.people import procedure_file, qa


def test_a_record_goes_on_under_its_testers_name_and_lists_each_emulator_once(tmp_path, capsys, typing):
    row = "- {procedure: Rest., during: {steps: [{type: wait, timeout: 9 min}]}, passes_if: Calm.}"
    typing("quit")
    status, report = qa(capsys, "run", procedure_file(tmp_path, row), "--tester", "Tom", "--out", tmp_path)
    assert status == 4
    typing("pass", "", "")
    assert qa(capsys, "run", folder := Path(report["record"]))[0] == 0
    assert [sitting.tester for sitting in read_record(folder).sittings] == ["Tom", "Tom"]
    assert [row[2] for row in load_workbook(folder / "sheet.xlsx")["Summary"].values].count("KP184") == 1


@pytest.mark.parametrize("dragged", ["'name plate.jpg'", r"name\ plate.jpg", "name plate.jpg"])
def test_a_slip_costs_only_its_own_answer(tmp_path, monkeypatch, capsys, typing, dragged):
    monkeypatch.chdir(tmp_path)
    Path("name plate.jpg").touch()
    typing("n", "fail", "It is scratched.", "nope.jpg", "~nobody-at-all/a.jpg", dragged)
    answer = TerminalTester().ask(Question("judge", "1.1", "It is legible."))
    assert answer == Answer("failed", "", "It is scratched.", (Path("name plate.jpg"),))
    assert '"n" is not one of the answers.' in capsys.readouterr().err


def test_a_measurement_can_be_failed_with_no_value_but_a_workflows_question_takes_no_for_an_answer(typing):
    typing("fail", "The meter shows OL.", "", "no")
    tester = TerminalTester()
    assert tester.ask(Question("value", "1.1", "Earth bond", "Ω")) == Answer(
        "failed", "", "The meter shows OL."
    )
    assert tester.ask(Question("value", "1.1", "Is it warm?")) == Answer("passed", "no")


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a pseudo-terminal")
def test_an_enter_that_was_pressed_before_the_question_does_not_start_a_run(monkeypatch):
    import select

    keys, terminal = os.openpty()
    with os.fdopen(keys, "wb", buffering=0) as keyboard, os.fdopen(terminal, encoding="utf-8") as stdin:
        monkeypatch.setattr("sys.stdin", stdin)
        keyboard.write(b"\n")
        select.select([stdin], [], [], 60)
        tester = TerminalTester()
        monkeypatch.setattr(tester, "tell", lambda _: keyboard.write(b"skip\n"))
        assert tester.ask(Question("do", "1.1", "Start this run.")).outcome == "not_run"
