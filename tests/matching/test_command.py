"""`sequencer match` and its build sheet."""

import json
import subprocess

import pytest
from openpyxl import load_workbook

from sequencer.cli.main import main
from tests.matching.test_inputs import CHARGE, discharge, record

LIST = """serial,capacity (mAh),resistance (mΩ)
=1+1,6000,20
../x,5900,20
<b>,5800,20
电池,5700,20
007,5600,20
weak,3000,20
"""


@pytest.fixture(autouse=True)
def module_list(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "modules.csv").write_text(LIST, encoding="utf-8")


def test_a_list_becomes_a_build_sheet_with_spares_and_rejects_and_names_stay_text(capsys, tool):
    assert main(["match", "modules.csv", "--pack", "2s2p", "--min-capacity", "5.2Ah", "--json"]) == 0
    output = capsys.readouterr()
    result = json.loads(output.out)
    assert [group["serials"] for group in result["groups"]] == [["=1+1", "电池"], ["../x", "<b>"]]
    for group in result["groups"]:
        assert (group["capacity_ah"], group["resistance_ohm"]) == pytest.approx((11.7, 0.01))
    assert (result["spares"], result["rejects"], result["simulated"]) == (["007"], ["weak"], False)
    assert "capacity 3.000 Ah is below the limit of 5.200 Ah" in output.err

    pdf, workbook = result["files"]
    book = load_workbook(workbook)
    assert book.sheetnames == ["Summary", "Pack", "Spares", "Rejects"]
    assert [cell.value for cell in book["Pack"][2]][:7] == [1, 1, "=1+1", 6.0, 20, 11.7, 10]
    assert book["Pack"]["C2"].data_type == "s"
    assert book["Spares"]["A2"].value == "007"
    text = subprocess.check_output([tool("pdftotext"), "-enc", "UTF-8", pdf, "-"], encoding="utf-8")
    assert all(word in text for word in ("=1+1", "../x", "<b>", "007", "below the limit"))
    assert "SIMULATED" not in text


def test_too_few_good_modules_still_gives_the_grades(capsys, tmp_path):
    assert main(["match", "modules.csv", "--pack", "3x2", "--no-report"]) == 1
    output = capsys.readouterr()
    assert "needs 6 modules, but only 5 can be used" in output.err
    assert "outlier: capacity 3.000 Ah" in output.out
    assert not (tmp_path / "runs").exists()
    assert main(["match", "modules.csv", "--pack", "3x2", "--no-report", "--keep-outliers"]) == 0


def test_a_sheet_from_simulated_runs_is_stamped(capsys, tmp_path, tool):
    for serial in "AB":
        record(tmp_path / "runs", [CHARGE, discharge(5)], serial=serial, source="simulate")
    assert main(["match", "runs", "--pack", "1x2"]) == 0
    assert "SIMULATED" in capsys.readouterr().out
    [pdf] = (tmp_path / "runs").glob("*.pdf")
    assert b"SIMULATED" in subprocess.check_output([tool("pdftotext"), pdf, "-"])
    (tmp_path / "runs" / "qa-record").mkdir()
    assert main(["match", "runs/*", "--no-report"]) == 0
    assert "Left out, holding no run" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["modules.csv", "--pack", "14"], "Write 14x2"),
        (["modules.csv", "--min-capacity", "5 V"], "--min-capacity"),
        (["modules.csv", "--max-resistance", "25"], "Write 25mohm"),
        (["modules.csv", "--max-self-discharge", "5 A"], "mV/day"),
        (["modules.csv", "--out", "modules.csv"], "Choose another folder"),
        (["nothing.csv"], "does not exist"),
        (["modules.csv", "twice.csv"], 'the serial "007" is given 2 times (modules.csv:6, twice.csv:2)'),
    ],
)
def test_bad_input_is_refused_with_a_remedy(capsys, tmp_path, words, message):
    (tmp_path / "twice.csv").write_text("serial,capacity (Ah)\n007,5\n", encoding="utf-8")
    assert main(["match", *words]) == 2
    assert message in capsys.readouterr().err
