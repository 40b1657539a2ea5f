"""Keeps what blocks off the event loop."""

import asyncio
import contextlib
import logging
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from typing import TypeVar

T = TypeVar("T")

_log = logging.getLogger(__name__)


async def on_own_thread(work: Callable[[], T]) -> T:
    """Not in a pool, where "stop" could wait in line behind slow work."""
    future: Future[T] = Future()
    future.set_running_or_notify_cancel()

    def run() -> None:
        try:
            future.set_result(work())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return await asyncio.wrap_future(future)


@contextlib.contextmanager
def repeating(name: str, work: Callable[[], None], every_s: float) -> Iterator[None]:
    """Does it at once and then over and over, on a thread that no error ends."""
    done = threading.Event()

    def repeat() -> None:
        told = None
        while not done.is_set():
            try:
                work()
            except Exception as error:
                if repr(error) != told:
                    _log.warning(
                        "warning: %s goes on after an internal error (%r). Please report it.", name, error
                    )
                told = repr(error)
            done.wait(every_s)

    threading.Thread(target=repeat, name=name, daemon=True).start()
    try:
        yield
    finally:
        done.set()
