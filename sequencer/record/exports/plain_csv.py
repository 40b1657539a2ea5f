"""CSV for spreadsheets and scripts."""

import csv
import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import lru_cache
from typing import TextIO

from sequencer.record.exports.stream import cell_rounds, reading, samples, seconds
from sequencer.record.reader import Run


@dataclass(frozen=True)
class CsvStyle:
    separator: str = ","
    decimal: str = "."
    timestamps: bool = False

    def heading(self, names: str) -> list[str]:
        return ["timestamp"] * self.timestamps + ["time_s", *names.split()]

    def times(self, started_at: datetime, time_s: float) -> list[str]:
        if not self.timestamps:
            return self.numbers([seconds(time_s)])
        stamp = started_at + timedelta(milliseconds=round(time_s * 1000))
        return [stamp.isoformat(timespec="milliseconds"), *self.numbers([seconds(time_s)])]

    def numbers(self, texts: Iterable[str]) -> list[str]:
        return [text.replace(".", self.decimal) for text in texts]


def write_samples(run: Run, file: TextIO, style: CsvStyle, *, raw: bool) -> None:
    serial, started_at = run.info.label.serial, run.started_at
    if not "".join([serial, *(step.name or "" for step in run.steps)]).isascii():
        # Without this mark, Excel reads UTF-8 as the local code page.
        file.write("\ufeff")
    out = csv.writer(file, delimiter=style.separator)
    names = "voltage_v current_a temperature_c charge_ah energy_wh step_time_s step cycle type name serial"
    out.writerow(style.heading(names))
    for sample in samples(run, raw=raw):
        step = sample.step
        out.writerow(
            [
                *style.times(started_at, sample.time_s),
                *style.numbers([*map(reading, sample[2:]), seconds(sample.step_time_s)]),
                step.number,
                step.cycle,
                *map(_as_text, (step.type, step.name or "", serial)),
            ]
        )


def write_cells(run: Run, file: TextIO, style: CsvStyle, *, raw: bool) -> None:
    out, started_at = csv.writer(file, delimiter=style.separator), run.started_at
    out.writerow(style.heading("cell voltage_v temperature_c bypassed bypass_s"))
    for time_s, cells in cell_rounds(run, raw=raw):
        for number, cell in enumerate(cells, 1):
            figures = map(reading, (number, cell.voltage_v, cell.temperature_c, cell.bypassed, cell.bypass_s))
            out.writerow([*style.times(started_at, time_s), *style.numbers(figures)])


@lru_cache(maxsize=256)
def _as_text(text: str) -> str:
    """A spreadsheet runs a cell that starts like a formula, whichever separator it splits the line at."""
    return re.sub(r"""(^|[,;])([\s"]*[=+@-])""", r"\1'\2", re.sub(r"[\x00-\x1f]", " ", text))
