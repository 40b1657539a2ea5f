import threading
from pathlib import Path

import psutil
import pytest

from devices.kp184 import codec
from devices.models.pack import Pack
from sequencer.cli.main import main
from sequencer.record.reader import Run
from sequencer.station.bench import load_bench
from sequencer.station.emulated_bench import USUAL_BENCH
from sequencer.station.live.client import Client, address_file
from sequencer.station.panel import by_hand, presets
from sequencer.station.panel.by_hand import Setpoints
from sequencer.station.panel.logbook import log_to_run
from tests.station.real_bench import RealBench, wait_for

LIMITED = USUAL_BENCH + "limits: {max_current: 5 A}\n"
MODULE = "--battery nimh:6:6.5Ah"


def flows(bench, current_a):
    return wait_for(lambda: abs(bench.server.call(lambda: bench.circuit.current_a) - current_a) < 0.02)


def test_a_preset_is_switched_on_read_changed_within_the_limits_and_switched_off(devices, tmp_path):
    with RealBench(tmp_path, LIMITED) as bench:
        devices(f"preset gentle current=3A min_voltage=1V/cell {MODULE}")
        words = "--bench bench.yaml --json"
        started = devices(
            f"on load current=1A --preset gentle --detach --yes --no-report --trace t.txt {words}"
        )
        flows(bench, -1)
        assert devices(f"read load {words}").json["run"] == str(tmp_path / started.json["run"])

        assert devices(f"set load current=2A {words}").status == 0
        flows(bench, -2)
        assert "the bench's max_current limit (5 A)" in devices(f"set load current=6A {words}").err
        assert "belongs to the run" in devices(f"set psu current=1A {words}").err
        assert "left alone" in devices(f"find kp184 --port {bench.ports['load']}").err
        flows(bench, -2)

        assert devices(f"off load {words}").json["reason"] == 'load "load" is off.'
        assert not bench.is_on("load")
        run = Run(started.json["run"])
        assert (run.info.status, run.steps[0].type) == ("stopped", "discharge")
        assert "timeout 1 h" in run.steps[0].settings
        assert " received 01 03" in Path("t.txt").read_text()


def test_the_guardian_switches_off_what_was_switched_on_by_hand(tmp_path):
    with RealBench(tmp_path) as bench:
        loaded = load_bench(bench.path)
        setpoints = Setpoints({"current": "1.5 A", "voltage": "9 V"}, limits={"max_voltage": "10 V"})
        by_hand.start(
            loaded, by_hand.request_for(loaded, loaded.devices["psu"], setpoints, tmp_path / "runs")
        )
        flows(bench, 1.5)
        with Client(address_file(bench.path)) as client:
            psutil.Process(client.about["pid"]).kill()
        wait_for(lambda: not bench.is_on("psu"))
        wait_for(lambda: bench.runs()[0].info.status == "interrupted", every_s=0.1)


def test_a_manual_supply_is_not_called_off_while_current_flows_past_its_relay(devices, tmp_path):
    text = """devices:
      psu: {driver: manual, voltage: 14 V, current: 5 A}
      relay: {driver: lcus, port: a}
      bms: {driver: jbd, port: b}"""
    with RealBench(tmp_path, text, lambda channel: Pack("lifepo4", 4, 20)) as bench:
        assert devices("off psu --bench bench.yaml").out == 'supply "psu" is off.\n'
        bench.server.call(lambda: setattr(bench.emulators["relay"], "welded", True))
        done = devices("off psu --bench bench.yaml")
        assert done.status == 3
        assert 'relay "relay" MAY STILL BE ON (5.0 A still flows' in done.out


def test_a_manual_supply_with_no_relay_is_not_called_off(devices, tmp_path):
    text = "devices: {psu: {driver: manual, voltage: 14, current: 5}, bms: {driver: jbd, port: a}}"
    with RealBench(tmp_path, text, lambda channel: Pack("lifepo4", 4, 20)):
        done = devices("off psu --bench bench.yaml")
    assert (done.status, done.out) == (2, "")
    assert 'supply "psu" has no relay, so it MAY STILL BE ON' in done.err


