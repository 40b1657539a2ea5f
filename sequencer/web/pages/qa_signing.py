"""Signing a record, and what follows from it: its bundle, its verification and its next revision."""

from functools import partial
from typing import cast

from nicegui import ui

from sequencer.qa import bundle, signing
from sequencer.qa.folder import SHEETS
from sequencer.qa.printing import print_copy
from sequencer.qa.record import Record
from sequencer.qa.signatures import Role, Statement
from sequencer.qa.verifying import verify
from sequencer.web.pages import parts
from sequencer.web.pages.page import Page
from sequencer.workflow.problems import InputError


def signatures_panel(
    page: Page, record_id: str, record: Record, signatures: list[Statement], *, is_idle: bool
) -> None:
    with parts.panel("Signatures"):
        for one in signatures:
            with parts.box("stack tight"):
                ui.label(f"{one.name}, {one.role}")
                tests = ", ".join(map(str, one.tests))
                parts.soft(f"{one.signed_at[:16].replace('T', ' ')} · test {tests} · “{one.meaning}”")
        if not signatures:
            parts.soft("The tester signs, and then a witness. A signed test is never changed.")
        with parts.line():
            sign = page.button(
                "Sign…", partial(_sign, page, record_id, bool(signatures)), icon="draw", look="main"
            )
            page.allow(sign, is_idle and record.attempts)
            page.button("Make a key…", partial(_make_key, page), icon="key")
            if signatures:
                page.button(
                    "Verify", lambda: _verify(page, record_id, verdict), icon="verified", drives=False
                )
                page.allow(page.button("Revise…", partial(_revise, page, record_id)), is_idle)
        verdict = parts.Notice()
    with parts.panel("Download"), parts.line():
        for text, index in (("Workbook", 0), ("PDF", 1)):
            page.button(text, partial(_sheet, page, record_id, index), icon="download", drives=False)
        if signatures:
            page.button("Signed bundle", partial(_bundle, page, record_id), icon="download", drives=False)


def _secret(label: str) -> ui.input:
    return ui.input(label, password=True).props("outlined autocomplete=off")


async def _sign(page: Page, record_id: str, is_signed: bool) -> None:
    desk = page.site.desk
    if not (signers := await page.read(desk.signers)):
        raise InputError("There is no key to sign with yet. Press “Make a key…” first.")
    with parts.dialog("Sign this record") as dialog:
        with parts.box("fields"):
            key = parts.choice("Who", signers, next(iter(signers)) if len(signers) == 1 else None)
            role = parts.choice("As", list(signing.MEANINGS), "witness" if is_signed else "tester")
        meaning = parts.Notice(signing.MEANINGS[role.value])
        role.on_value_change(lambda: meaning.show(signing.MEANINGS[role.value]))
        passphrase = _secret("Passphrase")

        async def sign() -> None:
            if not key.value:
                raise InputError("Choose who is signing.")
            signer = await page.operate(lambda _: desk.unlock(key.value, passphrase.value or ""))
            await page.operate(lambda _: signing.sign(desk.folder(record_id), signer, cast(Role, role.value)))
            dialog.close()

        with parts.line("end"):
            page.button("Cancel", dialog.close, drives=False)
            page.button("Sign", sign, look="main")
        passphrase.on("keydown.enter", page.handler(sign))


async def _make_key(page: Page) -> None:
    with parts.dialog("Make a key") as dialog:
        parts.soft("It stays on the bench's computer, locked by a passphrase that cannot be recovered.")
        name, first, again = parts.field("Your name"), _secret("Passphrase"), _secret("Passphrase again")

        async def make() -> None:
            if first.value != again.value:
                raise InputError("The two passphrases differ, so no key was made. Try again.")
            public = await page.operate(
                lambda _: page.site.desk.make_key(parts.typed(name), first.value or "")
            )
            dialog.submit(await page.read(lambda: public.read_text(encoding="utf-8")))

        with parts.line("end"):
            page.button("Cancel", dialog.close, drives=False)
            page.button("Make the key", make, look="main")
    if line := await dialog:
        with parts.dialog("Your key is ready") as shown:
            parts.soft("Give this line to whoever verifies your sheets.")
            ui.label(line).classes("mono").style("text-indent: 0; user-select: all")
            with parts.line("end"):
                page.button("Close", shown.close, drives=False)


async def _verify(page: Page, record_id: str, verdict: parts.Notice) -> None:
    desk = page.site.desk
    problems = (await page.read(lambda: verify(desk.folder(record_id), desk.trusted()))).problems
    sound = "Verified against the keys on the bench's computer: nothing has changed since it was signed."
    verdict.show("\n".join(problems) or sound, "bad" if problems else "good")


async def _revise(page: Page, record_id: str) -> None:
    with parts.dialog("Begin the next revision") as dialog:
        parts.soft(
            "It is a copy with no signatures, in which rows can be repeated. This record stays as it is."
        )
        reason = parts.field("Reason").props("autofocus")

        async def revise() -> None:
            desk = page.site.desk
            copy = await page.operate(lambda _: signing.revise(desk.folder(record_id), parts.typed(reason)))
            ui.navigate.to(parts.record_link(copy.name))

        with parts.line("end"):
            page.button("Cancel", dialog.close, drives=False)
            page.button("Revise", revise, look="main")


async def _sheet(page: Page, record_id: str, index: int) -> None:
    """The record's own where it is signed, since that is the file that the signature covers."""
    folder = await page.read(lambda: page.site.desk.folder(record_id))
    if any(folder.glob("signatures/*.json")) and (folder / SHEETS[index]).is_file():
        page.download(folder / SHEETS[index])
    else:
        page.download((await page.read(lambda: print_copy(folder, page.site.folders.new_scratch())))[index])


async def _bundle(page: Page, record_id: str) -> None:
    site = page.site
    page.download(
        await page.read(
            lambda: bundle.export(
                folder := site.desk.folder(record_id), site.folders.new_scratch() / f"{folder.name}.zip"
            )
        )
    )
