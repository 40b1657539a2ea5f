"""From measured modules to a pack, with its spares and rejects."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, Literal

from sequencer.matching.grading import FEWEST_FOR_OUTLIERS, Graded, Thresholds, grade_modules
from sequencer.matching.module import Module, serial_order
from sequencer.matching.pack import Group, Layout, Spread, spread_of
from sequencer.matching.search import arrange, deal
from sequencer.workflow.problems import InputError

Balance = Literal["both", "capacity", "resistance"]


@dataclass(frozen=True)
class Pack:
    groups: tuple[Group, ...]
    # What sorting and dealing the same modules gives.
    dealt: Spread
    # True if no better arrangement exists.
    proven: bool

    @property
    def spread(self) -> Spread:
        return spread_of(self.groups)

    @property
    def capacity_ah(self) -> float:
        return min(group.usable_ah for group in self.groups)


@dataclass(frozen=True)
class Match:
    layout: Layout | None
    thresholds: Thresholds
    balance: Balance
    # None if no layout was asked for, or too few modules are fit for it.
    pack: Pack | None
    # All modules, by serial.
    graded: tuple[Graded, ...]
    # Fit for use but not in the pack, best first.
    spares: tuple[Graded, ...]
    rejects: tuple[Graded, ...]
    notes: tuple[str, ...]

    @property
    def simulated(self) -> bool:
        return any(entry.module.simulated for entry in self.graded)

    @property
    def shortfall(self) -> str | None:
        if self.layout is None or self.pack:
            return None
        needed, fit = self.layout.modules, len(self.spares)
        remedies = [f"Test {needed - fit} more"]
        if any(entry.grade == "failed" for entry in self.rejects) and self.thresholds != Thresholds():
            remedies.append("ease a threshold")
        if any(entry.grade == "outlier" for entry in self.rejects):
            remedies.append("admit the outliers with --keep-outliers")
        if any(entry.grade == "untested" for entry in self.rejects):
            remedies.append("measure what the untested ones lack")
        return f"A {self.layout} pack needs {needed} modules, but only {fit} can be used. {', or '.join(remedies)}."

    def as_json(self) -> dict[str, Any]:
        groups = self.pack.groups if self.pack else ()
        group_of = {module.serial: n for n, group in enumerate(groups, 1) for module in group.modules}
        return {
            "status": "failed" if self.shortfall else "completed",
            "reason": self.shortfall,
            "simulated": self.simulated,
            "pack": self.pack
            and {
                "layout": str(self.layout),
                "balance": self.balance,
                "capacity_ah": self.pack.capacity_ah,
                "spread": asdict(self.pack.spread),
                "dealt_spread": asdict(self.pack.dealt),
                "proven_best": self.pack.proven,
            },
            "groups": [
                {
                    "serials": [module.serial for module in group.modules],
                    "capacity_ah": group.capacity_ah,
                    "resistance_ohm": group.resistance_ohm,
                }
                for group in groups
            ],
            "spares": [entry.module.serial for entry in self.spares],
            "rejects": [entry.module.serial for entry in self.rejects],
            "modules": [
                asdict(entry.module)
                | {"grade": entry.grade, "reasons": entry.reasons, "group": group_of.get(entry.module.serial)}
                for entry in self.graded
            ],
            "notes": self.notes,
        }


def match_modules(
    modules: Sequence[Module],
    layout: Layout | None = None,
    thresholds: Thresholds | None = None,
    *,
    balance: Balance = "both",
    keep_outliers: bool = False,
    notes: Sequence[str] = (),
) -> Match:
    """Grade them and, given a layout, arrange the strongest. The order of `modules` makes no difference."""
    _require_distinct(modules)
    thresholds, notes = thresholds or Thresholds(), list(notes)
    if balance == "both" and all(module.resistance_ohm is None for module in modules):
        balance = "capacity"
        notes.append("No resistances were given, so only capacity counts.")
    if len(modules) < FEWEST_FOR_OUTLIERS:
        notes.append(f"Outliers cannot be told among fewer than {FEWEST_FOR_OUTLIERS} modules.")
    graded = grade_modules(
        sorted(modules, key=serial_order), thresholds, needs_resistance=balance != "capacity"
    )
    admitted = ("good", "outlier") if keep_outliers else ("good",)
    fit = sorted(
        (entry for entry in graded if entry.grade in admitted),
        key=lambda entry: (
            entry.grade != "good",
            -(entry.module.capacity_ah or 0),
            entry.module.resistance_ohm or 0,
        ),
    )
    rejects = tuple(entry for entry in graded if entry.grade not in admitted)
    match = Match(layout, thresholds, balance, None, tuple(graded), tuple(fit), rejects, tuple(notes))
    if layout is None or len(fit) < layout.modules:
        return match
    pack = _build([entry.module for entry in fit[: layout.modules]], layout, balance)
    return replace(match, pack=pack, spares=tuple(fit[layout.modules :]))


def _build(modules: Sequence[Module], layout: Layout, balance: Balance) -> Pack:
    figures = [] if balance == "resistance" else [[module.capacity_ah or 0.0 for module in modules]]
    if balance != "capacity":
        # In parallel it is conductances that add up, and they have the same spread as the resistances.
        figures.append(
            [(module.resistance_ohm or 0.0) ** (-1 if layout.parallel else 1) for module in modules]
        )

    def groups(numbered: list[list[int]]) -> tuple[Group, ...]:
        ordered = sorted(map(sorted, numbered))
        return tuple(Group(tuple(modules[item] for item in items), layout.parallel) for items in ordered)

    best = arrange(figures, layout.groups)
    return Pack(groups(best.groups), spread_of(groups(deal(figures[0], layout.groups))), best.proven)


def _require_distinct(modules: Sequence[Module]) -> None:
    if not modules:
        raise InputError("there are no modules to match. Give runs, or a list of serials and capacities.")
    for serial, count in Counter(module.serial for module in modules).items():
        if count > 1:
            places = [source for module in modules if module.serial == serial for source in module.sources]
            raise InputError(
                f'the serial "{serial}" is given {count} times ({", ".join(places)}). '
                "Remove all but one, or give each module a serial of its own."
            )
