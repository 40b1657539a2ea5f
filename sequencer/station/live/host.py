"""Makes this process the control process of a bench, or finds the one that is.

Run as a module, it is a control process with no terminal, which leaves when its last run has ended.
"""

import contextlib
import json
import os
import secrets
import sys
import threading
import time
from multiprocessing.connection import Connection, Listener
from pathlib import Path
from typing import Any

from filelock import BaseFileLock

from sequencer.station.bench import Bench, load_bench
from sequencer.station.files import replace_file
from sequencer.station.live.client import PROTOCOL_VERSION, Client, ControlGoneError, address_file
from sequencer.station.live.control import Control
from sequencer.station.live.locks import bench_key, bench_lock, live_folder
from sequencer.station.live.session import Session
from sequencer.station.system import catching_stop_signals, spawn_apart
from sequencer.workflow.problems import InputError

_JOIN_WITHIN_S = 45.0
_FIRST_CLIENT_WITHIN_S = 20.0


class Host:
    def __init__(self, bench: Bench, lock: BaseFileLock) -> None:
        self._lock, self._token = lock, secrets.token_hex(16)
        self._listener = _listen(bench.path)
        self._mutex = threading.Lock()
        # Connections that mean to start a run. Those that only look do not keep the process alive.
        self._starters = 0
        self.has_served = False
        self._leaving = self._closed = False
        self._address_file = address_file(bench.path)
        about = {
            "version": PROTOCOL_VERSION,
            "address": self._listener.address,
            "token": self._token,
            "pid": os.getpid(),
            "bench": str(bench.path.resolve()),
            "ports": [device.port for device in bench.devices.values() if device.port],
        }
        replace_file(self._address_file, json.dumps(about).encode(), 0o600)
        self.control = Control(bench)
        threading.Thread(target=self._accept, name="control channel", daemon=True).start()

    def stop_all(self, signal_name: str) -> None:
        for run in self.control.runs:
            # A shutdown may send SIGHUP as well, and may find a run that has already been stopped.
            run.stopped_by_shutdown |= signal_name == "SIGTERM" and run.engine.status is None
            self.control.stop(run, stop_reason(signal_name))

    def leave_if_idle(self) -> bool:
        with self._mutex:
            self._leaving = not self._starters and not self.control.runs
        return self._leaving

    def close(self) -> None:
        self._leaving = True
        # Windows refuses while a client is reading it. One that is left leads nowhere.
        with contextlib.suppress(OSError):
            self._address_file.unlink()
        self.control.close()
        self._closed = True
        self._listener.close()
        self._lock.release()

    def _accept(self) -> None:
        while not self._closed:
            try:
                threading.Thread(target=self._serve, args=(self._listener.accept(),), daemon=True).start()
            except OSError:
                # A client gave up, or there is no descriptor to spare. `stop` must still get through later.
                time.sleep(0.1)

    def _serve(self, connection: "Connection[Any, Any]") -> None:
        session, is_starter = Session(self.control), False
        try:
            if not secrets.compare_digest(connection.recv_bytes(100), self._token.encode()):
                return
            while True:
                message = json.loads(connection.recv_bytes())
                if message["command"] == "join" and not is_starter:
                    with self._mutex:
                        if self._leaving:
                            return
                        self._starters += 1
                    self.has_served = is_starter = True
                connection.send_bytes(json.dumps(_answer(session, message)).encode())
        except (OSError, EOFError, ValueError, KeyError):
            pass
        finally:
            try:
                session.close()
            finally:
                connection.close()
                with self._mutex:
                    self._starters -= is_starter


def _listen(bench: Path) -> Listener:
    """A socket goes in our own folder if it can: the temporary one is swept of old files, and runs last for weeks."""
    if sys.platform != "win32":
        stem = bench_key(bench)[:10]
        for left_by_a_crash in live_folder().glob(f"{stem}-*.sock"):
            left_by_a_crash.unlink(missing_ok=True)
        # Its path may have about 100 bytes. The name is new each time, so that an old address leads nowhere.
        with contextlib.suppress(OSError):
            return Listener(str(live_folder() / f"{stem}-{secrets.token_hex(3)}.sock"), backlog=64)
    return Listener(backlog=64)


def _answer(session: Session, message: dict[str, Any]) -> dict[str, Any]:
    try:
        if message["command"] == "join":
            return {"result": None}
        return {"result": getattr(session, f"do_{message['command']}")(**message["arguments"])}
    except InputError as error:
        return {"error": str(error)}
    except Exception as error:
        return {"error": f"internal error ({error!r}). Please report it."}


def stop_reason(signal_name: str) -> str:
    return "the operator pressed Ctrl-C." if signal_name == "SIGINT" else f"the process got {signal_name}."


def join(bench: Bench, *, apart: bool) -> tuple[Client, Host | None]:
    """A connection that may start runs. If the bench has no control process, this process becomes it, and must
    close the host when done; or, with `apart`, one is started that outlives this process."""
    give_up = time.monotonic() + _JOIN_WITHIN_S
    host, spawned = None, None
    while time.monotonic() < give_up:
        with contextlib.suppress(ControlGoneError):
            client = Client(address_file(bench.path))
            client.ask("join", timeout_s=10)
            return client, host
        if not apart:
            host = host or _try_to_host(bench)
        elif spawned and spawned.poll():
            raise InputError(f"its control process does not start. {_check_home()}", bench.place)
        elif spawned is None or spawned.returncode == 0:
            spawned = spawn_apart(__name__, str(bench.path.resolve()))
        time.sleep(0.05)
    raise InputError("is held by a process that does not answer. Free it with `sequencer off`.", bench.place)


def _try_to_host(bench: Bench) -> Host | None:
    lock = bench_lock(bench.path)
    try:
        lock.acquire(timeout=0)
        return Host(bench, lock)
    except TimeoutError:
        return None
    except InputError:
        lock.release(force=True)
        raise
    except OSError as error:
        lock.release(force=True)
        cause = f"its control process does not start ({error.strerror or error}). {_check_home()}"
        raise InputError(cause, bench.place) from None


def _check_home() -> str:
    return f"Check that {live_folder()} can be written, and that its disk is not full."


def main() -> None:
    if (host := _try_to_host(load_bench(sys.argv[1]))) is None:
        return
    give_up = time.monotonic() + _FIRST_CLIENT_WITHIN_S
    with contextlib.closing(host), catching_stop_signals(host.stop_all):
        while not ((host.has_served or time.monotonic() > give_up) and host.leave_if_idle()):
            time.sleep(0.1)


if __name__ == "__main__":
    main()
