"""A run's workbook. `python -m reports.workbook RUN` writes its summary.xlsx and prints the path."""

import contextlib
import io
import sys
from collections.abc import Sequence
from datetime import timedelta
from pathlib import Path

from reports.priority import give_way

# Before the imports below, which are half of the work.
if __name__ == "__main__":
    give_way()

import pandas as pd
from openpyxl.chart import Reference

from reports import charts, figures, headlines, mode_tables, palette, run_tables, wording
from reports.figures import Figure
from reports.naming import write_new
from reports.palette import Paper
from reports.run_figures import RunFigures
from reports.sheets import Book, Sheet
from reports.table import DATE_TIME, DURATION, TENTHS, VOLTS, WHOLE, Column, Table, decimals_for
from sequencer.record.reader import InputError, Run

_MOST_RULED_ROWS = 3000
_PORTRAIT_WIDTH = 110
# What a printed page holds, A4 or Letter, less the row above a chart and the note under it.
_PAGE_POINTS = 635


def write_summary(run: Run) -> Path:
    """Writes summary.xlsx in the run's folder, or summary_2.xlsx and so on if that is there."""
    path = run.folder / "summary.xlsx"
    if any(event.kind == "resumed" for event in run.events):
        # The workbook of the interruption is kept, but must not pass for the run's result.
        with contextlib.suppress(OSError):
            path.replace(write_new(path.with_stem("summary_interrupted"), path.read_bytes()))
    return write_workbook(RunFigures(run), path)


def write_workbook(plotted: RunFigures, path: Path, paper: Paper = "a4") -> Path:
    run = plotted.run
    stamp = wording.stamp([run])
    book = Book(run.info.name, stamp=stamp, footer=wording.folder_name(run), paper=paper)
    summary = book.sheet("Summary", widths=[24, charts.WIDTH - 24])
    add_table(book, "Steps", run_tables.steps(run), stamp)
    for name, table in (
        ("Cycles", run_tables.cycles(run)),
        ("Resistance", mode_tables.resistance(run)),
        ("Resistance by SOC", mode_tables.resistance_by_soc(run.steps)),
        ("Program", mode_tables.program_phases(run.steps)),
        ("Solar", mode_tables.solar(run)),
        ("Cells", mode_tables.cells(run)),
    ):
        if table.rows:
            add_table(book, name, table, stamp)
    overview, results = plotted.overview, plotted.results
    chart_sheet = charts.ChartSheet(book) if overview or results else None
    add_table(book, "Events", run_tables.events(run), stamp)
    for table in (run_tables.corrections(run), run_tables.details(run)):
        if table.rows:
            add_table(book, table.title, table, stamp)
    if (points := mode_tables.sweep_points(run)).rows:
        charts.print_first_page(add_table(book, "Solar points", points, stamp))

    data = charts.ChartData(book)
    drawn: list[tuple[Figure, figures.Panel, Sequence[charts.Source]]] = []
    if overview:
        sources = _add_samples(book, plotted.curve, overview, stamp)
        drawn += [(overview, panel, [sources[panel.y_label]]) for panel in overview.panels]
    drawn += [(figure, panel, data.sources(figure, panel)) for figure in results for panel in figure.panels]
    data.finish()
    if chart_sheet:
        for chart in drawn:
            chart_sheet.add(*chart)

    _results(summary, run)
    if drawn:
        leading = [chart for chart in drawn if chart[0].key in ("capacity", "sweeps")] or drawn
        room_points = _PAGE_POINTS - summary.height_points
        if room_points < 0.7 * charts.HEIGHT_POINTS:
            summary.page_break()
            summary.row += 1
            charts.place(summary, *leading[0])
        else:
            summary.row += 1
            charts.place(summary, *leading[0], min(room_points, 1.5 * charts.HEIGHT_POINTS))
            if run.info.plan:
                summary.page_break()
    _settings(summary, run)
    return book.save(path)


def add_table(book: Book, name: str, table: Table, stamp: str) -> Sheet:
    widths = [column.width for column in table.columns]
    # Room for the title, over a narrow table.
    widths += [60 - sum(widths)] * (sum(widths) < 50)
    sheet = book.sheet(name, widths=widths, landscape=sum(widths) > _PORTRAIT_WIDTH)
    sheet.heading(f"{table.title} ({stamp})" if stamp else table.title)
    sheet.table(
        table.columns, table.rows, fills=table.fills, main=True, plain=len(table.rows) > _MOST_RULED_ROWS
    )
    if note := table.note if table.rows else f"This run has no {table.title.lower()}.":
        sheet.row += 1
        sheet.paragraph(note, colour=palette.GREY)
    return sheet


