"""What one connection to the control process may ask. Each `do_` method is a command."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, TypeVar

from devices.roles import Reading
from sequencer.station.live.control import Control
from sequencer.station.live.launch import Launch, Request
from sequencer.station.live.live_run import LiveRun
from sequencer.station.live.overrides import INJECTABLE
from sequencer.steps.registry import step_types
from sequencer.workflow.document import fold
from sequencer.workflow.keys import keys_of
from sequencer.workflow.plan import Ends, Plan
from sequencer.workflow.planning import make_plan
from sequencer.workflow.problems import InputError, Place, suggest
from sequencer.workflow.recipe import Recipe
from sequencer.workflow.units import UnitError, parse_quantity

T = TypeVar("T")

# So that a big bench does not make a tick late.
_VIEWS_PER_TICK = 8


class Session:
    def __init__(self, control: Control) -> None:
        self._control = control
        self._launch: Launch | None = None
        # The run that this connection started.
        self._own: LiveRun | None = None

    def close(self) -> None:
        if self._launch:
            self._control.release(self._launch)
        if self._own and self._own.is_attended:
            self._own.is_attended = False
            self._control.stop(self._own, "the command that started it has gone.")

    def do_prepare(self, request: Mapping[str, Any], bench_text: str) -> dict[str, Any]:
        """Claims a channel and checks all. Nothing is switched on before `start`."""
        if bench_text != self._control.bench.text:
            cause = "has changed while runs are going on it. Let them end, or undo the change."
            raise InputError(cause, self._control.bench.place)
        self.do_cancel()
        self._launch = self._control.prepare(Request.from_json(request))
        return self._launch.summary()

    def do_cancel(self) -> None:
        if self._launch:
            launch, self._launch = self._launch, None
            self._control.release(launch)

    def do_start(self, attended: bool) -> str:
        """An attended run is stopped if this connection is lost."""
        if self._launch is None:
            raise InputError("no run has been prepared.")
        self._own, self._launch = self._control.start(self._launch), None
        self._own.is_attended = attended
        return str(self._own.folder)

    def do_status(self) -> list[dict[str, Any]]:
        bench = str(self._control.bench.path.resolve())
        runs = self._control.runs
        views = []
        for first in range(0, len(runs), _VIEWS_PER_TICK):
            views += self._views(runs[first : first + _VIEWS_PER_TICK])
        return [
            view | {"bench": bench, "start_at_unix_s": run.options.start_at_unix_s}
            for run, view in zip(runs, views, strict=True)
        ]

    def do_watch(self, run: str, since: int = 0) -> dict[str, Any]:
        live = self._find(run)
        (view,) = self._views([live])
        return {
            "view": view,
            "events": live.events_since(since),
            "stored": live.record.is_whole or not view["ended"],
        }

    def do_reading(self, device: str) -> dict[str, Any] | None:
        """The newest of one instrument, if a run holds it."""
        for run in self._control.runs:
            for handle in run.channel.handles.values():
                if handle.device.name == device and handle.taken and handle.identity:
                    reading = Reading() if handle.trouble else handle.taken.reading
                    about = {"model": handle.identity.model, "run": str(run.folder), "name": run.info.name}
                    return asdict(reading) | {"flags": sorted(reading.flags)} | about
        return None

    def do_timing(self) -> dict[str, Any]:
        ticker = self._control.ticker
        lateness_s = ticker.call(lambda: list(ticker.lateness_s))
        return {"ticks": ticker.count, "lateness_s": lateness_s, "guardian_pid": self._control.guardian.pid}

    def do_pause(self, run: str) -> str:
        return self._steer(run, LiveRun.pause)

    def do_skip(self, run: str) -> str:
        return self._steer(run, LiveRun.skip)

    def do_continue(self, run: str, answer: str | None = None) -> str:
        engine = self._find(run).engine
        step = engine.execution.step if engine.execution else None
        plan = None
        if (
            step
            and step.question
            and (answer or "").strip()
            and (param := getattr(step.settings, "param", None))
        ):
            recipe = engine.plan.recipe
            others = {name: value for name, value in recipe.params.items() if fold(name) != fold(param)}
            plan = _planned(replace(recipe, params=others | {param: str(answer).strip()}), engine.plan)
            if plan.setup != engine.setup:
                raise InputError("that would change the battery or the limits, which stay as the run began.")
        return self._steer(run, lambda live: live.go_on(answer, plan))

    def do_stop(self, run: str, reason: str = "the operator stopped it.") -> str:
        live = self._find(run)
        self._control.stop(live, reason)
        live.ended.wait(45)
        return f"Run {live.engine.status or 'stopping'}: {live.engine.reason or ''}"

    def do_stop_all(self, reason: str = "the operator stopped everything.") -> list[str]:
        self._control.release_unstarted()
        runs = self._control.runs
        for run in runs:
            self._control.stop(run, reason)
        return [str(run.folder) for run in runs]

    def do_set(self, run: str, values: Mapping[str, str]) -> str:
        """Changes keys of the step that is running, checked as the workflow was. Later passes keep the change."""
        engine = self._find(run).engine
        if (execution := engine.execution) is None:
            raise InputError("no step is running. Try again in a moment.")
        step, recipe = execution.step, engine.plan.recipe
        live = [key.name for kind in (step.SETTINGS, Ends) for key in keys_of(kind).values() if key.live]
        edits = dict(recipe.edits.get(step.plan.id, {}))
        for typed, value in values.items():
            if (name := next((name for name in live if fold(name) == fold(typed)), None)) is None:
                raise InputError(
                    f'"{typed}" cannot be set in a running {step.TYPE} step. {suggest(typed, live)}'
                )
            edits[name] = value
        plan = _planned(replace(recipe, edits={**recipe.edits, step.plan.id: edits}), engine.plan)
        words = ", ".join(f"{name} = {value}" for name, value in values.items())
        return self._steer(run, lambda live_run: live_run.change(plan, step.plan.id, words))

    def do_inject(self, run: str, quantity: str, value: str | None, cell: int | None = None) -> str:
        if quantity not in INJECTABLE:
            raise InputError(f'"{quantity}" cannot be injected. {suggest(quantity, INJECTABLE)}')
        try:
            number = None if value is None else parse_quantity(value, INJECTABLE[quantity])
        except UnitError as error:
            raise InputError(str(error)) from None
        return self._steer(run, lambda live: live.inject(quantity, cell, number))

    def _views(self, runs: list[LiveRun]) -> list[dict[str, Any]]:
        return self._control.ticker.call(lambda: [run.view() for run in runs])

    def _steer(self, run: str, action: Callable[[LiveRun], T]) -> T:
        live = self._find(run)

        def act() -> T:
            if live.engine.status:
                raise InputError(f"the run has just ended ({live.engine.status}).")
            live.channel.wake()
            return action(live)

        return self._control.ticker.call(act)

    def _find(self, run: str) -> LiveRun:
        for live in (*self._control.runs, self._own):
            if live and live.folder == Path(run):
                return live
        raise InputError("is not running. `sequencer status` shows the live runs.", Place(run))


def _planned(recipe: Recipe, old: Plan) -> Plan:
    try:
        return make_plan(recipe, old.setup.rig, step_types())
    except InputError as error:
        errors = [problem.message for problem in error.problems if problem.severity == "error"]
        raise InputError(f"Nothing was changed: {' '.join(errors)}") from None
