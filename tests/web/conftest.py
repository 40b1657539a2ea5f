import contextlib

import pytest

from sequencer.web.access.accounts import Accounts
from tests.web.served import PASSWORD, PATIENCE_S, Server, until


@pytest.fixture(scope="session")
def shared_server(tmp_path_factory):
    with contextlib.closing(Server(tmp_path_factory.mktemp("web"), "--demo", "--api", "--metrics")) as served:
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("SEQUENCER_HOME", str(served.home))
            Accounts().add("ann", PASSWORD, "operator")
            Accounts().add("vic", PASSWORD, "viewer")
        served.start()
        yield served


@pytest.fixture
def server(shared_server, monkeypatch):
    """The demo, with an operator (ann) and a viewer (vic). It is idle before and after each test."""
    monkeypatch.setenv("SEQUENCER_HOME", str(shared_server.home))
    yield shared_server
    if shared_server.process.poll() is not None:
        shared_server.start()
    for run in shared_server.live():
        shared_server.ask("POST", f"/api/v1/runs/{run['id']}/stop", {}, user="ann")
    until(lambda: not shared_server.live())
    log = shared_server.log.read_text(encoding="utf-8")
    shared_server.log.write_text("", encoding="utf-8")
    assert "Traceback" not in log, log


# Playwright keeps an event loop running in this thread, which other folders' tests must not find.
@pytest.fixture(scope="module")
def browser(tool):
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=PATIENCE_S * 1000)
    with sync_playwright() as playwright:
        flags = ["--disable-gpu", "--disable-background-networking", "--disable-component-update"]
        yield playwright.chromium.launch(executable_path=tool("chromium"), args=flags)


@pytest.fixture(scope="module")
def window(browser, shared_server):
    """One for all, so that its cache is kept."""
    context = browser.new_context(base_url=shared_server.url, reduced_motion="reduce")
    context.set_default_timeout(PATIENCE_S * 1000)
    return context


@pytest.fixture
def visit(window, server):
    """Opens a page as a user. A script's error, or a request to another host, fails the test."""
    troubles = []

    def open_page(path, user="ann", width=1280):
        window.clear_cookies()
        if user:
            name, _, value = server.cookie(user)["Cookie"].partition("=")
            window.add_cookies([{"name": name, "value": value, "url": server.url}])
        page = window.new_page()
        page.set_viewport_size({"width": width, "height": 900})
        page.on("pageerror", lambda error: troubles.append(error))
        page.on(
            "request", lambda sent: sent.url.startswith((server.url, "data:")) or troubles.append(sent.url)
        )
        page.on("console", lambda said: "Content Security" in said.text and troubles.append(said.text))
        page.goto(path)
        if "/login" not in page.url:
            page.wait_for_function("window.did_handshake")
        return page

    yield open_page
    for page in window.pages:
        page.close()
    assert not troubles
