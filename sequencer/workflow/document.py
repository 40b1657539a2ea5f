"""YAML as a tree of text with positions. Nothing is converted here, so a serial number keeps its zeros."""

import functools
import re
import unicodedata
import warnings
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML, nodes
from ruamel.yaml.composer import Composer, MaxDepthExceededError
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.reader import ReaderError

from sequencer.workflow.problems import Findings, InputError, Place, Problem
from sequencer.workflow.text import read_text

MAX_BYTES = 250_000
MAX_DEPTH = 40
MAX_NODES = 20_000


@dataclass(frozen=True)
class Scalar:
    place: Place
    # None where the value was left out.
    text: str | None
    # Why there is no text, where that has been reported already.
    problems: tuple[Problem, ...] = ()


@dataclass(frozen=True)
class Items:
    place: Place
    items: tuple["Node", ...]


@dataclass(frozen=True)
class Entry:
    key: str
    place: Place
    value: "Node"


@dataclass(frozen=True)
class Table:
    place: Place
    entries: tuple[Entry, ...]

    def get(self, key: str) -> "Node | None":
        return next((entry.value for entry in self.entries if fold(entry.key) == fold(key)), None)


Node = Scalar | Items | Table


@functools.lru_cache(maxsize=4096)
def fold(key: str) -> str:
    """Keys match whatever their case, "_", "-" or spaces."""
    return re.sub(r"[\s_-]", "", unicodedata.normalize("NFKC", key)).casefold()


class _TooManyNodesError(Exception):
    pass


class _CountingComposer(Composer):
    """Parsing is the slow part, so a file that is too large is refused part of the way through it."""

    _count = 0

    def compose_node(self, parent: Any, index: Any) -> Any:
        self._count += 1
        if self._count > MAX_NODES:
            raise _TooManyNodesError
        return super().compose_node(parent, index)


def read_yaml(path: Path) -> str:
    return read_text(path, MAX_BYTES)


def parse_yaml(text: str, source: str, findings: Findings) -> Node:
    """Raises InputError where there is no tree to be had; lesser problems go to `findings`."""
    if len(text) > MAX_BYTES:
        raise InputError(f"is larger than the limit of {MAX_BYTES / 1e6:g} MB. Split it.", Place(source))
    # Text pasted from a web page is often indented with no-break spaces.
    text = text.replace("\u00a0", " ").replace("\u202f", " ")
    text = "\n".join(line.rstrip(" \t") for line in text.split("\n"))
    text = re.sub("[\u200b\u2060\ufeff]", "", text)
    if re.search(r"[\[{]{%d}" % (MAX_DEPTH + 1), text):  # noqa: UP031
        # The scanner looks far ahead from each open bracket, and would be slow to reach its own limit.
        raise InputError(f"is nested more than {MAX_DEPTH} deep. Flatten it.", Place(source))
    yaml = YAML(typ="safe", pure=True)
    yaml.max_depth = MAX_DEPTH
    yaml.Composer = _CountingComposer
    try:
        with warnings.catch_warnings(action="ignore"):
            root = yaml.compose(text)
    except (MaxDepthExceededError, RecursionError):
        raise InputError(f"is nested more than {MAX_DEPTH} deep. Flatten it.", Place(source)) from None
    except _TooManyNodesError:
        raise InputError(
            f"has more than {MAX_NODES} keys and values. A cycle step repeats steps, and a long profile goes in a "
            "file of its own.",
            Place(source),
        ) from None
    except MarkedYAMLError as error:
        raise _syntax_error(error, text, source) from None
    except ReaderError as error:
        place = Place(source, text.count("\n", 0, error.position) + 1)
        raise InputError("this line holds a control character. Delete it.", place) from None
    except (YAMLError, ValueError, AssertionError, OverflowError) as error:
        raise InputError(f"is not valid YAML: {error}.", Place(source)) from None
    if root is None:
        raise InputError("is empty.", Place(source))
    return _Builder(source, findings).build(root, 0)


def _syntax_error(error: MarkedYAMLError, text: str, source: str) -> InputError:
    mark = error.problem_mark or error.context_mark
    line = (text.split("\n") + [""] * (mark.line + 1))[mark.line]
    if "\t" in line:
        remedy = "YAML does not take tabs here: use spaces."
    elif line.startswith("```"):
        remedy = "Remove the ``` lines, which came along from the page that it was copied from."
    elif "single document" in str(error.context):
        remedy = 'Remove this "---" line: a file holds one document.'
    elif re.search(r'"[^"]*\\', line):
        remedy = "Between double quotes a backslash has a meaning of its own: use single quotes."
    elif re.search(r"[{,].*\$\{", line):
        remedy = "Inside {…}, write $name with no braces."
    elif re.search(r":\s+[>|%@`*&!]", line):
        remedy = "Put a value that starts with a sign in quotes."
    else:
        remedy = "Check the indentation, the colons, and that each bracket and quote is closed."
    cause = ", ".join(part for part in (error.context, error.problem) if part)
    return InputError(f"not valid YAML ({cause}). {remedy}", Place(source, mark.line + 1, mark.column + 1))


