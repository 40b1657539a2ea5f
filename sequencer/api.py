"""The Python API, which `sequencer` exports. docs/python.md is its manual."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from sequencer.record.reader import Run
from sequencer.record.schema import Label
from sequencer.station.bench import Bench, load_bench
from sequencer.station.recording import record_simulation
from sequencer.station.senses import build_rig
from sequencer.station.sources import ModelOptions
from sequencer.steps.registry import step_types
from sequencer.workflow.outline import outline
from sequencer.workflow.plan import Plan
from sequencer.workflow.planning import make_plan
from sequencer.workflow.problems import InputError
from sequencer.workflow.recipe import read_recipe
from sequencer.workflow.rig import Rig

__all__ = ["InputError", "Run", "Workflow", "load_workflow", "open_run", "simulate"]


class Workflow:
    """A workflow that has passed `check`. `load_workflow` makes one; `str` gives the plan as understood."""

    def __init__(self, plan: Plan, bench: Bench | None, channel: str | None) -> None:
        self._plan, self._bench, self._channel = plan, bench, channel
        self.name = plan.name
        self.params = {param.name: param.value for param in plan.params}
        self.warnings = tuple(map(str, plan.warnings))

    def __str__(self) -> str:
        return outline(self._plan)


def load_workflow(
    workflow: str | Path,
    *,
    params: Mapping[str, str | float] | None = None,
    battery: str | None = None,
    bench: str | Path | None = None,
    channel: str | None = None,
) -> Workflow:
    """Reads and checks a file or a bundled name. Raises InputError, which lists every problem."""
    recipe = read_recipe(str(workflow), {name: str(value) for name, value in (params or {}).items()}, battery)
    instruments = load_bench(bench) if bench else None
    rig = build_rig(instruments, instruments.channel(channel), "check") if instruments else Rig()
    return Workflow(make_plan(recipe, rig, step_types()), instruments, channel)


def simulate(
    workflow: Workflow | str | Path,
    *,
    out: str | Path = "runs",
    soc_percent: float = 50.0,
    seed: int = 0,
    sample_period_s: float = 1.0,
    serial: str | None = None,
) -> Run:
    """Runs it on a model and stores the run under `out`. It makes no workbook."""
    if not (0 <= soc_percent <= 100 and 0.01 <= sample_period_s <= 60):
        raise InputError("soc_percent must be from 0 to 100, and sample_period_s from 0.01 to 60.")
    if not isinstance(workflow, Workflow):
        workflow = load_workflow(workflow)
    bench = workflow._bench
    rig = build_rig(bench, bench.channel(workflow._channel), "simulate") if bench else Rig(use="simulate")
    plan = make_plan(workflow._plan.recipe, rig, step_types())
    label = Label(**plan.label)
    label = label if serial is None else replace(label, serial=serial)
    options = ModelOptions(soc_percent / 100, seed)
    return Run(record_simulation(plan, label, Path(out), options, sample_period_s, bench))


def open_run(run: str | Path | None = None, *, folder: str | Path | None = None) -> Run:
    """A run's folder, as it stands now. It may still be recording. Both names for it have been released."""
    if (path := run if folder is None else folder) is None:
        raise TypeError("open_run() needs the run's folder")
    return Run(path)
