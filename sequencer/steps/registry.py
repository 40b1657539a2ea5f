"""The step types by name. Other packages add theirs under the entry point group "sequencer.steps"."""

import functools
from collections.abc import Mapping
from importlib.metadata import entry_points
from pkgutil import resolve_name
from typing import Any

from sequencer.engine.step import Step
from sequencer.workflow.problems import InputError

_BUILT_IN = {
    "charge": "sequencer.steps.charge:Charge",
    "discharge": "sequencer.steps.discharge:Discharge",
    "cvl": "sequencer.steps.cvl:Cvl",
    "cwl": "sequencer.steps.cwl:Cwl",
    "solar": "sequencer.steps.solar:Solar",
    "ir": "sequencer.steps.ir:InternalResistance",
    "profile": "sequencer.steps.profile:Profile",
    "wait": "sequencer.steps.wait:Wait",
    "prompt": "sequencer.steps.prompt:Prompt",
}


@functools.cache
def step_types() -> Mapping[str, type[Step[Any]]]:
    """A `cycle` step with a `profile` is the type "profile"."""
    types = {name: resolve_name(target) for name, target in _BUILT_IN.items()}
    for entry in entry_points(group="sequencer.steps"):
        try:
            types.setdefault(entry.name, entry.load())
        except Exception as error:
            raise InputError(
                f'the plug-in for step "{entry.name}" ({entry.value}) failed to load: {error}. Reinstall or remove it.'
            ) from error
    return types
