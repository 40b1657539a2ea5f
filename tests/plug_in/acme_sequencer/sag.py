"""`sag`: how far the voltage falls under a load."""

from dataclasses import dataclass

from sequencer.engine.backstops import load_output
from sequencer.engine.signals import Sample
from sequencer.engine.step import Step
from sequencer.workflow.keys import key
from sequencer.workflow.step_check import StepCheck
from sequencer.workflow.units import Dimension


@dataclass(frozen=True)
class SagSettings:
    current_a: float = key("current", Dimension.CURRENT, "The current to draw.", default=1.0)
    time_s: float = key("time", Dimension.TIME, "How long it flows.", default=1.0)


class Sag(Step[SagSettings]):
    TYPE = "sag"
    SETTINGS = SagSettings
    ROLE = "load"
    DIRECTION = -1
    RESULTS = ("sag_v",)
    TRANSITIONS = (
        # trigger, from, to
        ("begin", "ready", "switching_on"),
        ("flowing", "switching_on", "loaded"),
    )

    @classmethod
    def check(cls, check: StepCheck[SagSettings]) -> None:
        check.current("current", check.settings.current_a, charging=False)

    def on_enter_switching_on(self) -> None:
        self._rest_v = self.sample.voltage_v
        self.drive(load_output(self.setup, self.ends, "cc", self.settings.current_a))

    def observe(self, sample: Sample) -> None:
        if self.state == "switching_on" and self.settled:
            self.trigger("flowing")

    def on_enter_loaded(self) -> None:
        self.wake_at_s = self.elapsed_s + self.settings.time_s

    def wake(self) -> None:
        self.details["sag_v"] = round(self._rest_v - self.sample.voltage_v, 4)
        self.finish("done")

    def expected_current_a(self, sample: Sample) -> float:
        return self.settings.current_a