@pytest.mark.parametrize("command", [["off"], ["devices", "off", "load"]])
def test_off_gets_through_to_a_load_that_is_being_logged(tmp_path, command):
    with RealBench(tmp_path) as bench:
        on = codec.write_request(1, codec.Register.INPUT, 1, codec.CRC_ORDERS["new"])
        bench.server.call(lambda: bench.emulators["load"].receive(on, bench.server.now()))
        loaded, logging, give_up = load_bench(bench.path), threading.Event(), threading.Event()
        logger = threading.Thread(
            target=log_to_run,
            args=(loaded, loaded.devices["load"], tmp_path / "runs"),
            kwargs={"stopped": give_up.is_set, "show": lambda *_: logging.set()},
        )
        logger.start()
        bench.callback(give_up.set)
        assert logging.wait(60) and bench.is_on("load")
        assert main([*command, "--bench", str(bench.path)]) == 0
        logger.join(60)
        assert (bench.is_on("load"), bench.runs()[0].info.status) == (False, "stopped")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("on load current=1A", "--limit min_voltage="),
        ("on psu current=1A voltage=9V", "--limit max_voltage="),
        (f"on load current=6A {MODULE}", "above the bench's max_current limit (5 A)"),
        (f"on load current=6A --limit max_current=20A {MODULE}", "above the bench's max_current limit (5 A)"),
        (f"on psu current=1A voltage=14V {MODULE}", "above NiMH's max_voltage limit"),
        (f"on load curent=1A {MODULE}", 'Did you mean "current"?'),
        (f"on load type=charge {MODULE}", "follows from the instrument"),
        (f"on load current=1A --channel b {MODULE}", "--channel"),
        ("on relay", "switched with the supply"),
        ("on load --preset nope", 'no preset "nope"'),
        ("set load current=1A", "is not on"),
    ],
)
def test_what_is_beyond_the_limits_is_refused_before_any_port_is_opened(devices, words, message):
    Path("bench.yaml").write_text(LIMITED.replace("limits", "  relay: {driver: lcus, port: none}\nlimits"))
    done = devices(f"{words} --bench bench.yaml --yes")
    assert (done.status, Path("runs").exists()) == (2, False)
    assert message in done.err
    assert "by hand:" not in done.err


def test_presets_are_saved_replaced_listed_and_deleted(devices):
    devices("preset slow current=0.1C voltage=9V --limit max_voltage=10V")
    devices("preset 007 power=5W")
    devices(f"preset Slow current=1,5A {MODULE}")
    assert devices("preset").out == f"007   power=5W\nSlow  current=1,5A {MODULE}\n"
    assert list(devices("preset 007 --delete --json").json["presets"]) == ["Slow"]
    assert devices("preset slow --delete").out == "There are no presets.\n"


def test_a_presets_file_of_version_1_is_read(devices):
    stored = "version: 1\npresets:\n  a:\n    values: {current: 2 A}\n    battery: nimh:6:6.5Ah\n"
    presets.presets_file().write_text(stored + "    limits: {max_current: 3}\n")
    assert presets.recall("a") == Setpoints({"current": "2 A"}, "nimh:6:6.5Ah", {"max_current": "3"})


@pytest.mark.parametrize("stored", ["version: 2\npresets: {}\n", "version: 1\npresets: {a: [\n", "[]"])
def test_a_presets_file_that_is_newer_or_damaged_is_never_overwritten(devices, stored):
    presets.presets_file().write_text(stored)
    done = devices("preset b current=1A")
    assert (done.status, presets.presets_file().read_text()) == (2, stored)
    assert "presets.yaml:" in done.err


@pytest.mark.parametrize(
    "words", ["a curent=1A", "current=1A voltage=2V", "a --battery nimh", "a --limit x=1"]
)
def test_a_faulty_preset_is_not_saved(devices, words):
    assert (devices(f"preset {words}").status, presets.presets_file().exists()) == (2, False)
