"""The guardian: a small process that switches every output off when the control process dies or hangs.

It reads lines of JSON from the control process: its charge (what to switch off, and whom to tell), a count of ticks,
and at an orderly end, "bye".
"""

import contextlib
import json
import os
import sqlite3
import sys
import threading
import time
from pathlib import Path
from typing import Any

import psutil

from devices.registry import find_family
from sequencer.engine.results import Event
from sequencer.record.reader import Run
from sequencer.record.writer import RunWriter
from sequencer.station.live.locks import bench_lock
from sequencer.station.live.notify import Messenger, send
from sequencer.station.live.recorder import drop_reserve
from sequencer.station.live.switch_off import Outcome, Target, report, switch_off
from sequencer.station.live.workbooks import order_workbook
from sequencer.station.system import catching_stop_signals
from sequencer.workflow.problems import InputError

_LOOK_EVERY_S = 0.05
# Counted in our own looks and not by the clock, so that a suspend of the whole computer is no hang.
_HUNG_AFTER_LOOKS = 36
_RETRY_EVERY_S = 2.0


class Guardian:
    def __init__(self, control_pid: int) -> None:
        self._control: psutil.Process | None = None
        # It may have died while we were starting; what it wrote is still in the pipe.
        with contextlib.suppress(psutil.Error):
            self._control = psutil.Process(control_pid)
        self._charge: dict[str, Any] = {"targets": [], "runs": [], "notify": []}
        self._ticks = -1
        self._said_bye = False
        self._hung_up = threading.Event()

    def watch(self) -> None:
        threading.Thread(target=self._listen, daemon=True).start()
        ticks, looks = self._ticks, 0
        while looks < _HUNG_AFTER_LOOKS and not self._hung_up.wait(_LOOK_EVERY_S):
            ticks, looks = self._ticks, looks + 1 if ticks == self._ticks and self._charge["targets"] else 0
        hung = not self._hung_up.is_set()
        if hung and self._control:
            with contextlib.suppress(psutil.Error):
                self._control.kill()
            self._hung_up.wait(0.5)
        if self._charge["targets"] or self._charge["runs"]:
            self._take_over(None if self._said_bye else "hung, and the guardian ended it" if hung else "died")

    def _listen(self) -> None:
        with contextlib.suppress(ValueError, OSError):
            for line in sys.stdin.buffer:
                message = json.loads(line)
                self._ticks = message.get("ticks", self._ticks)
                self._said_bye = "bye" in message
                if "targets" in message:
                    self._charge = message
                    # Loaded now, since later every moment counts.
                    for target in message["targets"]:
                        find_family(target["driver"])
        self._hung_up.set()

    def _take_over(self, what_happened: str | None) -> None:
        """With None, the control process ended in order but left an output that it could not reach."""
        charge = self._charge
        # While we hold the bench, a `resume` waits for the record to be complete.
        lock = bench_lock(Path(charge["bench"]))
        with contextlib.suppress(TimeoutError, OSError):
            lock.acquire(timeout=0.1, poll_interval=0.01)
        outcomes = switch_off([Target(**target) for target in charge["targets"]], wait_for_port_s=1.0)
        said = f"the control process {what_happened}. {report(outcomes)}"
        for run in charge["runs"] if what_happened else ():
            _record(
                Path(run["folder"]), said, [one for one in outcomes if one.target.title in run["devices"]]
            )
        lock.release(force=True)
        if what_happened:
            folders = [run["folder"] for run in charge["runs"]]
            message = f"Interrupted: {said}"
            if folders:
                message += f" To go on: sequencer resume {'--all' if folders[1:] else folders[0]}"
            with contextlib.suppress(OSError):
                print(f"\n{message}", file=sys.stderr, flush=True)
            # In a process of its own, so that a slow service does not hold up the next attempt.
            Messenger(charge["notify"], None).notify("Sequencer: interrupted", message)
            for run in charge["runs"]:
                if run["report"]:
                    order_workbook(Path(run["folder"]))
        self._keep_trying(outcomes)

    def _keep_trying(self, outcomes: list[Outcome]) -> None:
        give_up = time.monotonic() + self._charge["retry_for_s"]
        # A port that another Sequencer has taken is that one's care.
        while left := [
            one.target for one in outcomes if one.error and not (one.port_is_taken or one.is_welded)
        ]:
            if time.monotonic() > give_up:
                return
            time.sleep(_RETRY_EVERY_S)
            outcomes = switch_off(left, wait_for_port_s=0.0)
            if reached := [one.target.title for one in outcomes if not one.error]:
                send(self._charge["notify"], "Sequencer: off", f"Now confirmed off: {', '.join(reached)}.")


def _record(folder: Path, said: str, outcomes: list[Outcome]) -> None:
    with contextlib.suppress(InputError, sqlite3.Error, OSError):
        run = Run(folder)
        if run.info.status != "running":
            return
        checkpoint = run.checkpoint()
        if checkpoint and outcomes and not any(one.error for one in outcomes):
            # The current flowed until now, which `resume` must not forget.
            checkpoint["off_unix_s"] = {one.target.title: one.off_unix_s for one in outcomes}
        time_s = checkpoint["time_s"] + max(0.0, time.time() - checkpoint["unix_s"]) if checkpoint else 0.0
        with contextlib.closing(RunWriter(folder)) as writer:
            drop_reserve(writer)
            writer.write(
                events=[Event(round(time_s, 3), "guardian", f"Interrupted: {said}", "error")],
                info={"status": "interrupted", "reason": said},
                checkpoint=checkpoint,
            )


def main() -> None:
    # A shutdown signals every process at once. The guardian must be the last to go, and goes when its pipe closes.
    with catching_stop_signals(lambda name: None):
        guardian = Guardian(int(sys.argv[1]))
        with contextlib.suppress(OSError):
            os.write(1, b"ready\n")
        guardian.watch()


if __name__ == "__main__":
    main()
