"""The Instruments and QA screens in real Chromium, which reaches the server as another computer would."""

import io
import re

import pytest
from PIL import Image
from playwright.sync_api import expect

from sequencer.qa import keys
from sequencer.qa.folder import read_record
from sequencer.qa.verifying import verify
from sequencer.station.bench import load_bench
from sequencer.station.panel import presets
from sequencer.station.panel.by_hand import Setpoints
from tests.web.screen import arrive, button, choose, download, field, go, panel, readout, refusal, upload
from tests.web.served import PASSWORD, network_address, until

PHOTOS_ARE_SHOWN = "[...document.querySelectorAll('.photo')].map(one => one.naturalWidth) == '40,50'"
# Quasar ends a transition by a timer. Holding those back is what a quick hand amounts to.
HOLD_TRANSITIONS = """() => {
  const ends = new Map(), [start, cancel] = [setTimeout, clearTimeout];
  window.setTimeout = (action, ms, ...rest) => {
    if (!(ms >= 100 && ms <= 500)) return start(action, ms, ...rest);
    const id = start(() => {});
    ends.set(id, action);
    return id;
  };
  window.clearTimeout = id => ends.delete(id) || cancel(id);
  return ends;
}"""
PROCEDURE = """\
title: Short inspection
battery: nimh:6:6.5Ah
allow_injection: true
runs:
  rest: {name: Rest, steps: [{type: wait, timeout: 30 min}]}
tests:
  - title: As received
    rows:
      - procedure: Make the probe read 30 °C.
        during: rest
        passes_if:
          - {text: The display follows., photo: true}
          - {text: It reads warm., that: temperature_c > 29 °C, within: 60 s}
"""
PROGRAM = """\
battery: {chemistry: nimh, cells: 4, capacity: 2 Ah}
steps: [{type: program, program: charge, charge_current: 0.5 A}]
"""
PASSPHRASE = "a long passphrase"


@pytest.fixture(scope="module")
def host():
    return network_address() or "0.0.0.0"


def photo(width):
    Image.new("RGB", (width, 30), "orange").save(content := io.BytesIO(), "JPEG")
    return content.getvalue()


