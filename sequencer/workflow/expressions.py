"""The expressions of `until`, `if` and `expect`. They are parsed here and never given to `eval`.

A result that does not exist yet is None; arithmetic with it gives None, and a comparison with it is false.
"""

import operator
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NoReturn

from sequencer.workflow.document import Node
from sequencer.workflow.keys import TRUTHS, Scope
from sequencer.workflow.problems import InputError, Place
from sequencer.workflow.units import Dimension, UnitError, dimension_of

MAX_TOKENS = 120
MAX_BRACKETS = 20
_LONGEST = 2000

Value = float | str | bool | None


@dataclass(frozen=True)
class Reference:
    # None for the latest result; or "previous" or "first", for that pass of the innermost loop.
    when: str | None
    # None for the step that the expression stands on.
    step: str | None
    field: str


Lookup = Callable[[Reference], Value]
_Term = Callable[[Lookup], Any]

_NAME = r"[^\W\d]\w*"
_TOKEN = re.compile(
    rf"""\s*(?:(?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?
                          (?:\s*(?!(?i:and|or|not)\b)(?:%|[°℃]?[^\W\d_]+)(?:/cell\b)?)?)
              |(?P<name>\$?{_NAME}(?:\.{_NAME})*)
              |(?P<text>"[^"]*"|'[^']*')
              |(?P<sign><=|>=|==|!=|[-+*/<>(),=]))""",
    re.VERBOSE,
)
# As word processors and web pages turn them.
_TYPESET = str.maketrans(
    {"≤": "<=", "≥": ">=", "≠": "!=", "×": "*", "−": "-", "–": "-", "“": '"', "”": '"', "„": '"'}
)
# A result's name ends in its unit.
_SUFFIXES = {
    "v": Dimension.VOLTAGE,
    "a": Dimension.CURRENT,
    "w": Dimension.POWER,
    "ohm": Dimension.RESISTANCE,
    "s": Dimension.TIME,
    "ah": Dimension.CHARGE,
    "wh": Dimension.ENERGY,
    "c": Dimension.TEMPERATURE,
}


def _same(one: Value, other: Value) -> bool:
    """Whatever the case; and text that spells a number or a truth is that."""

    def plain(value: Value) -> Value:
        if not isinstance(value, str):
            return value
        if isinstance(one, str) != isinstance(other, str) and re.fullmatch(r"-?\d+(\.\d+)?", value):
            return float(value)
        return TRUTHS.get(value.casefold(), value.casefold())

    return plain(one) == plain(other)


def _differs(one: Value, other: Value) -> bool:
    return not _same(one, other)


_COMPARISONS: Mapping[str, Callable[..., bool]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": _same,
    "=": _same,
    "!=": _differs,
}
_ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
_FUNCTIONS: Mapping[str, Callable[..., Any]] = {"abs": abs, "min": min, "max": max}


@dataclass(frozen=True)
class Expression:
    text: str
    place: Place
    references: tuple[Reference, ...]
    _term: _Term = field(compare=False, repr=False)

    def holds(self, lookup: Lookup) -> bool:
        return bool(self._term(lookup))

    def __str__(self) -> str:
        return self.text


def read_expression(node: Node, scope: Scope) -> Expression:
    text = getattr(node, "text", None) or scope.text(node, "an expression")
    parser = _Parser(text, node.place, scope)
    term = parser.either()
    if parser.tokens:
        parser.fail(f'"{parser.tokens[0][1]}" is not expected here')
    parser.needs_truth(term)
    return Expression(text, node.place, tuple(parser.references), term)


def _applied(function: Callable[..., Any], *terms: _Term, otherwise: Value = None) -> _Term:
    def term(lookup: Lookup) -> Any:
        values = [term(lookup) for term in terms]
        compares_text = function in (_same, _differs)
        if None in values or (not compares_text and any(isinstance(value, str) for value in values)):
            return otherwise
        try:
            return function(*values)
        except (ArithmeticError, TypeError):
            return otherwise

    return term


def _constant_term(value: Value) -> _Term:
    return lambda lookup: value


def _joined(join: Callable[[Any], bool], terms: list[_Term]) -> _Term:
    return terms[0] if len(terms) == 1 else lambda lookup: join(term(lookup) for term in terms)


