"""What the rows of a sitting share: the bench, the tester, and the run that is going on."""

import math
import threading
import time
from collections.abc import Callable
from pathlib import Path

from sequencer.qa import run_digests
from sequencer.qa.folder import RUNS
from sequencer.qa.procedure import Procedure, RunSpec
from sequencer.qa.stand import Stand
from sequencer.qa.tester import Answer, LeftOutError, Question, StoppedError, Tester
from sequencer.qa.trial import Trial
from sequencer.record.schema import Label
from sequencer.workflow.problems import InputError

_LOOK_EVERY_S = 0.1
# Of a run that is only waited for, which may take a day.
_LOOK_SELDOM_S = 0.5
_ENDS_WITHIN_S = 60.0
_SETTLES_WITHIN_S = 60.0


class Floor:
    def __init__(
        self, folder: Path, procedure: Procedure, stand: Stand, label: Label, tester: Tester, attended: bool
    ) -> None:
        self.folder, self.stand, self.tester, self.attended = folder, stand, tester, attended
        self._procedure, self._label = procedure, label
        self.cancelled = threading.Event()
        self.trial: Trial | None = None
        self.row_id = ""
        # A run has ended without its outputs being confirmed off.
        self.may_be_on = False

    def ask(self, question: Question) -> Answer:
        if not self.attended:
            raise LeftOutError("it needs a tester.")
        if self.cancelled.is_set() or (answer := self.tester.ask(question)) is None:
            raise StoppedError
        return answer

    def have_done(self, words: str) -> None:
        answer = self.ask(Question("do", self.row_id, words))
        if answer.outcome != "passed":
            why = answer.comment or "the tester left it out."
            raise LeftOutError(why, "not_applicable" if answer.outcome == "not_applicable" else "not_run")

    def launch(self, how: str, spec: RunSpec, *, simulated: bool = False) -> Trial:
        trial, out = self.trial, self.folder / RUNS
        if not (trial and trial.spec == spec and trial.status == "prepared" and how in ("start", "run")):
            self.clear()
            self.trial = trial = Trial(spec, self._procedure, self.stand)
            if how == "check":
                trial.check()
            elif simulated:
                trial.simulate(out, self._label, self.cancelled)
            else:
                trial.prepare(out, self._label)
        if trial.status == "prepared" and how != "prepare":
            if self.stand.is_real and self.attended:
                self.have_done(f"{trial.summary}\nStart this run.")
            if not self.cancelled.is_set():
                trial.start()
        if self.cancelled.is_set():
            raise StoppedError
        return trial

    def await_settling(self) -> None:
        """Until the first step has its output on and its readings show it."""

        def is_settled(trial: Trial) -> bool:
            view = trial.view
            waits = view.get("state") in ("starting", "switching_on", "between_steps") or not view.get("step")
            return not trial.is_live or (view.get("status") == "running" and not waits)

        if trial := self.trial:
            self.wait_for(lambda: is_settled(trial), _SETTLES_WITHIN_S)

    def await_end(self, trial: Trial) -> None:
        told = len(trial.events)

        def has_ended() -> bool:
            nonlocal told
            for event in trial.events[told:]:
                if event.kind in ("step_started", "step_ended"):
                    self.tester.tell(event.message)
            told = len(trial.events)
            return not trial.is_live

        self.wait_for(has_ended, math.inf, _LOOK_SELDOM_S)

    def catch_up(self) -> None:
        """Takes a fresh look at the run, and passes on a question that it has."""
        self._look()
        if self.trial and self.trial.is_live and (words := self.trial.view.get("question")):
            self._pass_on(self.trial, words)

    def wait_for(self, holds: Callable[[], bool], within_s: float, every_s: float = _LOOK_EVERY_S) -> bool:
        give_up = time.monotonic() + within_s
        while True:
            # Taken before the look: one that is slow, as the first at a log is, shows a time long past.
            left_s = give_up - time.monotonic()
            self.catch_up()
            if holds():
                return True
            if left_s <= 0:
                return False
            if self.cancelled.wait(min(left_s, every_s)):
                raise StoppedError

    def end_run(self, reason: str) -> None:
        """Returns once the outputs are off and the store is closed. A cancelled sitting waits for that too."""
        if (trial := self.trial) is None:
            return
        trial.end(reason)
        give_up = time.monotonic() + _ENDS_WITHIN_S
        self._look()
        while trial.is_live and time.monotonic() < give_up:
            time.sleep(_LOOK_EVERY_S)
            self._look()
        if trial.is_live:
            self.tester.tell(
                "WARNING: the run has not ended, and an output MAY STILL BE ON. Run `sequencer off`."
            )

    def clear(self) -> None:
        is_cut_short = self.cancelled.is_set()
        self.end_run(
            "the tester stopped the sitting." if is_cut_short else "its row of the procedure has ended."
        )
        trial, self.trial = self.trial, None
        if trial and trial.folder:
            self.may_be_on |= self.stand.is_real and trial.reached_bench and not trial.is_off_confirmed
            if not trial.is_live:
                run_digests.seal(trial.folder)

    def _look(self) -> None:
        for event in self.trial.refresh() if self.trial else ():
            if event.level == "error" or event.kind in ("injected", "message"):
                self.tester.tell(event.message)

    def _pass_on(self, trial: Trial, words: str) -> None:
        answer = self.ask(Question("value", self.row_id, words))
        if answer.outcome != "passed":
            raise LeftOutError(answer.comment or "the tester left it out.")
        try:
            trial.steer("continue", answer=answer.value)
        except InputError as error:
            self.tester.tell(str(error))
        self._look()
