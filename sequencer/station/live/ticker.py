"""The tick's thread: every 10 ms on absolute deadlines, so that lateness never adds up."""

import threading
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from typing import Protocol, TypeVar

from sequencer.engine.signals import TICK_S
from sequencer.station.system import CLOCK_RUNS_IN_SUSPEND, time_asleep_s

T = TypeVar("T")

_SUSPEND_S = 2.5
_LATENESS_KEPT = 6000


class Ticked(Protocol):
    def tick(self, now: float) -> None: ...

    def slept(self, seconds: float, *, uncounted_s: float) -> None: ...


class Ticker:
    def __init__(self) -> None:
        # Replaced whole, by any thread.
        self.runs: tuple[Ticked, ...] = ()
        self.count = 0
        # Of the last minute's ticks.
        self.lateness_s: deque[float] = deque(maxlen=_LATENESS_KEPT)
        self._calls: deque[Callable[[], object]] = deque()
        self._running = True
        self._thread = threading.Thread(target=self._run, name="tick", daemon=True)
        self._thread.start()

    def post(self, function: Callable[[], object]) -> None:
        """Have the next tick call it. This takes no lock, so a signal handler may use it."""
        self._calls.append(function)

    def call(self, function: Callable[[], T]) -> T:
        """As `post`, but returns or raises as the function does."""
        outcome: Future[T] = Future()

        def run() -> None:
            try:
                outcome.set_result(function())
            except Exception as error:
                outcome.set_exception(error)

        self.post(run)
        return outcome.result(30)

    def close(self) -> None:
        self._running = False
        self._thread.join(1)

    def _run(self) -> None:
        # Should this thread ever die, its count stops, and the guardian takes over.
        started_at = last = time.perf_counter()
        asleep_s, number = time_asleep_s(), 0
        while self._running:
            number = max(number + 1, int((time.perf_counter() - started_at) / TICK_S))
            due_at = started_at + number * TICK_S
            time.sleep(max(0.0, due_at - time.perf_counter()))
            now = time.perf_counter()
            self.lateness_s.append(now - min(due_at, last + TICK_S))
            # Taken tick by tick, so that two clocks which drift apart never add up to a suspend.
            uncounted_s = max(0.0, time_asleep_s() - asleep_s)
            asleep_s += uncounted_s
            if (now - last if CLOCK_RUNS_IN_SUSPEND else uncounted_s) > _SUSPEND_S:
                for run in self.runs:
                    run.slept(uncounted_s + now - last, uncounted_s=uncounted_s)
            last = now
            for _ in range(len(self._calls)):
                self._calls.popleft()()
            for run in self.runs:
                run.tick(now)
            self.count += 1
