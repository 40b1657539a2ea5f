"""Shares items out among equal groups so that the groups' totals differ least.

Each item has one or two positive figures. A figure's spread is its highest total over its lowest, less 1.
The best arrangement has the least sum of spreads, among those in which no spread is worse than dealing gives.
Effort is counted in steps, never in time, so the same input always gives the same answer.
"""

import math
from collections.abc import Sequence
from itertools import combinations
from random import Random
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Groups = list[list[int]]

ALWAYS_EXACT_UP_TO = 14
_PROOF_UP_TO = 40
_PROOF_STEPS = 60_000
_SWAP_STEPS_AN_ITEM, _MOST_SWAP_STEPS = 120, 10_000
# Rounding must not decide between arrangements that are equally good.
_TIE = 1e-12
_OVER_LIMIT_WEIGHT = 30.0
# Most items have no swap that helps, and numpy weighs this many swaps almost as quickly as one item's.
_SWAPS_AT_A_TIME = 1000
# A spread hangs on two groups alone, so most swaps leave it as it is. The scatter of all of them leads the way.
_SCATTER_WEIGHTS = (30.0, 1.0)


class Arrangement(NamedTuple):
    groups: Groups
    # True if no better one exists; else it is the best that was found.
    proven: bool


def deal(values: Sequence[float], count: int) -> Groups:
    """Sort, then deal to and fro: 1, 2, 3, 3, 2, 1."""
    groups: Groups = [[] for _ in range(count)]
    for rank, item in enumerate(sorted(range(len(values)), key=lambda item: -values[item])):
        round_number, seat = divmod(rank, count)
        groups[count - 1 - seat if round_number % 2 else seat].append(item)
    return groups


def arrange(figures: Sequence[Sequence[float]], count: int) -> Arrangement:
    """`figures` holds a row for each figure, with a value for each item. The first row is the one dealt by."""
    dealt = deal(figures[0], count)
    items = len(figures[0])
    if count in (1, items):
        return Arrangement(dealt, proven=True)
    best = _Best(figures, dealt)
    if items > ALWAYS_EXACT_UP_TO:
        _swap(best)
    steps = math.inf if items <= ALWAYS_EXACT_UP_TO else _PROOF_STEPS
    proven = best.cost < _TIE or (items <= _PROOF_UP_TO and _branch_and_bound(best, steps))
    return Arrangement(best.groups, proven)


class _Best:
    def __init__(self, figures: Sequence[Sequence[float]], dealt: Groups) -> None:
        self.figures = figures
        self.groups = dealt
        spreads = self._spreads(dealt)
        self.limits = [spread + _TIE for spread in spreads]
        self.cost = sum(spreads)

    def is_beaten_by(self, spreads: Sequence[float]) -> bool:
        return sum(spreads) < self.cost - _TIE and all(map(float.__le__, spreads, self.limits))

    def offer(self, groups: Groups) -> None:
        if self.is_beaten_by(spreads := self._spreads(groups)):
            self.groups, self.cost = groups, sum(spreads)

    def _spreads(self, groups: Groups) -> list[float]:
        totals = [[sum(row[item] for item in group) for group in groups] for row in self.figures]
        return [max(row) / min(row) - 1 for row in totals]


def _branch_and_bound(best: _Best, steps: float) -> bool:
    """Tries every arrangement that could be better. False if the steps ran out first."""
    figures, size = best.figures, len(best.groups[0])

    def extend(groups: Groups, left: list[int], lows: list[float], highs: list[float]) -> bool:
        nonlocal steps
        if len(left) == size:
            best.offer([*groups, left])
            return True
        totals_left = [sum(row[item] for item in left) for row in figures]
        to_come = len(left) // size - 1
        for others in combinations(left[1:], size - 1):
            if (steps := steps - 1) < 0:
                return False
            group = [left[0], *others]
            totals = [sum(map(row.__getitem__, group)) for row in figures]
            # Of the groups to come, one is at least their mean and one at most.
            means = [(whole - total) / to_come for whole, total in zip(totals_left, totals, strict=True)]
            low, high = list(map(min, lows, totals, means)), list(map(max, highs, totals, means))
            if best.is_beaten_by([top / bottom - 1 for top, bottom in zip(high, low, strict=True)]):
                rest = [item for item in left if item not in group]
                if not extend([*groups, group], rest, low, high):
                    return False
        return True

    # The items farthest from the middle have the fewest possible partners, so they go first.
    middle = sum(figures[0]) / len(figures[0])
    items = sorted(range(len(figures[0])), key=lambda item: -abs(figures[0][item] - middle))
    return extend([], items, [math.inf] * len(figures), [0.0] * len(figures))


