"""The `ir` key of a discharge: when to measure on the way down, with which pulses, and the table that results."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

from sequencer.steps.pulse_pair import Resistance
from sequencer.steps.pulse_settings import Pulse, PulseSettings
from sequencer.workflow.document import Node, Table
from sequencer.workflow.keys import Key, Scope, describe, key, key_names, read_settings, refuse_unknown
from sequencer.workflow.plan import Setup

_FEWEST, _MOST = 4, 12
_USUAL_PULSE_S = 2.0
# The last measurement comes this share of the span early, so that the discharge still ends at its own current.
_LAST_MARGIN = 0.02
# A battery's resistance climbs as it empties, and a heavy pulse polarises it further.
_SAG_ALLOWANCE = 2.0


@dataclass(frozen=True)
class SurveySettings(PulseSettings):
    count: int = key(
        "count", "integer", "The number of measurements.", default=0, low=_FEWEST, high=_MOST, required=True
    )

    def pulses_for(self, setup: Setup, own_a: float) -> tuple[Pulse, Pulse]:
        """Unless told otherwise: a rest, then the discharge's own current."""
        settle_s = setup.rig.load.settle_s if setup.rig.load else 0.0
        return self.pulses(setup.battery, own_a, max(_USUAL_PULSE_S, settle_s, setup.rig.reading_period_s))

    def __str__(self) -> str:
        *pulses, _ = describe(self) or [""]
        return f"{self.count} times{' (' + ', '.join(pulses) + ')' if pulses else ''}"


def read_survey(node: Node, scope: Scope) -> SurveySettings:
    if not isinstance(node, Table):
        return SurveySettings(count=Key("ir", "integer", "", _FEWEST, _MOST).read(node, scope))
    refuse_unknown(node, key_names(SurveySettings), scope.findings)
    return read_settings(SurveySettings, node, scope)


@dataclass(frozen=True)
class Point:
    charge_ah: float
    voltage_v: float
    resistance_ohm: float
    uncertainty_ohm: float


class ResistanceSurvey:
    def __init__(self, settings: SurveySettings, setup: Setup) -> None:
        self._settings, self._setup = settings, setup
        self._start_v: float | None = None
        self._taken = 0
        self._points: list[Point] = []
        self._swamped = False
        self._was_due = False

    @property
    def is_complete(self) -> bool:
        return self._taken >= self._settings.count

    def is_due(self, voltage_v: float, end_v: float) -> bool:
        """Give it each reading at the discharge's own current. Two in a row must have reached the next level."""
        if self._start_v is None or (not self._taken and not self._was_due):
            self._start_v = voltage_v
        share = min(self._taken / (self._settings.count - 1), 1 - _LAST_MARGIN)
        reached = not self._taken or voltage_v <= self._start_v - share * (self._start_v - end_v)
        confirmed, self._was_due = reached and self._was_due, reached
        return confirmed and not self.is_complete

    def skip_to_last(self) -> None:
        self._taken = self._settings.count - 1

    def pulses(self, own_a: float, room_v: float, source_ohm: float) -> tuple[tuple[Pulse, Pulse], bool]:
        """And whether they had to be lightened, because their sag could have been more than `room_v`."""
        first, second = self._settings.pulses_for(self._setup, own_a)
        ohm = max(source_ohm, self._points[-1].resistance_ohm if self._points else 0.0)
        sag_v = (max(first.current_a, second.current_a) - own_a) * ohm * _SAG_ALLOWANCE
        if sag_v > max(room_v, 0.0):
            return (Pulse(0.0, first.time_s), Pulse(own_a, second.time_s)), True
        return (first, second), False

    def record(self, found: Resistance | None, charge_ah: float, voltage_v: float) -> None:
        self._taken += 1
        self._was_due = False
        if found:
            self._swamped |= found.is_swamped
            ohms = round(found.ohm, 8), round(found.uncertainty_ohm, 8)
            self._points.append(Point(round(charge_ah, 6), voltage_v, *ohms))

    def details(self, full_ah: float | None) -> dict[str, Any]:
        """`full_ah` is the charge between 100 % and 0 %, if that is known."""
        table = [
            {"soc": round(max(0.0, 1 - point.charge_ah / full_ah), 4) if full_ah else None} | asdict(point)
            for point in self._points
        ]
        if not table:
            return {}
        milliohms = [point.resistance_ohm * 1000 for point in self._points]
        remark = f"{min(milliohms):.3g} to {max(milliohms):.3g} mΩ at {len(table)} points"
        return {
            "resistance_by_soc": table,
            "remark": remark + "; the uncertainty swamps some" * self._swamped,
        }

    def save(self) -> dict[str, Any]:
        points = [asdict(point) for point in self._points]
        return {"start_v": self._start_v, "taken": self._taken, "swamped": self._swamped, "points": points}

    def restore(self, saved: Mapping[str, Any]) -> None:
        self._start_v, self._taken, self._swamped = saved["start_v"], saved["taken"], saved["swamped"]
        self._points = [Point(**point) for point in saved["points"]]
