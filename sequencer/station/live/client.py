"""The control channel from outside: a local socket or named pipe, with a token that only this user can read."""

import contextlib
import json
from multiprocessing.connection import Client as open_connection
from pathlib import Path
from typing import Any

from sequencer.station.live.locks import bench_key, live_folder
from sequencer.workflow.problems import InputError

PROTOCOL_VERSION = 1


class ControlGoneError(InputError):
    """The control process is not there, or does not answer."""


def address_file(bench: Path) -> Path:
    return live_folder() / f"bench-{bench_key(bench)}.json"


class Client:
    """One thread at a time may use it."""

    def __init__(self, address_path: Path) -> None:
        try:
            self.about: dict[str, Any] = json.loads(address_path.read_text(encoding="utf-8"))
            self._connection = open_connection(self.about["address"])
            self._connection.send_bytes(self.about["token"].encode())
        except (OSError, ValueError, KeyError):
            raise ControlGoneError("no control process is running on this bench.") from None
        if self.about["version"] != PROTOCOL_VERSION:
            raise InputError(f"{self.about['bench']} is run by another version of Sequencer. Use that one.")

    def __enter__(self) -> "Client":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._connection.close()

    def ask(self, command: str, *, timeout_s: float = 90.0, **arguments: Any) -> Any:
        """The commands are the `do_` methods of `session.Session`. Raises InputError when one is refused."""
        try:
            self._connection.send_bytes(json.dumps({"command": command, "arguments": arguments}).encode())
            if not self._connection.poll(timeout_s):
                raise TimeoutError
            reply = json.loads(self._connection.recv_bytes())
        except (OSError, EOFError):
            # A late reply must not pass for the next command's.
            self.close()
            raise ControlGoneError(
                "the control process does not answer. Its guardian switches the outputs off; to be sure, run "
                f"`sequencer off --bench {self.about['bench']}`."
            ) from None
        if "error" in reply:
            raise InputError(reply["error"])
        return reply["result"]


def live_clients() -> list[Client]:
    """One for each bench that this user has a control process on."""
    clients = []
    for path in sorted(live_folder().glob("bench-*.json")):
        with contextlib.suppress(ControlGoneError):
            clients.append(Client(path))
    return clients


def live_runs() -> list[dict[str, Any]]:
    """The view of every live run, each with its "bench"."""
    views = []
    for client in live_clients():
        with client, contextlib.suppress(ControlGoneError):
            views += client.ask("status", timeout_s=5)
    return views
