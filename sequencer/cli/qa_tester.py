"""The tester at a terminal."""

import contextlib
import queue
import re
import sys
import threading
from pathlib import Path
from typing import get_args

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
    "value": "the value; or fail, na (not applicable), skip, quit",
    "text": "the answer; or skip, quit",
}
# Those that each kind of question takes as a word. Any other word is the value or the text.
_OUTCOMES: dict[str, tuple[Outcome, ...]] = {
    "do": get_args(Outcome),
    "judge": get_args(Outcome),
    "value": ("failed", "not_applicable", "not_run"),
    "text": ("not_applicable", "not_run"),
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
        self._keyboard.forget_typed_ahead()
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
            return Answer(outcome, value, comment, self._photos(question.needs_photo and outcome == "passed"))
        except _QuitError:
            return None

    def agrees(self, question: str) -> bool:
        self._keyboard.forget_typed_ahead()
        try:
            return self._line(f"{question} [y/N]").lower() in ("y", "yes")
        except _QuitError:
            return False

    def _outcome(self, question: Question) -> tuple[Outcome, str]:
        kind = "text" if question.kind == "value" and question.unit is None else question.kind
        while True:
            typed = self._line(f"({_CHOICES[kind]}):")
            if typed.lower() in ("q", "quit"):
                raise _QuitError
            outcome = _WORDS.get(typed.lower())
            if outcome in _OUTCOMES[kind]:
                return outcome, ""
            if kind == "text" or (kind == "value" and typed) or (kind == "do" and not typed):
                return "passed", typed
            if typed:
                self.tell(f'"{typed}" is not one of the answers.')

    def _photos(self, is_needed: bool) -> tuple[Path, ...]:
        while typed := self._line("Photo's file:" if is_needed else "Photo's file (Enter for none):"):
            # A file that is dragged into a terminal arrives in quotes, or on macOS with backslashes.
            for name in (typed, typed.strip("\"'"), re.sub(r"\\(.)", r"\1", typed)):
                with contextlib.suppress(OSError, RuntimeError):
                    if (path := Path(name).expanduser()).is_file():
                        return (path,)
            self.tell(f"There is no file {typed}. Type its path, or drag it here.")
        return ()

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
