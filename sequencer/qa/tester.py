"""How a sitting talks to the person who runs it, be that on a terminal or on a web page."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal, Protocol

from sequencer.qa.record import Outcome


@dataclass(frozen=True)
class Question:
    # "do": act, or agree to a start; "passed" is done. "judge": give an outcome. "value": give a value.
    kind: Literal["do", "judge", "value"]
    row: str
    text: str
    # For a value: the unit of a bare number. Without one, any text will do.
    unit: str | None = None
    needs_photo: bool = False


@dataclass(frozen=True)
class Answer:
    # "not_run" leaves it for later. With a value, "passed" only says that it is given: its limits judge it.
    outcome: Outcome = "passed"
    value: str = ""
    comment: str = ""
    photos: tuple[Path, ...] = ()


class Tester(Protocol):
    def tell(self, text: str) -> None: ...

    def ask(self, question: Question) -> Answer | None:
        """Blocks until there is an answer. None stops the sitting."""


class StoppedError(Exception):
    """The tester has stopped the sitting. All that was done is saved."""


class LeftOutError(Exception):
    """A row cannot be done now. The message says why."""

    def __init__(self, why: str, outcome: Outcome = "not_run") -> None:
        super().__init__(why)
        self.outcome = outcome
