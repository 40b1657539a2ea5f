"""`ir`: internal resistance, from the voltage at the end of two pulses."""

from sequencer.engine.backstops import load_output
from sequencer.engine.signals import OFF, Sample
from sequencer.engine.step import Host, Step
from sequencer.steps.pulse_pair import PulseReader, resistance_between
from sequencer.steps.pulse_settings import Pulse, PulseSettings, check_pulses
from sequencer.workflow.plan import Setup, StepPlan
from sequencer.workflow.step_check import StepCheck
from sequencer.workflow.units import amps

# Loggers show a few counts of current at rest.
_LEAST_LOGGED_PULSE_A = 0.05


class InternalResistance(Step[PulseSettings]):
    TYPE = "ir"
    SETTINGS = PulseSettings
    ROLE = "load"
    DIRECTION = -1
    RESULTS = ("resistance_ohm", "uncertainty_ohm", "uncertain", "ocv_v", "v1_v", "i1_a", "v2_v", "i2_a")
    TRANSITIONS = (
        # trigger, from, to
        ("begin", "ready", "first_pulse"),
        ("pulse_read", "first_pulse", "second_pulse"),
        ("pulse_read", "second_pulse", "measured"),
    )

    _reader: PulseReader

    def __init__(self, plan: StepPlan[PulseSettings], host: Host, sample: Sample) -> None:
        super().__init__(plan, host, sample)
        self._pulses = self.settings.pulses(self.setup.battery)
        self._before = self._first = self._read = sample

    @classmethod
    def check(cls, check: StepCheck[PulseSettings]) -> None:
        settings = check.settings
        pulses = settings.pulses(check.battery)
        if not (settings.preset or settings.current2_a):
            check.needs_setpoint("an ir step needs current2, or a preset. Add it.")
        if not pulses[1].time_s:
            check.missing("an ir step needs time2, or a preset. Add it.")
        check_pulses(check, settings, pulses)
        if check.ends.timeout_s and check.ends.timeout_s <= pulses[0].time_s + pulses[1].time_s:
            check.error("timeout", "the timeout would end this step before its pulses do. Remove it.")

    @classmethod
    def estimate_s(cls, plan: StepPlan[PulseSettings], setup: Setup) -> float | None:
        return sum(pulse.time_s for pulse in plan.settings.pulses(setup.battery))

    def on_enter_first_pulse(self) -> None:
        self._before = self._read = self.sample
        if not self.rig.open_loop:
            self.details["ocv_v"] = self.sample.voltage_v
        self._start(self._pulses[0])

    def on_enter_second_pulse(self) -> None:
        self._first = self._read
        self._start(self._pulses[1])

    def on_enter_measured(self) -> None:
        first, second = self._first, self._read
        for n, (sample, pulse) in enumerate(zip((first, second), self._pulses, strict=True), 1):
            self.details[f"v{n}_v"] = sample.voltage_v
            self.details[f"i{n}_a"] = -sample.current_a or 0.0
            self.details[f"time{n}_s"] = pulse.time_s
        if not self.rig.open_loop:
            self.details["remote_sense"] = "remote_sense" in second.flags
        if self.settings.preset:
            self.details["preset"] = self.settings.preset_label
        self._note_open_circuit(first, second)
        self._report(first, second)
        self.finish("done")

    def expected_current_a(self, sample: Sample) -> float:
        return self.output.value

    def observe(self, sample: Sample) -> None:
        if self.rig.open_loop:
            self._follow_log(sample)
        elif self.settled and self._reader.is_ended_by(sample, self.elapsed_s):
            self._read = sample
            self.trigger("pulse_read")

    def wake(self) -> None:
        # A log's next row may already belong to what came after the pulse, so its last one inside counts.
        if self.rig.open_loop:
            self.trigger("pulse_read")

    def conclude(self) -> None:
        self.details.setdefault("remark", "no result: the pulses were cut short")

    def _start(self, pulse: Pulse) -> None:
        most_a = max(pulse.current_a for pulse in self._pulses)
        self.drive(
            load_output(self.setup, self.ends, "cc", pulse.current_a, most_a=most_a)
            if pulse.current_a
            else OFF
        )
        self._reader = PulseReader(pulse, self.elapsed_s, self.sample, self.rig)
        self.wake_at_s = self.elapsed_s + pulse.time_s

    def _follow_log(self, sample: Sample) -> None:
        rise_a = self._read.current_a - sample.current_a
        rests = self.state == "first_pulse" and self.settings.current1_a == 0
        if rests and rise_a > max(_LEAST_LOGGED_PULSE_A, 0.1 * self._pulses[1].current_a):
            # The log's pulse came before our rest was over.
            self.trigger("pulse_read")
            self.wake_at_s -= min(sample.time_s - self._first.time_s, self.elapsed_s)
        self._read = sample

    def _note_open_circuit(self, first: Sample, second: Sample) -> None:
        """From the later reading at rest. A log may have none."""
        rest_a = max(self.rig.current_floor_a, 0.01 * abs(second.current_a))
        for sample in (self._before, first):
            if abs(sample.current_a) <= rest_a:
                self.details["ocv_v"] = sample.voltage_v

    def _report(self, first: Sample, second: Sample) -> None:
        found = resistance_between(first, second, self.rig)
        if found is None:
            self.details["remark"] = "no result: the current did not change"
            remedy = "Check the time of the pulse in the log." if self.rig.open_loop else "Check the leads."
            message = f"No resistance was measured: both pulses read {amps(abs(second.current_a))}. {remedy}"
            self.host.tell("no_resistance", message, "warning")
            return
        self.details |= {
            "resistance_ohm": round(found.ohm, 8),
            "uncertainty_ohm": round(found.uncertainty_ohm, 8),
            "uncertain": found.is_swamped,
            "remark": f"{found}{': the uncertainty swamps it' * found.is_swamped}",
        }
        if found.is_swamped:
            self.host.tell(
                "uncertain_resistance",
                f"The uncertainty swamps the result, {found}. Set the two currents further apart.",
                "warning",
            )
