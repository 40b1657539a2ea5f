"""The tester at a terminal."""

import contextlib
import queue
import sys
import threading
from pathlib import Path

from sequencer.cli.keyboard import Keyboard
from sequencer.cli.output import warn
from sequencer.qa.record import Outcome
from sequencer.qa.tester import Answer, Question

_WORDS: dict[str, Outcome] = {
    **dict.fromkeys(("p", "pass", "y", "yes"), "passed"),
    **dict.fromkeys(("f", "fail", "no"), "failed"),
    **dict.fromkeys(("na", "n/a"), "not_applicable"),
    **dict.fromkeys(("s", "skip"), "not_run"),
}
_CHOICES = {
    "do": "Enter to go on; na (not applicable), skip, quit",
    "judge": "pass, fail, na (not applicable), skip, quit",
    "value": "the value; or na (not applicable), skip, quit",
}


class _QuitError(Exception):
    pass


class TerminalTester:
    def __init__(self) -> None:
        self._keyboard = Keyboard()
        self.interrupted = threading.Event()

    def tell(self, text: str) -> None:
        warn("\n".join(f"    {line}" for line in text.split("\n")))

    def ask(self, question: Question) -> Answer | None:
        self.tell(question.text + (f" [{question.unit}]" if question.unit else ""))
        try:
            outcome, value = self._outcome(question)
            if outcome == "not_run" or (
                outcome == "passed" and question.kind != "judge" and not question.needs_photo
            ):
                return Answer(outcome, value)
            comment = self._line("Why?" if outcome == "not_applicable" else "Comment (Enter for none):")
            if outcome == "not_applicable" or question.kind == "do":
                return Answer(outcome, value, comment)
            photo = self._line("Photo's file:" if question.needs_photo else "Photo's file (Enter for none):")
        except _QuitError:
            return None
        # A file that is dragged into a terminal arrives in quotes.
        return Answer(outcome, value, comment, (Path(photo.strip("\"'")).expanduser(),) if photo else ())

    def agrees(self, question: str) -> bool:
        try:
            return self._line(f"{question} [y/N]").lower() in ("y", "yes")
        except _QuitError:
            return False

    def _outcome(self, question: Question) -> tuple[Outcome, str]:
        while True:
            typed = self._line(f"({_CHOICES[question.kind]}):")
            if typed.lower() in ("q", "quit"):
                raise _QuitError
            outcome = _WORDS.get(typed.lower())
            if question.kind == "value" and outcome not in ("not_applicable", "not_run"):
                if typed or not question.unit:
                    return "passed", typed
            elif outcome or (question.kind == "do" and not typed):
                return outcome or "passed", ""

    def _line(self, prompt: str) -> str:
        print(f"    {prompt}", end=" ", file=sys.stderr, flush=True)
        while not self.interrupted.is_set():
            with contextlib.suppress(queue.Empty):
                if (line := self._keyboard.poll(0.1)) is None:
                    break
                if not sys.stdin.isatty():
                    warn(line)
                return line
        warn("")
        raise _QuitError
