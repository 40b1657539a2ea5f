"""Crashes and `resume`, disks, suspends, clocks and injected readings. On virtual time."""

import threading
from types import SimpleNamespace

import pytest

from devices.models.battery import Battery
from devices.models.panel import Panel
from sequencer.record.reader import Run
from sequencer.station.live import recorder, ticker
from tests.runs import simulated
from tests.station.campaign.gremlin import Gremlin
from tests.station.campaign.staging import (
    CHARGE,
    DISCHARGE,
    SUPPLY_ALONE,
    USUAL,
    cause,
    going,
    on,
    said,
    stopped,
)


def crash_and_resume(station, run, down_s=30):
    station.crash()
    station.wait(down_s)
    assert (Run(run.folder).info.status, on(station)) == ("interrupted", set())
    return station.resume(run.folder)


def test_a_resumed_run_keeps_its_step_cycle_timer_charge_and_energy(station_of):
    station = station_of()
    text = """
- type: cycle
  times: 2
  steps: [{type: discharge, current: 6 A, min_voltage: 6 V, timeout: 20 s}]"""
    run = going(station, text, 30)
    stored = station.ended(crash_and_resume(station, run, down_s=600))
    first, second = stored.steps
    assert [(step.cycle, step.end) for step in stored.steps] == [(1, "timeout"), (2, "timeout")]
    assert second.duration_s == pytest.approx(20, abs=0.02)
    truth_ah = station.circuit.discharged_ah
    assert truth_ah == pytest.approx(6 * 40 / 3600, rel=0.07)
    # Each of the six edges may be out by half a reading.
    assert first.charge_ah + second.charge_ah == pytest.approx(truth_ah, abs=6 * 0.75 / 3600)
    assert second.energy_wh / second.charge_ah == pytest.approx(second.end_v, rel=0.01)
    assert "gap of 10 min" in said(stored, "resumed")[0]


def test_a_resumed_run_keeps_the_count_for_the_cap_on_charge(station_of):
    station = station_of()
    run = going(station, f"limits: {{max_charge: 0.01 Ah}}\nsteps:\n{CHARGE}", 12)
    assert cause(station.ended(crash_and_resume(station, run))) == ("aborted", "limit")
    assert station.circuit.charged_ah == pytest.approx(0.01, rel=0.05)


@pytest.mark.parametrize("stayed_on", [True, False])
def test_a_supply_that_outlived_the_computer_has_used_up_the_limit_on_charge(station_of, stayed_on):
    station = station_of()
    run = going(station, "- {type: charge, current: 2 A, voltage: 9.5 V, timeout: 3 s}")
    station.crash(None)
    if not stayed_on:
        station.emulators["psu"].power_cycle()
    station.epoch_unix_s += 6 * 3600
    stored = station.ended(station.resume(run.folder))
    assert cause(stored) == (("aborted", "limit") if stayed_on else ("completed", None))
    assert [" Ah went in unwatched" in words for words in said(stored, "found_on")] == [True] * stayed_on


def test_a_nickel_charge_interrupted_before_and_after_its_peak_ends_by_delta_v_and_not_early(station_of):
    text = "- {type: charge, current: 1 C, voltage: 10 V, delta_v: 5 mV/cell, hold_off: 1 min, timeout: 1 h}"
    unbroken = simulated(text, source=Battery("nimh", 6, 6.5, soc=0.93)).steps[0]
    assert unbroken.end == "delta_v"
    peak_s = unbroken.details["peak_s"]
    station = station_of(SUPPLY_ALONE, Battery("nimh", 6, 6.5, soc=0.93))
    run = crash_and_resume(station, going(station, text, peak_s - 120), down_s=10)
    station.wait(120 + (unbroken.duration_s - peak_s) * 0.6)
    assert run.engine.status is None
    before = run.engine.execution.step.save()["peak"]
    [step] = station.ended(crash_and_resume(station, run, down_s=10)).steps
    assert step.end == "delta_v"
    assert unbroken.duration_s - 30 < step.duration_s < unbroken.duration_s + 360
    assert (step.details["peak_v"], step.details["peak_s"]) == pytest.approx(
        (before["peak_v"], before["peak_s"]), abs=0.01
    )


