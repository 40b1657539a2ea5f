"""A sign-off sheet as plain values, and the tables that its workbook and its PDF share."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from reports import palette

HEADINGS = ("Test #", "Procedure", "Passes if", "Limit", "Measured", "When, run, judge", "Passed?")
INSTRUMENT_HEADINGS = ("Name", "Role", "Model", "Serial", "Firmware", "Port", "Calibrated")
RUN_HEADINGS = ("Run", "Folder", "Rows")
SIGNING_ROLES = {"tester": "Ran by", "witness": "Witnessed by"}
READINGS_ACROSS = 10
BLANK_VERDICT = "Verdict:    ☐ Passed    ☐ Failed    ☐ Incomplete"
FILLS = {
    "passed": palette.GOOD,
    "failed": palette.BAD,
    "incomplete": palette.CAUTION,
    "not_run": palette.CAUTION,
    "not_applicable": palette.SHADE,
}
_TO_TICK = "☐ Pass\n☐ Fail\n☐ N/A"


@dataclass(frozen=True)
class Line:
    """One criterion, in one attempt."""

    number: str
    procedure: str
    passes_if: str
    limit: str
    measured: str
    evidence: str
    # A key of FILLS, and what is printed for it.
    outcome: str
    result: str


@dataclass(frozen=True)
class Readings:
    label: str
    unit: str
    count: int
    # Empty on a blank sheet.
    ours: tuple[float, ...]
    references: tuple[float, ...]


@dataclass(frozen=True)
class Photo:
    caption: str
    path: Path


@dataclass(frozen=True)
class Signed:
    role: str
    name: str
    at: str
    meaning: str
    fingerprint: str

    def __str__(self) -> str:
        return f"Signed by {self.name} as {self.role}, {self.at}: “{self.meaning}” Key {self.fingerprint}"


@dataclass(frozen=True)
class SheetTest:
    number: int
    title: str
    precondition: str
    # None on a blank sheet.
    verdict: str | None
    lines: tuple[Line, ...]
    readings: tuple[Readings, ...]
    photos: tuple[Photo, ...]
    signed: tuple[Signed, ...]

    @property
    def heading(self) -> str:
        return f"Test {self.number}: {self.title}" + (f" ({self.verdict})" if self.verdict else "")

    def rows(self) -> list[list[str]]:
        return [
            [
                *(one.number, one.procedure, one.passes_if, one.limit, one.measured, one.evidence),
                one.result if self.verdict else _TO_TICK,
            ]
            for one in self.lines
        ]

    def fills(self) -> dict[int, str]:
        """Only what needs a look is coloured, so that it stands out in grey too."""
        marked = enumerate(self.lines) if self.verdict else ()
        return {number: FILLS[line.outcome] for number, line in marked if line.outcome != "passed"}

    def reading_rows(self) -> Iterator[tuple[str, list[float | None]]]:
        for one in self.readings:
            for first in range(0, one.count, READINGS_ACROSS):
                for whose, values in (("ours", one.ours), ("reference", one.references)):
                    part: list[float | None] = list(values[first : first + READINGS_ACROSS])
                    name = f"{one.label}: {whose}" + f" ({one.unit})" * bool(one.unit)
                    yield name + f", +{first}" * bool(first), part + [None] * (READINGS_ACROSS - len(part))

    def signers(self) -> dict[str, tuple[str, str]]:
        """Names and dates for the lines that are signed in ink."""
        by_role = {
            line: [one for one in self.signed if one.role == role] for role, line in SIGNING_ROLES.items()
        }
        return {
            line: (", ".join(one.name for one in some), some[-1].at[:10])
            for line, some in by_role.items()
            if some
        }


@dataclass(frozen=True)
class QaSheet:
    title: str
    stamp: str
    footer: str
    # "passed", "failed" or "incomplete"; None on a blank sheet.
    verdict: str | None
    tally: str
    # The rows, and what is to be known of them.
    deviations: tuple[tuple[str, str], ...]
    facts: tuple[tuple[str, str], ...]
    description: str
    setup: str
    instruments: tuple[tuple[str, ...], ...]
    tests: tuple[SheetTest, ...]
    runs: tuple[tuple[str, str, str], ...]

    @property
    def verdict_line(self) -> str:
        return f"Verdict: {self.verdict.upper()}. {self.tally}." if self.verdict else BLANK_VERDICT

    def deviation_rows(self) -> list[tuple[str, str]]:
        return list(self.deviations or [("", "None.")]) if self.verdict else [(" ", " ")] * 3

    def instrument_rows(self) -> list[tuple[str, ...]]:
        return list(self.instruments) if self.verdict else [(" ",) * len(INSTRUMENT_HEADINGS)] * 4
