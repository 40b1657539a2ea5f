import json
from datetime import datetime
from pathlib import Path

import openpyxl
import pytest
from PIL import Image
from pypdf import PdfReader

from sequencer.cli.main import main
from sequencer.record import corrections
from tests.reports.made_runs import IR, Recording, capacity_run, cycling_run, solar_run
from tests.reports.reading import pages, records


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Gives the --json object."""
    monkeypatch.chdir(tmp_path)

    def run(*words, status=0):
        assert main([*map(str, words), "--json"]) == status
        return json.loads(capsys.readouterr().out)

    return run


def missing(path, *texts):
    printed = " ".join(pages(path)).replace("\u2126", "Ω")
    return [text for text in texts if text not in printed]


def test_a_capacity_test_gets_a_workbook_a_pdf_and_plots(tmp_path, command):
    folder = capacity_run(tmp_path, source="simulate")
    corrections.annotate(folder, 600, "fan on")
    corrections.exclude(folder, 1200, 1300)
    workbook, pdf, *plots = map(Path, command("report", folder)["files"])
    assert (workbook, pdf.name) == (
        folder / "Primearth_NP2_A17_2026-01-05_capacity.xlsx",
        "Primearth_NP2_A17_2026-01-05_capacity.pdf",
    )
    figures = ("2.000 Ah", "14.00 Wh", "1:00:00", "8.000 V", "6.000 V", "Fell to the end voltage", "31.00")
    assert missing(pdf, "Capacity test", "A17", "current 2 A", "fan on", *figures) == []
    assert all("SIMULATED · CORRECTED" in page for page in pages(pdf))
    assert sum(len(page.images) for page in PdfReader(pdf).pages) == 2
    assert [plot.stem.split("_")[-1] for plot in plots] == ["overview", "discharge-curves", "resistance"]
    with Image.open(plots[0]) as picture:
        assert (0x00, 0x72, 0xB2) in {colour for _, colour in picture.convert("RGB").getcolors(10**6)}


@pytest.mark.parametrize(
    ("make", "texts"),
    [
        (cycling_run, ["Cycling test", "Capacity by cycle", "Discharge curves", "4.400", "88.0%", "+10.0%"]),
        (solar_run, ["Solar panel test", "I-V and P-V curves", "48.94 W", "21.000 V", "78.0%"]),
        (lambda out: solar_run(out, (0,)), ["Solar panel test", "Dark"]),
        (lambda out: Recording(out).step("ir", -10, 10, **IR).close(), ["Resistance test", "40.20 mΩ"]),
        (lambda out: Recording(out).close("aborted", "reversed."), ["Test report", "Aborted: reversed."]),
    ],
)
def test_the_kind_of_pdf_follows_the_run(tmp_path, command, make, texts):
    (pdf,) = command("report", make(tmp_path), "--format", "pdf", "--time", "clock")["files"]
    assert missing(pdf, *texts) == []


def test_a_run_whose_every_sample_is_excluded_still_has_its_reports(tmp_path, command):
    folder = Recording(tmp_path).step("discharge", -2, 60, end="min_voltage", cells=2).close()
    corrections.exclude(folder, 0, 60)
    _, pdf = command("report", folder)["files"]
    assert missing(pdf, "0.000 Ah", "Excluded 7 samples from 0 s to 60 s") == []


def test_a_discharge_that_did_not_empty_the_battery_is_not_called_its_capacity(tmp_path, command):
    folder = Recording(tmp_path).step("discharge", -2, 60, end="aborted", cause="link").close("aborted")
    (path,) = command("report", folder, "--format", "xlsx")["files"]
    facts = dict(openpyxl.load_workbook(path)["Summary"].values)
    assert "Capacity" not in facts and facts["Discharged"] == pytest.approx(2 / 60)
    assert facts["Why it ended"] == "Aborted: the link to an instrument was lost"


@pytest.mark.parametrize(
    ("axis", "heading", "last"),
    [
        ("auto", "Time (min)", 10),
        ("s", "Time (s)", 600),
        ("h", "Time (h)", pytest.approx(1 / 6)),
        ("clock", "Clock time", datetime(2026, 1, 5, 18, 40)),
    ],
)
def test_the_time_axis_can_be_chosen(tmp_path, command, axis, heading, last):
    folder = Recording(tmp_path).step("wait", 0, 600).close()
    (path,) = command("report", folder, "--format", "xlsx", "--time", axis)["files"]
    assert records(openpyxl.load_workbook(path)["Samples"], 3)[-1][heading] == last


def test_awkward_names_stay_text_and_inside_the_folder(tmp_path, command):
    label = {"brand": "=1+1", "model": "../x", "serial": "<b>$\\x$", "comment": "电池"}
    folder = Recording(tmp_path / "runs", label=label).step("wait", 0, 20).close()
    corrections.annotate(folder, 10, "电池 $\\x$")
    files = command("report", folder, "--out", "out", "--name", "{model}/{brand}")["files"]
    assert list(map(Path, files)) == [
        Path("out", f"x-=1+1{end}") for end in (".xlsx", ".pdf", "_overview.png")
    ]
    facts = dict(openpyxl.load_workbook(files[0], data_only=True)["Summary"].values)
    assert {name: facts[name.title()] for name in label} == label
    assert missing(files[1], *label.values()) == []


def test_a_character_without_a_font_is_warned_of_once(tmp_path, capsys):
    folder = Recording(tmp_path, label={"brand": "\u0378", "model": "\u0378"}).close()
    assert main(["report", str(folder), "--format", "pdf"]) == 0
    assert capsys.readouterr().err.count("No font on this computer has U+0378") == 1


def test_several_runs_give_a_resistance_list_with_headings_on_every_page(tmp_path, command):
    for n in range(32):
        run = Recording(tmp_path / "runs", label={"brand": "Acme", "serial": f"{n:03}"}, emulated=n == 1)
        (run.step("ir", -10, 10, **IR) if n else run).close()
    workbook, pdf = command("report", "runs/*")["files"]
    assert pdf == "Acme_2026-01-05_resistance-list.pdf"
    assert len(pages(pdf)) > 1 and all("Serial Measured OCV (V)" in page for page in pages(pdf))
    assert missing(pdf, "031 2026-01-05 18:30:00 3.741 40.20 1.40 5.000 10.000") == []
    rows = records(openpyxl.load_workbook(workbook).active)
    assert [(row["Serial"], row["Remarks"]) for row in rows[:3]] == [
        ("000", "No resistance was measured"),
        ("001", "emulated"),
        ("002", None),
    ]


def test_compare_points_out_the_weak_module_and_not_the_one_that_was_cut_short(tmp_path, command):
    folders = [capacity_run(tmp_path, s, label={"serial": name}) for name, s in (("A", 3600), ("_B", 2700))]
    stopped = Recording(tmp_path, label={"serial": "=C"}).step("discharge", -2, 360, end="stopped")
    found = command("compare", *folders, stopped.close("stopped"))
    assert [curve["charge_ah"] for curve in found["curves"]] == pytest.approx([2, 1.5, 0.2])
    workbook, pdf, picture = found["files"]
    book = openpyxl.load_workbook(workbook)
    rows = records(book["Comparison"])
    assert [(row["Curve"], row["Remarks"]) for row in rows] == [
        ("A", None),
        ("_B", "lowest"),
        ("=C", "cut short"),
    ]
    assert [series.tx.v for series in book["Charts"]._charts[0].series] == ["A", "_B", "=C"]
    assert missing(pdf, "_B 1.500 75.0% 10.50 0:45:00 2.000 7.000") == []
    assert Path(picture).read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("named", ["runs", "runs/*"])
def test_a_folder_of_runs_is_compared_whatever_else_lies_in_it(tmp_path, command, named):
    for serial in "AB":
        capacity_run(tmp_path / "runs", label={"serial": serial})
    Recording(tmp_path / "runs").close()
    (tmp_path / "runs" / "build-sheet_2026-01-05.pdf").touch()
    (tmp_path / "runs" / "2026-01-05_qa-record").mkdir()
    assert [curve["name"] for curve in command("compare", named, "--format", "xlsx")["curves"]] == ["A", "B"]


@pytest.mark.parametrize(("against", "ends"), [("ah", [4, 4.5]), ("time", [60, 60])])
def test_compare_overlays_the_chosen_cycles_each_from_zero(tmp_path, command, against, ends):
    found = command(
        "compare", cycling_run(tmp_path), "--cycles", "1,3-9", "--against", against, "--format", "xlsx"
    )
    assert [curve["name"] for curve in found["curves"]] == ["Cycle 1", "Cycle 3"]
    points = list(openpyxl.load_workbook(found["files"][0])["Chart data"].values)[2:]
    assert points[0] == (0, 8, 0, 8)
    assert list(points[-1][::2]) == pytest.approx(ends)


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (["report", "nowhere"], "is not a run"),
        (
            ["report", "one", "--kind", "solar"],
            "has no solar sweep, so it makes no solar report. Try --kind cycling",
        ),
        (["report", "one", "--format", "xls"], 'Did you mean "xlsx"?'),
        (["report", "one", "--name", "{cereal}"], "{serial}"),
        (["report", "one", "--out", "one/run.sqlite"], "Choose another folder with --out"),
        (["report", "one", "two"], "none of these runs measured a resistance"),
        (["compare", "one", "two"], "has no discharge to compare"),
        (["compare", "one", "--cycles", "7"], "Its cycles are 1 to 3"),
        (["compare", "one", "--cycles", "3-1"], "Write them like 1,4-6"),
        (["compare", "one", "--time", "clock"], "Use s, min or h"),
    ],
)
def test_a_request_that_cannot_be_met_names_the_remedy_and_writes_nothing(tmp_path, command, words, said):
    cycling_run(tmp_path).rename(tmp_path / "one")
    Recording(tmp_path).close().rename(tmp_path / "two")
    assert said in command(*words, status=2)["reason"]
    assert {path.name for path in tmp_path.rglob("*.*")} == {"run.sqlite"}
