"""The control process's end of the guardian: starts it, keeps it informed, and replaces it if it dies."""

import contextlib
import json
import os
import subprocess
import threading
from collections.abc import Mapping
from typing import Any

import psutil

from sequencer.station.system import spawn_apart
from sequencer.workflow.problems import InputError


class GuardianLink:
    def __init__(self) -> None:
        self._mutex = threading.Lock()
        self._charge: Mapping[str, Any] = {}
        self._process = self._spawn()
        self._is_ready = False

    @property
    def pid(self) -> int:
        return self._process.pid

    def entrust(self, charge: Mapping[str, Any]) -> None:
        """Returns once the guardian is running and has been told."""
        with self._mutex:
            self._charge = charge
            if not (self._send(charge) or self._replace()):
                raise InputError(
                    "the guardian process does not start, so nothing is switched on. Reinstall Sequencer."
                )

    def beat(self, ticks: int) -> bool | None:
        """None while all is well. If the guardian had died: whether it could be replaced."""
        with self._mutex:
            return None if self._send({"ticks": ticks}) and not self._is_stopped() else self._replace()

    def _is_stopped(self) -> bool:
        """A guardian that has been suspended guards nothing."""
        try:
            return psutil.Process(self.pid).status() == psutil.STATUS_STOPPED
        except psutil.Error:
            return False

    def close(self, *, wait: bool) -> None:
        with self._mutex, contextlib.suppress(OSError, subprocess.TimeoutExpired):
            self._send({"bye": True})
            assert self._process.stdin is not None
            self._process.stdin.close()
            self._process.wait(5 if wait else 0)

    def _spawn(self) -> "subprocess.Popen[bytes]":
        # It shares our standard error, to have the last word on the terminal.
        pipe = subprocess.PIPE
        stderr = None if os.isatty(2) else subprocess.DEVNULL
        return spawn_apart(
            "sequencer.station.live.guardian", str(os.getpid()), stdin=pipe, stdout=pipe, stderr=stderr
        )

    def _replace(self) -> bool:
        self._process.kill()
        self._process.wait()
        try:
            self._process, self._is_ready = self._spawn(), False
        except OSError:
            return False
        return self._send(self._charge)

    def _send(self, message: Mapping[str, Any]) -> bool:
        stdin, stdout = self._process.stdin, self._process.stdout
        assert stdin is not None and stdout is not None
        try:
            # Written before it is ready, so that a guardian which is still starting has it even if we die now.
            stdin.write(json.dumps(message).encode() + b"\n")
            stdin.flush()
            self._is_ready = self._is_ready or bool(stdout.readline())
        except (OSError, ValueError):
            return False
        return self._is_ready and self._process.poll() is None
