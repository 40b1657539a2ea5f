"""The pit station's three logs. Its XML had no root and closed its tags with a backslash; this is well formed."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import TextIO

from sequencer.engine.results import Cell
from sequencer.record.exports.stream import Sample, cell_rounds, reading, samples
from sequencer.record.reader import Run

_END = "\r\n"
# In English whatever the locale.
_DAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


def write_error_log(run: Run, file: TextIO, *, raw: bool) -> None:
    lines = [(event.time_s, event.level == "error", event.message) for event in run.events]
    if run.info.status == "aborted" and not any(is_error for _, is_error, _ in lines):
        lines.append((run.duration_s, True, f"Run aborted: {run.info.reason}"))
    for time_s, is_error, message in lines:
        date = _date(run.started_at + timedelta(seconds=time_s))
        file.write(f"[{'Error' if is_error else 'Event'}]: {' '.join(message.split())}\t\t{date}{_END}")


def write_characteristics(run: Run, file: TextIO, *, raw: bool) -> None:
    started_at = run.started_at
    _, first = next(cell_rounds(run, raw=raw), (0.0, [Cell(0.0)]))
    names = (f"Cell {number}" for number in range(1, len(first) + 1))
    file.write("\t".join(["System Time(s)", *names, "Time in Readable Format"]) + _END)
    for sample, cells in _rounds(run, raw):
        if sample.step.type == "charge" or (sample.step.type == "program" and sample.current_a > 0):
            when = started_at + timedelta(seconds=sample.time_s)
            volts = (reading(cell.voltage_v) for cell in cells)
            file.write("\t".join([str(int(when.timestamp())), *volts, _date(when)]) + _END)


def write_database(run: Run, file: TextIO, *, raw: bool) -> None:
    started_at = run.started_at
    file.write(f'<?xml version="1.0" encoding="UTF-8" standalone="yes"?>{_END}<DatabaseLog>{_END}')
    for sample, cells in _rounds(run, raw):
        lines = [
            "<Pack>",
            f"\t<Time>{_date(started_at + timedelta(seconds=sample.time_s))}</Time>",
            "\t<Cells>",
        ]
        for number, cell in enumerate(cells, 1):
            lines += [
                f"\t\t<Cell><CellNumber>{number}</CellNumber>",
                f"\t\t\t<Voltage>{reading(cell.voltage_v)}</Voltage>",
                f"\t\t\t<Temperature>{reading(cell.temperature_c)}</Temperature>",
                f"\t\t\t<Bypassed>{'true' if cell.bypassed else 'false'}</Bypassed>",
                f"\t\t\t<BypassTime>{_packed(cell.bypass_s) if cell.bypassed else 0}</BypassTime>",
                "\t\t</Cell>",
            ]
        lines += [
            "\t</Cells>",
            f"\t<Current>{reading(sample.current_a)}</Current>",
            f"\t<NumberOfCells>{len(cells)}</NumberOfCells>",
            "</Pack>",
        ]
        file.write(_END.join(lines) + _END)
    file.write(f"</DatabaseLog>{_END}")


def _rounds(run: Run, raw: bool) -> Iterator[tuple[Sample, list[Cell]]]:
    """With no cell monitor, the whole battery is cell 1."""
    rounds = cell_rounds(run, raw=raw)
    waiting = next(rounds, None)
    for sample in samples(run, raw=raw):
        if not run.cell_sample_count:
            yield sample, [Cell(sample.voltage_v, sample.temperature_c)]
        while waiting and waiting[0] < sample.time_s:
            waiting = next(rounds, None)
        if waiting and waiting[0] == sample.time_s:
            yield sample, waiting[1]
            waiting = next(rounds, None)


def _date(when: datetime) -> str:
    """As Java prints one: "Wed May 08 14:57:44 GMT-04:00 2013"."""
    offset = f"{when:%z}"
    zone = f"GMT{offset[:3]}:{offset[3:5]}" if when.utcoffset() else "UTC"
    return f"{_DAYS[when.weekday()]} {_MONTHS[when.month - 1]} {when:%d %H:%M:%S} {zone} {when.year}"


def _packed(duration_s: float) -> int:
    """Minutes, seconds and milliseconds, in a 16-bit word each."""
    minutes, milliseconds = divmod(round(duration_s * 1000), 60_000)
    return minutes << 32 | milliseconds // 1000 << 16 | milliseconds % 1000
