"""A run's PDF. Each kind leads with its own results; all end with the steps, the troubles and the record."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import timedelta
from pathlib import Path

from reports import figures, headlines, mode_tables, palette, plots, run_tables, wording
from reports.figures import Figure, TimeAxis
from reports.palette import Paper
from reports.pdf import Document
from reports.table import Table, shown
from sequencer.record.reader import InputError, Place, Run

_MOST_ROWS = 150
_VERDICT_COLOURS = {palette.GOOD: palette.GREEN, palette.BAD: palette.RED}


@dataclass(frozen=True)
class _Kind:
    title: str
    # What a run must have, in words and as a test.
    needs: str
    fits: Callable[[Run], object]
    write: Callable[[Document, Run, TimeAxis], None]


def kind_of(run: Run) -> str:
    return next(name for name, kind in KINDS.items() if kind.fits(run))


def check_kind(run: Run, kind: str) -> None:
    if not KINDS[kind].fits(run):
        raise InputError(
            f"has no {KINDS[kind].needs}, so it makes no {kind} report. Try --kind {kind_of(run)}.",
            Place(str(run.folder)),
        )


def write_pdf(run: Run, path: Path, kind: str, *, axis: TimeAxis = "auto", paper: Paper = "a4") -> Path:
    check_kind(run, kind)
    stamp, footer = wording.stamp([run]), wording.folder_name(run)
    page = Document(KINDS[kind].title, subtitle=run.info.name, stamp=stamp, footer=footer, paper=paper)
    words, background = wording.verdict(run)
    page.paragraph(words, bold=True, colour=_VERDICT_COLOURS.get(background, palette.INK))
    for word, sentence in wording.notices(run).items():
        page.paragraph(f"{word}. {sentence}", colour=palette.RED)
    times = [("Started", run.started_at), ("Duration", timedelta(seconds=run.duration_s))]
    page.facts([*wording.identity(run), *((name, shown(value, None)) for name, value in times)], columns=2)
    page.facts([("Comment", run.info.label.comment)])
    KINDS[kind].write(page, run, axis)
    _ending(page, run, axis)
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
        page.image(plots.png(figure, size_mm=(page.width_mm, height_mm)), height_mm=height_mm)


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


def _overview(page: Document, run: Run, axis: TimeAxis) -> None:
    add_figure(page, figures.overview(run, run.curve(), axis), 100)


def _capacity(page: Document, run: Run, axis: TimeAxis) -> None:
    if leg := wording.main_leg(run.discharges):
        _headline(page, headlines.capacity(run))
        page.facts([("Settings", "\n".join(dict.fromkeys(step.settings for step in leg.steps)).strip())])
        add_figure(page, figures.leg_against_time(run, leg, axis), 88, headed=False)


def _cycling(page: Document, run: Run, axis: TimeAxis) -> None:
    _headline(page, headlines.capacity(run))
    add_figure(page, figures.capacity_by_cycle(run), 50)
    add_figure(page, figures.legs_overlaid(run, run.discharges, "Discharge"), 72)
    add_table(page, run_tables.cycles(run))
    add_figure(page, figures.legs_overlaid(run, run.charges, "Charge"), 66)
    _overview(page, run, axis)


def _solar(page: Document, run: Run, axis: TimeAxis) -> None:
    _headline(page, headlines.solar(run))
    add_figure(page, figures.sweep_curves(run), 125)
    add_figure(page, figures.power_through_the_day(run, axis), 60)


def _resistance(page: Document, run: Run, axis: TimeAxis) -> None:
    _headline(page, headlines.resistance(run))
    _overview(page, run, axis)


def _general(page: Document, run: Run, axis: TimeAxis) -> None:
    for headline in headlines.every(run):
        _headline(page, headline)
    _overview(page, run, axis)


def _ending(page: Document, run: Run, axis: TimeAxis) -> None:
    add_figure(page, figures.resistance_by_soc(run.steps), 46)
    add_table(page, mode_tables.resistance_by_soc(run.steps), headed=False, most_rows=_MOST_ROWS)
    add_figure(page, figures.cell_voltages(run, axis), 75)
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


def _cycled(run: Run) -> bool:
    return sum(leg.cycle is not None for leg in run.discharges) > 1


# In the order in which they are tried.
KINDS = {
    "solar": _Kind("Solar panel test", "solar sweep", mode_tables.sweeps, _solar),
    "cycling": _Kind("Cycling test", "two cycles with a discharge", _cycled, _cycling),
    "capacity": _Kind("Capacity test", "discharge", lambda run: run.discharges, _capacity),
    "resistance": _Kind("Resistance test", "resistance measurement", mode_tables.pulse_tests, _resistance),
    "run": _Kind("Test report", "", lambda run: True, _general),
}
