"""The first pages of docs/qa.md, done as they are written, and the sheets that come of it."""

import re
import shlex
from pathlib import Path

from openpyxl import load_workbook
from pypdf import PdfReader

from tests.qa.people import qa

MANUAL = (Path(__file__).parents[2] / "docs" / "qa.md").read_text(encoding="utf-8")


def block(language):
    return re.search(f"```{language}\n(.*?)```", MANUAL, re.DOTALL)[1]


def pages(path):
    return [" ".join(page.extract_text().split()) for page in PdfReader(path).pages]


def test_a_new_user_gets_from_a_procedure_to_a_verified_bundle(tmp_path, typing, capsys, monkeypatch):
    typing("fail", "=A crack?", "", "y", "pass", "It was a hair.", "")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SEQUENCER_PASSPHRASE", "correct horse")
    Path("module-check.yaml").write_text(block("yaml"), encoding="utf-8")
    for line in block("sh").splitlines():
        record = next(Path("qa").glob("*"), "")
        _, _, *words = (
            str(record) if word == "qa/RECORD" else word for word in shlex.split(line, comments=True)
        )
        status, report = qa(capsys, *words)
        assert status == 0, report
    assert (report["verified"], report["verdict"]) == (True, "passed")

    printed = pages(record / "sheet.pdf")
    for number, page in enumerate(printed, 1):
        assert "SIMULATED · EMULATED" in page
        assert f"Page {number} of {len(printed)}" in page
    assert "Verdict: PASSED" in printed[0]
    assert "Repeated. Its 2 attempts: failed, passed." in printed[0]
    for words in (
        "=A crack?",
        "pulse.end_v > 7 V",
        "Witnessed by",
        "Signed by Grace Hopper as witness",
        "KP184",
    ):
        assert words in " ".join(printed)
    book = load_workbook(record / "sheet.xlsx")
    assert {cells.oddHeader.right.text for cells in book} == {"SIMULATED · EMULATED"}
    assert book["Test 1"].print_title_rows
    assert not [cell for cells in book for row in cells for cell in row if cell.data_type == "f"]


def test_a_blank_sheet_repeats_its_headings_and_has_lines_for_ink_after_each_test(tmp_path, capsys):
    _, report = qa(capsys, "sheet", "pit-station", "--paper", "Letter", "--out", tmp_path)
    workbook, pdf = report["sheets"]
    printed = pages(pdf)
    assert [round(side) for side in PdfReader(pdf).pages[0].mediabox[2:]] == [792, 612]
    assert all("Passes if" in page for page in printed if "☐ Pass ☐ Fail" in page)
    assert " ".join(printed).count("Witnessed by") == 3
    assert "EMULATED" not in " ".join(printed)
    assert load_workbook(workbook).sheetnames == ["Summary", "Test 1", "Test 2", "Test 3", "Readings"]
