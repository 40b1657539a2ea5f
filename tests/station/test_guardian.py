"""The control process dies or hangs. How quickly the outputs go off is in benchmarks/guardian.py."""

import json
import os
import signal
import sqlite3
import subprocess
import sys
import threading
from datetime import datetime
from http.server import BaseHTTPRequestHandler, HTTPServer

import psutil
import pytest

from devices.models.battery import Battery
from sequencer.cli.main import main
from sequencer.record.reader import Run
from sequencer.station.live.client import Client, address_file
from sequencer.station.live.locks import live_folder
from sequencer.station.live.notify import Messenger
from tests.station.real_bench import LONG_CHARGE, LONG_DISCHARGE, MODULE, RealBench, wait_for

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")


def interrupted(bench):
    return wait_for(lambda: (run := bench.runs()[-1]).info.status == "interrupted" and run)


@pytest.mark.parametrize(
    ("workflow", "device", "strike", "said"),
    [
        (LONG_CHARGE, "psu", lambda pid: os.kill(pid, signal.SIGKILL), "died"),
        (LONG_DISCHARGE, "load", lambda pid: os.killpg(pid, signal.SIGKILL), "died"),
        (LONG_CHARGE, "psu", lambda pid: os.kill(pid, signal.SIGSTOP), "hung"),
    ],
    ids=["kill", "kill the group", "hang"],
)
def test_the_guardian_switches_off_and_records_it(tmp_path, workflow, device, strike, said):
    with RealBench(tmp_path, kind="pty") as bench:
        process = bench.run(workflow)
        wait_for(lambda: bench.is_on(device))
        strike(process.pid)
        run = interrupted(bench)
        assert not bench.is_on(device)
        assert process.wait(30) == -signal.SIGKILL
    assert said in run.info.reason
    assert "All outputs are confirmed off" in run.events[-1].message


@pytest.mark.parametrize("strike", [psutil.Process.kill, psutil.Process.suspend])
def test_a_dead_or_stopped_guardian_is_replaced_by_one_that_works(bench, strike):
    process = bench.run(LONG_CHARGE)
    bench.view(current_a=2.0)
    strike(psutil.Process(bench.ask("timing")["guardian_pid"]))
    wait_for(lambda: "a new one was started" in process.log.read_text())
    assert bench.is_on("psu")
    process.kill()
    interrupted(bench)
    assert not bench.is_on("psu")


def test_the_guardian_says_what_it_cannot_reach_and_keeps_trying(bench):
    process = bench.run(LONG_CHARGE)
    bench.view(current_a=2.0)
    bench.server.unplug(bench.ports["psu"])
    process.kill()
    assert 'supply "psu" MAY STILL BE ON' in interrupted(bench).info.reason
    assert bench.is_on("psu")
    bench.server.plug(bench.ports["psu"])
    wait_for(lambda: not bench.is_on("psu"))


@pytest.mark.parametrize("state", ["running", "hung with no guardian", "dead with no guardian"])
def test_off_works_whatever_state_things_are_in(bench, cli, state):
    process = bench.run(LONG_CHARGE)
    bench.view(current_a=2.0)
    if state != "running":
        guardian = psutil.Process(bench.ask("timing")["guardian_pid"])
        process.send_signal(signal.SIGSTOP)
        guardian.kill()
    if state.startswith("dead"):
        process.kill()
    assert bench.is_on("psu")
    done = cli("off", "--bench", "bench.yaml")
    assert (done.returncode, bench.is_on("psu")) == (0, False)
    assert "All outputs are confirmed off" in done.stdout


def test_off_fails_loudly_for_an_instrument_that_is_not_there(bench, cli):
    bench.server.unplug(bench.ports["load"])
    done = cli("off", "--bench", "bench.yaml", "--json")
    assert done.returncode == 3
    assert [device["off"] for device in json.loads(done.stdout)["devices"]] == [True, False]
    assert 'load "load" MAY STILL BE ON' in done.stderr


def test_a_killed_run_goes_on_in_the_same_step_and_cycle(bench):
    steps = """steps:
      - type: cycle
        times: 2
        steps:
          - {type: wait, timeout: 0.5 s}
          - {type: discharge, current: 6 A, min_voltage: 6 V, max_charge: 0.012 Ah}"""
    process = bench.run(MODULE + steps)
    wait_for(lambda: bench.view(cycle=2, type="discharge")["charge_ah"] > 0.003)
    process.kill()
    before = interrupted(bench)
    (bench.folder / "workflow0.yaml").unlink()
    status, result = bench.result(bench.spawn("resume", before.folder, "--json", "--no-report"))
    assert status == 0
    assert [(step["type"], step["cycle"]) for step in result["steps"]] == [
        *(("wait", 1), ("discharge", 1), ("wait", 2), ("discharge", 2))
    ]
    # Each of the six edges may be out by half a reading.
    counted_ah = sum(step["charge_ah"] for step in result["steps"])
    assert counted_ah == pytest.approx(bench.circuit.discharged_ah, abs=6 * 0.75 / 3600)
    after = Run(before.folder)
    assert [event.kind for event in after.events if event.kind in ("guardian", "resumed")] == [
        "guardian",
        "resumed",
    ]
    assert after.samples()["time_s"].is_monotonic_increasing


