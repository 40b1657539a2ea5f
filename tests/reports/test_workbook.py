import subprocess
import sys
import zipfile
from datetime import timedelta

import openpyxl
import pytest

from reports.workbook import write_summary
from sequencer.engine.results import Event, StepResult
from sequencer.record import corrections
from sequencer.record.reader import Run
from sequencer.record.schema import RunInfo
from sequencer.record.writer import RunWriter, now_iso
from tests.reports.made_runs import Recording, capacity_run, cycling_run, solar_run
from tests.reports.reading import pages, records, words


def workbook(folder):
    return openpyxl.load_workbook(write_summary(Run(folder)))


@pytest.fixture(scope="module")
def cycled(tmp_path_factory):
    """The file, and its workbook."""
    run = cycling_run(
        tmp_path_factory.mktemp("cycled"), label={"brand": "=40+2", "model": "#N/A", "serial": "A17"}
    )
    path = write_summary(Run(run))
    return path, openpyxl.load_workbook(path)


def charted(book, chart):
    """The y values that a chart's first line points at."""
    name, cells = chart.series[0].yVal.numRef.f.split("!")
    return [cell.value for (cell,) in book[name.strip("'")][cells]]


def test_steps_and_cycles_are_rows_of_numbers_with_the_reason_in_words(cycled):
    _, book = cycled
    assert book.sheetnames[:3] == ["Summary", "Steps", "Cycles"]
    steps, cycles = records(book["Steps"]), records(book["Cycles"])
    assert len(steps) == len(records(book["Events"])) == 9
    assert (steps[2]["Why it ended"], steps[2]["Duration"]) == ("Fell to the end voltage", timedelta(hours=1))
    assert [row["Capacity (Ah)"] for row in cycles] == pytest.approx([4, 4.4, 4.5])
    assert (cycles[1]["Charge efficiency"], cycles[1]["Gain"]) == pytest.approx((0.88, 0.1))
    facts = dict(book["Summary"].values)
    assert (facts["Serial"], facts["Battery"], facts["rate"]) == ("A17", "NiMH, 6 cells, 6.5 Ah", "3.25 A")
    assert facts["Capacity"] == pytest.approx(4.5)
    assert "SIMULATED" not in words(book["Summary"])


def test_charts_are_native_show_their_axes_and_point_at_the_data(cycled):
    path, book = cycled
    assert charted(book, book["Summary"]._charts[0]) == pytest.approx([4, 4.4, 4.5])
    volts, amps = (charted(book, chart) for chart in book["Charts"]._charts[:2])
    assert (min(volts), max(volts), min(amps), max(amps)) == (6, 9, -4.5, 5)
    with zipfile.ZipFile(path) as parts:
        charts = [parts.read(name) for name in parts.namelist() if name.startswith("xl/charts/")]
    assert [chart.count(b'<delete val="0"') for chart in charts] == [2] * 7


def test_every_mode_has_its_results(tmp_path):
    book = workbook(capacity_run(tmp_path, period_s=120))
    (pulse,) = records(book["Resistance"])
    assert [pulse[key] for key in ("Resistance (mΩ)", "± (mΩ)", "OCV (V)")] == pytest.approx(
        [40.2, 1.4, 3.741]
    )
    assert [row["Resistance (mΩ)"] for row in records(book["Resistance by SOC"])] == [21, 20, 22, 31]
    book = workbook(solar_run(tmp_path, (0, 1)))
    dark, lit = records(book["Solar"])
    assert (dark["Remarks"], lit["Voc (V)"], lit["Isc (A)"]) == ("Dark", 21, 3)
    assert len(records(book["Solar points"])) == 41


def test_cells_and_details_of_unknown_steps_are_shown(tmp_path):
    run = Recording(tmp_path).step(
        "plugin", 1, 60, (12, 16), end="odd_end", cells=2, ripple_v=0.02, tags={"a": 1}
    )
    book = workbook(run.close())
    assert [row["End (V)"] for row in records(book["Cells"])] == [8, 8.01]
    ripple, tags = records(book["Details"])
    assert (ripple["Detail"], ripple["Value"], ripple["Unit"], tags["Text"]) == (
        "Ripple",
        0.02,
        "V",
        '{"a": 1}',
    )
    assert records(book["Steps"])[0]["Why it ended"] == "Odd end"


