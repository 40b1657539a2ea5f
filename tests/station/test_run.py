"""`sequencer run` as a process, against emulators in real time."""

import json
import signal
import subprocess
import sys
from datetime import datetime, timedelta

import openpyxl
import psutil
import pytest

from devices.models.battery import Battery
from devices.models.resistive import ResistiveSource
from sequencer.station.live.client import address_file
from tests.station.real_bench import LONG_CHARGE, LONG_DISCHARGE, MODULE, RealBench, wait_for

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and ptys")


@posix
def test_charge_wait_and_discharge_count_what_the_battery_took_and_gave(tmp_path):
    steps = """steps:
      - {type: charge, current: 3 A, voltage: 9.5 V, timeout: 30 s}
      - {type: wait, timeout: 1 s}
      - {type: discharge, current: 5 A, min_voltage: 6 V, timeout: 40 s}"""
    with RealBench(tmp_path, kind="pty") as bench:
        process = bench.run(MODULE + steps, "--serial", "007", report=True)
        bench.view(type="discharge")
        loaded = (
            {part.path for part in psutil.Process(process.pid).memory_maps()}
            if sys.platform == "linux"
            else ()
        )
        status, result = bench.result(process)
    assert (status, result["status"], result["simulated"]) == (0, "completed", True)
    charge, wait, discharge = result["steps"]
    assert charge["charge_ah"] == pytest.approx(bench.circuit.charged_ah, rel=0.01)
    assert discharge["charge_ah"] == pytest.approx(bench.circuit.discharged_ah, rel=0.01)
    assert (wait["charge_ah"], bench.circuit.overlap_s) == (0, 0)
    assert not [path for path in loaded if "pandas" in path or "numpy" in path]
    (run,) = bench.runs()
    assert sorted(path.name for path in run.folder.iterdir()) == ["run.sqlite", "summary.xlsx"]
    assert "Steps" in openpyxl.load_workbook(run.folder / "summary.xlsx").sheetnames
    assert (run.info.label.serial, [one.model for one in run.info.instruments]) == (
        "007",
        ["RD6018", "KP184"],
    )


@posix
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP"])
def test_a_signal_switches_off_and_reads_back(bench, name):
    process = bench.run(LONG_CHARGE)
    bench.view(state="constant_current")
    process.send_signal(getattr(signal, name))
    status, result = bench.result(process)
    assert (status, result["status"], result["steps"][0]["end"]) == (4, "stopped", "stopped")
    assert "All outputs are confirmed off" in result["reason"]
    assert not bench.is_on("psu")


@pytest.mark.parametrize(
    ("source", "said"),
    [
        (lambda: ResistiveSource(0.001, 1000), "there is no battery"),
        (lambda: Battery("nimh", 8, 6.5), "more like 8 cells"),
        (lambda: Battery("nimh", 4, 6.5), "more like 4 cells"),
    ],
)
def test_a_battery_that_does_not_fit_is_refused_before_anything_goes_on(tmp_path, source, said):
    with RealBench(tmp_path, source=lambda channel: source()) as bench:
        status, result = bench.result(bench.run(LONG_CHARGE))
    assert status == 2
    assert said in result["reason"]
    assert bench.circuit.charged_ah == 0
    assert not (tmp_path / "runs").exists()


@posix
def test_a_low_limit_on_open_files_does_not_bound_the_channels(bench):
    import resource

    def lower():
        resource.setrlimit(resource.RLIMIT_NOFILE, (16, resource.getrlimit(resource.RLIMIT_NOFILE)[1]))

    status, result = bench.result(
        bench.run(MODULE + "steps: [{type: wait, timeout: 0.1 s}]", preexec_fn=lower)
    )
    assert (status, result["reason"]) == (0, None)


def test_a_missing_instrument_is_named_and_the_other_is_switched_off(bench):
    process = bench.run(LONG_CHARGE)
    bench.view(state="constant_current")
    guardian = psutil.Process(bench.ask("timing")["guardian_pid"])
    psutil.Process(process.pid).suspend()
    guardian.kill()
    process.kill()
    bench.server.unplug(bench.ports["load"])
    assert bench.is_on("psu")
    status, result = bench.result(bench.run(LONG_CHARGE))
    assert status == 2
    assert 'load "load" (kp184 on socket://' in result["reason"]
    assert not bench.is_on("psu")


