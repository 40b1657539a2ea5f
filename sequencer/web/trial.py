"""Simulates the editor's text. Run as a module, with the order as JSON on standard input."""

import json
import sys
from pathlib import Path

from reports.priority import give_way
from sequencer.record.schema import Label
from sequencer.station.live.client import live_runs
from sequencer.station.recording import record_simulation
from sequencer.station.sources import ModelOptions
from sequencer.steps.registry import step_types
from sequencer.workflow.planning import make_plan
from sequencer.workflow.problems import InputError
from sequencer.workflow.recipe import Recipe
from sequencer.workflow.rig import Rig


def main() -> None:
    order = json.load(sys.stdin)
    if live_runs():
        give_way()
    try:
        plan = make_plan(Recipe(**order["recipe"]), Rig(use="simulate"), step_types())
        folder = record_simulation(plan, Label(**plan.label), Path(order["out"]), ModelOptions(order["soc"]))
    except InputError as error:
        print(json.dumps({"status": "refused", "reason": str(error)}))
    else:
        print(json.dumps({"run": str(folder)}))


if __name__ == "__main__":
    main()
