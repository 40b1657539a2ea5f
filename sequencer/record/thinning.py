"""Chooses the samples that draw the same picture as all of them: each slice's highest and lowest."""

import numpy as np
from numpy.typing import NDArray

Table = NDArray[np.float64]


def extremes(slices: Table, channels: Table) -> NDArray[np.bool_]:
    """Marks, for each run of equal `slices` and each column, a row with the least and one with the most."""
    chosen = np.zeros(len(slices), dtype=bool)
    if not len(slices):
        return chosen
    opens = np.r_[True, slices[1:] != slices[:-1]]
    starts, member_of = np.flatnonzero(opens), np.cumsum(opens) - 1
    for values in channels.T:
        for pick in (np.fmin, np.fmax):
            rows = np.flatnonzero(values == pick.reduceat(values, starts)[member_of])
            chosen[rows[np.unique(member_of[rows], return_index=True)[1]]] = True
    return chosen


def edges(steps: Table) -> NDArray[np.bool_]:
    """Marks each step's first and last row."""
    if not len(steps):
        return np.zeros(0, dtype=bool)
    changes = steps[1:] != steps[:-1]
    marked: NDArray[np.bool_] = np.r_[True, changes] | np.r_[changes, True]
    return marked


def thin(time_s: Table, steps: Table, channels: Table, points: int) -> NDArray[np.bool_]:
    """Marks at most `points` rows (or eight), among them every peak and dip that a plot could show."""
    if len(time_s) <= points:
        return np.ones(len(time_s), dtype=bool)
    corners = edges(steps)
    if corners.sum() > min(points // 2, points - 2 * channels.shape[1]):
        corners[1:-1] = False
    measured = channels[:, ~np.isnan(channels).all(axis=0)]
    count = max(1, (points - int(corners.sum())) // (2 * measured.shape[1]))
    share = (time_s - time_s[0]) / ((time_s[-1] - time_s[0]) or 1.0)
    return corners | extremes(np.minimum(np.floor(share * count), count - 1), measured)
