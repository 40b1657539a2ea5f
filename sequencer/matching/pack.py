"""The shape of a pack, and what its blocks or groups add up to."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from sequencer.matching.module import Module
from sequencer.workflow.problems import InputError, Place


@dataclass(frozen=True)
class Layout:
    """`groups` in series, each of `size` modules that are in parallel or, in a block, in series too."""

    groups: int
    size: int
    parallel: bool

    @property
    def modules(self) -> int:
        return self.groups * self.size

    @property
    def noun(self) -> str:
        return "group" if self.parallel else "block"

    @property
    def description(self) -> str:
        wiring = "parallel" if self.parallel else "series"
        return f"{self.groups} {self.noun}{'s' * (self.groups > 1)} of {self.size} in {wiring}"

    def __str__(self) -> str:
        return f"{self.groups}s{self.size}p" if self.parallel else f"{self.groups}x{self.size}"


def parse_layout(text: str, place: Place | None = None) -> Layout:
    found = re.fullmatch(
        r"([1-9]\d{0,3})(?:[x×]([1-9]\d{0,3})|s(?:([1-9]\d{0,3})p)?)", "".join(text.lower().split())
    )
    if not found:
        raise InputError(
            f'"{text}" is not the shape of a pack. Write 14x2 for 14 blocks of 2 modules in series, '
            "or 13s4p for 13 groups of 4 in parallel.",
            place,
        )
    return Layout(int(found[1]), int(found[2] or found[3] or 1), parallel=found[2] is None)


@dataclass(frozen=True)
class Group:
    modules: tuple[Module, ...]
    parallel: bool

    @property
    def capacity_ah(self) -> float:
        """The sum in parallel. In series the mean, which the block's voltage follows."""
        total_ah = sum(module.capacity_ah or 0.0 for module in self.modules)
        return total_ah if self.parallel else total_ah / len(self.modules)

    @property
    def usable_ah(self) -> float:
        return (
            self.capacity_ah if self.parallel else min(module.capacity_ah or 0.0 for module in self.modules)
        )

    @property
    def resistance_ohm(self) -> float | None:
        ohms = [module.resistance_ohm for module in self.modules if module.resistance_ohm]
        if len(ohms) < len(self.modules):
            return None
        return 1 / sum(1 / ohm for ohm in ohms) if self.parallel else sum(ohms)


@dataclass(frozen=True)
class Spread:
    """By what share the highest group exceeds the lowest."""

    capacity: float
    resistance: float | None


def spread_of(groups: Sequence[Group]) -> Spread:
    capacities = [group.capacity_ah for group in groups]
    ohms = [group.resistance_ohm for group in groups if group.resistance_ohm]
    return Spread(
        max(capacities) / min(capacities) - 1, max(ohms) / min(ohms) - 1 if len(ohms) == len(groups) else None
    )
