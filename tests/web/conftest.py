import contextlib

import pytest
from filelock import FileLock

from sequencer.web.access.accounts import Accounts
from tests.web.screen import go
from tests.web.served import PASSWORD, PATIENCE_S, Server, hash_quickly, until

# Chromium's own toolbar and a spare renderer cost more than our page does.
_UNUSED_FEATURES = (
    "WebUIOmniboxPopup,WebUIOmniboxAimPopup,WebUIOmniboxFullPopup,InitialWebUI,WebUIReloadButton,"
    "PreloadTopChromeWebUI,SpareRendererForSitePerProcess,RenderDocument,PaintHolding,"
    "Translate,OptimizationHints,MediaRouter,HttpsUpgrades"
)


@pytest.fixture(scope="module")
def host():
    return "127.0.0.1"


@pytest.fixture(scope="module")
def shared_server(tmp_path_factory, host):
    flags = ("--demo", "--api", "--metrics", f"--host={host}")
    with contextlib.closing(Server(tmp_path_factory.mktemp("web"), *flags)) as served:
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("SEQUENCER_HOME", str(served.home))
            hash_quickly(patch)
            Accounts().add("ann", PASSWORD, "operator")
            Accounts().add("vic", PASSWORD, "viewer")
        served.start()
        yield served


@pytest.fixture
def server(shared_server, monkeypatch):
    """The demo, with an operator (ann) and a viewer (vic). It is idle before and after each test."""
    monkeypatch.setenv("SEQUENCER_HOME", str(shared_server.home))
    hash_quickly(monkeypatch)
    # Each run that ends orders a workbook, which no test here reads. They wait for this turn, and never get it.
    with FileLock(shared_server.home / "workbook.lock"):
        yield shared_server
        if shared_server.process.poll() is not None:
            shared_server.start()
        for run in shared_server.live():
            shared_server.ask("POST", f"/api/v1/runs/{run['id']}/stop", {}, user="ann")
        until(lambda: not shared_server.live())
        shared_server.kill("sequencer.station.live.workbooks")
    log = shared_server.log.read_text(encoding="utf-8")
    shared_server.log.write_text("", encoding="utf-8")
    assert "Traceback" not in log, log


# Playwright keeps an event loop running in this thread, which other folders' tests must not find.
@pytest.fixture(scope="module")
def tab(tool, shared_server):
    """One for all, since a new one costs as much as four pages loaded in the old."""
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=PATIENCE_S * 1000)
    flags = ["--disable-gpu", "--no-proxy-server", f"--disable-features={_UNUSED_FEATURES}"]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=tool("chromium"), args=flags)
        page = browser.new_page(base_url=shared_server.url, reduced_motion="reduce")
        page.set_default_timeout(PATIENCE_S * 1000)
        page.on("dialog", lambda asked: asked.accept())
        yield page


@pytest.fixture
def visit(tab, server):
    """Opens a page as a user. A script's error, or a request to another host, fails the test."""
    troubles = []
    listeners = {
        "pageerror": lambda error: troubles.append(error),
        "request": lambda sent: (
            sent.url.startswith((server.url, "data:", "blob:")) or troubles.append(sent.url)
        ),
        "console": lambda said: "Content Security" in said.text and troubles.append(said.text),
    }
    for event, listener in listeners.items():
        tab.on(event, listener)

    def open_page(path, user="ann", width=1280):
        tab.context.clear_cookies()
        tab.set_viewport_size({"width": width, "height": 900})
        if user:
            name, _, value = server.cookie(user)["Cookie"].partition("=")
            tab.context.add_cookies([{"name": name, "value": value, "url": server.url}])
            go(tab, path)
        else:
            tab.goto(path)
        return tab

    yield open_page
    for event, listener in listeners.items():
        tab.remove_listener(event, listener)
    tab.goto("about:blank")
    assert not troubles