def test_an_interrupted_resistance_test_starts_again(station_of):
    text = "- {type: ir, current1: 2 A, time1: 3 s, current2: 8 A, time2: 3 s}"
    station = station_of()
    [unbroken] = station.ended(station.begin(text)).steps
    station = station_of()
    run = going(station, text, 5)
    assert station.circuit.current_a == pytest.approx(-8)
    run = crash_and_resume(station, run, down_s=300)
    station.wait(2)
    assert station.circuit.current_a == pytest.approx(-2)
    [step] = station.ended(run).steps
    assert step.details["resistance_ohm"] == pytest.approx(unbroken.details["resistance_ohm"], rel=0.05)


def test_an_interrupted_sweep_starts_again(station_of):
    text = """
limits: {max_voltage: 30 V, max_current: 10 A}
steps: [{type: solar, start: 4 V, stop: 20 V, step: 2 V}]"""
    bench = "devices: {load: {driver: kp184, port: l, dialect: new}}"
    station = station_of(bench, Panel(21.6, 6.1))
    [unbroken] = station.ended(station.begin(text, battery=None)).steps
    # The light halves during the gap, so a point from before it would show.
    station = station_of(bench, Panel(21.6, 12.2 / 1.3))
    run = going(station, text, unbroken.duration_s * 0.7, battery=None)
    station.circuit.source = Panel(21.6, 6.1)
    [step] = station.ended(crash_and_resume(station, run)).steps
    for result in ("isc_a", "pmp_w", "voc_v"):
        assert step.details[result] == pytest.approx(unbroken.details[result], rel=0.01)


@pytest.mark.parametrize(
    ("injected", "harm", "words"),
    [
        (("temperature", 25.0), lambda circuit: setattr(circuit.source, "temperature_c", 70), "temperature"),
        (("voltage", 8.0), lambda circuit: setattr(circuit, "source", Battery("nimh", 3, 6.5)), "voltage"),
        (("current", 0.5), lambda circuit: None, "went in"),
    ],
)
def test_an_injected_reading_never_hides_a_real_one(station_of, injected, harm, words):
    station = station_of()
    run = going(
        station, f"limits: {{max_charge: 0.004 Ah, min_voltage: 5 V}}\nsteps:\n{CHARGE}", allow_injection=True
    )
    station.steer(run, lambda run: run.inject(injected[0], None, injected[1]))
    station.wait(1)
    harm(station.circuit)
    stored = station.ended(run, 7)
    assert (cause(stored), on(station)) == (("aborted", "limit"), set())
    assert "behind an injected reading" in stored.info.reason
    assert words in stored.info.reason


def test_behind_an_injected_reading_two_brief_probe_faults_are_not_one_long_one(station_of):
    station = station_of()
    run = going(station, CHARGE, allow_injection=True)
    station.steer(run, lambda run: run.inject("temperature", None, 25.0))
    for plugged_in, for_s in ((False, 0.6), (True, 3), (False, 0.6), (True, 1)):
        station.emulators["psu"].probe_plugged_in = plugged_in
        station.wait(for_s)
    assert run.engine.status is None


def test_a_full_disk_stops_the_run_and_the_ending_is_still_stored(station_of, monkeypatch):
    station = station_of()
    run = going(station, CHARGE)
    db, reserve, drop = run.record.writer._db, run.folder / "reserve.tmp", recorder.drop_reserve
    # SQLite itself then fails as on a full disk, until the reserve is given up.
    db.execute("PRAGMA max_page_count = 1")

    def make_room(writer):
        freed = reserve.stat().st_size if reserve.exists() else 0
        drop(writer)
        if freed:
            db.execute(
                f"PRAGMA max_page_count = {db.execute('PRAGMA page_count').fetchone()[0] + freed // 4096}"
            )

    monkeypatch.setattr(recorder, "drop_reserve", make_room)
    stored = station.ended(run, 120)
    assert (cause(stored), on(station)) == (("aborted", "storage"), set())
    assert "disk is full" in stored.info.reason
    assert "All outputs are confirmed off" in stored.info.reason
    assert stored.samples()["time_s"].diff().max() < 0.5


