"""Reads a profile from a table of time and current, such as a drive cycle."""

import csv
import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from sequencer.steps.current_profile import SHORTEST_S, Segment
from sequencer.workflow.problems import InputError, Place
from sequencer.workflow.units import Dimension, UnitError, parse_number, parse_quantity

_DELIMITERS = ("\t", ";", ",", "|", " ")
# A title and notes may stand above the header.
_HEADER_WITHIN_LINES = 50
_LARGEST = 1e12
_SPREADSHEET_ERROR = re.compile(r"#(N/?[AV]\b|[A-Z/0]+[!?]|##+[,;\t])")
# A comma that cannot be a thousands separator.
_DECIMAL_COMMA = re.compile(r"\d,(\d{1,2}|\d{4,})(?!\d)|(?<!\d)0,\d")

_SECONDS = {"ms": 1e-3, "s": 1.0, "sec": 1.0, "secs": 1.0, "seconds": 1.0, "min": 60.0, "minutes": 60.0}
_SECONDS |= {"h": 3600.0, "hours": 3600.0}
_AMPS = {"a": 1.0, "amp": 1.0, "amps": 1.0, "amperes": 1.0, "ma": 1e-3}
_TIME_WORDS = {"time", "t", "elapsed", "seconds", "duration"}
_CURRENT_WORDS = {"current", "i", "amps", "amperes"}


class _Column(NamedTuple):
    number: int
    scale: float = 1.0


class _Layout(NamedTuple):
    # How many lines come before the rows.
    skip: int
    delimiter: str
    width: int
    time: _Column
    current: _Column
    # The time column gives how long each row lasts, not when it starts.
    by_duration: bool = False


def is_comment(text: str) -> bool:
    return text.startswith(("/", "#")) and not _SPREADSHEET_ERROR.match(text)


def read_csv(lines: Sequence[str], source: str) -> tuple[list[Segment], float] | None:
    """The segments, and the charge that was left out. None if this is no such table."""
    layout = _from_header(lines, source) or _without_header(lines, source)
    if layout is None:
        return None
    rows = list(_rows(lines, layout, source))
    held = list(_as_durations(rows, source) if layout.by_duration else _until_next_row(rows, source))
    positive_as = sum(current_a * time_s for current_a, time_s in held if current_a > 0)
    negative_as = -sum(current_a * time_s for current_a, time_s in held if current_a < 0)
    # Loggers disagree about the sign of a discharge, but a drive cycle takes out more than it puts back.
    sign = 1 if positive_as >= negative_as else -1
    drawn = [(max(0.0, sign * current_a), time_s) for current_a, time_s in held]
    return _coarsen(drawn, source), min(positive_as, negative_as) / 3600


def _from_header(lines: Sequence[str], source: str) -> _Layout | None:
    for number, line in enumerate(lines[:_HEADER_WITHIN_LINES], 1):
        if line.strip().startswith("/"):
            continue
        # A remark such as "# time and current" is no header, but NumPy puts that sign before real ones.
        for delimiter in _DELIMITERS[:-1] if is_comment(line.strip()) else _DELIMITERS:
            names = _words(line, delimiter)
            place = Place(source, number)
            times, currents = (
                [n for n, words in enumerate(names) if own & set(words) and not other & set(words)]
                for own, other in ((_TIME_WORDS, _CURRENT_WORDS), (_CURRENT_WORDS, _TIME_WORDS))
            )
            if times and currents and (delimiter != " " or len(names) == 2):
                if units := _units_row(lines[number : number + 1], delimiter, len(names)):
                    names, number = [name + unit for name, unit in zip(names, units, strict=True)], number + 1
                time = _column(names, times, _SECONDS, "time", place)
                current = _column(names, currents, _AMPS, "current", place)
                # "amps seconds" heads the plain format.
                lasts = "duration" in names[time.number] or (
                    names[time.number] == ["seconds"] and current.number < time.number
                )
                return _Layout(number, delimiter, len(names), time, current, lasts)
    return None


def _words(line: str, delimiter: str) -> list[list[str]]:
    return [re.findall(r"[^\W\d_]+", cell.lower()) for cell in _cells(line[:2000], delimiter)]


def _units_row(under_header: Sequence[str], delimiter: str, width: int) -> list[list[str]] | None:
    line = "".join(under_header)
    units = _words(line, delimiter)
    return units if len(units) == width and any(units) and not re.search(r"[\d#]|^\s*/", line) else None


def _column(
    names: Sequence[list[str]], found: Sequence[int], units: Mapping[str, float], noun: str, place: Place
) -> _Column:
    if len(found) > 1:
        which = " and ".join(str(n + 1) for n in found)
        raise InputError(f"columns {which} could each be the {noun}. Remove or rename all but one.", place)
    words = names[found[0]]
    last = next((word for word in reversed(words) if word in units), words[-1])
    if last not in units and last not in _TIME_WORDS | _CURRENT_WORDS:
        raise InputError(
            f'the {noun} column\'s unit, "{last}", is not known. End its name with one of: {", ".join(units)}.',
            place,
        )
    return _Column(found[0], units.get(last, 1.0))


