"""The control process and its guardian on virtual time: real lines, launches, live runs and stores.

The modules that would start a thread, sleep or read the clock are given stand-ins while a station is open.
"""

import contextlib
import io
import math
import os
from collections import deque
from dataclasses import asdict
from functools import partial
from types import SimpleNamespace
from unittest import mock

from sequencer.engine.signals import TICK_S
from sequencer.record.reader import Run
from sequencer.station import emulated_bench
from sequencer.station.live import guardian, launch, lines, live_run, switch_off
from sequencer.station.live.recorder import Record
from sequencer.workflow.recipe import Recipe
from tests.station.virtual_bench import Bell, VirtualBench

_NO_LOCK = SimpleNamespace(acquire=lambda **_: None, release=lambda **_: None)
# The longest that a synced commit was measured to take.
_COMMIT_S = 0.042


class Station(VirtualBench):
    def __init__(self, out, bench=emulated_bench.USUAL_BENCH, source=None, seed=0):
        super().__init__(bench, source, seed)
        self.out = out
        # The computer's calendar clock when the virtual one read 0.
        self.epoch_unix_s = 1.8e9
        self.disk_hangs = False
        self.notified = []
        self.runs = []
        # Called with each run as it starts, and as its channel finishes.
        self.on_start = self.on_finish = lambda run: None
        self._everyone = []
        self._patches = contextlib.ExitStack()

    def __enter__(self):
        clock, told = self.clock, self._notify
        time = SimpleNamespace(
            time=lambda: self.epoch_unix_s + clock.now(), monotonic=clock.now, sleep=clock.sleep
        )
        threading = SimpleNamespace(
            Thread=partial(_Thread, self), Event=partial(Bell, clock), Lock=partial(_Lock, clock)
        )
        ports = {
            "take_port": lambda *_: _NO_LOCK,
            "connect": lambda port, line, baud: self.open_port(port),
            "RealClock": lambda: clock,
        }
        for module, names in (
            (lines, ports | {"time": time, "threading": threading, "Bell": partial(Bell, clock)}),
            (switch_off, ports | {"time": time, "ThreadPoolExecutor": lambda count: _Pool(self)}),
            (guardian, {"time": time, "threading": threading, "bench_lock": lambda path: _NO_LOCK}),
            (guardian, {"send": lambda urls, *message: told(*message)}),
            (guardian, {"Messenger": lambda *_: SimpleNamespace(notify=told)}),
            (launch, {"time": time}),
            (live_run, {"time": time}),
        ):
            for name, stand_in in names.items():
                self._patches.enter_context(mock.patch.object(module, name, stand_in))
        self._patches.enter_context(contextlib.redirect_stderr(io.StringIO()))
        self._boot()
        return self

    def __exit__(self, *_):
        self._drop_stores()
        # A greenlet that is left suspended is never collected.
        for task in self._everyone:
            task.throw()
        self._patches.close()

    def spawn(self, function):
        """As a thread of the control process, which a crash ends."""
        self._tasks.append(task := self.apart(function))
        return task

    def apart(self, function):
        self._everyone.append(task := self.clock.spawn(function))
        return task

    def begin(self, text, battery="nimh:6:6.5Ah", channel=None, **options):
        recipe = Recipe("test.yaml", text, battery=battery)
        return self._launch(
            launch.Request(recipe, channel, str(self.out), options=live_run.RunOptions(**options))
        )

    def resume(self, folder):
        return self._launch(launch.request_to_resume(Run(folder)))

    def steer(self, run, action):
        """As a command from another terminal does."""
        said = action(run)
        run.channel.wake()
        self._tick_bell.set()
        return said

    def crash(self, guarded_after_s=0.05):
        """With None, the guardian dies too. Gives the guardian's task."""
        charge = self._charge()
        self._drop_stores()
        super().crash()
        self._boot()
        if guarded_after_s is None:
            return None

        def guard():
            self.clock.sleep(guarded_after_s)
            keeper = guardian.Guardian(os.getpid())
            keeper._charge = charge
            keeper._take_over("died")

        return self.apart(guard)

    def wait_for(self, condition, within_s=86400, every_s=0.05):
        give_up = self.clock.now() + within_s
        while not condition():
            if self.clock.now() >= give_up:
                return False
            self.clock.sleep(every_s)
        return True

    def wait(self, seconds):
        self.clock.sleep(seconds)
        for circuit in self.circuits.values():
            circuit.advance(self.clock.now())

    def ended(self, run, within_s=86400):
        """The run as it was stored."""
        assert self.wait_for(run.ended.is_set, within_s, 0.25), run.engine.state
        return Run(run.folder)

    def _notify(self, title, body):
        self.notified.append((title, body))

    def _boot(self):
        self.lines, self.runs, self._jobs = lines.Lines(), [], deque()
        self._tick_bell, self._disk_bell = Bell(self.clock), Bell(self.clock)
        self.spawn(self._tick)
        self.spawn(self._write)

    def _launch(self, request):
        wiring = self.bench.channel(request.channel)
        handles = self.lines.claim(wiring, {})
        try:
            channel, info, writer = launch.Launch(self.bench, wiring, handles, request).start(
                self.clock.now()
            )
        except Exception:
            self.lines.release(handles.values())
            raise
        recorder = SimpleNamespace(submit=lambda job: (self._jobs.append(job), self._disk_bell.set()))
        run = live_run.LiveRun(channel, info, request.options, Record(writer), recorder, self._notify)
        for handle in handles.values():
            handle.wake_channel = partial(self.steer, run, lambda run: None)
        self.on_start(run)
        self.runs.append(run)
        self._tick_bell.set()
        return run

    def _tick(self):
        """Ticks that a channel and its run would both ignore are skipped."""
        clock, bell = self.clock, self._tick_bell
        while True:
            live = [run for run in self.runs if not run.channel.finished]
            due_at = min((min(run.channel._look_at, run._flush_at) for run in live), default=math.inf)
            bell.clear()
            if due_at > clock.now():
                bell.wait(min(due_at - clock.now(), 60))
            clock.sleep((math.floor(clock.now() / TICK_S + 1e-6) + 1) * TICK_S - clock.now())
            for run in live:
                run.tick(clock.now())
                if run.channel.finished:
                    self.on_finish(run)
                    self.spawn(partial(self._retire, run))

    def _write(self):
        jobs, bell = self._jobs, self._disk_bell
        while True:
            bell.clear()
            if not jobs:
                bell.wait(60)
            self.clock.sleep(_COMMIT_S)
            while jobs and not self.disk_hangs:
                jobs.popleft()()

    def _retire(self, run):
        self.wait_for(run.stored.is_set, 30)
        self.lines.release(run.channel.handles.values())
        self.runs.remove(run)
        run.ended.set()

    def _charge(self):
        targets, runs = [], []
        for run in self.runs:
            own = [switch_off.target_of(h.device, h.identity) for h in run.channel.handles.values()]
            targets += [asdict(target) for target in own if target]
            titles = [target.title for target in own if target]
            runs.append({"folder": str(run.folder), "devices": titles, "report": False})
        retry_for_s = self.bench.settings.reconnect_for_s
        return {
            "bench": "bench.yaml",
            "targets": targets,
            "runs": runs,
            "notify": [],
            "retry_for_s": retry_for_s,
        }

    def _drop_stores(self):
        for run in self.runs:
            run.record.writer._db.close()


class _Thread:
    def __init__(self, station, target, args=(), **_):
        self._station, self._function = station, partial(target, *args)

    def start(self):
        self._task = self._station.spawn(self._function)

    def join(self, timeout):
        self._station.wait_for(lambda: self._task.dead, timeout, 0.01)


class _Lock:
    def __init__(self, clock):
        self._clock, self._is_held = clock, False

    def __enter__(self):
        while self._is_held:
            self._clock.sleep(0.01)
        self._is_held = True

    def __exit__(self, *_):
        self._is_held = False


class _Pool(contextlib.AbstractContextManager):
    def __init__(self, station):
        self._station = station

    def __exit__(self, *_):
        pass

    def map(self, function, items):
        results = {}
        tasks = [
            self._station.apart(lambda n=n, item=item: results.update({n: function(item)}))
            for n, item in enumerate(items)
        ]
        self._station.wait_for(lambda: all(task.dead for task in tasks))
        return [results[n] for n in range(len(tasks))]
