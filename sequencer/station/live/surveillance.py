"""Notices an instrument that does not do what it was told, or whose readings cannot be right."""

from collections import deque
from collections.abc import Callable, Mapping

from sequencer.engine.guard import COLDEST_C, HOTTEST_C
from sequencer.engine.results import Level
from sequencer.engine.signals import Fault, Output, Sample
from sequencer.station.live.handle import Handle, Taken
from sequencer.station.senses import Senses
from sequencer.workflow.plan import Setup
from sequencer.workflow.units import volts

_DISAGREE_FOR_S = 5.0
# What may lie between a driving instrument and the battery: thin leads, and a supply's blocking diode.
_LEADS_OHM = 0.15
_DIODE_V = 1.0
# No battery under charge cools this fast, even with a fan; a bare probe in air does.
_PROBE_FALL_C, _PROBE_FALL_WITHIN_S = 8.0, 30.0
_PROBE_FALL_FOR_S = 2.0


class Surveillance:
    def __init__(
        self,
        handles: Mapping[str, Handle],
        senses: Senses,
        setup: Setup,
        tell: Callable[[str, str, Level], None],
    ) -> None:
        self._handles, self._senses, self._setup, self._tell = handles, senses, setup, tell
        self._seen: dict[str, Taken] = {}
        self._found_off: set[str] = set()
        self._found_on_at: dict[str, float] = {}
        self._disagree_since_s: float | None = None
        self._unchanged: Sample | None = None
        # Time and temperature, about a second apart, of the last half minute of a charge.
        self._warmth: deque[tuple[float, float]] = deque()
        self._monitor_said: str | None = None

    def check_instruments(self) -> Fault | None:
        for role, handle in self._handles.items():
            if handle.refusal:
                return Fault("instrument", f"{handle.device}: {handle.refusal}")
            taken = handle.taken
            if taken is None or taken is self._seen.get(role):
                continue
            self._seen[role] = taken
            # Only a reading that was taken with the output as it is wanted now can contradict that.
            if (
                taken.under
                and taken.under.on == handle.wish.on
                and (fault := self._check_state(handle, taken))
            ):
                return fault
        return None

    def check_sample(self, sample: Sample, output: Output) -> Fault | None:
        if not (sample.settled and sample.epoch == output.epoch):
            self._disagree_since_s = None
            return None
        return (
            self._check_agreement(sample, output)
            or self._check_frozen(sample, output)
            or self._check_probe(sample)
        )

    def _check_state(self, handle: Handle, taken: Taken) -> Fault | None:
        reading, wish, role = taken.reading, handle.wish, handle.role
        if role == "cell_monitor":
            if reading.tripped and reading.tripped != self._monitor_said:
                self._tell("monitor_protection", f"{handle.device} reports {reading.tripped}.", "warning")
            self._monitor_said = reading.tripped
            if reading.changed and handle.is_confirmed:
                self._tell(
                    "bypass_corrected",
                    f"{handle.device}: {reading.changed}. It is being put right.",
                    "warning",
                )
                handle.want(wish.on, wish.setting, again=True)
            return None
        if not wish.on:
            self._found_off.discard(role)
            return self._found_on(handle, taken) if reading.output_on and handle.is_confirmed else None
        if reading.tripped or role == "charger":
            return None
        if reading.output_on is False and role not in self._found_off:
            self._found_off.add(role)
            return None
        if reading.output_on is False and role == "load" and (reading.voltage_v or 0.0) < 0.15:
            return Fault(
                "interrupted_current",
                f"the current was interrupted: {handle.device} went off, and sees no voltage. Check the power leads "
                "and the fuse; the battery's own protection may also have cut out.",
            )
        if reading.output_on is False:
            cause = "went off, and not by its own protection: it restarted, or was switched off at its panel"
        elif reading.changed:
            cause = (
                f"is no longer as it was set: {reading.changed}. It restarted, or was changed at its panel"
            )
        else:
            self._found_off.discard(role)
            return None
        return Fault("instrument_changed", f"{handle.device} {cause}. Check it before you go on.")

    def _found_on(self, handle: Handle, taken: Taken) -> Fault | None:
        handle.may_be_on = True
        handle.want(False, again=True)
        cause = f"{handle.device} was on although it had been switched off"
        before, self._found_on_at[handle.role] = self._found_on_at.get(handle.role), taken.at
        flows = abs(taken.reading.current_a or 0.0) > self._setup.rig.current_floor_a
        if flows or (before is not None and taken.at - before < 60):
            return Fault(
                "instrument_changed", f"{cause}. It restarted with its output on, or was used at its panel."
            )
        self._tell("switched_off_again", f"{cause}. It is being switched off again.", "warning")
        return None

    def _check_agreement(self, sample: Sample, output: Output) -> Fault | None:
        for role, handle in self._handles.items():
            other_v = handle.taken.reading.voltage_v if handle.taken else None
            # A supply that is off may be cut off from the battery by a diode or a relay.
            if other_v is None or role == self._senses.voltage or (role == "supply" != output.role):
                continue
            drop_v = abs(sample.current_a) * _LEADS_OHM
            allowed_v = 0.1 + 0.02 * abs(sample.voltage_v) + drop_v
            if -allowed_v <= other_v - sample.voltage_v <= allowed_v + _DIODE_V * (role == "supply"):
                continue
            if self._disagree_since_s is None:
                self._disagree_since_s = sample.time_s
            if sample.time_s - self._disagree_since_s < _DISAGREE_FOR_S:
                return None
            return Fault(
                "sensor",
                f"{self._handles[self._senses.voltage].device} reads {volts(sample.voltage_v)}, but {handle.device} "
                f"reads {volts(other_v)}. Check their leads, and that both are on this battery.",
            )
        self._disagree_since_s = None
        return None

    def _check_probe(self, sample: Sample) -> Fault | None:
        """A probe that has come off the battery still reads well, but it reads the air."""
        warmth, now_s, now_c = self._warmth, sample.time_s, sample.temperature_c
        if sample.current_a <= self._setup.rig.current_floor_a:
            warmth.clear()
            return None
        if now_c is None or not COLDEST_C < now_c < HOTTEST_C or (warmth and now_s - warmth[-1][0] < 1.0):
            return None
        warmth.append((now_s, now_c))
        while now_s - warmth[0][0] > _PROBE_FALL_WITHIN_S:
            warmth.popleft()
        # Neither end rests on one reading, which may be wild.
        before = sorted(value_c for at_s, value_c in warmth if now_s - at_s > _PROBE_FALL_FOR_S)
        since_c = max(value_c for at_s, value_c in warmth if now_s - at_s <= _PROBE_FALL_FOR_S)
        if len(before) < 2 or max(since_c, warmth[-2][1]) > before[-2] - _PROBE_FALL_C:
            return None
        return Fault(
            "sensor",
            f"the temperature fell from {before[-2]:g} °C to {now_c:g} °C within {_PROBE_FALL_WITHIN_S:g} s of "
            "charging, so the probe has probably come off the battery. Fix it in place, then resume.",
        )

    def _check_frozen(self, sample: Sample, output: Output) -> Fault | None:
        """A battery's voltage cannot stay the same to the last digit while much of its charge moves."""
        battery, first = self._setup.battery, self._unchanged
        holds_voltage = output.mode == "cv" or (
            output.role == "supply" and sample.voltage_v > 0.97 * output.voltage_v
        )
        if battery and sample.phase in ("charging", "trickle"):
            holds_voltage = sample.phase == "trickle" or not battery.chemistry.is_nickel
        if (
            first is None
            or holds_voltage
            or (first.voltage_v, first.epoch) != (sample.voltage_v, sample.epoch)
        ):
            self._unchanged = sample
            return None
        if battery is None or output.role is None or abs(sample.current_a) < battery.capacity_ah / 25:
            return None
        moved = abs(sample.current_a) * (sample.time_s - first.time_s) / 3600 / battery.capacity_ah
        # The flattest curves: LiFePO4 in its middle, and a full nickel cell on a slow charge.
        flattest = 0.3 if battery.chemistry.is_nickel and output.role != "load" else 0.1
        if moved < max(flattest, 80 * self._setup.rig.voltage_step_v / battery.cells):
            return None
        return Fault(
            "sensor",
            f"{self._handles[self._senses.voltage].device} has read exactly {volts(sample.voltage_v)} while "
            f"{moved:.0%} of the battery's capacity moved, so its reading is frozen. Switch it off and on.",
        )
