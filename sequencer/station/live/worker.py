"""One worker for each port. It brings the instruments there to the state that is wanted, and polls them."""

import contextlib
import math
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from devices.clock import Clock
from devices.errors import DeviceError, LinkError, RefusedError
from devices.link import Link, NoReplyError, Port
from devices.roles import Instrument, Switchable
from sequencer.station.live.handle import Done, Handle, Taken, Wish

RETRY_EVERY_S = 1.0
# Waiting for a dead instrument keeps its neighbours on the line from being read.
_SHARED_RETRY_EVERY_S = 3.0
# A silent instrument may still hear us, so it is told "off" this often before its port is opened anew.
_TRIES_BEFORE_REOPENING = 2
# A reading that other work has held up for this long goes before any more of it.
_HELD_UP_S = 0.5
# A wait that ends this late means that the whole process was held up.
_STALL_S = 0.02
# Among the jobs that are due, the lowest goes first.
_OFF, _HELD_UP_READING, _SLOW_JOB, _READING = range(4)


class Bell:
    """As threading.Event for one waiter, at a fraction of its cost: a worker waits before every reading."""

    def __init__(self) -> None:
        self._silence = threading.Lock()

    def set(self) -> None:
        with contextlib.suppress(RuntimeError):
            self._silence.release()

    def clear(self) -> None:
        self._silence.acquire(blocking=False)

    def wait(self, timeout: float) -> None:
        self._silence.acquire(timeout=timeout)


class _GiveWay(Exception):
    """An "off" is wanted, and whatever is being done is dropped between two exchanges."""


@dataclass
class _Seat:
    handle: Handle
    # Identified on the port that is open now.
    driver: Instrument | None = None
    prepared: bool = False
    failures: int = 0
    retry_at: float = 0.0
    read_at: float = 0.0
    read_since_applying: bool = True
    # When it last had the line for anything but a reading. Slow jobs take turns by this.
    served_at: float = 0.0

    @property
    def owes_off(self) -> bool:
        return self.driver is not None and not self.handle.wish.on and not self.handle.is_confirmed


class _Job(NamedTuple):
    due_at: float
    # Among jobs that are due.
    rank: int
    seat: _Seat
    do: Callable[[_Seat], None]


