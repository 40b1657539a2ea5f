"""What is wrong with a user's input: where, why, and what to do about it."""

import difflib
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Place:
    """A file or a flag. Lines and columns count from 1; 0 means the whole of it."""

    source: str
    line: int = 0
    column: int = 0

    def __str__(self) -> str:
        return ":".join(str(part) for part in (self.source, self.line, self.column) if part)


@dataclass(frozen=True)
class Problem:
    place: Place | None
    message: str
    severity: Literal["error", "warning"] = "error"

    def __str__(self) -> str:
        where = f"{self.place}: " if self.place else ""
        return f"{where}{'warning: ' * (self.severity == 'warning')}{self.message}"


class InputError(Exception):
    """The input is at fault, and nothing was started. `problems` lists all that was found."""

    def __init__(self, cause: str | Iterable[Problem], place: Place | None = None) -> None:
        self.problems = (Problem(place, cause),) if isinstance(cause, str) else tuple(cause)
        super().__init__("\n".join(map(str, self.problems)))


class Findings:
    """Collects problems, so that a user sees them all at once."""

    def __init__(self) -> None:
        self._found: dict[Problem, None] = {}

    def error(self, place: Place | None, message: str) -> None:
        self._found[Problem(place, message)] = None

    def warn(self, place: Place | None, message: str) -> None:
        self._found[Problem(place, message, "warning")] = None

    def extend(self, problems: Iterable[Problem]) -> None:
        self._found.update(dict.fromkeys(problems))

    @property
    def error_count(self) -> int:
        return sum(problem.severity == "error" for problem in self._found)

    def in_order(self) -> tuple[Problem, ...]:
        def position(problem: Problem) -> tuple[str, int, int]:
            place = problem.place or Place("")
            return place.source, place.line, place.column

        return tuple(sorted(self._found, key=position))

    def raise_errors(self) -> None:
        if self.error_count:
            raise InputError(self.in_order())


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or else lists them."""
    known = list(known)
    if nearest := difflib.get_close_matches(word.lower(), known, n=1, cutoff=0.6):
        return f'Did you mean "{nearest[0]}"?'
    return f"Use one of: {', '.join(known)}." if known else "There are none to choose from."
