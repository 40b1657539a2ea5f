"""Reads a JBD battery management board. It balances and protects by itself, and is never written to."""

from collections.abc import Callable
from typing import TypeVar

from devices.errors import LinkError, RefusedError
from devices.jbd import codec
from devices.jbd.codec import Register
from devices.link import Link, Timing
from devices.roles import BypassSetting, CellMonitor, CellReading, Identity, Options, Reading
from devices.spec import Accuracy, Spec

T = TypeVar("T")

SPEC = Spec(
    model="JBD BMS",
    voltage_step_v=0.001,
    current_step_a=0.01,
    temperature_step_c=0.1,
    # Neither its accuracy nor its rate of measurement is published.
    voltage_accuracy=Accuracy(0.005, 0.01),
    current_accuracy=Accuracy(0.03, 0.2),
    reading_period_s=1.0,
    settle_s=2.0,
    stale_after_s=6.0,
    cell_range_v=(0.0, 5.0),
)

# A sleeping board ignores the request that wakes it.
_TIMING = Timing(timeout_s=0.5, pause_s=0.02)


class Jbd(CellMonitor):
    def __init__(self, link: Link, options: Options) -> None:
        super().__init__(link, options)
        self._cells = int(str(options["cells"] or 0))
        self._balancing_since: dict[int, float] = {}

    def identify(self) -> Identity:
        status = self._require(Register.STATUS, codec.decode_status)
        if self._cells and status.cells != self._cells:
            raise RefusedError(
                f"the BMS is set up for {status.cells} cells, but `cells` is {self._cells}. Correct one of them."
            )
        self._cells = status.cells
        model = self._ask(Register.MODEL, lambda data: data.decode("ascii", "replace").strip("\0 "))
        firmware = f"{status.version >> 4:x}.{status.version & 15:x}"
        return Identity(model or SPEC.model, SPEC, firmware=firmware, learned={"cells": self._cells})

    def read(self) -> Reading:
        voltages_v = self._require(Register.CELLS, codec.decode_cells)
        status = self._require(Register.STATUS, codec.decode_status)
        if not voltages_v or len(voltages_v) != self._cells:
            raise LinkError(
                f"the BMS reports {len(voltages_v)} cells, not {self._cells}. Check its sense leads"
            )
        if 0 in voltages_v:
            raise LinkError(
                f"the BMS sees no voltage at cell {voltages_v.index(0) + 1}. Check its sense leads"
            )
        now = self.link.clock.now()
        since = self._balancing_since = {
            cell: self._balancing_since.get(cell, now) for cell in status.balancing
        }
        # Its probes are not tied to cells. One that is unplugged reads far below zero, and must not be hidden.
        temperatures_c = [value for value in status.temperatures_c if value < -45] or status.temperatures_c
        return Reading(
            voltage_v=round(sum(voltages_v), 3),
            current_a=status.current_a,
            temperature_c=max(temperatures_c, default=None),
            tripped=_protections(status.protection),
            cells=tuple(
                CellReading(voltage_v, bypassed=cell in since, bypass_s=now - since.get(cell, now))
                for cell, voltage_v in enumerate(voltages_v, 1)
            ),
        )

    def configure(self, setting: BypassSetting) -> tuple[str, ...]:
        if setting.cells:
            raise RefusedError("a JBD BMS balances by itself and cannot be told to. Leave out `balance`.")
        return ()

    def switch_on(self) -> None:
        """It has nothing that we switch."""

    def switch_off(self) -> None:
        """It has nothing that we switch."""

    def _require(self, register: Register, decode: Callable[[bytes], T]) -> T:
        if (value := self._ask(register, decode)) is None:
            raise RefusedError(f"the BMS declines to give its {register.name.lower()}. Remove its password.")
        return value

    def _ask(self, register: Register, decode: Callable[[bytes], T]) -> T | None:
        def parse(received: bytes) -> T | None:
            data = codec.decode_reply(received, register)
            return None if data is None else decode(data)

        return self.link.ask(codec.encode_frame(codec.READ, register), parse, _TIMING)


def _protections(bits: int) -> str | None:
    names = [name for bit, name in enumerate(codec.PROTECTIONS) if bits >> bit & 1]
    return f"BMS protection: {', '.join(names)}" if names else None
