import csv
import json
import subprocess
from datetime import datetime
from pathlib import Path
from xml.etree import ElementTree

import pytest

from sequencer.cli.main import main
from sequencer.engine.results import Cell, Event, Row, StepResult
from sequencer.record.exports import plain_csv
from sequencer.record.schema import Label, RunInfo
from sequencer.record.writer import RunWriter
from tests.record.logs.made_logs import Importer, assert_totals, plain_text

# 2013-05-08 18:57:44 UTC.
START, START_UNIX_S = "2013-05-08T14:57:44.000-04:00", 1368039464
WORKFLOW = """
battery: {chemistry: li-ion, cells: 1, capacity: 1 Ah}
steps:
  - type: cycle
    times: 2
    steps:
      - {type: discharge, current: 1 A, timeout: 3 min}
      - {type: wait, timeout: 1 min}
      - {type: charge, current: 0.8 A, voltage: 3.9 V, timeout: 4 min}
  - {type: discharge, current: 0.5 A, timeout: 1 min}
"""


@pytest.fixture
def export(capsys):
    def run(folder, *flags):
        capsys.readouterr()
        main(["export", str(folder), "--json", *map(str, flags)])
        result = json.loads(capsys.readouterr().out)
        return [Path(name) for name in result["files"]] if "files" in result else result["reason"]

    return run


@pytest.fixture
def imported(tmp_path, capsys):
    return Importer(tmp_path, capsys)


def record(out, name="top-up", serial="A17", cells=True):
    """A charge of 1.5 A for 20 s and a wait, with two cells, of which the second is bypassed."""
    writer = RunWriter.create(
        out, RunInfo("test", "run", START, "1", Label(serial=serial), status="completed")
    )
    each = (Cell(3.5, 21.5), Cell(3.75, None, True, 61.25)) * cells
    writer.write(
        rows=[
            *(Row(t, 1, 7.25, 1.5, 22.5, t / 2400, t * 7.25 / 2400, each) for t in (0, 10, 20)),
            Row(30.5, 2, 7.0, 0.0, None, 0, 0, each),
        ],
        steps=[
            StepResult(1, "charge", name, 1, 1, 0, end="timeout", charge_ah=1 / 120, energy_wh=7.25 / 120),
            StepResult(2, "wait", None, None, 0, 20, end="timeout"),
        ],
        events=[Event(10, "link_lost", f"Lost\t{name}\nfor good", "error")],
    )
    writer.close()
    return writer.folder


def table(path, delimiter=","):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file, delimiter=delimiter))


def test_csv_holds_every_sample_and_the_cells_go_beside_it(export, tmp_path):
    samples, cells = map(table, export(record(tmp_path)))
    assert [(row["time_s"], row["voltage_v"], row["temperature_c"], row["type"]) for row in samples[2:]] == [
        ("20", "7.25", "22.5", "charge"),
        ("30.5", "7", "", "wait"),
    ]
    assert [list(row.values()) for row in cells[:2]] == [
        ["0", "1", "3.5", "21.5", "0", "0"],
        ["0", "2", "3.75", "", "1", "61.25"],
    ]


def test_a_decimal_comma_brings_semicolons_and_timestamps_keep_the_runs_zone(export, tmp_path):
    last = table(export(record(tmp_path), "--decimal", "comma", "--time", "timestamp")[0], ";")[-1]
    assert (last["timestamp"], last["time_s"]) == ("2013-05-08T14:58:14.500-04:00", "30,5")


@pytest.mark.parametrize(
    ("text", "written"),
    [
        ("=1+1", "'=1+1"),
        (" @SUM(A1)", "' @SUM(A1)"),
        ("a;=1+1", "a;'=1+1"),
        ('../x, "<b>"', '../x, "<b>"'),
        ("电池", "电池"),
    ],
)
def test_users_text_stays_text(export, tmp_path, text, written):
    folder = record(tmp_path, name=text, serial=text)
    path = export(folder)[0]
    assert path.parent == folder
    assert (table(path)[0]["name"], table(path)[0]["serial"]) == (written, written)
    assert path.read_bytes().startswith(b"\xef\xbb\xbf") == (text == "电池")
    assert json.loads(export(folder, "--format", "bdf")[1].read_bytes())["battery"]["serial"] == text


def test_a_file_named_tsv_has_tabs(export, tmp_path):
    assert table(export(record(tmp_path), "--out", tmp_path / "a.tsv")[0], "\t")[0]["voltage_v"] == "7.25"


def test_nothing_is_overwritten(export, tmp_path):
    folder, taken = record(tmp_path, cells=False), tmp_path / "mine.csv"
    taken.write_bytes(b"mine")
    assert export(folder, "--out", taken) == [tmp_path / "mine_2.csv"]
    assert taken.read_bytes() == b"mine"
    assert export(folder, "--format", "pit")[0] != export(folder, "--format", "pit")[0]


