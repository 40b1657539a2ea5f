"""Emulators behind a bench file that does not say so: to a sitting they are instruments, out of its reach."""

from pathlib import Path

import pytest

from devices.emulation.server import EmulationServer
from devices.models.battery import Battery
from sequencer.qa.folder import new_record
from sequencer.qa.procedure_reading import load_procedure
from sequencer.qa.tester import Answer, StoppedError
from sequencer.record.reader import Run
from sequencer.station.bench import parse_bench
from sequencer.station.emulated_bench import emulate, serve
from sequencer.workflow.recipe import bundled
from tests.qa.people import Scripted, outcomes, procedure_file, qa, record_of, sitting

BENCH = """
devices:
  load: {driver: kp184, port: a, calibrated: 2030-01-31}
  dmm: {driver: vc8145, port: b}
channels: {main: {load: load}}
"""
TOP = """
allow_injection: true
runs:
  drain: {steps: [{type: discharge, current: 1 A, min_voltage: 6 V, timeout: 10 min}]}
"""
TRIP = """
- procedure: Trip it.
  during: drain
  do: [{inject: voltage, value: 2 V}]
  passes_if:
    - {text: It aborts., that: status == "aborted", within: 60 s}
    - {text: The load is off., that: not actual.output_on}
"""


@pytest.fixture
def bench(tmp_path):
    described = parse_bench(BENCH, Path("bench.yaml"))
    battery = Battery("nimh", 6, 6.5, soc=0.5)
    emulation = emulate(described, lambda _: battery)
    emulation.emulators["dmm"].circuit = emulation.circuits["main"]
    with EmulationServer() as server:
        path = tmp_path / "bench.yaml"
        path.write_text(serve(described, emulation, server).replace("emulated: true", ""), encoding="utf-8")
        yield str(path), lambda: server.call(lambda: emulation.emulators["load"].output_on)


def test_with_nobody_there_and_no_leave_to_inject_such_rows_are_not_run(tmp_path, bench, capsys):
    rows = TRIP + "- {procedure: Pull it., during: drain, do: [{unplug: load}], passes_if: It is named.}"
    path = procedure_file(tmp_path, rows, TOP)
    status, report = qa(capsys, "run", path, "--bench", bench[0], "--yes", "--out", tmp_path / "qa")
    assert (status, outcomes(report)) == (1, {"1.1": "not_run", "1.2": "not_run"})
    assert "--allow-injection" in report["rows"][0]["attempts"][0]["note"]
    assert not list((tmp_path / "qa").glob("*/runs"))


def test_the_tester_is_the_hands_the_eyes_and_the_reference(tmp_path, bench):
    rows = """
- procedure: Compare.
  during: drain
  passes_if:
    - {text: By the meter., compare: voltage, readings: 2, tolerance: 0.5 %}
    - {text: Scattered., compare: current, readings: 2, tolerance: 50 mA}
- procedure: Touch it.
  during: drain
  do: [{plug: load}]
  passes_if: {text: Close., compare: current, readings: 2, tolerance: 50 mA}
"""
    folder = record_of(procedure_file(tmp_path, rows + TRIP, TOP))
    typed = [Answer(value=text) for text in ("-0.9", "-1.1", "-1020 mA", "-1.01")]
    tester = Scripted(Answer(), *typed[:2], Answer(), Answer(), *typed[2:], Answer(), Answer("not_run"))
    with sitting(folder, tester, bench=bench[0], meter="dmm", allow_injection=True) as today:
        compared = today.run_row("1.1")
        assert not bench[1]()
        touched = today.run_row("1.2", then="1.3")
        assert bench[1]()
        tripped = today.run_row("1.3")
    by_meter, scattered = compared.judgements
    assert (by_meter.outcome, by_meter.reference_from) == ("passed", 'meter "dmm"')
    # The means agree. The standard deviation of 0.9 and 1.1 is 0.1 √2.
    assert scattered.outcome == "failed"
    assert "reference -1.000 A, SD 0.141 A" in scattered.measured
    assert [(one.role, one.calibrated) for one in compared.instruments] == [
        ("load", "2030-01-31"),
        ("reference", None),
    ]
    assert "Start this run." in tester.asked[0].text
    assert "back in" in tester.asked[4].text
    assert (touched.outcome, touched.marks) == ("passed", ())
    assert [(one.outcome, one.by) for one in tripped.judgements] == [
        ("passed", "machine"),
        ("passed", "tester"),
    ]
    assert (tripped.marks, tripped.runs) == (("injected",), touched.runs)
    assert Run(folder / tripped.runs[0]).info.injected


def test_the_operators_own_injection_marks_the_row_and_quitting_switches_off(tmp_path, bench):
    def inject_and_quit():
        assert bench[1]()
        today.inject("voltage", "7.5 V")

    folder = record_of(
        procedure_file(tmp_path, "- {procedure: Watch., during: drain, passes_if: Fine.}", TOP)
    )
    with sitting(folder, Scripted(Answer(), inject_and_quit), bench=bench[0], allow_injection=True) as today:
        with pytest.raises(StoppedError):
            today.run_row("1.1")
        assert not bench[1]()
    assert (today.record.marks, today.record.verdict()) == (["injected"], "incomplete")


def test_commissioning_sees_the_guardian_switch_off(tmp_path, capsys):
    _, report = qa(capsys, "run", "bench-commissioning", "--yes", "--rows", "3.2", "--out", tmp_path)
    (attempt,) = next(row["attempts"] for row in report["rows"] if row["row"] == "3.2")
    assert [one["outcome"] for one in attempt["judgements"]] == ["passed"] * 3
    assert "the control process died" in attempt["judgements"][1]["measured"]


def test_the_pit_stations_first_row_knows_the_words_for_a_missing_serial_port(tmp_path):
    path = tmp_path / "station.yaml"
    text = bundled("benches")["pit-station"].read_text(encoding="utf-8")
    path.write_text(text.replace("/dev/", f"{tmp_path.as_posix()}/"), encoding="utf-8")
    folder, tester = new_record(load_procedure("pit-station"), tmp_path), Scripted(Answer(), Answer())
    with sitting(folder, tester, bench=str(path)) as today:
        assert today.run_row("1.1").outcome == "passed"
    assert [question.text.split()[0] for question in tester.asked] == ["Pull", "Plug"]
