"""What `run` and `resume` share: join the bench, show and ask, then follow the run to its end."""

import argparse
import contextlib
import queue
import time
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

from sequencer.cli.ending import finish
from sequencer.cli.keyboard import Keyboard
from sequencer.cli.output import ABORTED, COMPLETED, STOPPED, print_json, say, warn
from sequencer.cli.progress import Progress
from sequencer.record.reader import Run
from sequencer.station.bench import Bench
from sequencer.station.live.client import Client, ControlGoneError
from sequencer.station.live.host import Host, join, stop_reason
from sequencer.station.live.launch import Request
from sequencer.station.system import catching_stop_signals
from sequencer.station.view import summary_text
from sequencer.workflow.problems import InputError

_REFRESH_S = 0.25


def add_detach(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--detach", action="store_true", help="return at once; the run outlives this terminal"
    )


class Flow:
    def __init__(self, args: argparse.Namespace, bench: Bench, client: Client, host: Host | None) -> None:
        self._args, self._bench, self._client, self._host = args, bench, client, host
        self.keyboard = Keyboard()

    def launch(self, request: Request, *, shows_plan: bool = True) -> Path | None:
        """The run's folder, or None if the operator declines."""
        args = self._args
        summary = self._client.ask("prepare", request=asdict(request), bench_text=self._bench.text)
        if shows_plan:
            warn(summary_text(summary))
        elif not request.resumes:
            warn("\n".join([f"At the terminals: {summary['voltage_v']:.3f} V.", *summary["warnings"]]))
        elif remarks := [*summary["warnings"], *summary["doubts"]]:
            warn("\n  ".join([f"{request.resumes}:", *remarks]))
        if summary["doubts"] and args.yes:
            raise InputError(
                "Not resumed, since --yes cannot settle that. Check the bench, and resume without --yes."
            )
        asks = bool(summary["doubts"]) if request.resumes else not args.yes
        if asks and not self.keyboard.agrees("Go on all the same?" if request.resumes else "Start?"):
            self._client.ask("cancel")
            return None
        return Path(self._client.ask("start", attended=not args.detach))

    def carry_out(self, request: Request) -> int:
        args = self._args
        if (folder := self.launch(request)) is None:
            say(args, "Nothing was switched on.")
            print_json(
                args, {"status": "stopped", "reason": "the operator declined.", "run": None, "steps": []}
            )
            return STOPPED
        if args.detach:
            say(args, f"Started. Follow it with `sequencer status`. Data: {_shown(folder)}")
            print_json(args, Run(_shown(folder)).summary())
            return COMPLETED
        return self.see_through(folder)

    def see_through(self, folder: Path) -> int:
        args = self._args
        signals: list[str] = []

        def on_signal(name: str) -> None:
            signals.append(name)
            # At once and from here, for the loop below may be stuck on a terminal that takes no output.
            if self._host and name != "SIGINT":
                self._host.stop_all(name)
            for run in self._host.control.runs if self._host else ():
                if self._host and run.folder == folder:
                    self._host.control.stop(run, stop_reason(name))

        with catching_stop_signals(on_signal):
            try:
                reply = self._follow(folder, signals)
            except ControlGoneError as error:
                warn(f"\nRun interrupted: {error} To go on: sequencer resume {_shown(folder)}")
                print_json(args, Run(_shown(folder)).summary() | {"status": "aborted", "reason": str(error)})
                return ABORTED
            if not reply["stored"]:
                warn(
                    f"Run aborted: {reply['view']['reason']} The last samples and this ending could not be stored."
                )
                print_json(
                    args,
                    Run(_shown(folder)).summary() | {"status": "aborted", "reason": reply["view"]["reason"]},
                )
                return ABORTED
            return finish(args, _shown(folder), apart=True)

    def _follow(self, folder: Path, signals: list[str]) -> Any:
        progress, seen, asked = Progress(), 0, None
        while True:
            if signals and not self._host:
                self._client.ask("stop", run=str(folder), reason=stop_reason(signals.pop()))
            reply = self._client.ask("watch", run=str(folder), since=seen)
            if (asking := _step_that_asks(reply)) not in (None, asked):
                self.keyboard.forget_typed_ahead()
                asked = asking
            for event in reply["events"]:
                progress.event(event["time_s"], event["kind"], event["message"])
                seen = event["count"]
            if reply["view"]["ended"]:
                progress.clear()
                return reply
            if reply["view"]["question"]:
                progress.clear()
                self._pass_on_answer(folder)
            else:
                progress.status(reply["view"])
            time.sleep(_REFRESH_S)

    def _pass_on_answer(self, folder: Path) -> None:
        try:
            if (answer := self.keyboard.poll()) is not None:
                self._client.ask("continue", run=str(folder), answer=answer)
        except queue.Empty:
            pass
        except ControlGoneError:
            raise
        except InputError as error:
            warn(str(error))


@contextlib.contextmanager
def joined(args: argparse.Namespace, bench: Bench) -> Iterator[Flow]:
    client, host = join(bench, apart=args.detach)
    try:
        with client:
            yield Flow(args, bench, client, host)
    finally:
        if host:
            _outlast_the_others(host)


def _outlast_the_others(host: Host) -> None:
    """This process owns the bench, so it stays for the runs that joined it."""
    told = False
    with contextlib.closing(host), catching_stop_signals(host.stop_all):
        while not host.leave_if_idle():
            others = [str(run.info.channel) for run in host.control.runs if run.engine.status is None]
            if others and not told:
                told = True
                warn(
                    f"This process also runs channel {', '.join(others)}, and stays until that ends. Ctrl-C stops it."
                )
            time.sleep(0.05)


def _step_that_asks(reply: dict[str, Any]) -> int | None:
    """The event and the view may tell of a question one look apart, in either order."""
    steps = [event["step"] for event in reply["events"] if event["kind"] == "prompt"]
    return steps[-1] if steps else reply["view"]["step"] if reply["view"]["question"] else None


def _shown(folder: Path) -> Path:
    return folder.relative_to(Path.cwd()) if folder.is_relative_to(Path.cwd()) else folder