def _swap(best: _Best) -> None:
    """Swaps two items at a time while that helps, then shakes the best so far and starts again."""
    count, items = len(best.groups), len(best.figures[0])
    # Scaled so that the mean total is 1.
    values = np.array([[value * count / math.fsum(row) for value in row] for row in best.figures])
    limits = np.array(best.limits)[:, None, None]
    random = Random(0)
    steps = max(min(_SWAP_STEPS_AN_ITEM * items, _MOST_SWAP_STEPS), 4 * items)
    shakes = 0
    while steps > 0 and best.cost > _TIE:
        group_of = np.empty(items, dtype=np.intp)
        for number, group in enumerate(best.groups):
            group_of[group] = number
        for _ in range(shakes):
            pair = [int(random.random() * items) for _ in range(2)]
            group_of[pair] = group_of[pair[::-1]]
        shakes = 2 + int(random.random() * 4)
        for weight in _SCATTER_WEIGHTS:
            item = idle = 0
            while idle < items and steps > 0:
                ahead = (item + np.arange(min(_SWAPS_AT_A_TIME // items + 1, items - idle, steps))) % items
                partners = _best_partners(values, group_of, ahead, limits, weight)
                for item, partner in zip(ahead.tolist(), partners.tolist(), strict=True):
                    idle, steps = idle + 1, steps - 1
                    if partner != item:
                        group_of[[item, partner]] = group_of[[partner, item]]
                        idle = 0
                        break
                item = (item + 1) % items
            best.offer([np.flatnonzero(group_of == number).tolist() for number in range(count)])


def _best_partners(
    values: NDArray[np.float64],
    group_of: NDArray[np.intp],
    items: NDArray[np.intp],
    limits: NDArray[np.float64],
    weight: float,
) -> NDArray[np.intp]:
    """For each of `items`, the one to swap it with, or itself if no swap helps.

    The arrays' axes are the figure, the item and its partner.
    """
    totals = np.array([np.bincount(group_of, row) for row in values])
    own, each = group_of[items], np.arange(len(items))
    gain = (values[:, None] - values[:, items, None]) * (group_of != own[:, None])
    theirs_before = totals[:, None, group_of]
    ours, theirs = totals[:, own, None] + gain, theirs_before - gain

    # The highest and lowest of the groups that each swap leaves alone. The mean stands in where there are none.
    others = totals[:, None].repeat(len(items), axis=1)
    others[:, each, own] = 1.0
    others.sort()
    high = np.where(theirs_before == others[..., -1:], others[..., -2:-1], others[..., -1:])
    low = np.where(theirs_before == others[..., :1], others[..., 1:2], others[..., :1])
    spreads = np.maximum(high, np.maximum(ours, theirs)) / np.minimum(low, np.minimum(ours, theirs)) - 1

    squares = ((totals - 1) ** 2).sum(axis=1)[:, None, None] + 2 * gain * (ours - theirs_before)
    scatter = np.sqrt(np.abs(squares) / totals.shape[1])
    over_limit = np.maximum(spreads - limits, 0)
    scores = (spreads + weight * (scatter + _OVER_LIMIT_WEIGHT * over_limit)).sum(axis=0)
    partners = scores.argmin(axis=1)
    return np.where(scores[each, partners] < scores[each, items] - 1e-9, partners, items)
