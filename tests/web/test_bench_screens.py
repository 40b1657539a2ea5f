"""The Instruments and QA screens in real Chromium."""

import re

from playwright.sync_api import expect

from sequencer.qa import keys
from sequencer.qa.folder import read_record
from sequencer.qa.verifying import verify
from sequencer.station.bench import load_bench
from sequencer.station.panel import presets
from tests.web.screen import arrive, button, choose, download, field, panel, readout
from tests.web.served import until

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
          - The display follows.
          - {text: It reads warm., that: temperature_c > 29 °C, within: 60 s}
"""
PASSPHRASE = "a long passphrase"


def test_a_procedure_is_walked_through_with_an_injected_reading_and_its_sheet_signed(server, visit):
    (server.workflows / "procedures").mkdir()
    (server.workflows / "procedures" / "short.yaml").write_text(PROCEDURE, encoding="utf-8")
    page = visit("/qa")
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
    button(page, "Pass").click()
    expect(page.locator(".pill").first).to_have_text("Passed")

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
    expect(page.get_by_text("the passphrase is wrong")).to_be_visible()
    field(page, "Passphrase").fill(PASSPHRASE)
    button(page, "Sign").click()
    expect(panel(page, "Signatures")).to_contain_text("Ann Tester, tester")
    expect(button(page, "Repeat")).to_have_count(0)

    trusted = keys.read_trusted(list((server.home / "qa-keys").glob("*.pub")))
    found = verify(download(page, "Signed bundle").path(), trusted)
    assert found.problems == ("Test 1: no witness has signed it.",)
    (folder,) = server.runs.glob("*_Q1")
    assert read_record(folder).marks == ["emulated", "injected"]


def test_a_load_is_set_and_switched_by_hand_under_limits(server, visit):
    page = visit("/instruments/panel?name=load")
    field(page, "Current").fill("1 A")
    button(page, "Switch on").click()
    expect(page.get_by_text("nothing says what is safe")).to_be_visible()
    field(page, "Battery").fill("nimh:6:6.5Ah")
    button(page, "Save…").click()
    field(page, "Name").fill("gentle")
    button(page, "Save").click()
    assert until(presets.load_presets)["gentle"].values["current"] == "1 A"
    button(page, "Switch on").click()
    button(page, "Start now").click()
    expect(readout(page, "Current")).to_have_text(re.compile(r"(0\.99|1\.00)\d A"))
    field(page, "Current").fill("2 A")
    button(page, "Apply").click()
    expect(readout(page, "Current")).to_have_text(re.compile(r"(1\.99|2\.00)\d A"))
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


def test_a_slot_of_the_chargers_database_is_written(server, visit):
    page = visit("/instruments/panel?name=alc")
    button(page, "Read it").click()
    panel(page, "Database").get_by_role("button", name="Edit…").click()
    values = {"Name": "Drill", "Chemistry": "nimh", "Cells": "10", "Capacity (mAh)": "2000"}
    for label, text in (values | {"Charge (mA)": "500", "Discharge (mA)": "400"}).items():
        field(page.get_by_role("dialog"), label).fill(text)
    button(page, "Write to the charger").click()
    expect(panel(page, "Database").locator("tbody tr")).to_contain_text("Drill")
    assert "name: Drill" in download(page, "Back up").path().read_text(encoding="utf-8")