def _results(sheet: Sheet, run: Run) -> None:
    sheet.title(run.info.name)
    words, colour = wording.verdict(run)
    sheet.paragraph(words, bold=True, fill=colour)
    for word, sentence in wording.notices(run).items():
        sheet.paragraph(f"{word}. {sentence}", bold=True, colour=palette.RED)
    if troubles := sum(event.level != "info" for event in run.events):
        sheet.paragraph(f"Warnings and errors: {troubles:,}. See Events.")
    sheet.row += 1
    sheet.facts(
        [
            *wording.identity(run),
            ("Comment", run.info.label.comment),
            ("Started", run.started_at, DATE_TIME),
            ("Duration", timedelta(seconds=run.duration_s), DURATION),
            ("Cycles", len(run.cycles) or None),
        ]
    )
    for heading, facts in headlines.every(run):
        sheet.heading(heading)
        sheet.facts(facts)


def _settings(sheet: Sheet, run: Run) -> None:
    info = run.info
    for heading, pairs in (
        ("Parameters", list(info.params.items())),
        ("Safety limits", [(wording.spaced(name), limit) for name, limit in info.limits.items()]),
        ("Instruments", wording.instruments(run)),
    ):
        if pairs:
            sheet.heading(heading)
            sheet.facts(pairs)
    if info.plan:
        sheet.heading("Plan")
        for line in info.plan:
            sheet.paragraph(line)
    sheet.heading("Record")
    sheet.facts(
        [
            ("Run", wording.folder_name(run)),
            ("Channel", info.channel),
            ("Samples", run.sample_count, "#,##0"),
            ("Times are in", wording.time_zone(run)),
            ("Sequencer version", info.software),
        ]
    )


def _add_samples(book: Book, curve: pd.DataFrame, overview: Figure, stamp: str) -> dict[str, charts.Source]:
    """Returns where each of the overview's panels finds its points."""
    on_clock = overview.x_label == figures.CLOCK
    x = Column(overview.x_label, 21, DATE_TIME) if on_clock else Column(overview.x_label, 12, "0.0000")
    columns = {
        "x": x,
        "time_s": Column("Elapsed (s)", 12, "0.00"),
        "step": Column("Step", 8, WHOLE),
        "cycle": Column("Cycle", 8, WHOLE),
        "voltage_v": Column("Voltage (V)", 11, VOLTS),
        "current_a": Column("Current (A)", 11, decimals_for(curve["current_a"])),
        "temperature_c": Column("Temperature (°C)", 16, TENTHS),
        "charge_ah": Column("Charge (Ah)", 11, decimals_for(curve["charge_ah"], 4)),
        "energy_wh": Column("Energy (Wh)", 11, decimals_for(curve["energy_wh"])),
    }
    frame = curve.assign(x=charts.excel_x(overview, overview.panels[0].lines[0].x))
    frame = frame[list(columns)].dropna(axis="columns", how="all").astype("float64")
    shown = [columns[name] for name in frame.columns]
    sheet = book.sheet("Samples", widths=[column.width for column in shown])
    sheet.heading(f"Samples ({stamp})" if stamp else "Samples")
    extent = f"{overview.note} `sequencer export` writes them all." if overview.note else "Every sample."
    sheet.paragraph(
        f"{extent} Positive current charges; charge and energy are the step's so far. "
        "Only this sheet's first page prints.",
        colour=palette.GREY,
    )
    rows = sheet.table(shown, frame.to_numpy().tolist(), main=True, plain=True)
    charts.print_first_page(sheet)
    cells = [Reference(sheet.cells, n, rows[0], max_row=rows[-1]) for n in range(1, len(shown) + 1)]
    return {column.heading: (cells[0], own) for column, own in zip(shown, cells, strict=True)}


def main(arguments: Sequence[str]) -> int:
    if len(arguments) != 1:
        print("usage: python -m reports.workbook RUN", file=sys.stderr)
        return 2
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        print(write_summary(Run(arguments[0])))
    except (InputError, OSError) as error:
        print(error, file=sys.stderr)
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
