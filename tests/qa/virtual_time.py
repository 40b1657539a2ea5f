"""Sittings on virtual time. The rows, the session, the runs, the guardian, the drivers and the emulators are real.

Only the processes and the sockets between them are left out.
"""

import contextlib
import json
from types import SimpleNamespace
from unittest import mock

from sequencer.qa import emulation, floor, stand, trial
from sequencer.station.emulated_bench import Emulation
from sequencer.station.live.launch import Launch
from sequencer.station.live.session import Session
from tests.station.campaign.station import Station


class VirtualTime(contextlib.ExitStack):
    """`station` is that of the latest sitting."""

    def __init__(self, monkeypatch):
        super().__init__()
        self.station = self._client = None
        time = SimpleNamespace(
            monotonic=lambda: self.station.clock.now(), sleep=lambda s: self.station.wait(s)
        )
        served = SimpleNamespace(
            emulate=self._emulate, serve=lambda bench, *_: f"emulated: true\n{bench.text}"
        )
        monkeypatch.setattr(emulation, "emulated_bench", served)
        monkeypatch.setattr(stand, "EmulationServer", lambda: contextlib.nullcontext(_Server(self.station)))
        monkeypatch.setattr(stand, "join", self._join)
        monkeypatch.setattr(stand.Stand, "kill_control", self._kill_control())
        monkeypatch.setattr(trial, "Client", lambda _: contextlib.nullcontext(self._client))
        monkeypatch.setattr(floor, "time", time)
        monkeypatch.setattr(floor, "threading", SimpleNamespace(Event=lambda: _Flag(time.sleep)))

    def _emulate(self, bench, source_for):
        self.close()
        self.station = self.enter_context(_Station(None, bench.text, source_for))
        return Emulation(self.station.circuits, self.station.emulators)

    def _join(self, bench, apart):
        return _Client(self, bench), None

    def _kill_control(self):
        def kill(own_stand, bench):
            self.station.crash()
            own_stand.forget(bench)

        return kill


class _Station(Station):
    def launch_on(self, bench, request):
        """`bench` may lack some of the station's instruments."""
        with mock.patch.object(self, "bench", bench):
            return self._launch(request)


class _Flag:
    def __init__(self, sleep):
        self._sleep, self._is_set = sleep, False

    def set(self):
        self._is_set = True

    def is_set(self):
        return self._is_set

    def wait(self, timeout):
        self._sleep(0 if self._is_set else timeout)
        return self._is_set


class _Server:
    def __init__(self, station):
        self._station, self.now = station, station.clock.now
        self._names = {device.port: name for name, device in station.bench.devices.items()}

    def call(self, function):
        self._station.wait(0)
        return function()

    def unplug(self, port):
        self._station.unplug(self._names[port])

    def plug(self, port):
        self._station.plug(self._names[port])


class _Client:
    """Both ends of the control channel: a session, and the control process that it steers."""

    def __init__(self, owner, bench):
        self._owner, self._station, self.bench = owner, owner.station, bench
        self._session = Session(self)
        self.ticker = SimpleNamespace(call=lambda job: job())

    def ask(self, command, **arguments):
        self._owner._client = self
        reply = getattr(self._session, f"do_{command}")(**json.loads(json.dumps(arguments)))
        for run in self.runs if command != "watch" else ():
            self._station.steer(run, lambda _: None)
        return json.loads(json.dumps(reply))

    def close(self):
        pass

    @property
    def runs(self):
        return self._station.runs

    def prepare(self, request):
        wiring = self.bench.channel(request.channel)
        handles = self._station.lines.claim(wiring, {})
        with contextlib.ExitStack() as undo:
            undo.callback(self._station.lines.release, handles.values())
            launch = Launch(self.bench, wiring, handles, request)
            undo.pop_all()
        return launch

    def release(self, launch):
        self._station.lines.release(launch.handles.values())

    def start(self, launch):
        self.release(launch)
        return self._station.launch_on(self.bench, launch.request)

    def stop(self, run, reason):
        self._station.steer(run, lambda run: run.engine.stop(reason))
        self._station.ended(run, 60)
