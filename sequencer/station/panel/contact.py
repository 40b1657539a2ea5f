"""Reaches one instrument from outside the control process. Nothing here switches or sets an output."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from devices.clock import RealClock
from devices.errors import DeviceError
from devices.link import Link
from devices.ports import traced
from devices.roles import Identity, Instrument
from sequencer.record.schema import InstrumentRecord
from sequencer.record.writer import now_iso
from sequencer.station.bench import Bench, Device
from sequencer.station.live.locks import connect, off_call, take_port
from sequencer.version import VERSION
from sequencer.workflow.problems import InputError, Place, suggest

_LOOK_EVERY_S = 0.2


class CalledOffError(InputError):
    """`sequencer off` needs the port."""


@dataclass(frozen=True)
class Contact:
    device: Device
    driver: Instrument
    identity: Identity

    @property
    def record(self) -> InstrumentRecord:
        device, found = self.device, self.identity
        return InstrumentRecord(
            *(device.name, device.family.role, device.family.name, device.port or "", found.model),
            *(found.serial, found.firmware, device.calibrated),
        )


def device_named(bench: Bench, name: str) -> Device:
    if name not in bench.devices:
        raise InputError(f'has no device "{name}". {suggest(name, bench.devices)}', bench.place)
    return bench.devices[name]


@contextlib.contextmanager
def contact(device: Device, trace: Path | None = None) -> Iterator[Contact]:
    """Holds its port and identifies it. Raises DeviceError, and CalledOffError from any exchange or wait."""
    if device.port is None:
        raise InputError(f"{device} has no port, so there is nothing to read. Name another device.")
    with contextlib.ExitStack() as stack:
        stack.callback(take_port(device.port).release)
        last_call = off_call(device.port)
        if trace:
            begin_trace(trace, device)
        port = connect(device.port, device.family.line, device.baud)
        link = Link(traced(port, trace) if trace else port, RealClock())
        stack.callback(link.port.close)

        looked_at = link.clock.now()

        def give_way() -> None:
            nonlocal looked_at
            if link.clock.now() - looked_at < _LOOK_EVERY_S:
                return
            looked_at = link.clock.now()
            if off_call(str(device.port)) != last_call:
                raise CalledOffError(
                    f"{device} was given up, since its port was needed to switch outputs off."
                )

        link.give_way = give_way
        driver = device.family.driver(link, device.options)
        # It is never released: on some instruments that clears settings that their user made.
        yield Contact(device, driver, driver.identify())


@contextlib.contextmanager
def naming(device: Device) -> Iterator[None]:
    """Turns the instrument's errors into a message that names it and says what to do."""
    try:
        yield
    except DeviceError as error:
        raise InputError(trouble(device, error), device.place) from None


def trouble(device: Device, error: DeviceError) -> str:
    advice = ". Check its power, its cable, and the port, baud and address." * (not str(error).endswith("."))
    return f"{device} ({device.family.name} on {device.port}): {error}{advice}"


def begin_trace(path: Path, device: Device) -> None:
    """Adds to the file, so that nothing is overwritten."""
    options = "".join(f", {name} {value}" for name, value in device.options.items() if value is not None)
    about = f"{device.family.name} on {device.port}, {device.baud} baud{options}"
    try:
        with path.open("a", encoding="utf-8", errors="replace") as file:
            file.write(f"# Sequencer {VERSION}, {now_iso()}: {about}\n")
    except OSError as error:
        raise InputError(
            f"cannot be written: {error.strerror}. Choose another file.", Place(str(path))
        ) from None
