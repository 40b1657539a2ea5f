"""Reads a JBD battery management board. It balances and protects by itself, and is never written to."""

from collections.abc import Callable
from typing import TypeVar

from devices.errors import RefusedError
from devices.jbd import codec
from devices.jbd.codec import Register
from devices.link import Timing
from devices.roles import Identity, Reading
from devices.self_balancing import SelfBalancing, board_spec

T = TypeVar("T")

SPEC = board_spec("JBD BMS", current_step_a=0.01, current_error_a=0.2, temperature_step_c=0.1)

# A sleeping board ignores the request that wakes it.
_TIMING = Timing(timeout_s=0.5, pause_s=0.02)


class Jbd(SelfBalancing):
    MAKER = "JBD"

    def identify(self) -> Identity:
        status = self._require(Register.STATUS, codec.decode_status)
        self.settle_cells(status.cells)
        model = self._ask(Register.MODEL, lambda data: data.decode("ascii", "replace").strip("\0 "))
        firmware = f"{status.version >> 4:x}.{status.version & 15:x}"
        return Identity(model or SPEC.model, SPEC, firmware=firmware, learned={"cells": self.cells})

    def read(self) -> Reading:
        voltages_v = self._require(Register.CELLS, codec.decode_cells)
        status = self._require(Register.STATUS, codec.decode_status)
        # Its probes are not tied to cells. One that is unplugged reads far below zero, and must not be hidden.
        temperatures_c = [value for value in status.temperatures_c if value < -45] or status.temperatures_c
        protections = [name for bit, name in enumerate(codec.PROTECTIONS) if status.protection >> bit & 1]
        return self.reading(
            voltages_v, status.current_a, max(temperatures_c, default=None), status.balancing, protections
        )

    def _require(self, register: Register, decode: Callable[[bytes], T]) -> T:
        if (value := self._ask(register, decode)) is None:
            raise RefusedError(f"the BMS declines to give its {register.name.lower()}. Remove its password.")
        return value

    def _ask(self, register: Register, decode: Callable[[bytes], T]) -> T | None:
        def parse(received: bytes) -> T | None:
            data = codec.decode_reply(received, register)
            return None if data is None else decode(data)

        return self.link.ask(codec.encode_frame(codec.READ, register), parse, _TIMING)
