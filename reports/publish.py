"""Writes the files of a report: of one run, of a list of resistances, or of a comparison."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from reports import charts, figures, mode_tables, palette, plots, run_pdf, wording
from reports.figures import Figure, TimeAxis
from reports.naming import file_stem, write_new
from reports.palette import Paper
from reports.pdf import Document
from reports.sheets import Book
from reports.table import Table
from reports.workbook import add_table, write_workbook
from sequencer.record.reader import InputError, Run

FORMATS = ("xlsx", "pdf", "png")
_PICTURE_MM = (220, 130)


@dataclass(frozen=True)
class Options:
    # By default a run's own folder; for a report of several runs, the present one.
    out: Path | None = None
    name: str = "{brand}_{model}_{serial}_{date}_{kind}"
    formats: Collection[str] = FORMATS
    axis: TimeAxis = "auto"
    paper: Paper = "a4"


def report_run(run: Run, options: Options, kind: str | None = None) -> Iterator[Path]:
    """Gives each file once it is written."""
    kind = kind or run_pdf.kind_of(run)
    run_pdf.check_kind(run, kind)
    folder, stem = options.out or run.folder, file_stem(options.name, wording.name_fields(run, kind))
    if "xlsx" in options.formats:
        yield write_workbook(run, folder / f"{stem}.xlsx", axis=options.axis, paper=options.paper)
    if "pdf" in options.formats:
        yield run_pdf.write_pdf(run, folder / f"{stem}.pdf", kind, axis=options.axis, paper=options.paper)
    if "png" in options.formats:
        whole = figures.overview(run, run.curve(), options.axis)
        for figure in filter(None, (whole, *figures.of_results(run, options.axis))):
            title = f"{figure.title}: {wording.battery_name(run) or run.info.name}"
            picture = plots.png(figure, size_mm=_PICTURE_MM, title=title, stamp=wording.stamp([run]))
            yield write_new(folder / f"{stem}_{figure.key}.png", picture)


def report_resistances(runs: Sequence[Run], options: Options) -> Iterator[Path]:
    if not any(map(mode_tables.pulse_tests, runs)):
        raise InputError(
            "none of these runs measured a resistance, so there is no list to make. For a report of each, "
            "add --kind; to see them side by side, use `sequencer compare`."
        )
    if not {"xlsx", "pdf"} & set(options.formats):
        raise InputError("a resistance list has no plot. Ask for --format pdf or xlsx.")
    return report_several(runs, options, "resistance-list", mode_tables.resistance_list(runs))


def report_several(
    runs: Sequence[Run], options: Options, kind: str, table: Table, figure: Figure | None = None
) -> Iterator[Path]:
    """A table, and a figure if there is one. The name has what all the runs share, and the last one's date."""
    each = [wording.name_fields(run, kind) for run in sorted(runs, key=lambda run: run.started_at)]
    shared = {
        name: text if name in ("date", "time") or all(own[name] == text for own in each) else ""
        for name, text in each[-1].items()
    }
    folder, stem = options.out or Path(), file_stem(options.name, shared)
    stamp = wording.stamp(runs)
    if "xlsx" in options.formats:
        book = Book(table.title, stamp=stamp, paper=options.paper)
        add_table(book, table.title, table, stamp)
        if figure:
            sheet, data = charts.ChartSheet(book), charts.ChartData(book)
            for panel in figure.panels:
                sheet.add(figure, panel, data.sources(figure, panel))
            data.finish()
        yield book.save(folder / f"{stem}.xlsx")
    if "pdf" in options.formats:
        dates = " to ".join(dict.fromkeys((each[0]["date"], each[-1]["date"])))
        subtitle = f"{len(runs)} run{'s' * (len(runs) > 1)}, {dates}"
        page = Document(table.title, subtitle=subtitle, stamp=stamp, paper=options.paper, landscape=True)
        if stamp:
            page.paragraph(f"Some rows are marked {stamp.lower()}; see the remarks.", colour=palette.RED)
        run_pdf.add_figure(page, figure, 100)
        run_pdf.add_table(page, table, headed=False)
        yield page.save(folder / f"{stem}.pdf")
    if "png" in options.formats and figure:
        picture = plots.png(figure, size_mm=_PICTURE_MM, title=figure.title, stamp=stamp)
        yield write_new(folder / f"{stem}.png", picture)
