"""Files from the user's own computer, kept for a while in the scratch folder under harmless names."""

import re
from collections.abc import Sequence
from pathlib import Path

from nicegui import events, ui

from reports.naming import safe_stem
from sequencer.web.access.gate import MAX_UPLOAD_BYTES
from sequencer.web.pages import parts
from sequencer.web.pages.page import Page
from sequencer.workflow.problems import InputError

# The form that carries the file takes some room too.
_MOST_BYTES = MAX_UPLOAD_BYTES - 10_000


class Upload:
    """A later file takes the place of an earlier one, unless it is for `several`."""

    def __init__(self, page: Page, label: str, *, several: bool = False, kept: Sequence[Path] = ()) -> None:
        self._page, self._several, self._paths = page, several, list(kept)
        # A count, since a small file can be here before the word that it has set out.
        self._on_the_way = 0
        self._picker = ui.upload(
            label=label,
            auto_upload=True,
            max_file_size=_MOST_BYTES,
            on_upload=lambda event: page.handler(lambda: self._keep(event))(),
            on_rejected=lambda: self._state.show(
                f"A file may have {MAX_UPLOAD_BYTES // 10**6} MB at most.", "bad"
            ),
        ).props("flat")
        self._picker.on("uploading", self._set_out, args=[])
        self._picker.on("uploaded", self._picker.reset, args=[])
        self._picker.on("failed", self._fail, args=[])
        with parts.line():
            self._state: parts.Notice = parts.Notice()
            self._remove = page.button("Remove", self._forget, icon="close")
        self._show()

    def paths(self) -> tuple[Path, ...]:
        """A press that overtakes a slow upload must not act without it, or on the file before."""
        if self._on_the_way > 0:
            raise InputError("A file is still on its way. Wait until it is received.")
        return tuple(self._paths)

    def path(self) -> Path:
        if not (paths := self.paths()):
            raise InputError("Choose a file first.")
        return paths[-1]

    def _set_out(self) -> None:
        self._on_the_way += 1
        self._show()

    def _fail(self) -> None:
        self._on_the_way -= 1
        self._paths = self._paths if self._several else []
        self._picker.reset()
        self._state.show("The file did not arrive. Choose it again.", "bad")

    async def _keep(self, event: events.UploadEventArguments) -> None:
        self._paths = self._paths if self._several else []
        name = Path(event.file.name.replace("\\", "/"))
        suffix = name.suffix if re.fullmatch(r"\.\w{1,8}", name.suffix, re.ASCII) else ""
        try:
            folder = await self._page.operate(lambda operator: operator.site.folders.new_scratch())
            await event.file.save(path := folder / f"{safe_stem(name.stem)}{suffix}")
            self._paths.append(path)
        except OSError as error:
            raise InputError(f"The file cannot be kept ({error.strerror}). Free some space.") from None
        finally:
            self._on_the_way -= 1
            self._show()

    def _forget(self) -> None:
        self._paths = []
        self._show()

    def _show(self) -> None:
        names = ", ".join(path.name for path in self._paths)
        if self._on_the_way > 0:
            self._state.show("Receiving…")
        else:
            self._state.show(names and f"Received {names}.", "good")
        self._remove.set_visibility(bool(names))
