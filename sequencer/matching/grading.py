"""Each module against the user's thresholds, and against the others of its batch."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from statistics import median
from typing import Literal

from sequencer.matching.module import Module, SelfDischarge, show_capacity, show_resistance
from sequencer.workflow.problems import InputError

Grade = Literal["good", "outlier", "failed", "untested"]

FEWEST_FOR_OUTLIERS = 5
# Iglewicz and Hoaglin's rule: 3.5 standard deviations, estimated from the median absolute deviation.
_OUTLIER_MADS = 3.5 / 0.6745
# So much better than the rest is a slip of a unit or a key, and would be the first pick for the pack.
_TOO_GOOD = 3.0


@dataclass(frozen=True)
class Thresholds:
    min_capacity_ah: float | None = None
    max_resistance_ohm: float | None = None
    max_self_discharge: SelfDischarge | None = None


@dataclass(frozen=True)
class Graded:
    module: Module
    grade: Grade
    reasons: tuple[str, ...] = ()


@dataclass(frozen=True)
class _Figure:
    noun: str
    values: list[float | None]
    limit: float | None
    required: bool
    # +1 where more is worse.
    worse: int
    show: Callable[[float], str]
    # In a very even batch, a module within this share of the median is no outlier, whatever the statistics say.
    ordinary_share: float
    can_be_too_good: bool = True


def grade_modules(
    modules: Sequence[Module], thresholds: Thresholds, *, needs_resistance: bool
) -> list[Graded]:
    most_loss = thresholds.max_self_discharge
    losses = [module.self_discharge for module in modules]
    units = sorted({loss.unit for loss in (*losses, most_loss) if loss})
    if len(units) > 1:
        named = " and in ".join(unit or "no unit" for unit in units)
        raise InputError(
            f"self-discharge is given in {named}, which cannot be compared. "
            "Use one unit for all modules and for the threshold."
        )
    capacities = [module.capacity_ah for module in modules]
    resistances = [module.resistance_ohm for module in modules]
    figures = (
        _Figure("capacity", capacities, thresholds.min_capacity_ah, True, -1, show_capacity, 0.1),
        _Figure(
            "resistance",
            resistances,
            thresholds.max_resistance_ohm,
            needs_resistance,
            1,
            show_resistance,
            0.2,
        ),
        _Figure(
            "self-discharge",
            [loss.value if loss else None for loss in losses],
            most_loss.value if most_loss else None,
            required=False,
            worse=1,
            show=lambda value: str(SelfDischarge(value, units[0])),
            ordinary_share=0.5,
            can_be_too_good=False,
        ),
    )
    graded = []
    for module, *by_figure in zip(modules, *map(_findings, figures), strict=True):
        found = [finding for finding in by_figure if finding]
        ranks: tuple[Grade, ...] = ("failed", "untested", "outlier")
        worst = next((rank for rank in ranks if any(grade == rank for grade, _ in found)), None)
        graded.append(Graded(module, worst or "good", tuple(reason for _, reason in found)))
    return graded


def _findings(figure: _Figure) -> list[tuple[Grade, str] | None]:
    # A dead module's zero says nothing of what is usual.
    known = [value for value in figure.values if value is not None and (value or figure.worse > 0)]
    usual = median(known) if len(known) >= FEWEST_FOR_OUTLIERS else None
    scatter = median(abs(value - usual) for value in known) if usual is not None else 0.0
    side = "above" if figure.worse > 0 else "below"

    def finding(value: float | None) -> tuple[Grade, str] | None:
        if value is None:
            needed = figure.required or figure.limit is not None
            return ("untested", f"no {figure.noun} was measured") if needed else None
        subject = f"{figure.noun} {figure.show(value)}"
        if figure.limit is not None and (value - figure.limit) * figure.worse > 0:
            return "failed", f"{subject} is {side} the limit of {figure.show(figure.limit)}"
        if value <= 0 and figure.worse < 0:
            return "failed", "it holds no charge"
        if usual is None:
            return None
        if (value - usual) * figure.worse > max(_OUTLIER_MADS * scatter, figure.ordinary_share * abs(usual)):
            how = f"{abs(value / usual - 1) * 100:.0f} %" if usual > 0 else "far"
            return "outlier", f"{subject} is {how} {side} the median of {figure.show(usual)}"
        better, other = (usual, value) if figure.worse > 0 else (value, usual)
        if (
            figure.can_be_too_good
            and better > _TOO_GOOD * other
            and abs(value - usual) > _OUTLIER_MADS * scatter
        ):
            return "outlier", f"{subject} is too good beside the median of {figure.show(usual)}: check it"
        return None

    return [finding(value) for value in figure.values]