class PortWorker:
    def __init__(self, open_port: Callable[[], Port], clock: Clock, bell: Bell) -> None:
        self._open_port, self._clock, self._bell = open_port, clock, bell
        self._link: Link | None = None
        self._arrivals: list[Handle] = []
        self._seats: list[_Seat] = []
        self._served_at = 0.0
        self._stalled_s = 0.0
        self._interruptible = False
        self._stopping = False

    def add(self, handle: Handle) -> None:
        handle.wake_worker = self._bell.set
        self._arrivals.append(handle)
        self._bell.set()

    def stop(self) -> None:
        self._stopping = True
        self._bell.set()

    def run(self) -> None:
        try:
            while not self._stopping:
                self._bell.clear()
                while self._arrivals:
                    self._seats.append(_Seat(self._arrivals.pop(0)))
                now = self._clock.now()
                job = self._first_job(now)
                if job and job.due_at <= now:
                    self._do(job.do, job.seat)
                elif not self._stopping:
                    self._bell.wait(wait_s := min(job.due_at - now, 1.0) if job else 1.0)
                    late_s = self._clock.now() - now - wait_s
                    self._stalled_s = late_s if late_s > _STALL_S else 0.0
        finally:
            self._close_port()

    def _first_job(self, now: float) -> _Job | None:
        def turn(job: _Job) -> tuple[float, int, float]:
            return max(job.due_at, now), job.rank, job.seat.served_at if job.rank == _SLOW_JOB else job.due_at

        if len(self._seats) == 1:
            return self._next_job(self._seats[0], now)
        return min((self._next_job(seat, now) for seat in self._seats), key=turn, default=None)

    def _next_job(self, seat: _Seat, now: float) -> _Job:
        handle = seat.handle
        if handle.closing:
            return _Job(now, _SLOW_JOB, seat, self._release)
        if seat.owes_off:
            return _Job(seat.retry_at, _SLOW_JOB if handle.trouble else _OFF, seat, self._switch_off)
        if seat.driver is None:
            return _Job(seat.retry_at, _SLOW_JOB, seat, self._identify)
        if not seat.prepared:
            # After a lost link nothing goes on again until the channel has asked for off, and then for on.
            return _Job(math.inf if handle.wish.on else seat.retry_at, _SLOW_JOB, seat, self._prepare)
        # On a shared line, neighbours that all start at once, or are all silent, must not make this one look lost.
        if max(seat.read_at, seat.retry_at) + _HELD_UP_S < self._served_at:
            return _Job(seat.read_at, _HELD_UP_READING, seat, self._read)
        # A stream of new setpoints must not keep the readings from being taken.
        if not (handle.is_confirmed or handle.refusal) and (seat.read_since_applying or now < seat.read_at):
            return _Job(now, _SLOW_JOB, seat, self._apply)
        return _Job(max(seat.read_at, seat.retry_at), _READING, seat, self._read)

    def _do(self, job: Callable[[_Seat], None], seat: _Seat) -> None:
        handle = seat.handle
        self._interruptible = job != self._switch_off or handle.trouble is not None
        try:
            job(seat)
        except _GiveWay:
            return
        except LinkError as error:
            self._lose(seat, error)
        except Exception as error:
            handle.refusal = str(error) if isinstance(error, DeviceError) else f"internal error ({error!r})."
            seat.retry_at = self._clock.now() + RETRY_EVERY_S
        if job != self._read or handle.trouble:
            self._served_at = seat.served_at = self._clock.now()
        handle.wake_channel()

    def _give_way(self) -> None:
        now = self._clock.now()
        if self._stopping or (
            self._interruptible
            and any(
                seat.owes_off and not seat.handle.trouble and seat.retry_at <= now for seat in self._seats
            )
        ):
            raise _GiveWay

    def _identify(self, seat: _Seat) -> None:
        handle, known = seat.handle, seat.handle.identity
        if self._link is None:
            self._link = Link(self._open_port(), self._clock)
            self._link.give_way = self._give_way
        options = {**handle.device.options, **(known.learned if known else {})}
        driver = handle.device.family.driver(self._link, options)
        found = driver.identify()
        if known and (found.model, found.serial) != (known.model, known.serial):
            raise RefusedError(
                f"another instrument ({found.model}) now answers on its port. Check the cables."
            )
        if known is None and handle.role == "supply":
            # Only now can `resume` learn that it went on charging. Failing to must not hold up the "off".
            with contextlib.suppress(DeviceError):
                handle.found_on = bool(driver.read().output_on)
        handle.identity = known or found
        seat.driver, seat.prepared, seat.failures = driver, False, 0

    def _switch_off(self, seat: _Seat) -> None:
        handle, wish = seat.handle, seat.handle.wish
        if wish.on:
            return
        if isinstance(seat.driver, Switchable):
            seat.driver.switch_off()
        handle.may_be_on = False
        handle.done = Done(wish, self._clock.now())
        seat.failures = 0

    def _prepare(self, seat: _Seat) -> None:
        if isinstance(seat.driver, Switchable):
            seat.driver.prepare()
        self._read(seat)
        seat.prepared, seat.handle.trouble = True, None

    def _apply(self, seat: _Seat) -> None:
        handle, wish, driver = seat.handle, seat.handle.wish, seat.driver
        if not (wish.on and isinstance(driver, Switchable)):
            return
        before, handle.may_be_on = handle.done, True
        seat.read_since_applying = False
        handle.corrections.extend(driver.configure(wish.setting))
        if not _stays_on(before, wish, handle.role):
            driver.switch_on()
            # A reading at once shows where the current began, which keeps a short step's Ah right.
            seat.read_at = 0.0
        handle.done = Done(wish, self._clock.now())

    def _read(self, seat: _Seat) -> None:
        handle = seat.handle
        assert seat.driver is not None and handle.identity is not None
        asked_at = self._clock.now()
        reading = seat.driver.read()
        handle.taken = Taken(reading, asked_at, self._clock.now(), handle.done.wish if handle.done else None)
        # After a stall all workers are due at once. Each waits as long again, or they would stay in one crowd for good.
        period_s, stalled_s, self._stalled_s = handle.identity.spec.reading_period_s, self._stalled_s, 0.0
        seat.read_at, seat.read_since_applying = asked_at + period_s + stalled_s % period_s, True

    def _release(self, seat: _Seat) -> None:
        self._seats.remove(seat)
        with contextlib.suppress(DeviceError, _GiveWay):
            if isinstance(seat.driver, Switchable) and seat.handle.is_off:
                seat.driver.release()
        seat.handle.closed = True

    def _lose(self, seat: _Seat, error: LinkError) -> None:
        seat.failures += 1
        alone = all(other is seat or other.handle.trouble for other in self._seats)
        port_is_gone = not isinstance(error, NoReplyError) and type(error.__cause__) is not NoReplyError
        reopen = alone and (port_is_gone or seat.failures > _TRIES_BEFORE_REOPENING)
        first = seat.handle.trouble is None
        seat.handle.trouble, seat.handle.done, seat.prepared = str(error), None, False
        seat.retry_at = self._clock.now() + (
            _SHARED_RETRY_EVERY_S if not alone else 0.0 if first else RETRY_EVERY_S
        )
        if reopen:
            self._close_port()

    def _close_port(self) -> None:
        for seat in self._seats:
            seat.driver, seat.failures = None, 0
        if self._link:
            with contextlib.suppress(DeviceError, OSError):
                self._link.port.close()
            self._link = None


def _stays_on(before: Done | None, wish: Wish, role: str) -> bool:
    """A new setpoint in the same mode needs no new switching on, which would undo a trip that is not yet seen."""
    if before is None or not before.wish.on or role == "cell_monitor":
        return False
    modes: list[Any] = [getattr(one.setting, "mode", None) for one in (before.wish, wish)]
    return bool(modes[0] == modes[1])