def test_an_export_that_fails_leaves_no_part_behind(export, tmp_path, monkeypatch):
    def disk_full(*_, **__):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(plain_csv, "write_cells", disk_full)
    assert "No space left" in export(record(tmp_path), "--out", tmp_path / "out")
    assert list((tmp_path / "out").iterdir()) == []


@pytest.mark.parametrize(
    ("flags", "cause"),
    [("--decimal comma --separator comma", "both"), ("--format bdf --decimal comma", "CSV only")],
)
def test_flags_that_clash_are_refused(export, tmp_path, flags, cause):
    assert cause in export(record(tmp_path), *flags.split())


def test_the_pit_stations_three_logs(export, tmp_path):
    errors, characteristics, database = export(record(tmp_path, name="<b>"), "--format", "pit")
    assert errors.read_bytes() == b"[Error]: Lost <b> for good\t\tWed May 08 14:57:54 GMT-04:00 2013\r\n"
    lines = characteristics.read_bytes().decode().split("\r\n")
    assert lines[0] == "System Time(s)\tCell 1\tCell 2\tTime in Readable Format"
    assert lines[3:] == [f"{START_UNIX_S + 20}\t3.5\t3.75\tWed May 08 14:58:04 GMT-04:00 2013", ""]
    packs = ElementTree.parse(database).findall("Pack")
    assert [pack.findtext("Current") for pack in packs] == ["1.5", "1.5", "1.5", "0"]
    assert [child.tag for child in packs[0]] == ["Time", "Cells", "Current", "NumberOfCells"]
    assert {child.tag: child.text for child in packs[0].findall("Cells/Cell")[1]} == {
        "CellNumber": "2",
        "Voltage": "3.75",
        "Temperature": None,
        "Bypassed": "true",
        "BypassTime": str(1 * 2**32 + 1 * 2**16 + 250),
    }


def test_with_no_cell_monitor_the_battery_is_one_cell(export, tmp_path):
    characteristics = export(record(tmp_path, cells=False), "--format", "pit")[1]
    assert [row["Cell 1"] for row in table(characteristics, "\t")] == ["7.25"] * 3


def test_bdf_counts_from_the_start_and_passes_the_formats_validator(export, imported, tool, tmp_path):
    path, _ = export(imported(plain_text())["run"], "--out", tmp_path / "cell.bdf.csv")
    rows = table(path)
    assert float(rows[-1]["Charging Capacity / Ah"]) == pytest.approx(1, rel=0.003)
    assert float(rows[-1]["Discharging Energy / Wh"]) == pytest.approx(5.4, rel=0.003)
    assert list(dict.fromkeys(row["Step Count / 1"] for row in rows)) == ["1", "2", "3", "4", "5"]
    done = subprocess.run([tool("bdf"), "validate", "--strict", path], capture_output=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr


def test_bdf_gives_unix_time_and_never_turns_its_cycle_back(export, tmp_path):
    last = table(export(record(tmp_path), "--format", "bdf")[0])[-1]
    assert (float(last["Unix Time / s"]), last["Cycle Count / 1"]) == (START_UNIX_S + 30.5, "1")


@pytest.mark.parametrize("flags", ["--format bdf", "--format csv", "--decimal comma --time timestamp"])
@pytest.mark.parametrize("period", ["1s", "30s"])
def test_importing_an_export_gives_the_same_totals(export, imported, tmp_path, capsys, flags, period):
    (tmp_path / "w.yaml").write_text(WORKFLOW, encoding="utf-8")
    how = ["--soc", "60", "--sample-period", period, "--json", "--no-report", "--out", str(tmp_path)]
    assert main(["simulate", str(tmp_path / "w.yaml"), *how]) == 0
    first = json.loads(capsys.readouterr().out)
    path = export(first["run"], *flags.split())[0]
    assert "simulated" in path.name
    second = imported(path)
    assert_totals(second, [(s["type"], s["charge_ah"], s["energy_wh"]) for s in first["steps"]], rel=0.001)
    assert [step["cycle"] for step in second["steps"]][:6] == [1, 1, 1, 2, 2, 2]


def test_a_recording_keeps_its_steps_and_its_start_through_bdf(export, imported, shared):
    first = imported(shared / "traces/cycler/maccor-cccv-cycles.078")
    path, metadata = export(first["run"], "--format", "bdf")
    assert_totals(
        imported(path), [(s["type"], s["charge_ah"], s["energy_wh"]) for s in first["steps"]], rel=1e-6
    )
    started_at = datetime.fromisoformat(json.loads(metadata.read_bytes())["started_at"])
    assert started_at.replace(tzinfo=None) == datetime(2019, 8, 15, 16, 37, 2)
