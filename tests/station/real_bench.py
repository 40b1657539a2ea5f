"""Emulators in real time in this process, and `sequencer` commands against them in others."""

import contextlib
import json
import os
import subprocess
import sys
import time
from pathlib import Path

import psutil

from devices.emulation.server import EmulationServer
from devices.models.battery import Battery
from sequencer.record.reader import Run
from sequencer.station import emulated_bench
from sequencer.station.bench import parse_bench
from sequencer.station.live.client import Client, address_file, live_runs
from tests.guardians import kill_guardians

MODULE = "battery: {chemistry: nimh, cells: 6, capacity: 6.5 Ah}\n"
LONG_CHARGE = MODULE + "steps: [{type: charge, current: 2 A, voltage: 9.5 V, timeout: 10 min}]"
LONG_DISCHARGE = MODULE + "steps: [{type: discharge, current: 2 A, min_voltage: 6 V, timeout: 10 min}]"


def wait_for(condition, within_s=60, every_s=0.02):
    """The condition's first true value. The time allowed is only there to end a test that has failed."""
    give_up = time.monotonic() + within_s
    while not (value := condition()):
        assert time.monotonic() < give_up, "it never happened"
        time.sleep(every_s)
    return value


def _is_alive(process):
    with contextlib.suppress(psutil.Error):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


class RealBench(contextlib.ExitStack):
    def __init__(self, folder, text=emulated_bench.USUAL_BENCH, source=None, kind="tcp"):
        super().__init__()
        self.folder, self.path = folder, folder / "bench.yaml"
        bench = parse_bench(text, self.path)
        emulation = emulated_bench.emulate(bench, source or (lambda channel: Battery("nimh", 6, 6.5)))
        self.emulators, self.circuits = emulation.emulators, emulation.circuits
        self.circuit = next(iter(self.circuits.values()))
        self.server = self.enter_context(EmulationServer())
        self.path.write_text(emulated_bench.serve(bench, emulation, self.server, kind), encoding="utf-8")
        self.ports = {
            name: d.port for name, d in parse_bench(self.path.read_text(), self.path).devices.items()
        }
        self._processes = []
        self.callback(self._leave_nothing_running)

    def spawn(self, *args, **options):
        """In a process group of its own, with its words in `process.log`."""
        log = self.folder / f"log{len(self._processes)}.txt"
        with log.open("w") as stderr:
            process = subprocess.Popen(
                [sys.executable, "-m", "sequencer", *map(str, args)],
                **{"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": stderr} | options,
                cwd=self.folder,
                start_new_session=True,
                encoding="utf-8",
            )
        process.log = log
        self._processes.append(process)
        return process

    def run(self, workflow, *flags, report=False, **options):
        path = self.folder / f"workflow{len(self._processes)}.yaml"
        path.write_text(workflow, encoding="utf-8")
        flags = (*flags, *([] if report else ["--no-report"]))
        return self.spawn("run", path, "--bench", self.path, "--yes", "--json", *flags, **options)

    def result(self, process):
        """Its exit status and its JSON."""
        output, _ = process.communicate(timeout=120)
        assert "Traceback" not in process.log.read_text(), process.log.read_text()
        return process.returncode, json.loads(output)

    def is_on(self, device):
        return self.server.call(lambda: self.emulators[device].output_on)

    def view(self, channel="main", **wanted):
        """The live run's view, once it has those values."""

        def has(view, key):
            near = isinstance(wanted[key], float) and view[key] is not None
            return abs(view[key] - wanted[key]) < 0.02 if near else view[key] == wanted[key]

        def matching():
            views = [view for view in live_runs() if view["channel"] == channel]
            return next((view for view in views if all(has(view, key) for key in wanted)), None)

        return wait_for(matching, every_s=0.1)

    def ask(self, command, **arguments):
        with Client(address_file(self.path)) as client:
            return client.ask(command, **arguments)

    def runs(self):
        return [Run(folder) for folder in sorted((self.folder / "runs").iterdir())]

    def _leave_nothing_running(self):
        strays = [psutil.Process(process.pid) for process in self._processes if process.poll() is None]
        with contextlib.suppress(OSError, ValueError, psutil.Error):
            strays.append(psutil.Process(json.loads(address_file(self.path).read_text())["pid"]))
        for stray in strays:
            with contextlib.suppress(psutil.Error):
                stray.resume()
                stray.terminate()
        for process in self._processes:
            with contextlib.suppress(subprocess.TimeoutExpired, ValueError):
                process.communicate(timeout=30)
            process.kill()
        # A control process that is still winding down would start another guardian.
        wait_for(lambda: not any(map(_is_alive, strays)))
        kill_guardians(Path(os.environ["SEQUENCER_HOME"]))
