"""Settings are frozen dataclasses whose fields are declared with `key`.

That one declaration reads the YAML, prints the plan, and makes the JSON Schema.
"""

import dataclasses
import functools
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, TypeVar

from sequencer.workflow.battery import Battery
from sequencer.workflow.document import Node, Scalar, Table, fold
from sequencer.workflow.problems import MOST_SHOWN, Findings, InputError, Place, Problem, nearest, suggest
from sequencer.workflow.units import (
    Dimension,
    NeedsBatteryError,
    UnitError,
    parse_number,
    parse_quantity,
    show,
)

T = TypeVar("T")

TRUTHS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
# What people and other cyclers' programs call our keys, where the spelling gives no hint.
_MEANT = {
    "timeout": ("time", "duration", "for", "maxtime", "timelimit"),
    "min_voltage": ("cutoff", "cutoffvoltage", "endvoltage"),
    "min_current": ("cutoffcurrent", "endcurrent", "taper"),
    "max_charge": ("capacity", "maxcapacity"),
    "times": ("repeat", "count", "cycles"),
    "until_time": ("until", "at"),
    "params": ("parameters", "variables"),
    "delta_v": ("dv", "ndv", "peak"),
    "temperature_rise": ("dt/dt", "dtdt"),
}


def _no_files(name: str, place: Place) -> tuple[str, str]:
    raise InputError("a file cannot be named here.", place)


@dataclass(frozen=True)
class Scope:
    """What a value may refer to."""

    findings: Findings
    battery: Battery | None = None
    # Each parameter's value, as typed.
    params: Mapping[str, str] = field(default_factory=dict)
    # Gives the name for messages and the text of a file that the workflow names.
    read_file: Callable[[str, Place], tuple[str, str]] = _no_files
    # What was wrong with a parameter, by its folded name, and with the battery. Using either raises the same
    # problems again, so that the user is told once, and of the cause.
    param_problems: Mapping[str, tuple[Problem, ...]] = field(default_factory=dict)
    battery_problems: tuple[Problem, ...] = ()

    def param(self, name: str) -> str | None:
        if problems := self.param_problems.get(fold(name)):
            raise InputError(problems)
        return next((value for known, value in self.params.items() if fold(known) == fold(name)), None)

    def text(self, node: Node, what: str) -> str:
        """One value, with "$name" replaced by that parameter's."""
        if isinstance(node, Scalar) and node.problems:
            raise InputError(node.problems)
        if not isinstance(node, Scalar) or node.text is None:
            raise InputError(f"{what} needs one value after its colon.", node.place)
        if not (reference := re.fullmatch(r"\$\{?(\w[\w-]*)\}?", node.text)):
            return node.text
        if (value := self.param(reference[1])) is not None:
            return value
        remedy = suggest(reference[1], self.params) if self.params else 'Declare it under "params:".'
        raise InputError(f'unknown parameter "{node.text}". {remedy}', node.place)

    def quantity(self, text: str, dimension: Dimension) -> float:
        if self.battery is None:
            try:
                return parse_quantity(text, dimension)
            except NeedsBatteryError:
                if self.battery_problems:
                    raise InputError(self.battery_problems) from None
                raise
        return parse_quantity(text, dimension, cells=self.battery.cells, capacity_ah=self.battery.capacity_ah)


# A function reads a value of any other shape; it raises InputError, and `str` of its result is shown in the plan.
Kind = Dimension | Literal["integer", "flag", "text"] | Callable[[Node, Scope], Any]


@dataclass(frozen=True)
class Key:
    name: str
    kind: Kind
    help: str
    # With no `low`, a quantity must be more than 0 (temperatures and plain numbers apart).
    low: float | None = None
    high: float | None = None
    choices: tuple[str, ...] = ()
    required: bool = False
    # -1 means "unused".
    setpoint: bool = False
    # It may be changed during a run.
    live: bool = False

    def read(self, node: Node, scope: Scope) -> Any:
        if callable(self.kind):
            return self.kind(node, scope)
        text = scope.text(node, f'"{self.name}"')
        try:
            return self._convert(text, scope)
        except UnitError as error:
            raise InputError(f"{self.name}: {error}", node.place) from None

    def show(self, value: Any) -> str:
        if isinstance(self.kind, Dimension):
            return show(value, self.kind)
        return str(value).lower() if self.kind == "flag" else str(value)

    def _convert(self, text: str, scope: Scope) -> Any:
        if self.kind == "flag":
            if text.lower() not in TRUTHS:
                raise UnitError(f'"{text}" is neither true nor false. Write one of those.')
            return TRUTHS[text.lower()]
        if self.kind == "text":
            chosen = [choice for choice in self.choices if fold(choice) == fold(text)]
            if self.choices and not chosen:
                raise UnitError(f'"{text}" is not known. {suggest(text, self.choices)}')
            return chosen[0] if chosen else text
        if self.setpoint and re.fullmatch(r"-1([.,]0*)?", text):
            return None
        if isinstance(self.kind, Dimension):
            return self._in_range(scope.quantity(text, self.kind), text)
        number = parse_number(text)
        if abs(number) > 1e12:
            raise UnitError(f'"{text}" is too large. Check the number.')
        if number != int(number):
            raise UnitError(f'"{text}" is not a whole number. Round it.')
        return self._in_range(int(number), text)

    def _in_range(self, value: float, text: str) -> float:
        signed = self.kind in (Dimension.TEMPERATURE, Dimension.NUMBER, "integer")
        if self.low is None and not signed and value <= 0:
            hint = (
                "Give it as a magnitude, with no sign."
                if value < 0
                else "Leave the key out if it is not wanted."
            )
            raise UnitError(f'"{text}" must be more than 0. {hint}')
        if self.low is not None and value < self.low:
            raise UnitError(f'"{text}" is too low. Give {self.show(self.low)} or more.')
        if self.high is not None and value > self.high:
            raise UnitError(f'"{text}" is too high. Give {self.show(self.high)} or less.')
        return value