def test_after_a_power_cut_the_store_is_whole_and_the_run_resumes_at_boot(bench, cli):
    process = bench.run(LONG_CHARGE, "--resume-at-boot")
    wait_for(lambda: bench.view(current_a=2.0)["step_time_s"] > 3)
    guardian = psutil.Process(bench.ask("timing")["guardian_pid"])
    process.send_signal(signal.SIGSTOP)
    guardian.kill()
    process.kill()
    bench.server.call(lambda: [emulator.power_cycle() for emulator in bench.emulators.values()])
    (run,) = bench.runs()
    with sqlite3.connect(run.folder / "run.sqlite") as db:
        assert db.execute("PRAGMA integrity_check").fetchone() == ("ok",)
    assert cli("resume", "--boot", "--no-report").returncode == 0
    assert bench.view(current_a=2.0)["step_time_s"] > 2
    assert "still going" in cli("resume", run.folder).stderr
    cli("stop")
    assert "No run is waiting" in cli("resume", "--boot").stdout


THREE_LOADS = """
devices:
  one: {driver: kp184, port: rs485, address: 1, baud: 115200, dialect: new}
  two: {driver: kp184, port: rs485, address: 2, baud: 115200, dialect: new}
  three: {driver: kp184, port: rs485, address: 3, baud: 115200, dialect: new}
channels: {a: {load: one}, b: {load: two}, c: {load: three}}
"""


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """In this process: the exit status, and all that was printed."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "w.yaml").write_text(LONG_DISCHARGE)
    return lambda words: (main(words.split()), "".join(capsys.readouterr()))


START = "run w.yaml --bench bench.yaml --yes --detach --no-report"


def crash(bench):
    with Client(address_file(bench.path)) as client:
        os.kill(client.about["pid"], signal.SIGKILL)
    wait_for(lambda: all(run.info.status != "running" for run in bench.runs()))


def test_one_command_resumes_every_interrupted_run_but_those_given_up(tmp_path, command):
    with RealBench(tmp_path, THREE_LOADS) as bench:
        for channel in "abc":
            assert command(f"{START} --channel {channel} --serial S{channel}")[0] == 0
        assert "Paused" in command("pause b")[1]
        paused_s = bench.view("b", state="paused")["time_s"]
        wait_for(lambda: bench.runs()[1].duration_s > paused_s)
        crash(bench)
        assert command("status")[1].count("INTERRUPTED") == 3
        assert command("stop Sc")[0] == 0
        status, said = command("resume --all --no-report")
        assert (status, said.count("is resumed")) == (0, 2)
        bench.view("a", current_a=-2.0)
        bench.view("b", state="paused")
        assert not bench.is_on("three")
        assert "INTERRUPTED" not in command("status")[1]
        assert len(list(live_folder().glob("*.sock"))) <= 1


def test_a_run_is_not_resumed_unasked_after_off_or_once_its_channel_had_another_battery(bench, command):
    command(f"{START} --resume-at-boot --serial first")
    crash(bench)
    command(f"{START} --resume-at-boot --serial second")
    crash(bench)
    said = command("status")[1]
    assert ("first, INTERRUPTED" in said, "second, INTERRUPTED" in said) == (False, True)
    assert command("off --bench bench.yaml")[0] == 0
    assert command("resume --boot") == (0, "No run is waiting to be resumed.\n")


def test_a_run_whose_stop_time_passed_during_a_power_cut_stays_off(bench, command, monkeypatch):
    command(f"{START} --resume-at-boot --stop-at 2099-01-01T00:00")
    wait_for(lambda: bench.runs()[0].sample_count)
    crash(bench)
    monkeypatch.setattr("time.time", lambda: datetime(2099, 1, 2).timestamp())
    status, said = command("resume --boot")
    assert (status, bench.is_on("load")) == (2, False)
    assert "--stop-at has passed" in said


def test_resume_asks_when_the_voltage_suggests_another_battery(bench, cli):
    process = bench.run(LONG_DISCHARGE)
    wait_for(lambda: bench.view(current_a=-2.0)["step_time_s"] > 2)
    process.kill()
    folder = interrupted(bench).folder
    bench.server.call(lambda: setattr(bench.circuit, "source", Battery("nimh", 5, 6.5)))
    unasked = cli("resume", folder, "--yes")
    assert unasked.returncode == 2
    assert "may be another battery" in unasked.stderr
    assert cli("resume", folder, stdin="n\n").returncode == 4
    assert Run(folder).info.status == "interrupted"
    assert cli("resume", folder, "--detach", "--no-report", stdin="y\n").returncode == 0
    bench.view(current_a=-2.0)


@pytest.fixture
def listener():
    """A web server on loopback that keeps what it is sent."""
    heard = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            heard.append(self.path + self.rfile.read(int(self.headers.get("Content-Length", 0))).decode())
            self.send_response(500 if "broken" in self.path else 200)
            self.end_headers()

        do_POST = do_GET

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"127.0.0.1:{server.server_port}", heard
        server.shutdown()


def test_somebody_is_told_and_the_secret_stays_out_of_the_run(tmp_path, listener, cli):
    address, heard = listener
    text = f"""
