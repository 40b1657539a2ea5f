import json

import openpyxl
import pytest

from sequencer.cli.main import main

WORKFLOW = """\
battery: li-ion:1:1Ah
steps:
  - {type: ir, current1: 1, time1: 2, current2: 4, time2: 2}
  - {type: cycle, profile: [2 9, 0 1], times: 17}
  - {type: discharge, current: 2, min_voltage: 3, ir: 5, half_current: true, follow_up: 10}
"""


def test_the_results_of_pulses_are_in_the_json_and_in_the_workbook(tmp_path, capsys):
    (tmp_path / "w.yaml").write_text(WORKFLOW, encoding="utf-8")
    assert main(["simulate", str(tmp_path / "w.yaml"), "--out", str(tmp_path / "runs"), "--json"]) == 0
    ir, profile, discharge = json.loads(capsys.readouterr().out)["steps"]
    assert ir["resistance_ohm"] == pytest.approx((ir["v1_v"] - ir["v2_v"]) / 3, rel=0.002)
    assert (profile["passes"], profile["charge_ah"]) == (17, pytest.approx(0.085, rel=0.002))
    assert len(discharge["resistance_by_soc"]) == 5

    book = openpyxl.load_workbook(next(tmp_path.glob("runs/*/summary.xlsx")))
    cells = [cell for sheet in book for row in sheet.iter_rows(values_only=True) for cell in row]
    numbers = {round(cell, 4) for cell in cells if isinstance(cell, int | float)}
    ohms = [ir["resistance_ohm"], ir["uncertainty_ohm"]]
    ohms += [point["resistance_ohm"] for point in discharge["resistance_by_soc"]]
    assert {round(ohm * 1000, 4) for ohm in ohms} <= numbers
    assert any("17 full passes" in cell for cell in cells if isinstance(cell, str))
