"""A slice of the fault campaign, and proof that each of its checks can fail. benchmarks/ runs all of it."""

import math
from dataclasses import replace

import pytest

from devices.modbus.supply import ModbusSupply
from sequencer.engine.engine import Engine
from sequencer.engine.quiet import Quiet
from sequencer.record.writer import RunWriter
from sequencer.station.live import channel, guardian, link_watch, live_run, worker
from sequencer.station.live.handle import Handle
from sequencer.station.live.surveillance import Surveillance
from sequencer.station.live.switch_off import Outcome
from sequencer.station.live.switchgear import Switchgear
from tests.station.campaign.play import play
from tests.station.campaign.scenario import Mishap, Scenario, bench_text, draw

CHARGE = "{type: charge, current: 2 A, voltage: 9.5 V, timeout: 1.2 s}"
LONG_CHARGE = CHARGE.replace("1.2 s", "12 s")
DISCHARGE = "{type: discharge, current: 3 A, min_voltage: 6 V, max_charge: 0.002 Ah}"


@pytest.mark.parametrize("first", range(0, 80, 20))
def test_the_promises_hold_whatever_goes_wrong(first):
    breaches = {seed: play(draw(seed)).breaches for seed in range(first, first + 20)}
    assert {seed: found for seed, found in breaches.items() if found} == {}


def test_a_silent_instrument_does_not_keep_the_guardian_from_its_neighbour():
    assert not play(draw(1819)).breaches


def test_a_seed_always_plays_the_same():
    assert play(draw(7)) == play(draw(7))


def staged(steps, *mishaps):
    devices = {"psu": "riden, port: p", "load": "kp184, dialect: new, port: l"}
    bench = bench_text(devices, {"a": "supply: psu, load: load"})
    return Scenario(0, "usual", bench, {"a": f"[{steps}]"}, mishaps)


def beside_a_neighbour(*mishaps):
    devices = {"load": "kp184, dialect: new, port: l", "other": "kp184, dialect: new, port: l, address: 2"}
    bench = bench_text(devices, {"a": "load: load", "b": "load: other"})
    return Scenario(0, "two channels", bench, dict.fromkeys("ab", f"[{DISCHARGE}]"), mishaps)


def wait_for_no_off(patch):
    patch.setattr(Engine, "_is_ready", lambda self: not self.holds)
    patch.setattr(Quiet, "is_shown", property(lambda self: True, lambda self, value: None), raising=False)
    apply = Switchgear.apply

    def hasty(self, output, now):
        with pytest.MonkeyPatch.context() as inner:
            inner.setattr(Handle, "is_off", True)
            apply(self, output, now)

    patch.setattr(Switchgear, "apply", hasty)


def miss_a_silent_voltmeter(patch):
    patch.setattr(link_watch, "_why_lost", lambda handle, now: None)
    patch.setattr(Engine, "_fresh_until_s", property(lambda self: math.inf, lambda *_: None), raising=False)


def miss_an_output_that_came_on(patch):
    patch.setattr(Surveillance, "_found_on", lambda *_: None)
    patch.setattr(Surveillance, "_check_agreement", lambda *_: None)


def trust_the_off_command(patch):
    patch.setattr(ModbusSupply, "switch_off", lambda self: self.client.write(self.map.output, 0))
    patch.setattr(Surveillance, "_found_on", lambda *_: None)


def keep_quiet_about_a_lost_supply(patch):
    for module in (channel, link_watch):
        patch.setattr(module, "still_on_warning", lambda handles: "")


def let_the_guardian_do_nothing(patch):
    patch.setattr(guardian, "switch_off", lambda targets, **_: [Outcome(one, None, 0.0) for one in targets])


def store_seldom(patch):
    patch.setattr(live_run, "FLUSH_EVERY_S", 3.0)


def wipe_the_samples_on_resume(patch):
    write = RunWriter.write

    def wiping(self, **parts):
        if parts.get("info", {}).get("status") == "running":
            self._db.execute("DELETE FROM samples")
        write(self, **parts)

    patch.setattr(RunWriter, "write", wiping)


def forget_the_step_on_resume(patch):
    restore = Engine.restore
    patch.setattr(Engine, "restore", lambda self, saved, tail_s: restore(self, saved | {"step": None}))


def reconnect_without_end(patch):
    patch.setattr(link_watch, "_RELAPSE_WITHIN_S", 0.0)


def lose_the_whole_line(patch):
    lose = worker.PortWorker._lose
    patch.setattr(
        worker.PortWorker, "_lose", lambda self, _, error: [lose(self, seat, error) for seat in self._seats]
    )


STOP = Mishap(1.5, "stop", "psu")
CRASH = Mishap(2.5, "crash", "psu")
MUTANTS = [
    (wait_for_no_off, "overlap", staged(f"{CHARGE}, {DISCHARGE}", Mishap(1.0, "deaf", "psu", 1.2))),
    (miss_a_silent_voltmeter, "blind", staged(LONG_CHARGE, Mishap(1.0, "dropped", "load"))),
    (miss_an_output_that_came_on, "blind", staged(LONG_CHARGE, Mishap(1.0, "panel_on", "load"))),
    (trust_the_off_command, "ending", staged(LONG_CHARGE, Mishap(1.0, "ignored_writes", "psu"), STOP)),
    (keep_quiet_about_a_lost_supply, "ending", staged(LONG_CHARGE, Mishap(1.0, "unplug", "psu"))),
    (let_the_guardian_do_nothing, "ending", staged(LONG_CHARGE, CRASH, replace(STOP, at_s=4))),
    (store_seldom, "samples", staged(LONG_CHARGE, CRASH, replace(STOP, at_s=4))),
    (wipe_the_samples_on_resume, "samples", staged(DISCHARGE, CRASH)),
    (forget_the_step_on_resume, "samples", staged(DISCHARGE, CRASH)),
    (reconnect_without_end, "hang", staged(DISCHARGE, Mishap(0.0, "unanswered_settings", "load"))),
    (lose_the_whole_line, "neighbour", beside_a_neighbour(Mishap(0.5, "deaf", "load"))),
]


@pytest.mark.parametrize(("mutate", "check", "scenario"), MUTANTS, ids=[row[0].__name__ for row in MUTANTS])
def test_a_station_that_is_broken_on_purpose_is_caught(monkeypatch, mutate, check, scenario):
    assert play(scenario).breaches == {}
    mutate(monkeypatch)
    assert check in play(scenario).breaches
