"""One workflow that a row checks, simulates or runs, and all that has been seen of it."""

import contextlib
import threading
from collections.abc import Iterator
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from sequencer.engine.engine import Engine
from sequencer.engine.results import Event
from sequencer.qa.procedure import Procedure, RunSpec
from sequencer.qa.procedure_reading import recipe_of
from sequencer.qa.stand import Stand
from sequencer.record.reader import Run
from sequencer.record.schema import InstrumentRecord, Label
from sequencer.station.bench import Bench
from sequencer.station.live.client import Client, ControlGoneError, address_file
from sequencer.station.live.launch import Request
from sequencer.station.live.live_run import RunOptions
from sequencer.station.live.switch_off import report
from sequencer.station.recording import new_info, record_virtual
from sequencer.station.senses import build_rig
from sequencer.station.simulation import simulate, source_for
from sequencer.station.sources import ModelOptions
from sequencer.station.view import summary_text
from sequencer.steps.registry import step_types
from sequencer.workflow.outline import outline
from sequencer.workflow.param_files import read_param_file, write_param_file
from sequencer.workflow.plan import Plan
from sequencer.workflow.planning import make_plan
from sequencer.workflow.problems import InputError, Place
from sequencer.workflow.recipe import Recipe
from sequencer.workflow.rig import Rig


class Trial:
    def __init__(self, spec: RunSpec, procedure: Procedure, stand: Stand) -> None:
        self.spec, self._stand = spec, stand
        self._recipe = recipe_of(spec, procedure)
        # "refused", "accepted" (checked), "prepared", "running", "interrupted", or how it ended.
        self.status = "refused"
        self.reason = ""
        # What the operator is shown before the start.
        self.summary = ""
        self.folder: Path | None = None
        self.view: dict[str, Any] = {}
        self.events: list[Event] = []
        self.instruments: tuple[InstrumentRecord, ...] = ()
        self.is_simulated = False
        self._bench: Bench | None = None
        self._is_orphaned = False

    @property
    def is_live(self) -> bool:
        return self.status == "running"

    @property
    def reached_bench(self) -> bool:
        return self._bench is not None

    @property
    def is_off_confirmed(self) -> bool:
        if self.status == "interrupted":
            # The guardian leaves only its report, and that with no failures is one fixed sentence.
            return self.reason.endswith(report([]))
        return any(event.kind == "off_confirmed" for event in self.events)

    def check(self) -> None:
        with self._refusable():
            self.summary, self.status = outline(self._plan("check")), "accepted"

    def simulate(self, out: Path, label: Label, cancelled: threading.Event) -> None:
        def feed(engine: Engine) -> Iterator[None]:
            for _ in simulate(engine, source):
                if cancelled.is_set():
                    engine.stop("the tester stopped the sitting.")
                    return
                yield

        self.is_simulated = True
        with self._refusable():
            plan = self._plan("simulate")
            self.summary, source = outline(plan), source_for(plan, ModelOptions())
            self.folder = record_virtual(plan, new_info(plan, "simulate", label), out, feed)
            self._read_store()

    def prepare(self, out: Path, label: Label) -> None:
        """Reaches the instruments and switches them off. Nothing goes on before `start`."""
        with self._refusable():
            recipe = self._plan("run").recipe
            self._bench = bench = self._stand.bench(self.spec)
            options = RunOptions(allow_injection=self._stand.takes_injection)
            request = Request(
                recipe, self._stand.channel.name, str(out.resolve()), label, options, report=False
            )
            summary = self._ask("prepare", request=asdict(request), bench_text=bench.text)
            self.summary, self.status = summary_text(summary), "prepared"
            self.instruments = tuple(InstrumentRecord(**one) for one in summary["instruments"])

    def start(self) -> None:
        with self._refusable():
            self.folder, self.status = Path(self._ask("start", attended=True)), "running"

    def refresh(self) -> list[Event]:
        """Gives the events that are new."""
        seen = len(self.events)
        if self.is_live and not self._is_orphaned:
            with contextlib.suppress(ControlGoneError):
                reply = self._ask("watch", run=str(self.folder), since=seen)
                self.view = reply["view"]
                self.events += [
                    Event(**{k: v for k, v in e.items() if k != "count"}) for e in reply["events"]
                ]
                if self.view["ended"]:
                    self.status, self.reason = self.view["status"], self.view["reason"] or ""
        if self.is_live and self._is_orphaned:
            self._read_store()
        return self.events[seen:]

    def steer(self, command: str, **arguments: Any) -> str:
        """From any thread."""
        with Client(address_file(self._live_bench().path)) as client:
            return str(client.ask(command, run=str(self.folder), **arguments))

    def kill_control(self) -> None:
        self._stand.kill_control(self._live_bench())
        self._is_orphaned, self.view = True, {}

    def end(self, reason: str) -> None:
        with contextlib.suppress(ControlGoneError):
            if self.status == "prepared":
                self._ask("cancel")
                self.status = "accepted"
            elif self.is_live and not self._is_orphaned:
                self._ask("stop", run=str(self.folder), reason=reason)

    def _live_bench(self) -> Bench:
        if not (self.is_live and self._bench):
            raise InputError(f"the run is not live: it is {self.status}. {self.reason}".strip())
        return self._bench

    def _ask(self, command: str, **arguments: Any) -> Any:
        assert self._bench is not None
        try:
            return self._stand.client(self._bench).ask(command, **arguments)
        except ControlGoneError:
            self._stand.forget(self._bench)
            self._is_orphaned, self.view = True, {}
            raise

    def _read_store(self) -> None:
        run = Run(str(self.folder))
        self.status, self.reason, self.events = run.info.status, run.info.reason or "", list(run.events)

    def _plan(self, use: Any) -> Plan:
        stand = self._stand
        has_bench = stand.conditions.bench or stand.has_own_bench or use == "run"
        rig = build_rig(stand.described, stand.wiring(self.spec), use) if has_bench else Rig(use=use)
        places = dict.fromkeys(self.spec.params, Place("set"))
        plan = make_plan(self._recipe, rig, step_types(), places)
        return make_plan(self._through_a_file(plan), rig, step_types()) if self.spec.via_file else plan

    def _through_a_file(self, plan: Plan) -> Recipe:
        path = self._stand.scratch() / "params.yaml"
        path.unlink(missing_ok=True)
        write_param_file(path, {param.name: param.value for param in plan.params})
        loaded = {name: value.text or "" for name, value in read_param_file(path).items()}
        return replace(self._recipe, params=loaded)

    @contextlib.contextmanager
    def _refusable(self) -> Iterator[None]:
        try:
            yield
        except ControlGoneError:
            raise
        except InputError as error:
            errors = [problem.message for problem in error.problems if problem.severity == "error"]
            # The place of a device in a bench file that we wrote ourselves tells the reader nothing.
            lines = "\n".join(errors).split("\n")
            path = str(self._bench.path.resolve()) if self._bench else "\0"
            self.status = "refused"
            self.reason = " ".join(x.partition(": ")[2] if x.startswith(path) else x for x in lines)
