"""The real channel, port workers, drivers and emulators, with their real delays, on virtual time.

Each thread of the control process becomes a greenlet, and whichever is due first runs next.
"""

import heapq
import itertools
from functools import cache
from pathlib import Path

from greenlet import getcurrent, greenlet

from devices.emulation.virtual import VirtualPort
from devices.errors import LinkError
from devices.models.battery import Battery
from sequencer.engine.engine import Engine
from sequencer.engine.signals import TICK_S
from sequencer.station import emulated_bench
from sequencer.station.bench import parse_bench
from sequencer.station.live.channel import Channel
from sequencer.station.live.handle import Handle
from sequencer.station.live.locks import NoPort
from sequencer.station.live.worker import PortWorker
from sequencer.station.senses import build_rig, choose_senses
from tests.runs import Outcome, plan_of


class Scheduler:
    """A clock. Sleeping in the test itself lets the workers run."""

    def __init__(self):
        self._now = 0.0
        self._main = getcurrent()
        self._due = []
        self._order = itertools.count()

    def now(self):
        return self._now

    def spawn(self, function):
        task = greenlet(function, self._main)
        self.wake(self._now, [task])
        return task

    def wake(self, at, sleeper):
        """A sleeper is a list that holds its greenlet until it has been woken once."""
        heapq.heappush(self._due, (at, next(self._order), sleeper))

    def sleep(self, seconds, sleeper=None):
        if seconds <= 0:
            return
        until = self._now + seconds
        if getcurrent() is not self._main:
            self.wake(until, [getcurrent()] if sleeper is None else sleeper)
            self._main.switch()
            return
        while self._due and self._due[0][0] <= until:
            self._now, _, sleeper = heapq.heappop(self._due)
            if sleeper and not getattr(task := sleeper.pop(), "frozen", False):
                task.switch()
        self._now = until


class Bell:
    def __init__(self, clock):
        self._clock, self._is_set, self._sleeper = clock, False, []

    def set(self):
        self._is_set = True
        self._clock.wake(self._clock.now(), self._sleeper)

    def clear(self):
        self._is_set = False

    def wait(self, timeout):
        if not self._is_set:
            self._sleeper = [getcurrent()]
            self._clock.sleep(max(timeout, 1e-6), self._sleeper)


@cache
def _parsed(text):
    return parse_bench(text, Path("bench.yaml"))


class VirtualBench:
    """`source` is a model, or a function that gives one for a channel."""

    def __init__(self, bench=emulated_bench.USUAL_BENCH, source=None, seed=0):
        self.bench = _parsed(bench)
        self.clock = Scheduler()
        source_for = source if callable(source) else lambda channel: source or Battery("nimh", 6, 6.5)
        emulation = emulated_bench.emulate(self.bench, source_for, seed)
        self.emulators, self.circuits = emulation.emulators, emulation.circuits
        self.circuit = next(iter(self.circuits.values()))
        # By the port's name: the one opened last.
        self.ports = {}
        self.channels = []
        # Given each port as it is opened, with its name; a test may put a faulty cable in between.
        self.wrap_port = lambda port, name: port
        self._unplugged = set()
        self._workers, self._tasks = {}, []

    def open_port(self, name):
        if name is None:
            return NoPort()
        if name in self._unplugged:
            raise LinkError(f"there is no port {name}")
        names = emulated_bench.by_port(self.bench)[name]
        emulators = [self.emulators[one] for one in names]
        self.ports[name] = VirtualPort(emulators, self.clock, self.bench.devices[names[0]].baud)
        return self.wrap_port(self.ports[name], name)

    def unplug(self, device):
        self._unplugged.add(name := self.bench.devices[device].port)
        if name in self.ports:
            self.ports[name].close()

    def plug(self, device):
        self._unplugged.discard(self.bench.devices[device].port)

    def connect(self, channel=None):
        handles = {}
        for role, device in self.bench.channel(channel).devices.items():
            if (line := device.port or device.name) not in self._workers:
                worker = PortWorker(
                    lambda name=device.port: self.open_port(name), self.clock, Bell(self.clock)
                )
                self._workers[line] = worker
                self._tasks.append(self.clock.spawn(worker.run))
            handles[role] = Handle(device)
            self._workers[line].add(handles[role])
        assert self.run_until(lambda: all(h.is_off and h.taken for h in handles.values()), 60), [
            (handle.trouble, handle.refusal) for handle in handles.values()
        ]
        return handles

    def start(self, text, battery="nimh:6:6.5Ah", channel=None, checkpoint=None, **params):
        wiring, handles = self.bench.channel(channel), self.connect(channel)
        specs = {role: handle.identity.spec for role, handle in handles.items()}
        engine = Engine(plan_of(text, battery, build_rig(self.bench, wiring, "run", specs), **params))
        if checkpoint:
            engine.restore(checkpoint)
            engine.now_s = checkpoint["time_s"] + 1
        senses = choose_senses(self.bench, wiring, specs)
        zero_at = self.clock.now() - engine.now_s
        self.channels.append(Channel(handles, senses, engine, zero_at, self.bench.settings.reconnect_for_s))
        return self.channels[-1]

    def crash(self):
        """As after kill -9: nothing more is sent, and the instruments stay as they are."""
        for task in self._tasks:
            task.frozen = True
        for port in self.ports.values():
            port.close()
        self._workers, self.channels = {}, []

    def run_until(self, condition, within_s=86400):
        """True if the condition came true."""
        give_up = self.clock.now() + within_s
        while not condition():
            if self.clock.now() >= give_up - 1e-9:
                return False
            self.clock.sleep(TICK_S)
            for channel in self.channels:
                channel.tick(self.clock.now())
        return True

    def run_for(self, seconds):
        self.run_until(lambda: False, seconds)
        for circuit in self.circuits.values():
            circuit.advance(self.clock.now())

    def finish(self, channel=None, within_s=86400):
        channel = channel or self.channels[-1]
        assert self.run_until(lambda: channel.finished, within_s), channel.engine.state
        self.run_for(1)
        return Outcome.of(channel.engine)

    def run(self, text, battery="nimh:6:6.5Ah", **params):
        return self.finish(self.start(text, battery, **params))
