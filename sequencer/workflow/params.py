"""A workflow's parameters: declared with defaults and ranges, and given by flag, file or an including workflow."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass

from sequencer.workflow.document import Entry, Items, Node, Scalar, Table, fold
from sequencer.workflow.keys import Scope, as_table, is_empty, key, key_names, read_settings, refuse_unknown
from sequencer.workflow.problems import Findings, InputError, Place, Problem, suggest
from sequencer.workflow.units import Dimension, UnitError, dimension_of

MAX_PARAMS = 200
_RESERVED = ("cycle", "and", "or", "not", "true", "false")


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
    declared_at: Place | None = None
    problems: tuple[Problem, ...] = ()


def read_params(node: Node | None, given: Mapping[str, Scalar], findings: Findings) -> list[Param]:
    entries: tuple[Entry, ...] = ()
    if node and not is_empty(node):
        entries = as_table(node, '"params"', "{rate: {default: 0.5 C, max: 1 C}}").entries
        if len(entries) > MAX_PARAMS:
            raise InputError(f"there are more than {MAX_PARAMS} parameters. Split the workflow.", node.place)
    names = [entry.key for entry in entries]
    for name, value in list(given.items())[: 2 * MAX_PARAMS]:
        if fold(name) not in map(fold, names):
            remedy = suggest(name, names) if names else 'This workflow declares no "params".'
            findings.error(value.place, f'unknown parameter "{name}". {remedy}')
    chosen = {fold(name): value for name, value in given.items()}
    return [_read_param(entry, chosen.get(fold(entry.key)), findings) for entry in entries]


def _read_param(entry: Entry, given: Scalar | None, findings: Findings) -> Param:
    own = Findings()
    if not re.fullmatch(r"[^\W\d][\w-]*", entry.key):
        own.error(entry.place, f'"{entry.key}" cannot name a parameter. Use letters, digits and "_".')
    elif entry.key in _RESERVED:
        own.error(entry.place, f'"{entry.key}" has a meaning of its own in expressions. Choose another name.')
    table = entry.value
    if not isinstance(table, Table):
        table = Table(table.place, () if is_empty(table) else (Entry("default", entry.place, table),))
    refuse_unknown(table, key_names(Declaration), own)
    declared = read_settings(Declaration, table, Scope(own))
    value = given or Scalar((table.get("default") or table).place, declared.default)
    own.extend(value.problems)
    if value.text is None and not own.error_count:
        own.error(entry.place, f'parameter "{entry.key}" has no value. Give one: --set {entry.key}=VALUE.')
    findings.extend(own.in_order())
    return Param(entry.key, value.text or "", value.place, declared, entry.place, own.in_order())


def range_problems(param: Param, scope: Scope) -> tuple[Problem, ...]:
    """Once the battery is known, since a range may be in C or per cell."""
    try:
        _check_range(param, scope)
    except InputError as error:
        return error.problems
    return ()


def _check_range(param: Param, scope: Scope) -> None:
    declared, named = param.declared, f'parameter "{param.name}"'
    if declared.choices and fold(param.value) not in map(fold, declared.choices):
        remedy = suggest(param.value, declared.choices)
        raise InputError(f'{named} cannot be "{param.value}". {remedy}', param.place)
    if declared.low is None and declared.high is None:
        return
    texts = (declared.low, declared.high, declared.default, param.value)
    found = [dimension for text in texts if text and (dimension := dimension_of(text))]
    # "38 C" is a rate, unless it stands beside "45 °C"; "80 %" is a number, unless it stands beside a charge.
    dimension = next((one for one in found if one is not Dimension.NUMBER), Dimension.NUMBER)
    dimension = Dimension.TEMPERATURE if Dimension.TEMPERATURE in found[:-1] else dimension

    def quantity(text: str, place: Place | None) -> float:
        try:
            return scope.quantity(text, dimension)
        except UnitError as error:
            raise InputError(f"{named}: {error}", place) from None

    low = quantity(declared.low, param.declared_at) if declared.low else -math.inf
    high = quantity(declared.high, param.declared_at) if declared.high else math.inf
    if low > high:
        raise InputError(f"{named} has a min above its max. Swap them.", param.declared_at)
    if not low <= (value := quantity(param.value, param.place)) <= high:
        bound = f"{declared.low} or more" if value < low else f"{declared.high} or less"
        raise InputError(f"{named} is {param.value}, outside its range. Give {bound}.", param.place)
