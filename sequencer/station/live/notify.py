"""Notifications and the heartbeat. A slow or failing service never touches a run."""

import contextlib
import json
import subprocess
import sys
import time
from collections.abc import Sequence

from sequencer.station.system import spawn_apart

HEARTBEAT_EVERY_S = 60.0
_GIVE_UP_AFTER_S = 120.0


def send(urls: Sequence[str], title: str, body: str) -> list[str]:
    """Blocks until done. Gives the failures, naming each service by its place in the list: URLs hold secrets."""
    failures = []
    for number, url in enumerate(urls, 1):
        import apprise  # slow to import, and most benches have no URL

        service = apprise.Apprise()
        name = f"notify URL {number} ({url.partition('://')[0] if '://' in url else 'no scheme'})"
        if not service.add(url):
            failures.append(f"{name} is not one that Apprise knows. Check its spelling.")
        elif not service.notify(title=title, body=body, body_format=apprise.NotifyFormat.TEXT):
            failures.append(f"{name} was not delivered. Check the URL and the network.")
    return failures


def ping(url: str) -> list[str]:
    from http.client import HTTPException
    from urllib.request import urlopen

    if not url.lower().startswith(("http://", "https://")):
        return ["the heartbeat URL must start with http:// or https://."]
    try:
        urlopen(url, timeout=20).close()
    except (OSError, ValueError, HTTPException):
        return ["the heartbeat URL could not be fetched. Check it and the network."]
    return []


class Messenger:
    """Hands each message to a process of its own. One thread at a time may use it."""

    def __init__(self, urls: Sequence[str], heartbeat: str | None) -> None:
        self._urls, self._heartbeat = urls, heartbeat
        self._under_way: list[tuple[float, subprocess.Popen[bytes]]] = []
        self._beat_at = 0.0

    def notify(self, title: str, body: str) -> None:
        if self._urls:
            self._start({"urls": self._urls, "title": title, "body": body})

    def beat(self) -> None:
        if self._heartbeat and time.monotonic() >= self._beat_at:
            self._beat_at = time.monotonic() + HEARTBEAT_EVERY_S
            self._start({"heartbeat": self._heartbeat})

    def collect(self) -> int:
        """How many have failed since the last call."""
        for started_at, process in self._under_way:
            if time.monotonic() - started_at > _GIVE_UP_AFTER_S:
                process.kill()
        codes = [process.poll() for _, process in self._under_way]
        self._under_way = [one for one, code in zip(self._under_way, codes, strict=True) if code is None]
        return sum(map(bool, codes))

    def _start(self, job: dict[str, object]) -> None:
        with contextlib.suppress(OSError):
            # Through a pipe, since other users can read a command line.
            process = spawn_apart(__name__, stdin=subprocess.PIPE)
            self._under_way.append((time.monotonic(), process))
            assert process.stdin is not None
            with process.stdin:
                process.stdin.write(json.dumps(job).encode())


if __name__ == "__main__":
    job = json.load(sys.stdin)
    sys.exit(
        bool(ping(job["heartbeat"]) if "heartbeat" in job else send(job["urls"], job["title"], job["body"]))
    )
