"""Writes the files of a report: of one run, of a list of resistances, or of a comparison.

Each format's libraries take up to a second to import, so they are imported only when it is asked for.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from reports import kinds, mode_tables, palette, wording
from reports.figures import Figure, TimeAxis
from reports.naming import file_stem, write_new
from reports.palette import Paper
from reports.run_figures import RunFigures
from reports.table import Table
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
    kind = kind or kinds.kind_of(run)
    kinds.check_kind(run, kind)
    folder, stem = options.out or run.folder, file_stem(options.name, wording.name_fields(run, kind))
    plotted = RunFigures(run, options.axis)
    if "xlsx" in options.formats:
        from reports.workbook import write_workbook

        yield write_workbook(plotted, folder / f"{stem}.xlsx", options.paper)
    if "pdf" in options.formats:
        from reports.run_pdf import write_pdf

        yield write_pdf(plotted, folder / f"{stem}.pdf", kind, options.paper)
    if "png" in options.formats:
        for figure in filter(None, (plotted.overview, *plotted.results)):
            title = f"{figure.title}: {wording.battery_name(run) or run.info.name}"
            yield _write_png(figure, folder / f"{stem}_{figure.key}.png", title, wording.stamp([run]))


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
        yield _write_workbook(table, figure, folder / f"{stem}.xlsx", stamp, options.paper)
    if "pdf" in options.formats:
        dates = " to ".join(dict.fromkeys((each[0]["date"], each[-1]["date"])))
        subtitle = f"{len(runs)} run{'s' * (len(runs) > 1)}, {dates}"
        yield _write_pdf(table, figure, folder / f"{stem}.pdf", subtitle, stamp, options.paper)
    if "png" in options.formats and figure:
        yield _write_png(figure, folder / f"{stem}.png", figure.title, stamp)


def _write_workbook(table: Table, figure: Figure | None, path: Path, stamp: str, paper: Paper) -> Path:
    from reports import charts, sheets, workbook

    book = sheets.Book(table.title, stamp=stamp, paper=paper)
    workbook.add_table(book, table.title, table, stamp)
    if figure:
        sheet, data = charts.ChartSheet(book), charts.ChartData(book)
        for panel in figure.panels:
            sheet.add(figure, panel, data.sources(figure, panel))
        data.finish()
    return book.save(path)


def _write_pdf(
    table: Table, figure: Figure | None, path: Path, subtitle: str, stamp: str, paper: Paper
) -> Path:
    from reports import pdf, run_pdf

    page = pdf.Document(table.title, subtitle=subtitle, stamp=stamp, paper=paper, landscape=True)
    if stamp:
        page.paragraph(f"Some rows are marked {stamp.lower()}; see the remarks.", colour=palette.RED)
    run_pdf.add_figure(page, figure, 100)
    run_pdf.add_table(page, table, headed=False)
    return page.save(path)


def _write_png(figure: Figure, path: Path, title: str, stamp: str) -> Path:
    from reports import plots

    return write_new(path, plots.png(plots.picture(figure, _PICTURE_MM, title=title, stamp=stamp)))
