"""The CPU to take one sample, judge it and record it, beside bluesky's RunEngine reading two signals."""

import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from benchmarks.figures import Figure
from devices.emulation.virtual import VirtualClock, virtual_driver
from devices.link import Link
from devices.roles import LoadSetting, Switchable
from sequencer.engine.engine import Engine
from sequencer.record.schema import Label
from sequencer.record.writer import RunWriter
from sequencer.station.bench import parse_bench
from sequencer.station.live.channel import Channel
from sequencer.station.live.handle import Done, Handle, Taken
from sequencer.station.recording import new_info
from sequencer.station.senses import build_rig, choose_senses
from sequencer.steps.registry import step_types
from sequencer.workflow.planning import make_plan
from sequencer.workflow.recipe import Recipe

WORKFLOW = "- {type: discharge, current: 0.1 A, min_voltage: 6 V, timeout: 99 h}"
BATCH = 1000


class CannedPort:
    """Answers at once with one real reply, so that only our side of the wire is counted."""

    def __init__(self, reply: bytes) -> None:
        self._reply, self._waiting = reply, b""

    def write(self, data: bytes) -> None:
        self._waiting = self._reply

    def read(self, timeout_s: float) -> bytes:
        data, self._waiting = self._waiting, b""
        return data

    def close(self) -> None:
        pass


def ours_us(folder: Path, count: int) -> float:
    """Request, CRC and decoding in the KP184 driver; the channel and the engine; the row in SQLite."""
    bench = parse_bench("devices: {load: {driver: kp184, port: canned}}", Path("bench.yaml"))
    wiring, device = bench.channel(None), bench.devices["load"]
    driver, _, clock = virtual_driver(device.family)
    handle = Handle(device)
    handle.identity = driver.identify()
    assert isinstance(driver, Switchable)
    handle.taken, handle.done = Taken(driver.read(), 0.0, 0.0, handle.wish), Done(handle.wish, 0.0)
    off = driver.read()
    driver.configure(LoadSetting("cc", 0.1))
    driver.switch_on()
    clock.sleep(2)
    driver.read()
    link: Link = driver.link
    link.port, link.clock = CannedPort(link.port.transcript[-1][2]), VirtualClock()  # type: ignore[attr-defined]

    plan = make_plan(
        Recipe("w.yaml", WORKFLOW, battery="nimh:6:6.5Ah"), build_rig(bench, wiring, "run"), step_types()
    )
    channel = Channel(
        {"load": handle}, choose_senses(bench, wiring, {"load": device.spec}), Engine(plan), 0.0, 60
    )
    writer = RunWriter.create(folder, new_info(plan, "run", Label()))
    started = time.process_time()
    for number in range(1, count + 1):
        now = number * 0.25
        if not handle.is_confirmed:
            handle.done = Done(handle.wish, now - 0.2)
        handle.taken = Taken(driver.read() if handle.wish.on else off, now, now, handle.wish)
        channel.wake()
        channel.tick(now)
        if number % BATCH == 0:
            writer.write(rows=channel.engine.journal.take().rows)
    spent_s = time.process_time() - started
    writer.close()
    assert channel.engine.state == "running", channel.engine.reason
    return spent_s / count * 1e6


class Signal:
    """The least that bluesky takes for something to read."""

    parent = None

    def __init__(self, name: str) -> None:
        self.name = name

    def read(self) -> dict[str, Any]:
        return {self.name: {"value": 7.2, "timestamp": time.time()}}

    def describe(self) -> dict[str, Any]:
        return {self.name: {"source": "benchmark", "dtype": "number", "shape": []}}


def bluesky_us(count: int) -> float:
    from bluesky import RunEngine
    from bluesky.plans import count as count_plan

    engine, signals = RunEngine({}), [Signal("voltage"), Signal("current")]
    engine(count_plan(signals, 10))
    started = time.process_time()
    engine(count_plan(signals, count))
    return (time.process_time() - started) / count * 1e6


def measure(folder: Path, quick: bool) -> Iterator[Figure]:
    pairs = [(ours_us(folder, 20 * BATCH), bluesky_us(1000)) for _ in range(1 if quick else 3)]
    ours, theirs = map(min, zip(*pairs, strict=True))
    shown = f"{ours:.0f} µs, {theirs / ours:.1f} times less"
    yield Figure(
        "CPU to take, judge and record a sample",
        shown,
        f"bluesky {theirs:.0f} µs",
        "25 times less",
        theirs >= 25 * ours,
    )
