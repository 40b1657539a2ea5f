"""All that differs between Linux, macOS and Windows."""

import contextlib
import os
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

# Of `time.perf_counter`. Where it runs on, a suspend cannot be told from a very late tick.
CLOCK_RUNS_IN_SUSPEND = sys.platform not in ("linux", "darwin")


def home() -> Path:
    """This user's own folder, for locks, presets and the addresses of live benches."""
    import platformdirs

    folder = Path(
        os.environ.get("SEQUENCER_HOME") or platformdirs.user_state_dir("sequencer", appauthor=False)
    )
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    return folder.absolute()


def spawn_apart(module: str, *arguments: str, **streams: Any) -> "subprocess.Popen[bytes]":
    """Start one of our modules outside this process's group and terminal, so that it outlives both."""
    # -P keeps a user's own "reports" or "devices" folder from being imported in place of ours.
    command = [sys.executable, "-P", "-m", module, *arguments]
    options: dict[str, Any] = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL) | streams
    if sys.platform == "win32":
        flags = subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW
        # An SSH session or an editor ends all that is in its job when it closes. Not every job may be left.
        with contextlib.suppress(PermissionError):
            return subprocess.Popen(
                command, creationflags=flags | subprocess.CREATE_BREAKAWAY_FROM_JOB, **options
            )
        options["creationflags"] = flags
    else:
        options["start_new_session"] = True
    return subprocess.Popen(command, **options)


@contextlib.contextmanager
def catching_stop_signals(handler: Callable[[str], None]) -> Iterator[None]:
    """Calls `handler` with the signal's name on Ctrl-C, a termination request or a closed terminal."""
    names = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK")
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
    # Under nohup a hang-up is meant to be ignored.
    numbers = [n for n in numbers if not (n.name == "SIGHUP" and signal.getsignal(n) == signal.SIG_IGN)]
    before = {n: signal.signal(n, lambda number, _: handler(signal.Signals(number).name)) for n in numbers}
    try:
        yield
    finally:
        for number, earlier in before.items():
            signal.signal(number, earlier)


def allow_open_files() -> None:
    """A channel takes about 16, and macOS allows 256 unless asked. `select` cannot watch more than 1024."""
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        if 0 <= soft < 1024:
            resource.setrlimit(resource.RLIMIT_NOFILE, (hard if 0 <= hard < 1024 else 1024, hard))


def time_asleep_s() -> float:
    """Grows while the computer is suspended, unless CLOCK_RUNS_IN_SUSPEND. A busy moment can only make it read low."""
    if sys.platform == "linux":
        return time.clock_gettime(time.CLOCK_BOOTTIME) - time.perf_counter()
    if sys.platform == "darwin":
        # Not CLOCK_MONOTONIC, whose rate is corrected from the network while that of perf_counter is not.
        return time.clock_gettime(time.CLOCK_MONOTONIC_RAW) - time.perf_counter()
    return 0.0


@contextlib.contextmanager
def kept_awake() -> Iterator[Callable[[], bool]]:
    """Keeps the computer from sleeping when idle. Gives a function that tells whether that holds."""
    if sys.platform == "win32":
        import ctypes

        continuous, system_required = 0x80000000, 0x00000001
        set_state = ctypes.windll.kernel32.SetThreadExecutionState
        set_state.argtypes = [ctypes.c_uint]
        granted = bool(set_state(continuous | system_required))
        try:
            yield lambda: granted
        finally:
            set_state(continuous)
    else:
        inhibit = [
            "systemd-inhibit",
            "--what=sleep:idle",
            "--who=Sequencer",
            "--why=A battery is being cycled",
        ]
        command = ["caffeinate", "-is"] if sys.platform == "darwin" else inhibit
        if shutil.which(command[0]) is None:
            yield lambda: False
            return
        # `cat` ends when its pipe closes, so the hold ends with us however we end.
        quiet = subprocess.DEVNULL
        with subprocess.Popen(
            [*command, "cat"], stdin=subprocess.PIPE, stdout=quiet, stderr=quiet, start_new_session=True
        ) as holder:
            yield lambda: holder.poll() is None