class _Parser:
    """Recursive descent, from the loosest binding to the tightest."""

    def __init__(self, text: str, place: Place, scope: Scope) -> None:
        self._text, self._place, self._scope = text, place, scope
        self.references: list[Reference] = []
        # What is known of the terms before the run: which give numbers, of what, and how a constant was typed.
        self._numbers: dict[_Term, Dimension | None] = {}
        self._typed: dict[_Term, str] = {}
        self.tokens: list[tuple[str, str]] = []
        rest = text.translate(_TYPESET).strip()
        if len(rest) > _LONGEST or rest.count("(") > MAX_BRACKETS:
            self.fail(f"it has more than {_LONGEST} characters or {MAX_BRACKETS} brackets")
        if re.search(r"\d,\d", rest):
            self.fail("a comma between digits is ambiguous; use a decimal point, or a space after the comma")
        while rest:
            if not (match := _TOKEN.match(rest)):
                self.fail(f'"{rest.strip()[0]}" is not understood')
            self.tokens.append((str(match.lastgroup), match[0].strip()))
            rest = rest[match.end() :]
            if len(self.tokens) > MAX_TOKENS:
                self.fail(f"it has more than {MAX_TOKENS} words and signs")

    def fail(self, cause: str) -> NoReturn:
        raise InputError(
            f'in "{self._text[:200]}": {cause}. Write it like capacity.charge_ah < 5.2.', self._place
        )

    def either(self) -> _Term:
        return self._logic(any, "or", lambda: self._logic(all, "and", self._negation))

    def needs_truth(self, term: _Term) -> None:
        if term in self._numbers:
            self.fail("this gives a number, not true or false")
        if term in self._typed and self._typed[term].lower() not in TRUTHS:
            self.fail("this gives text, not true or false")

    def _logic(self, join: Callable[[Any], bool], word: str, part: Callable[[], _Term]) -> _Term:
        terms = self._series(word, part)
        for term in terms if len(terms) > 1 else ():
            self.needs_truth(term)
        return _joined(join, terms)

    def _series(self, separator: str, part: Callable[[], _Term]) -> list[_Term]:
        terms = [part()]
        while self._take(separator):
            terms.append(part())
        return terms

    def _negation(self) -> _Term:
        if self._take("not"):
            inner = self._negation()
            self.needs_truth(inner)
            return lambda lookup: not inner(lookup)
        left = self._sum()
        links = []
        while sign := self._take(*_COMPARISONS):
            right = self._sum()
            sides = self._in_unit_of(left, right), self._in_unit_of(right, left)
            links.append(_applied(_COMPARISONS[sign], *sides, otherwise=False))
            left = right
        return _joined(all, links) if links else left

    def _in_unit_of(self, term: _Term, result: _Term) -> _Term:
        """A constant that is compared with a result is read as a step's key would be: 80 % is of the capacity."""
        dimension = self._numbers.get(result)
        if term not in self._typed or dimension is None:
            return term
        return _constant_term(self._quantity(self._typed[term], dimension))

    def _number(self, term: _Term) -> _Term:
        self._numbers[term] = None
        return term

    def _sum(self) -> _Term:
        return self._chain(("+", "-"), lambda: self._chain(("*", "/"), self._atom))

    def _chain(self, signs: tuple[str, str], part: Callable[[], _Term]) -> _Term:
        term = part()
        while sign := self._take(*signs):
            term = self._number(_applied(_ARITHMETIC[sign], term, part()))
        return term

    def _atom(self) -> _Term:
        if self._take("-"):
            return self._number(_applied(operator.neg, self._atom()))
        if self._take("("):
            return self._closed(self.either())
        if not self.tokens or self.tokens[0][0] == "sign":
            self.fail("a value is missing")
        kind, word = self.tokens.pop(0)
        if word in _FUNCTIONS and self._take("("):
            arguments = self._series(",", self._sum)
            if (len(arguments) == 1) != (word == "abs"):
                self.fail("abs takes one value; min and max take two or more")
            return self._closed(self._number(_applied(_FUNCTIONS[word], *arguments)))
        if kind == "text":
            return self._constant(word[1:-1], word[1:-1])
        text = word if kind == "number" else self._scope.param(word.lstrip("$"))
        if text is None and word.lower() not in TRUTHS:
            return self._reference(word)
        text = word if text is None else text
        if text.lower() in TRUTHS:
            return self._constant(TRUTHS[text.lower()], text)
        if (dimension := dimension_of(text)) is not None:
            is_heat = re.search(r"\d\s*C$", text) and "temperature_c" in self._text
            return self._number(
                self._constant(self._quantity(text, Dimension.TEMPERATURE if is_heat else dimension), text)
            )
        if kind == "number":
            self.fail(f'"{word}" has no unit that is known')
        return self._constant(text, text)

    def _constant(self, value: Value, text: str) -> _Term:
        term = _constant_term(value)
        self._typed[term] = text
        return term

    def _quantity(self, text: str, dimension: Dimension) -> float:
        try:
            return self._scope.quantity(text, dimension)
        except UnitError as error:
            raise InputError(f'in "{self._text[:200]}": {error}', self._place) from None

    def _reference(self, word: str) -> _Term:
        parts = word.split(".")
        when = parts.pop(0) if parts[0] in ("previous", "first") and len(parts) > 1 else None
        if word.startswith("$") or len(parts) > 2:
            self.fail(f'"{word}" is neither a parameter nor a result')
        reference = Reference(when, parts[0] if len(parts) == 2 else None, parts[-1])
        self.references.append(reference)

        def term(lookup: Lookup) -> Value:
            return lookup(reference)

        stem, _, suffix = reference.field.rpartition("_")
        if stem and suffix in _SUFFIXES:
            self._numbers[term] = _SUFFIXES[suffix]
        return term

    def _closed(self, term: _Term) -> _Term:
        if not self._take(")"):
            self.fail("a bracket is not closed")
        return term

    def _take(self, *words: str) -> str | None:
        return self.tokens.pop(0)[1].lower() if self.tokens and self.tokens[0][1].lower() in words else None