def key(name: str, kind: Kind, help: str, *, default: Any = None, **options: Any) -> Any:
    """A dataclass field that is read from the YAML key `name`. `options` are those of `Key`."""
    return field(default=default, metadata={"key": Key(name, kind, help, **options)})


def keys_of(settings_type: type) -> Mapping[str, Key]:
    """By the name of the field."""
    return _declared_keys(settings_type)


@functools.cache
def _declared_keys(settings_type: type) -> Mapping[str, Key]:
    fields = dataclasses.fields(settings_type)
    return {field.name: field.metadata["key"] for field in fields if "key" in field.metadata}


def key_names(*settings_types: type) -> list[str]:
    return [key.name for settings_type in settings_types for key in keys_of(settings_type).values()]


def as_table(node: Node, what: str, example: str) -> Table:
    if not isinstance(node, Table):
        glued = isinstance(node, Scalar) and re.match(r"\w+:\S", node.text or "")
        remedy = " Put a space after each colon." if glued else ""
        raise InputError(f"{what} must be keys with values, as in {example}.{remedy}", node.place)
    return node


def is_empty(node: Node | None) -> bool:
    """Left out, or with nothing under it, as when all its lines are comments."""
    return node is None or (isinstance(node, Scalar) and node.text is None and not node.problems)


def meant_as(table: Table, name: str, known: Iterable[str] = ()) -> Node | None:
    """The value of a key, or else of one that is plainly that key misspelt, which `refuse_unknown` reports."""
    if (node := table.get(name)) is not None:
        return node
    others = set(map(fold, known))
    for entry in table.entries[:MOST_SHOWN]:
        if fold(entry.key) not in others and (
            _meant(entry.key.partition(":")[0], [name]) or nearest(entry.key.partition(":")[0], [name], 0.75)
        ):
            return entry.value
    return None


def _meant(word: str, known: list[str]) -> str | None:
    return next((name for name in known if fold(word) in _MEANT.get(name, ())), None)


def refuse_unknown(
    table: Table, known: Iterable[str], findings: Findings, elsewhere: Mapping[str, str] | None = None
) -> None:
    """`elsewhere` says, by folded name, where other keys belong."""
    known = list(known)
    folded = set(map(fold, known))
    for entry in table.entries:
        if fold(entry.key) not in folded:
            if fold(entry.key.partition(":")[0]) in folded:
                remedy = "Put a space after the colon."
            elif name := _meant(entry.key, known):
                remedy = f'Did you mean "{name}"?'
            elif owners := (elsewhere or {}).get(fold(entry.key)):
                remedy = f"It is a key of {owners}. Move it there, or remove it."
            else:
                # The search is slow, and so many problems are not all shown.
                remedy = suggest(entry.key, known) if findings.error_count < 5 * MOST_SHOWN else "Remove it."
            findings.error(entry.place, f'unknown key "{entry.key}". {remedy}')


def read_settings(settings_type: type[T], table: Table, scope: Scope) -> T:
    """Problems go to the scope's findings, and their fields keep their defaults."""
    values = {}
    for field_name, key in keys_of(settings_type).items():
        node = table.get(key.name)
        try:
            if node is not None:
                values[field_name] = key.read(node, scope)
            elif key.required and meant_as(table, key.name, key_names(settings_type)) is None:
                scope.findings.error(table.place, f'"{key.name}" is missing. Add it: {key.help}')
        except InputError as error:
            scope.findings.extend(error.problems)
    return settings_type(**values)


def describe(settings: Any) -> list[str]:
    """Each setting that is not at its default, with its unit."""
    defaults = {field.name: field.default for field in dataclasses.fields(settings)}
    return [
        f"{key.name} {key.show(value)}"
        for field_name, key in keys_of(type(settings)).items()
        if (value := getattr(settings, field_name)) is not None and value != defaults[field_name]
    ]
