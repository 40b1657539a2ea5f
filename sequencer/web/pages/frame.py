"""What surrounds every screen: the way to the others, and "Stop everything"."""

from nicegui import ui

from sequencer.version import VERSION
from sequencer.web.pages import parts
from sequencer.web.pages.page import Page

_SCREENS = (
    ("Overview", "/", "dashboard"),
    ("Start", "/start", "play_circle"),
    ("Author", "/author", "edit_note"),
    ("Instruments", "/instruments", "tune"),
    ("History", "/history", "history"),
    ("QA", "/qa", "fact_check"),
)


def frame(page: Page, current: str) -> ui.element:
    """Gives the place for the screen itself."""
    ui.add_head_html(
        f'<link rel="stylesheet" href="/static/style.css?{VERSION}"><script src="/static/page.js?{VERSION}"></script>'
    )
    ui.page_title(f"{current} · Sequencer")
    with parts.box("bar", "header"):
        ui.link("Sequencer", "/").classes("brand")
        with ui.element("nav"):
            for name, target, icon in _SCREENS:
                with ui.link(target=target).props("aria-current=page" * (name == current)):
                    ui.icon(icon)
                    ui.label(name)
        _icon_button("contrast", "Light or dark", "sequencer.flipScheme()")
        if page.visitor.name:
            _icon_button("logout", f"Log out {page.visitor.name}", "sequencer.logOut()")
        page.button(
            "Stop everything", lambda: _stop_everything(page), icon="power_settings_new", look="stop-all"
        )
    ui.label("No contact with the server: what you see is old. Runs go on without it.").classes("silence")
    ui.timer(1.0, lambda: _beat(page))
    with parts.box("page stack") as content:
        if not page.may_drive:
            parts.Notice("Your login is view-only.")
    return content


def _icon_button(icon: str, label: str, script: str) -> None:
    button = ui.button(icon=icon, color=None).props("flat round")
    button.props.update({"aria-label": label, "title": label})
    button.on("click", js_handler=f"() => {script}")


def _beat(page: Page) -> None:
    if not ui.context.client.has_socket_connection:
        return
    if page.site.logins.role(page.visitor) is None:
        ui.navigate.to("/login")
    else:
        ui.run_javascript("sequencer.beat()")


async def _stop_everything(page: Page) -> None:
    """It asks nothing: a stopped run can be resumed."""
    confirmed, words = await page.operate(lambda operator: operator.stop_everything())
    if confirmed:
        ui.notify(words, type="positive", timeout=10_000)
    else:
        with parts.dialog("Check the outputs") as dialog:
            dialog.props("persistent")
            parts.Notice(words, "bad")
            with parts.line("end"):
                page.button("Close", dialog.close, drives=False)
