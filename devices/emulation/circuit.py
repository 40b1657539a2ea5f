"""The wires that one channel's emulators share, and the truth about what flows in them."""

from bisect import insort
from collections.abc import Callable, Hashable, Mapping
from math import floor, inf
from random import Random

from devices.models.source import Drive, Source, crossing, operating_point

_USUAL_STEP_S, _LONGEST_STEP_S = 1.0, 5.0
# Instruments in parallel need some resistance in CV, or they could not share a current.
_OUTPUT_OHM = 1e-5


class Circuit:
    def __init__(self, source: Source, seed: int = 0) -> None:
        self.source = source
        self.now = 0.0
        self.charged_ah = 0.0
        self.discharged_ah = 0.0
        # The time for which a supply and a load both drove it.
        self.overlap_s = 0.0
        self._random = Random(seed)
        self._drives: dict[Hashable, Drive] = {}
        self._delayed: list[tuple[float, Hashable, Drive]] = []
        self._supplies: set[Hashable] = set()
        self._open_relays: set[Hashable] = set()
        self._disconnected: set[Hashable] = set()
        self._active: dict[Hashable, Drive] = {}
        self._overlapping = False
        self._watchers: dict[Hashable, Callable[[float], None]] = {}
        self._watch_every_s = inf
        self._watch_at = inf
        self._step_s = _USUAL_STEP_S

    @property
    def voltage_v(self) -> float:
        return self._solve()[0]

    @property
    def current_a(self) -> float:
        """The source's current. Positive charges it."""
        return self._solve()[1]

    def current_of(self, owner: Hashable) -> float:
        """The magnitude of the current through this instrument."""
        if owner not in self._active:
            return 0.0
        if len(self._active) == 1:
            return abs(self.current_a)
        return abs(_delivered_a(self._active[owner], self.voltage_v))

    def voltage_of(self, owner: Hashable) -> float:
        """What this instrument's terminals see. Cut off from the battery: its own output, or nothing."""
        if not self._is_cut_off(owner):
            return self.voltage_v
        drive = self._drives.get(owner)
        return drive.voltage_v if drive and drive.kind == "supply" else 0.0

    def noisy(self, value: float, sigma: float) -> float:
        return self._random.gauss(value, sigma)

    def drive(self, owner: Hashable, drive: Drive, delay_s: float = 0.0) -> None:
        """What `owner` does from now + delay on. It replaces whatever `owner` had coming after that."""
        at = self.now + max(delay_s, 0.0)
        if drive.kind == "supply":
            self._supplies.add(owner)
        self._delayed = [entry for entry in self._delayed if entry[1] != owner or entry[0] < at]
        insort(self._delayed, (at, owner, drive), key=lambda entry: entry[0])
        self._apply_due()

    def set_relay(self, owner: Hashable, closed: bool) -> None:
        """Any open relay isolates the supplies from the battery."""
        (self._open_relays.discard if closed else self._open_relays.add)(owner)
        self._rewire()

    def disconnect(self, owner: Hashable) -> None:
        """Take this instrument's power cable off."""
        self._disconnected.add(owner)
        self._rewire()

    def reconnect(self, owner: Hashable) -> None:
        self._disconnected.discard(owner)
        self._rewire()

    def watch(self, owner: Hashable, look: Callable[[float], None], every_s: float) -> None:
        """Call `look` as time passes, whoever advances it: a cut-off must act while nobody talks to it."""
        self._watchers[owner] = look
        self._watch_every_s = min(self._watch_every_s, every_s)
        # Finer steps would be lost on instruments that look this seldom.
        self._step_s = min(max(self._watch_every_s, _USUAL_STEP_S), _LONGEST_STEP_S)
        self._plan_watch()

    def advance(self, now: float) -> None:
        while self.now < now:
            self._run_until(min(now, self._watch_at, self._delayed[0][0] if self._delayed else inf))
            self._apply_due()
            if self.now >= self._watch_at:
                self._plan_watch()
                for look in self._watchers.values():
                    look(self.now)

    def _plan_watch(self) -> None:
        self._watch_at = (floor(self.now / self._watch_every_s + 1e-6) + 1) * self._watch_every_s

    def _run_until(self, end: float) -> None:
        left_s = end - self.now
        if self._overlapping:
            self.overlap_s += left_s
        while left_s > 0.0:
            # A rest is exact in one step, however long.
            dt_s = min(left_s, self._step_s if self._active else max(left_s - self._step_s, self._step_s))
            current_a = self._solve()[1] if self._active else 0.0
            self.source.step(current_a, dt_s)
            if current_a > 0.0:
                self.charged_ah += current_a * dt_s / 3600
            else:
                self.discharged_ah -= current_a * dt_s / 3600
            left_s -= dt_s
        self.now = end

    def _apply_due(self) -> None:
        while self._delayed and self._delayed[0][0] <= self.now:
            _, owner, self._drives[owner] = self._delayed.pop(0)
            self._rewire()

    def _is_cut_off(self, owner: Hashable) -> bool:
        return owner in self._disconnected or (bool(self._open_relays) and owner in self._supplies)

    def _rewire(self) -> None:
        self._active = {
            owner: drive
            for owner, drive in self._drives.items()
            if drive.kind != "off" and not self._is_cut_off(owner)
        }
        self._overlapping = len({drive.kind == "supply" for drive in self._active.values()}) == 2

    def _solve(self) -> tuple[float, float]:
        if not self._active:
            return self.source.voltage_at(0.0), 0.0
        if len(self._active) == 1:
            return operating_point(self.source, *self._active.values())
        return _in_parallel(self.source, self._active)


def _in_parallel(source: Source, drives: Mapping[Hashable, Drive]) -> tuple[float, float]:
    def delivered_a(voltage_v: float) -> float:
        return sum(_delivered_a(drive, voltage_v) for drive in drives.values())

    highest_v = max(source.voltage_at(0.0), *(drive.voltage_v for drive in drives.values()))
    voltage_v = crossing(lambda trial_v: source.current_at(trial_v) > delivered_a(trial_v), 0.0, highest_v)
    return voltage_v, delivered_a(voltage_v)


def _delivered_a(drive: Drive, voltage_v: float) -> float:
    """What one instrument feeds into terminals that are at this voltage. A load's share is negative."""
    kind, value, limit_v = drive
    if kind == "supply":
        return max(0.0, min(value, (limit_v - voltage_v) / _OUTPUT_OHM))
    if kind == "cc":
        wanted_a = value
    elif kind == "cv":
        wanted_a = (voltage_v - value) / _OUTPUT_OHM
    elif kind == "cp":
        wanted_a = value / max(voltage_v, 1e-9)
    else:
        wanted_a = voltage_v / max(value, _OUTPUT_OHM)
    return -max(0.0, min(wanted_a, (voltage_v - limit_v) / _OUTPUT_OHM))
