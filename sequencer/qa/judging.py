"""Judges a row's criteria: by machine where one can, and else by asking the tester."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, TypeVar

from sequencer.qa.comparison import compare
from sequencer.qa.facts import Facts
from sequencer.qa.floor import Floor
from sequencer.qa.folder import attach
from sequencer.qa.procedure import QUANTITIES, READING_FIELDS, Automatic, Comparison, Manual
from sequencer.qa.record import Judgement
from sequencer.qa.tester import Answer, LeftOutError, Question
from sequencer.workflow.problems import InputError
from sequencer.workflow.units import Dimension, UnitError, parse_quantity, show

T = TypeVar("T")

_FRESH_WITHIN_S = 30.0
# A longer silence would look like a hang.
_QUIET_S = 2.0
# The times in a run's view are rounded, so one reading seems to move by this much.
_SAME_READING_S = 0.025


def judge_automatic(criterion: Automatic, floor: Floor, since: int) -> Judgement:
    if criterion.needs_eyes and floor.stand.emulators is None:
        return judge_manual(Manual(criterion.text, criterion.limit), floor)
    if criterion.needs_eyes:
        floor.stand.bench()
    seen = (False, "")

    def is_decided() -> bool:
        nonlocal seen
        seen = Facts(floor.trial, since, floor.stand.emulators).judge(criterion)
        can_change = criterion.needs_eyes or (floor.trial and floor.trial.is_live)
        return seen[0] or not can_change

    left_s = criterion.within_s - _QUIET_S
    if not floor.wait_for(is_decided, min(criterion.within_s, _QUIET_S)) and left_s > 0:
        floor.tester.tell(f"Waiting up to {show(criterion.within_s, Dimension.TIME)}: {criterion.text}")
        floor.wait_for(is_decided, left_s)
    return Judgement("passed" if seen[0] else "failed", "machine", seen[1])


def judge_manual(criterion: Manual, floor: Floor) -> Judgement:
    if not floor.attended:
        return Judgement(comment="It needs a tester.")
    dimension = criterion.dimension
    words = f"{criterion.text} ({criterion.limit})" if dimension and criterion.limit else criterion.text
    unit = dimension.value if dimension else None
    question = Question("value" if dimension else "judge", floor.row_id, words, unit, criterion.needs_photo)
    return _asked_until_good(floor, question, lambda answer: _from_answer(criterion, answer, floor))


def judge_comparisons(criteria: Sequence[Comparison], floor: Floor) -> list[Judgement]:
    """In rounds, so that each of our readings is taken beside its reference."""
    pairs: list[list[tuple[float, float]]] = [[] for _ in criteria]
    sources, closed = [""] * len(criteria), dict[int, Judgement]()
    for count in range(1, max(one.readings for one in criteria) + 1):
        _await_fresh_reading(floor)
        for index, criterion in enumerate(criteria):
            if index in closed or count > criterion.readings:
                continue
            if _ours(criterion, floor) is None:
                closed[index] = Judgement("failed", "machine", f"no reading of the {criterion.what}")
                continue
            try:
                reference, sources[index] = _reference(criterion, count, floor)
            except LeftOutError as left_out:
                by: Any = "tester" if floor.attended else ""
                closed[index] = Judgement(left_out.outcome, by, comment=str(left_out))
                continue
            if (ours := _ours(criterion, floor)) is None:
                closed[index] = Judgement("failed", "machine", "the run ended before the last reading")
            else:
                pairs[index].append((ours, reference))
        if len(closed) == len(criteria):
            break
    return [
        closed.get(n) or compare(one, [a for a, _ in pairs[n]], [b for _, b in pairs[n]], sources[n])
        for n, one in enumerate(criteria)
    ]


def _await_fresh_reading(floor: Floor) -> None:
    def taken_s() -> float:
        view = floor.trial.view if floor.trial else {}
        return -1.0 if view.get("reading_age_s") is None else view["time_s"] - view["reading_age_s"]

    before_s = taken_s()
    if not floor.wait_for(
        lambda: not (floor.trial and floor.trial.is_live) or taken_s() > before_s + _SAME_READING_S,
        _FRESH_WITHIN_S,
    ):
        raise InputError(f"no fresh reading came for {_FRESH_WITHIN_S:g} s.")


def _ours(criterion: Comparison, floor: Floor) -> float | None:
    if not (floor.trial and floor.trial.is_live and floor.trial.view):
        return None
    view, cell = floor.trial.view, criterion.cell
    if view["overrides"]:
        raise InputError("a reading is overridden, so the instrument itself cannot be compared.")
    if cell and cell > len(view["cells"]):
        return None
    value: float | None = (view["cells"][cell - 1] if cell else view)[READING_FIELDS[criterion.quantity]]
    return value


def _reference(criterion: Comparison, count: int, floor: Floor) -> tuple[float, str]:
    stand, dimension = floor.stand, QUANTITIES[criterion.quantity]
    if stand.conditions.meter and not criterion.cell:
        value = getattr(stand.read_meter(), READING_FIELDS[criterion.quantity])
        if value is not None:
            return value, f'meter "{stand.conditions.meter}"'
    if stand.emulators and (value := stand.emulators.reading(criterion.quantity, criterion.cell)) is not None:
        return value, "the emulator's true value"

    def read(answer: Answer) -> float:
        if answer.outcome != "passed":
            raise LeftOutError(answer.comment or "The tester left it out.", answer.outcome)
        return _typed(answer, dimension)

    sign = " (negative out of the battery)" if criterion.quantity == "current" else ""
    words = f"The reference's {criterion.what}{sign}, reading {count} of {criterion.readings}"
    value = _asked_until_good(floor, Question("value", floor.row_id, words, dimension.value), read)
    # Typing takes a while, and ours must be of the same moment.
    floor.catch_up()
    return value, "typed in"


def _asked_until_good(floor: Floor, question: Question, read: Callable[[Answer], T]) -> T:
    while True:
        try:
            return read(floor.ask(question))
        except InputError as error:
            floor.tester.tell(str(error))


def _typed(answer: Answer, dimension: Dimension) -> float:
    try:
        return parse_quantity(answer.value, dimension)
    except UnitError as error:
        raise InputError(str(error)) from None


def _from_answer(criterion: Manual, answer: Answer, floor: Floor) -> Judgement:
    judgement = Judgement(answer.outcome, "tester", answer.value.strip(), answer.comment.strip())
    if criterion.dimension and answer.outcome == "passed":
        value, low, high = _typed(answer, criterion.dimension), criterion.low, criterion.high
        fits = (low is None or value >= low) and (high is None or value <= high)
        shown = show(value, criterion.dimension)
        if parse_quantity(shown, criterion.dimension) != value:
            # A good meter's last digits are the evidence, and may be what fails the row.
            shown = f"{value:.12g} {criterion.dimension.value}".strip()
        judgement = replace(judgement, outcome="passed" if fits else "failed", measured=shown)
    if judgement.outcome == "passed" and criterion.needs_photo and not answer.photos:
        raise InputError("A pass needs a photo here. Give one.")
    if answer.outcome == "not_applicable" and not judgement.comment:
        raise InputError("Say in a comment why this does not apply.")
    return replace(judgement, files=tuple(attach(floor.folder, floor.row_id, one) for one in answer.photos))
