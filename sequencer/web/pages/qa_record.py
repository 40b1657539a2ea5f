"""One QA record: its rows with their outcomes, and what to run next."""

from functools import partial

from nicegui import ui

from sequencer.qa import sheet
from sequencer.qa.folder import read_record
from sequencer.qa.record import Conditions, Judgement, Record, RowOutline
from sequencer.qa.signatures import Statement, read_signatures
from sequencer.station.bench import Bench
from sequencer.web.folders import PICTURES
from sequencer.web.pages import parts
from sequencer.web.pages.page import Page
from sequencer.web.pages.qa_signing import signatures_panel
from sequencer.web.pages.qa_sitting import SittingPanel
from sequencer.web.pages.remedies import ALLOW_INJECTION
from sequencer.workflow.problems import InputError

_NOTHING_REAL = ""


async def record_screen(page: Page, record_id: str) -> None:
    def read() -> tuple[Record, Bench | None]:
        return read_record(page.site.desk.folder(record_id)), page.site.bench_if_any()

    screen = _RecordScreen(page, record_id, *await page.read(read))
    await screen.refresh()
    page.every(0.4, screen.refresh)


class _RecordScreen:
    def __init__(self, page: Page, record_id: str, record: Record, bench: Bench | None) -> None:
        self._page, self._record_id, self._desk = page, record_id, page.site.desk
        self._drawn: object = None
        with parts.box("stack tight"):
            with parts.line():
                parts.heading(" · ".join(filter(None, (record.subject.serial, record.title))), 1)
                self._verdict = parts.Pill()
            self._tally = parts.soft()
            for revision in record.revisions:
                parts.soft(f"Revision {revision.number}: {revision.reason}")
        self._sitting = SittingPanel(page, record_id)
        with parts.box("split"):
            with parts.box("stack"):
                self._lay_out_start(record, bench)
                self._tests = parts.box("stack")
            self._signatures = parts.box("stack")

    def _lay_out_start(self, record: Record, bench: Bench | None) -> None:
        last = record.sittings[-1] if record.sittings else None
        channels = {name: f"Channel {name}" for name in (bench.channels if bench else ())}
        usual = (last.conditions.channel or _NOTHING_REAL) if last else next(iter(channels), _NOTHING_REAL)
        meters = [
            name for name, one in (bench.devices if bench else {}).items() if one.family.role == "meter"
        ]
        with parts.panel("Set-up") as self._start_panel:
            parts.soft(record.setup)
            with parts.box("fields"):
                self._name = parts.field("Tester", last.tester if last else self._page.visitor.name or "")
                options = channels | {_NOTHING_REAL: "Emulators (a rehearsal)"}
                self._channel = parts.choice("Run on", options, usual if usual in options else _NOTHING_REAL)
                self._meter = parts.choice("Reference meter", meters).props("clearable")
                self._meter.set_visibility(bool(meters))
            with parts.line():
                self._run_rest = self._page.button(
                    "Run the open rows", self._run, icon="play_arrow", look="main"
                )
                self._inject = ui.checkbox(ALLOW_INJECTION)

    async def refresh(self) -> None:
        self._sitting.show()
        is_under_way = self._desk.under_way(self._record_id) is not None

        def read() -> tuple[Record, list[Statement]]:
            folder = self._desk.folder(self._record_id)
            return read_record(folder), read_signatures(folder)[0]

        record, signatures = await self._page.read(read)
        walk = self._desk.under_way(self._record_id)
        shape = (record, signatures, is_under_way, row_in_hand := walk and walk.row_id)
        if shape == self._drawn:
            return
        self._drawn = shape
        signed = {test for one in signatures for test in one.tests}
        unsigned = [row for test in record.tests if test.number not in signed for row in test.rows]
        self._verdict.show("under_way" if is_under_way else record.verdict())
        self._tally.set_text(" · ".join([sheet.tally(record), f"revision {record.revision}", *record.marks]))
        self._start_panel.set_visibility(bool(unsigned) and not is_under_way)
        self._page.allow(self._run_rest, any(record.outcome(row.id) == "not_run" for row in unsigned))
        with self._tests.clear():
            for test in record.tests:
                with parts.panel(f"{test.number}. {test.title}"):
                    parts.soft(test.precondition)
                    for row in test.rows:
                        self._draw_row(
                            record, row, row.id == row_in_hand, row in unsigned and not is_under_way
                        )
        with self._signatures.clear():
            signatures_panel(self._page, self._record_id, record, signatures, is_idle=not is_under_way)

    def _draw_row(self, record: Record, row: RowOutline, is_in_hand: bool, can_run: bool) -> None:
        attempts = [] if is_in_hand else record.attempts_at(row.id)
        judgements = attempts[-1].judgements if attempts else (Judgement(),) * len(row.criteria)
        with parts.box("stack qa-row") as whole:
            whole.props["data-row"] = row.id
            with parts.line():
                ui.label(f"{row.id} {row.procedure}").classes("grow").style("font-weight: 500")
                with parts.line("whole"):
                    parts.Pill("under_way" if is_in_hand else record.outcome(row.id))
                    if can_run:
                        self._page.button("Repeat" if attempts else "Run", partial(self._run, row.id))
            for criterion, judgement in zip(row.criteria, judgements, strict=True):
                with parts.box("criterion"):
                    ui.label(sheet.OUTCOMES[judgement.outcome]).classes(judgement.outcome)
                    with ui.element():
                        ui.label(criterion.text)
                        facts = (criterion.limit, judgement.measured, judgement.comment)
                        parts.soft(" · ".join(filter(None, facts)))
                        self._draw_files(judgement.files)
            if attempts:
                parts.Notice(attempts[-1].fault or attempts[-1].note, "bad" if attempts[-1].fault else "warn")

    def _draw_files(self, names: tuple[str, ...]) -> None:
        folders = self._page.site.folders
        with parts.line():
            for path in (folders.runs / self._record_id / name for name in names):
                if path.suffix in PICTURES:
                    with ui.link(target=(link := folders.link_to(path))).props("download"):
                        photo = parts.box("photo", "img")
                        photo.props.update({"src": link, "alt": path.name, "loading": "lazy"})
                else:
                    parts.soft(path.name)

    async def _run(self, *rows: str) -> None:
        if self._channel.value is None:
            raise InputError("Choose what to run on.")
        channel, name = parts.typed(self._channel), parts.typed(self._name)
        conditions = Conditions(
            bench=str(self._page.site.bench_path) if channel else None,
            channel=channel or None,
            meter=parts.typed(self._meter) or None if channel else None,
            allow_injection=bool(self._inject.value),
        )
        await self._page.operate(lambda _: self._desk.begin(self._record_id, conditions, name, rows))
        ui.run_javascript("scrollTo({top: 0})")
        await self.refresh()
