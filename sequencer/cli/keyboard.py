"""The operator's answers, from standard input."""

import contextlib
import os
import queue
import sys
import threading

from sequencer.workflow.problems import InputError

# Windows does not let Ctrl-C interrupt a wait that has no end.
_LONGEST_WAIT_S = 0.25


class Keyboard:
    """Lines are read on a thread, so that a run can be shown meanwhile."""

    def __init__(self) -> None:
        self._lines: queue.SimpleQueue[str | None] = queue.SimpleQueue()
        self._reading = False

    def poll(self, wait_s: float = 0.0) -> str | None:
        """Raises queue.Empty while nothing has been typed; None is the end of the input."""
        if not self._reading:
            self._reading = True
            threading.Thread(target=self._read, daemon=True).start()
        line = self._lines.get(timeout=wait_s)
        self._reading = False
        return line

    def ask(self, question: str) -> str | None:
        print(question, end=" ", file=sys.stderr, flush=True)
        while True:
            with contextlib.suppress(queue.Empty):
                return self.poll(_LONGEST_WAIT_S)

    def agrees(self, question: str) -> bool:
        answer = self.ask(f"{question} [y/N]")
        if answer is None:
            raise InputError(
                "\nThere is nobody to answer, so nothing was switched on. --yes asks no questions."
            )
        return answer.strip().lower() in ("y", "yes")

    def forget_typed_ahead(self) -> None:
        """An Enter that woke the screen hours ago must not confirm a swap. A script's piped answers are kept."""
        if not (sys.stdin and sys.stdin.isatty()):
            return
        _empty_terminal()
        with contextlib.suppress(queue.Empty):
            self._lines.get_nowait()
            self._reading = False

    def _read(self) -> None:
        line = b""
        # Unbuffered, since a thread that waits on a buffered stream keeps Python from exiting.
        with contextlib.suppress(OSError, ValueError, AttributeError):
            while not line.endswith(b"\n") and (byte := sys.stdin.buffer.raw.read(1)):  # type: ignore[union-attr]
                line += byte
        self._lines.put(line.decode(sys.stdin.encoding, "replace").strip() if line else None)


def _empty_terminal() -> None:
    if sys.platform == "win32":
        import msvcrt

        while msvcrt.kbhit():
            msvcrt.getwch()
    else:
        import termios

        with contextlib.suppress(OSError):
            if os.tcgetpgrp(sys.stdin.fileno()) != os.getpgrp():
                # What is typed belongs to the job in the foreground, and touching it would suspend this one.
                return
        with contextlib.suppress(termios.error):
            termios.tcflush(sys.stdin, termios.TCIFLUSH)
