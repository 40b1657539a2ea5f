"""Time as drivers and port workers see it, so that tests can replace it."""

import time
from typing import Protocol


class Clock(Protocol):
    def now(self) -> float: ...

    def sleep(self, seconds: float) -> None: ...


class RealClock:
    def now(self) -> float:
        # Monotonic, and unlike time.monotonic finer than a tick on Windows before Python 3.13.
        return time.perf_counter()

    def sleep(self, seconds: float) -> None:
        if seconds > 0:
            time.sleep(seconds)
