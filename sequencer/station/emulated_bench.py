"""A bench's instruments as emulators: one model for each channel, and a bench file that leads to them."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from devices.emulation.circuit import Circuit
from devices.emulation.emulator import Emulator
from devices.emulation.server import EmulationServer
from devices.models.source import Source
from sequencer.station.bench import Bench, ChannelPlan, parse_bench, plain, yaml_text
from sequencer.workflow.document import fold, parse_yaml
from sequencer.workflow.problems import Findings

USUAL_BENCH = """\
devices:
  psu: {driver: riden, port: emulated-psu}
  load: {driver: kp184, port: emulated-load}
"""


@dataclass(frozen=True)
class Emulation:
    """Once served, these belong to the server's thread: reach them through `EmulationServer.call`."""

    # By channel.
    circuits: dict[str, Circuit]
    # By the device's name.
    emulators: dict[str, Emulator]


def usual_bench() -> Bench:
    return parse_bench(USUAL_BENCH, Path("bench.yaml"))


def emulate(bench: Bench, source_for: Callable[[ChannelPlan], Source], seed: int = 0) -> Emulation:
    """An instrument that is on several channels is wired to the first; one that is on none, to a model of its own."""
    circuits, emulators = {}, {}
    wired = {device.name for channel in bench.channels.values() for device in channel.devices.values()}
    spare = [
        ChannelPlan(name, {d.family.role: d}, ()) for name, d in bench.devices.items() if name not in wired
    ]
    for number, channel in enumerate([*bench.channels.values(), *spare]):
        circuits[channel.name] = circuit = Circuit(source_for(channel), seed + number)
        for device in channel.devices.values():
            if device.name not in emulators:
                emulators[device.name] = device.family.emulator(circuit, device.options)
    return Emulation(circuits, emulators)


def by_port(bench: Bench) -> dict[str, list[str]]:
    names: dict[str, list[str]] = {}
    for device in bench.devices.values():
        if device.port:
            names.setdefault(device.port, []).append(device.name)
    return names


def serve(
    bench: Bench,
    emulation: Emulation,
    server: EmulationServer,
    kind: Literal["tcp", "pty"] = "tcp",
    earlier: Bench | None = None,
) -> str:
    """Gives the text of a bench file for the served instruments. The ports of `bench` are never opened.

    With the bench of an `earlier` serving, each line gets its old port back where it can.
    """
    ports: dict[str, str] = {}
    for names in by_port(bench).values():
        first = bench.devices[names[0]]
        # A pty takes no parity bit.
        on = "tcp" if first.family.line and first.family.line.parity != "N" else kind
        old = earlier.devices.get(first.name) if earlier else None
        emulators = [emulation.emulators[name] for name in names]
        ports |= dict.fromkeys(names, server.serve(emulators, on, first.baud, (old and old.port) or ""))
    written = plain(parse_yaml(bench.text, str(bench.path), Findings()))
    # An emulated run's heartbeat would hide the silence of the real bench.
    kept = {key: value for key, value in written.items() if fold(key) not in ("emulated", "heartbeat")}
    document: dict[str, Any] = {"emulated": True} | kept
    devices = next(value for name, value in document.items() if fold(name) == "devices")
    for name, port in ports.items():
        devices[name] = {key: value for key, value in devices[name].items() if fold(key) != "port"} | {
            "port": port
        }
    return yaml_text(document)
