"""The unfinished runs that are not live: what `status` points out and `resume --all` goes on with."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from sequencer.record.reader import Run
from sequencer.station.live.rolls import AT_BOOT, UNFINISHED, Entry
from sequencer.workflow.problems import InputError


def interrupted_runs(entries: Iterable[Entry], live: Iterable[Mapping[str, Any]]) -> list[dict[str, Any]]:
    """Each is named by the same keys as a live run's view."""
    going = {Path(view["run"]) for view in live}
    views = []
    for entry in entries:
        if entry.run in going:
            continue
        view: dict[str, Any] = {"run": str(entry.run), "bench": str(entry.bench), "channel": entry.channel}
        try:
            info = Run(entry.run).info
        except InputError as error:
            # It stays on the roll, since its disk may only be unplugged.
            reason = " ".join(problem.message for problem in error.problems)
            views.append(view | {"name": entry.run.name, "serial": None, "reason": f"its folder {reason}"})
            continue
        if info.status in ("completed", "failed"):
            for roll in (AT_BOOT, UNFINISHED):
                roll.strike_off(entry.run)
            continue
        unwatched = (
            "nothing recorded its end, so its outputs MAY STILL BE ON. To be sure, run "
            f"`sequencer off --bench {entry.bench}`."
        )
        reason = info.reason or unwatched
        views.append(view | {"name": info.name, "serial": info.label.serial, "reason": reason})
    return views
