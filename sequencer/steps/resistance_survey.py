"""The `ir` key of a discharge: when to measure on the way down, with which pulses, and the table that results."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

from sequencer.engine.signals import Sample
from sequencer.engine.step import Host
from sequencer.steps.pulse_pair import resistance_between
from sequencer.steps.pulse_settings import Pulse, PulseSettings
from sequencer.steps.software_load import SoftwareLoad
from sequencer.workflow.document import Node, Table
from sequencer.workflow.keys import Key, Scope, describe, key, key_names, read_settings, refuse_unknown
from sequencer.workflow.plan import Setup
from sequencer.workflow.units import volts

_FEWEST, _MOST = 4, 12
_USUAL_PULSE_S = 2.0
# The last measurement comes this share of the span early, so that the discharge still ends at its own current.
_LAST_MARGIN = 0.02
# A battery's resistance climbs as it empties, and a heavy pulse polarises it further.
_SAG_ALLOWANCE = 2.0
# A pulse is given up once it has sagged this share of the way to the limit.
_GIVE_UP_SHARE = 0.7
_RECOVERY_LOOK_S, _LONGEST_RECOVERY_S = 2.0, 60.0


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
    def __init__(self, settings: SurveySettings, host: Host) -> None:
        self._settings, self._host = settings, host
        self._start_v: float | None = None
        self._taken = 0
        self._points: list[Point] = []
        self._swamped = self._was_due = self._has_sagged = False

        # Of the measurement under way.
        self._before_v = self._before_ah = self._give_up_v = self._recovered_by_s = 0.0
        self._is_heavy = False
        self._first: Sample | None = None
        # The time and the voltage of the last look at the recovery.
        self._looked: tuple[float, float] | None = None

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

    def begin(
        self, sample: Sample, charge_ah: float, load: SoftwareLoad, floor_v: float
    ) -> tuple[Pulse, Pulse]:
        """Starts a measurement, and gives pulses whose sag should stay clear of `floor_v`."""
        self._before_v, self._before_ah, self._first = sample.voltage_v, charge_ah, None
        self._looked, self._was_due = None, False
        room_v = max(0.0, sample.voltage_v - floor_v)
        self._give_up_v = sample.voltage_v - _GIVE_UP_SHARE * room_v
        first, second = self._settings.pulses_for(self._host.setup, load.current_a)
        ohm = max(load.source_ohm, self._points[-1].resistance_ohm if self._points else 0.0)
        extra_a = max(first.current_a, second.current_a) - load.current_a
        self._is_heavy = extra_a > 0.01 * load.current_a
        if self._is_heavy and (self._has_sagged or extra_a * ohm * _SAG_ALLOWANCE > room_v):
            self._is_heavy = False
            self._host.tell(
                "light_pulses",
                f"At {volts(sample.voltage_v)} the pulses could pull the battery below its limit, so this "
                "measurement uses a rest and the discharge's own current.",
                "warning",
            )
            return Pulse(0.0, first.time_s), Pulse(load.current_a, second.time_s)
        return first, second

    def read(self, sample: Sample) -> None:
        """Give it the reading that ends each pulse."""
        if self._first is None:
            self._first = sample
            return
        self._taken += 1
        if found := resistance_between(self._first, sample, self._host.setup.rig):
            self._swamped |= found.is_swamped
            ohms = round(found.ohm, 8), round(found.uncertainty_ohm, 8)
            self._points.append(Point(round(self._before_ah, 6), self._before_v, *ohms))

    def gives_up(self, sample: Sample) -> bool:
        """A long pulse can empty the battery. A heavy one is then tried again lighter, and a light one left out."""
        if sample.voltage_v > self._give_up_v or -sample.current_a < 4 * self._host.setup.rig.current_floor_a:
            return False
        self._has_sagged = True
        self._taken += not self._is_heavy
        message = f"A pulse was cut short at {volts(sample.voltage_v)}, to keep the battery inside its limit."
        self._host.tell("pulse_cut_short", message, "warning")
        return True

    def has_recovered(self, voltage_v: float, now_s: float) -> bool:
        """The sag of a heavy pulse outlasts it. It is over once the voltage is back, or has stopped rising."""
        if self._looked is None:
            self._looked, self._recovered_by_s = (now_s, voltage_v), now_s + _LONGEST_RECOVERY_S
        elif now_s - self._looked[0] >= _RECOVERY_LOOK_S:
            if voltage_v <= self._looked[1]:
                return True
            self._looked = now_s, voltage_v
        return voltage_v >= self._before_v or voltage_v <= self._give_up_v or now_s >= self._recovered_by_s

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