def _without_header(lines: Sequence[str], source: str) -> _Layout | None:
    first = next((line for line in lines if line.strip() and not is_comment(line.strip())), "")
    delimiter = next((mark for mark in _DELIMITERS[:3] if mark in first), None)
    if delimiter is None or not source.lower().endswith(".csv"):
        return None
    cells = _cells(first.rstrip(delimiter), delimiter)
    if len(cells) != 2 or not all(re.fullmatch(r"[-+\d.,eE\s]+", cell) for cell in cells):
        raise InputError(
            'the time and current columns cannot be told. Give the file a header, as in "time_s,current_a".',
            Place(source, lines.index(first) + 1),
        )
    return _Layout(0, delimiter, 2, _Column(0), _Column(1))


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return line.split()
    if '"' in line and len(line) < csv.field_size_limit():
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return line.split(delimiter)


def _rows(lines: Sequence[str], layout: _Layout, source: str) -> Iterator[tuple[int, float, float]]:
    """The line, the time and the current."""
    skip, delimiter, width, time, current, _ = layout
    least = max(time.number, current.number) + 1
    commas = delimiter != "," and any(
        _DECIMAL_COMMA.search(line) for line in lines[skip:] if "," in line and not is_comment(line.strip())
    )
    for number, line in enumerate(lines[skip:], skip + 1):
        if not (text := line.strip(' \t,;|"')) or is_comment(text):
            continue
        cells = _cells(line, delimiter)
        try:
            if len(cells) < least or (len(cells) > width and "".join(cells[width:]).strip()):
                raise UnitError(
                    f"this row has {len(cells)} values where {width} are expected. Check it, and write decimal points."
                )
            time_s = _number(cells[time.number], time.scale, Dimension.TIME, commas)
            yield number, time_s, _number(cells[current.number], current.scale, Dimension.CURRENT, commas)
        except UnitError as error:
            raise InputError(str(error), Place(source, number)) from None


def _number(cell: str, scale: float, dimension: Dimension, decimal_commas: bool) -> float:
    if decimal_commas and "." in cell:
        raise UnitError(
            f'"{cell.strip()[:60]}" has a point, in a file with decimal commas. Use one mark only.'
        )
    try:
        value = float(cell.replace(",", ".") if decimal_commas else cell)
    except ValueError:
        if not (text := cell.strip().replace("−", "-")[:60]):
            raise UnitError(f"the {dimension.noun} is missing. Fill it in, or remove the row.") from None
        has_unit = text[-1].isalpha() or ":" in text
        return parse_quantity(text, dimension) if has_unit else parse_number(text) * scale
    if not abs(value) < _LARGEST:
        raise UnitError(f'"{cell.strip()[:60]}" is not a usable number. Correct it, or remove the row.')
    return value * scale


def _until_next_row(rows: Sequence[tuple[int, float, float]], source: str) -> Iterator[tuple[float, float]]:
    if len(rows) == 1:
        raise InputError("one row has no length. Add a row for the time at which it ends.", Place(source))
    for (_, start_s, current_a), (number, end_s, _) in pairwise(rows):
        if end_s < start_s:
            raise InputError(
                f"the time goes back from {start_s:g} s to {end_s:g} s. Sort the rows; or, if the column says how "
                'long each row lasts, head it "duration".',
                Place(source, number),
            )
        yield current_a, end_s - start_s


def _as_durations(rows: Sequence[tuple[int, float, float]], source: str) -> Iterator[tuple[float, float]]:
    for number, time_s, current_a in rows:
        if time_s <= 0:
            raise InputError(
                f"a row cannot last {time_s:g} s. Correct it, or remove it.", Place(source, number)
            )
        yield current_a, time_s


def _coarsen(held: Sequence[tuple[float, float]], source: str) -> list[Segment]:
    """Rows too close together become one segment at their mean current, so that time and charge are kept."""
    segments: list[Segment] = []
    charge_as = span_s = 0.0
    for current_a, time_s in held:
        charge_as += current_a * time_s
        span_s += time_s
        if span_s >= SHORTEST_S - 1e-6:
            mean_a = current_a if span_s == time_s else round(charge_as / span_s, 9)
            segments.append(Segment(mean_a, mean_a, span_s))
            charge_as = span_s = 0.0
    if span_s and not segments:
        raise InputError(
            f"the profile lasts under {SHORTEST_S} s. Check the unit of its time.", Place(source)
        )
    if span_s:
        last = segments.pop()
        mean_a = (last.to_a * last.time_s + charge_as) / (last.time_s + span_s)
        segments.append(Segment(mean_a, mean_a, last.time_s + span_s))
    return segments
