"""Hands and eyes on an emulated bench, and ways to break it on purpose."""

from collections.abc import Callable
from typing import Any

from devices.emulation.cell_monitor import CellMonitorEmulator
from devices.emulation.relay import RelayEmulator
from devices.emulation.server import EmulationServer
from devices.models.pack import Pack
from devices.models.source import Source
from sequencer.qa.criterion_reading import as_difference
from sequencer.qa.procedure import READING_FIELDS, Handiwork
from sequencer.qa.tester import LeftOutError
from sequencer.station import emulated_bench
from sequencer.station.bench import Bench, ChannelPlan, Device, parse_bench
from sequencer.station.sources import ModelOptions, make_source
from sequencer.workflow.battery import Battery
from sequencer.workflow.expressions import Value
from sequencer.workflow.problems import InputError, Place, suggest
from sequencer.workflow.units import Dimension, UnitError, parse_quantity

# The emulator's attribute, what its value measures, and whether it is of one cell.
FAULTS: dict[str, tuple[str, Dimension | None, bool]] = {
    "welded": ("welded", None, False),
    "silent": ("silent", None, True),
    "voltage_bias": ("voltage_bias_v", Dimension.VOLTAGE, True),
    "temperature_bias": ("temperature_bias_c", Dimension.TEMPERATURE, True),
    "current_bias": ("current_bias_a", Dimension.CURRENT, False),
}
_SPREAD_V = 0.01
_FAULT_EXAMPLES = "Write it like relay.welded, bms.current_bias=2A or bms.voltage_bias.2=50mV."


def find_device(name: str, channel: ChannelPlan) -> Device | None:
    by_name = (device for device in channel.devices.values() if device.name == name)
    return channel.devices.get(name) or next(by_name, None)


def cell_list(cells: list[int]) -> str:
    return ", ".join(map(str, sorted(cells))) or "none"


def _model(battery: Battery, wiring: ChannelPlan) -> Source:
    if "cell_monitor" not in wiring.devices:
        return make_source(battery, ModelOptions())
    # A balanced pack, so that a bypass is the doing of the row that asks for one.
    return Pack(battery.chemistry.name, battery.cells, battery.capacity_ah, spread_v=_SPREAD_V)


class EmulatedBench:
    def __init__(self, bench: Bench, channel: ChannelPlan, battery: Battery, faults: tuple[str, ...]) -> None:
        self._bench, self._channel = bench, channel
        self._emulation = emulated_bench.emulate(bench, lambda wiring: _model(battery, wiring))
        self._circuit = self._emulation.circuits[channel.name]
        self._ports: dict[str, str | None] = {}
        self._undo: list[Callable[[], object]] = []
        for fault in faults:
            self._break(fault)

    def serve(self, server: EmulationServer) -> str:
        """Gives the text of a bench file that leads to the emulators."""
        self._server = server
        text = emulated_bench.serve(self._bench, self._emulation, server)
        self._ports = {name: one.port for name, one in parse_bench(text, self._bench.path).devices.items()}
        return text

    def do(self, work: Handiwork, device: Device) -> None:
        emulator, port = self._emulation.emulators[device.name], self._ports[device.name]
        if work.how == "power_cut":
            self._server.call(emulator.power_cycle)
        elif work.how == "leave_on":
            self._server.call(lambda: self._leave_on(emulator, work.cell, device))
        elif port is None:
            raise LeftOutError(f"{device} has no data cable.", "not_applicable")
        else:
            (self._server.unplug if work.how == "unplug" else self._server.plug)(port)

    def put_back(self) -> None:
        while self._undo:
            self._server.call(self._undo.pop())

    def truth(self, name: str) -> Value:
        return self._server.call(lambda: self._truth(name))

    def reading(self, quantity: str, cell: int | None) -> float | None:
        """What a perfect meter would show."""

        def read() -> Any:
            circuit, pack = self._circuit, self._circuit.source
            if cell is None:
                return self._truth(READING_FIELDS[quantity])
            if not isinstance(pack, Pack) or cell > pack.cells:
                return None
            cells = (
                pack.cell_voltages(circuit.current_a) if quantity == "voltage" else pack.cell_temperatures()
            )
            return cells[cell - 1]

        value: float | None = self._server.call(read)
        return value

    def _truth(self, name: str) -> Value:
        circuit, devices = self._circuit, self._channel.devices
        on = {role: self._emulation.emulators[device.name].output_on for role, device in devices.items()}
        if name == "relay_closed":
            return on.get("relay")
        if name == "output_on":
            # A supply that is set by hand is always on, behind its relay.
            return any(on[role] for role, device in devices.items() if device.spec.programmable)
        if name == "bypassed_cells":
            return cell_list(list(circuit.source.bypassed)) if isinstance(circuit.source, Pack) else None
        if name == "temperature_c":
            return circuit.source.temperature_c
        return circuit.voltage_v if name == "voltage_v" else circuit.current_a

    def _leave_on(self, emulator: Any, cell: int | None, device: Device) -> None:
        if isinstance(emulator, RelayEmulator):
            emulator.closed = True
            self._undo.append(lambda: setattr(emulator, "closed", False))
            # A board that restarts when its port is opened would pass without any help from us.
            if getattr(emulator, "resets_on_open", False):
                setattr(emulator, "resets_on_open", False)  # noqa: B010 (only the Arduino has it)
                self._undo.append(lambda: setattr(emulator, "resets_on_open", True))
        elif isinstance(emulator, CellMonitorEmulator) and hasattr(emulator, "bypassed") and cell:
            if cell > emulator.cells:
                raise LeftOutError(f"{device} has no cell {cell}.")
            emulator.bypassed.add(cell)
            emulator.advance(self._server.now())
            self._undo.append(lambda: emulator.bypassed.discard(cell))
        else:
            raise LeftOutError(
                f"of the emulators, only a relay or a cell's bypass can be left on, not {device}."
            )

    def _break(self, fault: str) -> None:
        place = Place(f"--fault {fault}")
        path, _, typed = fault.partition("=")
        name, kind, cell, *rest = [*path.strip().split("."), "", ""]
        if (device := find_device(name, self._channel)) is None:
            names = [one.name for one in self._channel.devices.values()]
            raise InputError(f'there is no device "{name}". {suggest(name, names)}', place)
        emulator = self._emulation.emulators[device.name]
        possible = [one for one, (attribute, _, _) in FAULTS.items() if hasattr(emulator, attribute)]
        if kind not in possible:
            raise InputError(f'{device} has no fault "{kind}". {suggest(kind, possible)}', place)
        attribute, dimension, of_cell = FAULTS[kind]
        if any(rest) or bool(cell) != of_cell or bool(typed) != bool(dimension):
            raise InputError(f"this fault is not complete, or has a part too many. {_FAULT_EXAMPLES}", place)
        cells = getattr(emulator, "cells", 0)
        if of_cell and cell not in map(str, range(1, cells + 1)):
            raise InputError(f'there is no cell "{cell}". Give 1 to {cells}.', place)
        try:
            value = as_difference(parse_quantity(typed, dimension), typed) if dimension else True
        except UnitError as error:
            raise InputError(str(error), place) from None
        if not of_cell:
            setattr(emulator, attribute, value)
        elif dimension:
            getattr(emulator, attribute)[int(cell)] = value
        else:
            getattr(emulator, attribute).add(int(cell))