def test_a_procedure_is_walked_through_with_an_injected_reading_and_photos_then_signed_witnessed_and_revised(
    server, visit
):
    (server.workflows / "procedures").mkdir()
    (server.workflows / "procedures" / "short.yaml").write_text(PROCEDURE, encoding="utf-8")
    page = visit("/qa", user=None)
    page.get_by_label("Name").fill("ann")
    page.get_by_label("Password").fill(PASSWORD)
    button(page, "Log in").click()
    arrive(page, "**/qa")
    choose(page, "Procedure", "short")
    expect(panel(page, "New record")).to_contain_text("Short inspection")
    field(page, "Serial").fill("Q1")
    button(page, "Begin the record").click()
    arrive(page, "**/qa/*_Q1")
    expect(button(page, "Sign…")).to_be_disabled()
    button(page, "Run the open rows").click()

    expect(page.locator(".question")).to_contain_text("The display follows.")
    expect(readout(page, "Temperature")).to_have_text(re.compile(r"2\d\.\d °C"))
    page.get_by_text("Inject a reading").click()
    choose(page, "Quantity", "temperature")
    field(page, "Reads as").fill("30 °C")
    button(page, "Inject").click()
    expect(readout(page, "Temperature")).to_have_text("30.0 °C")
    upload(page, "wrong.jpg", photo(10))
    button(page, "Remove").click()
    field(page, "Comment").fill("Easy to read")
    asked = field(page, "Comment").element_handle()
    button(page, "Pass").click()
    expect(page.get_by_text("A pass needs a photo")).to_be_visible()
    asked.wait_for_element_state("hidden")
    upload(page, "front.JPG", photo(40))
    expect(page.get_by_text("Received front.JPG")).to_be_visible()
    expect(page.locator(".q-uploader__file")).to_have_count(0)
    held = []
    page.route("**/upload/*", lambda slow: held.append(slow), times=1)
    upload(page, "back.jpg", photo(50))
    expect(page.get_by_text("Receiving…")).to_be_visible()
    button(page, "Pass").click()
    assert "still on its way" in refusal(page)
    held[0].continue_()
    expect(page.get_by_text("Received front.JPG, back.jpg.")).to_be_visible()
    button(page, "Pass").click()
    expect(page.locator(".pill").first).to_have_text("Passed")
    expect(page.locator(".qa-row")).to_contain_text("Easy to read")
    page.wait_for_function(PHOTOS_ARE_SHOWN)

    button(page, "Make a key…").click()
    field(page, "Your name").fill("Ann Tester")
    for label in ("Passphrase", "Passphrase again"):
        field(page, label).fill(PASSPHRASE)
    button(page, "Make the key").click()
    expect(page.get_by_text("ssh-ed25519")).to_contain_text("Ann Tester")
    button(page, "Close").click()
    expect(page.get_by_role("dialog")).to_have_count(0)
    button(page, "Sign…").click()
    field(page, "Passphrase").fill("not the passphrase")
    button(page, "Sign").click()
    assert "the passphrase is wrong" in refusal(page)
    field(page, "Passphrase").fill(PASSPHRASE)
    button(page, "Sign").click()
    expect(panel(page, "Signatures")).to_contain_text("Ann Tester, tester")
    expect(button(page, "Repeat")).to_have_count(0)

    trusted = keys.read_trusted(list((server.home / "qa-keys").glob("*.pub")))
    found = verify(download(page, "Signed bundle").path(), trusted)
    assert found.problems == ("Test 1: no witness has signed it.",)
    (folder,) = server.runs.glob("*_Q1")
    assert read_record(folder).marks == ["emulated", "injected"]
    button(page, "Verify").click()
    expect(panel(page, "Signatures").locator(".notice.bad")).to_have_text(found.problems[0])

    keys.make_key(server.home / "qa-keys" / "wim.key", "Wim Witness", PASSPHRASE)
    button(page, "Sign…").click()
    choose(page, "Who", "Wim Witness")
    field(page, "Passphrase").fill(PASSPHRASE)
    field(page, "Passphrase").press("Enter")
    expect(panel(page, "Signatures")).to_contain_text("Wim Witness, witness")
    button(page, "Verify").click()
    expect(panel(page, "Signatures")).to_contain_text("nothing has changed since it was signed")

    button(page, "Revise…").click()
    field(page, "Reason").fill("A new probe")
    button(page, "Revise").click()
    arrive(page, "**/qa/*_Q1_rev2")
    expect(page.get_by_text("Revision 2: A new probe")).to_be_visible()
    expect(button(page, "Repeat")).to_be_enabled()
    go(page, f"/qa/{folder.name}")
    page.wait_for_function(PHOTOS_ARE_SHOWN)
    next(folder.glob("*/*back.jpg")).write_bytes(photo(60))
    button(page, "Verify").click()
    expect(panel(page, "Signatures").locator(".notice.bad")).to_contain_text("back.jpg")


def test_a_load_is_set_from_a_preset_and_switched_by_hand_under_limits(server, visit):
    typed = Setpoints({"Power": "8 W", "max_charge": "1 Ah"}, limits={"min-voltage": "6 V"})
    presets.save("from a terminal", typed)
    page = visit("/instruments/panel?name=load")
    choose(page, "Recall a preset", "from a terminal")
    expect(field(page, "Power")).to_have_value("8 W")
    expect(field(page, "Lowest voltage")).to_have_value("6 V")
    expect(page.get_by_text("The preset also sets max_charge 1 Ah.")).to_be_visible()
    button(page, "Leave that out").click()
    choose(page, "Mode", "Constant current")
    for label, text in {"Current": "1 A", "Off after": "10 min", "Lowest voltage": ""}.items():
        field(page, label).fill(text)
    button(page, "Switch on").click()
    assert re.fullmatch("nothing says what is safe[^-]*“Battery rating”[^-]*“Lowest voltage”.", refusal(page))
    field(page, "Battery rating").fill("nimh:6:6.5Ah")
    button(page, "Save…").click()
    field(page, "Name").fill("gentle")
    button(page, "Save").click()
    saved = until(lambda: presets.load_presets().get("gentle"))
    assert saved == Setpoints({"current": "1 A", "timeout": "10 min"}, "nimh:6:6.5Ah")

    button(page, "Use remote sense").click()
    with page.expect_navigation():
        button(page, "Change").click()
    arrive(page, "**/panel?name=load")
    expect(button(page, "Use local sense")).to_be_enabled()
    choose(page, "Recall a preset", "gentle")
    expect(field(page, "Off after")).to_have_value("10 min")
    button(page, "Switch on").click()
    button(page, "Start now").click()
    expect(readout(page, "Current")).to_have_text(re.compile(r"(0\.99|1\.00)\d A"))
    expect(panel(page, "Readings")).to_contain_text("Remote sense")

    # A page opened later changes what is typed on it, and nothing else.
    go(page, "/instruments/panel?name=load")
    field(page, "current").fill("2 A")
    expect(field(page, "Lowest voltage")).to_be_hidden()
    button(page, "Apply").click()
    expect(readout(page, "Current")).to_have_text(re.compile(r"(1\.99|2\.00)\d A"))
    assert server.live()[0]["time_left_s"] <= 600
    button(page, "Switch off").click()
    expect(page.get_by_text("load is confirmed off.")).to_be_visible()
    expect(readout(page, "Output")).to_have_text("Off")


