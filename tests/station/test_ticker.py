"""Telling a suspend from a late tick, on clocks that the test moves."""

import threading
from types import SimpleNamespace

import pytest

from sequencer.station.live import ticker


def suspends_seen(monkeypatch, moves, *, clock_runs_in_suspend=False):
    """Each move is how far the running clock, and the count of time asleep, go on before one tick."""
    clocks, waiting, seen = [0.0, 0.0], list(moves), []
    watched, done = threading.Event(), threading.Event()

    def sleep(_):
        watched.wait(60)
        if waiting:
            clocks[:] = map(sum, zip(clocks, waiting.pop(0), strict=True))
        else:
            done.set()

    monkeypatch.setattr(ticker, "time", SimpleNamespace(perf_counter=lambda: clocks[0], sleep=sleep))
    monkeypatch.setattr(ticker, "time_asleep_s", lambda: clocks[1])
    monkeypatch.setattr(ticker, "CLOCK_RUNS_IN_SUSPEND", clock_runs_in_suspend)
    ticking = ticker.Ticker()
    ticking.runs = (
        SimpleNamespace(tick=lambda now: None, slept=lambda s, uncounted_s: seen.append(round(s))),
    )
    watched.set()
    assert done.wait(60)
    ticking.close()
    return seen


@pytest.mark.parametrize(
    ("moves", "seen"),
    [
        ([(0.01, 600), (0.01, 0)], [600]),
        ([(8, 0)], []),
        ([(0.01, 0.1)] * 100, []),
        ([(0.01, -4), (4, 4)], []),
    ],
    ids=["a suspend", "a late tick", "clocks that drift", "held up between reading the two clocks"],
)
def test_only_a_real_suspend_is_called_one(monkeypatch, moves, seen):
    assert suspends_seen(monkeypatch, moves) == seen


def test_where_the_clock_runs_on_a_very_late_tick_has_to_count_as_a_suspend(monkeypatch):
    assert suspends_seen(monkeypatch, [(1, 0), (8, 0)], clock_runs_in_suspend=True) == [8]
