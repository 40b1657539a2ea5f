"""What is wrong with a user's input: where, why, and what to do about it."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

MOST_SHOWN = 100
_LONGEST_MESSAGE = 600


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
        message = self.message
        if len(message) > _LONGEST_MESSAGE:
            # It quotes a value of any length; the cause and the remedy are at its ends.
            message = f"{message[: _LONGEST_MESSAGE // 2]}…{message[-_LONGEST_MESSAGE // 2 :]}"
        return f"{where}{'warning: ' * (self.severity == 'warning')}{message}"


class InputError(Exception):
    """The input is at fault, and nothing was started. `problems` lists all that was found."""

    def __init__(self, cause: str | Iterable[Problem], place: Place | None = None) -> None:
        self.problems = (Problem(place, cause),) if isinstance(cause, str) else tuple(cause)
        # Where not all can be shown, warnings must not crowd out the errors.
        errors = [problem for problem in self.problems if problem.severity == "error"]
        shown = self.problems if len(self.problems) <= MOST_SHOWN else errors[:MOST_SHOWN]
        more = len(self.problems) - len(shown)
        super().__init__("\n".join([*map(str, shown), *[f"And {more} more."] * bool(more)]))


class Findings:
    """Collects problems, so that a user sees them all at once."""

    def __init__(self) -> None:
        self._found: dict[Problem, None] = {}
        # Counts an error each time that it is reported, so a reader can tell that its own part had one.
        self.error_count = 0

    def error(self, place: Place | None, message: str) -> None:
        self.extend([Problem(place, message)])

    def warn(self, place: Place | None, message: str) -> None:
        self._found[Problem(place, message, "warning")] = None

    def extend(self, problems: Iterable[Problem]) -> None:
        for problem in problems:
            self._found[problem] = None
            self.error_count += problem.severity == "error"

    def in_order(self) -> tuple[Problem, ...]:
        def position(problem: Problem) -> tuple[str, int, int]:
            place = problem.place or Place("")
            return place.source, place.line, place.column

        return tuple(sorted(self._found, key=position))

    def raise_errors(self) -> None:
        if self.error_count:
            raise InputError(self.in_order())


def nearest(word: str, known: Iterable[str], least_likeness: float = 0.6) -> str | None:
    from difflib import get_close_matches

    by_lower = {name.lower(): name for name in known}
    matches = get_close_matches(word[:60].lower(), by_lower, n=1, cutoff=least_likeness)
    return by_lower[matches[0]] if matches else None


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or else lists them."""
    known = list(known)
    if name := nearest(word, known):
        return f'Did you mean "{name}"?'
    return f"Use one of: {', '.join(known)}." if known else "There are none to choose from."