def test_a_hanging_disk_stops_the_run_and_all_is_stored_when_it_comes_back(station_of):
    station = station_of()
    run = going(station, CHARGE)
    station.disk_hangs = True
    assert station.wait_for(lambda: run.channel.finished, 35)
    assert not on(station)
    assert "the disk hangs" in station.notified[-1][1]
    station.disk_hangs = False
    stored = station.ended(run)
    assert cause(stored) == ("aborted", "storage")
    assert stored.duration_s > 30
    assert stored.samples()["time_s"].diff().max() < 0.5


def test_the_ticker_tells_each_run_of_a_suspend(monkeypatch):
    asleep_s, told, ticked = [0.0], [], threading.Event()
    monkeypatch.setattr(ticker, "time_asleep_s", lambda: asleep_s[0])
    ticking = ticker.Ticker()
    try:
        ticking.call(lambda: None)
        ticking.runs = (
            SimpleNamespace(
                tick=lambda now: 600 in told and ticked.set(),
                slept=lambda seconds, uncounted_s: told.append(uncounted_s),
            ),
        )
        asleep_s[0] = 600.0
        assert ticked.wait(60)
    finally:
        ticking.close()
    assert told.count(600) == 1


def suspend(station, run):
    station.steer(run, lambda run: run.slept(600, uncounted_s=600))


def test_a_suspend_with_an_output_on_aborts_the_run(station_of):
    station = station_of()
    run = going(station, CHARGE)
    suspend(station, run)
    stored = station.ended(run, 3)
    assert (cause(stored), on(station)) == (("aborted", "suspend"), set())
    assert stored.steps[0].charge_ah < 2 * 3 / 3600


def test_a_suspend_before_off_is_confirmed_is_not_called_harmless(station_of):
    station = station_of()
    run = going(station, CHARGE)
    Gremlin(station, "psu").spoil("deaf", 1)
    station.steer(run, lambda run: run.pause())
    station.wait(0.2)
    suspend(station, run)
    assert cause(station.ended(run, 10)) == ("aborted", "suspend")


def test_after_a_suspend_with_all_off_the_run_goes_on(station_of):
    station = station_of()
    run = going(station, "- {type: wait, timeout: 5 s}\n" + CHARGE)
    suspend(station, run)
    station.wait(5)
    assert on(station) == {"psu"}
    assert "With all outputs off" in said(stopped(station, run), "suspend")[0]


@pytest.mark.parametrize("change_s", [-3600, 3600])
def test_a_change_of_the_clock_moves_no_timer(station_of, change_s):
    station = station_of()
    now_unix_s = station.epoch_unix_s
    text = CHARGE.replace("10 min", "3 s") + "\n" + DISCHARGE
    run = going(station, text, start_at_unix_s=now_unix_s + 4, stop_at_unix_s=now_unix_s + 12)
    station.epoch_unix_s += change_s
    assert station.wait_for(lambda: on(station))
    assert 4 <= station.clock.now() < 5
    assert station.ended(run).info.status == "stopped"
    assert 12 <= station.clock.now() < 14
    assert station.circuit.charged_ah == pytest.approx(2 * 3 / 3600, rel=0.1)


def test_a_computer_that_boots_in_the_past_resumes_with_time_going_forward(station_of):
    station = station_of(USUAL)
    run = going(station, CHARGE.replace("10 min", "5 s"))
    station.crash(None)
    station.emulators["psu"].power_cycle()
    station.epoch_unix_s -= 86400 * 365
    stored = station.ended(station.resume(run.folder))
    assert stored.steps[0].duration_s == pytest.approx(5, abs=0.02)
    assert stored.samples()["time_s"].is_monotonic_increasing
