"""Reads what a row must show, from a procedure's file."""

import re
from dataclasses import dataclass

from sequencer.qa import fact_names
from sequencer.qa.procedure import QUANTITIES, Automatic, Comparison, Criterion, Manual, Tolerance
from sequencer.workflow.document import Items, Node, Scalar, Table
from sequencer.workflow.expressions import Expression, read_expression
from sequencer.workflow.keys import Scope, key, key_names, read_settings, refuse_unknown
from sequencer.workflow.problems import InputError, Place
from sequencer.workflow.units import Dimension, UnitError, show

_TEXT_HELP = "what must be so, in words for the sheet."
_TYPED = {one.noun: one for one in Dimension if one is not Dimension.TEMPERATURE_RATE}


def listed(node: Node) -> tuple[Node, ...]:
    return node.items if isinstance(node, Items) else (node,)


def filled(text: str, scope: Scope) -> str:
    """With each "$name" that is one of the procedure's parameters replaced by its value."""
    return re.sub(r"\$(?:\{(\w+)\}|(\w+))", lambda found: scope.param(found[1] or found[2]) or found[0], text)


def read_prose(node: Node, scope: Scope) -> str:
    if not isinstance(node, Scalar) or not node.text:
        raise InputError("this needs some text. If the text has a colon, put it in quotes.", node.place)
    return filled(node.text, scope)


def read_phrases(node: Node, scope: Scope) -> tuple[str, ...]:
    return tuple(read_prose(item, scope) for item in listed(node))


@dataclass(frozen=True)
class _AutomaticKeys:
    text: str = key("text", read_prose, _TEXT_HELP, default="", required=True)
    that: Expression | None = key("that", read_expression, "An expression that must hold.")
    says: tuple[str, ...] = key("says", read_phrases, "Phrases that must be found.", default=())
    where: str = key("in", "text", "Where they must be.", default="reason", choices=tuple(fact_names.TEXTS))
    event: str | None = key("event", "text", "The kind of event that must have happened.")
    within_s: float = key("within", Dimension.TIME, "How long to wait for it.", default=0.0, low=0)


@dataclass(frozen=True)
class _ManualKeys:
    text: str = key("text", read_prose, _TEXT_HELP, default="", required=True)
    value: str | None = key("value", "text", "What the tester measures.", choices=tuple(_TYPED))
    low: str | None = key("min", "text", "The least value that passes.")
    high: str | None = key("max", "text", "The greatest value that passes.")
    photo: bool = key("photo", "flag", "A photo must go with a pass.", default=False)


@dataclass(frozen=True)
class _ComparisonKeys:
    text: str = key("text", read_prose, _TEXT_HELP, default="", required=True)
    quantity: str = key("compare", "text", "What is compared.", default="", choices=tuple(QUANTITIES))
    cell: int | None = key("cell", "integer", "Counted from 1.", low=1, high=999)
    readings: int = key("readings", "integer", "How many of each.", default=10, low=2, high=1000)
    tolerance: str = key(
        "tolerance",
        "text",
        "how far the means may differ, as 20 mV or 1 % + 5 mV.",
        default="",
        required=True,
    )
    spread: str | None = key("spread", "text", "How far the standard deviations may differ.")


def read_criterion(node: Node, scope: Scope) -> Criterion:
    if not isinstance(node, Table):
        return Manual(read_prose(node, scope), "")
    if node.get("compare"):
        return _comparison(node, scope)
    if node.get("that") or node.get("says") or node.get("event"):
        return _automatic(node, scope)
    # All the keys are offered, since a misspelt "that" must not turn a row into a question.
    others = dict.fromkeys(("in", "within"), '"that", "says" or "event"')
    others |= dict.fromkeys(("cell", "readings", "tolerance", "spread"), '"compare"')
    refuse_unknown(
        node, [*key_names(_ManualKeys), "that", "says", "event", "compare"], scope.findings, others
    )
    return _manual(node, scope)


