"""The expressions of `until`, `if` and `expect`. They are parsed here and never given to `eval`.

A result that does not exist yet is None; arithmetic with it gives None, and a comparison with it is false.
"""

import operator
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NoReturn

from sequencer.workflow.document import Node, fold
from sequencer.workflow.keys import Scope
from sequencer.workflow.problems import InputError, Place
from sequencer.workflow.units import UnitError, dimension_of

MAX_TOKENS = 120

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
                          (?:\s*(?!(?:and|or|not)\b)(?:%|[°℃]?[^\W\d_]+)(?:/cell\b)?)?)
              |(?P<name>\$?{_NAME}(?:\.{_NAME})*)
              |(?P<text>"[^"]*"|'[^']*')
              |(?P<sign><=|>=|==|!=|[-+*/<>(),=]))""",
    re.VERBOSE,
)
_COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "=": operator.eq,
    "!=": operator.ne,
}
_ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
_FUNCTIONS: Mapping[str, Callable[..., Any]] = {"abs": abs, "min": min, "max": max}
_TRUTHS = {"true": True, "false": False}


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
    if parser.computes and not parser.compares:
        parser.fail("this gives a number, not true or false")
    return Expression(text, node.place, tuple(parser.references), term)


def _applied(function: Callable[..., Any], *terms: _Term, otherwise: Value = None) -> _Term:
    def term(lookup: Lookup) -> Any:
        values = [term(lookup) for term in terms]
        compares_text = function in (operator.eq, operator.ne)
        if None in values or (not compares_text and any(isinstance(value, str) for value in values)):
            return otherwise
        try:
            return function(*values)
        except (ArithmeticError, TypeError):
            return otherwise

    return term


def _joined(join: Callable[[Any], bool], terms: list[_Term]) -> _Term:
    return terms[0] if len(terms) == 1 else lambda lookup: join(term(lookup) for term in terms)


class _Parser:
    """Recursive descent, from the loosest binding to the tightest."""

    def __init__(self, text: str, place: Place, scope: Scope) -> None:
        self._text, self._place, self._scope = text, place, scope
        self.references: list[Reference] = []
        self.computes = self.compares = False
        self.tokens: list[tuple[str, str]] = []
        rest = text.replace("≤", "<=").replace("≥", ">=").strip()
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
        return _joined(any, self._series("or", lambda: _joined(all, self._series("and", self._negation))))

    def _series(self, separator: str, part: Callable[[], _Term]) -> list[_Term]:
        terms = [part()]
        while self._take(separator):
            terms.append(part())
        return terms

    def _negation(self) -> _Term:
        if self._take("not"):
            inner = self._negation()
            return lambda lookup: not inner(lookup)
        left = self._sum()
        links = []
        while sign := self._take(*_COMPARISONS):
            self.compares = True
            right = self._sum()
            links.append(_applied(_COMPARISONS[sign], left, right, otherwise=False))
            left = right
        return _joined(all, links) if links else left

    def _sum(self) -> _Term:
        return self._chain(("+", "-"), lambda: self._chain(("*", "/"), self._atom))

    def _chain(self, signs: tuple[str, str], part: Callable[[], _Term]) -> _Term:
        term = part()
        while sign := self._take(*signs):
            self.computes = True
            term = _applied(_ARITHMETIC[sign], term, part())
        return term

    def _atom(self) -> _Term:
        if self._take("-"):
            return _applied(operator.neg, self._atom())
        if self._take("("):
            return self._closed(self.either())
        if not self.tokens or self.tokens[0][0] == "sign":
            self.fail("a value is missing")
        kind, word = self.tokens.pop(0)
        if word in _FUNCTIONS and self._take("("):
            arguments = self._series(",", self._sum)
            if (len(arguments) == 1) != (word == "abs"):
                self.fail("abs takes one value; min and max take two or more")
            return self._closed(_applied(_FUNCTIONS[word], *arguments))
        params = {fold(name): text for name, text in self._scope.params.items()}
        if kind == "text":
            value: Value = word[1:-1]
        elif kind == "number" or word.lower() in _TRUTHS:
            self.computes |= kind == "number"
            value = self._constant(word)
            if isinstance(value, str):
                self.fail(f'"{word}" has no unit that is known')
        elif fold(word.lstrip("$")) in params:
            value = self._constant(params[fold(word.lstrip("$"))])
        else:
            return self._reference(word)
        return lambda lookup: value

    def _constant(self, text: str) -> Value:
        if text.lower() in ("true", "false", "yes", "no", "on", "off"):
            return text.lower() in ("true", "yes", "on")
        if (dimension := dimension_of(text)) is None:
            return text
        try:
            return self._scope.quantity(text, dimension)
        except UnitError as error:
            raise InputError(str(error), self._place) from None

    def _reference(self, word: str) -> _Term:
        parts = word.split(".")
        when = parts.pop(0) if parts[0] in ("previous", "first") and len(parts) > 1 else None
        if word.startswith("$") or len(parts) > 2:
            self.fail(f'"{word}" is neither a parameter nor a result')
        reference = Reference(when, parts[0] if len(parts) == 2 else None, parts[-1])
        self.references.append(reference)
        return lambda lookup: lookup(reference)

    def _closed(self, term: _Term) -> _Term:
        if not self._take(")"):
            self.fail("a bracket is not closed")
        return term

    def _take(self, *words: str) -> str | None:
        return self.tokens.pop(0)[1] if self.tokens and self.tokens[0][1] in words else None
