"""Reports give way, so that a control process on the same computer keeps its ticks."""

import contextlib

import psutil


def give_way() -> None:
    with contextlib.suppress(psutil.Error, OSError):
        psutil.Process().nice(getattr(psutil, "BELOW_NORMAL_PRIORITY_CLASS", 10))
