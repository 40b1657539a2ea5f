"""Starting, steering and stopping runs, for the page and the API alike. All of it blocks."""

import contextlib
import threading
import time
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from sequencer.record.reader import Run
from sequencer.record.schema import Label
from sequencer.station.bench import Bench
from sequencer.station.live.all_off import all_off
from sequencer.station.live.client import Client, address_file
from sequencer.station.live.host import join
from sequencer.station.live.launch import Request, request_to_resume
from sequencer.station.live.live_run import RunOptions
from sequencer.station.live.switch_off import report
from sequencer.station.senses import build_rig
from sequencer.web.access.logins import Visitor
from sequencer.web.folders import NotFoundError
from sequencer.web.site import Site
from sequencer.workflow.clock_time import moment_after
from sequencer.workflow.document import fold
from sequencer.workflow.plan import Entry, StepPlan, walk
from sequencer.workflow.problems import InputError, Place
from sequencer.workflow.recipe import Recipe
from sequencer.workflow.text import storable


@dataclass(frozen=True)
class Order:
    """A run as it is asked for."""

    workflow: str
    channel: str | None = None
    params: Mapping[str, str] = field(default_factory=dict)
    battery: str | None = None
    label: Label = field(default_factory=Label)
    start_at: str | None = None
    stop_at: str | None = None
    allow_low: bool = False
    allow_injection: bool = False


class _Starts:
    """A start that is under way when everything is stopped must not come through afterwards."""

    mutex = threading.Lock()
    stops = 0


class Operator:
    """Only a visitor who may drive the bench gets one."""

    def __init__(self, site: Site, visitor: Visitor) -> None:
        site.logins.require_operator(visitor)
        self.site, self.name = site, visitor.name
        self._who = visitor.name or "the operator"
        self._stops_before = _Starts.stops

    def request(self, order: Order) -> Request:
        site, bench = self.site, self.site.bench()
        channel = bench.channel(order.channel)
        recipe = replace(
            site.library.recipe(order.workflow), params=dict(order.params), battery=order.battery
        )
        plan = site.library.plan(recipe, build_rig(bench, channel, "run"))
        start_unix_s = moment_after(order.start_at or None, Place("Start at"), time.time())
        options = RunOptions(
            start_at_unix_s=start_unix_s,
            stop_at_unix_s=moment_after(order.stop_at or None, Place("Stop at"), start_unix_s or time.time()),
            allow_injection=order.allow_injection,
        )
        typed = {key: storable(text) for key, text in vars(order.label).items() if text}
        label = Label(**{**plan.label, **typed})
        return Request(plan.recipe, channel.name, str(site.folders.runs), label, options, order.allow_low)

    def request_to_resume(self, run_id: str) -> Request:
        return resumption(self.site, self.site.run(run_id))

    def preview(self, request: Request) -> dict[str, Any]:
        """Reads the instruments and lets them go again, so that a page left open holds nothing."""
        with self._prepared(self.site.bench(), request) as (client, summary):
            client.ask("cancel")
        return summary

    def start(self, request: Request, *, despite_doubts: bool = False) -> str:
        with self._prepared(self.site.bench(), request) as (client, summary):
            if summary["doubts"] and not despite_doubts:
                raise InputError(" ".join(["Not resumed.", *summary["doubts"]]))
            with _Starts.mutex:
                if _Starts.stops != self._stops_before:
                    raise InputError("Everything was stopped meanwhile, so nothing was switched on.")
                folder = Path(client.ask("start", attended=False))
        self.site.watcher.look()
        return folder.name

    def steer(self, run_id: str, command: str, **arguments: Any) -> str:
        """The commands are those of the control channel: pause, continue, skip, stop, set and inject."""
        if (sighting := self.site.sighting(run_id)) is None:
            self.site.watcher.look()
            sighting = self.site.sighting(run_id)
        if sighting is None:
            raise NotFoundError(f'No run "{run_id}" is live.')
        if command == "stop":
            arguments["reason"] = f"{self._who} stopped it from the web."
        if answer := arguments.get("answer"):
            self._check_answer(sighting.folder, answer)
        with Client(address_file(Path(sighting.view["bench"]))) as client:
            said: str = client.ask(command, run=sighting.view["run"], **arguments)
        self.site.watcher.look()
        return said

    def stop_everything(self) -> tuple[bool, str]:
        """Whether every output is confirmed off, and the words for it."""
        reason = f"{self._who} stopped everything from the web."
        _Starts.stops += 1
        self.site.desk.cancel_all()
        waited = _Starts.mutex.acquire(timeout=2)
        if waited:
            _Starts.mutex.release()
        if bench := self.site.bench_to_switch_off():
            outcomes = all_off(bench, reason)
            return not any(outcome.error for outcome in outcomes), report(outcomes)
        return self._stop_without_bench(reason)

    def _stop_without_bench(self, reason: str) -> tuple[bool, str]:
        self.site.watcher.look()
        for path in {sighting.view["bench"] for sighting in self.site.live()}:
            with contextlib.suppress(InputError), Client(address_file(Path(path))) as client:
                client.ask("stop_all", reason=reason, timeout_s=5)
        return False, (
            "Every live run was told to stop. This server has no bench file, so it cannot confirm that the "
            "outputs are off: look at the instruments."
        )

    def _check_answer(self, folder: Path, answer: str) -> None:
        """An answer may set a parameter, and a parameter may name a file."""
        recipe = Recipe(**Run(folder).info.recipe)
        workflow = self.site.library.read(recipe)
        for name in _asked_params(workflow.steps if workflow else ()):
            others = {key: text for key, text in recipe.params.items() if fold(key) != fold(name)}
            self.site.library.read(replace(recipe, params=others | {name: answer.strip()}))

    @contextlib.contextmanager
    def _prepared(self, bench: Bench, request: Request) -> Iterator[tuple[Client, dict[str, Any]]]:
        client, _ = join(bench, apart=True)
        with client:
            yield client, client.ask("prepare", request=asdict(request), bench_text=bench.text)


def resumption(site: Site, run: Run) -> Request:
    """Raises InputError, saying why, if this server cannot go on with the run."""
    request = request_to_resume(run)
    if Path(run.info.origin or "") != site.bench_path:
        raise InputError("This run was made on another bench. Use `sequencer resume`.")
    return request


def _asked_params(steps: tuple[Entry, ...]) -> set[str]:
    asking = (entry for entry in walk(steps) if isinstance(entry, StepPlan))
    return {name for entry in asking if (name := getattr(entry.settings, "param", None))}
