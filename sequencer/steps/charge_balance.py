"""`balance`: which cells of a charging pack are bypassed, and until when."""

import math
from dataclasses import dataclass

from sequencer.engine.signals import EPSILON_S, Sample
from sequencer.workflow.document import Node, Table
from sequencer.workflow.keys import Key, Scope, key, key_names, read_settings, refuse_unknown
from sequencer.workflow.problems import InputError
from sequencer.workflow.units import Dimension, show_duration, volts


@dataclass(frozen=True)
class BalanceSettings:
    threshold_v: float = key(
        "threshold",
        Dimension.VOLTAGE,
        "A cell is bypassed when it is more than this above one that is not.",
        default=0.05,
        low=0.001,
        high=1,
    )
    # The boards' own timer counts up to 255 whole minutes.
    time_s: float = key(
        "time", Dimension.TIME, "How long each bypass lasts.", default=1200.0, low=10, high=255 * 60
    )

    def __str__(self) -> str:
        return f"above {volts(self.threshold_v)} for {show_duration(self.time_s)}"


def read_balance(node: Node, scope: Scope) -> BalanceSettings | None:
    if isinstance(node, Table):
        refuse_unknown(node, key_names(BalanceSettings), scope.findings)
        return read_settings(BalanceSettings, node, scope)
    scope.text(node, '"balance"')
    try:
        return BalanceSettings() if Key("balance", "flag", "").read(node, scope) else None
    except InputError:
        raise InputError(
            "balance: write true, false, or its keys, as in {threshold: 50 mV, time: 20 min}.", node.place
        ) from None


class Balancer:
    """Cells are counted from 1. Times are the step's."""

    def __init__(self) -> None:
        self._began_s: dict[int, float] = {}
        # Those that the monitor has shown as bypassed since we asked.
        self._confirmed: set[int] = set()
        # Those that were high in the last reading. One wild value must not drain a cell for a whole bypass.
        self._suspects: set[int] = set()
        self._read_at_s: float | None = None

    @property
    def bypassed(self) -> frozenset[int]:
        return frozenset(self._began_s)

    def next_end_s(self, settings: BalanceSettings) -> float:
        return min(self._began_s.values(), default=math.inf) + settings.time_s

    def expire(self, settings: BalanceSettings, now_s: float) -> None:
        for cell, began_s in list(self._began_s.items()):
            if now_s + EPSILON_S >= began_s + settings.time_s:
                self._release(cell)

    def follow(self, settings: BalanceSettings, now_s: float, sample: Sample) -> dict[int, float]:
        """Gives the cells to bypass from now, with how far each is above the lowest."""
        read_at_s = sample.time_s if sample.cells_at_s is None else sample.cells_at_s
        if read_at_s == self._read_at_s:
            return {}
        self._read_at_s = read_at_s
        # A bypass pulls its cell's reading down, so a cell is judged only once it shows as free.
        free = {}
        for number, cell in enumerate(sample.cells, 1):
            if number not in self._began_s:
                if not cell.bypassed:
                    free[number] = cell.voltage_v
            elif cell.bypassed and number not in self._confirmed:
                # Writes to the boards are paced, so a bypass may begin many seconds after we asked.
                self._confirmed.add(number)
                self._began_s[number] = max(self._began_s[number], now_s - cell.bypass_s)
            elif not cell.bypassed and number in self._confirmed:
                self._release(number)
        lowest_v = min(free.values(), default=0.0)
        high = {n: v - lowest_v for n, v in free.items() if v - lowest_v > settings.threshold_v + 1e-9}
        chosen = {number: above_v for number, above_v in high.items() if number in self._suspects}
        self._suspects = high.keys() - chosen.keys()
        self._began_s |= dict.fromkeys(chosen, now_s)
        return chosen

    def _release(self, cell: int) -> None:
        del self._began_s[cell]
        self._confirmed.discard(cell)
