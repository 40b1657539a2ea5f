"""One open page: who is looking, and the only way from a button to an action."""

import asyncio
import inspect
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import Literal, TypeVar

from nicegui import ui

from sequencer.web.access.logins import ForbiddenError, Visitor
from sequencer.web.control import Operator
from sequencer.web.pages import parts
from sequencer.web.pages.remedies import in_page_words
from sequencer.web.site import Site
from sequencer.web.threads import on_own_thread
from sequencer.workflow.problems import InputError

T = TypeVar("T")
Action = Callable[[], object]
Look = Literal["plain", "main", "danger", "stop-all"]


class Page:
    def __init__(self, site: Site, visitor: Visitor) -> None:
        self.site, self.visitor = site, visitor
        # For how things look. What is allowed is decided anew for each action.
        self.may_drive = site.logins.role(visitor) == "operator"
        self._client = ui.context.client

    def operator(self) -> Operator:
        """Raises ForbiddenError unless this visitor may drive the bench now."""
        return Operator(self.site, self.visitor)

    async def operate(self, work: Callable[[Operator], T]) -> T:
        operator = self.operator()
        return await on_own_thread(lambda: work(operator))

    async def read(self, work: Callable[[], T]) -> T:
        self._require_login()
        return await asyncio.to_thread(work)

    def handler(self, action: Action) -> Callable[[], Awaitable[None]]:
        """Shows a refusal in words. It goes on when the element that called it has been redrawn."""

        async def handle() -> None:
            with self._client:
                try:
                    self._require_login()
                    # Not any awaitable: `dialog.close()` gives the dialog, and awaiting that opens it again.
                    if inspect.iscoroutine(result := action()):
                        await result
                except InputError as error:
                    _complain(in_page_words(self.site.folders.shortened(str(error))))
                except Exception as error:
                    # A button that fails in silence would pass for one that has worked.
                    _complain(internal_error(error))
                    raise

        return handle

    def button(
        self, text: str, action: Action, *, icon: str | None = None, look: Look = "plain", drives: bool = True
    ) -> ui.button:
        """A second press is ignored while the first is being carried out."""
        button, handle = ui.button(text, icon=icon, color=None).classes(look), self.handler(action)

        async def press() -> None:
            if not button.props.get("loading"):
                button.props["loading"] = True
                try:
                    await handle()
                finally:
                    if not button.is_deleted:
                        button.props["loading"] = False

        button.set_enabled(self.may_drive or not drives)
        return button.on_click(press)

    def allow(self, button: ui.button, makes_sense: object) -> None:
        button.set_enabled(self.may_drive and bool(makes_sense))

    def every(self, seconds: float, action: Action) -> None:
        """While the browser is there to see it. A refusal leaves things as they were."""

        async def tick() -> None:
            try:
                if self._client.has_socket_connection:
                    self._require_login()
                    if inspect.iscoroutine(result := action()):
                        await result
            except InputError:
                pass

        ui.timer(seconds, tick)

    async def confirm(self, question: str, explanation: str, answer: str, look: Look = "danger") -> bool:
        with parts.dialog(question) as dialog:
            ui.label(explanation)
            with parts.line("end"):
                self.button("Cancel", dialog.close, drives=False).props("autofocus")
                self.button(answer, lambda: dialog.submit(True), look=look)
        return bool(await dialog)

    async def ask_name(self, title: str, suggested: str, taken: list[str]) -> str | None:
        """For a file; one that exists is replaced only after a question."""
        with parts.dialog(title) as dialog:
            name = parts.field("Name", suggested).props("autofocus")
            name.on("keydown.enter", lambda: dialog.submit(name.value))
            with parts.line("end"):
                self.button("Cancel", dialog.close, drives=False)
                self.button("Save", lambda: dialog.submit(name.value), look="main")
        chosen = str(await dialog or "").strip().removesuffix(".yaml")
        if chosen.casefold() in map(str.casefold, taken) and not await self.confirm(
            f'Replace "{chosen}"?', "What it holds now will be lost.", "Replace"
        ):
            return None
        return chosen or None

    def download(self, path: Path) -> None:
        ui.download.from_url(self.site.folders.link_to(path))

    def _require_login(self) -> None:
        if self.site.logins.role(self.visitor) is None:
            raise ForbiddenError("Your login has ended. Log in again.")


def internal_error(error: Exception) -> str:
    return f"That ended with an internal error ({error!r}). Check the bench, and please report it."


def _complain(words: str) -> None:
    ui.notify(words, type="negative", timeout=20_000, multi_line=True, close_button="Close")
