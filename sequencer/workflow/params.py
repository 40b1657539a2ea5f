"""A workflow's parameters: declared with defaults and ranges, and given by flag, file or an including workflow."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from sequencer.workflow.document import Items, Node, Scalar, Table, fold
from sequencer.workflow.keys import Scope, as_table, key, key_names, read_settings, refuse_unknown
from sequencer.workflow.problems import Findings, InputError, Place, suggest
from sequencer.workflow.units import Dimension, UnitError, dimension_of


def _read_choices(node: Node, scope: Scope) -> tuple[str, ...]:
    if not isinstance(node, Items):
        raise InputError('"choices" must be a list, as in [fast, slow].', node.place)
    return tuple(scope.text(item, "a choice") for item in node.items)


@dataclass(frozen=True)
class Declaration:
    default: str | None = key("default", "text", "The value when none is given. Without it, one must be.")
    low: str | None = key("min", "text", "The least value.")
    high: str | None = key("max", "text", "The greatest value.")
    choices: tuple[str, ...] = key("choices", _read_choices, "The only values allowed.", default=())
    help: str = key("help", "text", "What it is for.", default="")


@dataclass(frozen=True)
class Param:
    name: str
    # As typed, and where.
    value: str
    place: Place
    declared: Declaration


def read_params(node: Node | None, given: Mapping[str, Scalar], findings: Findings) -> list[Param]:
    entries = as_table(node, '"params"', "{rate: {default: 0.5 C, max: 1 C}}").entries if node else ()
    names = [entry.key for entry in entries]
    for name, value in given.items():
        if fold(name) not in map(fold, names):
            remedy = suggest(name, names) if names else 'This workflow declares no "params".'
            findings.error(value.place, f'unknown parameter "{name}". {remedy}')
    chosen = {fold(name): value for name, value in given.items()}
    params = []
    for entry in entries:
        if not re.fullmatch(r"[^\W\d][\w-]*", entry.key):
            findings.error(
                entry.place, f'"{entry.key}" cannot name a parameter. Use letters, digits and "_".'
            )
        if isinstance(entry.value, Table):
            refuse_unknown(entry.value, key_names(Declaration), findings)
            declared = read_settings(Declaration, entry.value, Scope(findings))
        else:
            declared = Declaration(default=Scope(findings).text(entry.value, f'parameter "{entry.key}"'))
        value = chosen.get(fold(entry.key), Scalar(entry.value.place, declared.default))
        if value.text is None:
            findings.error(
                entry.place, f'parameter "{entry.key}" has no value. Give one: --set {entry.key}=VALUE.'
            )
        params.append(Param(entry.key, value.text or declared.low or "1", value.place, declared))
    return params


def check_range(param: Param, scope: Scope) -> None:
    """Once the battery is known, since a range may be in C or per cell."""
    declared = param.declared
    named = f'parameter "{param.name}"'
    if declared.choices and fold(param.value) not in map(fold, declared.choices):
        scope.findings.error(
            param.place, f'{named} cannot be "{param.value}". {suggest(param.value, declared.choices)}'
        )
    if declared.low is None and declared.high is None:
        return
    texts = (declared.low, declared.high, declared.default, param.value)
    found = [dimension for text in texts if text and (dimension := dimension_of(text))]
    dimension = next((one for one in found if one is not Dimension.NUMBER), Dimension.NUMBER)
    try:
        value = scope.quantity(param.value, dimension)
        too_low = declared.low is not None and value < scope.quantity(declared.low, dimension)
        too_high = declared.high is not None and value > scope.quantity(declared.high, dimension)
    except UnitError as error:
        scope.findings.error(param.place, f"{named}: {error}")
        return
    if too_low or too_high:
        bound = f"{declared.low} or more" if too_low else f"{declared.high} or less"
        scope.findings.error(param.place, f"{named} is {param.value}, outside its range. Give {bound}.")
