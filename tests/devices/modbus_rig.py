"""Shared by the tests of the Modbus families."""

import json
import re
import subprocess
import sys
from contextlib import contextmanager

import pytest

from devices.emulation.circuit import Circuit
from devices.emulation.server import EmulationServer
from devices.emulation.virtual import virtual_driver
from devices.models.resistive import ResistiveSource


def frames(shared, sheet):
    """By name: (request, reply or None, meaning)."""
    entries = json.loads((shared / "protocols" / f"{sheet}.json").read_text(encoding="utf-8"))
    return {
        entry["name"]: (
            bytes.fromhex(entry["request_hex"]),
            entry["reply_hex"] and bytes.fromhex(entry["reply_hex"]),
            entry["meaning"],
        )
        for entry in entries
    }


def bench(family, source=None, **options):
    return virtual_driver(family, options, source or ResistiveSource(7.5, 0.05))


def connected(family, source=None, **options):
    driver, emulator, clock = bench(family, source, **options)
    driver.identify()
    driver.switch_off()
    driver.prepare()
    return driver, emulator, clock


def sent(driver):
    return [data for _, direction, data in driver.link.port.transcript if direction == "sent"]


def writes(driver):
    """Each write to a standard Modbus register, as (register, value)."""
    return [(int.from_bytes(data[2:4]), int.from_bytes(data[-4:-2])) for data in sent(driver) if data[1] != 3]


def alter_replies(emulator, alter):
    """`alter(request, reply)` gives what goes on the line instead."""
    answer = emulator.answer
    emulator.answer = lambda request: alter(request, answer(request))


@contextmanager
def on_a_pty(family, **options):
    """A 7.5 V source with 50 mΩ behind the emulator. Yields the port's name, and a look at the true current."""
    if sys.platform == "win32":
        pytest.skip("Windows has no ptys")
    emulator = family.emulator(Circuit(ResistiveSource(7.5, 0.05)), family.with_defaults(options))
    with EmulationServer() as server:
        yield server.serve([emulator], "pty"), lambda: server.call(lambda: emulator.circuit.current_a)


def mbpoll(program, port, register, *values, count=1):
    """Writes the values if there are any, and otherwise reads."""
    command = [program, "-m", "rtu", "-b", "9600", "-P", "none", "-a", "1", "-0", "-1", "-o", "10"]
    command += ["-r", str(register), *([] if values else ["-c", str(count)]), port, *map(str, values)]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=60, check=True)
    return [int(value) for value in re.findall(r"^\[\d+\]:\s+(\d+)", done.stdout, re.MULTILINE)]