def _automatic(table: Table, scope: Scope) -> Automatic:
    refuse_unknown(table, key_names(_AutomaticKeys), scope.findings)
    keys = read_settings(_AutomaticKeys, table, scope)
    if (where := table.get("in")) and (keys.event or not table.get("says")):
        raise InputError(
            '"in" tells where "says" looks, and does not go with "event". Remove it.', where.place
        )
    limits = []
    if keys.that:
        if not keys.that.references:
            raise InputError("this looks at nothing that is measured. Name a result.", keys.that.place)
        for reference in keys.that.references:
            if problem := fact_names.problem_with(reference):
                scope.findings.error(keys.that.place, problem)
        limits.append(filled(keys.that.text, scope))
    phrases = " and ".join(f"“{phrase}”" for phrase in keys.says)
    if keys.event:
        limits.append(f"event {keys.event}" + f" says {phrases}" * bool(phrases))
    elif phrases:
        limits.append(f"{fact_names.TEXTS[keys.where]} says {phrases}")
    if keys.within_s:
        limits.append(f"within {show(keys.within_s, Dimension.TIME)}")
    return Automatic(
        keys.text, "; ".join(limits), keys.that, keys.says, keys.where, keys.event, keys.within_s
    )


def _manual(table: Table, scope: Scope) -> Manual:
    keys = read_settings(_ManualKeys, table, scope)
    if keys.value is None:
        if (keys.low or keys.high) and not table.get("value"):
            raise InputError('"min" and "max" need "value", as in value: voltage. Add it.', table.place)
        return Manual(keys.text, "with a photo" * keys.photo, needs_photo=keys.photo)
    dimension = _TYPED[keys.value]
    least, most = (
        quantity(text, dimension, table.place, scope) if text else None for text in (keys.low, keys.high)
    )
    if least is not None and most is not None and least > most:
        raise InputError('"min" is above "max". Swap them.', table.place)
    bounds = [f"{word} {show(v, dimension)}" for word, v in (("min", least), ("max", most)) if v is not None]
    return Manual(
        keys.text, ", ".join([*bounds, *["with a photo"] * keys.photo]), dimension, least, most, keys.photo
    )


def _comparison(table: Table, scope: Scope) -> Comparison:
    refuse_unknown(table, key_names(_ComparisonKeys), scope.findings)
    keys = read_settings(_ComparisonKeys, table, scope)
    if not (keys.quantity and keys.tolerance):
        raise InputError(scope.findings.in_order() or '"tolerance" is empty. Give one.', table.place)
    if keys.cell and keys.quantity == "current":
        raise InputError('the cells share one current. Remove "cell".', table.place)
    spread = keys.spread or keys.tolerance
    of_mean, of_spread = (
        _tolerance(text, QUANTITIES[keys.quantity], table.place, scope) for text in (keys.tolerance, spread)
    )
    limit = f"{keys.readings} readings; means within {keys.tolerance}, standard deviations within {spread}"
    return Comparison(keys.text, limit, keys.quantity, keys.cell, keys.readings, of_mean, of_spread)


def _tolerance(text: str, dimension: Dimension, place: Place, scope: Scope) -> Tolerance:
    share = absolute = 0.0
    for part in re.sub(r"^(±|\+/?-)", "", text.strip()).split("+"):
        if part.strip().endswith("%"):
            share += quantity(part, Dimension.NUMBER, place, scope)
        else:
            absolute += as_difference(quantity(part, dimension, place, scope), part)
    if min(share, absolute) < 0:
        raise InputError(f'the tolerance "{text}" is negative. Leave the sign out.', place)
    return Tolerance(share, absolute)


def as_difference(value: float, typed: str) -> float:
    """A difference of 9 °F is one of 5 °C, though the temperature 9 °F is -12.8 °C."""
    return value + 32 * 5 / 9 if typed.strip().lower().endswith(("f", "℉")) else value


def quantity(text: str, dimension: Dimension, place: Place, scope: Scope) -> float:
    try:
        return scope.quantity(text, dimension)
    except UnitError as error:
        raise InputError(str(error), place) from None
