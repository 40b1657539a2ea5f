"""The step types by name. Other packages add theirs under the entry point group "sequencer.steps"."""

import functools
from collections.abc import Iterator, Mapping
from pkgutil import resolve_name
from typing import Any, cast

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
    "program": "sequencer.steps.program:Program",
    "wait": "sequencer.steps.wait:Wait",
    "prompt": "sequencer.steps.prompt:Prompt",
}


class _StepTypes(Mapping[str, type[Step[Any]]]):
    """Each is imported when it is first asked for, so that a command starts fast."""

    def __getitem__(self, name: str) -> type[Step[Any]]:
        if name in _BUILT_IN:
            return cast("type[Step[Any]]", resolve_name(_BUILT_IN[name]))
        entry = self._plug_ins[name]
        try:
            return cast("type[Step[Any]]", entry.load())
        except Exception as error:
            raise InputError(
                f'the plug-in for step "{entry.name}" ({entry.value}) failed to load: {error}. Reinstall or remove it.'
            ) from error

    def __iter__(self) -> Iterator[str]:
        return iter(_BUILT_IN | self._plug_ins)

    def __len__(self) -> int:
        return len(_BUILT_IN | self._plug_ins)

    @functools.cached_property
    def _plug_ins(self) -> dict[str, Any]:
        from importlib.metadata import entry_points

        return {entry.name: entry for entry in entry_points(group="sequencer.steps")}


@functools.cache
def step_types() -> Mapping[str, type[Step[Any]]]:
    """A `cycle` step with a `profile` is the type "profile"."""
    return _StepTypes()
