"""Writes a record's sheet, or a blank one, as a workbook and a PDF."""

import tempfile
from pathlib import Path

from reports.palette import Paper
from reports.qa_sheet import QaSheet
from sequencer.qa.changes import refuse_changed
from sequencer.qa.folder import SHEETS, read_record
from sequencer.qa.procedure import Procedure
from sequencer.qa.record import blank_record
from sequencer.qa.sheet import sheet_of
from sequencer.qa.signatures import Statement, read_signatures
from sequencer.station.files import replace_file, storing


def write_sheets(folder: Path, paper: Paper = "a4", *, adding: Statement | None = None) -> list[Path]:
    """Brings the record's own sheets up to date. `adding` is a signature that is about to be made."""
    signatures = [*read_signatures(folder)[0], *filter(None, [adding])]
    sheet = sheet_of(read_record(folder), signatures, folder)
    with tempfile.TemporaryDirectory(prefix="sequencer-qa-") as scratch:
        for made in _printed(sheet, Path(scratch), "sheet", paper):
            replace_file(folder / made.name, made.read_bytes())
    return [folder / name for name in SHEETS]


def print_copy(folder: Path, out: Path, paper: Paper = "a4") -> list[Path]:
    """Further copies, which leave the record as it is."""
    record = read_record(folder)
    refuse_changed(folder)
    return _printed(sheet_of(record, read_signatures(folder)[0], folder), out, folder.resolve().name, paper)


def print_blank(procedure: Procedure, out: Path, paper: Paper = "a4") -> list[Path]:
    return _printed(
        sheet_of(blank_record(procedure), [], None), out, f"{Path(procedure.source).stem}_blank", paper
    )


def _printed(sheet: QaSheet, out: Path, stem: str, paper: Paper) -> list[Path]:
    from reports.qa_pdf import write_pdf
    from reports.qa_workbook import write_workbook

    with storing(out):
        return [
            write_workbook(sheet, out / f"{stem}.xlsx", paper),
            write_pdf(sheet, out / f"{stem}.pdf", paper),
        ]
