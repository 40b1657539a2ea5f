"""The control process's core. It owns a bench: its ports, and a run on each channel that is in use."""

import gc
import sys
import threading
import time
from collections import deque
from dataclasses import asdict
from functools import partial
from pathlib import Path

from sequencer.engine.signals import Fault
from sequencer.station.bench import Bench
from sequencer.station.live.guardian_link import GuardianLink
from sequencer.station.live.handle import Handle
from sequencer.station.live.launch import Launch, Request
from sequencer.station.live.lines import Lines
from sequencer.station.live.live_run import LiveRun
from sequencer.station.live.notify import Messenger
from sequencer.station.live.recorder import Record, Recorder
from sequencer.station.live.rolls import AT_BOOT, UNFINISHED, Entry
from sequencer.station.live.switch_off import Target, target_of
from sequencer.station.live.ticker import Ticker
from sequencer.station.live.workbooks import order_workbook
from sequencer.station.system import allow_open_files, kept_awake
from sequencer.workflow.problems import InputError

_HOUSEKEEPING_EVERY_S = 0.2
_LEAST_RETRY_S = 5.0
# Causes of an abort that say nothing about the battery or its wiring.
_MISHAPS = ("link", "storage", "suspend", "guardian")
_TRY_OFF_EVERY_S = 3.0


