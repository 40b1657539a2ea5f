"""`prompt`: tell or ask the operator something, with every output off."""

from dataclasses import dataclass

from sequencer.engine.signals import TICK_S
from sequencer.engine.step import Step
from sequencer.workflow.document import fold
from sequencer.workflow.keys import Scope, key
from sequencer.workflow.plan import Setup, StepPlan
from sequencer.workflow.problems import Findings, InputError
from sequencer.workflow.step_check import StepCheck
from sequencer.workflow.units import UnitError, dimension_of

_YES_OR_NO = {"y": True, "yes": True, "true": True, "n": False, "no": False, "false": False}
# Any other answer to a confirmation is a go-ahead.
REFUSALS = ("n", "no", "false", "q", "quit", "exit", "stop", "abort", "cancel", "wait")


@dataclass(frozen=True)
class PromptSettings:
    message: str = key("message", "text", "What the operator is told or asked.", default="", required=True)
    ask: str | None = key(
        "ask",
        "text",
        "nothing: only tell. confirm (the default): wait for a go-ahead. yes_no or value: keep the answer.",
        choices=("nothing", "confirm", "yes_no", "value"),
    )
    param: str | None = key("param", "text", "The parameter that the typed value sets for later steps.")
    default: str | None = key(
        "default", "text", "The answer in a simulation, after a timeout, or if none is typed."
    )

    @property
    def asks(self) -> str:
        return self.ask or ("value" if self.param else "confirm")


class Prompt(Step[PromptSettings]):
    TYPE = "prompt"
    SETTINGS = PromptSettings
    RESULTS = ("answer",)
    TRANSITIONS = (
        # trigger, from, to
        ("begin", "ready", "asking"),
    )

    @classmethod
    def check(cls, check: StepCheck[PromptSettings]) -> None:
        settings = check.settings
        if settings.param and settings.asks != "value":
            check.error("param", 'param takes a typed value. Remove "ask", or write "ask: value".')
        if settings.param and fold(settings.param) not in map(fold, check.params):
            check.error(
                "param",
                f'"{settings.param}" is not a parameter of the main workflow. Declare it under "params:".',
            )
        if settings.param and settings.default:
            check.error(
                "default", f'the parameter "{settings.param}" has a default of its own. Remove this one.'
            )
        if settings.asks == "confirm" and settings.default:
            check.error("default", 'a confirmation has no answer to keep. Add "ask: value" or "ask: yes_no".')
        if settings.asks == "yes_no" and settings.default and settings.default.lower() not in _YES_OR_NO:
            check.error("default", "the default must be yes or no.")

    @classmethod
    def estimate_s(cls, plan: StepPlan[PromptSettings], setup: Setup) -> float | None:
        return 0.0

    def on_enter_asking(self) -> None:
        settings = self.settings
        self.details["message"] = settings.message
        if settings.asks == "nothing":
            self.host.tell("message", settings.message)
            self._end_next_tick()
        elif self.rig.use == "run":
            hint = {"yes_no": " (yes or no)", "value": f" [{settings.default}]" * bool(settings.default)}
            self.question = settings.message + hint.get(settings.asks, "")
            self.host.tell("prompt", self.question, "warning")
        else:
            # There is nobody to ask.
            self._take(settings.default or ("yes" if settings.asks == "yes_no" else None))
            self._end_next_tick()

    def wake(self) -> None:
        self.finish("done")

    def answer(self, text: str | None) -> None:
        text = (text or "").strip() or self.settings.default
        if self.settings.asks == "yes_no" and (text or "").lower() not in _YES_OR_NO:
            raise InputError("answer yes or no.")
        if self.settings.asks == "value" and not (text or self.settings.param):
            raise InputError("type a value.")
        if self.settings.asks == "confirm" and (text or "").lower() in REFUSALS:
            raise InputError("the run waits until you confirm. To end it instead, use `sequencer stop`.")
        self._take(text)
        self.host.tell("answered", f"The operator answered: {text or 'go on'}.")
        self.finish("done")

    def conclude(self) -> None:
        if self.end == "timeout":
            self._take(self.settings.default)

    def _end_next_tick(self) -> None:
        # A loop of steps that take no time would never let the tick end.
        self.wake_at_s = self.elapsed_s + TICK_S

    def _take(self, text: str | None) -> None:
        if text is None or self.settings.asks == "confirm":
            return
        value: str | float | bool = text
        if self.settings.asks == "yes_no":
            value = _YES_OR_NO[text.lower()]
        elif (dimension := dimension_of(text)) and not (
            text.isdigit() and text.startswith("0") and len(text) > 1
        ):
            try:
                value = Scope(Findings(), self.setup.battery).quantity(text, dimension)
            except UnitError:
                value = text
        self.details |= {"answer": value, "remark": text}
