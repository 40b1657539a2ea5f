"""A JSON Schema of workflows, for editors' completion. It is made from the declarations that read the files."""

from collections.abc import Iterable, Mapping
from typing import Any

from sequencer.workflow.battery import CHEMISTRIES
from sequencer.workflow.keys import Key, keys_of
from sequencer.workflow.limits import LIMIT_KEYS
from sequencer.workflow.params import Declaration
from sequencer.workflow.plan import Ends, Heading, Repeat, StepType, Verdict
from sequencer.workflow.rating import Marking, Rating
from sequencer.workflow.reading import Header, Inclusion
from sequencer.workflow.units import Dimension

Schema = dict[str, Any]

_VALUE = {"type": ["string", "number", "boolean"]}
_PARAMETER = {"type": "string", "pattern": r"^\$"}
_STEPS = {"$ref": "#/definitions/steps"}


def workflow_schema(step_types: Mapping[str, type[StepType]]) -> Schema:
    """Draft 7, which editors support best. It knows keys and shapes; units and safety are for `check`."""
    steps = {
        name: _table(_keys(kind.SETTINGS, Ends, Heading, Verdict), type={})
        for name, kind in step_types.items()
    }
    steps["loop"] = _table(_keys(Heading, Repeat), type={}, steps=_STEPS)
    steps["loop"]["required"] = ["steps"]
    steps["cycle"] = {"if": {"required": ["profile"]}, "then": _link("profile"), "else": _link("loop")}
    given = {
        "description": "Values for its parameters.",
        "type": ["object", "null"],
        "additionalProperties": _VALUE,
    }
    steps["include"] = _table(_keys(Inclusion, Heading), type={}, params=given)
    types = [name for name in steps if name not in ("profile", "loop")]
    step = {
        "type": "object",
        "required": ["type"],
        "properties": {"type": {"description": "What the step does.", "enum": types}},
        "allOf": [
            {"if": {"required": ["type"], "properties": {"type": {"const": name}}}, "then": _link(name)}
            for name in types
        ],
    }
    workflow = _table(
        _keys(Header),
        battery={
            "description": "The battery under test, as keys or as nimh:6:6.5Ah.",
            "anyOf": [{"type": ["string", "null"]}, _table(_keys(Rating, Marking))],
        },
        params={
            "description": "Values that --set and --params can change, used as $name.",
            "type": ["object", "null"],
            "additionalProperties": {"anyOf": [_table(_keys(Declaration)), _VALUE, {"type": "null"}]},
        },
        limits=_table(LIMIT_KEYS.values())
        | {"description": "These abort the run.", "type": ["object", "null"]},
        steps=_STEPS,
    )
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "Sequencer workflow",
        "if": {"type": "array"},
        "then": _STEPS,
        "else": workflow | {"required": ["steps"]},
        "definitions": {"steps": {"type": "array", "minItems": 1, "items": step}}
        | {f"{name}_step": schema for name, schema in steps.items()},
    }


def _link(name: str) -> Schema:
    return {"$ref": f"#/definitions/{name}_step"}


def _keys(*settings_types: type) -> list[Key]:
    return [key for settings_type in settings_types for key in keys_of(settings_type).values()]


def _table(keys: Iterable[Key], **others: Schema) -> Schema:
    keys = list(keys)
    return {
        "type": "object",
        "properties": others | {key.name: _value(key) for key in keys},
        # Editors offer the usual spelling, and let the others pass.
        "patternProperties": {f"^{key.name.replace('_', '[ _-]?')}$": {} for key in keys if "_" in key.name},
        "required": [key.name for key in keys if key.required],
        "additionalProperties": False,
    }


def _value(key: Key) -> Schema:
    schema: Schema = {"description": key.help}
    if choices := key.choices or (tuple(CHEMISTRIES) if key.name == "chemistry" else ()):
        return schema | {"anyOf": [{"enum": list(choices)}, _PARAMETER]}
    if key.kind == "flag":
        return schema | {"anyOf": [{"type": "boolean"}, {"enum": ["yes", "no", "on", "off"]}, _PARAMETER]}
    if key.kind == "integer":
        bounds = {
            name: bound for name, bound in (("minimum", key.low), ("maximum", key.high)) if bound is not None
        }
        return schema | {"anyOf": [{"type": "integer", **bounds}, _PARAMETER]}
    if isinstance(key.kind, Dimension):
        described = f"{key.help} As {key.kind.examples}."
        return {"description": described, "type": ["number", "string"], "pattern": r"^([-+.0-9$]|[Cc] ?/)"}
    return schema | _VALUE if key.kind == "text" else schema
