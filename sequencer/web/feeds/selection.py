"""Which of this user's live runs a feed is about."""

from dataclasses import dataclass
from pathlib import Path

from sequencer.web.watcher import Sighting, Watcher


@dataclass(frozen=True)
class Selection:
    """None stands for any bench, or any channel."""

    watcher: Watcher
    # Resolved.
    bench: Path | None = None
    channel: str | None = None

    def sightings(self) -> list[Sighting]:
        chosen = [
            one
            for one in self.watcher.sightings
            if self.bench in (None, Path(one.view["bench"])) and self.channel in (None, one.view["channel"])
        ]
        return sorted(chosen, key=lambda one: (one.view["bench"], one.view["channel"]))