def test_an_instrument_is_found_and_added_but_a_file_is_no_port(server, visit):
    path = server.home / "demo" / "bench.yaml"
    before, port = path.read_bytes(), load_bench(path).devices["load"].port
    until(lambda: not server.processes("sequencer.station.live.host"))
    page = visit("/instruments")
    try:
        button(page, "Add an instrument…").click()
        choose(page, "Kind", "Load: Kunkin KP184, KP182")
        field(page, "Name").fill("load")
        field(page, "Port").fill(str(server.log))
        button(page, "Find and add").click()
        expect(page.get_by_text("is not a port that this page opens")).to_be_visible()
        field(page, "Port").fill(port)
        choose(page, "Remote sense", "false")
        button(page, "Find and add").click()
        expect(page.get_by_text("Found a KP184")).to_be_visible()
        assert load_bench(path).devices["load"].options["remote_sense"] is False
    finally:
        path.write_bytes(before)


def test_no_transition_takes_the_focus_from_a_field_when_it_ends(visit):
    page = visit("/instruments")
    held = page.evaluate_handle(HOLD_TRANSITIONS)
    button(page, "Add an instrument…").click()
    choose(page, "Kind", "Load: Kunkin KP184, KP182")
    choose(page, "Remote sense", "false")
    field(page, "Name").focus()
    held.evaluate("ends => ends.forEach(end => end())")
    page.keyboard.type("spare")
    assert field(page, "Name").input_value() == "spare"


def test_the_chargers_database_is_written_backed_up_and_restored_and_its_logger_imported(server, visit):
    (server.workflows / "program.yaml").write_text(PROGRAM, encoding="utf-8")
    run_id = server.api("runs", {"workflow": "program", "channel": "c"})["id"]
    # The logger takes a record every 5 s.
    until(lambda: server.live()[0]["charge_ah"] > 0.5 * 11 / 3600)
    server.api(f"runs/{run_id}/stop", {})
    until(lambda: not server.processes("sequencer.station.live.host"))
    page = visit("/instruments/panel?name=alc")
    button(page, "Read it").click()
    panel(page, "Database").get_by_role("button", name="Edit…").click()
    values = {"Name": "Drill", "Chemistry": "nimh", "Cells": "10", "Capacity (mAh)": "2000"}
    for label, text in (values | {"Charge (mA)": "500", "Discharge (mA)": "400"}).items():
        field(page.get_by_role("dialog"), label).fill(text)
    button(page, "Write to the charger").click()
    expect(panel(page, "Database").locator("tbody tr")).to_contain_text("Drill")
    backup = download(page, "Back up").path().read_bytes()
    assert b"name: Drill" in backup

    button(page, "Restore…").click()
    upload(page, "picture.yaml", bytes(range(256)))
    expect(page.get_by_text("Received picture.yaml")).to_be_visible()
    button(page, "Write to the charger").click()
    assert refusal(page).startswith("picture.yaml:")
    upload(page, "backup.yaml", backup.replace(b"Drill", b"Torch"))
    expect(page.get_by_text("Received backup.yaml")).to_be_visible()
    button(page, "Write to the charger").click()
    expect(page.get_by_role("dialog")).to_have_count(0)
    expect(panel(page, "Database").locator("tbody tr")).to_contain_text("Torch")

    button(page, "Import as a run").click()
    arrive(page, "**/runs/*logger*")
    expect(readout(page, "Mean current")).to_have_text(re.compile(r"0\.(49|50)\d* A"))
