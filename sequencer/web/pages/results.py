"""What a run has found, in the reports' own figures and tables, and its files to download."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path

from reports import headlines, mode_tables, run_tables
from reports.figures import Figure
from reports.kinds import KINDS, kind_of
from reports.run_figures import RunFigures
from reports.table import Table, shown
from sequencer.record.reader import Run
from sequencer.web import jobs
from sequencer.web.folders import is_download
from sequencer.web.pages import parts
from sequencer.web.pages.page import Page
from sequencer.web.pages.plot import plot_panel

_DOWNLOADS = (
    ("Workbook", "report", "xlsx"),
    ("PDF", "report", "pdf"),
    ("Plots", "report", "png"),
    ("CSV", "export", "csv"),
    ("Battery Data Format", "export", "bdf"),
    ("Pit station logs", "export", "pit"),
)


@dataclass(frozen=True)
class Results:
    heads: list[headlines.Headline]
    tables: list[Table]
    plots: list[Figure]

    @classmethod
    def of(cls, run: Run) -> "Results":
        """Reads the samples, so it blocks."""
        makers = (run_tables.cycles, mode_tables.resistance, mode_tables.solar, mode_tables.cells)
        tables = [table for make in makers if (table := make(run)).rows]
        return cls(headlines.every(run), tables, RunFigures(run).results)

    def draw_headlines(self) -> None:
        for head in self.heads:
            with parts.panel(head.heading), parts.box("readouts"):
                for name, value, number_format in head.facts:
                    if text := shown(value, number_format):
                        parts.readout(name, text).classes("wraps" * isinstance(value, str))

    def draw_details(self) -> None:
        for table in self.tables:
            with parts.panel(table.title):
                parts.Grid().show_table(table.without())
        if self.plots:
            with parts.box("split even"):
                for figure in self.plots:
                    plot_panel(figure)


def download_panel(page: Page, run: Run, files: list[Path]) -> None:
    """Each is made when it is asked for, so it has the latest samples and corrections."""
    kinds = {name: kind.title for name, kind in KINDS.items() if kind.fits(run)}
    with parts.panel("Download"):
        with parts.box("fields"):
            kind = parts.choice("Kind of PDF", kinds, kind_of(run))
            paper = parts.choice("Paper", {"a4": "A4", "letter": "Letter"}, "a4")

        async def download(word: str, file_format: str) -> None:
            flags = {"kind": kind.value, "paper": paper.value} if word == "report" else {}
            page.download(
                await jobs.make_file(page.site.folders, word, [run.folder], format=file_format, **flags)
            )

        with parts.line():
            for text, word, file_format in _DOWNLOADS:
                page.button(text, partial(download, word, file_format), icon="download", drives=False)
        if files:
            parts.soft("In the run's folder:")
            with parts.line():
                for path in files:
                    parts.link_button(path.name, page.site.folders.link_to(path), "description").props(
                        "download"
                    )


def files_of(run: Run) -> list[Path]:
    return [path for path in sorted(run.folder.iterdir()) if is_download(path) and not path.is_symlink()]
