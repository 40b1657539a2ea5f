"""All that users' scripts, files and plug-ins can name. `python -m tests.surface` prints it, to be stored at a release.

A line is an owner, a colon, and what the owner has.
"""

import dataclasses
import dis
import inspect
import re
from importlib import import_module
from pathlib import Path

import sequencer
from devices.registry import family_names, find_family
from sequencer.cli import usage
from sequencer.cli.main import COMMANDS, build_parser
from sequencer.engine.step import Host
from sequencer.steps.charge_balance import BalanceSettings
from sequencer.steps.registry import step_types
from sequencer.steps.resistance_survey import SurveySettings
from sequencer.workflow.json_schema import workflow_schema
from sequencer.workflow.keys import Key, key_names
from sequencer.workflow.plan import COMMON_RESULTS
from sequencer.workflow.recipe import bundled

EXTENDING = Path(__file__).parent.parent / "docs/extending.md"
_ROLE = "identify read"
_SWITCHED = f"{_ROLE} prepare configure switch_on switch_off release"
# The members that docs/python.md and docs/extending.md name. The fields of a dataclass and of an enum go unsaid.
MEMBERS = {
    "Workflow": "name params warnings",
    "InputError": "problems",
    "Run": "folder summary samples cell_samples steps_frame cycles_frame events_frame",
    **dict.fromkeys(("Supply", "Load", "Charger", "Relay", "CellMonitor"), f"link {_SWITCHED}"),
    "Meter": f"link {_ROLE}",
    "Link": "ask tell wait hurry",
    "Circuit": "drive set_relay voltage_of current_of noisy",
    "Step": "check observe wake expected_current_a retune conclude save restore trigger drive trim finish host "
    "TYPE SETTINGS ROLE DIRECTION RESULTS TRANSITIONS settings ends setup state sample settled elapsed_s "
    "charge_ah energy_wh wake_at_s details",
    "Host": "tell",
    "Sample": "time_s voltage_v current_a temperature_c cells",
    "StepCheck": "settings ends error warn current voltage power needs_end",
}


def surface():
    found = {}
    for owner, names in (*_commands(), *_workflow_keys(), *_bundled(), *_python()):
        found.setdefault(owner, []).extend(names)
    return found


def _commands():
    for parser in usage.family(build_parser(list(COMMANDS))):
        actions = usage.actions_of(parser)
        arguments = [
            one for one in parser._actions if not one.option_strings and not isinstance(one.choices, dict)
        ]
        flags = [flag for one in parser._actions for flag in one.option_strings]
        words = re.sub(r" [A-Z]+\b", "", parser.prog)
        yield f"command {words}", [*actions, *flags, *(f"argument{n + 1}" for n in range(len(arguments)))]
        # Which shells `completion` knows is up to shtab.
        for one in parser._actions if words != "sequencer completion" else ():
            if one.choices and not isinstance(one.choices, dict):
                name = one.option_strings[0] if one.option_strings else f"argument{arguments.index(one) + 1}"
                yield f"choices {words} {name}", list(map(str, one.choices))


def _workflow_keys():
    schema = workflow_schema(step_types())
    steps = dict(schema["definitions"])
    yield "step types", steps.pop("steps")["items"]["properties"]["type"]["enum"]
    yield from _keys_in("workflow", schema["else"])
    for name, step in steps.items():
        yield from _keys_in(name.replace("_step", " step"), step)
    yield "keys charge step balance", key_names(BalanceSettings)
    yield "keys discharge step ir", key_names(SurveySettings)
    for name, kind in step_types().items():
        yield f"results {name}", [*COMMON_RESULTS, *kind.RESULTS]


def _keys_in(owner, schema):
    if not isinstance(schema, dict):
        return
    if "properties" in schema:
        yield f"keys {owner}", list(schema["properties"])
    if "enum" in schema:
        yield f"choices {owner}", schema["enum"]
    for name, inner in schema.get("properties", {}).items():
        yield from _keys_in(f"{owner} {name}", inner)
    for inner in (*schema.get("anyOf", ()), schema.get("additionalProperties")):
        yield from _keys_in(owner, inner)


def _bundled():
    for folder in ("", "benches", "procedures"):
        yield f"bundled {folder or 'workflows'}", list(bundled(folder))
    yield "drivers", family_names()
    for name in family_names():
        yield f"keys driver {name}", [option.name for option in find_family(name).options]


def _python():
    rows = re.findall(
        r"(?m)^\| `((?:devices|sequencer)\.[\w.]+)` \| ([^|]+) \|", EXTENDING.read_text(encoding="utf-8")
    )
    public = {"sequencer": sequencer.__all__} | {path: re.findall(r"`(\w+)`", names) for path, names in rows}
    for path, names in public.items():
        module = import_module(path)
        yield f"python {path}", (present := [name for name in names if hasattr(module, name)])
        for name in present:
            yield from _described(f"{path}.{name}", getattr(module, name))
    yield from _described("sequencer.engine.step.Step.host", Host)
    yield "python sequencer.workflow.keys.key()", [name for name in _parameters(Key) if name == "live="]


def _described(path, thing):
    if inspect.isroutine(thing) or (inspect.isclass(thing) and _is_record(thing)):
        yield f"python {path}()", _parameters(thing)
    if inspect.isclass(thing):
        members = [name for name in MEMBERS.get(thing.__name__, "").split() if name in _attributes(thing)]
        yield f"python {path}", [*members, *getattr(thing, "__members__", ())]
        for name in members:
            yield from _described(f"{path}.{name}", getattr(thing, name, None))


def _is_record(kind):
    """Of Sample, only some fields are public."""
    return dataclasses.is_dataclass(kind) or (hasattr(kind, "_fields") and kind.__name__ not in MEMBERS)


def _parameters(function):
    """Each by its name; and one that can be given in order, by its place too."""
    given = [one for one in inspect.signature(function).parameters.values() if one.name != "self"]
    named = [one for one in given if one.kind in (one.POSITIONAL_OR_KEYWORD, one.KEYWORD_ONLY)]
    in_order = [one for one in named if one.kind == one.POSITIONAL_OR_KEYWORD]
    return [*(f"{one.name}=" for one in named), *(f"{n}:{one.name}" for n, one in enumerate(in_order, 1))]


def _attributes(kind):
    """Those of its instances too, which the constructors store."""
    names = set(dir(kind))
    for base in kind.__mro__:
        names |= set(inspect.get_annotations(base))
        if inspect.isfunction(constructor := vars(base).get("__init__")):
            names |= {
                step.argval for step in dis.get_instructions(constructor) if step.opname == "STORE_ATTR"
            }
    return names


if __name__ == "__main__":
    print("\n".join(f"{owner}: {' '.join(names)}" for owner, names in surface().items() if names))
