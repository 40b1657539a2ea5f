"""An emulated bench in a process of its own, and runs on it in a detached control process."""

import contextlib
import json
import subprocess
import time
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path

from benchmarks.figures import SEQUENCER
from sequencer.station.bench import Bench, load_bench
from sequencer.station.live.client import Client, live_runs
from sequencer.station.live.host import join
from sequencer.station.live.launch import Request
from sequencer.workflow.recipe import Recipe


@contextlib.contextmanager
def served(command: list[str], folder: Path) -> Iterator[dict[str, str]]:
    """Runs a command that serves until stopped, and gives the JSON that it announces itself with."""
    quiet = subprocess.DEVNULL
    with subprocess.Popen(
        [*SEQUENCER, *command, "--json"], cwd=folder, stdout=subprocess.PIPE, stderr=quiet
    ) as server:
        assert server.stdout is not None
        try:
            text = server.stdout.readline()
            while not text.rstrip().endswith(b"}"):
                text += server.stdout.readline() or b"}"
            yield json.loads(text)
        finally:
            server.terminate()


@contextlib.contextmanager
def emulated(folder: Path, channels: int, *flags: str) -> Iterator[Bench]:
    """Each channel has a Riden and a KP184, on ports of their own."""
    devices = {
        f"{role}{n}": {"driver": driver, "port": f"{role}{n}"}
        for n in range(channels)
        for role, driver in (("psu", "riden"), ("load", "kp184"))
    }
    wiring = {f"c{n}": {"supply": f"psu{n}", "load": f"load{n}"} for n in range(channels)}
    (folder / "wanted.yaml").write_text(
        json.dumps({"devices": devices, "channels": wiring}), encoding="utf-8"
    )
    with served(["emulate", "wanted.yaml", *flags], folder) as announced:
        yield load_bench(announced["bench"])


@contextlib.contextmanager
def running(bench: Bench, workflow: str) -> Iterator[Client]:
    """The workflow on every channel."""
    client, _ = join(bench, apart=True)
    with client:
        try:
            for channel in bench.channels:
                request = Request(
                    Recipe("benchmark", workflow), channel, str(bench.path.parent / "runs"), report=False
                )
                client.ask("prepare", request=asdict(request), bench_text=bench.text)
                client.ask("start", attended=False)
            yield client
            views = client.ask("status")
            assert len(views) == len(bench.channels), "a run ended early"
            assert not [view["alarm"] for view in views if view["alarm"]]
        finally:
            client.ask("stop_all")
            while live_runs():
                time.sleep(0.2)
