"""One workflow on every load and every supply at once, in real time, and then one kill."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict

import psutil
import pytest

from devices.models.pack import Pack
from devices.registry import family_names, find_family
from sequencer.record.reader import Run
from sequencer.station.bench import load_bench, yaml_text
from sequencer.station.live.host import join
from sequencer.station.live.launch import Request
from sequencer.workflow.recipe import Recipe
from tests.station.real_bench import RealBench, wait_for

FAMILIES = [find_family(name) for name in family_names()]
LOADS = [family.name for family in FAMILIES if family.role == "load"]
SUPPLIES = [family.name for family in FAMILIES if family.role == "supply"]
# Each supply has a channel, and the loads take turns beside them.
PAIRS = [(supply, LOADS[number % len(LOADS)]) for number, supply in enumerate(SUPPLIES)]

WORKFLOW = """
battery: {chemistry: lifepo4, cells: 3, capacity: 20 Ah}
steps:
  - {type: charge, current: 2 A, voltage: 10.8 V, timeout: 5 s}
  - {type: discharge, current: 2 A, min_voltage: 8 V, timeout: 4 s}
  - {type: charge, current: 2 A, voltage: 10.8 V, timeout: 10 min}
"""
LOAD_ALONE = """
battery: {chemistry: lifepo4, cells: 3, capacity: 20 Ah}
steps: [{type: discharge, current: 2 A, min_voltage: 8 V, timeout: 10 min}]
"""


def entry(name, port, **more):
    family = find_family(name)
    examples = {option.name: option.example for option in family.options if option.required}
    return {"driver": name} | ({"port": port} if family.line else {}) | examples | more


def bench_text():
    """A second channel for each load lets one kill find every supply and every load on."""
    devices, channels = {}, {}
    for supply, load in PAIRS:
        drivers = {"supply": supply, "load": load}
        if supply == "manual":
            drivers |= {"relay": "arduino-relay", "cell_monitor": "jbd"}
        channels[supply] = drivers
    channels |= {load: {"load": load} for load in LOADS}
    for channel, drivers in channels.items():
        for role, driver in drivers.items():
            drivers[role] = name = f"{channel}-{role}"
            devices[name] = entry(
                driver, name, **({"voltage": 10.8, "current": 2} if driver == "manual" else {})
            )
    return yaml_text({"devices": devices, "channels": channels})


def start_all(bench, workflows):
    """By channel, each run's folder. A connection each, all open at once, keeps to one control process."""
    loaded = load_bench(bench.path)

    def start(channel):
        request = Request(
            Recipe("test", workflows[channel]), channel, str(bench.folder / "runs"), report=False
        )
        with join(loaded, apart=True)[0] as client:
            client.ask("prepare", request=asdict(request), bench_text=loaded.text)
            return client.ask("start", attended=False)

    with ThreadPoolExecutor(len(workflows)) as pool:
        return dict(zip(workflows, pool.map(start, workflows), strict=True))


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_the_same_workflow_runs_on_every_load_and_supply_and_the_guardian_switches_each_off(tmp_path):
    assert {load for _, load in PAIRS} == set(LOADS)
    outputs = [f"{name}-{'relay' if name == 'manual' else 'supply'}" for name in SUPPLIES]
    outputs += [f"{name}-load" for name in LOADS]
    with RealBench(tmp_path, bench_text(), lambda channel: Pack("lifepo4", 3, 20)) as bench:

        def currents_a():
            return bench.server.call(
                lambda: {name: round(c.current_a, 1) for name, c in bench.circuits.items()}
            )

        def all_are_in_their_last_step():
            steps = {view["channel"]: view["step"] for view in control.ask("status")}
            assert steps.keys() == folders.keys(), [Run(folder).info.reason for folder in folders.values()]
            flowing = currents_a() == dict.fromkeys(SUPPLIES, 2) | dict.fromkeys(LOADS, -2)
            return flowing and all(steps[name] == 3 for name in SUPPLIES)

        control = bench.enter_context(join(load_bench(bench.path), apart=True)[0])
        folders = start_all(bench, dict.fromkeys(SUPPLIES, WORKFLOW) | dict.fromkeys(LOADS, LOAD_ALONE))
        wait_for(all_are_in_their_last_step, within_s=120, every_s=0.5)
        guardian = psutil.Process(control.ask("timing")["guardian_pid"])
        assert all(map(bench.is_on, outputs))
        psutil.Process(control.about["pid"]).kill()

        wait_for(lambda: not any(map(bench.is_on, outputs)) and not any(currents_a().values()), every_s=0.1)
        wait_for(lambda: has_ended(guardian), every_s=0.1)
        drawn_ah = bench.server.call(lambda: {name: c.discharged_ah for name, c in bench.circuits.items()})

    for channel, folder in folders.items():
        info = Run(folder).info
        assert info.status == "interrupted", channel
        assert "confirmed off" in info.reason, channel
    # As seconds at 2 A. Each edge is known only to within a reading.
    for channel in SUPPLIES:
        charge, discharge = Run(folders[channel]).steps[:2]
        assert (charge.end, discharge.end) == ("timeout", "timeout"), channel
        assert 1 < charge.charge_ah * 1800 < 7, channel
        assert discharge.charge_ah == pytest.approx(drawn_ah[channel], rel=0.4), channel
