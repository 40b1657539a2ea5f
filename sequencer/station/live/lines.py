"""The control process's ports: a lock, a worker and a thread for each one that is in use."""

import threading
import time
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from filelock import BaseFileLock

from devices.clock import RealClock
from devices.errors import DeviceError
from devices.link import Port
from devices.ports import traced
from devices.roles import Identity
from sequencer.station.bench import ChannelPlan, Device
from sequencer.station.live.handle import Handle
from sequencer.station.live.locks import connect, take_port
from sequencer.station.live.worker import Bell, PortWorker
from sequencer.workflow.problems import Findings, InputError

_CONNECT_WITHIN_S = 60.0
# A guardian may still be at work on the port.
_WAIT_FOR_PORT_S = 3.0
_TRY_OFF_FOR_S = 10.0


@dataclass
class _Line:
    worker: PortWorker
    thread: threading.Thread
    lock: BaseFileLock | None
    handles: list[Handle] = field(default_factory=list)


class Lines:
    def __init__(self) -> None:
        self._lines: dict[str, _Line] = {}
        self._mutex = threading.Lock()
        # Held during `try_off`, so that a run that wants the instrument waits, and is not refused.
        self._trying = threading.Lock()

    def claim(self, channel: ChannelPlan, traces: Mapping[str, str]) -> dict[str, Handle]:
        """The channel's instruments by role: locked, identified, switched off and read once."""
        handles: dict[str, Handle] = {}
        try:
            with self._trying, self._mutex:
                for role, device in channel.devices.items():
                    handles[role] = self._open(device, traces.get(device.name))
            _await_ready(handles.values())
        except BaseException:
            self.release(handles.values())
            raise
        return handles

    def release(self, handles: Iterable[Handle]) -> None:
        handles = list(handles)
        for handle in handles:
            handle.closing = True
            handle.wake_worker()
        give_up = time.monotonic() + 3.0
        while not all(handle.closed for handle in handles) and time.monotonic() < give_up:
            time.sleep(0.01)
        with self._mutex:
            for handle in handles:
                line = self._lines[_line_name(handle.device)]
                line.handles.remove(handle)
                if not line.handles:
                    del self._lines[_line_name(handle.device)]
                    line.worker.stop()
                    line.thread.join(3.0)
                    if line.lock:
                        line.lock.release()

    def try_off(self, lost: Handle) -> bool:
        """One more attempt at an instrument that its run could not switch off. True if it is now confirmed off."""
        with self._trying:
            try:
                with self._mutex:
                    handle = self._open(lost.device, None, lost.identity)
            except InputError:
                return False
            give_up = time.monotonic() + _TRY_OFF_FOR_S
            while not (handle.is_off or handle.trouble or handle.refusal) and time.monotonic() < give_up:
                time.sleep(0.05)
            self.release([handle])
            return not handle.may_be_on

    def _open(self, device: Device, trace: str | None, known: Identity | None = None) -> Handle:
        line = self._lines.get(_line_name(device))
        if line and any(handle.device.name == device.name for handle in line.handles):
            raise InputError(
                f"{device} is in use by another run. Stop that run, or choose another --channel."
            )
        if line and trace:
            raise InputError(f"{device} shares its port with a live run, so it cannot be traced now.")
        if line is None:
            try:
                lock = take_port(device.port, _WAIT_FOR_PORT_S) if device.port else None
            except DeviceError as error:
                raise InputError(f"{device}: {error}", device.place) from None
            worker = PortWorker(lambda: _connect(device, trace), RealClock(), Bell())
            thread = threading.Thread(target=worker.run, name=f"port {device.port}", daemon=True)
            line = self._lines[_line_name(device)] = _Line(worker, thread, lock)
            thread.start()
        handle = Handle(device)
        handle.identity = known
        line.handles.append(handle)
        line.worker.add(handle)
        return handle


def _connect(device: Device, trace: str | None) -> Port:
    port = connect(device.port, device.family.line, device.baud)
    return traced(port, Path(trace)) if trace else port


def _line_name(device: Device) -> str:
    return device.port or f"no port: {device.name}"


def _await_ready(handles: Iterable[Handle]) -> None:
    """Waits for all, even when one has failed: the others must be switched off, and all that fail be named."""
    give_up = time.monotonic() + _CONNECT_WITHIN_S
    waiting, findings = list(handles), Findings()
    while waiting:
        time.sleep(0.01)
        for handle in list(waiting):
            cause = (
                handle.refusal or handle.trouble or (time.monotonic() > give_up and "it does not get ready")
            )
            if cause:
                device = handle.device
                advice = (
                    ""
                    if cause.endswith(".")
                    else ". Check its power, its cable, and the port, baud and address."
                )
                findings.error(
                    device.place, f"{device} ({device.family.name} on {device.port}): {cause}{advice}"
                )
            if cause or (handle.is_off and handle.taken):
                waiting.remove(handle)
    findings.raise_errors()
