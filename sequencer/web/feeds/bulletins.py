"""What there is to tell of the live runs: each one's status, each event once, and how it ended."""

import contextlib
import time
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Literal

from sequencer.engine.results import Event
from sequencer.engine.signals import TICK_S
from sequencer.record.reader import Run
from sequencer.station.live.client import Client, address_file
from sequencer.web.feeds.selection import Selection
from sequencer.web.watcher import STALE_AFTER_S, Sighting
from sequencer.workflow.problems import InputError

_ANSWER_WITHIN_S = 3.0
# When a control process dies, its guardian switches off and then records whether that worked.
_GUARDIAN_WITHIN_S = 15.0
_GONE_WITH_THE_RUN = (
    *("output", "mode", "question", "time_left_s"),
    *("voltage_v", "current_a", "power_w", "temperature_c", "reading_age_s"),
)


@dataclass(frozen=True)
class Bulletin:
    kind: Literal["status", "event", "result"]
    bench: Path
    channel: str
    body: Mapping[str, Any]
    # The next one says it better, so it is not worth keeping for a broker that is away.
    is_fleeting: bool = False


class Reporter:
    def __init__(self, selection: Selection) -> None:
        self._selection = selection
        # The past of these was told by whoever served before us, and must not raise its alarms again.
        self._followed = {one.folder: _Followed(one, skips_past=True) for one in selection.sightings()}

    def news(self) -> Iterator[Bulletin]:
        live = {one.folder: one for one in self._selection.sightings()}
        for folder in self._followed.keys() - live.keys():
            if ending := list(self._followed[folder].ending()):
                del self._followed[folder]
                yield from ending
        for folder, sighting in live.items():
            yield from self._followed.setdefault(folder, _Followed(sighting)).progress(sighting)


class _Followed:
    def __init__(self, sighting: Sighting, *, skips_past: bool = False) -> None:
        self._sighting = sighting
        self._count = 0
        self._last: Event | None = None
        # A view's time is rounded, and an event that comes just after it may bear the same.
        self._told_until_s = float(sighting.view["time_s"]) - TICK_S if skips_past else -1.0

    def progress(self, sighting: Sighting) -> Iterator[Bulletin]:
        self._sighting = sighting
        if sighting.silent_s < STALE_AFTER_S:
            for entry in self._ask_for_events():
                self._count = entry.pop("count")
                self._last = Event(**entry)
                yield from self._event(self._last)
        yield self._bulletin("status", sighting.as_json(), is_fleeting=True)

    def ending(self) -> Iterator[Bulletin]:
        """The control process forgets a run as it ends, so its last words are read from the record.

        Gives nothing while they may still come.
        """
        view = self._sighting.view
        # Should it be resumed meanwhile, its new control process counts from the start.
        self._count = 0
        result: dict[str, Any] = {key: view[key] for key in ("status", "reason", "run")}
        result |= {"simulated": view["emulated"], "steps": []}
        events: tuple[Event, ...] = ()
        with contextlib.suppress(InputError, OSError):
            run = Run(self._sighting.folder)
            events = run.events
            # A full disk keeps the ending out of the record.
            result = (
                run.summary() if run.info.status != "running" else result | {"steps": run.summary()["steps"]}
            )
        if result["status"] == "running":
            if self._sighting.silent_s < _GUARDIAN_WITHIN_S:
                return
            reason = "the control process has gone, and no ending is recorded. Check the bench."
            result |= {"status": "interrupted", "reason": reason}
        for event in self._untold(events):
            yield from self._event(event)
        ended = {
            "status": result["status"],
            "state": result["status"],
            "reason": result["reason"],
            "ended": True,
        }
        unknown: dict[str, Any] = {**dict.fromkeys(_GONE_WITH_THE_RUN), "cells": [], "flags": []}
        yield self._bulletin("status", self._sighting.as_json() | unknown | ended)
        yield self._bulletin("result", result)

    def _ask_for_events(self) -> list[dict[str, Any]]:
        view = self._sighting.view
        try:
            with Client(address_file(Path(view["bench"]))) as client:
                reply = client.ask("watch", timeout_s=_ANSWER_WITHIN_S, run=view["run"], since=self._count)
        except (InputError, OSError):
            return []
        return list(reply["events"])

    def _untold(self, recorded: tuple[Event, ...]) -> tuple[Event, ...]:
        if self._last is None:
            return recorded
        if self._last in recorded:
            return recorded[recorded.index(self._last) + 1 :]
        return tuple(event for event in recorded if event.time_s > self._last.time_s)

    def _event(self, event: Event) -> Iterator[Bulletin]:
        if event.time_s > self._told_until_s:
            yield self._bulletin("event", asdict(event))

    def _bulletin(
        self,
        kind: Literal["status", "event", "result"],
        body: Mapping[str, Any],
        *,
        is_fleeting: bool = False,
    ) -> Bulletin:
        view = self._sighting.view
        about = {"id": self._sighting.folder.name, "serial": view["serial"], "unix_s": round(time.time(), 2)}
        return Bulletin(kind, Path(view["bench"]), view["channel"], {**body, **about}, is_fleeting)
