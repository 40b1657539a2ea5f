"""The question before a run starts or resumes, with what the instruments read just now."""

from datetime import datetime

from nicegui import ui

from sequencer.station.live.launch import Request
from sequencer.web.pages import parts
from sequencer.web.pages.page import Page


async def confirm_and_start(page: Page, request: Request) -> str | None:
    """The run's id, or None if the operator declines."""
    summary = await page.operate(lambda operator: operator.preview(request))
    verb, options = "Resume" if request.resumes else "Start", request.options
    with parts.dialog(f"{verb} on channel {request.channel}?", wide=True) as dialog:
        with parts.box("readouts"):
            parts.readout("At the terminals", f"{summary['voltage_v']:.3f} V")
            if summary["cells"]:
                parts.readout("Cells seen", str(summary["cells"]))
            for name, unix_s in (("Starts", options.start_at_unix_s), ("Stops", options.stop_at_unix_s)):
                if unix_s and not request.resumes:
                    parts.readout(name, f"{datetime.fromtimestamp(unix_s):%a %H:%M}")
        for doubt in summary["doubts"]:
            parts.Notice(doubt, "bad")
        for warning in summary["warnings"]:
            parts.Notice(warning.partition("warning: ")[2] or warning, "warn")
        ui.label(summary["outline"]).classes("mono")
        instruments = [f"{one['name']}: {one['model']}" for one in summary["instruments"]]
        for title, lines in (
            ("Instruments" + " (emulated)" * summary["emulated"], instruments),
            ("If the computer dies", summary["survival"]),
            ("So that a power cut leaves them off", summary["advice"]),
        ):
            if lines:
                with parts.box("stack tight"):
                    parts.heading(title, 3)
                    for text in lines:
                        parts.soft(text)

        async def start() -> None:
            despite = bool(summary["doubts"])
            run_id = await page.operate(lambda operator: operator.start(request, despite_doubts=despite))
            dialog.submit(run_id)

        with parts.line("end"):
            cancel = page.button("Cancel", dialog.close, drives=False)
            words = "Schedule" if options.start_at_unix_s and not request.resumes else f"{verb} now"

            async def start_for_good() -> None:
                # Once it is under way, "Cancel" would be a lie.
                dialog.props("persistent")
                cancel.disable()
                try:
                    await start()
                finally:
                    cancel.enable()

            page.button(words, start_for_good, icon="play_arrow", look="main")
    started: str | None = await dialog
    return started
