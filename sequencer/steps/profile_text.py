"""Reads the `profile` key: lines of "amps seconds" or "from to seconds", inline or in a file, or a CSV file."""

import math
import re
from collections.abc import Iterable, Sequence

from sequencer.steps.current_profile import SHORTEST_S, CurrentProfile, Segment
from sequencer.steps.profile_csv import is_comment, read_csv
from sequencer.workflow.document import Items, Node, Scalar
from sequencer.workflow.keys import Scope
from sequencer.workflow.problems import InputError, Place
from sequencer.workflow.units import Dimension, UnitError

_FORMS = '"amps seconds", or "from to seconds" for a ramp'
_LONGEST_S = 1e9
_QUANTITY = re.compile(r"\S+(?:\s+[^\W\d]+(?!\S))?")
_TRAILING_COMMENT = re.compile(r"\s(//|#).*")
_INLINE = re.compile(r"$|//|/ |[-+.\d]\S*(\s+[a-z]{1,3})?(\s+[-+.\d]\S*(\s+[a-z]{1,3})?)*$", re.IGNORECASE)
_HAS_SUFFIX = re.compile(r"\.[a-z]\w*$", re.IGNORECASE)


def read_profile(node: Node, scope: Scope) -> CurrentProfile:
    name, left_out_ah, place = None, 0.0, node.place
    if isinstance(node, Items):
        segments = [segment for item in node.items for segment in _item(item, scope)]
    elif not isinstance(node, Scalar):
        raise InputError(f"a profile is a file's name, or lines of {_FORMS}.", place)
    elif "\n" in (text := scope.text(node, '"profile"') if node.text else ""):
        # A block's lines start under its key.
        segments = _lines(text.split("\n"), place.source, place.line + 1, scope)
    elif _INLINE.match(text) and not _HAS_SUFFIX.search(text):
        segments = _lines([text], place.source, place.line, scope)
    else:
        name = text
        source, text = scope.read_file(name, place)
        lines, place = text.split("\n"), Place(source)
        segments, left_out_ah = read_csv(lines, source) or (_lines(lines, source, 1, scope), 0.0)
    if not segments:
        raise InputError(f"the profile is empty. Give lines of {_FORMS}.", place)
    profile = CurrentProfile(tuple(segments), name, left_out_ah)
    if not profile.peak_a:
        raise InputError("the profile draws no current. Give it some, or use a wait step.", place)
    return profile


def _item(node: Node, scope: Scope) -> list[Segment]:
    parts = node.items if isinstance(node, Items) else (node,)
    line = " ".join(scope.text(part, "a line of a profile") for part in parts)
    return _lines([line], node.place.source, node.place.line, scope)


def _lines(lines: Iterable[str], source: str, first_line: int, scope: Scope) -> list[Segment]:
    segments = []
    for number, line in enumerate(lines, first_line):
        if not (words := line.split()) or is_comment(words[0]):
            continue
        try:
            try:
                values = list(map(float, words))
            except ValueError:
                values = _quantities(line, scope)
            segments.append(_segment(values, line))
        except UnitError as error:
            raise InputError(str(error), Place(source, number)) from None
    return segments


def _quantities(line: str, scope: Scope) -> list[float]:
    """The slow way, for a line with units, decimal commas or a comment."""
    *currents, time = _QUANTITY.findall(_TRAILING_COMMENT.sub("", line))
    if len(currents) not in (1, 2) or any(word.endswith((",", ";")) for word in currents):
        return []
    return [
        *(scope.quantity(word, Dimension.CURRENT) for word in currents),
        scope.quantity(time, Dimension.TIME),
    ]


def _segment(values: Sequence[float], line: str) -> Segment:
    if len(values) not in (2, 3) or not math.isfinite(sum(values)):
        remedy = ' A CSV file needs a header, as in "time_s,current_a".' * ("," in line or ";" in line)
        raise UnitError(
            f'"{line.strip()[:60]}" is not a line of a profile. Write {_FORMS}, one a line.{remedy}'
        )
    segment = Segment(values[0], values[-2], values[-1])
    if segment.from_a < 0 or segment.to_a < 0:
        raise UnitError("a load cannot draw a negative current. Give it as a magnitude, with no sign.")
    if segment.time_s < SHORTEST_S:
        raise UnitError(f"{segment.time_s:g} s is too short for a segment. Give {SHORTEST_S} s or more.")
    if segment.time_s > _LONGEST_S:
        raise UnitError(f"{segment.time_s:g} s is too long for a segment. Check the number.")
    return segment