devices: {{psu: {{driver: riden, port: x}}}}
notify: ["json://{address}/s3cret"]
heartbeat: http://{address}/of-the-real-bench
"""
    with RealBench(tmp_path, text) as bench:
        assert "heartbeat" not in bench.path.read_text()
        bench.path.write_text(f"{bench.path.read_text()}heartbeat: http://{address}/b3at\n")
        assert "2 of 2 delivered" in cli("notify", "--bench", "bench.yaml").stdout
        heard.clear()
        steps = "steps: [{type: prompt, message: Fan on?}, {type: charge, current: 1 A, timeout: 10 min}]"
        process = bench.run(MODULE + steps)
        for expected in ("/b3at", "Fan on?", "emulated): prompt"):
            wait_for(lambda: expected in "".join(heard))  # noqa: B023
        cli("continue")
        bench.view(current_a=1.0)
        bench.server.unplug(bench.ports["psu"])
        wait_for(lambda: "MAY STILL BE ON" in "".join(heard))
        bench.server.plug(bench.ports["psu"])
        bench.view(state="constant_current")
        process.kill()
        wait_for(lambda: "control process died" in "".join(heard))
        resumed = bench.spawn("resume", interrupted(bench).folder, "--no-report", "--json")
        bench.view(current_a=1.0)
        cli("skip")
        assert bench.result(resumed)[0] == 0
        wait_for(lambda: "completed" in "".join(heard))
    stored = b"".join(path.read_bytes() for path in (tmp_path / "runs").glob("*/*"))
    assert b"riden" in stored
    assert b"s3cret" not in stored
    assert b"b3at" not in stored


def test_a_burst_of_messages_reaches_each_service_in_order_though_one_fails(listener, monkeypatch):
    monkeypatch.setattr("sequencer.station.live.notify._LINGER_S", 0)
    address, heard = listener
    messenger = Messenger([f"json://{address}/broken", f"json://{address}/good"], None)
    for number in range(8):
        messenger.notify("Sequencer", str(number))
    wait_for(lambda: len(heard) == 16)
    good = [json.loads(one.removeprefix("/good"))["message"] for one in heard if one.startswith("/good")]
    assert good == list("01234567")
    assert wait_for(messenger.collect, every_s=0.2) == 1


def test_a_failing_notifier_is_reported_and_the_run_goes_on(tmp_path, listener, cli):
    with RealBench(tmp_path, "devices: {psu: {driver: riden, port: x}}") as bench:
        bench.path.write_text(f"{bench.path.read_text()}heartbeat: http://{listener[0]}/broken\n")
        assert cli("notify", "--bench", "bench.yaml").returncode == 1
        process = bench.run(LONG_CHARGE)
        wait_for(lambda: "heartbeat failed" in process.log.read_text())
        bench.view(current_a=2.0)


def test_off_also_cancels_a_run_that_waits_for_its_go_ahead(bench, cli):
    (bench.folder / "w.yaml").write_text(LONG_CHARGE)
    process = bench.spawn("run", "w.yaml", "--bench", "bench.yaml", "--json", stdin=subprocess.PIPE)
    wait_for(lambda: "Start?" in process.log.read_text())
    assert cli("off", "--bench", "bench.yaml").returncode == 0
    process.stdin.write("y\n")
    status, result = bench.result(process)
    assert (status, bench.circuit.charged_ah) == (2, 0)
    assert "switched off meanwhile" in result["reason"]
