"""Reads a Daly battery management board. It balances and protects by itself, and is never written to."""

from collections.abc import Callable, Sequence
from functools import partial
from math import copysign
from typing import TypeVar

from devices.daly import codec
from devices.daly.codec import Command
from devices.errors import RefusedError
from devices.link import Link, Timing
from devices.roles import Identity, Options, Reading
from devices.self_balancing import SelfBalancing, board_spec

T = TypeVar("T")

SPEC = board_spec("Daly BMS", current_step_a=0.1, current_error_a=0.5, temperature_step_c=1.0)

_ONE_FRAME = Timing(timeout_s=0.5, pause_s=0.02)
# Spare frames must have passed before the next request.
_FRAMES = Timing(timeout_s=0.5, pause_s=0.02, ends_after_s=0.05)


class Daly(SelfBalancing):
    MAKER = "Daly"

    def __init__(self, link: Link, options: Options) -> None:
        super().__init__(link, options)
        self._sensors = 0
        # What a raw current is multiplied by. This is the commoner; a board's own state corrects it.
        self._polarity = -1.0

    def identify(self) -> Identity:
        counts = self._ask(Command.COUNTS, codec.decode_counts)
        if not 1 <= counts.cells <= codec.MAX_CELLS:
            raise RefusedError(
                f"the BMS says that it has {counts.cells} cells. Set it up with its maker's app."
            )
        self.settle_cells(counts.cells)
        self._sensors = counts.sensors
        return Identity(SPEC.model, SPEC, learned={"cells": self.cells})

    def read(self) -> Reading:
        voltages_v = self._ask_all(Command.CELLS, partial(codec.decode_cells, cells=self.cells))
        current_a = self._current_a()
        temperatures_c: Sequence[float] = ()
        if self._sensors:
            decode = partial(codec.decode_temperatures, sensors=self._sensors)
            temperatures_c = self._ask_all(Command.TEMPERATURES, decode)
        # A probe at the very end of the scale is unplugged, and must not be hidden by a sound one.
        is_unplugged = -codec.ZERO_C in temperatures_c
        return self.reading(
            voltages_v,
            current_a,
            None if is_unplugged else max(temperatures_c, default=None),
            self._ask(Command.BALANCING, codec.decode_balancing),
            self._ask(Command.FAULTS, codec.decode_protections),
        )

    def _current_a(self) -> float:
        raw_a = self._ask(Command.PACK, codec.decode_pack).raw_current_a
        state = self._ask(Command.MOSFETS, codec.decode_mosfets).state
        if raw_a and state in (codec.CHARGING, codec.DISCHARGING):
            self._polarity = copysign(1, raw_a) * (1 if state == codec.CHARGING else -1)
        return raw_a * self._polarity + 0.0

    def _ask(self, command: Command, decode: Callable[[bytes], T]) -> T:
        return self._ask_all(command, lambda replies: decode(replies[0]), _ONE_FRAME)

    def _ask_all(
        self, command: Command, decode: Callable[[Sequence[bytes]], T], timing: Timing = _FRAMES
    ) -> T:
        request = codec.encode_frame(codec.COMPUTER, command)
        return self.link.ask(
            request, lambda received: decode(codec.decode_replies(received, command)), timing
        )
