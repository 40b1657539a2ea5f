"""The emulated bench of `serve --demo`.

Run as a module, it serves the instruments for as long as a server or a run needs them.
"""

import contextlib
import os
import threading
import time
from collections.abc import Iterator
from pathlib import Path

from filelock import FileLock

from devices.emulation.server import EmulationServer
from devices.models.source import Source
from sequencer.station import emulated_bench
from sequencer.station.bench import ChannelPlan, parse_bench
from sequencer.station.live.client import Client, ControlGoneError, address_file
from sequencer.station.sources import ModelOptions, make_source
from sequencer.station.system import catching_stop_signals, home, spawn_apart
from sequencer.web.state_file import write_whole
from sequencer.workflow.battery import parse_battery
from sequencer.workflow.problems import InputError, Place

_BENCH = """\
devices:
  psu: {driver: riden, port: psu, probe: true}
  load: {driver: kp184, port: load}
  pack-psu: {driver: riden, port: pack-psu}
  pack-load: {driver: kp184, port: pack-load}
  bms: {driver: pit-bms, port: bms, cells: 8}
  alc: {driver: alc, port: alc}
channels:
  a: {supply: psu, load: load}
  b: {supply: pack-psu, load: pack-load, cell_monitor: bms}
  c: {charger: alc}
"""
# What is on each channel's terminals.
BATTERIES = {"a": "nimh:6:6.5Ah", "b": "lifepo4:8:10Ah", "c": "nimh:4:2Ah"}
_READY_WITHIN_S = 90.0
_GONE_WITHIN_S = 30.0


def _folder() -> Path:
    folder = home().resolve() / "demo"
    folder.mkdir(exist_ok=True)
    return folder


def _bench_path() -> Path:
    return _folder() / "bench.yaml"


@contextlib.contextmanager
def demo_bench() -> Iterator[Path]:
    """The bench file. Emulators that an earlier server left to a run are used again."""
    claim = _folder() / f"server-{os.getpid()}.lock"
    try:
        with FileLock(claim):
            _await_emulators()
            yield _bench_path()
    finally:
        claim.unlink(missing_ok=True)
        give_up = time.monotonic() + _GONE_WITHIN_S
        while _is_served() and not (_has_server() or _views()) and time.monotonic() < give_up:
            time.sleep(0.1)


def stop_demo_runs() -> None:
    with contextlib.suppress(InputError), Client(address_file(_bench_path())) as client:
        for view in client.ask("status", timeout_s=10):
            client.ask("stop", run=view["run"], reason="the demo was closed.")


def _await_emulators() -> None:
    give_up, spawned = time.monotonic() + _READY_WITHIN_S, None
    while time.monotonic() < give_up:
        with FileLock(_folder() / "turn.lock"):
            if not _is_served() and (spawned is None or spawned.poll() == 0):
                _bench_path().unlink(missing_ok=True)
                spawned = spawn_apart(__name__)
            elif _is_served() and _bench_path().exists():
                return
        if spawned and spawned.poll():
            break
        time.sleep(0.1)
    raise InputError("the emulated bench did not start. `sequencer emulate` may show why.", Place("--demo"))


def _is_held(path: Path) -> bool:
    try:
        with FileLock(path, timeout=0):
            return False
    except TimeoutError:
        return True


def _is_served() -> bool:
    return _is_held(_folder() / "emulators.lock")


def _has_server() -> bool:
    return any(map(_is_held, _folder().glob("server-*.lock")))


def _views() -> list[object]:
    with contextlib.suppress(InputError), Client(address_file(_bench_path())) as client:
        return list(client.ask("status", timeout_s=10))
    return []


def _has_control_process() -> bool:
    with contextlib.suppress(ControlGoneError), Client(address_file(_bench_path())):
        return True
    return False


def _source_for(channel: ChannelPlan) -> Source:
    battery = parse_battery(BATTERIES[channel.name], Place(""))
    return make_source(battery, ModelOptions(soc=0.6), by_cell="cell_monitor" in channel.devices)


def main() -> None:
    bench, stop = parse_bench(_BENCH, _bench_path()), threading.Event()
    with (
        contextlib.suppress(TimeoutError),
        FileLock(_folder() / "emulators.lock", timeout=1) as lock,
        catching_stop_signals(lambda name: stop.set()),
        EmulationServer() as server,
    ):
        write_whole(
            bench.path, emulated_bench.serve(bench, emulated_bench.emulate(bench, _source_for), server)
        )
        while not stop.wait(0.5):
            # A server that is just starting must not find us here and then gone.
            with FileLock(_folder() / "turn.lock"):
                if not (_has_server() or _has_control_process()):
                    bench.path.unlink(missing_ok=True)
                    lock.release()
                    return


if __name__ == "__main__":
    main()