class _Builder:
    """Expands aliases and merges, counting as it goes: a few lines of aliases can stand for millions of values."""

    def __init__(self, source: str, findings: Findings) -> None:
        self._source = source
        self._findings = findings
        self._count = 0

    def build(self, node: Any, depth: int) -> Node:
        place = self._place(node)
        self._count += 1
        if self._count > MAX_NODES or depth > MAX_DEPTH:
            raise InputError(
                f"with its aliases expanded, the file has more than {MAX_NODES} values or is nested more than "
                f"{MAX_DEPTH} deep. Use fewer aliases; a cycle step repeats steps.",
                place,
            )
        if not str(node.tag).startswith("tag:yaml.org,2002:") or "python" in str(node.tag):
            self._findings.error(place, f'the tag "{node.tag}" means nothing here. Remove it, or use quotes.')
        if isinstance(node, nodes.ScalarNode):
            return Scalar(place, None if str(node.tag).endswith(":null") else self._text(node))
        if isinstance(node, nodes.SequenceNode):
            for before, item in pairwise(node.value if node.flow_style else ()):
                if _is_split_item(before, item):
                    self._split(before, item, "[…]")
            return Items(place, tuple(self.build(item, depth + 1) for item in node.value))
        return Table(place, self._entries(node, depth + 1))

    def _entries(self, node: Any, depth: int) -> tuple[Entry, ...]:
        own: dict[str, Entry] = {}
        merged: dict[str, Entry] = {}
        before = None
        for key, value in node.value:
            place = self._place(key)
            if not isinstance(key, nodes.ScalarNode):
                self._findings.error(place, "a key must be a plain word. Remove the brackets.")
            elif key.value == "<<":
                for entry in self._merged(self.build(value, depth)):
                    merged.setdefault(fold(entry.key), entry)
            elif node.flow_style and _is_split_number(before, key, value):
                problem = self._split(before, key, "{…}")
                # What is left of the number must not be judged as if it were meant.
                if last := next(reversed(own), None):
                    cut = Scalar(own[last].value.place, None, (problem,))
                    own[last] = replace(own[last], value=cut)
            elif node.flow_style and _is_split_text(before, key, value):
                self._findings.error(
                    place,
                    f'inside {{…}} a comma cuts "{key.value}" off the text before it. Put the text in quotes.',
                )
            elif first := own.get(fold(key.value)):
                self._findings.error(
                    place, f'"{key.value}" is given twice (first on line {first.place.line}). Keep one.'
                )
            else:
                built = self.build(value, depth)
                if value.value == "" and not value.style:
                    # The parser places a value that was left out at whatever comes next, often on another line.
                    built = replace(built, place=place)
                own[fold(key.value)] = Entry(self._text(key), place, built)
            before = value
        return tuple((merged | own).values())

    def _merged(self, node: Node) -> list[Entry]:
        entries: list[Entry] = []
        for table in node.items if isinstance(node, Items) else (node,):
            if isinstance(table, Table):
                entries += table.entries
            else:
                self._findings.error(table.place, '"<<" merges keys and values. Point it at a mapping.')
        return entries

    def _text(self, node: Any) -> str:
        text, count = re.subn(r"[\0-\x08\x0b-\x1f\ud800-\udfff]", "?", node.value.strip())
        if count:
            self._findings.error(
                self._place(node),
                "between double quotes, a backslash here makes a control character. Use single quotes.",
            )
        return text

    def _split(self, before: Any, after: Any, brackets: str) -> Problem:
        problem = Problem(
            self._place(before),
            f'inside {brackets} the comma splits "{before.value},{after.value}" in two. Write a decimal point, and no '
            "thousands separator.",
        )
        self._findings.extend([problem])
        return problem

    def _place(self, node: Any) -> Place:
        return Place(self._source, node.start_mark.line + 1, node.start_mark.column + 1)


def _is_split_item(before: Any, item: Any) -> bool:
    """As in [1,5 A, 2 A], but not [1,2,3]."""
    return (
        isinstance(before, nodes.ScalarNode)
        and isinstance(item, nodes.ScalarNode)
        and before.value.isdigit()
        and bool(re.fullmatch(r"\d+ ?[^\W\d]+", item.value))
        and item.start_mark.index == before.end_mark.index + 1
    )


def _is_split_text(before: Any, key: Any, value: Any) -> bool:
    return (
        isinstance(before, nodes.ScalarNode)
        and value.value == ""
        and " " in key.value
        and ":" not in key.value
        and " " in before.value
        and not before.value[:1].isdigit()
    )


def _is_split_number(before: Any, key: Any, value: Any) -> bool:
    return (
        isinstance(before, nodes.ScalarNode)
        and before.value[-1:].isdigit()
        and key.value[:1].isdigit()
        and value.value == ""
    )
