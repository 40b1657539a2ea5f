import itertools
import json
from pathlib import Path

import pytest

from devices.kp184 import codec
from devices.models.pack import Pack
from devices.models.resistive import ResistiveSource
from devices.models.source import OFF, Drive
from sequencer.cli import devices_read
from sequencer.cli.main import main
from sequencer.record.reader import Run
from sequencer.station.bench import load_bench
from sequencer.station.live.locks import call_off
from sequencer.station.panel.logbook import log_to_run
from tests.station.real_bench import RealBench, wait_for

PORT = "/fake/ttyUSB0"


def bench_of(desk, driver, source=None, more=""):
    Path("bench.yaml").write_text(f"devices: {{it: {{driver: {driver}, port: {PORT}}}}}\n{more}")
    return desk.plug(PORT, driver, source=source or ResistiveSource(12.0, 0.5))


def switched_on_at_its_panel(desk, more=""):
    """It draws the 1 A that it left the factory with."""
    load = bench_of(desk, "kp184", more=more)
    load.receive(codec.write_request(1, codec.Register.INPUT, 1, codec.CRC_ORDERS["new"]), 0.0)
    desk.clock.sleep(2)
    return load


def log(desk, script, duration_s):
    """`script` holds what to do, by the second."""
    zero = desk.clock.now()

    def stopped():
        for at_s in [at_s for at_s in script if at_s <= desk.clock.now() - zero]:
            script.pop(at_s)()
        return False

    bench = load_bench("bench.yaml")
    return Run(log_to_run(bench, bench.devices["it"], Path("runs"), stopped=stopped, duration_s=duration_s))


def test_reading_shows_the_values_and_leaves_the_output_on(devices, desk):
    load = switched_on_at_its_panel(desk)
    reading = devices("read it --bench bench.yaml --json").json
    assert (reading["voltage_v"], reading["current_a"]) == pytest.approx((11.5, 1.0), abs=0.01)
    assert (reading["output_on"], reading["run"], load.output_on) == (True, None, True)


def test_what_an_instrument_does_not_measure_is_not_shown_as_zero(devices, desk):
    bench_of(desk, "korad")
    assert devices("read it --bench bench.yaml").out == 'supply "it": KA3005P\n0 A  off\n'


def test_following_prints_a_line_for_each_reading_until_ctrl_c(devices, desk, monkeypatch, capsys):
    bench_of(desk, "jbd", Pack("lifepo4", 4, 20))
    readings = devices_read.readings

    def three(*args):
        yield from itertools.islice(readings(*args), 3)
        raise KeyboardInterrupt

    monkeypatch.setattr(devices_read, "readings", three)
    assert main(["devices", "read", "it", "--bench", "bench.yaml", "--follow", "--json"]) == 0
    assert [len(json.loads(line)["cells"]) for line in capsys.readouterr().out.splitlines()] == [4, 4, 4]


def test_a_missing_instrument_is_named_with_what_to_do_and_its_trace_is_kept(devices, desk):
    Path("bench.yaml").write_text(f"devices:\n  psu: {{driver: korad, port: {PORT}}}\n")
    Path("bug.txt").write_text("earlier\n")
    desk.plug(PORT)
    done = devices("read psu --bench bench.yaml --trace bug.txt")
    assert done.status == 2
    assert done.err.startswith(f'bench.yaml:2:3: supply "psu" (korad on {PORT}): no reply')
    assert "Check its power" in done.err
    earlier, head, first, *_ = Path("bug.txt").read_text().splitlines()
    assert earlier == "earlier"
    assert head.endswith(f"korad on {PORT}, 9600 baud")
    assert first.split(maxsplit=2)[1:] == ["sent", b"*IDN?".hex(" ").upper()]


