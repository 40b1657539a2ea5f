"""Many channels on one bench."""

import contextlib
from datetime import date

import pytest

from devices.models.battery import Battery
from sequencer.workflow.problems import InputError
from tests.runs import plan_of
from tests.station.campaign.gremlin import Gremlin
from tests.station.campaign.scenario import bench_text
from tests.station.campaign.staging import CHARGE, DISCHARGE, cause, going, on, said, stopped
from tests.station.real_bench import LONG_DISCHARGE, RealBench, wait_for


def own_battery(channel):
    return Battery("nimh", 6, 6.5)


def one_line(count, reconnect_for_s=6):
    """KP184s at 9600 baud."""
    devices = {f"load{n}": f"kp184, dialect: new, port: rs485, address: {n + 1}" for n in range(count)}
    return bench_text(devices, {f"c{n}": f"load: load{n}" for n in range(count)}, reconnect_for_s)


def test_runs_on_one_line_start_and_stop_at_their_own_times(station_of):
    station = station_of(one_line(2), own_battery)
    first = going(station, DISCHARGE, 3, channel="c0")
    second = going(station, DISCHARGE.replace("3 A", "1 A"), 3, channel="c1")
    stored = {"c0": stopped(station, first)}
    station.wait(3)
    assert on(station) == {"load1"}
    stored["c1"] = stopped(station, second)
    for name, amperes in (("c0", 3), ("c1", 1)):
        truth_ah = station.circuits[name].discharged_ah
        assert stored[name].steps[0].charge_ah == pytest.approx(truth_ah, abs=amperes * 0.3 / 3600)


def test_eight_channels_that_switch_on_at_once_do_not_take_each_other_for_lost(station_of):
    station = station_of(one_line(8), own_battery)
    runs = [
        station.begin(DISCHARGE, channel=f"c{n}", start_at_unix_s=station.epoch_unix_s + 15) for n in range(8)
    ]
    station.wait(30 - station.clock.now())
    assert len(on(station)) == 8
    assert [said(stopped(station, run), "link_lost") for run in runs] == [[]] * 8


def test_silent_neighbours_on_the_line_leave_a_channel_running(station_of):
    station = station_of(one_line(5, reconnect_for_s=20), own_battery)
    *others, run = (going(station, DISCHARGE, 1, channel=f"c{n}") for n in range(5))
    for n in range(4):
        Gremlin(station, f"load{n}").reboot(down_s=1000)
        station.wait(3)
    assert [cause(station.ended(other)) for other in others] == [("aborted", "link")] * 4
    assert on(station) == {"load4"}
    assert said(stopped(station, run), "link_lost") == []


def test_neighbours_that_fall_silent_together_hold_a_channel_only_for_a_moment(station_of):
    station = station_of(one_line(4, reconnect_for_s=15), own_battery)
    *others, run = (going(station, DISCHARGE, 1, channel=f"c{n}") for n in range(4))
    for n in range(3):
        Gremlin(station, f"load{n}").reboot(down_s=1000)
    assert [cause(station.ended(other)) for other in others] == [("aborted", "link")] * 3
    assert on(station) == {"load3"}
    assert len(said(stopped(station, run), "link_lost")) <= 1


def test_two_outputs_of_one_supply_serve_two_channels(station_of):
    devices = {f"psu{n}": f"rigol-dp800, port: p, output: {n}" for n in (1, 2)}
    devices |= {f"meter{n}": f"vc8145, port: m{n}" for n in (1, 2)}
    station = station_of(
        bench_text(devices, {f"c{n}": f"supply: psu{n}, meter: meter{n}" for n in (1, 2)}), own_battery
    )
    first = going(station, CHARGE, 4, channel="c1")
    going(station, CHARGE.replace("2 A", "1 A"), 4, channel="c2")
    assert [circuit.current_a for circuit in station.circuits.values()] == pytest.approx([2, 1])
    station.circuits["c1"].disconnect(station.emulators["psu1"])
    assert cause(station.ended(first, 10)) == ("aborted", "interrupted_current")
    assert on(station) == {"psu2"}


def test_two_runs_never_own_one_instrument(station_of):
    station = station_of(one_line(1).replace("channels:", "channels:\n  twin: {load: load0}"), own_battery)
    first = going(station, DISCHARGE, channel="c0")
    with pytest.raises(InputError, match="in use by another run"):
        station.begin(DISCHARGE, channel="twin")
    assert on(station) == {"load0"}
    stopped(station, first)
    going(station, DISCHARGE, channel="twin")
    assert on(station) == {"load0"}


def test_an_output_that_an_ended_run_left_on_is_switched_off_while_others_run(tmp_path):
    devices = {name: f"kp184, dialect: new, port: {name}" for name in ("one", "two")}
    with RealBench(tmp_path, bench_text(devices, {"a": "load: one", "b": "load: two"}, 0)) as bench:
        bench.run(LONG_DISCHARGE, "--channel", "a")
        bench.view("a", current_a=-2.0)
        second = bench.run(LONG_DISCHARGE, "--channel", "b")
        bench.view("b", current_a=-2.0)
        bench.server.unplug(bench.ports["two"])
        assert "MAY STILL BE ON" in bench.result(second)[1]["reason"]
        assert bench.is_on("two")
        bench.server.plug(bench.ports["two"])
        wait_for(lambda: not bench.is_on("two"))
        assert bench.is_on("one")


def lower_the_current(run):
    plan = plan_of(DISCHARGE.replace("3 A", "2 A"), "nimh:6:6.5Ah", run.engine.setup.rig)
    run.change(plan, run.engine.execution.step.plan.id, "current = 2 A")


@pytest.mark.parametrize(
    ("method", "occasion"),
    [
        ("save", lambda run: None),
        ("retune", lower_the_current),
        ("trigger", lambda run: run.pause()),
        ("conclude", lambda run: run.skip()),
    ],
)
def test_a_fault_in_a_steps_own_code_ends_its_run_and_no_other(station_of, monkeypatch, method, occasion):
    station = station_of(one_line(2), own_battery)
    faulty, other = (going(station, DISCHARGE, channel=f"c{n}") for n in range(2))
    monkeypatch.setattr(faulty.engine.execution.step, method, lambda *_: 1 / 0)
    with contextlib.suppress(InputError):
        assert "Paused" not in (station.steer(faulty, occasion) or "")
    stored = station.ended(faulty, 3)
    assert (cause(stored), on(station)) == (("aborted", "internal"), {"load1"})
    assert "ZeroDivisionError" in stored.info.reason
    assert stored.steps[0].charge_ah == pytest.approx(station.circuits["c0"].discharged_ah, rel=0.1)
    assert stopped(station, other).info.status == "stopped"


def test_a_steps_result_that_is_no_json_is_stored_as_text_and_loses_no_sample(station_of):
    station = station_of()
    run = going(station, DISCHARGE)
    run.engine.execution.step.details["made"] = date(2024, 5, 1)
    station.wait(3)
    stored = stopped(station, run)
    assert (stored.info.status, stored.steps[0].details["made"]) == ("stopped", "2024-05-01")
    assert stored.samples()["time_s"].between(2, 5).sum() == 12