class Control:
    def __init__(self, bench: Bench) -> None:
        self.bench = bench
        # A thread that computes must hand the interpreter back well within a tick.
        sys.setswitchinterval(0.0005)
        gc.freeze()
        allow_open_files()
        self.guardian = GuardianLink()
        self.ticker = Ticker()
        self._lines, self._recorder = Lines(), Recorder()
        self._messenger = Messenger(bench.settings.notify, bench.settings.heartbeat)
        self._outbox: deque[tuple[str, str]] = deque()
        self._mutex = threading.RLock()
        self._launches: dict[Launch, LiveRun | None] = {}
        # Outputs that a run could not confirm off. The guardian goes on trying when we leave.
        self._left_on: dict[str, Target] = {}
        # Until all is done for them. `runs` lets one go before its workbook is ordered.
        self._unretired: set[LiveRun] = set()
        self._triers: list[threading.Thread] = []
        self._leaving, self._closed = threading.Event(), threading.Event()
        self._housekeeper = threading.Thread(target=self._keep_house, name="housekeeping", daemon=True)
        self._housekeeper.start()

    @property
    def runs(self) -> list[LiveRun]:
        return [run for run in list(self._launches.values()) if run]

    def prepare(self, request: Request) -> Launch:
        if request.resumes and any(run.folder == Path(request.resumes) for run in self.runs):
            raise InputError("this run is still going. `sequencer status` shows it.")
        wiring = self.bench.channel(request.channel)
        handles = self._lines.claim(wiring, request.traces)
        try:
            launch = Launch(self.bench, wiring, handles, request)
        except BaseException:
            self._lines.release(handles.values())
            raise
        with self._mutex:
            self._launches[launch] = None
            for handle in handles.values():
                self._left_on.pop(handle.device.name, None)
        return launch

    def start(self, launch: Launch) -> LiveRun:
        if launch.is_released:
            raise InputError("the bench was switched off meanwhile, so nothing was started. Run it again.")
        self._brief_guardian()
        channel, info, writer = launch.start(time.perf_counter())
        options = launch.request.options
        run = LiveRun(
            channel, info, options, Record(writer), self._recorder, lambda *m: self._outbox.append(m)
        )
        self._enlist(run)
        with self._mutex:
            self._launches[launch] = run
            self._unretired.add(run)
            self._brief_guardian()
            self.ticker.runs = tuple(self.runs)
        return run

    def release(self, launch: Launch) -> None:
        """Give up the instruments of a run that has ended, or that never started."""
        with self._mutex:
            if launch.is_released:
                return
            launch.is_released = True
        self._lines.release(launch.handles.values())
        with self._mutex:
            del self._launches[launch]
            self.ticker.runs = tuple(self.runs)
            self._brief_guardian()

    def release_unstarted(self) -> None:
        """Those that wait for the operator's go-ahead hold their ports too."""
        for launch, run in list(self._launches.items()):
            if run is None:
                threading.Thread(target=self.release, args=(launch,), daemon=True).start()

    def stop(self, run: LiveRun, reason: str) -> None:
        self.ticker.post(partial(run.engine.stop, reason))
        self.ticker.post(run.channel.wake)

    def close(self) -> None:
        for run in self.runs:
            self.stop(run, "the control process was closed.")
        for run in list(self._unretired):
            run.ended.wait(60)
        # The guardian needs their ports.
        self._leaving.set()
        for trier in self._triers:
            trier.join(20)
        self._closed.set()
        self._housekeeper.join(10)
        self.guardian.close(wait=not self._left_on and not self._launches)
        self.ticker.close()
        self._recorder.close()

    def _enlist(self, run: LiveRun) -> None:
        entry = Entry(run.folder, self.bench.path.resolve(), str(run.info.channel))
        try:
            AT_BOOT.make_way(entry)
            UNFINISHED.enlist(entry)
            if run.options.resume_at_boot:
                AT_BOOT.enlist(entry)
        except OSError as error:
            message = f"`resume --all` and `resume --boot` will not find this run ({error})."
            run.engine.tell("warning", message, "warning")

    def _brief_guardian(self) -> None:
        with self._mutex:
            targets, runs = list(self._left_on.values()), []
            for launch, run in self._launches.items():
                own = [target_of(h.device, h.identity) for h in launch.handles.values()]
                targets += filter(None, own)
                if run:
                    titles = [target.title for target in own if target]
                    runs.append(
                        {"folder": str(run.folder), "devices": titles, "report": launch.request.report}
                    )
            settings = self.bench.settings
            self.guardian.entrust(
                {
                    "bench": str(self.bench.path.resolve()),
                    "targets": [asdict(target) for target in targets],
                    "runs": runs,
                    "notify": settings.notify,
                    "retry_for_s": max(settings.reconnect_for_s, _LEAST_RETRY_S),
                }
            )

    def _keep_house(self) -> None:
        """All that may block, kept off the tick. Should this thread die, the guardian hears no more ticks."""
        retiring: set[LiveRun] = set()
        warned: set[LiveRun] = set()
        with kept_awake() as is_kept_awake:
            while not self._closed.wait(_HOUSEKEEPING_EVERY_S) or self._outbox:
                self._mind_guardian()
                self._send_messages()
                runs = self.runs
                retiring &= set(runs)
                warned &= set(runs)
                for launch, run in list(self._launches.items()):
                    if run and run.channel.finished and run not in retiring:
                        retiring.add(run)
                        threading.Thread(target=self._retire, args=(launch, run), daemon=True).start()
                    elif run and run not in warned and run.engine.now_s > 1 and not is_kept_awake():
                        warned.add(run)
                        self._tell(
                            [run],
                            "may_sleep",
                            "This computer cannot be kept awake. Turn off automatic sleep.",
                        )

    def _mind_guardian(self) -> None:
        replaced = self.guardian.beat(self.ticker.count)
        if replaced:
            self._tell(self.runs, "guardian_replaced", "The guardian died, and a new one was started.")
        for run in self.runs if replaced is False else ():
            fault = Fault(
                "guardian", "the guardian died and cannot be started again. Check the computer's memory."
            )
            self.ticker.post(partial(run.engine.abort, fault))

    def _send_messages(self) -> None:
        while self._outbox:
            self._messenger.notify(*self._outbox.popleft())
        if self.runs and not any(run.channel.alarm for run in self.runs):
            self._messenger.beat()
        if self._messenger.collect():
            self._tell(
                self.runs, "notify_failed", "A notification or heartbeat failed. Try `sequencer notify`."
            )

    def _tell(self, runs: list[LiveRun], kind: str, message: str) -> None:
        for run in runs:
            self.ticker.post(partial(run.engine.tell, kind, message, "warning"))

    def _keep_trying(self, lost: Handle) -> None:
        """Other channels may keep this process, and so the guardian's turn, waiting for hours."""
        while not self._leaving.wait(_TRY_OFF_EVERY_S) and lost.device.name in self._left_on:
            if self._lines.try_off(lost):
                with self._mutex:
                    self._left_on.pop(lost.device.name, None)
                    self._brief_guardian()
                self._outbox.append(("Sequencer: off", f"Now confirmed off: {lost.device}."))

    def _retire(self, launch: Launch, run: LiveRun) -> None:
        workbook = None
        try:
            run.stored.wait(30)
            with self._mutex:
                for handle in run.channel.unconfirmed:
                    if target := target_of(handle.device, handle.identity):
                        self._left_on[handle.device.name] = target
            # A shutdown stops a run with a signal, and that run is still to be resumed at boot.
            if not run.stopped_by_shutdown:
                AT_BOOT.strike_off(run.folder)
                if not (run.engine.fault and run.engine.fault.cause in _MISHAPS):
                    UNFINISHED.strike_off(run.folder)
            self.release(launch)
            for handle in run.channel.unconfirmed:
                trier = threading.Thread(target=self._keep_trying, args=(handle,), daemon=True)
                trier.start()
                self._triers.append(trier)
            if launch.request.report and not run.is_attended:
                workbook = order_workbook(run.folder)
        finally:
            run.ended.set()
            self._unretired.discard(run)
        if workbook:
            # Or it would be left a zombie.
            workbook.wait()