def test_a_log_is_a_run_with_the_charge_that_flowed(devices, desk):
    load = switched_on_at_its_panel(desk)
    done = devices("log it --bench bench.yaml --timeout 2min --sample-period 10s --no-report --json")
    [step] = done.json["steps"]
    assert (done.status, step["type"], step["end"]) == (0, "discharge", "end_of_log")
    # 1 A at 11.5 V, from the first reading to the last, which is at 110 s.
    assert (step["charge_ah"], step["energy_wh"]) == pytest.approx((110 / 3600, 11.5 * 110 / 3600), rel=0.005)
    assert Run(done.json["run"]).info.instruments[0].model == "KP184"
    assert load.output_on


def test_a_log_has_a_step_for_each_direction_and_every_cell(devices, desk):
    circuit = bench_of(desk, "daly", Pack("lifepo4", 4, 20)).circuit
    drives = {10: Drive("supply", 6.0, 15.0), 40: OFF, 50: Drive("cc", 3.0)}
    run = log(desk, {at_s: lambda d=drive: circuit.drive("other", d) for at_s, drive in drives.items()}, 80)
    assert [step.type for step in run.steps] == ["wait", "charge", "wait", "discharge"]
    true_ah = [circuit.charged_ah, circuit.discharged_ah]
    assert [step.charge_ah for step in run.steps[1::2]] == pytest.approx(true_ah, rel=0.04)
    assert set(run.cell_samples()["cell"]) == {1, 2, 3, 4}


def test_a_log_outlasts_a_lost_link_and_counts_no_charge_across_it(devices, desk):
    switched_on_at_its_panel(desk)
    run = log(desk, {10: lambda: (desk.unplugged.add(PORT), desk.port.close()), 30: desk.unplugged.clear}, 40)
    assert [event.kind for event in run.events] == ["link_lost", "link_restored"]
    assert (run.info.status, run.steps[0].charge_ah * 3600) == ("completed", pytest.approx(19, abs=1.5))


def test_a_link_that_stays_lost_aborts_the_log_and_keeps_its_data(devices, desk, capsys):
    switched_on_at_its_panel(desk, "reconnect_for: 20 s")
    run = log(desk, {10: lambda: (desk.unplugged.add(PORT), desk.port.close())}, 1000)
    assert run.info.status == "aborted"
    assert 'load "it"' in run.info.reason
    assert len(run.samples()) > 30
    assert main(["resume", str(run.folder)]) == 2
    assert "a log with no workflow" in capsys.readouterr().err


def test_a_log_gives_its_port_up_when_outputs_are_to_be_switched_off(devices, desk):
    switched_on_at_its_panel(desk)
    run = log(desk, {5: lambda: call_off(PORT)}, 1000)
    assert run.info.status == "stopped"
    assert run.steps[0].duration_s < 5.5


def test_a_log_that_is_killed_is_marked_as_interrupted_and_keeps_its_data(tmp_path):
    with RealBench(tmp_path) as bench:
        logging = bench.spawn("devices", "log", "load", "--bench", bench.path)
        wait_for(lambda: "Logging" in logging.log.read_text(encoding="utf-8"), every_s=0.1)
        logging.kill()
        wait_for(lambda: bench.runs()[0].info.status == "interrupted", every_s=0.2)
        assert bench.runs()[0].sample_count


@pytest.mark.parametrize(
    ("driver", "words", "message"),
    [
        ("lcus", "log it", "measures nothing"),
        ("kp184", "log it --timeout 5V", "--timeout"),
        ("kp184", "log it --timeout 0", "above 0"),
        ("kp184", "read itt", 'Did you mean "it"?'),
        ("kp184", "read it --trace no/folder.txt", "cannot be written"),
        ("kp184", "alc jobs it", "only an alc has this"),
    ],
)
def test_bad_input_opens_no_port_and_makes_no_run(devices, desk, driver, words, message):
    bench_of(desk, driver)
    done = devices(f"{words} --bench bench.yaml")
    assert (done.status, desk.opened, Path("runs").exists()) == (2, [], False)
    assert message in done.err
