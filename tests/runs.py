"""Runs a workflow's text on a model or on rows, with no files, for tests of the engine and the steps."""

from dataclasses import dataclass

from sequencer.engine.engine import Engine
from sequencer.engine.signals import Sample
from sequencer.station.simulation import simulate, source_for
from sequencer.station.sources import ModelOptions
from sequencer.steps.registry import step_types
from sequencer.workflow.planning import make_plan
from sequencer.workflow.recipe import Recipe
from sequencer.workflow.rig import Rig


@dataclass
class Outcome:
    status: str
    reason: str
    steps: list
    rows: list
    events: list

    @classmethod
    def of(cls, engine):
        batch = engine.journal.take()
        steps = list({step.number: step for step in batch.steps}.values())
        return cls(engine.status, engine.reason, steps, batch.rows, batch.events)

    @property
    def ends(self):
        return [step.end for step in self.steps]

    def said(self, kind):
        return [event.message for event in self.events if event.kind == kind]


def plan_of(text, battery=None, rig=None, **params):
    return make_plan(
        Recipe("test.yaml", text, params=params, battery=battery), rig or Rig(use="simulate"), step_types()
    )


def simulated(
    text, battery="nimh:6:6.5Ah", *, source=None, soc=0.5, period_s=1.0, seed=0, rig=None, **params
):
    engine = Engine(plan_of(text, battery, rig, **params))
    for _ in simulate(engine, source or source_for(engine.plan, ModelOptions(soc, seed)), period_s, seed):
        pass
    return Outcome.of(engine)


def fed(text, rows, battery=None, rig=None):
    """Open loop. Each row is time, voltage, current and perhaps temperature."""
    engine = Engine(plan_of(text, battery, rig or Rig(use="replay", cell_range_v=None)))
    for row in rows:
        engine.tick(row[0], Sample(*row)._replace(epoch=engine.output.epoch))
    engine.end_of_log()
    return Outcome.of(engine)
