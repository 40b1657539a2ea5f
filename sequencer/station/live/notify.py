"""Notifications and the heartbeat. A slow or failing service never touches a run."""

import json
import subprocess
import sys
import time
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from sequencer.station.system import spawn_apart

HEARTBEAT_EVERY_S = 60.0
_LINGER_S = 10.0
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
    """Hands messages to another process. One thread at a time may use it.

    Those that come close together share a process: a bench that loses its hub has one for each channel, and
    "link restored" must not overtake "link lost".
    """

    def __init__(self, urls: Sequence[str], heartbeat: str | None) -> None:
        self._urls, self._heartbeat = urls, heartbeat
        # When each was last given something.
        self._under_way: dict[subprocess.Popen[bytes], float] = {}
        self._courier: subprocess.Popen[bytes] | None = None
        # A pipe holds little, so writing may block. Python finishes this thread's work before it exits.
        self._writer = ThreadPoolExecutor(1, "messenger")
        self._beat_at = 0.0

    def notify(self, title: str, body: str) -> None:
        if self._urls and (self._courier is None or self._courier.poll() is not None):
            self._dismiss_courier()
            self._courier = self._start({"urls": self._urls})
        if self._courier:
            self._give(self._courier, {"title": title, "body": body})

    def beat(self) -> None:
        if self._heartbeat and time.monotonic() >= self._beat_at:
            self._beat_at = time.monotonic() + HEARTBEAT_EVERY_S
            if process := self._start({"heartbeat": self._heartbeat}):
                self._hang_up(process)

    def collect(self) -> int:
        """How many have failed since the last call."""
        failed = 0
        for process, given_at in list(self._under_way.items()):
            idle_s = time.monotonic() - given_at
            if process is self._courier and idle_s > _LINGER_S:
                self._dismiss_courier()
            if idle_s > _GIVE_UP_AFTER_S:
                process.kill()
            if process.poll() is not None:
                failed += bool(process.returncode)
                del self._under_way[process]
        return failed

    def _dismiss_courier(self) -> None:
        if self._courier:
            self._hang_up(self._courier)
        self._courier = None

    def _start(self, job: Mapping[str, object]) -> "subprocess.Popen[bytes] | None":
        try:
            # Through a pipe, since other users can read a command line.
            process = spawn_apart(__name__, stdin=subprocess.PIPE)
        except OSError:
            return None
        self._give(process, job)
        return process

    def _give(self, process: "subprocess.Popen[bytes]", job: Mapping[str, object]) -> None:
        assert process.stdin is not None
        self._under_way[process] = time.monotonic()
        self._writer.submit(process.stdin.write, json.dumps(job).encode() + b"\n")
        self._writer.submit(process.stdin.flush)

    def _hang_up(self, process: "subprocess.Popen[bytes]") -> None:
        assert process.stdin is not None
        self._writer.submit(process.stdin.close)


def _deliver(jobs: Iterator[Any]) -> bool:
    """Whether any failed. Each service has a queue of its own, so that a dead one holds up no other."""
    first = next(jobs)
    if "heartbeat" in first:
        return bool(ping(first["heartbeat"]))
    queues = {url: ThreadPoolExecutor(1) for url in first["urls"]}
    sent = [queue.submit(send, [url], **job) for job in jobs for url, queue in queues.items()]
    failures = [one.result() for one in sent]
    return any(failures)


if __name__ == "__main__":
    sys.exit(_deliver(map(json.loads, sys.stdin)))