@pytest.mark.parametrize(("typed", "status"), [("n\n", 4), ("", 2), ("y\n", 0)])
def test_it_shows_the_plan_and_asks_first(bench, cli, typed, status):
    (bench.folder / "w.yaml").write_text(
        MODULE + "steps: [{type: charge, current: 1 A, max_charge: 0.3 mAh}]"
    )
    done = cli("run", "w.yaml", "--bench", "bench.yaml", "--no-report", stdin=typed)
    assert done.returncode == status
    assert "current 1 A" in done.stderr
    assert "At the terminals: 7.8" in done.stderr
    assert (bench.circuit.charged_ah > 0) == (status == 0)


def test_a_run_is_paused_changed_skipped_and_stopped_from_another_terminal(bench, cli):
    steps = """steps:
      - {type: discharge, current: 2 A, min_voltage: 6 V, timeout: 10 min}
      - {type: charge, current: 1 A, timeout: 10 min}"""
    process = bench.run(MODULE + steps)
    bench.view(current_a=-2.0)
    assert "discharge" in cli("status").stdout

    assert cli("pause").returncode == 0
    held = bench.view(state="paused", current_a=0.0)
    assert not bench.is_on("load")
    wait_for(lambda: bench.view()["time_s"] > held["time_s"] + 1)
    assert bench.view()["step_time_s"] == held["step_time_s"]
    assert cli("continue").returncode == 0

    refused = cli("set", "current=45A")
    assert refused.returncode == 2
    assert "more than load" in refused.stderr
    assert cli("set", "current=3A").returncode == 0
    bench.view(current_a=-3.0)

    assert cli("skip").returncode == 0
    bench.view(current_a=1.0)
    assert "confirmed off" in cli("stop").stdout
    status, result = bench.result(process)
    assert (status, [step["end"] for step in result["steps"]]) == (4, ["skipped", "stopped"])
    kinds = [event.kind for event in bench.runs()[0].events]
    assert {"paused", "continued", "set", "skipped"} <= set(kinds)
    assert json.loads(cli("status", "--json").stdout) == {"runs": [], "interrupted": []}


def test_a_typed_answer_sets_a_parameter_within_its_range(bench, cli):
    text = """params: {amps: {default: 1 A, max: 3 A}}
steps:
  - {type: prompt, message: How much?, param: amps}
  - {type: discharge, current: $amps, timeout: 10 min}"""
    bench.run(MODULE + text)
    bench.view(question="How much?")
    assert "3 A or less" in cli("continue", "--answer", "5 A").stderr
    assert cli("continue", "--answer", "2,5 A").returncode == 0
    bench.view(current_a=-2.5)


TWO_CHANNELS = """
devices:
  one: {driver: kp184, port: rs485, address: 1, baud: 115200, dialect: new}
  two: {driver: kp184, port: rs485, address: 2, baud: 115200, dialect: new}
channels: {a: {load: one}, b: {load: two}, also_a: {load: one}}
"""


def test_runs_join_one_bench_and_one_channels_fault_leaves_the_other_going(tmp_path, cli):
    with RealBench(tmp_path, TWO_CHANNELS) as bench:
        first = bench.run(LONG_DISCHARGE, "--channel", "a")
        bench.view("a", current_a=-2.0)
        second = bench.run(LONG_DISCHARGE, "--channel", "b")
        bench.view("b", current_a=-2.0)

        status, result = bench.result(bench.run(LONG_DISCHARGE, "--channel", "also_a"))
        assert status == 2
        assert "in use by another run" in result["reason"]
        assert "several runs are live" in cli("pause").stderr

        bench.server.call(lambda: bench.circuits["a"].disconnect(bench.emulators["one"]))
        wait_for(lambda: "stays until that ends" in first.log.read_text())
        assert (bench.is_on("one"), bench.is_on("two")) == (False, True)
        assert cli("stop", "--channel", "b").returncode == 0
        assert bench.result(second)[0] == 4
        status, result = bench.result(first)
        assert (status, result["steps"][0]["cause"]) == (3, "interrupted_current")


def test_a_joined_run_stops_when_its_command_is_killed(tmp_path):
    with RealBench(tmp_path, TWO_CHANNELS) as bench:
        assert bench.result(bench.run(LONG_DISCHARGE, "--channel", "a", "--detach"))[0] == 0
        joined = bench.run(LONG_DISCHARGE, "--channel", "b")
        bench.view("b", current_a=-2.0)
        joined.kill()
        wait_for(lambda: not bench.is_on("two"))
        assert bench.is_on("one")


def test_another_bench_file_cannot_take_the_same_ports(bench, cli):
    bench.run(LONG_CHARGE)
    bench.view(current_a=2.0)
    (bench.folder / "copy.yaml").write_text(bench.path.read_text())
    done = cli("run", "workflow0.yaml", "--bench", "copy.yaml", "--yes")
    assert done.returncode == 2
    assert "in use by another Sequencer process" in done.stderr
    assert bench.is_on("psu")


