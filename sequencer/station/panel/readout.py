"""An instrument's readings as they come, whether it is idle or a run is using it."""

import contextlib
from collections.abc import Generator
from dataclasses import asdict
from pathlib import Path
from time import sleep
from typing import Any

from devices.alc.driver import AlcChannel
from sequencer.station.bench import Bench, Device
from sequencer.station.live.client import Client, ControlGoneError, address_file
from sequencer.station.panel.contact import Contact, contact, naming
from sequencer.workflow.problems import InputError


def readings(
    bench: Bench, device: Device, period_s: float = 0.0, trace: Path | None = None
) -> Generator[dict[str, Any], None, None]:
    """Without end. Each has the fields of a Reading, "model", and "run" if one holds the instrument.

    Close the generator to free the port. While it is open, no run can start on that port.
    """
    while (held := from_run(bench, device)) is not None:
        if trace:
            raise InputError(f"{device} is in use by the run {held['run']}, and cannot be traced from here.")
        yield held
        sleep(max(period_s, device.spec.reading_period_s))
    with naming(device), contact(device, trace) as reached:
        link = reached.driver.link
        while True:
            due = link.clock.now() + max(period_s, reached.identity.spec.reading_period_s)
            yield _read(reached)
            link.wait(due - link.clock.now())


def read_once(bench: Bench, device: Device) -> dict[str, Any]:
    with contextlib.closing(readings(bench, device)) as stream:
        return next(stream)


def from_run(bench: Bench, device: Device) -> dict[str, Any] | None:
    """Its newest reading, if a run on this bench holds it."""
    with contextlib.suppress(ControlGoneError), Client(address_file(bench.path)) as client:
        held: dict[str, Any] | None = client.ask("reading", device=device.name, timeout_s=10)
        return held
    return None


def _read(reached: Contact) -> dict[str, Any]:
    reading = reached.driver.read()
    values = asdict(reading) | {"flags": sorted(reading.flags), "model": reached.identity.model, "run": None}
    if isinstance(reached.driver, AlcChannel):
        values["temperatures"] = asdict(reached.driver.connection.temperatures())
    return values
