"""A file from the user's own computer, kept for a while in the scratch folder under a harmless name."""

import re
from pathlib import Path

from nicegui import events, ui

from reports.naming import safe_stem
from sequencer.web.access.gate import MAX_UPLOAD_BYTES
from sequencer.web.pages import parts
from sequencer.web.pages.page import Page

# The form that carries the file takes some room too.
_MOST_BYTES = MAX_UPLOAD_BYTES - 10_000


class Upload:
    def __init__(self, page: Page, label: str) -> None:
        self.path: Path | None = None
        self._page = page
        self._picker = ui.upload(
            label=label,
            auto_upload=True,
            max_file_size=_MOST_BYTES,
            on_upload=lambda event: page.handler(lambda: self._keep(event))(),
            on_rejected=lambda: self._state.show(
                f"A file may have {MAX_UPLOAD_BYTES // 10**6} MB at most.", "bad"
            ),
        ).props("flat")
        self._state: parts.Notice = parts.Notice()

    async def _keep(self, event: events.UploadEventArguments) -> None:
        folder = await self._page.operate(lambda operator: operator.site.folders.new_scratch())
        name = Path(event.file.name.replace("\\", "/"))
        suffix = name.suffix if re.fullmatch(r"\.\w{1,8}", name.suffix, re.ASCII) else ""
        await event.file.save(path := folder / f"{safe_stem(name.stem)}{suffix}")
        self.path = path
        self._picker.reset()
        self._state.show(f"Received {path.name}.", "good")