def test_a_detached_run_outlives_its_command_and_gets_its_workbook(bench):
    text = MODULE + "steps: [{type: charge, current: 1 A, timeout: 3 s}]"
    status, result = bench.result(bench.run(text, "--detach", report=True))
    assert (status, result["status"]) == (0, "running")
    wait_for((bench.folder / result["run"] / "summary.xlsx").exists, 120)
    assert bench.runs()[0].info.status == "completed"


def test_a_control_process_does_not_leave_before_it_has_ordered_the_last_workbook(bench):
    slow_to_order = """
import time
from sequencer.station.live import control, host
control.order_workbook = lambda folder: time.sleep(1.5) or (folder / "ordered").touch()
host.main()"""
    with subprocess.Popen([sys.executable, "-c", slow_to_order, bench.path]) as host:
        wait_for(address_file(bench.path).exists)
        bench.result(bench.run(MODULE + "steps: [{type: wait, timeout: 1 s}]", "--detach", report=True))
        assert host.wait(60) == 0
    assert (bench.runs()[0].folder / "ordered").exists()


def test_a_run_waits_for_its_start_time_and_ends_at_its_stop_time(bench, cli):
    start = datetime.now() + timedelta(seconds=15)
    process = bench.run(
        LONG_CHARGE, "--start-at", start.isoformat(), "--stop-at", (start + timedelta(seconds=3)).isoformat()
    )
    bench.view(state="waiting_to_start")
    assert bench.circuit.charged_ah == 0
    status, result = bench.result(process)
    assert (status, result["steps"][0]["end"]) == (4, "stopped")
    assert "--stop-at" in result["reason"]
    (run,) = bench.runs()
    began = datetime.fromisoformat(run.info.started_at) + timedelta(seconds=run.steps[0].start_s)
    assert began >= start.astimezone() - timedelta(seconds=0.5)
    assert (
        "in the past"
        in cli("run", "workflow0.yaml", "--bench", "bench.yaml", "--start-at", "2020-01-01").stderr
    )


def test_a_batch_asks_for_each_swap(bench):
    (bench.folder / "serials.txt").write_text("# box 1\n001\n002\n003\n")
    text = MODULE + "steps: [{type: wait, timeout: 0.5 s}]"
    process = bench.run(text, "--batch", "serials.txt", stdin=subprocess.PIPE)
    process.stdin.write("\ns\n\n")
    status, result = bench.result(process)
    assert (status, [run["serial"] for run in result["runs"]]) == (0, ["001", "003"])
    said = process.log.read_text()
    assert "Connect 002 (2 of 3)" in said and "002     not run" in said
    assert (said.count("Limits:"), said.count("At the terminals")) == (1, 2)


def test_an_injected_reading_trips_a_limit_only_where_allowed(bench, cli):
    process = bench.run(LONG_CHARGE)
    bench.view(current_a=2.0)
    assert "--allow-injection" in cli("set", "--inject", "temperature=60").stderr
    cli("stop")
    bench.result(process)
    process = bench.run(LONG_CHARGE, "--allow-injection")
    bench.view(current_a=2.0)
    assert cli("set", "--inject", "temperature=60").returncode == 0
    status, result = bench.result(process)
    assert status == 3
    assert "temperature reached 60 °C" in result["reason"]
    assert [run.info.injected for run in bench.runs()] == [False, True]
    assert "aborted by a limit" in cli("resume", result["run"]).stderr


def test_emulate_writes_a_bench_to_run_against_and_overwrites_nobodys(tmp_path, cli):
    command = [sys.executable, "-m", "sequencer", "emulate", "--json", "--battery", "li-ion:1:3Ah"]
    with subprocess.Popen(
        command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as emulators:
        try:
            served = json.loads(emulators.stdout.readline())
            (tmp_path / "w.yaml").write_text("- {type: discharge, current: 1 A, timeout: 2 s}")
            flags = (
                "--bench",
                served["bench"],
                "--battery",
                "li-ion:1:3Ah",
                "--yes",
                "--no-report",
                "--json",
            )
            result = json.loads(cli("run", "w.yaml", *flags).stdout)
        finally:
            emulators.terminate()
    assert result["status"] == "completed"
    assert 3.5 < result["steps"][0]["end_v"] < 3.9
    assert "not one of ours" in cli("emulate", "--write", "w.yaml").stderr
