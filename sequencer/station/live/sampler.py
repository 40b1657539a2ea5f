"""Merges a channel's newest readings into one sample for the engine, once for each fresh voltage."""

import math
from collections.abc import Mapping

from sequencer.engine.results import Cell
from sequencer.engine.signals import Sample
from sequencer.station.live.handle import Handle, Taken
from sequencer.station.live.switchgear import Switchgear
from sequencer.station.senses import Senses
from sequencer.workflow.rig import Rig


class Sampler:
    def __init__(
        self, handles: Mapping[str, Handle], senses: Senses, rig: Rig, switchgear: Switchgear
    ) -> None:
        self._handles, self._senses, self._rig, self._switchgear = handles, senses, rig, switchgear
        # A run begins with a reading taken after its start.
        self._last = handles[senses.voltage].taken

    def sample(self, zero_at: float, driving: str | None) -> Sample | None:
        """`zero_at` is the clock's time when the run's is 0. A value that is missing becomes NaN, never 0."""
        senses, switchgear = self._senses, self._switchgear
        voltage = self._handles[senses.voltage].taken
        if voltage is None or voltage is self._last:
            return None
        self._last = voltage
        taken = {role: one for role, handle in self._handles.items() if (one := handle.taken)}
        taken[senses.voltage] = voltage
        current_a, current = self._current(taken, driving)
        current = current or voltage
        probe, monitor = taken.get(senses.temperature or ""), taken.get("cell_monitor")
        unit = self._rig.unit(switchgear.role or "")
        since_s = min(voltage.asked_at, current.asked_at) - switchgear.applied_at
        # A slow monitor's picture of the cells must have settled too.
        since_s = min(since_s, monitor.asked_at - switchgear.applied_at) if monitor else since_s
        driver = taken.get(driving or "")
        in_force = driver is not None and driver.under is not None and driver.under.on
        return Sample(
            voltage.at - zero_at,
            math.nan if voltage.reading.voltage_v is None else voltage.reading.voltage_v,
            current_a,
            probe.reading.temperature_c if probe else None,
            switchgear.epoch if voltage.asked_at >= switchgear.applied_at else switchgear.epoch - 1,
            switchgear.applied_at - zero_at,
            since_s >= (unit.settle_s if unit else 0.0),
            current.at - zero_at,
            probe.at - zero_at if probe else None,
            monitor.at - zero_at if monitor else None,
            tuple(Cell(**vars(cell)) for cell in monitor.reading.cells) if monitor else (),
            (driver or voltage).reading.flags,
            self._tripped(driver, driving) if driver and in_force else None,
            driver.reading.phase if driver and in_force else None,
        )

    def _current(self, taken: Mapping[str, Taken], driving: str | None) -> tuple[float, Taken | None]:
        """With all off, the largest current that any instrument sees, so that a stray one shows."""
        roles = self._senses.current[driving]
        if driving is None and (last := self._switchgear.role):
            roles = (*self._senses.current[last], *roles)
        largest_a, source = 0.0, None
        for role in roles:
            current_a = taken[role].reading.current_a if role in taken else None
            if current_a is None:
                return math.nan, None
            if source is not None and abs(current_a) < self._zero_error_a(role):
                continue
            if source is None or abs(current_a) > abs(largest_a) + self._rig.current_floor_a:
                largest_a, source = -current_a + 0.0 if role == "load" else current_a, taken[role]
        return largest_a, source

    def _zero_error_a(self, role: str) -> float:
        """What a coarse instrument, such as a cell monitor, may read with no current at all."""
        identity = self._handles[role].identity
        assert identity is not None
        return max(3 * (identity.spec.current_step_a or 0.0), 2 * identity.spec.current_accuracy.absolute)

    def _tripped(self, driver: Taken, driving: str | None) -> str | None:
        cause = driver.reading.tripped
        return f"{self._handles[str(driving)].device} switched itself off ({cause})" if cause else None
