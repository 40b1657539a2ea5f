"""Other people's frames for the 26-byte loads, the meter, the cell monitors and the relays."""

import json
from typing import NamedTuple

from devices.emulation.virtual import VirtualClock
from devices.link import Link


class Exchange(NamedTuple):
    request: bytes
    reply: bytes
    meaning: dict


def published(shared, protocol, prefix=""):
    entries = json.loads((shared / "protocols" / f"{protocol}.json").read_text(encoding="utf-8"))
    return {
        entry["name"]: Exchange(
            bytes.fromhex(entry["request_hex"] or ""),
            bytes.fromhex(entry["reply_hex"] or ""),
            entry["meaning"],
        )
        for entry in entries
        if entry["name"].startswith(prefix)
    }


class ScriptedPort:
    """Answers each request with what a function makes of it, a byte at a time."""

    def __init__(self, answer):
        self.clock = VirtualClock()
        self._answer = answer
        self._waiting = b""

    def write(self, data):
        self._waiting += self._answer(data)

    def read(self, timeout_s):
        byte, self._waiting = self._waiting[:1], self._waiting[1:]
        self.clock.sleep(0.001 if byte else timeout_s)
        return byte


def scripted_driver(family, answer, **options):
    port = ScriptedPort(answer)
    return family.driver(Link(port, port.clock), family.with_defaults(options))


def sent(driver):
    return [data for _, direction, data in driver.link.port.transcript if direction == "sent"]


def wait(driver, seconds):
    """Time passes for the instrument too, and nothing that it says is taken off the line."""
    driver.link.clock.sleep(seconds)
    for emulator in driver.link.port.emulators:
        emulator.circuit.advance(driver.link.clock.now())
