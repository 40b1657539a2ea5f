"""A run's PDF. Each kind leads with its own results; all end with the steps, the troubles and the record."""

from dataclasses import replace
from datetime import timedelta
from pathlib import Path

from reports import figures, headlines, mode_tables, palette, plots, run_tables, wording
from reports.figures import Figure
from reports.kinds import KINDS
from reports.palette import Paper
from reports.pdf import Document
from reports.run_figures import RunFigures
from reports.table import Table, shown

_MOST_ROWS = 150
_VERDICT_COLOURS = {palette.GOOD: palette.GREEN, palette.BAD: palette.RED}


def write_pdf(plotted: RunFigures, path: Path, kind: str, paper: Paper = "a4") -> Path:
    run = plotted.run
    stamp, footer = wording.stamp([run]), wording.folder_name(run)
    page = Document(KINDS[kind].title, subtitle=run.info.name, stamp=stamp, footer=footer, paper=paper)
    words, background = wording.verdict(run)
    page.paragraph(words, bold=True, colour=_VERDICT_COLOURS.get(background, palette.INK))
    for word, sentence in wording.notices(run).items():
        page.paragraph(f"{word}. {sentence}", colour=palette.RED)
    times = [("Started", run.started_at), ("Duration", timedelta(seconds=run.duration_s))]
    page.facts([*wording.identity(run), *((name, shown(value, None)) for name, value in times)], columns=2)
    page.facts([("Comment", run.info.label.comment)])
    _OPENINGS[kind](page, plotted)
    _ending(page, plotted)
    return page.save(path)


def add_table(page: Document, table: Table, *, headed: bool = True, most_rows: int | None = None) -> None:
    if not table.rows:
        return
    if most_rows and len(table.rows) > most_rows:
        table = _abridged(table, most_rows)
    if headed:
        page.heading(table.title, room_mm=30)
    if table.note:
        page.paragraph(table.note, small=True)
    size = 8 if page.width_mm / len(table.columns) > 20 else 7
    page.table(table.headings, table.texts(), right=table.figures, fills=table.fills, size=size)


def add_figure(page: Document, figure: Figure | None, height_mm: float, *, headed: bool = True) -> None:
    if figure:
        if headed:
            page.heading(figure.title, room_mm=height_mm)
        page.image(plots.picture(figure, (page.width_mm, height_mm)), height_mm=height_mm)


def _abridged(table: Table, most_rows: int) -> Table:
    count, half = len(table.rows), most_rows // 2
    kept = sorted({*range(half), *range(count - half, count), *list(table.fills)[:half]})
    return replace(
        table,
        rows=[table.rows[n] for n in kept],
        fills={place: table.fills[n] for place, n in enumerate(kept) if n in table.fills},
        note=f"{len(kept)} of {count:,} rows are shown; the workbook has them all. {table.note}",
    )


def _headline(page: Document, headline: headlines.Headline | None) -> None:
    if headline:
        page.heading(headline.heading)
        page.facts([(name, shown(value, shape)) for name, value, shape in headline.facts], columns=2)


def _overview(page: Document, plotted: RunFigures) -> None:
    add_figure(page, plotted.overview, 100)


def _capacity(page: Document, plotted: RunFigures) -> None:
    run = plotted.run
    if leg := wording.main_leg(run.discharges):
        _headline(page, headlines.capacity(run))
        page.facts([("Settings", "\n".join(dict.fromkeys(step.settings for step in leg.steps)).strip())])
        add_figure(page, figures.leg_against_time(run, leg, plotted.axis), 88, headed=False)


def _cycling(page: Document, plotted: RunFigures) -> None:
    run = plotted.run
    _headline(page, headlines.capacity(run))
    add_figure(page, figures.capacity_by_cycle(run), 50)
    add_figure(page, plotted.discharges, 72)
    add_table(page, run_tables.cycles(run))
    add_figure(page, plotted.charges, 66)
    _overview(page, plotted)


def _solar(page: Document, plotted: RunFigures) -> None:
    run = plotted.run
    _headline(page, headlines.solar(run))
    add_figure(page, figures.sweep_curves(run), 125)
    add_figure(page, figures.power_through_the_day(run, plotted.axis), 60)


def _resistance(page: Document, plotted: RunFigures) -> None:
    _headline(page, headlines.resistance(plotted.run))
    _overview(page, plotted)


def _general(page: Document, plotted: RunFigures) -> None:
    for headline in headlines.every(plotted.run):
        _headline(page, headline)
    _overview(page, plotted)


def _ending(page: Document, plotted: RunFigures) -> None:
    run = plotted.run
    add_figure(page, figures.resistance_by_soc(run.steps), 46)
    add_table(page, mode_tables.resistance_by_soc(run.steps), headed=False, most_rows=_MOST_ROWS)
    add_figure(page, plotted.cells, 75)
    for table in (
        mode_tables.resistance(run).without("Time 1 (s)", "Time 2 (s)", "Preset", "Remote sense"),
        mode_tables.solar(run),
        mode_tables.cells(run),
        run_tables.steps(run).without("Name", "Start", "Max (°C)", "Settings"),
        run_tables.events(run, troubles_only=True).without("Kind", "Elapsed"),
    ):
        add_table(page, table, most_rows=_MOST_ROWS)
    add_table(page, run_tables.corrections(run))
    # The limits are one row of many lines, which is never split.
    page.heading("Settings and record", room_mm=50)
    info = run.info
    page.facts(
        [
            ("Parameters", "\n".join(f"{name}: {value}" for name, value in info.params.items())),
            (
                "Safety limits",
                "\n".join(f"{wording.spaced(name)}: {value}" for name, value in info.limits.items()),
            ),
            ("Plan", "\n".join(info.plan)),
            *wording.instruments(run),
            ("About the log", "\n".join(event.message for event in run.events if event.kind == "log_note")),
            ("Channel", info.channel or ""),
            ("Record", f"{run.sample_count:,} samples; times in {wording.time_zone(run)}"),
            ("Sequencer version", info.software),
        ]
    )


_OPENINGS = {
    "solar": _solar,
    "cycling": _cycling,
    "capacity": _capacity,
    "resistance": _resistance,
    "run": _general,
}