@pytest.mark.parametrize(
    ("info", "word"),
    [
        ({"source": "simulate"}, "SIMULATED"),
        ({"source": "replay", "origin": "log.csv"}, "REPLAYED"),
        ({"source": "import", "origin": "log.csv"}, "IMPORTED"),
        ({"emulated": True}, "EMULATED"),
        ({"injected": True}, "INJECTED"),
    ],
)
def test_a_run_that_was_not_plainly_measured_says_so_on_every_sheet(tmp_path, info, word):
    book = workbook(Recording(tmp_path, **info).step("wait", 0, 20).close())
    assert word in words(book["Summary"]) and word in words(book["Steps"])
    assert {sheet.oddHeader.right.text for sheet in book} == {word}


def test_corrections_are_applied_and_listed(tmp_path):
    folder = capacity_run(tmp_path, wild={1800: (7.0, -362.0)})
    corrections.exclude(folder, 1800, reason="spike")
    corrections.set_identity(folder, {"serial": "A71"})
    book = workbook(folder)
    assert "2 corrections were made" in words(book["Summary"])
    assert records(book["Steps"])[0]["Charge (Ah)"] == pytest.approx(2)
    assert "Excluded the sample at 1800 s: spike" in words(book["Corrections"])
    assert 'serial was recorded as "A17"' in words(book["Corrections"])


def test_a_thinned_curve_says_so_and_keeps_its_dip(tmp_path):
    book = workbook(capacity_run(tmp_path, period_s=1, seconds=7200, wild={4321: (2.5, -2.0)}))
    assert "of 7,212 samples" in words(book["Samples"]) and "Thinned" in words(book["Charts"])
    assert min(row["Voltage (V)"] for row in records(book["Samples"], 3)) == 2.5
    assert records(book["Steps"])[0]["Charge (Ah)"] == pytest.approx(4)


def test_an_aborted_run_without_a_sample_has_a_workbook_and_the_first_is_kept(tmp_path):
    folder = Recording(tmp_path).close("aborted", "no battery is connected.")
    assert "Aborted: no battery is connected." in words(workbook(folder)["Summary"])
    done = subprocess.run([sys.executable, "-m", "reports.workbook", folder], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == (f"{folder / 'summary_2.xlsx'}\n", "")


def test_a_live_run_is_reported_as_unfinished_and_goes_on_recording(tmp_path):
    live = Recording(tmp_path, durable=True).step("charge", 1, 60)
    live.writer.write(steps=[StepResult(2, "discharge", None, 1, -1, 70)])
    book = workbook(live.folder)
    assert "Not finished" in words(book["Summary"])
    assert records(book["Steps"])[1]["Why it ended"] == "Not finished"
    assert Run(live.step("discharge", -1, 60).close()).sample_count == 14


def test_a_spreadsheet_program_draws_the_charts_and_evaluates_no_name(cycled, tmp_path, tool):
    path, _ = cycled
    profile = f"-env:UserInstallation={(tmp_path / 'office').as_uri()}"
    convert = ["--headless", "--convert-to", "pdf", "--outdir", tmp_path, path]
    subprocess.run([tool("soffice"), profile, *convert], capture_output=True, check=True)
    printed = pages(tmp_path / "summary.pdf")
    assert all(text in printed[0] for text in ("=40+2", "#N/A", "4.500 Ah", "Capacity by cycle"))
    assert len(printed) <= 10 and "###" not in "".join(printed)


def test_a_resumed_runs_summary_is_its_final_one_and_the_earlier_is_kept(tmp_path):
    writer = RunWriter.create(tmp_path, RunInfo("Resumed", "run", now_iso(), "test", status="interrupted"))
    earlier = write_summary(Run(writer.folder)).read_bytes()
    writer.write(events=[Event(5.0, "resumed", "Resumed.")], info={"status": "completed"})
    writer.close()
    assert write_summary(Run(writer.folder)).name == "summary.xlsx"
    assert (writer.folder / "summary_interrupted.xlsx").read_bytes() == earlier
